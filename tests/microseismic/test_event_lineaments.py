"""Beds, lineaments, bad depths and intervals. Every cloud is synthetic unless it needs `real_data`."""

import layered_clouds as clouds
import numba
import numpy as np
import pytest
from layered_clouds import strip
from scipy.spatial.transform import Rotation

import workbench as wb
from workbench.conditioning.microseismic import adaptive, doubts, zones
from workbench.geometry.orientation import angle_between, normal_from_dip
from workbench.plots.style import subplots

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")


def known(xyz, error=None):
    return wb.fit_fractures(xyz, error, repeats=0).network.table().query("strike_known")


def dipping(xyz, dip):
    """An upright strip along y, turned to dip towards the east."""
    return Rotation.from_euler("y", dip - 90, degrees=True).apply(xyz)


@pytest.fixture(scope="module")
def lines():
    return wb.fit_fractures(clouds.lineaments())


@pytest.mark.parametrize("cloud", clouds.STRIKES)
def test_the_six_clouds_are_right(cloud):
    assert clouds.fault_in(wb.fit_fractures(cloud(2), seed=2, repeats=0), cloud) == ""


def test_a_lineament_has_a_strike_and_a_length_but_no_dip(lines, tmp_path):
    wb.save(lines, tmp_path / "fit.nc")
    table = wb.load(tmp_path / "fit.nc").lineaments.table()
    assert (len(table), len(lines.confident)) == (6, 0)
    assert table["strike_length"].to_numpy() == pytest.approx(400, rel=0.1)
    assert (table["dip_high"] - table["dip_low"] > 90).all()
    assert (table["strike_high"] - table["strike_low"] < 6).all()
    assert "6 lineaments" in lines.summary()["finding"]
    assert "strikes 030°" in lines.summary()["finding"]


def test_strands_en_echelon_keep_their_own_strike():
    rng = np.random.default_rng(0)
    xyz = np.vstack([strip(rng, 400, 40 * k, 330 * k, 0, 400, 100, 12) for k in range(2)])
    assert (known(xyz, (10, 10, 60))["strike"].to_numpy() + 90) % 180 == pytest.approx([90, 90], abs=2)


@pytest.mark.parametrize("seed", range(3))
def test_clusters_in_a_row_and_pipes_are_not_lineaments(seed):
    rng = np.random.default_rng(seed)
    errors, noise = (5, 5, 60), rng.normal(size=(600, 3))
    row = np.outer(rng.integers(8, size=600), (60, 80, 0))
    assert known(row + noise * (14, 14, 62), errors).empty
    assert len(known(np.outer(rng.uniform(0, 8, 600), (60, 80, 0)) + noise * (14, 14, 62), errors)) == 1
    for plunge in (0, 100):
        assert known(np.outer(rng.uniform(0, 8, 600), (60, 80, plunge)) + noise * 14, 5).empty


@pytest.mark.parametrize("seed", range(3))
def test_a_gentle_plane_must_be_filled(seed):
    rng, bed = np.random.default_rng(seed), Rotation.from_euler("x", 11, degrees=True)
    zone = rng.uniform(-1, 1, (600, 3)) * (100, 200, 0) + rng.normal(0, 10, (600, 3))
    apart = zone + np.outer(np.arange(600) % 2, (450, 0, 0))
    assert known(bed.apply(apart), 10)["events"].le(310).all()
    assert known(bed.apply(zone * (3, 1, 1)), 10)["dip"].tolist() == pytest.approx([11], abs=1)


def test_a_steep_plane_does_not_join_two_tall_clusters():
    rng = np.random.default_rng(0)
    xyz = np.vstack([rng.normal(size=(150, 3)) * (40, 100, 170) + (0, 1400 * k, 0) for k in range(2)])
    assert known(xyz, 20)["strike_length"].lt(1000).all()


def test_a_bed_is_no_fracture_even_if_its_lineaments_are_too_sparse_to_trace():
    rng = np.random.default_rng(0)
    places = [(90 * k, 350 * j + rng.uniform(-100, 100)) for k in range(12) for j in range(2)]
    xyz = np.vstack([strip(rng, 14, *place, 0, 300, 40, 5) for place in places])
    table = wb.fit_fractures(xyz + np.outer(xyz[:, 0], (0, 0, 0.2)), 12).network.table()
    assert not (table["confident"] & (table["dip"] < 45)).any()
    assert doubts.BED in table["doubt"].tolist()


