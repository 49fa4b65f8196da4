"""The default mode, against clouds whose fractures are known."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import workbench as wb
from workbench.conditioning import microseismic as ms
from workbench.geometry.orientation import angle_between
from workbench.geometry.sections import Wall, section
from workbench.papers.seifollahi import synthetic_cloud, synthetic_reservoir

UP = (0, 0, 1)


def disc_events(count, seed=0, error=1.0, semi_axes=(100, 50), centre=(0, 0, 0)):
    rng = np.random.default_rng(seed)
    radius, bearing = np.sqrt(rng.random(count)), rng.uniform(0, 2 * np.pi, count)
    flat = np.column_stack([radius * np.cos(bearing), radius * np.sin(bearing), np.zeros(count)])
    return flat * (*semi_axes, 0) + rng.normal(size=(count, 3)) * error + centre


@pytest.fixture(scope="module")
def cloud():
    return synthetic_cloud(0)


@pytest.fixture(scope="module")
def fit(cloud):
    return wb.fit_fractures(cloud.events, cloud.location_error)


@pytest.mark.parametrize(("outliers", "least"), [(0.0, 0.85), (0.1, 0.8)])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_synthetic_fractures_are_recovered(seed, outliers, least):
    cloud = synthetic_cloud(seed, outliers=outliers)
    fit = wb.fit_fractures(cloud.xyz, location_error=cloud.location_error, seed=seed, repeats=0)
    recovery = cloud.recovery(fit)
    assert recovery["rand_index"] > least
    assert recovery["found"] >= 0.9
    assert (fit.labels[cloud.labels < 0] >= 0).sum() <= 0.15 * (cloud.labels < 0).sum()


@pytest.mark.parametrize("factor", [0.3, 2.0])
def test_a_misjudged_location_error_does_little_harm(cloud, factor):
    assert (
        cloud.recovery(wb.fit_fractures(cloud.xyz, factor * cloud.location_error, repeats=0))["rand_index"]
        > 0.9
    )


def test_an_unknown_error_is_estimated_with_a_warning(cloud):
    with pytest.warns(wb.WorkbenchWarning, match="location_error="):
        fit = wb.fit_fractures(cloud.xyz, repeats=0)
    assert fit.parameters["typical_error"] == pytest.approx(cloud.location_error, rel=0.25)


@settings(max_examples=3)
@given(seed=st.integers(0, 1000), scale=st.sampled_from([1e-3, 37.0, 1e4]))
def test_shifting_turning_and_rescaling_keep_the_fit(cloud, fit, seed, scale):
    moved = Rotation.random(random_state=seed).apply(cloud.xyz) * scale + (476_000, 6_923_000, -4000)
    other = wb.fit_fractures(moved, cloud.location_error * scale, repeats=0)
    assert cloud.recovery(other)["rand_index"] == pytest.approx(cloud.recovery(fit)["rand_index"], abs=0.01)
    assert np.median(other.distances) / scale == pytest.approx(np.median(fit.distances), rel=0.03)


@pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
@pytest.mark.parametrize("error", [0.01, 0.1, 0.5, 1.5])
@pytest.mark.parametrize("shape", ["box", "ball"])
def test_noise_gives_no_confident_planes(shape, error):
    rng = np.random.default_rng(4)
    xyz = rng.uniform(0, (10, 10, 5), (1500, 3)) if shape == "box" else rng.normal(0, 2, (1500, 3))
    fit = wb.fit_fractures(xyz, error)
    assert len(fit.confident) == 0
    if error <= 0.1:
        assert len(fit.network) == 0
        assert (fit.labels == -1).all()


@pytest.mark.parametrize(("error", "count"), [(0.5, 2), (8.0, 1)])
def test_the_location_error_decides_whether_two_sheets_are_told_apart(error, count):
    xyz = np.vstack([disc_events(300, k, error, centre=(0, 0, 6 * k)) for k in range(2)])
    assert len(wb.fit_fractures(xyz, error).network) == count


def test_an_ellipse_is_measured_truly():
    turn = Rotation.from_euler("xz", (40, 70), degrees=True)
    fit = wb.fit_fractures(turn.apply(disc_events(1500, error=0.3)) + np.array([5, 6, -3000]), 0.3)
    row = fit.network.table().iloc[0]
    assert len(fit.network) == 1
    assert (row["major"], row["minor"], row["scatter"]) == pytest.approx((100, 50, 0.3), rel=0.05)
    assert fit.network.centres[0] == pytest.approx((5, 6, -3000), abs=2)
    assert angle_between(fit.network.normals[0], turn.apply(UP)) < 0.1


def test_uneven_events_on_one_plane_make_one_fracture():
    clumps = [disc_events(400, k, semi_axes=(12, 12), centre=(60 * k - 60, 0, 0)) for k in range(3)]
    assert len(wb.fit_fractures(np.vstack([disc_events(600, 9), *clumps]), 1.0).network) == 1


def test_unequal_errors_do_not_tilt_the_plane():
    turn, errors = Rotation.from_euler("x", 45, degrees=True), np.array([2.0, 2.0, 14.0])
    xyz = turn.apply(disc_events(3000, error=0)) + np.random.default_rng(1).normal(size=(3000, 3)) * errors
    plain = np.linalg.eigh(np.cov(xyz.T))[1][:, 0]
    assert angle_between(plain, turn.apply(UP)) > 5
    assert angle_between(wb.fit_fractures(xyz, errors).network.normals[0], turn.apply(UP)) < 1.5


def test_the_catalogues_own_errors_keep_poorly_located_events():
    errors = np.where(np.arange(600) % 5 == 0, 6.0, 0.5)
    events = pd.DataFrame(disc_events(600, error=errors[:, None]), columns=list("xyz"))
    fit = wb.fit_fractures(events.assign(x_error=errors, y_error=errors, z_error=errors))
    assert len(fit.network) == 1
    assert np.mean(fit.labels == 0) > 0.98


def test_the_orientation_error_matches_the_scatter_over_many_clouds():
    fits = [wb.fit_fractures(disc_events(40, seed, error=2.0), 2.0, repeats=0).network for seed in range(60)]
    actual = np.sqrt(np.mean([angle_between(network.normals[0], UP) ** 2 for network in fits]))
    stated = np.mean([network.attributes["orientation_error"][0] for network in fits])
    assert stated == pytest.approx(actual, rel=0.2)


def test_distances_are_to_the_events_own_fracture(cloud, fit):
    for k in (0, 10, 30):
        own = fit.labels == k
        assert fit.distances[own] == pytest.approx(
            ms.event_distances(fit.network.select([k]), cloud.xyz[own])
        )
    outliers = fit.labels < 0
    assert fit.distances[outliers] == pytest.approx(ms.event_distances(fit.network, cloud.xyz[outliers]))


def test_a_seed_repeats_and_the_input_is_kept(cloud, fit):
    events = cloud.events.copy()
    assert np.array_equal(wb.fit_fractures(events, cloud.location_error).network.points, fit.network.points)
    pd.testing.assert_frame_equal(events, cloud.events)


def test_a_fit_is_saved_whole_and_its_network_is_ordinary(fit, tmp_path):
    wb.save(fit, tmp_path / "fit.nc")
    again = wb.load(tmp_path / "fit.nc")
    assert np.array_equal(again.labels, fit.labels)
    pd.testing.assert_frame_equal(again.network.table(), fit.network.table())
    pd.testing.assert_frame_equal(again.activation(), fit.activation())
    assert again.network.clip().areas == pytest.approx(fit.network.areas, rel=0.01)


def test_sections_effective_media_and_export_take_a_fitted_network(tmp_path):
    network = wb.fit_fractures(disc_events(800, error=0.3), 0.3).network
    wall = Wall.between((-200, 0), (200, 0), -10, 10)
    assert section(network, wall).lengths == pytest.approx([200], rel=0.03)
    rock = wb.Rock(vp=5000, vs=2900, density=2600)
    host = network.with_domain((-500, -500, -500, 500, 500, 500))
    stiffness = wb.effective_stiffness(host, rock, cell=1000)["stiffness"].values.reshape(6, 6)
    assert stiffness[2, 2] < stiffness[0, 0]
    assert wb.io.export(network, tmp_path / "fit.dat", "dfnworks")[0].read_text().startswith("nPolygons: 1")


def test_a_section_of_a_fitted_network_carries_the_flow_of_the_cubic_law():
    centre = np.array([470_000, 6_900_000, -4000])
    network = wb.fit_fractures(disc_events(800, error=0.3, centre=centre), 0.3).network
    traces = section(network, Wall.between(centre[:2] - (60, 0), np.add(centre[:2], (60, 0)), -4010, -3990))
    flow = wb.solve_flow(traces, 1e-16, aperture=1e-4, viscosity=1e-3, pressure={"left": 1e5, "right": 0})
    assert flow.discharge == pytest.approx((1e-4**3 / 12 + 20 * 1e-16) / 1e-3 * 1e5 / 120, rel=1e-3)


def test_crowded_fractures_in_a_thin_zone_are_told_apart():
    cloud = synthetic_reservoir(3000)
    assert cloud.recovery(wb.fit_fractures(cloud.xyz, cloud.location_error, repeats=0))["found"] > 0.75


def test_flagged_rows_are_left_out_but_keep_their_place():
    events = pd.DataFrame(
        disc_events(100, centre=(0, 0, -2000)), columns=list("xyz"), index=np.arange(100) * 3
    )
    events.iloc[:30], events.iloc[0] = 0.0, np.nan
    with pytest.warns(wb.WorkbenchWarning, match="30 events flagged"):
        fit = wb.fit_fractures(events.assign(placeholder=np.arange(100) < 30), 1.0)
    assert (fit.labels[:30] == -1).all()
    assert np.mean(fit.labels[30:] == 0) > 0.95
    assert fit.distances[1] == pytest.approx(2000, rel=0.01)


@pytest.mark.parametrize("mode", ["adaptive", "paper"])
class TestDegenerateClouds:
    def fit(self, xyz, mode):
        settings = ms.PaperSettings(iterations=200) if mode == "paper" else None
        return wb.fit_fractures(xyz, 0.1, mode=mode, settings=settings)

    @pytest.mark.filterwarnings("ignore:Depths of 200 events pile up")
    def test_coplanar_events_give_their_plane(self, mode):
        fit = self.fit(disc_events(200, error=0), mode)
        assert angle_between(fit.network.normals[0], UP) < 1
        assert np.isfinite(fit.history.to_numpy(float)).all()

    def test_copies_of_an_event_share_its_label(self, mode):
        fit = self.fit(np.repeat(disc_events(60, error=0.1), 4, axis=0), mode)
        assert (fit.labels.reshape(-1, 4) == fit.labels[::4, None]).all()
        assert np.median(fit.distances) < 1

    def test_three_places_prove_nothing_however_often_they_repeat(self, mode):
        assert len(self.fit(np.tile(10 * np.eye(3), (20, 1)), mode).confident) == 0

    @pytest.mark.parametrize(
        ("xyz", "message"),
        [
            (np.empty((0, 3)), "three events"),
            ([(0, 0, 0), (1, 1, 1)], "three events"),
            (np.ones((50, 3)), "three events"),
            (np.arange(50)[:, None] * (0.1, 0.2, 0.3) + (5e5, 7e6, 0), "collinear"),
            ([(0, 0, 0), (1, 0, 0), (0, np.nan, 1)], "row 2"),
            (np.ones((9, 2)), "shape"),
            (pd.DataFrame({"x": [1], "y": [1], "depth": [1]}), "lacks"),
        ],
    )
    def test_clouds_with_no_plane_are_refused(self, mode, xyz, message):
        with pytest.raises(wb.WorkbenchError, match=message):
            self.fit(xyz, mode)


def test_a_blurred_line_is_not_a_confident_plane():
    assert len(wb.fit_fractures(disc_events(300, semi_axes=(100, 0)), 1.0).confident) == 0


@pytest.mark.parametrize(
    "options",
    [{"location_error": 0}, {"location_error": [1, 2]}, {"mode": "best"}, {"settings": ms.PaperSettings()}],
)
def test_bad_arguments_are_named(options):
    with pytest.raises(wb.WorkbenchError, match=next(iter(options))):
        wb.fit_fractures(disc_events(20), **({"location_error": 1} | options))


def test_anzere_planes_agree_with_its_focal_mechanisms(real_data):
    folder = real_data / "events" / "swiss_hypodd"
    fit = wb.fit_fractures(wb.read_events(folder / "hypoDD_Anzere.txt"))
    mechanisms = wb.read_events(folder / "FocalMechanisms_Anzere.txt", unit="km", vertical="down")
    row = ms.compare_mechanisms(fit, mechanisms).loc["confident"]
    assert row["mechanisms"] >= 10
    assert row["angle"] < row["random_angle"]
    assert row["chance"] < 0.05
