"""Sizes from a map, known faults, trends and clusters, each against a rock whose truth is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from sites import BOX, assert_honoured, fan, p32_by_distance, rock

import workbench as wb
from workbench.conditioning.boreholes.stereology import fit_diameters
from workbench.geometry import Fisher, Isotropic, LogNormal, PowerLaw

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
WIDE = np.add(BOX, [-10] * 3 + [10] * 3)


def logged(network):
    return [replace(hole.log(network), picks=hole.log(network).picks.iloc[:, :3]) for hole in fan()]


def following(density, seed=0, size=6, p32=0.6):
    family = wb.FractureSet(size=size, intensity=p32, orientation=Isotropic())
    return wb.poisson_network(WIDE, family, density=density, shape="disc", seed=seed)


def pavement(law, window, seed, p32=0.6, strike=40):
    """The traces on z = 0 of upright discs, of which only those that reach that plane are drawn."""
    rng, (x0, y0, x1, y1) = np.random.default_rng(seed), window.bounds
    pool = law.sample(100_000, rng)
    count = rng.poisson(p32 * (x1 - x0 + 100) * (y1 - y0 + 100) * pool.mean() / np.mean(np.pi / 4 * pool**2))
    sizes = rng.choice(pool, count, p=pool / pool.sum())
    centres = np.c_[
        rng.uniform((x0 - 50, y0 - 50), (x1 + 50, y1 + 50), (count, 2)), sizes * rng.uniform(-0.5, 0.5, count)
    ]
    discs = wb.Network.from_discs(centres, Fisher(strike + 90, 90, 400).sample(count, rng), sizes / 2)
    return wb.outcrop.section(discs, wb.outcrop.Wall((0, 0, 0), (1, 0, 0), (0, 1, 0), window))


def weighted_mean(law):
    sizes = law.sample(400_000, np.random.default_rng(0))
    return np.sum(sizes**3) / np.sum(sizes**2)


RAGGED = shapely.Polygon([(0, 0), (150, 20), (90, 60), (160, 130), (10, 100)]) - shapely.Point(50, 50).buffer(
    12
)


@pytest.mark.parametrize("law", [LogNormal(1.6, 0.5), PowerLaw(3, 3, 30), PowerLaw(2.2, 2, 20)], ids=str)
@pytest.mark.parametrize("window", [shapely.box(0, 0, 130, 130), RAGGED], ids=["square", "ragged"])
def test_a_section_gives_back_the_diameters(law, window):
    found = [weighted_mean(fit_diameters(pavement(law, window, seed))) for seed in range(10, 14)]
    np.testing.assert_allclose(found, weighted_mean(law), rtol=0.1)


def test_a_narrow_window_cuts_the_traces_and_not_the_diameters():
    law = LogNormal(2, 0.35)
    traces = pavement(law, shapely.box(0, 0, 900, 7), seed=3)
    assert weighted_mean(fit_diameters(traces)) == pytest.approx(weighted_mean(law), rel=0.12)
    assert np.average(traces.lengths, weights=traces.lengths) < 0.7 * weighted_mean(law)


def test_each_set_takes_the_size_of_its_own_traces():
    laws, window = {0: LogNormal(1.5, 0.3), 90: LogNormal(2.5, 0.3)}, shapely.box(0, 0, 120, 120)
    mapped = pavement(laws[0], window, 0, strike=0).join(pavement(laws[90], window, 1, strike=90))
    holes = logged(rock(10, [(0.4, Fisher(90, 85, 80)), (0.3, Fisher(0, 85, 80))]))
    match = wb.match_boreholes(holes, (30, 30, -50, 70, 70, -10), size=mapped, sets=2)
    for name, law in match.parameters["diameters"].items():
        strike = 0 if 45 < match.description.sets.dip_direction[name] % 180 < 135 else 90
        assert weighted_mean(law) == pytest.approx(weighted_mean(laws[strike]), rel=0.1)
    assert_honoured(holes, match.network)
    assert "diameters of set 1 (m)" in match.summary()


def test_maps_that_cannot_give_a_size_are_refused():
    holes = logged(rock(20))
    with pytest.raises(wb.WorkbenchError, match="30 traces or more"):
        wb.match_boreholes(holes, size=wb.Network.from_segments([[(0, 0), (1, 1)]]))
    with pytest.raises(wb.WorkbenchError, match="Take a section"):
        wb.match_boreholes(holes, size=rock(20))


def with_depth(depth):
    return np.where(depth < 50, 3.0, 1.0)


@pytest.mark.parametrize(
    "trend",
    [
        {"density": with_depth},
        {"density": xr.DataArray([30.0, 10.0], {"depth": [25, 75]})},
        {"tops": {"lower": 50}},
        {"tops": "table"},
    ],
    ids=["function", "grid", "surface", "tops"],
)
def test_the_unseen_discs_follow_a_trend(trend):
    holes = logged(following(with_depth))
    if trend.get("tops") == "table":
        depths = [np.interp(50, -hole.points[:, 2], hole.md) for hole in holes[1:]]
        trend = {
            "tops": pd.DataFrame(
                {"well": [hole.name for hole in holes[1:]], "name": "lower", "depth": depths}
            )
        }
    match = wb.match_boreholes(holes, BOX, 6, sets=1, **trend)
    found = p32_by_distance(match.network, lambda points: -points[:, 2], [0, 45, 55, 100])
    np.testing.assert_allclose(found[[0, 2]], [0.9, 0.3], rtol=0.25)
    assert "clusters" not in match.parameters  # the trend explains the picks
    assert_honoured(holes, match.network)


def fault(x=50.0):
    return wb.Network.from_squares(
        [(x, 50, -50)], [(1, 0, 0)], 130, BOX, ids=[7], attributes={"aperture": [1e-3]}
    )


def test_a_known_fault_is_kept_and_takes_its_own_picks():
    truth = rock(12).join(fault())
    holes = logged(truth)
    match = wb.match_boreholes(holes, BOX, 12, structures=fault())
    kept = match.network.select(match.network.ids == 7)
    assert np.array_equal(kept.points, fault().points) and kept.attributes["aperture"].item() == 1e-3
    assert len(match.picks) == sum(len(hole.picks) for hole in holes)
    assert (match.picks["fracture_id"] == 7).sum() == sum(len(hole.log(fault()).picks) for hole in holes) > 3
    for hole in holes:
        np.testing.assert_allclose(hole.log(match.network).picks["md"], hole.picks["md"], atol=1e-6)
    brief = wb.Schedule(steps=1, moves=10)
    assert wb.anneal(match, schedule=brief, cutoff=15).fixed[match.network.ids == 7]


def test_a_fault_that_the_logs_do_not_show_is_reported():
    with pytest.warns(wb.WorkbenchWarning, match="no pick to show for it"):
        wb.match_boreholes(logged(rock(12)), BOX, 12, structures=fault())


@pytest.mark.parametrize("damage", [10, (10, 4)])
def test_a_damage_zone(damage):
    holes = logged(following(lambda points: 1 + 3.0 * (np.abs(points[:, 0] - 50) < 10)).join(fault()))
    match = wb.match_boreholes(holes, BOX, 6, sets=1, structures=fault(), damage=damage)
    joints = match.network.select(match.network.ids != 7)
    near, _, far = p32_by_distance(joints, lambda points: np.abs(points[:, 0] - 50), [0, 7, 13, 50])
    assert near / far == pytest.approx(4, rel=0.25)


def test_damage_needs_a_structure_and_a_measure():
    holes = logged(rock(12))
    with pytest.raises(wb.WorkbenchError, match="give structures"):
        wb.match_boreholes(holes, BOX, 12, damage=5)
    with pytest.raises(wb.WorkbenchError, match="No hole comes near"):
        wb.match_boreholes(holes, BOX, 12, structures=fault(400), damage=5)


def test_independent_fractures_are_given_no_clusters():
    for seed in range(4):
        holes = logged(rock(12, seed=seed))
        made = [wb.match_boreholes(holes, BOX, 12, sets=1, clustering=choice) for choice in (True, False)]
        assert np.array_equal(made[0].network.points, made[1].network.points)


def test_clusters_are_found_and_lie_where_the_holes_saw_them():
    field = np.exp(wb.random_field(wb.VonKarman((12, 12, 12), 1.0), (40, 40, 40), 3, origin=WIDE[:3], seed=1))
    truth = following(field.values / field.values.mean())
    holes = logged(truth)
    beside = [wb.Borehole.from_points(hole.points + np.array([4, 0, 0])) for hole in holes]

    def counts(network):
        return np.concatenate([np.histogram(hole.log(network).picks["md"], 6, (0, 90))[0] for hole in beside])

    true, found = counts(truth), {}
    for choice in (True, False):
        matches = [wb.match_boreholes(holes, BOX, 6, seed, sets=1, clustering=choice) for seed in range(3)]
        found[choice] = np.array([counts(match.network) for match in matches])
        assert matches[0].p32 == pytest.approx(matches[0].description.p32, rel=0.25)
        assert_honoured(holes, matches[0].network)
    assert np.corrcoef(found[True].mean(axis=0), true)[0, 1] > 0.6
    assert found[False].std() < 0.7 * true.std() < found[True].std() < 1.4 * true.std()
