"""What arrives at the outlet, and when."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..core.checks import positive
from ..core.errors import WorkbenchError
from ..core.result import Result


@dataclass(frozen=True, eq=False, repr=False)
class Breakthrough(Result, kind="breakthrough"):
    """A breakthrough curve. That of a 2D flow is for each metre of thickness.

    Attributes
    ----------
    edges, flux
        The tracer that leaves in each interval between `edges` (s), in kg/s.
    arrivals
        The share of the tracer that arrives in each interval. For a step, the rise of the relative flux.
    discharge, pore_volume
        Q in m³/s, and the volume that the tracer can reach in m³; in 2D, m²/s and m².
    mean_time
        The first moment of the arrivals (s), counted from the middle of a pulse or the start of a step.
    complete
        False if the curve was cut short, which leaves `mean_time` too low.
    """

    edges: np.ndarray
    flux: np.ndarray
    arrivals: np.ndarray
    discharge: float
    pore_volume: float
    mean_time: float
    complete: bool
    notes: tuple[str, ...] = ()
    parameters: dict[str, Any] = field(default_factory=dict)

    @property
    def times(self) -> np.ndarray:
        """The middle of each interval (s)."""
        return (self.edges[:-1] + self.edges[1:]) / 2

    @property
    def peak_flux(self) -> float:
        return float(self.flux.max())

    @property
    def peak_time(self) -> float:
        """When tracer arrives fastest (s): the top of a pulse's curve, the steepest part of a step's."""
        return float(self.times[np.argmax(self.arrivals / np.diff(self.edges))])

    @property
    def recovered(self) -> float:
        """The share of a pulse that has arrived, or of its final level that a step has reached."""
        return float(self.arrivals.sum())

    @property
    def turnover_time(self) -> float:
        """Pore volume over discharge (s), which the mean arrival time of a whole curve must equal."""
        return self.pore_volume / self.discharge

    def arrival_time(self, share: float) -> float:
        """When `share` of the tracer had arrived (s); NaN if the curve ends before then."""
        if positive("share", share) >= 1:
            raise WorkbenchError(f"share must be between 0 and 1, not {share}.")
        arrived = np.maximum.accumulate(np.append(0, np.cumsum(self.arrivals)))
        return float(np.interp(share, arrived, self.edges, right=np.nan))

    def table(self) -> pd.DataFrame:
        return pd.DataFrame({"time": self.times, "flux": self.flux, "recovered": np.cumsum(self.arrivals)})

    def summary(self) -> dict[str, Any]:
        return {
            f"discharge Q ({'m³' if self.parameters.get('ndim') == 3 else 'm²'}/s)": self.discharge,
            "peak flux (kg/s)": self.peak_flux,
            "peak time (s)": self.peak_time,
            "mean arrival time (s)": self.mean_time,
            "pore volume / Q (s)": self.turnover_time,
            "recovered": f"{100 * self.recovered:.2f} %",
            "tail": "complete" if self.complete else "cut short",
        } | ({"notes": " ".join(self.notes)} if self.notes else {})

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """The flux against time; see `plots.flow.breakthrough_curves` for the options."""
        from ..plots.flow import breakthrough_curves

        return breakthrough_curves({"": self}, ax, **options)
