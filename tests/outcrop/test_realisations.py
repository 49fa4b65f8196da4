"""What a user gets from match_outcrop and match_ensemble. All maps here are synthetic."""

import warnings
from dataclasses import replace
from pathlib import Path

import numba
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.spatial import KDTree

import workbench as wb
from workbench.conditioning import outcrop
from workbench.conditioning.outcrop.check import OUTLINE_TIPS, PARALLEL, PERMEABILITIES
from workbench.core import memory
from workbench.core.progress import Monitor, monitored

BRIEF = wb.Schedule(temperature=1e-3, moves=300, steps=2)


@pytest.fixture(scope="module")
def window():
    return wb.read_traces(Path(__file__).with_name("window_map.csv"), (0, 0, 20, 20))


@pytest.fixture(scope="module")
def result(window):
    return wb.match_outcrop(window).with_permeability(1e-4, 1e-15)


def test_a_window_keeps_its_outline_its_neighbours_and_its_permeability(result):
    check = result.check
    assert check.loc[OUTLINE_TIPS, "map"] == 64
    assert wb.topology(result.network).nodes["E"] == pytest.approx(64, rel=0.1)
    assert check.loc[PARALLEL, "realisation"] == pytest.approx(check.loc[PARALLEL, "map"], abs=3)
    flow = check.loc[list(PERMEABILITIES)]
    own = wb.solve_flow(result.network, 1e-15, 1e-4).permeability_tensor().diagonal() / 1e-15
    np.testing.assert_allclose(flow["realisation"], own)
    assert np.abs(np.log(own / flow["map"])).max() < np.log(1.25) and not flow["fitted"].any()


def test_a_realisation_is_no_copy(result):
    distances = KDTree(result.mapped.centres).query(result.network.centres)[0]
    assert np.mean(distances < 0.05 * result.network.lengths) < 0.1


def test_the_moves_alone_do_not_drain_the_outline(window):
    """With no term that counts them. The first release kept 14 to 22 of these 64 tips."""
    weights = replace(outcrop.MAP_WEIGHTS, outline=0, connectivity=0)
    check = wb.match_outcrop(window, weights=weights).check
    assert not check.loc[OUTLINE_TIPS, "fitted"] and 45 < check.loc[OUTLINE_TIPS, "realisation"] < 90


def test_a_map_that_stops_short_of_its_outline_gets_no_tips_there(window):
    check = wb.match_outcrop(window.clip((0, 0, 12, 12)).with_domain((-0.3, -0.3, 12.3, 12.3))).check
    assert check.loc[OUTLINE_TIPS, "realisation"] <= 1 and check.loc[OUTLINE_TIPS, "statistical"] > 15


def test_a_round_map_in_a_square_box_is_warned_of(window):
    disc = window.clip(shapely.Point(10, 10).buffer(10))
    with pytest.warns(wb.WorkbenchWarning, match="give read_traces the outline"):
        wb.match_outcrop(disc.with_domain(window.domain), schedule=BRIEF)
    with warnings.catch_warnings(action="error"):
        wb.match_outcrop(disc, schedule=BRIEF)
        wb.match_outcrop(window, schedule=BRIEF)


def test_other_ground_is_as_fractured_at_its_edges_as_inside(window):
    area = (100, 0, 130, 15)
    network = wb.match_outcrop(window, area=area, fixed=False).network
    assert network.clip((101, 1, 129, 14)).intensity == pytest.approx(network.intensity, rel=0.05)
    assert wb.topology(network).nodes["E"] == pytest.approx(64 * 90 / 80, rel=0.25)


def test_traces_drawn_in_pieces_are_linked(window):
    ends = np.array(window.clip((0, 0, 12, 12)).vertices)
    middles = ends.mean(axis=1)
    halves = [np.stack([ends[:, 0], middles], axis=1), np.stack([middles, ends[:, 1]], axis=1)]
    pieces = wb.Network.from_segments(np.concatenate(halves), (0, 0, 12, 12))
    found = wb.topology(wb.match_outcrop(pieces).network)
    assert found.nodes["V"] == pytest.approx(len(ends), rel=0.2)


def test_the_check_is_in_the_summary_and_the_figure(result):
    summary = result.summary()
    assert summary[f"fitted: {OUTLINE_TIPS}"].startswith("map 64, statistical ")
    assert f"check: {PERMEABILITIES[0]}" in summary
    labels = [label.get_text() for ax in result.plot().axes for label in ax.get_yticklabels()]
    assert set(result.check.index) <= set(labels)


def test_the_check_measures_a_known_pattern():
    """Between parallel lines 1 m apart, the distance to one is uniform from 0 to 0.5 m."""
    lines = wb.Network.from_segments([[(x, 0), (x, 20)] for x in np.arange(0.5, 20)], (0, 0, 20, 20))
    own = wb.match_outcrop(lines, schedule=BRIEF).check["map"]
    assert own["Mean distance to a trace (m)"] == pytest.approx(0.25, rel=0.04)
    assert own["Radius of wide gaps (m)"] == pytest.approx(0.495, rel=0.02)
    assert [own[OUTLINE_TIPS], own[PARALLEL], own["Sinuosity"]] == [40, 100, 1]


