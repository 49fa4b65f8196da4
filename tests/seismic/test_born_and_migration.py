from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import workbench as wb
from workbench import effective_media as em
from workbench import seismic
from workbench.seismic import Ormsby, Ricker, SampledWavelet, Scatterers, Survey

HOST, BACKGROUND = wb.Rock(4250, 2350, 2200), wb.Rock(4000, 2200, 2200)
ANGLES = (0, 20, 36)
# Top-interface coefficients of two equal sets along x and y, by total crack density.
CHECK_VALUES = {
    0: (0.0322, 0.0265, 0.0198),
    0.0226: (0.0267, 0.02, 0.0085),
    0.0677: (0.0182, 0.0103, -0.0082),
}
MIDPOINTS = np.arange(37) * 25.0


def slab(medium, half_width=2500):
    return Scatterers.from_layer(
        medium, BACKGROUND, bounds=np.array([-1, -1, 1, 1]) * half_width, depth=1000, thickness=10
    )


def crossed(density):
    return em.cracked_rock(HOST, density / 2, azimuth=[0, 90])


def thin_bed_misfit(medium, angle, coefficient, wavelet=Ricker(30), **options):  # noqa: B008
    half = 1000 * np.tan(np.radians(angle))
    survey = Survey([0], [0], 2 * half, options.pop("azimuth", 90))
    trace = seismic.ray_born(slab(medium), survey, wavelet=wavelet, **options).traces[0, 0]
    top, base = 2 * np.hypot([1000, 1010], half)
    time = trace["time"].values
    expected = coefficient * (wavelet(time - top / 4000) / top - wavelet(time - base / 4000) / base)
    early = time < top / 4000 + 0.1  # before the slab's edges are heard
    # A spherical wave's phase differs a little from a plane wave's, where amplitude changes fast with angle.
    assert np.corrcoef(trace.values[early], expected[early])[0, 1] > 0.99
    return abs(trace.values[early] @ expected[early] / (expected @ expected) - 1)


@pytest.mark.parametrize("density", CHECK_VALUES)
def test_a_wide_thin_layer_gives_the_thin_bed_reflection(density):
    linear = seismic.reflection_coefficient(crossed(density), BACKGROUND, angle=ANGLES)
    np.testing.assert_allclose(linear, CHECK_VALUES[density], atol=1e-4)
    for angle, coefficient in zip(ANGLES, CHECK_VALUES[density], strict=True):
        assert thin_bed_misfit(crossed(density), angle, coefficient) < 0.05


@pytest.mark.parametrize(
    "wavelet", [Ormsby(), SampledWavelet(np.gradient(Ricker(25)(np.arange(-30, 31) * 0.002)), 0.002)]
)
def test_other_wavelets_and_the_vertical_component(wavelet):
    assert thin_bed_misfit(HOST, 20, 0.0265 * np.cos(np.radians(20)), wavelet, component="vertical") < 0.05


def test_a_weak_contrast_follows_aki_and_richards():
    rock, theta = wb.Rock(4004, 2196, 2203), np.radians([0, 15, 40])
    shear = 4 * (2200 / 4000 * np.sin(theta)) ** 2
    expected = (1 - shear) * 3 / 2200 / 2 + 4 / 4000 / 2 / np.cos(theta) ** 2 + shear * 4 / 2200
    found = seismic.reflection_coefficient(rock, BACKGROUND, angle=[0, 15, 40], azimuth=33)
    np.testing.assert_allclose(found, expected, rtol=3e-3)
    assert thin_bed_misfit(rock, 40, expected[2], azimuth=33) < 0.05


def test_amplitude_against_azimuth_follows_ruger():
    medium = em.cracked_rock(BACKGROUND, 0.001, azimuth=30)
    p, gamma = em.thomsen(medium), em.thomsen(medium, axis="horizontal")["gamma"].item()
    azimuths, theta = np.arange(0, 180, 15), np.radians(25)
    across = np.cos(np.radians(azimuths - 120)) ** 2
    gradient = (p["delta"].item() + 8 * (2200 / 4000) ** 2 * gamma) * across
    curvature = p["epsilon"].item() * across**2 + p["delta"].item() * across * (1 - across)
    expected = (gradient + curvature * np.tan(theta) ** 2) * np.sin(theta) ** 2 / 2
    found = seismic.reflection_coefficient(medium, BACKGROUND, angle=25, azimuth=azimuths)
    np.testing.assert_allclose(found - found.sel(azimuth=30), expected, atol=0.02 * np.abs(expected).max())


@given(st.integers(0, 999))
def test_any_stiffness_scatters_as_the_tensor_sum_says(seed):
    rng = np.random.default_rng(seed)
    matrix, point = rng.normal(size=(6, 6)) * 3e8, np.array([*rng.uniform(-500, 500, 2), 800])
    scatterer = Scatterers.from_points([point], BACKGROUND, stiffness=matrix + matrix.T, density=40, volume=5)
    survey = Survey([70], [-20], rng.uniform(0, 2000), rng.uniform(0, 360))
    trace = seismic.ray_born(scatterer, survey).traces[0, 0]

    arm = (
        survey.offset
        / 2
        * np.array([np.sin(np.radians(survey.azimuth)), np.cos(np.radians(survey.azimuth)), 0])
    )
    middle = np.array([70, -20, 0]) - point * [1, 1, -1]
    p, q = arm - middle, middle + arm
    down, up = np.linalg.norm([p, q], axis=1)
    pairs = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])
    elastic = np.einsum("ijkl,i,j,k,l", (matrix + matrix.T)[pairs[:, :, None, None], pairs], p, p, q, q)
    strength = elastic / (4000 * down * up) ** 2 - 40 * p @ q / (down * up)
    lag = trace["time"].values - (down + up) / 4000
    curvature = (Ricker(30)(lag + 1e-5) - 2 * Ricker(30)(lag) + Ricker(30)(lag - 1e-5)) / 1e-10
    expected = 5 * strength * curvature / (4 * np.pi * 2200 * 4000**2 * down * up)
    np.testing.assert_allclose(trace, expected, atol=4e-3 * np.abs(expected).max())


