"""Trends, normal scores and von Kármán fits of well logs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import optimize

from ...core.arguments import recorded
from ...core.checks import one_of, per_item, positive, whole
from ...core.errors import WorkbenchError, warn
from ...core.progress import progress
from ...core.result import Result
from ...core.units import CURVE_QUANTITIES, check_unit
from .covariance import JointModel, VonKarman, von_karman
from .logs import curves_of, gather
from .series import common_step, correlations, power_spectrum, regular_series
from .simulation import FieldSampler, generator
from .transforms import TRENDS, NormalScores

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ESTIMATES = ["scale", "hurst", "nugget", "correlation"]
_HURST_RANGE = (0.02, 1.0)
_MOST_LAGS = 60


@dataclass(frozen=True, eq=False, repr=False)
class LogFit(Result, kind="log_fit"):
    """What `fit_logs` found.

    `table` has a row for each pair of curves, fitted alone: the vertical scale (m), Hurst number,
    nugget and correlation at lag zero, their standard errors, and the RMS misfit. `model` is the valid
    joint model that simulation uses. `correlations` holds the logs' own, by pair and lag.
    """

    logs: pd.DataFrame
    transforms: dict[str, NormalScores]
    correlations: xr.DataArray
    table: pd.DataFrame
    model: JointModel
    parameters: dict[str, Any]

    def scores(self) -> pd.DataFrame:
        """The logs, detrended and as normal scores."""
        return _scores(self.logs, self.transforms)

    def spectra(self) -> pd.DataFrame:
        """The power spectrum of each curve's normal scores: wavenumber in rad/m, and power in m."""
        step, names = self.parameters["step"], self.model.names
        wells = regular_series(self.scores(), names, step)
        spectra = {name: power_spectrum(wells, index, step) for index, name in enumerate(names)}
        tables = [
            pd.DataFrame({"curve": name, "wavenumber": k, "power": p}) for name, (k, p) in spectra.items()
        ]
        return pd.concat(tables, ignore_index=True)

    def model_3d(self, horizontal_scales: Any) -> JointModel:
        """The joint model with scales along x and y, which logs cannot give.

        One length or (a_x, a_y) in metres is for the first curve, and the others keep its anisotropy.
        A dict gives each curve its own.
        """
        first = self.model.variables[self.model.names[0]]
        variables = {}
        for name, one in self.model.variables.items():
            if not isinstance(horizontal_scales, Mapping):
                given, factor = horizontal_scales, one.scales[0] / first.scales[0]
            elif name in horizontal_scales:
                given, factor = horizontal_scales[name], 1.0
            else:
                raise WorkbenchError(f"horizontal_scales has no entry for {name}. Add one.")
            lateral = [
                factor * positive("horizontal_scales", a) for a in per_item("horizontal_scales", given, 2)
            ]
            variables[name] = replace(one, scales=(*lateral, *one.scales))
        return JointModel(variables, self.model.correlation, repair=self.model.repair)

    def summary(self) -> dict[str, Any]:
        rows: dict[str, Any] = {"wells": self.logs.well.nunique()}
        rows["lags fitted (m)"] = (
            f"to {float(self.correlations.lag[-1]):.3g}, by {self.parameters['step']:.3g}"
        )
        for pair, row in self.table.iterrows():
            shown = _ESTIMATES if "–" in str(pair) else _ESTIMATES[:3]
            # The shape of a cross-correlation that is lost in the noise means nothing.
            shown = ["correlation"] if abs(row.correlation) < 0.3 else shown
            rows[str(pair)] = ", ".join(_with_error(row, name) for name in shown if np.isfinite(row[name]))
        return rows | {"largest repair of a correlation": self.model.repair}

    def plot(self) -> "Figure":
        """The logs' correlations and spectra against the fits."""
        from ...plots.wells import plot_fit

        return plot_fit(self)


def _with_error(row: pd.Series, name: str) -> str:
    error = row[f"{name}_error"]
    digits, unit = (1, " m") if name == "scale" else (2, "")
    return f"{name} {row[name]:.{digits}f}" + (f" ± {error:.{digits}f}" if np.isfinite(error) else "") + unit


