"""What the elastic-energy annealer returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..core.errors import WorkbenchError
from ..core.result import Result
from ..geometry import Network, Sets, find_sets


@dataclass(frozen=True, eq=False, repr=False)
class Annealed(Result, kind="annealed"):
    """An annealed `network` beside its `initial` state.

    Attributes
    ----------
    history
        A row for the start and each temperature: step, moves, temperature, acceptance, energy,
        and the free fractures' mean_length and order. The first and last energies are exact.
    reason
        Why the run ended: "frozen", "schedule", "target", "interrupted" or "nothing to move".
    snapshots
        The centres, normals and lengths at some steps, if asked for.
    """

    network: Network
    initial: Network
    fixed: np.ndarray
    history: pd.DataFrame
    reason: str
    snapshots: xr.Dataset | None
    parameters: dict[str, Any]

    @property
    def energy(self) -> float:
        """The exact energy of `network`."""
        return float(self.history["energy"].iloc[-1])

    def sets(self, count: int | None = None) -> Sets:
        """The orientation sets of the free fractures."""
        return find_sets(self.network if self.fixed.all() else self.network.select(~self.fixed), count)

    def at(self, step: int) -> Network:
        """The network at the snapshot nearest to `step`."""
        frame = self._frames().sel(step=step, method="nearest")
        return self.initial.moved(frame["centres"].values, frame["normals"].values, frame["lengths"].values)

    def displacements(self) -> xr.DataArray:
        """Each fracture's distance from its start, in metres, at each snapshot.

        In a periodic cell it is the distance to the nearest image of the start.
        """
        offsets = self._frames()["centres"] - self.initial.centres
        if self.parameters["periodic"]:
            offsets -= self.initial.domain.size * np.round(offsets / self.initial.domain.size)
        return ((offsets**2).sum("axis") ** 0.5).rename("displacement").assign_attrs(units="m")

    def summary(self) -> dict[str, Any]:
        first, last = self.history.iloc[0], self.history.iloc[-1]
        return {
            "fractures": f"{len(self.network)} in {self.network.ndim}D, {self.fixed.sum()} of them fixed",
            "ended": f"{self.reason}, after {last['step']:.0f} temperatures and {last['moves']:,.0f} moves",
            "energy": f"{first['energy']:.5g} to {last['energy']:.5g}",
            "order": f"{first['order']:.2f} to {last['order']:.2f}",
            "mean length (m)": f"{first['mean_length']:.3g} to {last['mean_length']:.3g}",
        }

    def plot(self) -> Any:
        """The network and its orientations before and after, and the history."""
        from ..plots.annealing import before_and_after

        return before_and_after(self)

    def _frames(self) -> xr.Dataset:
        if self.snapshots is None:
            raise WorkbenchError("This run kept no snapshots. Anneal with snapshot_every=1, or more.")
        return self.snapshots
