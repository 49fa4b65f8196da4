"""The 2D grid on which smooth parts of the energy are convolved."""

import math

import numpy as np
from scipy import fft

from ..core.checks import require_memory
from .interaction import Interaction
from .pairs import fade

_NEAR_SPACINGS = 5.0
_NODES_A_RADIUS = 4.5


class Grid:
    """Nodes from the local origin, and the offsets (`x`, `y`, `r`) between them that the law reaches.

    `inside` fades from 1 to 0 across the rim, a ring of `rim_width` about the cutoff.
    """

    def __init__(self, law: Interaction) -> None:
        self.near_radius = min(_NEAR_SPACINGS * law.spacing, law.radius / 2)
        step = self.near_radius / _NODES_A_RADIUS
        self.rim_width = 2 * step
        # Without periodicity, a margin as wide as the range keeps the convolution from wrapping round.
        reach = np.minimum(law.cutoff + step, np.inf if law.periodic else law.box + 2 * step)
        sides = law.box if law.periodic else law.box + reach + 4 * step
        require_memory(1000 * math.prod(sides / step), "The field's grid", "Use a longer cutoff.")
        nodes = np.array([fft.next_fast_len(max(math.ceil(side / step), 4), real=True) for side in sides])
        self.shape, self.steps = (int(nodes[1]), int(nodes[0])), sides / nodes
        self.per_metre = (float(nodes[0] / sides[0]), float(nodes[1] / sides[1]))

        spans = [np.arange(-count, count + 1) for count in (reach // self.steps).astype(int) + 1]
        i, j = (index.ravel() for index in np.meshgrid(*spans))
        self.x, self.y = i * self.steps[0], j * self.steps[1]
        self.r = np.hypot(self.x, self.y)
        self.inside = fade.py_func(np.clip((self.r - law.cutoff) / self.rim_width + 0.5, 0, 1))
        self._node = j % self.shape[0] * self.shape[1] + i % self.shape[1]

    def transform(self, kernel: np.ndarray, splines: int) -> np.ndarray:
        """The spectrum of an even kernel given at the offsets, less the blur of so many spline passes."""
        folded = np.bincount(self._node, kernel, math.prod(self.shape)).reshape(self.shape)
        blur = np.outer(np.sinc(fft.fftfreq(self.shape[0])), np.sinc(fft.rfftfreq(self.shape[1]))) ** 3
        return (fft.rfft2(folded).real / blur**splines).astype(np.float32)
