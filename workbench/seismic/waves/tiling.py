"""The order in which cells are updated: several time steps on each band of rows while it is in cache.

A stencil does little arithmetic for each number that it loads, so one step at a time would wait on
memory. Here each stage follows HALO rows behind the one before, which is far enough
for all that it reads to be ready. Every cell gets the same arithmetic, however the work is shared out.
"""

from typing import NamedTuple

import numpy as np
from numba import prange

from ...core.compiled import fast_kernel, parallel_kernel
from ...core.lanes import address
from .stencil import HALO, PLANES, update


class Layout(NamedTuple):
    """The two absorbing profiles, the plane of C33, and the bounds that `update` takes as `inner`."""

    along_x: np.ndarray
    along_z: np.ndarray
    c33: int
    top: int
    bottom: int
    first: int
    last: int
    end: int


class Source(NamedTuple):
    """The stage after which it acts, and the row (sorted), flat index and weight of each of its cells."""

    stage: int
    rows: np.ndarray
    indices: np.ndarray
    weights: np.ndarray


@fast_kernel
def _sweep(
    state: np.ndarray, layout: Layout, source: Source, strengths: np.ndarray, low: int, high: int, growth: int
) -> None:
    """Take a step for each of `strengths` in rows `low` to `high`, whose ends gain `growth` a stage."""
    along_x, along_z, c33, top, bottom, first, last, end = layout
    source_stage, source_rows, indices, weights = source
    planes, rows, width = state.shape
    grid, frame = address(state), (address(along_x), address(along_z), rows, width, planes > PLANES, c33)
    per_step = 4 if planes > PLANES else 2
    stages = per_step * len(strengths)
    for front in range(low, high + max(HALO + growth, 0) * stages):
        for lag in range(stages):
            i, stage = front - HALO * lag, lag & (per_step - 1)
            if max(low - growth * lag, HALO) <= i < min(high + growth * lag, rows - HALO):
                update(grid, frame, (top, bottom, first, last, end), stage, i)
                if stage == source_stage and source_rows[0] <= i <= source_rows[-1]:
                    for k in range(len(indices)):
                        if source_rows[k] == i:
                            grid[indices[k]] += weights[k] * strengths[lag // per_step]


@parallel_kernel
def _sweep_all(
    state: np.ndarray, layout: Layout, source: Source, strengths: np.ndarray, seams: np.ndarray
) -> None:
    """Strips that narrow with time need nothing from each other. Then the wedges between them catch up."""
    for wedges in range(2):
        growth = HALO * (2 * wedges - 1)
        for k in prange(len(seams) - 1 + wedges):
            _sweep(state, layout, source, strengths, seams[k], seams[np.int64(k) + 1 - wedges], growth)


def advance(
    state: np.ndarray, layout: Layout, source: Source, strengths: np.ndarray, seams: np.ndarray, block: int
) -> None:
    """Take a step for each of `strengths`, `block` at a time, with a thread between each two `seams`."""
    for first in range(0, len(strengths), block):
        _sweep_all(state, layout, source, strengths[first : first + block], seams)
