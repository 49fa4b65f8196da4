"""The result of the geostatistical generators."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ...core.result import Result
from ...geometry import Network
from ...geometry.sections import Wall, section
from .targets import Targets


@dataclass(frozen=True, eq=False, repr=False)
class Realisation(Result, kind="outcrop_realisation"):
    """An annealed network, and how well it fits.

    Attributes
    ----------
    network, start
        The annealed network, and the statistical one that it began as.
    history
        A row for each temperature: "energy" is the objective, "misfit" is eq. 7 with equal
        weights, and each term has a column.
    misfits
        Eq. 7 and each term, counted afresh for the start and the result; in 3D both on the
        scored walls and on sections that were not scored.
    reason
        Why the run ended: "schedule", "frozen" or "interrupted".
    mapped, walls
        The map that was matched in 2D; the scored walls in 3D.
    """

    network: Network
    start: Network
    history: pd.DataFrame
    misfits: pd.DataFrame
    targets: Targets
    reason: str
    mapped: Network | None = None
    walls: tuple[Wall, ...] = ()
    parameters: dict[str, Any] = field(default_factory=dict)

    @property
    def misfit(self) -> float:
        """Eq. 7 with equal weights, on what was scored."""
        return float(self.misfits.loc["annealed", "misfit"])

    def sections(self) -> list[Network]:
        """The traces on each scored wall; in 2D, the map itself."""
        return [section(self.network, wall) for wall in self.walls] or [self.network]

    def summary(self) -> dict[str, Any]:
        misfits = {f"misfit, {name}": value for name, value in self.misfits["misfit"].items()}
        moves = int(self.history["moves"].iloc[-1])
        return {"fractures": len(self.network)} | misfits | {"moves": moves, "ended by": self.reason}

    def plot(self) -> Any:
        from ...plots.outcrop import realisation

        return realisation(self)
