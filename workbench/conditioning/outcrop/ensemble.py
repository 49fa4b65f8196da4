"""Many realisations of one map, and the map's place among them."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ...annealing.driver import finished
from ...core.arguments import explained
from ...core.checks import one_of, whole
from ...core.ensemble import run_ensemble
from ...core.errors import WorkbenchError
from ...core.memory import require_memory
from ...core.result import Result
from ...geometry import Network
from .check import FITTED, MAP, REALISATION, STATISTICAL, with_permeability
from .match import match_outcrop
from .realisation import Realisation
from .targets import as_maps


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble(Result, kind="outcrop_ensemble"):
    """`realisations` of one map, in the order of their seeds. `reason` is "schedule" or "interrupted"."""

    realisations: tuple[Realisation, ...]
    reason: str = "schedule"

    @property
    def parameters(self) -> dict[str, Any]:
        """The arguments with which `match_ensemble` makes these realisations again."""
        return {**self.realisations[0].parameters, "realisations": len(self.realisations)}

    def values(self, column: str = REALISATION) -> pd.DataFrame:
        """The checks, with a row for each measure and a column for each seed.

        `column` chooses the annealed "realisation", or the "statistical" network that it started from.
        """
        one_of("column", column, (REALISATION, STATISTICAL))
        seeds = [run.parameters["seed"] for run in self.realisations]
        return pd.concat([check[column] for check in self._checks()], axis=1, keys=seeds, names=["seed"])

    def table(self) -> pd.DataFrame:
        """For each measure: the map, the ensemble's spread, and the median of the statistical starts.

        "below the map" counts the realisations with a smaller value. If the generator were perfect, the
        map would still fall outside the spread of n realisations with the chance 2 / (n + 1).
        """
        values, first = self.values(), self._checks()[0]
        own, least, most = first[MAP], values.min(axis=1), values.max(axis=1)
        rounding = 1e-9 * own.abs()
        columns = {
            MAP: own,
            "least": least,
            "median": values.median(axis=1),
            "most": most,
            "below the map": values.lt(own - rounding, axis=0).sum(axis=1),
            "covers the map": own.between(least - rounding, most + rounding),
            STATISTICAL: self.values(STATISTICAL).median(axis=1),
            FITTED: first[FITTED],
        }
        return pd.DataFrame(columns).dropna(subset=MAP)

    @explained
    def with_permeability(self, aperture: float, matrix_permeability: float) -> "Ensemble":
        """A copy whose checks also hold permeability, as in `Realisation.with_permeability`."""
        runs = with_permeability(self.realisations, aperture, matrix_permeability)
        return replace(self, realisations=tuple(runs))

    def summary(self) -> dict[str, Any]:
        rows: dict[str, Any] = {"realisations": len(self.realisations), "ended by": self.reason}
        for name, row in self.table().iterrows():
            rows[f"{'fitted' if row[FITTED] else 'check'}: {name}"] = (
                f"map {row[MAP]:.4g}, realisations {row['least']:.4g} to {row['most']:.4g} "
                f"({row['below the map']} below the map), statistical {row[STATISTICAL]:.4g}"
            )
        return rows

    def plot(self) -> Any:
        """The map beside two realisations, and every check."""
        from ...plots.outcrop import ensemble

        return ensemble(self)

    def _checks(self) -> list[pd.DataFrame]:
        return [run.check for run in self.realisations if run.check is not None]


@explained
def match_ensemble(mapped: Network, realisations: int = 10, seed: int = 0, **options: Any) -> Ensemble:
    """Generate so many `realisations` of a trace map on all cores, and compare the map with them.

    Realisation k is ``match_outcrop(mapped, seed + k, **options)``, whatever the number of cores.
    An interrupt keeps those that have finished.

    Returns
    -------
    An `Ensemble`, whose `table()` sets the map among its `realisations`.

    Examples
    --------
    >>> mapped = wb.read_traces("data/synthetic_traces.geojson")
    >>> brief = wb.Schedule(steps=2, sweeps=1)  # only to be quick
    >>> len(wb.outcrop.match_ensemble(mapped, 2, schedule=brief).realisations)
    2
    """
    mapped, count, seed = as_maps([mapped])[0], whole("realisations", realisations, 1), whole("seed", seed)
    if options.get("checkpoint") is not None:
        raise WorkbenchError("An ensemble cannot share one checkpoint. Give each match_outcrop its own.")
    size = count * (1500.0 * len(mapped) + 50.0 * len(mapped.points))
    require_memory(size, f"An ensemble of {count:,} realisations", "Ask for fewer.")
    made = run_ensemble(lambda own_seed: finished(match_outcrop(mapped, own_seed, **options)), count, seed)
    return Ensemble(made.realisations, "schedule" if made.reason == "complete" else made.reason)
