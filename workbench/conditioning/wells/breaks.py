"""Depths at which the rock changes so much that one trend and one histogram cannot describe it."""

import numpy as np
import pandas as pd
from scipy import ndimage, special

from .transforms import NormalScores, sample_lengths

# A value is out of place if it passes all that the logs show within _REACH metres of its depth. It counts
# once for each of these multiples of their range by which it does so, and a variable formation seldom does.
_REACH, _RANGES, _MOST_MISPLACED = 100.0, np.array([[0.5], [1], [2], [4]]), 0.01
# Once logs are known to cross formations, a wide range may be a mixture, so this share of a value is enough.
_MARGIN, _MOST_BEYOND_MARGIN = 0.1, 0.005
_BIN = 5.0  # m
_THINNEST = 5.0  # m
_LEAST_VARIANCE = 1e-4  # of a logarithm. Without it, a stretch that was filled by a line would win every time


def in_place(logs: pd.DataFrame, transforms: dict[str, NormalScores], *, strict: bool = False) -> bool:
    """Whether rock that is drawn with these transforms would be like the logs near its own depth."""
    for name, transform in transforms.items():
        rows = logs[["depth", name]].dropna()
        bins = ((rows.depth - rows.depth.min()) / _BIN).astype(int)
        by_bin, size = rows[name].groupby(bins), 2 * int(_REACH / _BIN) - 1
        filled, every = np.unique(bins), range(bins.max() + 1)
        low = ndimage.minimum_filter1d(by_bin.min().reindex(every, fill_value=np.inf), size)[filled]
        high = ndimage.maximum_filter1d(by_bin.max().reindex(every, fill_value=0), size)[filled]
        trend = transform.trend_at(rows.depth.min() + _BIN * (filled + 0.5))
        room = _RANGES * np.maximum(high - low, 0.02 * low)
        room = np.vstack([room, np.minimum(room[0], _MARGIN * low)])
        under, within = (
            special.ndtr(np.interp(limit - trend, transform.residuals, transform.scores, -np.inf, np.inf))
            for limit in (low - room, high + room)
        )
        *shares, beyond_margin = np.mean(under + 1 - within, axis=1)
        if sum(shares) > _MOST_MISPLACED or (strict and beyond_margin > _MOST_BEYOND_MARGIN):
            return False
    return True


def find_breaks(logs: pd.DataFrame, curves: list[str], *, strict: bool = False) -> list[float]:
    """The few depths that divide `logs` into parts that each keep their rock in place.

    A part is cut only if it fails that test, so logs of one formation are left whole. `strict` is for a
    zone between tops, which often has a few metres of its neighbour at one end.
    """

    def part(top: float, base: float) -> pd.DataFrame:
        return logs[(logs.depth >= top) & (logs.depth < base)]

    def holds(rows: pd.DataFrame, strict: bool = True) -> bool:
        # In a part that is thinner than the reach, every sample is near enough to every depth.
        if rows.empty or np.ptp(rows.depth) <= _REACH:
            return True
        transforms = {name: NormalScores.of(rows, name, "linear") for name in curves if rows[name].count()}
        return in_place(rows, transforms, strict=strict)

    def cut(top: float, base: float) -> list[float]:
        if holds(rows := part(top, base)) or (at := _likeliest_break(rows, curves)) is None:
            return []
        return [*cut(top, at), at, *cut(at, base)]

    if not strict and holds(logs, strict=False):
        return []
    edges = [-np.inf, *cut(-np.inf, np.inf), np.inf]
    # An early cut may fall between two true breaks, and is needless once they are found.
    for edge in edges[1:-1] if len(edges) > 3 else []:
        place = edges.index(edge)
        rows = part(edges[place - 1], edges[place + 1])
        if holds(rows) and not _is_a_step(part(edge - _REACH, edge + _REACH), edge, curves):
            edges.remove(edge)
    return edges[1:-1]


def _is_a_step(rows: pd.DataFrame, at: float, curves: list[str]) -> bool:
    above, below = (rows.loc[side, curves].median() for side in (rows.depth < at, rows.depth >= at))
    return bool((np.abs(np.log(above / below)) > _MARGIN).any())


def _likeliest_break(logs: pd.DataFrame, curves: list[str]) -> float | None:
    """The cut that best gives the curves' logarithms a straight trend and a spread on each side."""
    depths, slot = np.unique(logs.depth, return_inverse=True)
    cuts, lengths = (depths[1:] + depths[:-1]) / 2, sample_lengths(logs)
    z, cost = logs.depth.to_numpy() - depths.mean(), np.zeros(len(cuts))
    for name in curves:
        known = logs[name].notna().to_numpy()
        v = np.log(logs[name].fillna(1).to_numpy())
        terms = (1, z, v, z * z, z * v, v * v)
        sums = np.cumsum([np.bincount(slot, lengths * known * term) for term in terms], axis=1)
        for side in (sums[:, :-1], sums[:, -1:] - sums[:, :-1]):
            mz, mv, zz, zv, vv = side[1:] / np.maximum(side[0], 1e-6)
            variance = vv - mv**2 - (zv - mz * mv) ** 2 / np.maximum(zz - mz**2, _THINNEST**2)
            cost += side[0] * np.log(np.maximum(variance, 0) + _LEAST_VARIANCE)
    allowed = (cuts > depths[0] + _THINNEST) & (cuts < depths[-1] - _THINNEST)
    return float(cuts[allowed][cost[allowed].argmin()]) if allowed.any() else None
