"""Trends, normal scores, correlations and their fits."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import workbench as wb
from workbench.conditioning.wells import VonKarman, fit_logs, leave_one_well_out, random_field, synthetic_logs
from workbench.conditioning.wells.logs import gather
from workbench.conditioning.wells.series import correlations
from workbench.conditioning.wells.transforms import NormalScores


@pytest.fixture(scope="module")
def long_fit():
    logs = synthetic_logs(scale=4, hurst=0.35, correlation=0.7, top=0, bottom=6000, seed=3)
    return fit_logs(logs, max_lag=12, resamples=0)


def test_fit_recovers_the_model_behind_bimodal_logs(long_fit):
    rows = long_fit.table.loc[["vp", "vs", "vp–vs"]]
    assert rows.scale.to_numpy() == pytest.approx(4, rel=0.15)
    assert rows.hurst.to_numpy() == pytest.approx(0.35, abs=0.07)
    assert rows.correlation.to_numpy() == pytest.approx([1, 1, 0.7], abs=0.03)
    assert long_fit.table.nugget["density"] == pytest.approx(0.2, abs=0.05)
    assert np.diff(long_fit.transforms["vs"].trend)[0] / 6000 == pytest.approx(0.5, abs=0.02)


def test_fast_beds_at_the_bottom_do_not_tilt_the_trend():
    depth, rng = np.arange(1000.0), np.random.default_rng(0)
    fast = (depth > 600) & (rng.random(1000) < 0.5)
    logs = pd.DataFrame({"depth": depth, "vp": 2300 + 0.3 * depth + 800 * fast + rng.normal(0, 80, 1000)})
    assert np.polyfit(depth, logs.vp, 1)[0] > 0.8
    assert np.diff(NormalScores.fit(gather(logs), "vp", "linear").trend)[0] == pytest.approx(300, abs=40)


def test_scores_are_gaussian_and_transform_back(long_fit):
    scores, logs = long_fit.scores(), long_fit.logs
    assert stats.kstest(scores.vp, "norm").statistic < 1e-3
    assert long_fit.transforms["vp"].to_values(scores.vp, logs.depth) == pytest.approx(logs.vp.to_numpy())
    anywhere, transform = np.linspace(-6, 6, 999), long_fit.transforms["vp"]
    assert transform.to_values_in_bulk(anywhere, 7.0) == pytest.approx(
        transform.to_values(anywhere, 7.0), abs=1
    )


def test_spectrum_is_that_of_the_model(long_fit):
    rows = long_fit.spectra().query("curve == 'vp' and 0.1 < wavenumber < 2")
    assert rows.power.to_numpy() == pytest.approx(VonKarman(4, 0.35).spectrum(rows.wavenumber), rel=0.3)


def test_correlations_with_gaps_equal_a_loop_over_pairs():
    rng = np.random.default_rng(0)
    wells = [np.where(rng.random((2, n)) < 0.3, np.nan, rng.normal(size=(2, n))) for n in (40, 5)]
    mean = np.nanmean(np.hstack(wells), axis=1)
    pairs = [
        (w[0, i], w[1, j]) for w in wells for i, j in np.ndindex(w.shape[1], w.shape[1]) if abs(i - j) == 6
    ]
    a, b = (np.array([pair for pair in pairs if np.isfinite(pair).all()]) - mean).T
    assert correlations(wells, 7)[0, 1, 6] == pytest.approx(a @ b / np.sqrt((a @ a) * (b @ b)))


def test_standard_errors_match_the_scatter_of_independent_logs():
    def fit(seed, resamples):
        field = random_field(VonKarman(2, 0.4), 2000, 0.25, seed=seed)
        logs = pd.DataFrame({"depth": field.x, "vp": 3000 * np.exp(0.1 * field)})
        return fit_logs(logs, max_lag=10, resamples=resamples, seed=seed).table.loc["vp"]

    scatter = np.std([fit(seed, 0).scale for seed in range(20)])
    assert np.median([fit(seed, 15).scale_error for seed in range(3)]) == pytest.approx(scatter, rel=0.45)


def test_interleaved_curves_keep_their_correlation():
    logs = synthetic_logs(hurst=1, step=0.1).drop(columns="density")
    together = fit_logs(logs, resamples=0).model.correlation[0, 1]
    logs.loc[::2, "vp"], logs.loc[1::2, "vs"] = np.nan, np.nan
    assert fit_logs(logs, resamples=0).model.correlation[0, 1] == pytest.approx(together, abs=0.02)


def test_intervals_cover_at_their_level_and_near_wells_help():
    positions = [(0, 0), (10, 0), (20, 10)]
    logs = synthetic_logs(positions=positions, scale=3, top=0, bottom=500, step=0.25, seed=1)
    result = leave_one_well_out(logs, horizontal_scales=(50, 100), spacing=3)
    assert result.coverage((0.5, 0.9)).to_numpy() == pytest.approx(np.tile([0.5, 0.9], (3, 1)), abs=0.07)
    assert result.errors().conditional["vp"] < 0.8 * result.errors().unconditional["vp"]
    overconfident = leave_one_well_out(logs, horizontal_scales=1e5, spacing=3)
    assert overconfident.coverage()[0.9]["vp"] < 0.6
    assert len(result.plot().axes) == 4


def test_a_fit_is_saved_and_drawn(tmp_path):
    fit = fit_logs(synthetic_logs(step=1), resamples=3)
    loaded = wb.load(wb.save(fit, tmp_path / "fit.nc"))
    assert repr(loaded) == repr(fit) and "±" in repr(fit)
    assert loaded.scores().equals(fit.scores())
    assert len(loaded.plot().axes) == 7


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda logs: logs.head(10), {}, "a fit needs 30"),
        (lambda logs: logs.assign(density=2000.0), {}, "density does not vary"),
        (lambda logs: logs.assign(vs=-999.25), {}, "mark gaps with NaN"),
        (lambda logs: logs.assign(vp="fast"), {}, "must be numbers"),
        (lambda logs: logs.drop(columns="depth"), {}, "column named depth"),
        (lambda logs: logs[["depth"]], {}, "no values"),
        (lambda logs: logs, {"max_lag": 1000}, "max_lag must lie"),
        (lambda logs: logs, {"trend": "given"}, "needs a column vp_trend"),
    ],
)
def test_bad_logs(change, options, message):
    with pytest.raises(wb.WorkbenchError, match=message):
        fit_logs(change(synthetic_logs(step=2)), **options)
