import numpy as np
import pytest

import workbench as wb
from workbench.geometry import LogNormal, Uniform


def two_sets(count=2000, seed=0):
    sets = [wb.FractureSet(count=count, size=Uniform(1, 20), name=name) for name in ("joints", "faults")]
    return wb.poisson_network((0, 0, 0, 50, 50, 50), sets, seed=seed)


def apertures(network, *arguments, **options):
    return wb.assign_apertures(network, *arguments, **options).attributes["aperture"].to_numpy()


def test_each_set_has_its_own_law():
    network = two_sets()
    found = apertures(network, {"joints": LogNormal(-2, 0.5), "faults": 0.8}, unit="mm")
    joints = (network.attributes["set"] == "joints").to_numpy()
    assert found[~joints] == pytest.approx(8e-4)
    logs = np.log(1000 * found[joints])
    assert [logs.mean(), logs.std()] == pytest.approx([-2, 0.5], abs=0.04)


def test_transmissivity_grows_with_size_and_has_its_scatter():
    network = two_sets()
    found = 1000 * 9.81 * apertures(network, transmissivity=1e-8, exponent=1.3, scatter=0.7) ** 3 / 12e-3
    slope, intercept = np.polyfit(np.log(network.lengths), np.log(found), 1)
    assert [slope, intercept] == pytest.approx([1.3, np.log(1e-8)], abs=0.1)
    assert np.log(found / network.lengths**1.3).std() == pytest.approx(0.7, rel=0.04)


@pytest.mark.parametrize("seed", range(3))
def test_a_seed_repeats_and_nothing_else_changes(seed):
    network, law = two_sets(20, seed), LogNormal(-9, 1)
    given = wb.assign_apertures(network, law, seed=seed)
    assert np.array_equal(given.attributes["aperture"], apertures(network, law, seed=seed))
    assert not np.isin(given.attributes["aperture"], apertures(network, law, seed=seed + 1)).any()
    assert "aperture" not in network.attributes
    assert given.table().drop(columns="aperture").equals(network.table())


def test_picks_keep_their_apertures_and_lend_them_to_their_set():
    picks = {
        "md": np.arange(2.0, 42, 2),
        "dip_direction": [90, 270] * 10,
        "dip": [45] * 20,
        "aperture": np.r_[0, np.arange(2, 21)] * 1e-5,
    }
    hole = wb.Borehole.straight((0, 0, 0), azimuth=0, plunge=90, length=45, picks=picks)
    match = wb.match_boreholes([hole], domain=(-20, -20, -45, 20, 20, 0), size=8, sets=2)
    before, after = match.network.attributes, wb.assign_apertures(match, "picks").attributes
    measured = before["picked"] & before["aperture"].notna()
    assert measured.sum() == 19 and after["aperture"][measured].equals(before["aperture"][measured])
    for _, rows in after.groupby("set"):
        assert set(rows["aperture"]) == set(rows["aperture"][measured])
    numbered = apertures(match, {0: 1e-4, 1: 2e-4})
    assert np.array_equal(numbered, apertures(match, {"1": 1e-4, "2": 2e-4}))
    assert np.array_equal(numbered == 1e-4, before["set"] == "1")


def test_an_attribute_has_a_unit_and_its_gaps_are_reported():
    network = two_sets(2).with_attributes(width=[100, "sealed", 300, None])
    with pytest.warns(wb.WorkbenchWarning, match="2 of 4 fractures have no 'width'"):
        assert apertures(network, "width", unit="µm") == pytest.approx([1e-4, 1e-4, 3e-4, 3e-4])
    with pytest.warns(wb.WorkbenchWarning, match="If it is in µm"):
        apertures(network, 150)


def test_closure_is_bandis_hyperbola():
    network = wb.Network.from_discs(np.zeros((3, 3)), np.eye(3), 1.0)
    law = {"normal_stiffness": 1e10, "closure": 0.8}
    found = apertures(network, 5e-4, stress=np.diag([3e6, 7e6, 30e6]), pore_pressure=3e6, **law)
    closed = 5e-4 - found
    assert 1e10 * closed / (1 - closed / 4e-4) == pytest.approx([0, 4e6, 27e6], abs=1e-3)
    traces = wb.Network.from_segments([[(0, 0), (0, 1)], [(0, 0), (1, 0)]])
    assert apertures(traces, 5e-4, stress=np.diag([4e6, 27e6, 1e6]), **law) == pytest.approx(found[1:])
    with pytest.warns(wb.WorkbenchWarning, match="lift 1 fractures"):
        assert apertures(network, 5e-4, stress=np.diag([3e6, 7e6, 30e6]), pore_pressure=5e6)[0] == 5e-4


def test_a_flow_takes_a_transmissivity_in_place_of_an_aperture():
    fault = wb.Network.from_segments(
        [[(0, 5), (10, 5)]], (0, 0, 10, 10), attributes={"Transmissivity": [3e-6]}
    )
    one_metre = {"matrix_permeability": 0, "pressure": {"left": 9810, "right": 0}}
    assert wb.solve_flow(fault, **one_metre).discharge == pytest.approx(3e-6 / 10)
    doubled = wb.assign_apertures(fault, transmissivity=6e-6)
    assert wb.solve_flow(doubled, **one_metre).discharge == pytest.approx(6e-6 / 10)
    with pytest.raises(wb.WorkbenchError, match="transmissivity must be above zero"):
        wb.solve_flow(fault.with_attributes(Transmissivity=-6.0), **one_metre)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "either an aperture or a transmissivity"),
        ({"aperture": 1e-4, "transmissivity": 1e-6}, "either an aperture"),
        ({"aperture": {"joints": 1e-4}}, "each of the sets"),
        ({"aperture": "picks"}, "needs the attribute 'aperture'"),
        ({"aperture": "set"}, "No fracture has a measured number"),
        ({"aperture": -1e-4}, "must be above zero"),
        ({"aperture": [1e-4] * 3}, "one number or 4 values"),
        ({"aperture": 1, "unit": "inch"}, "unit must be one of"),
        ({"transmissivity": 1, "unit": "mm"}, "unit is that of an aperture"),
        ({"aperture": 1e-4, "scatter": -1}, "scatter must be zero or more"),
        ({"aperture": 1e-4, "stress": 1e7}, "stress must be a tensor"),
        ({"aperture": 1e-4, "stress": 1e7 * np.eye(3), "closure": 90}, "closure is a share"),
    ],
)
def test_bad_input_is_named(options, cause):
    with pytest.raises(wb.WorkbenchError, match=cause):
        wb.assign_apertures(two_sets(2), **options)
