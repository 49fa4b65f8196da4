import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import workbench as wb
from workbench import effective_media as em

HOST, BACKGROUND = wb.Rock(4250, 2350, 2200), wb.Rock(4000, 2200, 2200)
MU, M = 2200 * 2350.0**2, 2200 * 4250.0**2
LAME = M - 2 * MU
PAIRS = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])


def tensor(matrix):
    return np.asarray(matrix)[PAIRS[:, :, None, None], PAIRS]


@pytest.mark.parametrize(
    ("density", "contrasts"),
    [(1e-9, (4.54, 4.54, 1.50)), (0.0226, (1.56, 3.76, 1.20)), (0.0677, (-3.15, 2.57, 0.65))],
)
def test_two_orthogonal_sets_give_the_check_values(density, contrasts):
    cross = wb.Network.from_segments([[(0, 5), (10, 5)], [(5, 0), (5, 10)]], domain=(0, 0, 10, 10))
    medium = wb.effective_stiffness(
        cross, host=HOST, cell=10, thickness=10, crack_radius=density * np.pi / 0.2
    )
    found = (medium["stiffness"].values[0, 0] - BACKGROUND.stiffness).diagonal()[[0, 2, 4]] / 1e9
    np.testing.assert_allclose(found, contrasts, atol=0.008)


def test_one_set_is_the_linear_slip_medium():
    e, nu, young = 0.08, LAME / (2 * (LAME + MU)), MU * (3 * LAME + 2 * MU) / (LAME + MU)
    z_n = 16 * (1 - nu**2) * e / (3 * young)
    z_t = z_n / (1 - nu / 2)
    d_n, d_t = z_n * M / (1 + z_n * M), z_t * MU / (1 + z_t * MU)
    column = np.array([M, LAME, LAME, 0, 0, 0])
    expected = HOST.stiffness - d_n * np.outer(column, column) / M - np.diag([0, 0, 0, 0, 1, 1]) * MU * d_t
    np.testing.assert_allclose(em.cracked_rock(HOST, e, azimuth=0)["stiffness"], expected, atol=1)


def test_a_sealed_fluid_obeys_anisotropic_gassmann():
    e, fluid = 0.05, em.Fluid(2.25e9, aspect_ratio=0.02)
    dry = em.cracked_rock(HOST, e, azimuth=20, dip=60)["stiffness"].values
    porosity, bulk = 4 / 3 * np.pi * 0.02 * e, LAME + 2 * MU / 3
    biot = np.array([1, 1, 1, 0, 0, 0]) - dry[:3].sum(axis=0) / (3 * bulk)
    modulus = bulk / (1 - dry[:3, :3].sum() / (9 * bulk) - porosity * (1 - bulk / 2.25e9))
    wet = em.cracked_rock(HOST, e, azimuth=20, dip=60, fluid=fluid)["stiffness"]
    np.testing.assert_allclose(wet, dry + modulus * np.outer(biot, biot), atol=10)


@given(st.integers(0, 999), st.sampled_from(["dry", "gas", "water"]), st.floats(0.01, 1000))
def test_stiffness_turns_with_the_network_and_stays_positive_definite(seed, fluid, radius):
    rng = np.random.default_rng(seed)
    turn, normals = Rotation.random(random_state=seed).as_matrix(), rng.normal(size=(5, 3))

    def stiffness(vectors):
        network = wb.Network.from_squares(np.zeros((5, 3)), vectors, 2.0, domain=(-2, -2, -2, 2, 2, 2))
        with warnings.catch_warnings(action="ignore", category=wb.WorkbenchWarning):
            medium = wb.effective_stiffness(network, HOST, cell=4, crack_radius=radius, fluid=fluid)
        return medium["stiffness"].values[0, 0, 0]

    before, after = stiffness(normals), stiffness(normals @ turn.T)
    turned = np.einsum("ai,bj,ck,dl,ijkl->abcd", turn, turn, turn, turn, tensor(before), optimize=True)
    np.testing.assert_allclose(tensor(after), turned, atol=1e-9 * M)
    assert np.linalg.eigvalsh(before).min() > 0
    assert np.linalg.eigvalsh(HOST.stiffness - before).min() > -1e-9 * M


@pytest.mark.parametrize("azimuth", [10, 45, 120])
def test_the_fast_shear_wave_follows_the_traces(azimuth):
    arm = 4 * np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
    network = wb.Network.from_segments([[-arm, arm]], domain=(-5, -5, 15, 5))
    medium = wb.effective_stiffness(network, HOST, cell=10, crack_radius=1)
    np.testing.assert_allclose(em.fast_azimuth(medium)[:, 0], [azimuth, np.nan])
    uniform = em.cracked_rock(HOST, 0.08 / np.pi, azimuth=azimuth)
    np.testing.assert_allclose(medium["stiffness"][0, 0], uniform["stiffness"], atol=1)


