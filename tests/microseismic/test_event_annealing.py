"""The paper's mode, against slow and obvious versions of its parts."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import ConvexHull, QhullError

import workbench as wb
from workbench.conditioning import microseismic as ms
from workbench.conditioning.microseismic import annealer, proposals, transform
from workbench.conditioning.microseismic.ellipses import frames_of
from workbench.conditioning.microseismic.hull import hull_volume
from workbench.conditioning.microseismic.index import HIT, build_index, gather
from workbench.geometry import dip_of, normal_from_dip
from workbench.papers import seifollahi

SEEDS = st.integers(0, 10_000)


@pytest.fixture(scope="module")
def cloud():
    network = seifollahi.synthetic_cloud(1).network.select(slice(15))
    return ms.sample_events(network, 400, location_error=0.01, outliers=0.05)


def qhull_volume(points):
    try:
        return ConvexHull(points).volume if len(points) > 3 else 0.0
    except QhullError:
        return 0.0


def recount(system):
    """The objective from the eight parameters alone, with every event against every ellipse."""
    model, totals = system.model, system.model.totals[0]
    slots = np.flatnonzero(model.fractures["alive"])
    centres, (direction, dip, rotation, a, b) = (
        model.parameters[slots]["centre"],
        (model.parameters[slots][name] for name in model.parameters.dtype.names[1:]),
    )
    normals = normal_from_dip(np.degrees(direction), np.degrees(dip))
    down = normal_from_dip(np.degrees(direction), np.degrees(dip) + 90)
    major = np.cos(rotation)[:, None] * down + np.sin(rotation)[:, None] * np.cross(normals, down)
    arms = model.xyz[:, None] - centres
    u, v, height = (np.sum(arms * axis, axis=2) for axis in (major, np.cross(normals, major), normals))
    distance = np.where((u / a) ** 2 + (v / b) ** 2 <= 1, np.abs(height), np.inf)
    nearest = np.minimum(distance.min(axis=1), totals["reach"])
    # Two ellipses may pass exactly through one event, so the model's choice is checked rather than repeated.
    labels = np.where(model.events["label"] < 0, -1, np.searchsorted(slots, model.events["label"]))
    assert np.where(labels < 0, totals["reach"], distance[np.arange(len(labels)), labels]) == pytest.approx(
        nearest, abs=1e-12
    )
    members = np.bincount(labels[labels >= 0], minlength=len(slots))
    volumes = np.array([qhull_volume(model.xyz[labels == k]) for k in range(len(slots))])
    return {
        "f1": np.sum(nearest**2 / np.maximum((distance < totals["bandwidth"]).sum(axis=1), 1)),
        "f2": np.sum((totals["delta"] + a * b) / (1 + members)),
        "f3": np.sum((totals["delta"] + volumes) / (1 + members)),
        "count": len(slots),
    }


def new_system(xyz, seed=0, **settings):
    rng = np.random.default_rng(seed)
    complete = ms.PaperSettings(size_mean=1.0, threshold=0.8, **settings).completed(xyz, 0.05)
    return annealer.EllipseSystem(xyz, complete, rng), rng


@pytest.mark.parametrize("kind", range(len(proposals.NAMES)), ids=proposals.NAMES)
def test_the_running_objective_equals_a_recount_after_every_proposal(cloud, kind):
    system, rng = new_system(cloud.xyz, kind, bandwidth=0.02)
    system.run(0.01, 150, rng)
    system.tally[:] = 0
    for temperature in [0.0] * 5 + [1e9] * 5:
        system.propose(np.array([kind]), temperature, rng)
        for name, value in recount(system).items():
            assert system.model.totals[0][name] == pytest.approx(value, rel=1e-8)
    assert system.tally["accepted"][kind] >= 3
    assert system.tally["tried"].sum() == system.tally["tried"][kind]


def test_the_objective_does_not_drift_on_a_lattice_with_copies():
    grid = np.stack(np.meshgrid(*[np.arange(5) * 0.37] * 3), axis=-1).reshape(-1, 3)
    system, rng = new_system(np.vstack([grid, grid[:40]]))
    system.run(0.02, 1000, rng)
    for name, value in recount(system).items():
        assert system.model.totals[0][name] == pytest.approx(value, rel=1e-7)


@pytest.mark.parametrize(
    ("name", "change"),
    [("centre", 0), ("joint", -1), ("remove smallest", -1), ("birth", 1), ("split", 1), ("replacement", 0)],
)
def test_each_proposal_changes_the_count_as_it_should(cloud, name, change):
    system, rng = new_system(cloud.xyz)
    before, kind = system.observe()["fractures"], proposals.NAMES.index(name)
    system.propose(np.full(8, kind), 1e9, rng)
    assert system.tally["accepted"][kind] > 0
    assert system.observe()["fractures"] == before + change * system.tally["accepted"][kind]


def test_swaps_keep_the_distribution_of_every_parameter(cloud):
    system, rng = new_system(cloud.xyz)
    before = system.model.parameters[system.model.fractures["alive"] == 1]
    system.propose(np.tile(np.arange(proposals.SWAP_DIP_DIRECTION, proposals.JOINT), 30), 1e9, rng)
    after = system.model.parameters[system.model.fractures["alive"] == 1]
    for name in before.dtype.names:
        assert np.array_equal(np.sort(before[name], axis=0), np.sort(after[name], axis=0))
    assert {row.tobytes() for row in before} != {row.tobytes() for row in after}


def test_nothing_uphill_passes_at_zero_temperature(cloud):
    system, rng = new_system(cloud.xyz)
    energies = [system.observe()["energy"]]
    for _ in range(50):
        system.run(0.0, 1, rng)
        energies.append(system.observe()["energy"])
    assert np.diff(energies).max() <= 1e-12
    assert energies[-1] < energies[0] / 2


def test_the_prior_covers_every_event_and_sets_the_weights(cloud):
    system, _ = new_system(cloud.xyz)
    totals = system.model.totals[0]
    shapes = system.ellipses()[0]
    u, v, height = np.einsum("nki,kai->ank", cloud.xyz[:, None] - shapes["centre"], frames_of(shapes))
    assert (
        (((u / shapes["a"]) ** 2 + (v / shapes["b"]) ** 2 <= 1) & (np.abs(height) <= 0.8)).any(axis=1).all()
    )
    assert totals["weight2"] * totals["f2"] == pytest.approx(0.01 * totals["f1"])
    assert totals["weight3"] * totals["f3"] == pytest.approx(0.01 * totals["f1"])
    assert [new_system(cloud.xyz, prior_count=n)[0].observe()["fractures"] for n in (3, 200)] == [3, 200]


@given(
    seed=SEEDS, count=st.integers(1, 150), thickness=st.sampled_from([0, 1e-6, 0.01, 1]), snap=st.booleans()
)
def test_hull_volume_matches_qhull(seed, count, thickness, snap):
    points = np.random.default_rng(seed).normal(size=(count, 3))
    points = (np.round(points) if snap else points) * (1, 1, thickness) + 20
    assert hull_volume(points, np.arange(count), count) == pytest.approx(
        qhull_volume(points), rel=1e-6, abs=1e-12
    )


@given(seed=SEEDS, count=st.integers(1, 600))
def test_the_index_finds_what_a_full_scan_finds(seed, count):
    rng = np.random.default_rng(seed)
    xyz = rng.normal(size=(count, 3))
    shape = annealer.shapes_from(annealer.random_ellipses(xyz[:1] + 0.1, (0.3, 0.5), rng))[0]
    u, v, height = ((xyz - shape["centre"]) @ frames_of(shape).T).T
    expected = np.flatnonzero(((u / shape["a"]) ** 2 + (v / shape["b"]) ** 2 <= 1) & (np.abs(height) <= 0.4))
    hits = np.empty(count, HIT)
    assert sorted(hits["event"][: gather(build_index(xyz), shape, 0.4, hits)]) == list(expected)


@given(seed=SEEDS)
def test_the_distance_to_an_ellipse_matches_a_search_of_its_rim(seed):
    rng = np.random.default_rng(seed)
    a, b = rng.uniform(0.01, 3, 2)
    ellipse = wb.Network.from_ellipses([(0, 0, 0)], (0, 0, 1), [(a, b)])
    xyz, angles = rng.normal(0, 2, (20, 3)), np.linspace(0, 2 * np.pi, 20_000)
    rim = np.column_stack([a * np.cos(angles), b * np.sin(angles), 0 * angles])
    inside = (xyz[:, 0] / a) ** 2 + (xyz[:, 1] / b) ** 2 <= 1
    expected = np.where(inside, np.abs(xyz[:, 2]), np.linalg.norm(xyz[:, None] - rim, axis=2).min(axis=1))
    assert ms.event_distances(ellipse, xyz) == pytest.approx(expected, abs=1e-5)


def test_the_transform_matches_the_papers_recipe():
    rng = np.random.default_rng(3)
    xyz = rng.normal(size=(10, 3))
    normal = normal_from_dip(123.4, 56.7)
    xyz[:7] -= np.outer(xyz[:7] @ normal, normal)
    votes, rows = np.zeros(transform.BINS), np.empty(20, transform.ROW)
    assert transform.transform(xyz, np.arange(10), 10, votes, rows, rng) == 10
    for vote, centre, *angles in rows[:10].tolist():
        arms, tally = np.delete(xyz, int(centre), axis=0) - xyz[int(centre)], np.zeros((360, 90))
        for first, second in combinations(arms, 2):
            cell = tuple(int(angle) for angle in dip_of(np.cross(first, second)))
            tally[cell] += np.arctan(np.linalg.norm(first) ** -0.5 + np.linalg.norm(second) ** -0.5)
        assert vote == pytest.approx(tally.max())
        assert np.degrees(angles) - 0.5 == pytest.approx(np.unravel_index(tally.argmax(), tally.shape))
    best = rows[transform.best_row(rows, 10, 0.0, 0.0, 0.0)]
    assert np.degrees([best["dip_direction"], best["dip"]]) == pytest.approx((123.5, 56.5))
    assert not votes.any()


def test_a_run_reports_its_work_and_improves_on_its_prior(cloud):
    fit = seifollahi.anneal(cloud, seifollahi.SYNTHETIC, iterations=1234)
    assert fit.history["iteration"].iloc[-1] == 1234
    assert (fit.proposals["tried"] > 0).all()
    assert fit.proposals["rate"].between(0, 1).all()
    assert cloud.recovery(fit)["rand_index"] > cloud.recovery(fit.prior)["rand_index"] + 0.2
    assert fit.network.attributes["events"].sum() == (fit.labels >= 0).sum()


def test_the_outlier_penalty_is_apart_from_the_threshold(cloud):
    low, high = (new_system(cloud.xyz, outlier_penalty=penalty)[0].observe() for penalty in (0.01, 0.64))
    assert low["fractures"] == high["fractures"]
    assert high["outliers"] == 0 < low["outliers"]
    assert 0.01 * low["outliers"] < low["f1"] < 0.01 * len(cloud.xyz)


def test_the_defaults_recover_the_synthetic_fractures():
    cloud = seifollahi.synthetic_cloud(3)
    assert (
        cloud.recovery(wb.fit_fractures(cloud.xyz, cloud.location_error, mode="paper"))["rand_index"] > 0.75
    )


def test_the_papers_mode_needs_no_unit(cloud):
    options = {"mode": "paper", "settings": ms.PaperSettings(iterations=300)}
    metres, others = (wb.fit_fractures(cloud.xyz * k, 0.01 * k, **options) for k in (1, 1024))
    assert others.distances == pytest.approx(metres.distances * 1024)


def test_an_interrupted_run_resumes_to_the_same_result(cloud, tmp_path):
    def stop_halfway(row):
        if row["step"] == 40:
            raise KeyboardInterrupt

    def run(**more):
        return wb.fit_fractures(
            cloud.xyz, 0.01, mode="paper", settings=ms.PaperSettings(iterations=200), **more
        )

    assert run(checkpoint=tmp_path / "run.nc", on_step=stop_halfway).parameters["stopped"] == "interrupted"
    wb.save(run(checkpoint=tmp_path / "run.nc"), tmp_path / "fit.nc")
    resumed, whole = wb.load(tmp_path / "fit.nc"), run()
    assert np.array_equal(resumed.network.points, whole.network.points)
    assert np.array_equal(resumed.prior.labels, whole.prior.labels)
    pd.testing.assert_frame_equal(resumed.proposals, whole.proposals)


def test_runs_in_threads_equal_runs_alone(cloud):
    changes = [{"seed": seed, "iterations": 100} for seed in range(3)]
    for change, fit in zip(
        changes, seifollahi.anneal_many(cloud, seifollahi.SYNTHETIC, changes), strict=True
    ):
        assert np.array_equal(
            fit.distances, seifollahi.anneal(cloud, seifollahi.SYNTHETIC, **change).distances
        )


@pytest.mark.parametrize(
    "settings",
    [
        {"size_mean": 0},
        {"iterations": 1.5},
        {"temperatures": (1, 2)},
        {"bandwidth": 2, "threshold": 1},
        {"outlier_penalty": 0},
        {"outlier_penalty": 1, "bandwidth": 2},
        {"delta": None},
    ],
)
def test_bad_settings_are_named(settings):
    with pytest.raises(wb.WorkbenchError, match=next(iter(settings))):
        ms.PaperSettings(**settings)
