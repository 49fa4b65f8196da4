"""Random fields against their analytic covariance."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate

import workbench as wb
from workbench.conditioning.wells import JointModel, VonKarman, random_field, simulation
from workbench.conditioning.wells.kriging import covariance_between
from workbench.conditioning.wells.mixture import mixture_on_grid
from workbench.conditioning.wells.simulation import FieldSampler

models = st.builds(
    VonKarman,
    st.tuples(st.floats(0.05, 3000), st.floats(0.05, 300)),
    st.floats(0.02, 2.5),
    nugget=st.sampled_from([0, 0, 0.3, 1]),
    std=st.sampled_from([1, 300]),
)


class Impulses:
    """A generator of zeros, but for its nth number. A draw is then a column of the linear map."""

    def __init__(self, n):
        self.n, self.count = n, 0

    def standard_normal(self, size, dtype):
        numbers = (np.arange(np.prod(size)) + self.count == self.n).astype(dtype)
        self.count += numbers.size
        return numbers.reshape(size)


def dense_covariance(model, shape, spacing):
    points = np.indices(shape).reshape(len(shape), -1).T * spacing
    lags = (points[:, None] - points).squeeze()
    return np.block([[model.covariance(a, b, lags) for b in model.names] for a in model.names])


def test_closed_forms_of_the_correlation():
    r = np.array([0, 1e-300, 0.3, 2, 1e9])
    assert VonKarman(1, 0.5).correlation(r) == pytest.approx(np.exp(-r))
    assert VonKarman(1, 1.5).correlation(r) == pytest.approx((1 + r) * np.exp(-r))
    assert VonKarman(1, 0.5, nugget=0.25, std=2).covariance([0, 1]) == pytest.approx([4, 3 / np.e])


@pytest.mark.parametrize("hurst", [0.25, 1])
def test_correlation_is_the_matern_of_gstools(hurst):
    gstools = pytest.importorskip("gstools")
    peer = gstools.Matern(dim=1, nu=hurst, len_scale=7 * hurst**0.5)
    lags = np.linspace(0, 30, 20)
    assert VonKarman(7, hurst).correlation(lags) == pytest.approx(peer.correlation(lags))


def test_spectrum_transforms_to_the_covariance():
    line = VonKarman(3, 0.4, std=2)
    transform = integrate.quad(line.spectrum, 0, np.inf, weight="cos", wvar=2)[0] / np.pi
    assert transform == pytest.approx(line.covariance(2), rel=1e-6)
    cube = VonKarman((3, 3, 3), 0.8, nugget=0.2)
    shells = integrate.quad(lambda k: k**2 * cube.spectrum([k, 0, 0]), 0, np.inf)[0]
    assert shells / (2 * np.pi**2) == pytest.approx(0.8, rel=1e-6)


@pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(models, min_size=1, max_size=3), st.floats(-1, 1))
def test_any_joint_model_is_valid_and_equals_its_bands(variables, correlation):
    model = JointModel(dict(enumerate(variables)), correlation)
    shape, spacing = (5, 4), np.array([3.0, 0.7])
    std = np.repeat([one.std for one in variables], 20)
    dense = dense_covariance(model, shape, spacing) / np.outer(std, std)
    sites = np.indices((len(variables), *shape, 1)).reshape(4, -1).T
    bands = covariance_between(mixture_on_grid(model, spacing), sites, sites) / np.outer(std, std)
    assert np.linalg.eigvalsh(dense)[0] > -1e-9
    assert np.abs(bands - dense).max() < 1e-4


@pytest.mark.parametrize(
    ("other", "correlation"), [((0.5, 1, 0.1), 0.1), ((5000, 5000, 1), 0), ((0.2, 0.2, 300), 0)]
)
def test_very_unlike_variables_keep_their_own_roughness(other, correlation):
    model = JointModel({"a": VonKarman((50, 100, 10), 0.3), "b": VonKarman(other, 0.5, std=300)}, correlation)
    fields = random_field(model, (40, 40, 40))
    for name, one in model.variables.items():
        axis = int(np.argmin(one.scales))
        expected = one.std**2 - one.covariance(np.eye(3)[axis])
        tolerance = 0.6 if one.scales[0] == 5000 else 0.1  # flat layers give only 39 differences
        assert np.mean(np.diff(fields[name], axis=axis) ** 2) / 2 == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize(
    ("variables", "correlation", "shape", "fft_cost"),
    [
        ([VonKarman(3, 0.1)], 0, (21,), 350),
        ([VonKarman(400, 1), VonKarman(300, 0.8, nugget=0.1)], -0.7, (8,), 1e5),
        ([VonKarman((2, 0.2), 0.25, nugget=0.2)] * 2, 1, (4, 3), 1e5),
        ([VonKarman((0.5, 0.4), 0.5), VonKarman((0.3, 0.4), 0.3, std=2)], 0.8, (3, 2), 350),
        ([VonKarman((0.9, 0.1), 0.5), VonKarman((0.1, 0.7), 0.3)], 0, (3, 2), 350),
        ([VonKarman((0.4, 0.2, 0.6), 0.3)], 0, (3, 2, 4), 350),
    ],
)
def test_exact_covariance_of_the_draws(variables, correlation, shape, fft_cost, monkeypatch):
    """Every pair of cells, so also those on opposite edges; a dear FFT sends bands to the bumps."""
    monkeypatch.setattr(simulation, "_FFT_CELL_COST", fft_cost)
    model = JointModel(dict(enumerate(variables)), correlation)
    sampler = FieldSampler(model, shape, np.ones(len(shape)))
    sampler.draw(counter := Impulses(-1))
    columns = np.array([sampler.draw(Impulses(n)).ravel() for n in range(counter.count)])
    assert np.abs(columns.T @ columns - dense_covariance(model, shape, 1)).max() < 3e-4


@pytest.mark.parametrize("lengths", [(0.01, 0.01), (0.02, 0.05), (0.4, 0.9), (3, 5), (1e4, 3e4)])
def test_bumps_on_shared_noise_have_the_gaussian_cross_covariance(lengths):
    one, other = (
        bumps.spread(np.eye(len(bumps.centres)), 0) for bumps in simulation.noise_bumps(15, np.array(lengths))
    )
    square = np.mean(np.square(lengths))
    expected = np.sqrt(np.prod(lengths) / square) * np.exp(
        -(np.subtract.outer(*[np.arange(15)] * 2) ** 2) / square
    )
    assert np.abs(one @ other.T - expected).max() < 1e-4


@pytest.mark.parametrize("hurst", [0.1, 0.25, 0.5, 1])
def test_ensemble_statistics_in_3d(hurst):
    first, second = VonKarman((4, 6, 2), hurst), VonKarman((3, 6, 1.5), 0.8 * hurst)
    model = JointModel({"a": first, "b": second}, 0.8)
    fields = [random_field(model, (64, 60, 56), 2.0, seed=seed) for seed in range(4)]
    a, b = (np.array([field[name] for field in fields]) for name in "ab")
    assert [np.mean(a**2), np.mean(b**2)] == pytest.approx([1, 1], abs=0.03)
    for axis in (1, 2, 3):
        for lag in (0, 1, 3, 10):
            ahead, behind = np.arange(lag, a.shape[axis]), np.arange(a.shape[axis] - lag)
            for name, values in (("a", a), ("b", b)):
                found = np.mean(a.take(ahead, axis) * values.take(behind, axis))
                assert found == pytest.approx(
                    model.covariance("a", name, 2 * lag * np.eye(3)[axis - 1]), abs=0.03
                )


def test_scales_far_beyond_the_grid_neither_wrap_nor_lose_variance():
    model = VonKarman((300, 4), 0.5)
    sampler = FieldSampler(JointModel({"a": model}), (150, 200), np.ones(2))
    assert len(sampler.coarse.weights) > 0
    fields = np.array([sampler.draw(np.random.default_rng(seed))[0, :, :, 0] for seed in range(80)])
    assert np.mean(fields**2) == pytest.approx(1, abs=0.08)
    assert np.mean((fields[:, 0] - fields[:, -1]) ** 2) / 2 == pytest.approx(1 - np.exp(-149 / 300), rel=0.08)
    assert np.mean(np.diff(fields, axis=1) ** 2) / 2 == pytest.approx(1 - np.exp(-1 / 300), rel=0.01)


def test_an_impossible_correlation_is_repaired_and_reported():
    with pytest.warns(wb.WorkbenchWarning, match="from 0.990 to"):
        model = JointModel({"a": VonKarman(1, 1), "b": VonKarman(30, 0.1)}, 0.99)
    assert model.repair == pytest.approx(0.99 - model.correlation[0, 1])
    assert model.coherence[0, 1] == pytest.approx(1)


def test_axes_seed_and_files(tmp_path):
    model = VonKarman((5, 9, 2), 0.3)
    field = random_field(model, (6, 1, 4), (1, 2, 3), seed=4, origin=(5e5, 7e6, -9))
    assert field.dims == ("x", "y", "z") and list(field.z) == [-9, -6, -3, 0]
    assert (field.values == random_field(model, (6, 1, 4), (1, 2, 3), seed=4).values).all()
    assert (field.values != random_field(model, (6, 1, 4), (1, 2, 3), seed=5).values).all()
    joint = JointModel({"a": model, "b": model}, 0.5)
    saved = wb.load(wb.save([field, joint], tmp_path / "field.nc"))
    assert saved[0].equals(field) and saved[1].variables == joint.variables
    assert len(joint.plot().axes) == 3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: VonKarman((1, -2), 0.5), "scales"),
        (lambda: VonKarman(1, 0), "hurst"),
        (lambda: VonKarman(1, 0.5, nugget=2), "nugget"),
        (lambda: JointModel({"a": VonKarman(1, 0.5)}, 1.2), "between -1 and 1"),
        (lambda: JointModel({"a": VonKarman(1, 0.5), "b": VonKarman((1, 2), 0.5)}), "same number"),
        (lambda: random_field(VonKarman((1, 2), 0.5), (4, 4, 4)), "3 axes and the model has 2"),
        (lambda: random_field(VonKarman(1, 0.5), (4, 0)), "shape"),
        (lambda: random_field(VonKarman(1, 0.5), 4, spacing=0), "cell must be above zero"),
        (lambda: random_field(VonKarman(1, 0.5), 4, seed=-1), "seed"),
        (lambda: random_field(VonKarman(1, 0.5), 4, dtype=int), "dtype"),
        (lambda: random_field(VonKarman(1, 0.5), (10**5,) * 3), "GB of memory"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(wb.WorkbenchError, match=message):
        call()