def test_an_ensemble_is_its_seeds_on_any_number_of_threads(window):
    disc = window.clip(shapely.Point(10, 10).buffer(8))
    ensemble, threads = outcrop.match_ensemble(disc, 3, seed=4, schedule=BRIEF), numba.get_num_threads()
    try:
        numba.set_num_threads(1)
        alone = outcrop.match_ensemble(disc, 3, seed=4, schedule=BRIEF)
    finally:
        numba.set_num_threads(threads)
    pd.testing.assert_frame_equal(ensemble.table(), alone.table())
    last = wb.match_outcrop(disc, 6, schedule=BRIEF)
    np.testing.assert_array_equal(ensemble.realisations[2].network.points, last.network.points)
    for name, row in ensemble.table().iterrows():
        values = np.array([run.check.loc[name, "realisation"] for run in ensemble.realisations])
        assert row["below the map"] == np.sum(values < row["map"] - 1e-6)
        assert row["covers the map"] == (values.min() - 1e-6 <= row["map"] <= values.max() + 1e-6)
    assert ensemble.plot() is not None and ensemble.summary()["realisations"] == 3


def test_an_interrupted_ensemble_keeps_only_what_has_finished(window):
    monitor = Monitor(lambda label, share: share is not None and share > 0.5 and monitor.stop.set())
    with monitored(monitor):
        ensemble = outcrop.match_ensemble(window, 4 * numba.get_num_threads(), schedule=BRIEF)
    assert ensemble.reason == "interrupted" and {run.reason for run in ensemble.realisations} == {"schedule"}


@pytest.mark.filterwarnings("ignore:The map has only")
@pytest.mark.parametrize(
    "lines",
    [
        [[(1, 1), (4, 3)]],
        [[(1, 1), (4, 3)]] * 3,
        [[(1, 1), (3, 1), (3, 3), (1, 1)], [(0, 0), (5, 0)], [(2, 0), (2, 0), (2, 5)]],
        [[(k, 0), (k, 5)] for k in range(6)] + [[(0, k), (5, k)] for k in range(6)],
        [[(2.5, 2.5), (2.5 + 2 * np.sin(k), 2.5 + 2 * np.cos(k))] for k in range(30)],
    ],
    ids=["one trace", "duplicates", "a loop and a trace on the outline", "a lattice", "a star"],
)
def test_awkward_maps_give_a_result(lines):
    mapped = wb.Network.from_polylines(lines, (0, 0, 5, 5))
    result = wb.match_outcrop(mapped, schedule=wb.Schedule(steps=8, moves=300, cooling=0.6))
    assert np.isfinite(result.history).all(axis=None) and result.plot() is not None
    assert mapped.domain.contains(result.network.points).all()


WRONG = [None, "text", 3.5, {"a": 1}, [[1], "b"], object()]


@pytest.mark.parametrize("value", WRONG, ids=lambda value: type(value).__name__)
def test_wrong_types_are_explained(value, window):
    """Each argument in turn. A value may happen to work, but it must not end in a raw error."""
    small, box = window.clip((0, 0, 6, 6)), (0, 0, 0, 2, 2, 1)
    joints, wall = (
        outcrop.RectangleSet(intensity=3, size=0.8, height=0.6),
        outcrop.Wall.between((0, 1), (2, 1), 0, 1),
    )
    block, lines = outcrop.statistical_network(box, joints), outcrop.Scanlines(0, 0.3, 0.3, 2)
    targets, once = (
        outcrop.measure_targets(outcrop.section(block, wall), [lines]),
        wb.Schedule(temperature=0, moves=1, steps=1),
    )
    calls = {
        wb.match_outcrop: (
            {"mapped": small, "schedule": once, "sets": [0]},
            "seed area fixed scanlines weights moves snap eta cutoff on_step",
        ),
        outcrop.match_ensemble: ({"mapped": small, "count": 1, "schedule": once, "sets": [0]}, "seed"),
        outcrop.match_walls: (
            {"start": block, "walls": [wall], "targets": targets, "schedule": once},
            "weights fixed unscored moves interior seed",
        ),
        outcrop.optimise_spacing: ({"start": block, "walls": [wall], "scanlines": [lines], "spacing": 1}, ""),
        outcrop.statistical_network: ({"domain": box, "sets": joints}, "known seed"),
        outcrop.calibrate_sizes: ({"domain": box, "sets": [joints], "walls": [], "mean_traces": 0.4}, ""),
        outcrop.describe_map: ({"network": small, "sets": [0]}, "snap"),
        outcrop.measure_targets: ({"maps": small, "scanlines": [lines]}, ""),
        outcrop.misfit: ({"maps": small, "targets": targets}, ""),
        outcrop.scanline_statistics: ({"network": small, "scanlines": lines}, ""),
        outcrop.spacings: ({"network": small, "azimuth": 0}, "lines"),
        outcrop.fit_lengths: ({"network": small}, "snap"),
        outcrop.fit_fisher: ({"planes": block, "sets": 1}, ""),
    }
    refused = 0
    for function, (given, others) in calls.items():
        for name in (*given, *others.split()):
            if value is None and name not in list(given)[:1]:
                continue  # None is the default of many, and would start a whole run
            try:
                function(**given | {name: value})
            except wb.WorkbenchError:
                refused += 1
    assert refused >= len(calls)


def test_work_that_cannot_fit_is_refused_with_its_estimate(window, monkeypatch):
    monkeypatch.setattr(memory, "free_memory", lambda: (2e9, ""))
    for call in (
        lambda: wb.match_outcrop(window, area=(0, 0, 3000, 3000)),
        lambda: outcrop.match_ensemble(window, 100_000),
        lambda: outcrop.spacings(window, 0, lines=10**8),
    ):
        with pytest.raises(wb.WorkbenchError, match="needs about"):
            call()
