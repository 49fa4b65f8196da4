"""Transient and steady tests against closed forms, and against solve_flow."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import erf, exp1, k0, k1

import workbench as wb
from workbench.flow import Well, WellTest
from workbench.flow.well_tests.laplace import frequencies, weights
from workbench.geometry.orientation import rotation_between

MU, K, STORAGE, RATE = 1e-3, 1e-14, 1e-9, 1e-6
SQUARE = (-1500, -1500, 1500, 1500)
POROUS = {"matrix_permeability": K, "storage": STORAGE}


def near(expected, share):
    return pytest.approx(expected, rel=share, abs=0)


def theis(radius, times, diffusivity=K / MU / STORAGE, mobility=K / MU, rate=RATE):
    return rate / (4 * np.pi * mobility) * exp1(radius**2 / (4 * diffusivity * np.maximum(times, 1e-30)))


def stehfest(transform, time, terms=14):
    from math import factorial as f

    half = terms // 2

    def weight(i):
        span = range((i + 1) // 2, min(i, half) + 1)
        return (-1) ** (half + i) * sum(
            k**half * f(2 * k) / (f(half - k) * f(k) * f(k - 1) * f(i - k) * f(2 * k - i)) for k in span
        )

    return np.log(2) / time * sum(weight(i) * transform(i * np.log(2) / time) for i in range(1, terms + 1))


def uniform_flux_fracture(times, half_length):
    """Gringarten, Ramey and Raghavan (1974), at 0.732 of the half-length, for infinite conductivity."""
    root = np.sqrt(K / MU / STORAGE * times) / half_length
    arms = np.array([[0.134], [0.866]]) / root
    parts = np.sqrt(np.pi) / 2 * root * erf(arms) + arms * root / 2 * exp1(arms**2)
    return RATE * MU / (2 * np.pi * K) * parts.sum(axis=0)


def conductive_fracture(times, half_length, pieces=60):
    """The same without that shortcut: sources along the fracture, whose strengths keep it at one pressure."""
    from scipy.special import iti0k0

    edges = half_length * np.sin(np.linspace(-np.pi / 2, np.pi / 2, pieces + 1))
    gaps = (edges[:-1] + edges[1:])[:, None] / 2 - edges

    def transform(s):
        root = np.sqrt(s * MU * STORAGE / K)
        kernel = -np.diff(np.sign(gaps) * iti0k0(np.minimum(np.abs(gaps) * root, 50))[1], axis=1) / root
        return RATE * MU / (2 * np.pi * K * s) / (np.linalg.solve(kernel, np.ones(pieces)) @ np.diff(edges))

    return np.array([stehfest(transform, time, 8) for time in times])


@settings(max_examples=25, derandomize=True)
@given(st.floats(-9, 4), st.floats(0, 5))
def test_the_weights_turn_any_decay_into_its_response(power, decades):
    times, rate = np.geomspace(10, 10 ** (1 + decades), 7), 10**power
    s = frequencies(times)
    assert weights(s, times) @ (1 / (s + rate)) == near(-np.expm1(-rate * times) / rate, 1e-4)


def test_theis_in_2d_with_a_gauge_and_a_shut_in():
    times = np.r_[np.geomspace(1e3, 1e6, 10), 1e6 + np.geomspace(1e3, 1e6, 6)]
    wells = {"pump": Well((3, 7), 0.1, rate=RATE), "gauge": Well((23, 7), 0.1, rate=0)}
    test = WellTest(wells, times, changes={"pump": [(1e6, 0)]})
    found = wb.solve_well_test(wb.Network.from_segments([], SQUARE), test, **POROUS)
    assert found.pressures["pump"] == near(theis(0.1, times) - theis(0.1, times - 1e6), 0.02)
    late = times > 3e4
    assert found.pressures["gauge"][late] == near((theis(20, times) - theis(20, times - 1e6))[late], 0.02)
    assert found.rates["pump"] == pytest.approx(RATE * (times <= 1e6), abs=1e-4 * RATE)


def test_theis_in_one_oblique_fracture():
    normal, b, stored = np.array([0.3, -0.5, 0.8]) / np.sqrt(0.98), 2e-4, 1e-9
    middle = np.array([5e5, 6.7e6, -2000])
    disc = wb.Network.from_discs([middle], [normal], [900], (*(middle - 1000), *(middle + 1000)))
    aside = 25 * rotation_between(np.array([[0, 0, 1.0]]), normal[None])[0][:, 0]
    wells = {
        name: Well([at - 5 * normal, at + 5 * normal], 0.05, rate=rate)
        for name, at, rate in (("pump", middle, 1e-4), ("gauge", middle + aside, 0))
    }
    times, mobility = np.geomspace(10, 3e4, 9), b**3 / 12 / MU
    found = wb.solve_well_test(disc, WellTest(wells, times), 0, stored, matrix_permeability=0, aperture=b)
    expected = [theis(radius, times, mobility / stored, mobility, 1e-4) for radius in (0.05, 25)]
    assert found.pressures["pump"] == near(expected[0], 0.01)
    assert found.pressures["gauge"][times > 400] == near(expected[1][times > 400], 0.03)


@pytest.mark.parametrize("azimuth", [90, 37])
def test_a_well_in_a_vertical_fracture(azimuth):
    arm, times = (
        40 * np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))]),
        np.geomspace(300, 3e6, 9),
    )
    network, test = (
        wb.Network.from_segments([[-arm, arm]], SQUARE),
        WellTest([Well((0, 0), rate=RATE)], times),
    )
    found = wb.solve_well_test(network, test, fracture_storage=0, aperture=5e-3, **POROUS).pressures["well 1"]
    assert found == near(conductive_fracture(times, 40), 0.02)
    assert found == near(uniform_flux_fracture(times, 40), 0.06)


def test_a_well_in_a_vertical_fracture_in_3d():
    wall = [(-40, 0, -1010), (40, 0, -1010), (40, 0, -1000), (-40, 0, -1000)]
    network = wb.Network.from_polygons([wall], (-400, -400, -1010, 400, 400, -1000))
    times = np.geomspace(1e3, 1e6, 7)
    test = WellTest([Well([(0, 0, -1000), (0, 0, -1010)], rate=10 * RATE)], times)
    found = wb.solve_well_test(network, test, fracture_storage=0, aperture=5e-3, mesh_size=6, **POROUS)
    assert found.pressures["well 1"] == near(conductive_fracture(times, 40), 0.03)


@pytest.mark.parametrize("skin", [4, -1.5])
def test_storage_and_skin_follow_agarwal(skin):
    times, held = np.geomspace(2e4, 1e6, 8), 2e-8
    radius, extra = 0.1 * np.exp(max(-skin, 0)), max(skin, 0)

    def transform(s):
        x = radius * np.sqrt(s * MU * STORAGE / K)
        return RATE / s / (2 * np.pi * K / MU / (k0(x) / (x * k1(x)) + extra) + s * held)

    test = WellTest([Well((0, 0), rate=RATE, skin=skin, storage=held)], times)
    found = wb.solve_well_test(wb.Network.from_segments([], SQUARE), test, **POROUS).pressures["well 1"]
    assert found == near([stehfest(transform, time) for time in times], 0.02)


def test_a_held_well_follows_jacob_and_lohman():
    def transform(s):
        x = 0.1 * np.sqrt(s * MU * STORAGE / K)
        return 1e5 / s * 2 * np.pi * K / MU * x * k1(x) / k0(x)

    test = WellTest([Well((0, 0), pressure=1e5)], np.geomspace(1e3, 1e6, 6))
    found = wb.solve_well_test(wb.Network.from_segments([], SQUARE), test, **POROUS).rates["well 1"]
    assert found == near([stehfest(transform, time) for time in test.times], 0.02)


def test_a_closed_box_fills_evenly():
    test = WellTest([Well((3, 4), rate=1e-9)], [1e6, 2e6])
    found = wb.solve_well_test(wb.Network.from_segments([], (0, 0, 10, 20)), test, mesh_size=1, **POROUS)
    assert np.diff(found.pressures["well 1"]) == near([1e-9 * 1e6 / (200 * STORAGE)], 1e-3)


def block(ndim, seed):
    sets = wb.FractureSet(size=14, intensity=0.9 if ndim == 2 else 0.4, orientation=wb.geometry.Isotropic())
    network = wb.poisson_network((0, 0, 30, 30) if ndim == 2 else (0, 0, -930, 30, 30, -900), sets, seed=seed)
    places = {"A": (9.0, 12.0), "B": (21.0, 17.0), "C": (14.0, 24.0)}
    if ndim == 2:
        places = {
            name: network.centres[np.hypot(*(network.centres - xy).T).argmin()] for name, xy in places.items()
        }
    paths = {name: xy if ndim == 2 else [(*xy, -902), (*xy, -928)] for name, xy in places.items()}
    wells = {"A": Well(paths["A"], 0.05, rate=1e-6), "B": Well(paths["B"], 0.05, pressure=-2e4)}
    apertures = np.random.default_rng(seed).lognormal(np.log(1e-4), 0.4, len(network))
    return network.with_attributes(aperture=apertures), wells | {"C": Well(paths["C"], 0.05, rate=0)}


@pytest.mark.parametrize(("ndim", "matrix"), [(2, 0), (2, 1e-15), (3, 0), (3, 1e-15)])
def test_a_steady_test_is_solve_flow_and_the_end_of_a_long_one(ndim, matrix):
    network, wells = block(ndim, 3)
    wells["A"] = replace(wells["A"], skin=2 if matrix or ndim == 3 else 0)
    rock = {"matrix_permeability": matrix, "pressure": {"left": 0, "top": 0}, "mesh_size": 3}
    flow = wb.solve_flow(network, wells=wells, **rock)
    for times, share in ((None, 1e-6), ([1e9], 0.04)):
        found = wb.solve_well_test(network, WellTest(wells, times), 1e-10, **rock)
        assert np.ravel(list(found.pressures.values())) == near(list(flow.well_pressure.values()), share)
        assert found.rates["B"] == near(-flow.side_discharge["B"], share)


def test_a_flow_log_adds_up_and_agrees_with_the_steady_flow():
    network, wells = block(3, 3)
    rock = {"matrix_permeability": 0, "pressure": {"left": 0}, "mesh_size": 3}
    log = wb.solve_flow(network, wells=wells, **rock).flow_log("A")
    assert log["inflow"].sum() == near(-1e-6, 1e-8)
    assert log["z"].to_numpy() == near(-902 - log["along"].to_numpy(), 1e-9)
    test = WellTest(wells, flow_logs={"A": [(0, 12, np.pi), (12, 26, np.pi)]})
    upper = -log["inflow"][log["along"] < 12].sum()
    assert abs(upper) > 1e-7
    assert wb.solve_well_test(network, test, **rock).flow_logs["A"] == near([upper, 1e-6 - upper], 1e-6)


def test_skin_in_3d_adds_its_loss_and_lifting_is_told():
    disc = wb.Network.from_discs([(0, 0, -50)], [(0, 0, 1)], [80], (-40, -40, -100, 40, 40, 0))

    def rise(rate=1e-5, **more):
        well = Well([(0, 0, -45), (0, 0, -55)], 0.05, rate=rate, **more)
        return wb.solve_flow(disc, 0, 1e-4, pressure={"left": 0}, wells=well, mesh_size=4).well_pressure[
            "well 1"
        ]

    unit = 1e-5 * MU / (2 * np.pi * 1e-12 / 12)
    assert [rise(skin=3), rise(skin=-2)] == near([rise() + 3 * unit, rise() - 2 * unit], 0.02)
    with pytest.warns(wb.WorkbenchWarning, match="lifts the overburden"):
        rise(1e-4)
    assert rise(1e-4, depth=500) == near(10 * rise(), 1e-6)


def test_what_cannot_be_answered_is_said():
    network, lone = (
        wb.Network.from_segments([[(2, 5), (8, 5)]], (0, 0, 10, 10)),
        [Well((5, 5), 0.01, rate=1e-7)],
    )
    with pytest.raises(wb.WorkbenchError, match="no path for the rate"):
        wb.solve_well_test(network, WellTest(lone), matrix_permeability=0, pressure={"left": 0})
    with pytest.raises(wb.WorkbenchError, match="needs the matrix's storage"):
        wb.solve_well_test(network, WellTest(lone, [1]), matrix_permeability=K)
    with pytest.warns(wb.WorkbenchWarning, match="all sides"):
        wb.solve_well_test(network, WellTest(lone), matrix_permeability=K, mesh_size=1)
    with pytest.warns(wb.WorkbenchWarning, match="too large for a reading"):
        wb.solve_well_test(network, WellTest([Well((5, 2), rate=1e-7)], [0.1]), mesh_size=1, **POROUS)
    for bad, words in (
        ({"times": [-1, 2]}, "since the test began"),
        ({"times": [1, 2], "pressures": {"well 1": [1]}}, "2 numbers"),
        ({"pressures": {"other": 1}}, "A well in pressures"),
        ({"changes": {"well 1": [(5, 0)]}}, "in a test with times"),
    ):
        with pytest.raises(wb.WorkbenchError, match=words):
            WellTest(lone, **bad)
