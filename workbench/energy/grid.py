"""The grid on which smooth parts of the energy are convolved."""

import functools
import math
from typing import Any

import numpy as np
from scipy import fft

from ..core.compiled import inner_kernel
from ..core.memory import require_memory
from .interaction import Interaction
from .pairs import fade

_NEAR_SPACINGS = 5.0
_NODES_A_RADIUS = 4.5


class Grid:
    """Nodes from the local origin, and the `offsets` between them that the law reaches, of length `r`.

    `shape` has x last. `inside` fades from 1 to 0 across the rim, a ring of `rim_width` about the cutoff.
    The nodes are about `step` apart, by default as close as the far field needs.
    """

    def __init__(self, law: Interaction, step: float | None = None) -> None:
        self.near_radius = min(_NEAR_SPACINGS * law.spacing, law.radius / 2)
        node_bytes = 100 if step else 1000  # the far field has many channels
        step = step or self.near_radius / _NODES_A_RADIUS
        self.rim_width = 2 * step
        # Without periodicity, a margin as wide as the range keeps the convolution from wrapping round.
        reach = np.minimum(law.cutoff + step, np.inf if law.periodic else law.box + 2 * step)
        sides = law.box if law.periodic else law.box + reach + 4 * step
        offset_count = math.prod(np.broadcast_to(2 * reach / step, law.ndim))
        size = node_bytes * math.prod(sides / step) + 100 * offset_count
        require_memory(size, "The field's grid", "Use a cutoff nearer to the size of the domain.")
        nodes = np.array([fft.next_fast_len(max(math.ceil(side / step), 4), real=True) for side in sides])
        self.shape, self.steps = tuple(nodes[::-1].tolist()), sides / nodes
        self.per_metre = tuple((nodes / sides).tolist())

        spans = [np.arange(-count, count + 1) for count in (reach // self.steps).astype(int) + 1]
        indices = np.stack([index.ravel() for index in np.meshgrid(*spans)])
        self.offsets = indices * self.steps[:, None]
        self.r = functools.reduce(np.hypot, self.offsets)
        self.inside = fade.py_func(np.clip((self.r - law.cutoff) / self.rim_width + 0.5, 0, 1))
        self._node = self.node_at(indices.T)

    def node_at(self, indices: np.ndarray) -> np.ndarray:
        """The flat index of the nodes that are so many steps (n, ndim) from the origin."""
        return np.ravel_multi_index(tuple(indices.T[::-1]), self.shape, mode="wrap")

    def transform(self, kernel: np.ndarray, splines: int) -> np.ndarray:
        """The spectrum of an even kernel given at the offsets, less the blur of so many spline passes."""
        folded = np.bincount(self._node, kernel, math.prod(self.shape)).reshape(self.shape)
        frequencies = [*map(fft.fftfreq, self.shape[:-1]), fft.rfftfreq(self.shape[-1])]
        blur = functools.reduce(np.multiply.outer, map(np.sinc, frequencies)) ** 3
        return (fft.rfftn(folded).real / blur**splines).astype(np.float32)


@inner_kernel
def stencil(position: float, count: int) -> tuple[Any, Any]:
    """The three nodes round a position, given in node spacings, and their quadratic spline weights."""
    nearest = math.floor(position + 0.5)
    t = position - nearest
    middle = nearest if 0 <= nearest < count else nearest % count
    nodes = (middle - 1 if middle > 0 else count - 1, middle, middle + 1 if middle + 1 < count else 0)
    return nodes, (0.5 * (0.5 - t) * (0.5 - t), 0.75 - t * t, 0.5 * (0.5 + t) * (0.5 + t))
