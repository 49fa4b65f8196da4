"""Synthetic logs of a sediment with fast layers, for work offline."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from ...core.arguments import explained
from ...core.checks import finite, finite_array, per_item, positive
from ...core.errors import WorkbenchError
from .covariance import JointModel, VonKarman
from .mixture import gaussian, mixture_on_grid
from .simulation import generator, noise_bumps, root


@explained
def synthetic_logs(
    *,
    scale: float = 10.0,
    hurst: float = 0.3,
    correlation: float = 0.85,
    horizontal_scales: ArrayLike = (50.0, 100.0),
    positions: ArrayLike = ((0.0, 0.0), (90.0, 40.0)),
    top: float = 850.0,
    bottom: float = 1160.0,
    step: float = 0.25,
    seed: int = 0,
) -> pd.DataFrame:
    """Synthetic vertical logs with bimodal velocities, like a sediment of which a quarter holds gas hydrate.

    The normal scores of Vp and Vs have the vertical `scale` (m), `hurst` and `correlation` given, so a
    fit can be checked against them. Density is unrelated to both. `positions` are the wells' x and y.

    Parameters
    ----------
    horizontal_scales
        Of the correlation between the wells, along x and y, in metres.
    top, bottom, step
        The depths of the first and last samples, and the step between samples, in metres.

    Returns
    -------
    A DataFrame like that of `read_logs`.

    Examples
    --------
    >>> synthetic_logs(seed=1).well.unique().tolist()
    ['synthetic 1', 'synthetic 2']
    """
    places = finite_array("positions", positions, (None, 2))
    if not len(places) or finite("bottom", bottom) <= finite("top", top):
        raise WorkbenchError("Give at least one position, and a bottom that is deeper than the top.")
    depth = top + positive("step", step) * np.arange(int((bottom - top) / step + 1e-9) + 1)
    scales = np.append(per_item("horizontal_scales", horizontal_scales, 2), positive("scale", scale))
    velocity = VonKarman(tuple(scales), hurst)
    density = VonKarman(tuple(0.4 * scales), 0.5, nugget=0.2)
    matrix = [[1, correlation, 0], [correlation, 1, 0], [0, 0, 1]]
    model = JointModel({"vp": velocity, "vs": velocity, "density": density}, matrix)
    vp, vs, rho = _scores_at_wells(model, places, len(depth), step, generator(seed))
    below = depth - top
    curves = {
        "vp": 2330 + 0.3 * below + 110 * vp + 650 * special.ndtr((vp - 0.67) / 0.12),
        "vs": 880 + 0.5 * below + 75 * vs + 380 * special.ndtr((vs - 0.67) / 0.12),
        "density": 2140 + 70 * rho,
    }
    wells = [
        pd.DataFrame({"depth": depth} | {name: values[n] for name, values in curves.items()}).assign(
            well=f"synthetic {n + 1}", x=x, y=y
        )
        for n, (x, y) in enumerate(places)
    ]
    return pd.concat(wells, ignore_index=True)


def _scores_at_wells(
    model: JointModel, places: np.ndarray, count: int, step: float, rng: np.random.Generator
) -> np.ndarray:
    """(variables, wells, depths). Each band is a product of a covariance between wells and one down them."""
    mixture = mixture_on_grid(model, np.array([1.0, 1.0, step]))
    scores = np.zeros((mixture.variables, len(places), count))
    for weights, lengths in zip(mixture.weights, mixture.lengths[:, 0], strict=True):
        between = gaussian(places[:, None] - places, lengths[:2]).prod(axis=2)
        down = noise_bumps(count, lengths[2:])[0]
        noise = rng.standard_normal((mixture.variables, len(places), len(down.centres)))
        scores += down.spread(np.einsum("ab,vw,bwk->avk", root(weights), root(between), noise), 2)
    return scores