@recorded("logs")
def fit_logs(
    logs: Any,
    *,
    trend: str = "linear",
    max_lag: float | None = None,
    nugget: bool = True,
    resamples: int = 40,
    seed: int = 0,
) -> LogFit:
    """Detrend the logs, take normal scores, and fit von Kármán correlations along depth.

    `logs` is a table from `read_logs`, or a list or dict of them. `trend` is "linear", "constant", or
    "given" to use columns such as vp_trend. The fit is by least squares, with equal weight on each
    octave of lags up to `max_lag` metres, by default a fifteenth of the longest well. Standard errors are
    the spread of `resamples` refits to logs simulated from the joint model, with the same lengths and
    gaps; 0 skips them. `nugget=False` holds the nugget at zero, which sharpens the Hurst number.
    """
    table = gather(logs)
    for name in CURVE_QUANTITIES.keys() & set(table):
        check_unit(name, table[name], CURVE_QUANTITIES[name])
    names, resamples = curves_of(table), whole("resamples", resamples)
    transforms = {name: NormalScores.fit(table, name, one_of("trend", trend, TRENDS)) for name in names}
    if "vp" in names and "vs" in names:
        vp, vs = transforms["vp"], transforms["vs"]
        transforms |= {"vp": vp.following(vs), "vs": vs.following(vp)}
    step = common_step(table, names)
    wells = regular_series(_scores(table, transforms), names, step)
    lags = step * np.arange(_lag_count(wells, step, max_lag) + 1)
    pairs = [(a, a) for a in range(len(names))] + list(combinations(range(len(names)), 2))
    labels = [names[a] if a == b else f"{names[a]}–{names[b]}" for a, b in pairs]

    observed = correlations(wells, len(lags) - 1)
    fits = np.array([_fit_pair(lags, observed[a, b], auto=a == b, nugget=nugget) for a, b in pairs])
    model = _joint_model(names, pairs, fits, lags[-1])
    errors = _standard_errors(
        model, wells, lags, pairs, resamples, seed, detrend=trend == "linear", nugget=nugget
    )
    columns = [*_ESTIMATES, "misfit", *(f"{name}_error" for name in _ESTIMATES)]
    return LogFit(
        logs=table,
        transforms=transforms,
        correlations=xr.DataArray([observed[pair] for pair in pairs], {"pair": labels, "lag": lags}),
        table=pd.DataFrame(np.hstack([fits, errors]), pd.Index(labels, name="pair"), columns),
        model=model,
        parameters={"max_lag": max_lag, "step": step},
    )


def _scores(logs: pd.DataFrame, transforms: dict[str, NormalScores]) -> pd.DataFrame:
    depth = logs.depth.to_numpy()
    scores = {name: one.to_scores(logs[name].to_numpy(), depth) for name, one in transforms.items()}
    return logs[["well", "x", "y", "depth"]].assign(**scores)


