"""Leave one well out: how often do the predicted intervals hold its logs?"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from ...core.arguments import recorded
from ...core.checks import positive
from ...core.errors import WorkbenchError
from ...core.progress import progress
from ...core.result import Result
from .fitting import LogFit, fit_logs
from .grid import Grid
from .kriging import Cokriging
from .logs import gather
from .mixture import mixture_on_grid
from .volume import conditioning_data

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
) -> CrossValidation:
    """Predict each well, every `cell` metres, from the others alone.

    The trend, the normal scores and the correlations are refitted without the well, so nothing of it
    leaks into its prediction. The intervals are exact quantiles of the conditional distribution.
    """
    table = gather(logs)
    wells = table.well.unique()
    if len(wells) < 2:
        raise WorkbenchError("Leaving one well out needs at least two wells.")
    grid = Grid.around(table, cell=positive("cell", cell), margin=0)
    predictions = []
    with progress(len(wells), "Leaving out wells") as bar:
        for well in wells:
            fit = fit_logs(table[table.well != well], trend=trend, max_lag=max_lag, resamples=0)
            hidden = table[table.well == well]
            if hidden[fit.model.names].notna().any(axis=None):
                predictions.append(_predict(fit, hidden, horizontal_scales, grid).assign(well=well))
            bar.advance()
    if not predictions:
        raise WorkbenchError("No two wells have a curve in common, so none can be predicted from the others.")
    return CrossValidation(pd.concat(predictions, ignore_index=True), {})


def _predict(fit: LogFit, hidden: pd.DataFrame, horizontal_scales: Any, grid: Grid) -> pd.DataFrame:
    model = fit.model_3d(horizontal_scales)
    sites, _, scores = conditioning_data(fit, model.names, grid)
    targets, logged, true_scores = conditioning_data(replace(fit, logs=hidden), model.names, grid)
    mean, variance = Cokriging(mixture_on_grid(model, np.array(grid.spacing)), sites).predict(targets, scores)
    std, depth = np.sqrt(np.maximum(variance, 1e-12)), grid.origin[2] + grid.spacing[2] * targets[:, 3]
    reach = special.ndtri(0.95) * std
    levels = {"median": mean, "low": mean - reach, "high": mean + reach, "prior": 0 * mean}
    tables = []
    for a, name in enumerate(model.names):
        own = targets[:, 0] == a
        columns = {
            key: fit.transforms[name].to_values(score[own], depth[own]) for key, score in levels.items()
        }
        columns["quantile"] = special.ndtr((true_scores - mean) / std)[own]
        tables.append(pd.DataFrame({"curve": name, "depth": depth[own], "logged": logged[own], **columns}))
    return pd.concat(tables).sort_values("depth", kind="stable")
