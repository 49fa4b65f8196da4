"""Keeping the intensity level round holes that lie closer together than the fractures are wide.

One fracture then makes picks in several holes. Measured picks do not say which, so each gets a disc of its
own, and these have more area than the fractures that they stand for. Unseen discs give way to make up for it.
"""

import numpy as np

from ...geometry.orientation import plane_axes
from .intensity import Intensity
from .unseen import Discs

_SHELLS = 6
_SPOTS = 12  # points that stand for the area of a disc
_VOLUME_POINTS, _SAMPLED = 60_000, 1000  # for the shells' volumes, and in each for its intensity
_ROUNDS = 300


def survivors(
    picked: Discs,
    unseen: Discs,
    pieces: np.ndarray,
    intensity: Intensity,
    p32: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Which `unseen` discs to keep, so that no shell round the holes has more than this P32 times the
    `intensity`.
    """
    from scipy.spatial import KDTree

    domain, reach = intensity.domain, 2 * float(np.quantile(picked.radii, 0.9))
    counts = np.linalg.norm(pieces[:, 1] - pieces[:, 0], axis=1) * 4 * _SHELLS // reach + 2
    along = [np.linspace(a, b, int(n)) for (a, b), n in zip(pieces, counts, strict=True)]
    tree = KDTree(np.concatenate(along))
    lower, upper = np.maximum(tree.mins - reach, domain.lower), np.minimum(tree.maxes + reach, domain.upper)
    if (lower >= upper).any():
        return np.ones(len(unseen.radii), bool)

    def shells(points: np.ndarray) -> np.ndarray:
        """For each point, a row that is True for its shell, if it has one."""
        nearest = tree.query(points, distance_upper_bound=reach)[0]
        distances = np.where(domain.contains(points), nearest, np.inf)
        return np.floor(distances * _SHELLS / reach)[..., None] == np.arange(_SHELLS)

    points = rng.uniform(lower, upper, (_VOLUME_POINTS, 3))
    within = shells(points)
    room = within.mean(axis=0) * np.prod(upper - lower) * p32
    for shell, inside in enumerate(within.T if intensity.factors else ()):
        room[shell] *= intensity(points[inside][:_SAMPLED]).mean() if inside.any() else 0
    taken = np.pi * picked.radii**2 @ shells(_spots(picked)).mean(axis=1)
    near = tree.query(unseen.centres)[0] < reach + unseen.radii
    shares = shells(_spots(unseen.where(near))).mean(axis=1)
    areas = np.pi * unseen.radii[near, None] ** 2 * shares
    # Each shell that is too full puts a price on area, and a disc survives by the price of its own.
    prices = np.zeros(_SHELLS)
    for _ in range(_ROUNDS):
        fullness = (taken + np.exp(-shares @ prices) @ areas + 1e-12) / (room + 1e-12)
        prices = np.maximum(prices + np.where(room > 0, np.log(fullness), 0), 0)
    kept = np.ones(len(unseen.radii), bool)
    kept[near] = rng.random(near.sum()) < np.exp(-shares @ prices)
    return kept


def _spots(discs: Discs) -> np.ndarray:
    """Points (n, spots, 3) spread evenly over each disc, as the seeds of a sunflower are."""
    turns = np.arange(_SPOTS) * np.pi * (3 - 5**0.5)
    pattern = np.sqrt((np.arange(_SPOTS) + 0.5) / _SPOTS) * np.array([np.cos(turns), np.sin(turns)])
    axes = np.stack(plane_axes(discs.normals), axis=1) * discs.radii[:, None, None]
    return discs.centres[:, None] + pattern.T @ axes