def test_a_box_scatters_as_the_points_that_fill_it():
    box = Scatterers.from_layer(HOST, BACKGROUND, bounds=(0, 0, 44, 44), depth=1000, thickness=10)
    places = np.stack(np.meshgrid(*(np.arange(n) + 0.5 for n in (44, 44, 10))), -1).reshape(-1, 3)
    filled = Scatterers.from_points(places + np.array([0, 0, 1000]), BACKGROUND, stiffness=box.stiffness[0])
    survey = Survey([-900, 0], [600], 728)
    coarse, fine = (seismic.ray_born(model, survey).traces for model in (box, filled))
    assert np.abs(coarse - fine).max() < 0.005 * np.abs(fine).max()


@pytest.mark.parametrize(("offset", "azimuth"), [(0, 90), (728, 90), (1456, 90), (1456, 30), (3000, 160)])
def test_a_point_migrates_to_its_own_position(offset, azimuth):
    east, north = 500_000, 6_700_000
    point = Scatterers.from_points([(east + 300, north + 550, 1000)], BACKGROUND, density=100)
    image = seismic.migrate(
        seismic.ray_born(point, Survey(east + MIDPOINTS, north + MIDPOINTS, offset, azimuth))
    )
    peak = image.envelope.isel(image.envelope.argmax(...))
    assert (peak["x"], peak["y"], peak["depth"]) == (east + 300, north + 550, 1000)


def test_the_wrong_velocity_blurs_a_point():
    point = Scatterers.from_points([(450, 450, 1000)], BACKGROUND, density=100)
    section = seismic.ray_born(point, Survey(MIDPOINTS, MIDPOINTS))
    right, wrong = (np.abs(seismic.migrate(section, velocity=v).traces).max() for v in (4000, 5200))
    assert wrong < 0.7 * right


def test_migrated_amplitudes_are_reflection_coefficients():
    maps = seismic.amplitude_maps(slab(crossed(0.0677), 900), spacing=50, wavelet=Ricker(20))
    np.testing.assert_allclose(maps.sel(x=0, y=0), CHECK_VALUES[0.0677], rtol=0.05)


def test_a_margin_removes_the_ripples_from_a_layers_edge():
    def ripple(margin):
        maps = seismic.amplitude_maps(slab(HOST, 400), angle=0, spacing=50, margin=margin, wavelet=Ricker(20))
        assert maps.shape == (17, 17)
        return np.abs(maps[3:-3, 3:-3] / 0.0322 - 1).max()

    assert ripple(500) < 0.08 < ripple(0)


def test_a_3d_medium_keeps_its_orientation():
    disc = wb.Network.from_discs([(5, 15, -1005)], [(1, 0, 0)], [3], domain=(0, 0, -1020, 30, 20, -1000))
    medium = wb.effective_stiffness(disc, BACKGROUND, cell=10).transpose("z", "y", "x", ...)
    for depth, expected in ((None, 1005), (2000, 2005)):
        model = Scatterers.from_medium(medium, BACKGROUND, depth=depth)
        np.testing.assert_allclose(model.centres[model.stiffness[:, 0, 0].argmin()], (5, 15, expected))


def test_results_are_saved(tmp_path):
    image = seismic.migrate(
        seismic.ray_born(slab(HOST, 50), Survey(MIDPOINTS[:5], [0], 100), wavelet=Ormsby())
    )
    loaded = wb.load(wb.save(image, tmp_path / "image.nc"))
    assert loaded.traces.identical(image.traces) and loaded.wavelet == Ormsby()


def test_a_shallow_or_strong_scatterer_warns():
    for depth, density, message in ((100, 10, "two wavelengths"), (1000, 2000, "weak one")):
        with pytest.warns(wb.WorkbenchWarning, match=message):
            seismic.ray_born(
                Scatterers.from_points([(0, 0, depth)], BACKGROUND, density=density), Survey(0, 0)
            )


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (lambda s: seismic.ray_born(slab(HOST), s.survey, time_step=0.008), "too coarse for a wavelet"),
        (lambda s: seismic.amplitude_maps(slab(HOST), spacing=100), "too coarse for a wavelet"),
        (lambda s: seismic.migrate(replace(s, wavelet=Ricker(80))), "spacing under"),
        (lambda s: seismic.migrate(replace(s, survey=Survey([0, 10, 30], 0))), "evenly spaced"),
        (lambda s: seismic.migrate(s, depths=[10, 5]), "increasing"),
        (lambda s: seismic.amplitude_map(seismic.migrate(s), 3000), "Migrate to depths"),
        (lambda s: seismic.ray_born(slab(HOST), s.survey, wavelet=30), "must be a Ricker"),
        (lambda s: Scatterers.from_points([(0, 0, -5)], BACKGROUND), "below the survey"),
        (lambda s: Scatterers.from_points([(0, 0, 900)], BACKGROUND, density=-3000), "impossible rock"),
        (lambda s: Scatterers.from_medium(HOST, BACKGROUND, depth=10), "from_layer"),
        (lambda s: Survey.over(slab(HOST), angle=90), "under 90"),
        (lambda s: Ormsby((10, 5, 40, 60)), "rising"),
    ],
)
def test_bad_input_is_explained(run, message):
    section = seismic.ray_born(slab(HOST, 50), Survey(MIDPOINTS[:3], 0))
    with pytest.raises(wb.WorkbenchError, match=message):
        run(section)
