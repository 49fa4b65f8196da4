"""Whether "confident" means that a plane is there. Every cloud is synthetic unless it needs `real_data`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from scipy.stats import multivariate_normal

import workbench as wb
from workbench.conditioning.microseismic import adaptive, doubts
from workbench.conditioning.microseismic.blobs import fit_blobs
from workbench.conditioning.microseismic.rounding import find_rounding
from workbench.geometry.orientation import angle_between

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
CASES = Path(__file__).with_name("clouds")
SEEDS = st.integers(0, 1000)


def gaussian(count, spreads, seed=0):
    return np.random.default_rng(seed).normal(size=(count, 3)) * spreads


def strike_slip(count, seed=0):
    """A vertical zone along y, 40 km long, 10 km deep and 2 km thick, with a shorter one across its end."""
    rng = np.random.default_rng(seed)
    main = np.column_stack([rng.normal(0, 500, count), rng.uniform(-20e3, 20e3, count)])
    cross = np.column_stack([rng.uniform(0, 15e3, count // 3), rng.normal(-15e3, 300, count // 3)])
    epicentres = np.vstack([main, cross, rng.uniform(-40e3, 40e3, (count // 10, 2))])
    return np.column_stack([epicentres, rng.uniform(-12e3, -2e3, len(epicentres))])


@pytest.mark.parametrize(
    ("name", "error", "words"),
    [
        ("round_blob", (10, 10, 50), "volume"),
        ("round_blob_depth_error", None, "volume"),
        ("depth_whole_km", 100, "volume"),
        ("uniform_crust", None, "level layer"),
        ("uniform_crust", 1000, "level layer"),
    ],
)
def test_clouds_with_no_plane_say_so(name, error, words):
    fit = wb.fit_fractures(wb.read_events(CASES / f"{name}.csv"), error)
    assert len(fit.confident) == 0
    assert (fit.network.attributes["doubt"] != "").all()
    assert "no planes" in fit.summary()["finding"]
    assert words in fit.summary()["finding"]


def test_rounded_depths_are_named_and_added_to_the_errors():
    with pytest.warns(wb.WorkbenchWarning, match="Depths are rounded to steps of 1000 m"):
        fit = wb.fit_fractures(wb.read_events(CASES / "depth_whole_km.csv"), 100)
    assert fit.parameters["typical_error"] == pytest.approx((100, 100, np.hypot(100, 1000 / np.sqrt(6))))


def test_a_thick_sheet_is_one_confident_plane():
    table = wb.fit_fractures(wb.read_events(CASES / "thick_sheet.csv"), 70).network.table()
    assert table["confident"].tolist() == [True]
    assert table["dip"][0] == pytest.approx(1, abs=1)


@settings(max_examples=12)
@given(seed=SEEDS, axis=st.integers(0, 2), length=st.sampled_from([100, 600]), step=st.sampled_from([1, 80]))
def test_balls_and_cigars_give_no_plane_whichever_way_the_errors_run(seed, axis, length, step):
    errors = np.roll((50, 10, 10), axis)
    xyz = Rotation.random(random_state=seed).apply(gaussian(300, (length, 100, 100), seed))
    xyz += gaussian(300, errors, seed + 1)
    xyz[:, 2] = np.round(xyz[:, 2] / step) * step
    assert len(wb.fit_fractures(xyz, errors).confident) == 0


def test_three_blobs_do_not_make_a_plane():
    centres = np.repeat([(0, 0, 0), (900, 0, 500), (0, 900, 300)], 150, axis=0)
    fit = wb.fit_fractures(centres + gaussian(450, 40), 10)
    assert len(fit.confident) == 0
    assert "separate clusters" in fit.summary()["finding"]


def test_a_level_sheet_is_found_through_large_depth_errors():
    table = wb.fit_fractures(gaussian(400, (250, 250, 100)), (10, 10, 100)).confident.table()
    assert len(table) == 1
    assert table["dip"][0] < 5


def test_fault_zones_are_reported_with_their_thickness():
    fit = wb.fit_fractures(strike_slip(1500), 50)
    assert angle_between(fit.confident.normals, np.eye(3)[:2]) == pytest.approx(0, abs=3)
    assert fit.confident.attributes["thickness"].tolist() == pytest.approx([2000, 1200], rel=0.15)
    assert fit.confident.attributes["stability"].tolist() == [1, 1]
    assert "m thick" in fit.summary()["finding"]


def test_fixed_depths_make_no_plane_and_their_events_join_the_steep_faults():
    xyz = strike_slip(900)
    xyz[::3, 2] = -5000
    with pytest.warns(wb.WorkbenchWarning, match="Depths of 430 events pile up at z = -5000 m"):
        fit = wb.fit_fractures(xyz, (100, 100, 500))
    assert fit.confident.table()["dip"].min() > 80
    assert np.mean(fit.labels[:900:3] == 0) > 0.85


@pytest.mark.parametrize("axis", range(3))
def test_a_catalogue_on_one_value_is_an_artefact(axis):
    fit = wb.fit_fractures(gaussian(200, np.roll((0, 500, 500), axis)), 20)
    assert set(fit.network.attributes["doubt"]) == {doubts.ARTEFACT}


@given(seed=SEEDS, axis=st.integers(0, 2), step=st.sampled_from([30.48, 100.0]), every=st.integers(1, 2))
def test_rounding_is_found_on_any_axis_and_in_part_of_a_catalogue(seed, axis, step, every):
    xyz = gaussian(800, 2 * step, seed) + 4e5
    xyz[::every, axis] = np.round(xyz[::every, axis] / step) * step + 17
    steps, fixed = find_rounding(xyz, pd.DataFrame())
    assert steps[::every, axis] == pytest.approx(step)
    assert np.count_nonzero(steps) <= 800 / every + 3
    assert not fixed.any()


def test_grids_are_found_when_turned_or_in_degrees():
    nodes = np.round(gaussian(600, 4))
    xyz = Rotation.from_euler("z", 20, degrees=True).apply(50 * nodes) + gaussian(600, (0, 0, 9), 1)
    assert find_rounding(xyz, pd.DataFrame()).steps.max(axis=0) == pytest.approx((50, 50, 0))
    degrees = pd.DataFrame({"longitude": 7 + nodes[:, 0] / 100, "latitude": 60 + nodes[:, 1] / 100})
    assert find_rounding(xyz, degrees).steps.max(axis=0) == pytest.approx((556, 1112, 0), rel=0.01)


def test_a_plane_that_other_seeds_miss_is_doubtful(monkeypatch):
    xyz = np.vstack([gaussian(200, (100, 100, 1)), gaussian(40, (1, 50, 50), 1) + 900])
    assert wb.fit_fractures(xyz, 1).network.attributes["stability"].tolist() == [1, 1]
    search, seen = adaptive._one_search, []

    def disagreeing(*arguments):
        """Each search turns the large plane its own way."""
        found = search(*arguments)
        large, small = sorted(found.fractures, key=lambda fracture: -len(fracture.events))
        large.sheet.frame = np.roll(large.sheet.frame, len(seen), axis=1)
        seen.append(found)
        return found._replace(fractures=[large, small])

    monkeypatch.setattr(adaptive, "_one_search", disagreeing)
    assert wb.fit_fractures(xyz, 1).network.attributes["doubt"].tolist() == [doubts.UNSTABLE, ""]


def test_the_blobs_likelihood_matches_scipy():
    xyz = np.vstack(
        [gaussian(300, (5, 1, 2)) @ Rotation.random(random_state=0).as_matrix(), gaussian(100, 1) + 30]
    )
    mixture = fit_blobs(xyz, xyz[[0, -1]], 1e-6, steps=5)
    density = sum(
        b["weight"] / 400 * multivariate_normal(b["mean"], b["covariance"]).pdf(xyz) for b in mixture.blobs
    )
    assert mixture.likelihood == pytest.approx(np.log(density).mean())
    assert mixture.blobs["covariance"][0] == pytest.approx(np.cov(xyz[:300].T, bias=True))


def test_the_calaveras_fault_is_one_steep_plane(real_data):
    table = wb.fit_fractures(
        wb.read_events(real_data / "events/hypodd_california/calaveras.reloc")
    ).confident.table()
    assert len(table) == 1
    assert table["dip"][0] > 80
    assert table["dip_direction"][0] == pytest.approx(56, abs=5)


def test_habanero_is_one_gently_dipping_plane_whatever_the_seed(real_data):
    events = wb.read_events(real_data / "events/habanero4_2012/habanero4_converted.csv")
    first, second = (wb.fit_fractures(events, seed=seed, repeats=0) for seed in (0, 1))
    assert angle_between(first.confident.normals[:, None], second.confident.normals).max() < 10
    row = wb.microseismic.compare_mechanisms(first).loc["confident"]
    assert row["angle"] < row["random_angle"] / 2