@pytest.mark.parametrize(("share", "top"), [(0.03, 1500), (0.1, 0), (0.2, 1500)])
def test_bad_depths_neither_make_a_plane_nor_stretch_one(share, top):
    rng = np.random.default_rng(1)
    blob, fault = rng.normal(size=(600, 3)) * (30, 70, 55), strip(rng, 600, 0, 0, 70, 600, 300, 10)
    for xyz in (blob, fault):
        xyz[: int(600 * share), 2] = rng.uniform(-1500, top, int(600 * share))
    assert known(blob).empty
    (corners,) = wb.fit_fractures(fault, repeats=0).confident.vertices
    assert np.ptp(corners[:, 2]) < 1000


def test_twin_strands_are_found_at_any_dip():
    rng = np.random.default_rng(0)
    xyz = dipping(np.vstack([strip(rng, 150, 45 * k, 0, 0, 600, 200, 10) for k in range(2)]), 50)
    assert known(xyz, 5)["dip"].tolist() == pytest.approx([50, 50], abs=3)


@pytest.mark.parametrize(("dip", "height", "depth_error"), [(60, 400, 10), (90, 400, 40), (70, 120, 50)])
def test_the_intervals_hold_the_truth_and_are_not_vast(dip, height, depth_error):
    held, widths = [], []
    for seed in range(20):
        rng, errors = np.random.default_rng(seed), (10, 10, depth_error)
        xyz = dipping(strip(rng, 120, 0, 0, 0, 600, height, 0), dip) + rng.normal(size=(120, 3)) * errors
        row = known(xyz, errors).iloc[0]
        strike, lean = (180, 180 - dip) if 90 < row.strike < 270 else (360 * (row.strike > 180), dip)
        held.append((row.strike_low <= strike <= row.strike_high, row.dip_low <= lean <= row.dip_high))
        widths.append(row.strike_high - row.strike_low)
    assert (np.mean(held, axis=0) >= 0.85).all()
    assert np.median(widths) < 5


def test_a_sampled_search_finds_the_small_fracture_too_with_any_number_of_threads(monkeypatch):
    for module, name in ((adaptive, "_SAMPLE"), (adaptive, "_WORTH_THREADS"), (zones, "_SAMPLE")):
        monkeypatch.setattr(module, name, 400)
    rng = np.random.default_rng(0)
    large, small = strip(rng, 3000, 0, 0, 0, 900, 600, 2), strip(rng, 25, 800, 0, 90, 200, 200, 2)
    fits = []
    for threads in (1, 2):
        monkeypatch.setattr(numba, "get_num_threads", lambda count=threads: count)
        fits.append(wb.fit_fractures(np.vstack([dipping(large, 50), small]), 2))
    assert angle_between(fits[0].confident.normals, normal_from_dip([90, 0], [50, 90])).max() < 2
    assert fits[0].confident.attributes["events"].tolist() == pytest.approx([3000, 25], rel=0.05)
    assert np.array_equal(fits[0].network.points, fits[1].network.points)


def test_the_default_figure_names_what_is_known_and_leaves_far_events_out():
    events = clouds.twin_strands()
    events.loc[:1, ["x", "y"]] += 50_000
    fit = wb.fit_fractures(events, repeats=0)
    figure = fit.plot()
    plan = figure.axes[0]
    assert np.ptp(plan.get_ylim()) < 2000
    assert "2 of them off the map" in plan.get_title()
    assert [text.get_text() for text in plan.texts] == ["0", "1"]
    assert sum("°/" in text.get_text() for text in figure.legends[0].texts) == 2
    assert fit.plot(subplots()[1]).axes[0].get_xlabel() == "x (m)"
    assert len(fit.plot(subplots(subplot_kw={"projection": "3d"})[1]).axes[0].collections) == 2


def test_toc2me_has_its_fault_and_its_lineaments_when_its_errors_are_stated(real_data):
    events = wb.read_events(real_data / "events/toc2me/Catalog_Poulin2019_FocalTimeDepth.csv")
    table = wb.fit_fractures(events, repeats=0).network.table()
    lines = table.query("strike_known")
    fault = lines.loc[lines["strike_length"].idxmax()]
    assert fault["strike_length"] > 1000
    assert fault["strike"] % 180 < 6
    assert (lines["strike"] % 180).between(20, 40).sum() >= 5
    assert table.query("dip < 30")["events"].sum() < 1000
