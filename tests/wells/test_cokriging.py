"""Cokriging against dense Gaussian conditioning with the analytic covariance."""

import numpy as np
import pytest

from workbench.conditioning.wells import JointModel, VonKarman
from workbench.conditioning.wells.kriging import Cokriging
from workbench.conditioning.wells.simulation import FieldSampler

SHAPE, SPACING = (5, 3, 6), np.array([4.0, 5.0, 1.0])
CELLS = np.indices((2, *SHAPE)).reshape(4, -1).T
# A vertical well with a gap in its second curve, and a deviated one with no second curve at all.
SITES = np.array(
    [(0, 0, 1, k) for k in range(6)]
    + [(1, 0, 1, k) for k in (0, 1, 5)]
    + [(0, 2 + k // 2, k // 3, k) for k in range(6)]
)
ROWS = np.ravel_multi_index(SITES.T, (2, *SHAPE))


@pytest.fixture(params=[(9, 13.5, 1.5), (12, 12, 1.4)], ids=["one anisotropy", "two"])
def case(request):
    model = JointModel(
        {"a": VonKarman((12, 18, 2), 0.25), "b": VonKarman(request.param, 0.6, nugget=0.1)}, 0.7
    )
    points = CELLS[: len(CELLS) // 2, 1:] * SPACING
    prior = np.block([[model.covariance(a, b, points[:, None] - points) for b in "ab"] for a in "ab"])
    gain = np.linalg.solve(prior[np.ix_(ROWS, ROWS)], prior[ROWS]).T
    data = np.random.default_rng(0).standard_normal(len(SITES))
    sampler = FieldSampler(model, SHAPE, SPACING)
    return sampler, Cokriging(sampler.mixture, SITES), data, gain, prior - gain @ prior[ROWS]


def test_conditioning_is_the_dense_linear_update(case):
    sampler, kriging, data, gain, _ = case
    fields = sampler.draw(np.random.default_rng(1))
    expected = fields.ravel() + gain @ (data - fields.ravel()[ROWS])
    kriging.condition(fields, data)
    assert np.abs(fields.ravel() - expected).max() < 2e-4
    assert (fields.ravel()[ROWS] == data).all()


def test_predicted_mean_and_variance(case):
    _, kriging, data, gain, covariance = case
    mean, variance = kriging.predict(CELLS, data)
    assert mean == pytest.approx(gain @ data, abs=2e-4)
    assert variance == pytest.approx(np.diag(covariance), abs=1e-4)


def test_conditional_draws_have_the_dense_mean_and_covariance(case):
    sampler, kriging, data, gain, covariance = case
    rng, count = np.random.default_rng(2), 150
    draws = np.array([sampler.draw(rng) for _ in range(count)])
    for fields in draws:
        kriging.condition(fields, data)
    free = np.setdiff1d(np.arange(len(CELLS)), ROWS)
    residuals = (draws.reshape(count, -1) - gain @ data)[:, free]
    white = np.linalg.solve(np.linalg.cholesky(covariance[np.ix_(free, free)]), residuals.T)
    assert white.var() == pytest.approx(1, abs=0.03)
    assert np.abs(white.mean(axis=1)).max() < 4.2 / np.sqrt(count)
    assert np.std(np.corrcoef(white)[np.triu_indices(len(free), 1)]) == pytest.approx(count**-0.5, rel=0.03)


@pytest.mark.parametrize("hurst", [1, 3])
def test_smooth_and_perfectly_correlated_data_are_still_solved(hurst):
    model = JointModel(dict.fromkeys("ab", VonKarman(500, hurst)), 1)
    sampler = FieldSampler(model, (1000,), np.array([0.3]))
    truth = sampler.draw(np.random.default_rng(0))
    sites = np.array([(a, i, 0, 0) for a in (0, 1) for i in range(0, 1000, 9)])
    fields = np.zeros_like(truth)
    Cokriging(sampler.mixture, sites).condition(fields, truth[tuple(sites.T)])
    assert np.abs(fields - truth).max() < 0.02
