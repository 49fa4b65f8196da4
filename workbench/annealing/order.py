"""How close a set of orientations is to orthogonal sets."""

import numpy as np

from ..core.arguments import explained
from ..geometry import Network


@explained
def order_parameter(network: Network) -> float:
    """Near 0 for random orientations, and 1 for equal orthogonal sets, however they are turned.

    In 2D it is ``|mean exp(4iθ)|``. In 3D it is Steinhardt's Q4 of the normals over √(7/12), its
    value for three equal orthogonal sets; a single set gives 1.31.

    Parameters
    ----------
    network
        A `Network`, or a result that holds one.

    Returns
    -------
    A number with no unit.

    Examples
    --------
    >>> order_parameter(Network.from_segments([[(0, 0), (1, 0)], [(2, 0), (2, 1)]]))
    1.0
    """
    return order_of(network.normals)


def order_of(axes: np.ndarray) -> float:
    count, ndim = axes.shape
    if count == 0:
        return 0.0
    if ndim == 2:
        return float(abs(np.square(np.square(axes[:, 0] + 1j * axes[:, 1])).mean()))
    # Q4² is the mean of the Legendre polynomial P4 over all pairs, which moments give without a double sum.
    outer = (axes[:, :, None] * axes[:, None, :]).reshape(count, 9)
    second, fourth = np.sum(outer.mean(axis=0) ** 2), np.sum((outer.T @ outer / count) ** 2)
    return float(np.sqrt(max(35 * fourth - 30 * second + 3, 0) / 8 * 12 / 7))
