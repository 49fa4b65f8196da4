"""LU factors for time steps, without the fill that is too small to matter.

In one step tracer travels a short way, so most of an exact factorisation joins cells that exchange
next to nothing. Such an entry is moved to its column's diagonal: that keeps every column's sum, and
so the tracer's mass, and it keeps the signs that make a solution positive.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, bicgstab, spilu

from ..core.compiled import fast_kernel
from ..core.errors import warn
from ..core.memory import require_memory

_ROUGH = 3e-4  # of the diagonal: the entries that a preconditioner leaves out
_ACCURACY = 1e-7


class Columns(NamedTuple):
    """A sparse matrix, column by column."""

    starts: np.ndarray
    rows: np.ndarray
    entries: np.ndarray


def elimination_order(matrix: Any) -> np.ndarray:
    """A minimum-degree order. SciPy gives one only along with factors, so make trivial ones."""
    pattern = sparse.csc_array(matrix != 0) * 1e-6 + sparse.eye_array(matrix.shape[0], format="csc")
    options = {"SymmetricMode": True}
    trivial = spilu(pattern, 0.5, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1, options=options)
    return np.argsort(trivial.perm_c)


class Factors:
    """Of an M-matrix, in the order given. Entry (i, j) is moved if it is below both
    ``negligible[0, i]`` and ``negligible[1, j]``.

    The diagonal is taken from the column `sums`, which are positive. That needs no subtraction,
    so mass is kept even when the sums are far below the rounding error of the diagonal.
    """

    def __init__(self, matrix: Any, sums: np.ndarray, negligible: np.ndarray) -> None:
        matrix, count = sparse.csc_array(matrix), len(sums)
        columns = Columns(matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32), matrix.data)
        room = int(3 * count * np.log2(count + 1)) + matrix.nnz
        while True:
            require_memory(24.0 * room, f"Transport on {count:,} cells", "Raise mesh_size.")
            self.lower, self.upper = (
                Columns(np.zeros(count + 1, np.int64), np.empty(room, np.uint32), np.empty(room))
                for _ in range(2)
            )
            self.pivots = np.empty(count)
            if _eliminate(columns, sums, negligible, self.lower, self.upper, self.pivots):
                return
            room *= 2

    def solve(self, known: np.ndarray) -> np.ndarray:
        values = known.copy()
        _substitute(self.lower, self.upper, self.pivots, values)
        return values


class Iterated:
    """Solves (`matrix` + diag(`storage`)) c = known in 3D, where even the fill that matters is too much.

    Rough factors precondition BiCGSTAB. They keep the column `sums`, so every iterate keeps the mass.
    """

    def __init__(self, matrix: Any, storage: np.ndarray, sums: np.ndarray) -> None:
        self.matrix, self.sums = sparse.csr_array(matrix + sparse.diags_array(storage)), sums
        self.factors = Factors(matrix, sums, np.tile(_ROUGH * self.matrix.diagonal(), (2, 1)))

    def solve(self, known: np.ndarray) -> np.ndarray:
        scale = np.abs(known).max()
        known = known / scale
        rough = LinearOperator(self.matrix.shape, self.factors.solve, dtype=float)
        values, failed = bicgstab(self.matrix, known, rough @ known, rtol=_ACCURACY, maxiter=300, M=rough)
        if failed and not np.abs(known - self.matrix @ values).sum() < 1e-4 * known.sum():
            warn("A step of the tracer did not converge, so the curve may be wrong. Set a shorter time_step.")
        # What is left of the error may be below zero ahead of a front.
        values = np.maximum(values, 0)
        return values * (scale * known.sum() / (self.sums @ values))


@fast_kernel
def _eliminate(
    matrix: Columns,
    sums: np.ndarray,
    negligible: np.ndarray,
    lower: Columns,
    upper: Columns,
    pivots: np.ndarray,
) -> bool:
    """Column by column, from the left. Returns False if the factors outgrow their arrays."""
    starts, rows, entries = matrix
    l_starts, l_rows, l_entries = lower
    u_starts, u_rows, u_entries = upper
    count = len(pivots)
    column, above, below = np.zeros(count), np.empty(count, np.int64), np.empty(count, np.int64)
    seen = np.full(count, -1, np.int32)
    kept = np.empty(count)  # each eliminated column's sum, over its pivot
    for j in range(count):
        waiting, filled, total, l_end, u_end = 0, 0, sums[j], l_starts[j], u_starts[j]
        seen[j] = j
        first, last, scale, source_rows, source = starts[j], starts[j + 1], 1.0, rows, entries
        while True:
            for k in range(np.uint64(first), np.uint64(last)):
                i = source_rows[k]
                column[i] += scale * source[k]
                if seen[i] != j:
                    seen[i] = j
                    if i > j:
                        below[filled] = i
                        filled += 1
                    else:  # `above` is kept in falling order, so the next row to eliminate is its last
                        slot = waiting
                        while slot > 0 and above[slot - 1] < i:
                            above[slot] = above[slot - 1]
                            slot -= 1
                        above[slot] = i
                        waiting += 1
            if waiting == 0:
                break
            waiting -= 1
            row = above[waiting]
            scale, column[row] = -column[row], 0.0
            if scale < min(negligible[0, row], negligible[1, j]):
                first, last = 0, 0
            elif u_end == len(u_rows):
                return False
            else:
                u_rows[u_end], u_entries[u_end] = row, -scale
                u_end, total = u_end + 1, total + scale * kept[row]
                first, last, source_rows, source = l_starts[row], l_starts[row + 1], l_rows, l_entries
        if l_end + filled > len(l_rows):
            return False
        pivots[j] = total
        for row in below[:filled]:
            if -column[row] >= min(negligible[0, row], negligible[1, j]):
                pivots[j] -= column[row]
                l_rows[l_end], l_entries[l_end] = row, column[row]
                l_end += 1
            column[row] = 0.0
        kept[j], column[j] = total / pivots[j], 0.0
        for m in range(l_starts[j], l_end):
            l_entries[m] /= pivots[j]
        l_starts[j + 1], u_starts[j + 1] = l_end, u_end
    return True


@fast_kernel
def _substitute(lower: Columns, upper: Columns, pivots: np.ndarray, values: np.ndarray) -> None:
    starts, rows, entries = lower
    for j in range(len(values)):
        value = values[j]
        for k in range(np.uint64(starts[j]), np.uint64(starts[j + 1])):
            values[rows[k]] -= entries[k] * value
    starts, rows, entries = upper
    for j in range(len(values) - 1, -1, -1):
        value = values[j] = values[j] / pivots[j]
        for k in range(np.uint64(starts[j]), np.uint64(starts[j + 1])):
            values[rows[k]] -= entries[k] * value
