"""Where the sources and receivers are."""

from dataclasses import dataclass

import numpy as np

from ..core.arguments import explained
from ..core.checks import finite, finite_array, non_negative, positive
from ..core.errors import WorkbenchError
from ..core.memory import require_memory
from ..core.result import Saveable
from ..geometry.orientation import direction_from_azimuth
from .scatterers import Scatterers


@explained
@dataclass(frozen=True, eq=False)
class Survey(Saveable, kind="survey"):
    """A source and a receiver at depth 0 about each midpoint of the grid `x` by `y`.

    The receiver lies `offset` metres from its source, towards `azimuth`.
    """

    x: np.ndarray
    y: np.ndarray
    offset: float = 0.0
    azimuth: float = 90.0

    def __post_init__(self) -> None:
        for name in "xy":
            values = np.atleast_1d(finite_array(name, getattr(self, name)))
            if values.ndim != 1 or len(values) == 0 or (np.diff(values) <= 0).any():
                raise WorkbenchError(f"{name} must be a list of midpoint positions in increasing order.")
            object.__setattr__(self, name, values)
        object.__setattr__(self, "offset", non_negative("offset", self.offset))
        object.__setattr__(self, "azimuth", finite("azimuth", self.azimuth))

    @classmethod
    @explained
    def over(
        cls,
        scatterers: Scatterers,
        *,
        spacing: float = 25.0,
        angle: float = 0.0,
        azimuth: float = 90.0,
        margin: float = 0.0,
    ) -> "Survey":
        """Midpoints over the scatterers and `margin` m around, at an incidence of `angle` on their top."""
        lower, upper = scatterers.bounds
        counts = ((upper - lower)[:2] / positive("spacing", spacing) + 1e-9).astype(int) + 1
        counts += 2 * int(np.ceil(non_negative("margin", margin) / spacing))
        require_memory(counts.prod(dtype=float) * 1e3, "This survey", "Use a wider spacing.")
        x, y = (
            (lower[k] + upper[k]) / 2 + spacing * (np.arange(n) - (n - 1) / 2) for k, n in enumerate(counts)
        )
        offset = 2 * lower[2] * np.tan(np.radians(require_incidence(finite("angle", angle))))
        return cls(x, y, offset, azimuth)

    @property
    def midpoints(self) -> np.ndarray:
        """(nx, ny, 2)."""
        count = len(self.x) * len(self.y)
        require_memory(48.0 * count, f"A survey of {count:,} midpoints", "Use a wider spacing.")
        return np.stack(np.meshgrid(self.x, self.y, indexing="ij"), axis=-1)

    @property
    def half_offset(self) -> np.ndarray:
        """The vector from a midpoint to its receiver."""
        return direction_from_azimuth(self.azimuth) * self.offset / 2


def require_incidence(angle: np.ndarray | float) -> np.ndarray | float:
    if np.min(angle) < 0 or np.max(angle) >= 90:
        raise WorkbenchError(f"angle is the incidence in degrees, from 0 to under 90, not {angle}.")
    return angle
