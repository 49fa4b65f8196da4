"""Holding a 2D network to a density trend.

Fractures repel, so left alone they level any trend, or flee to a boundary. A smooth background of
the opposite sign, laid out as the trend, cancels that push exactly when the network follows it.
"""

from typing import Any

import numpy as np
from scipy import fft

from ..core.errors import WorkbenchError
from ..geometry import Network
from ..geometry.poisson import density_at
from .far_field import CHANNELS, Field, empty_field
from .grid import Grid
from .interaction import Interaction

_MEAN_INVERSE_DISTANCE = 4 * np.arcsinh(1)  # from the centre of a unit square


def background_field(law: Interaction, network: Network, density: Any) -> Field:
    """The attraction of a background with the network's total length, spread as `density`."""
    network.require(2, "A density trend")
    grid = Grid(law)
    nodes = np.stack(np.meshgrid(np.arange(grid.shape[1]), np.arange(grid.shape[0])), axis=-1)
    weights = np.zeros(grid.shape)
    for corner in np.ndindex(4, 4):
        local = (nodes + (np.array(corner) - 1.5) / 4) * grid.steps
        points = law.origin + (local % law.box if law.periodic else local)
        inside = network.domain.contains(points)
        weights[inside] += density_at(points[inside], density, network.domain)
    if not weights.any():
        raise WorkbenchError("density is zero all over the domain.")

    own_cell = np.sqrt(grid.steps.prod()) / _MEAN_INVERSE_DISTANCE
    kernel = grid.transform(grid.inside / np.maximum(grid.r, own_cell), splines=1)
    # The bracket of the pair energy, averaged over directions and over two equal orthogonal sets.
    coupling = law.eta / 2 + 1 / 4 + 1 / (2 * np.pi)
    lengths = weights * network.lengths.sum() / weights.sum()
    values = np.zeros((*grid.shape, CHANNELS), np.float32)
    values[..., 0] = -coupling * fft.irfft2(fft.rfft2(lengths) * kernel, grid.shape)
    return empty_field()._replace(values=values, per_metre=grid.per_metre)