def _lag_count(wells: list[np.ndarray], step: float, max_lag: float | None) -> int:
    longest = max(series.shape[1] for series in wells)
    if max_lag is None:
        return max(longest // 15, 8)
    if not 4 <= positive("max_lag", max_lag) / step + 1e-9 < longest:
        raise WorkbenchError(
            f"max_lag must lie between {4 * step:g} m, four samples, and the longest well's "
            f"{(longest - 1) * step:g} m, not {max_lag}."
        )
    return int(max_lag / step + 1e-9)


def _fit_pair(lags: np.ndarray, observed: np.ndarray, *, auto: bool, nugget: bool) -> np.ndarray:
    """Scale, Hurst number, nugget, correlation at lag zero and RMS misfit; NaN if there is too little."""
    known = np.flatnonzero(np.isfinite(observed[1:])) + 1
    if len(known) < 4:
        return np.array([np.nan, np.nan, np.nan, observed[0], np.nan])
    used = np.unique(known[np.geomspace(1, len(known), _MOST_LAGS).round().astype(int) - 1])
    values, per_octave = observed[used], np.gradient(used) / used
    at_zero = 1.0 if auto else observed[0] if np.isfinite(observed[0]) else values[0]
    low = [np.log(lags[1] / 2), _HURST_RANGE[0], 0.0]
    high = [np.log(10 * lags[-1]), _HURST_RANGE[1], 1.0]

    def solve(weights: np.ndarray, start: list[float], *fixed: float) -> Any:
        def misfit(free: np.ndarray) -> np.ndarray:
            log_scale, hurst, share = np.append(free, fixed)
            curve = at_zero * (1 - share) * von_karman(lags[used] / np.exp(log_scale), hurst)
            return np.sqrt(weights / weights.sum()) * (curve - values)

        bounds = low[: len(start)], high[: len(start)]
        return optimize.least_squares(misfit, start, bounds=bounds, xtol=1e-5, ftol=1e-6, gtol=1e-12)

    start = [np.log(lags[1] + np.trapezoid(np.clip(values * np.sign(at_zero), 0, 1), lags[used])), 0.4]
    # Only the shortest lags tell a nugget from roughness. Long ones err together, and would trade
    # one for the other. So the nugget is settled first, and then every octave of lags weighs the same.
    share = round(solve(per_octave / used**2, [*start, 0.05]).x[2], 4) if nugget else 0.0
    best = solve(per_octave, start, share)
    return np.array([np.exp(best.x[0]), best.x[1], share, at_zero, np.sqrt(2 * best.cost)])


def _joint_model(
    names: list[str], pairs: list[tuple[int, int]], fits: np.ndarray, max_lag: float
) -> JointModel:
    variables, correlation = {}, np.eye(len(names))
    for (a, b), (scale, hurst, nugget, at_zero, _) in zip(pairs, fits, strict=True):
        if a != b:
            if np.isnan(at_zero):
                warn(
                    f"{names[a]} and {names[b]} are never logged together, so they are taken as uncorrelated."
                )
            correlation[a, b] = correlation[b, a] = np.clip(np.nan_to_num(at_zero), -1, 1)
        elif np.isnan(scale):
            raise WorkbenchError(f"{names[a]} has too few neighbouring samples for a fit. Raise max_lag.")
        else:
            if scale > 3 * max_lag:
                warn(
                    f"The scale of {names[a]}, {scale:.3g} m, is far longer than the lags that were fitted "
                    f"({max_lag:.3g} m) and is poorly known. Raise max_lag, or fit one formation at a time."
                )
            variables[names[a]] = VonKarman((scale,), hurst, nugget=nugget)
    return JointModel(variables, correlation)


def _standard_errors(
    model: JointModel,
    wells: list[np.ndarray],
    lags: np.ndarray,
    pairs: list[tuple[int, int]],
    resamples: int,
    seed: int,
    *,
    detrend: bool,
    nugget: bool,
) -> np.ndarray:
    """A parametric bootstrap. Least squares would give far too small errors: lags are not independent."""
    if resamples < 2:
        return np.full((len(pairs), len(_ESTIMATES)), np.nan)
    sampler = FieldSampler(model, [max(series.shape[1] for series in wells)], lags[1:2])
    rng, refits = generator(seed), []
    with progress(resamples, "Refitting simulated logs") as bar:
        for _ in range(resamples):
            drawn = [sampler.draw(rng)[:, : series.shape[1], 0, 0] + 0 * series for series in wells]
            observed = correlations(_without_slope(drawn) if detrend else drawn, len(lags) - 1)
            refits.append([_fit_pair(lags, observed[a, b], auto=a == b, nugget=nugget)[:4] for a, b in pairs])
            bar.advance()
    # Half the central 68 % range: a few refits with a runaway scale would swamp a standard deviation.
    low, high = np.percentile(refits, [15.87, 84.13], axis=0)
    return (high - low) / 2


def _without_slope(wells: list[np.ndarray]) -> list[np.ndarray]:
    depths = np.concatenate([np.arange(series.shape[1]) for series in wells])
    slopes = [np.polyfit(depths[np.isfinite(v)], v[np.isfinite(v)], 1)[0] for v in np.hstack(wells)]
    return [series - np.outer(slopes, np.arange(series.shape[1])) for series in wells]
