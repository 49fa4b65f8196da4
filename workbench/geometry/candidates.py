"""Pairs of shapes that may meet. Their number can go as the square of the input, so it is estimated first."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.memory import require_memory


def require_room_for_pairs(count: int, pairs_of: Callable[[np.ndarray], int], bytes_each: float) -> None:
    """`pairs_of` counts the pairs of some rows out of `count`. Each sample shows that the next one fits."""
    if count < 500:
        return
    for size in (8, 64, 400):
        pairs = pairs_of(np.random.default_rng(0).integers(count, size=size)) * count / size
        # A small sample is unsure, so it refuses only what is far too large.
        require_memory(
            pairs * bytes_each * (size == 400 or pairs > 1e9),
            f"Comparing about {pairs:,.0f} pairs of neighbouring fractures",
            "Take a smaller part of the network, as with network.clip(domain).",
        )


def overlapping_boxes(tree: Any, shapes: np.ndarray, bytes_each: float) -> np.ndarray:
    """``tree.query(shapes)``, if each pair can have `bytes_each`. GEOS crashes where memory runs out."""
    require_room_for_pairs(len(shapes), lambda rows: tree.query(shapes[rows]).shape[1], bytes_each)
    return tree.query(shapes)


def count_within(tree: Any, points: np.ndarray, radii: Any) -> int:
    """The number of pairs of a KD-tree's points and `points` that lie within `radii`."""
    return int(tree.query_ball_point(points, radii, return_length=True).sum())
