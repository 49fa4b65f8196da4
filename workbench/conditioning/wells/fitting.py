"""Trends, normal scores and von Kármán fits of well logs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import optimize

from ...core.arguments import recorded
from ...core.checks import one_of, per_item, positive, whole
from ...core.errors import WorkbenchError, held_warnings, warn
from ...core.progress import progress
from ...core.result import Result
from ...core.units import CURVE_QUANTITIES, check_unit
from .breaks import in_place
from .covariance import JointModel, VonKarman, von_karman
from .layering import Layering, layering_of
from .logs import curves_of, gather
from .series import common_step, correlations, power_spectrum, regular_series
from .simulation import FieldSampler, generator
from .transforms import TRENDS, NormalScores
from .zones import VELOCITIES, Interval, flattened, intervals_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ESTIMATES = ["scale", "hurst", "nugget", "correlation"]
_HURST_RANGE = (0.02, 1.0)
_MOST_LAGS = 60
# An interval has correlations of its own if one well has this many samples of it, over this many metres.
_ENOUGH_SAMPLES, _ENOUGH_METRES = 60, 30.0


@dataclass(frozen=True, eq=False, repr=False)
class LogFit(Result, kind="log_fit"):
    """What `fit_logs` found.

    `table` has a row for each pair of curves, fitted alone: the vertical scale (m), Hurst number,
    nugget and correlation at lag zero, their standard errors, and the RMS misfit. `model` is the valid
    joint model that simulation uses. `correlations` holds the logs' own, by pair and lag.

    Where the logs cross several zones, those three are pooled over all of them, `intervals` holds each
    one's own trend, histogram and model, and `layering` holds the surfaces of any tops. `transforms`
    always describes the logs as a whole.
    """

    logs: pd.DataFrame
    transforms: dict[str, NormalScores]
    correlations: xr.DataArray
    table: pd.DataFrame
    model: JointModel
    parameters: dict[str, Any]
    intervals: tuple[Interval, ...] = ()
    layering: Layering | None = None

    @property
    def parts(self) -> tuple[Interval, ...]:
        """The `intervals`, or the one that holds all the logs."""
        return self.intervals or (Interval(0, -np.inf, np.inf, self.transforms, self.model, pooled=False),)

    def scores(self) -> pd.DataFrame:
        """The logs, detrended and as normal scores."""
        return _scores(self.logs, flattened(self.logs, self.layering).depth.to_numpy(), self.parts)

    def zones(self) -> pd.DataFrame:
        """A row for each zone that has logs, or for each part of it if the rock changes within it.

        It has the zone's number and name, the least and greatest logged depth (m), each curve's median
        (SI), the vertical scale (m) and Hurst number of the first curve, and whether those were pooled.
        """
        flat, rows = flattened(self.logs, self.layering), []
        for one in self.parts:
            if len(own := self.logs[one.holds(flat.depth)]):
                first = (one.model or self.model).variables[self.model.names[0]]
                name = self.layering.zone_names[one.zone] if self.layering else ""
                rows.append(
                    {"zone": one.zone, "name": name, "from": own.depth.min(), "to": own.depth.max()}
                    | own[self.model.names].median().to_dict()
                    | {"scale": first.scales[0], "hurst": first.hurst, "pooled": one.pooled}
                )
        return pd.DataFrame(rows)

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
            sizes = per_item("horizontal_scales", given, 2)
            lateral = [factor * positive("horizontal_scales", size) for size in sizes]
            variables[name] = replace(one, scales=(*lateral, *one.scales))
        return JointModel(variables, self.model.correlation, repair=self.model.repair)

    def summary(self) -> dict[str, Any]:
        rows: dict[str, Any] = {"wells": self.logs.well.nunique()}
        rows |= {"intervals fitted apart": len(self.zones())} if self.intervals else {}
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
    tops: Any = None,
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

    `tops` divides the logs into zones, which are each fitted alone; see `LogFit.zones`. It may be

    - a table with well, name and depth as measured in that well, or what `wb.wells.read_tops` reads, or a
      dictionary from each well to its file;
    - the name of the logs' own column of formations;
    - a dictionary from each top's name to a grid of its depth on x and y, or to one depth, in metres on
      the volume's datum.

    With or without tops, logs are also cut wherever one linear trend and one histogram would put rock at
    depths where nothing like it was logged. ``tops=False`` treats them as one formation regardless.

    Parameters
    ----------
    seed
        The same seed gives the same result, and another seed another.

    Returns
    -------
    A `LogFit`, whose `table` has each curve's scale in metres, its Hurst number and its nugget.

    Examples
    --------
    >>> logs = wb.wells.synthetic_logs(top=850, bottom=1000, step=1)
    >>> wb.wells.fit_logs(logs, resamples=0).table.index[:3].tolist()
    ['vp', 'vs', 'density']
    """
    table = gather(logs)
    for name in CURVE_QUANTITIES.keys() & set(table):
        check_unit(name, table[name], CURVE_QUANTITIES[name])
    names, resamples = curves_of(table), whole("resamples", resamples)
    transforms = {name: NormalScores.fit(table, name, one_of("trend", trend, TRENDS)) for name in names}
    if "vp" in names and "vs" in names:
        vp, vs = transforms["vp"], transforms["vs"]
        transforms |= {"vp": vp.following(vs), "vs": vs.following(vp)}
    layering = layering_of(tops, table)
    flat = flattened(table, layering)
    intervals = _intervals(flat, layering, transforms, trend) if tops is not False else []
    scores = _scores(table, table.depth.to_numpy(), [Interval(0, -np.inf, np.inf, transforms)])
    if intervals:
        zoned = _scores(table, flat.depth.to_numpy(), intervals)
        scores = scores.assign(**{name: zoned[name] for name in names if zoned[name].std() > 0})
    step = common_step(table, names)
    wells = regular_series(scores, names, step)
    lags = step * np.arange(_lag_count(wells, step, max_lag) + 1)
    pairs = _pairs(len(names))
    labels = [names[a] if a == b else f"{names[a]}–{names[b]}" for a, b in pairs]

    observed, fits = _fit_pairs(wells, lags, nugget)
    model = _joint_model(names, fits, lags[-1])
    for k, one in enumerate(intervals):
        own = _own_model(scores[one.holds(flat.depth)], model, lags, nugget)
        intervals[k] = replace(one, model=own or model, pooled=own is None)
    errors = _standard_errors(model, wells, lags, resamples, seed, detrend=trend == "linear", nugget=nugget)
    columns = [*_ESTIMATES, "misfit", *(f"{name}_error" for name in _ESTIMATES)]
    return LogFit(
        logs=table,
        transforms=transforms,
        correlations=xr.DataArray([observed[pair] for pair in pairs], {"pair": labels, "lag": lags}),
        table=pd.DataFrame(np.hstack([fits, errors]), pd.Index(labels, name="pair"), columns),
        model=model,
        parameters={"max_lag": max_lag, "step": step},
        intervals=tuple(intervals),
        layering=layering,
    )


