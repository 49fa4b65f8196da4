"""Line sources. Positions are along the model's two axes, such as (x, depth), in metres."""

from dataclasses import dataclass

from ...core.arguments import explained
from ...core.checks import finite, finite_array
from ...core.errors import WorkbenchError
from ...core.result import Saveable
from ..wavelets import Wavelet


@dataclass(frozen=True)
class Source(Saveable):
    position: tuple[float, ...]
    wavelet: Wavelet

    def __post_init__(self) -> None:
        object.__setattr__(self, "position", tuple(finite_array("position", self.position, (2,)).tolist()))


@explained
@dataclass(frozen=True)
class Explosion(Source, kind="explosion"):
    """An isotropic moment of `moment` × wavelet(t), in N·m a metre of line. Positive pushes outwards."""

    moment: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if finite("moment", self.moment) == 0:
            raise WorkbenchError("moment must not be zero.")


@explained
@dataclass(frozen=True)
class Force(Source, kind="force"):
    """A force of `vector` × wavelet(t), in N for each metre of line. The default pushes down."""

    vector: tuple[float, ...] = (0.0, 1.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "vector", tuple(finite_array("vector", self.vector, (2,)).tolist()))
        if not any(self.vector):
            raise WorkbenchError("vector must not be zero.")
