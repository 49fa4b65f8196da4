"""How an annealing run cools, and when it ends."""

from dataclasses import dataclass

from ..core.arguments import explained
from ..core.checks import non_negative, positive, whole
from ..core.errors import WorkbenchError
from ..core.result import Saveable


@explained
@dataclass(frozen=True, kw_only=True)
class Schedule(Saveable, kind="schedule"):
    """Geometric cooling. Whatever is left as None is found automatically.

    Attributes
    ----------
    temperature
        The first temperature. None finds the one that accepts the share `acceptance` of moves.
    cooling
        The factor from one temperature to the next; 1 holds it.
    sweeps, moves
        The work at each temperature: moves for each free object, or else a number of moves.
    steps
        The number of temperatures. None runs until frozen: until the energy has fallen, over
        the last `patience` steps, by less than `tolerance` times its whole fall, and no longer
        fluctuates by more than that.
    """

    temperature: float | None = None
    acceptance: float = 0.95
    cooling: float = 0.97
    sweeps: float = 10
    moves: int | None = None
    steps: int | None = None
    tolerance: float = 1e-4
    patience: int = 10

    def __post_init__(self) -> None:
        if self.temperature is not None:
            non_negative("temperature", self.temperature)
        if positive("acceptance", self.acceptance) >= 1:
            raise WorkbenchError(f"acceptance must be below 1, not {self.acceptance}.")
        if positive("cooling", self.cooling) > 1:
            raise WorkbenchError(f"cooling is a factor of at most 1, such as 0.97, not {self.cooling}.")
        if self.cooling == 1 and self.steps is None:
            raise WorkbenchError("A run with cooling=1 never freezes. Give it a number of steps.")
        positive("sweeps", self.sweeps)
        positive("tolerance", self.tolerance)
        object.__setattr__(self, "patience", whole("patience", self.patience, minimum=1))
        for name, least in (("moves", 1), ("steps", 0)):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, whole(name, getattr(self, name), least))

    def moves_per_step(self, size: int) -> int:
        return self.moves or max(round(self.sweeps * size), 1)