def _intervals(
    flat: pd.DataFrame, layering: Layering | None, transforms: dict[str, NormalScores], trend: str
) -> list[Interval]:
    """The intervals that must be fitted apart. Logs of one formation have none."""
    if layering is not None:
        return intervals_of(flat, layering, trend)
    if in_place(flat, transforms):
        return []
    if len(found := intervals_of(flat, None, trend)) == 1:
        warn(
            "With one histogram for all depths, some of the rock will be unlike anything logged near its "
            "depth. Give tops=, or set tops=False if this is one formation."
        )
        return []
    depths = ", ".join(f"{one.top:.0f}" for one in found[1:])
    warn(
        f"The rock changes with depth, so the logs were cut at {depths} m, and each part was fitted alone. "
        "These breaks are level. Give tops= to follow the formations, or tops=False to treat the logs as one."
    )
    return [replace(one, zone=k) for k, one in enumerate(found)]


def _scores(logs: pd.DataFrame, depth: np.ndarray, intervals: Sequence[Interval]) -> pd.DataFrame:
    """`depth` is the stratigraphic depth of each row."""
    scores = {name: np.full(len(logs), np.nan) for name in intervals[0].transforms}
    for one in intervals:
        inside = one.holds(depth)
        for name, transform in one.transforms.items():
            scores[name][inside] = transform.to_scores(logs[name].to_numpy()[inside], depth[inside])
    return logs[["well", "x", "y", "depth"]].assign(**scores)


