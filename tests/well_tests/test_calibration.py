"""Calibration against closed forms and finite differences, and on data that nothing should fit."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from test_pressure_in_time import block

import workbench as wb
from workbench.core.errors import held_warnings
from workbench.flow import Well, WellTest
from workbench.flow.rock import Rock
from workbench.flow.well_tests.grafting import graft
from workbench.flow.well_tests.response import settled
from workbench.flow.well_tests.survey import Survey, group_tests, list_readings
from workbench.geometry import LogNormal
from workbench.plots.well_tests import bourdet

LAW = LogNormal(np.log(1e-4), 0.4)
TIGHT = {"matrix_permeability": 0, "pressure": {"left": 0, "right": 0}, "mesh_size": 5}
LINE = wb.Network.from_segments([[(0, 5), (10, 5)]], (0, 0, 10, 10))


def line_test(aperture, error=0.3):
    """A well midway along one fracture has the pressure q μ L / (4 T)."""
    pressure = 1e-7 * 1e-3 * 10 / 4 / (aperture**3 / 12)
    return WellTest([Well((5, 5), 0.01, rate=1e-7)], pressures={"well 1": pressure}, error=error)


@pytest.mark.parametrize(("ndim", "times"), [(2, [30, 3000]), (3, None), (3, [3, 300])])
def test_the_slopes_are_those_of_finite_differences(ndim, times):
    network, wells = block(ndim, 3)
    logs = {"A": [(0, 12, 1), (12, 26, 1)]} if ndim == 3 else None
    wells["A"] = replace(wells["A"], storage=1e-11)
    tests = [WellTest(wells, times, flow_logs=logs, changes={"A": [(100, 0)]} if times else None)]
    rock = Rock.checked(network, 1e-15, None, None)
    readings = list_readings(tests, everything=True)
    setting = settled(rock, tests, 1e-10, None, 1e-3, ("left",), 10, None, None)
    survey, rng = Survey(setting, group_tests(tests, readings, ndim), len(readings)), np.random.default_rng(0)
    start, way = rng.normal(0, 0.3, (2, len(network) + 4)) * np.r_[np.ones(len(network) + 3), 0]
    values, slopes, _ = survey.read(start)
    ahead, behind = (survey.read(start + sign * 0.03 * way, False)[0] for sign in (1, -1))
    sizes = readings.assign(size=np.abs(values)).groupby("kind")["size"].transform("max").to_numpy()
    assert np.abs(slopes @ way / sizes).max() > 0.01
    assert slopes @ way / sizes == pytest.approx((ahead - behind) / 0.06 / sizes, abs=5e-4)


def test_a_linear_problem_has_its_gaussian_posterior():
    result = wb.calibrate([LINE] * 150, line_test(1.5e-4), LAW, **TIGHT)
    logs = np.log([one.attributes["aperture"][0] / 1e-4 for one in result.networks])
    variance = 1 / (1 / 0.4**2 + 1 / 0.1**2)
    assert logs.mean() == pytest.approx(np.log(1.5) * variance / 0.1**2, abs=0.025)
    assert logs.std() == pytest.approx(np.sqrt(variance), rel=0.2)
    assert result.networks[0].attributes["learnt"][0] == pytest.approx(1 - variance / 0.4**2, abs=0.01)
    # With its one test left out, the misfit is the prior's.
    assert result.table()["left out"][0] == pytest.approx(result.table()["before"][0], rel=0.1)


def test_with_no_readings_the_prior_comes_back():
    network, wells = block(3, 1)
    for tests in ([], [WellTest(wells)]):
        with pytest.warns(wb.WorkbenchWarning, match="no readings"):
            result = wb.calibrate([network] * 8, tests, LAW, **TIGHT)
        logs = np.log([one.attributes["aperture"] for one in result.networks])
        assert [logs.mean(), logs.std()] == pytest.approx([LAW.mu, LAW.sigma], abs=0.05)
        assert np.array_equal(result.networks[3].points, network.points) and "fitted: no" in repr(result)


def test_a_fit_that_the_prior_forbids_is_not_forced_unless_the_law_may_move():
    with pytest.warns(wb.WorkbenchWarning, match="No member can fit"):
        assert not wb.calibrate([LINE] * 6, line_test(2e-3), LAW, **TIGHT).fitted
    result = wb.calibrate([LINE] * 20, line_test(2e-3), LAW, mu_error=2, **TIGHT)
    assert result.estimates.loc["median aperture", "P50"] == pytest.approx(2e-3, rel=0.4)


@pytest.fixture(scope="module")
def site():
    sets = wb.FractureSet(size=12, intensity=0.45, orientation=wb.geometry.Isotropic())
    rock = wb.poisson_network((-6, -6, -526, 26, 26, -494), sets, shape="disc", seed=4)
    places = {"A": (6, 6), "B": (14, 7), "C": (7, 14), "D": (13, 13)}
    holes = {
        name: wb.Borehole.straight((*xy, -502), 40, 80, 16, name=name).log(rock)
        for name, xy in places.items()
    }
    holes = {
        name: replace(hole, picks=hole.picks[["md", "dip_direction", "dip"]]) for name, hole in holes.items()
    }
    truth = rock.with_domain((0, 0, -520, 20, 20, -500))
    truth = truth.with_attributes(aperture=LAW.sample(len(truth), np.random.default_rng(0)))
    gauges = {name: Well(hole, 0.05, rate=0) for name, hole in holes.items()}
    plans = [WellTest(gauges | {name: replace(well, rate=1e-6)}) for name, well in gauges.items()]
    tests = [replace(plan, pressures=wb.solve_well_test(truth, plan, **TIGHT).pressures) for plan in plans]
    with held_warnings():
        priors = [wb.match_boreholes(holes, domain=truth.domain, size=12, seed=seed) for seed in range(6)]
    return holes, tests, priors


def test_a_site_is_fitted_keeps_its_picks_and_is_saved(site, tmp_path):
    holes, tests, priors = site
    with held_warnings():
        result = wb.load(wb.save(wb.calibrate(priors, tests, LAW, **TIGHT), tmp_path / "fit.nc"))
    table = result.table()
    assert result.fitted and table["after"].max() < 2 and table["before"].min() > 3
    for network, rock, readings in zip(result.networks, result.rocks, result.after, strict=True):
        flow = wb.solve_flow(network, wells=tests[0].wells, **rock)
        assert list(flow.well_pressure.values()) == pytest.approx(readings[:4], rel=1e-5)
        for hole in holes.values():
            assert hole.log(network).picks["md"].to_numpy() == pytest.approx(hole.picks["md"], abs=1e-6)
    assert len(result.plot().axes) == 2


def test_shuffled_readings_cannot_be_fitted(site):
    _, tests, priors = site
    values = np.random.default_rng(0).permutation([p for test in tests for p in test.pressures.values()])
    shuffled = [
        replace(test, pressures=dict(zip(test.wells, row, strict=True)))
        for test, row in zip(tests, values.reshape(4, 4), strict=True)
    ]
    with pytest.warns(wb.WorkbenchWarning, match="No member can fit"):
        result = wb.calibrate(priors[:3], shuffled, LAW, **TIGHT)
    assert not result.fitted and result.networks[0].attributes.equals(result.priors[0].attributes)


@pytest.mark.parametrize("labelled", [True, False])
def test_a_graft_keeps_every_pick_and_adds_none(site, labelled):
    holes, _, priors = site
    own, other = (
        one.network if labelled else replace(one.network, attributes=one.network.attributes[["set"]])
        for one in priors[:2]
    )
    stay, come = graft(own, other, [holes["A"].points], 7)
    assert not stay.all() and come.any()
    for hole in holes.values():
        found = hole.log(own.select(stay).join(other.select(come))).picks["md"].to_numpy()
        assert found == pytest.approx(hole.picks["md"], abs=1e-6)


def test_bourdet_and_the_figure_after_a_shut_in():
    times = np.geomspace(1, 1e4, 60)
    assert bourdet(times, np.sqrt(times))[2:-2] == pytest.approx(np.sqrt(times[2:-2]) / 2, rel=0.01)
    times = np.r_[10, 100, 100 + times]
    rise = np.log(times) - np.log(np.maximum(times - 100, 1e-9)) * (times > 100)
    test = WellTest([Well((0, 0), rate=1e-5)], times, {"well 1": 7e3 * rise}, changes={"well 1": [(100, 0)]})
    assert test.plot().axes[0].lines[1].get_ydata()[3:-2] == pytest.approx(7e3, rel=1e-6)


def test_the_measured_test_of_gringarten(real_data):
    hours, psi = np.loadtxt(real_data / "well_tests" / "gringarten_1975" / "grg_ds1.dat", delimiter=",").T
    test = WellTest([Well((0, 0), 0.0825, rate=9.71e-4 / 25)], 3600 * hours, {"well 1": 6894.76 * psi}, 0.05)
    box = (-1200, -1200, 1200, 1200)
    priors = [wb.Network.from_segments([[(-half, 0), (half, 0)]], box) for half in np.geomspace(20, 80, 9)]
    rock = {"matrix_permeability": LogNormal(np.log(3e-14), 1.5), "storage": 3.6e-10, "viscosity": 0.65e-3}
    with held_warnings():
        result = wb.calibrate(priors, test, LogNormal(np.log(3e-3), 0.3), mesh_size=150, **rock)
    assert result.estimates.loc["matrix_permeability", "P50"] == pytest.approx(7.1e-15, rel=0.1, abs=0)


def test_members_that_share_their_fractures_give_a_wider_forecast():
    box, doublet = (0, 0, 100, 100), [Well((20, 50), pressure=1e5), Well((80, 50), pressure=0)]
    joined = [wb.Network.from_segments([[(10 - k, 50), (90, 50)]], box) for k in range(10)]
    apart = [wb.Network.from_segments([[(10 - k, 50), (30, 50)]], box) for k in range(9)]
    test = WellTest([Well((20, 50), rate=1e-7), doublet[1]], pressures={"well 1": 7e4})
    law, rock = wb.geometry.LogNormal(np.log(1e-4), 0.3), {"matrix_permeability": 0, "mesh_size": 20}
    with warnings.catch_warnings(action="ignore"):
        fit, varied = (wb.calibrate(priors, test, law, **rock) for priors in ([joined[0], *apart], joined))
        outlook = wb.forecast(fit, doublet, count=50)
    assert fit.geometries == pytest.approx(1) and varied.geometries > 4
    assert "1.0 independent geometries" in outlook.notes[0]
    own, wide = (table.iloc[0] for table in (replace(outlook, widening=1).table(), outlook.table()))
    assert np.log(wide["P90"] / wide["P10"]) == pytest.approx(11**0.5 * np.log(own["P90"] / own["P10"]))
    assert wide["P50"] == own["P50"]