def test_velocities_follow_thomsens_exact_formulae():
    medium = em.cracked_rock(HOST, 0.1, azimuth=30, fluid="gas")
    p = {name: float(value) for name, value in em.thomsen(medium, axis="horizontal").items()}
    angles = np.arange(0, 91, 15.0)
    waves = em.phase_velocities(medium, azimuth=120, inclination=90 - angles)
    sin2, f = np.sin(np.radians(angles)) ** 2, 1 - (p["vs0"] / p["vp0"]) ** 2
    root = np.sqrt(
        (1 + 2 * p["epsilon"] * sin2 / f) ** 2 - 8 * (p["epsilon"] - p["delta"]) * sin2 * (1 - sin2) / f
    )
    vp, vsv = (p["vp0"] * np.sqrt(1 + p["epsilon"] * sin2 - f / 2 + sign * f / 2 * root) for sign in (1, -1))
    vsh = p["vs0"] * np.sqrt(1 + 2 * p["gamma"] * sin2)
    np.testing.assert_allclose(waves["vp"], vp)
    np.testing.assert_allclose([waves["vs_slow"], waves["vs_fast"]], np.sort([vsv, vsh], axis=0))
    assert waves["splitting"][-1] == pytest.approx(1 - 1 / np.sqrt(1 + 2 * p["gamma"]))


@pytest.mark.parametrize("densities", [(0.06, 0.02), (0.04, 0.04)])
@pytest.mark.parametrize("fluid", ["dry", "water"])
def test_tsvankin_finds_the_symmetry_axes(densities, fluid):
    aligned = em.tsvankin(em.cracked_rock(HOST, densities, azimuth=[0, 90], fluid=fluid), azimuth=90)
    oblique = em.cracked_rock(HOST, densities, azimuth=[25, 115], fluid=fluid)
    found = em.tsvankin(oblique)
    assert found["azimuth"] % 90 == pytest.approx(25)
    np.testing.assert_allclose(*(p.drop_vars("azimuth").to_array() for p in (found, aligned)), atol=1e-9)
    assert em.tsvankin(oblique, azimuth=90)["misfit"] > 1e-4


def test_tsvankin_parameters_describe_the_velocities():
    medium = em.cracked_rock(HOST, [0.08, 0.03], azimuth=[0, 90], fluid="gas")
    p = em.tsvankin(medium)

    def excess(azimuth, inclination, reference):
        return (
            em.phase_velocities(medium, azimuth=azimuth, inclination=inclination)["vp"] / reference
        ) ** 2 - 1

    small = 2 * np.radians(0.1) ** 2
    for plane, azimuth in (("1", 0), ("2", 90)):
        assert excess(azimuth, 90, p["vp0"]) / 2 == pytest.approx(float(p["epsilon" + plane]))
        assert excess(azimuth, 0.1, p["vp0"]) / small == pytest.approx(float(p["delta" + plane]), rel=1e-3)
    along = p["vp0"] * np.sqrt(1 + 2 * p["epsilon2"])
    assert excess(90.1, 90, along) / small == pytest.approx(float(p["delta3"]), rel=1e-3)


def test_an_empty_network_leaves_the_host_and_the_medium_is_saved(tmp_path):
    empty = wb.Network.from_segments([], domain=(0, 0, 10, 10))
    medium = wb.effective_stiffness(empty, HOST, cell=4, thickness=2, crack_radius=1)
    np.testing.assert_allclose(medium["stiffness"], np.broadcast_to(HOST.stiffness, (3, 3, 6, 6)), atol=1e-3)
    assert wb.load(wb.save(medium, tmp_path / "medium.nc")).identical(medium)


def test_dense_cracks_warn():
    network = wb.Network.from_segments([[(0, 5), (10, 5)]], domain=(0, 0, 20, 10))
    with pytest.warns(wb.WorkbenchWarning, match="in 1 of 2 cells"):
        wb.effective_stiffness(network, HOST, cell=10, crack_radius=5)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: wb.Rock(2000, 1900, 2200), "bulk modulus"),
        (lambda: wb.Rock(4.25, 2.35, 2.2), "SI units"),
        (lambda: wb.Rock(4250, 0, 2200), "vs must be above zero"),
        (lambda: em.Fluid(2.25), "in Pa"),
        (lambda: em.cracked_rock(HOST, 0.1, fluid="honey"), "fluid must be one of"),
        (lambda: em.cracked_rock(HOST, 0.1, fluid=em.Fluid(1e11)), "softer than the host"),
        (lambda: em.cracked_rock(HOST, -0.1), "zero or more"),
        (lambda: em.cracked_rock((4250, 2350, 2200), 0.1), "must be a Rock"),
        (lambda: em.elastic_medium(-HOST.stiffness, 2200), "positive definite"),
        (lambda: em.elastic_medium(np.triu(HOST.stiffness), 2200), "symmetric"),
        (lambda: em.thomsen(HOST.stiffness), "elastic_medium"),
    ],
)
def test_impossible_rock_is_refused(build, message):
    with pytest.raises(wb.WorkbenchError, match=message):
        build()