def _pairs(count: int) -> list[tuple[int, int]]:
    return [(a, a) for a in range(count)] + list(combinations(range(count), 2))


def _fit_pairs(wells: list[np.ndarray], lags: np.ndarray, nugget: bool) -> tuple[np.ndarray, np.ndarray]:
    """The correlations of the logs, and what `_fit_pair` makes of each."""
    observed, pairs = correlations(wells, len(lags) - 1), _pairs(len(wells[0]))
    return observed, np.array([_fit_pair(lags, observed[a, b], auto=a == b, nugget=nugget) for a, b in pairs])


def _own_model(scores: pd.DataFrame, pooled: JointModel, lags: np.ndarray, nugget: bool) -> JointModel | None:
    """An interval's own correlations, for the curves of which it has enough. None if it has too little."""
    enough = max(_ENOUGH_SAMPLES, _ENOUGH_METRES / lags[1])
    longest = scores.groupby("well")[pooled.names].count().max()
    names = [name for name in pooled.names if longest[name] >= enough and scores[name].std() > 0]
    if not names:
        return None
    wells = regular_series(scores, names, lags[1])
    lags = lags[: max(max(series.shape[1] for series in wells) // 5, 8) + 1]
    variables, correlation = dict(pooled.variables), pooled.correlation.copy()
    fits = _fit_pairs(wells, lags, nugget)[1]
    for (a, b), (scale, hurst, share, at_zero, _) in zip(_pairs(len(names)), fits, strict=True):
        i, j = pooled.names.index(names[a]), pooled.names.index(names[b])
        if a == b and np.isfinite(scale):
            variables[names[a]] = VonKarman((scale,), hurst, nugget=share)
        elif np.isfinite(at_zero):
            correlation[i, j] = correlation[j, i] = np.clip(at_zero, -1, 1)
    for name, other in VELOCITIES.items():
        if name in variables and name not in names and other in names:
            variables[name] = variables[other]  # or the two could not be as closely correlated as they are
    with held_warnings():  # each model records its own repair
        return JointModel(variables, correlation)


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


def _joint_model(names: list[str], fits: np.ndarray, max_lag: float) -> JointModel:
    variables, correlation = {}, np.eye(len(names))
    for (a, b), (scale, hurst, nugget, at_zero, _) in zip(_pairs(len(names)), fits, strict=True):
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
    resamples: int,
    seed: int,
    *,
    detrend: bool,
    nugget: bool,
) -> np.ndarray:
    """A parametric bootstrap. Least squares would give far too small errors: lags are not independent."""
    if resamples < 2:
        return np.full((len(_pairs(len(model.names))), len(_ESTIMATES)), np.nan)
    sampler = FieldSampler(model, [max(series.shape[1] for series in wells)], lags[1:2])
    rng, refits = generator(seed), []
    with progress(resamples, "Refitting simulated logs") as bar:
        for _ in range(resamples):
            drawn = [sampler.draw(rng)[:, : series.shape[1], 0, 0] + 0 * series for series in wells]
            refits.append(_fit_pairs(_without_slope(drawn) if detrend else drawn, lags, nugget)[1][:, :4])
            bar.advance()
    # Half the central 68 % range: a few refits with a runaway scale would swamp a standard deviation.
    low, high = np.percentile(refits, [15.87, 84.13], axis=0)
    return (high - low) / 2


def _without_slope(wells: list[np.ndarray]) -> list[np.ndarray]:
    depths = np.concatenate([np.arange(series.shape[1]) for series in wells])
    slopes = [np.polyfit(depths[np.isfinite(v)], v[np.isfinite(v)], 1)[0] for v in np.hstack(wells)]
    return [series - np.outer(slopes, np.arange(series.shape[1])) for series in wells]
