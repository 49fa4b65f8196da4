"""Leave one well out: how often do the predicted intervals hold its logs?"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from ...core.arguments import recorded
from ...core.checks import positive
from ...core.errors import WorkbenchError, held_warnings
from ...core.progress import progress
from ...core.result import Result
from .fitting import LogFit, fit_logs
from .grid import AXES, Grid, in_cells, nearest_samples, samples_on_grid
from .kriging import Cokriging
from .layering import layering_of
from .logs import gather
from .mixture import mixture_on_grid
from .slabs import model_of, scores_at
from .zones import flattened

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class CrossValidation(Result, kind="well_cross_validation"):
    """What `leave_one_well_out` found.

    `predictions` has a row for each well, curve and depth: the logged value, the predicted median and
    90 % interval (low, high), the median with no conditioning (prior), and the quantile of the
    prediction at which the logged value fell.
    """

    predictions: pd.DataFrame
    parameters: dict[str, Any]

    def coverage(self, levels: tuple[float, ...] = (0.5, 0.8, 0.9, 0.95)) -> pd.DataFrame:
        """For each curve, the share of logged values inside the central interval of each level."""
        reach = 2 * (self.predictions["quantile"] - 0.5).abs()
        inside = pd.DataFrame({level: reach <= level for level in levels})
        return inside.groupby(self.predictions.curve, sort=False).mean()

    def errors(self) -> pd.DataFrame:
        """For each curve, the mean absolute error of the median, with and without conditioning."""
        rows = self.predictions
        misses = {"conditional": rows["median"] - rows.logged, "unconditional": rows.prior - rows.logged}
        return pd.DataFrame(misses).abs().groupby(rows.curve, sort=False).mean()

    def summary(self) -> dict[str, Any]:
        covered = self.coverage((0.5, 0.9))
        return {"wells": self.predictions.well.nunique()} | {
            str(curve): f"the 50 % interval covers {row[0.5]:.0%}, and the 90 % interval {row[0.9]:.0%}"
            for curve, row in covered.iterrows()
        }

    def plot(self) -> "Figure":
        """Each well's first curve inside its interval, and coverage against the nominal level."""
        from ...plots.wells import plot_cross_validation

        return plot_cross_validation(self)


@recorded("logs")
def leave_one_well_out(
    logs: Any,
    *,
    horizontal_scales: Any,
    cell: float = 1.0,
    trend: str = "linear",
    max_lag: float | None = None,
    tops: Any = None,
) -> CrossValidation:
    """Predict each well, every `cell` metres, from the others alone.

    The trend, the normal scores and the correlations are refitted without the well, so nothing of it
    leaks into its prediction. The intervals are exact quantiles of the conditional distribution.

    `tops` is as for `fit_logs`. The well's own tops are left out with it, so the errors include those of
    the surfaces, though the intervals do not. Surfaces that are given as grids are kept.

    Parameters
    ----------
    logs, max_lag
        As in `fit_logs`.
    horizontal_scales
        The correlation's scale in metres: one, or one along x and one along y.

    Returns
    -------
    A `CrossValidation`, with the predictions and their `coverage()`.

    Examples
    --------
    >>> logs = wb.wells.synthetic_logs(top=850, bottom=1000, step=1)
    >>> list(wb.wells.leave_one_well_out(logs, horizontal_scales=50, cell=5).coverage().index)
    ['vp', 'vs', 'density']
    """
    table = gather(logs)
    wells = table.well.unique()
    if len(wells) < 2:
        raise WorkbenchError("Leaving one well out needs at least two wells.")
    grid = Grid.around(table, cell=positive("cell", cell), margin=0)
    predictions = []
    layering_of(tops, table)  # what is wrong with the tops is said once, for all the wells
    with progress(len(wells), "Leaving out wells") as bar:
        for well in wells:
            others = table[table.well != well]
            with held_warnings():
                layering = layering_of(tops, others) or tops
            fit = fit_logs(others, tops=layering, trend=trend, max_lag=max_lag, resamples=0)
            hidden = table[table.well == well]
            if hidden[fit.model.names].notna().any(axis=None):
                predictions.append(_predict(fit, hidden, horizontal_scales, grid).assign(well=well))
            bar.advance()
    if not predictions:
        raise WorkbenchError("No two wells have a curve in common, so none can be predicted from the others.")
    return CrossValidation(pd.concat(predictions, ignore_index=True), {})


def _predict(fit: LogFit, hidden: pd.DataFrame, horizontal_scales: Any, grid: Grid) -> pd.DataFrame:
    names = fit.model.names
    known, samples = flattened(fit.logs, fit.layering), samples_on_grid(hidden[["well", *AXES, *names]], grid)
    samples["row_depth"] = grid.origin[2] + grid.spacing[2] * samples.k
    samples = in_cells(flattened(samples, fit.layering), grid)[0]
    tables = []
    for interval in fit.parts:
        if (own := samples[interval.holds(samples.depth)]).empty:
            continue
        data = nearest_samples(in_cells(known[interval.holds(known.depth)], grid)[0])
        (sites, scores), (targets, true_scores) = (scores_at(s, interval, names, grid) for s in (data, own))
        mean, variance = np.zeros(len(own)), np.ones(len(own))
        if len(sites):
            mixture = mixture_on_grid(model_of(fit, interval, horizontal_scales), np.array(grid.spacing))
            mean, variance = Cokriging(mixture, sites).predict(targets, scores)
        std, depth = np.sqrt(np.maximum(variance, 1e-12)), grid.origin[2] + grid.spacing[2] * targets[:, 3]
        reach = special.ndtri(0.95) * std
        levels = {"median": mean, "low": mean - reach, "high": mean + reach, "prior": 0 * mean}
        table = pd.DataFrame({"curve": own.curve, "depth": own.row_depth, "logged": own.value, **levels})
        for name, transform in interval.transforms.items():
            rows = (own.curve == name).to_numpy()
            as_scores = table.loc[rows, list(levels)]
            table.loc[rows, list(levels)] = transform.to_values(as_scores, depth[rows, None])
        # However few samples a zone has, a value beyond all of them is outside the interval.
        beyond = (table.logged > table.high) * 0.951 - (table.logged < table.low) * 0.951
        quantile = special.ndtr((true_scores - mean) / std)
        tables.append(table.assign(quantile=np.clip(quantile, beyond.clip(0), 1 + beyond.clip(upper=0))))
    order = {name: a for a, name in enumerate(names)}
    return (
        pd.concat(tables).sort_values("curve", key=lambda c: c.map(order)).sort_values("depth", kind="stable")
    )
