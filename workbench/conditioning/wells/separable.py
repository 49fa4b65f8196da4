"""Sums of Gaussian bumps on a grid, evaluated one axis at a time by matrix products."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.progress import Bar
from .mixture import gaussian

# Cells in one piece of work: a few megabytes, so that temporaries stay in the cache.
BLOCK = 1 << 18
_BATCH_ROWS = 64


def blocks(count: int, cells_each: int, size: int = BLOCK) -> Iterator[slice]:
    """Slices that cover `count` items, each of about `size` cells."""
    step = max(1, size // max(1, cells_each))
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


@dataclass(frozen=True)
class Bumps:
    """Along an axis of `size` cells, the functions height · exp(−((cell − centre) / width)²)."""

    size: int
    centres: np.ndarray
    width: float
    height: float = 1.0

    def matrix(self, cells: slice, centres: slice, dtype: np.dtype) -> np.ndarray:
        lags = np.arange(self.size)[cells, None] - self.centres[centres]
        return (self.height * gaussian(lags, self.width)).astype(dtype)

    def spread(self, values: np.ndarray, axis: int) -> np.ndarray:
        """Turn `axis` of `values` from one entry a bump into one entry a cell."""
        moved = np.moveaxis(values, axis, -1)
        flat = moved.reshape(-1, len(self.centres))
        result = np.empty((len(flat), self.size), values.dtype)
        for cells in blocks(self.size, min(len(self.centres), 2048)):
            reach = 5.5 * self.width
            near = slice(*np.searchsorted(self.centres, [cells.start - reach, cells.stop + reach]))
            result[:, cells] = flat[:, near] @ self.matrix(cells, near, values.dtype).T
        return np.moveaxis(result.reshape(*moved.shape[:-1], self.size), -1, axis)


Term = tuple[np.ndarray, Sequence[Bumps]]


def add_bumps(field: np.ndarray, terms: Iterable[Term], lead: int, bar: Bar) -> None:
    """Add to a 3D `field` each term: amplitudes (i, j, k) times the product of the axes' bumps i, j and k.

    The `lead` axis, best the one with fewest bumps a cell, is spread last and for many terms at
    once, so that the whole field is passed over only a few times.
    """
    batch: list[tuple[np.ndarray, Bumps]] = []
    rows = 0
    for amplitudes, axes in terms:
        others = sorted({0, 1, 2} - {lead}, key=lambda axis: axes[axis].size / len(axes[axis].centres))
        for axis in others:
            amplitudes = axes[axis].spread(amplitudes, axis)
        batch.append((np.moveaxis(amplitudes, lead, 0), axes[lead]))
        rows += len(axes[lead].centres)
        if rows >= _BATCH_ROWS:
            _add_batch(np.moveaxis(field, lead, 0), batch, bar)
            batch, rows = [], 0
        bar.advance(0)
    if batch:
        _add_batch(np.moveaxis(field, lead, 0), batch, bar)


def _add_batch(field: np.ndarray, batch: list[tuple[np.ndarray, Bumps]], bar: Bar) -> None:
    sheets = np.concatenate([amplitudes for amplitudes, _ in batch])
    for cells in blocks(len(field), len(sheets), 4 * BLOCK):
        matrix = np.hstack([bumps.matrix(cells, slice(None), sheets.dtype) for _, bumps in batch])
        for rows in blocks(field.shape[1], len(matrix) * field.shape[2]):
            part = field[cells, rows]
            part += (matrix @ sheets[:, rows].reshape(len(sheets), -1)).reshape(part.shape)
            bar.advance(0)
