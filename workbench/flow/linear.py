"""The sparse systems of a network of conductances."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg, splu

from ..core.errors import warn
from ..core.memory import require_memory
from ..core.progress import Bar, progress
from .cells import net_outflow

MULTIGRID_FROM = 100_000  # unknowns; below this a factorisation is as fast
_MULTIGRID_FOR_MANY = 40_000
# In 3D it is the matrix's cells that fill the factors in. One of them counts as so many cells of a fracture.
_MULTIGRID_FROM_3D, _MATRIX_CELL = 40_000, 25
_BALANCE = 1e-11  # the sum of all cells' imbalances, as a share of the throughflow
_MOST_PASSES = 12


def exchange_matrix(links: np.ndarray, forward: np.ndarray, backward: np.ndarray, count: int) -> Any:
    """The matrix of each cell's net outflow, if a link (i, j) carries forward u_i - backward u_j."""
    i, j = links.T.astype(np.int32)
    diagonal = np.bincount(i, forward, count) + np.bincount(j, backward, count)
    every = np.arange(count, dtype=np.int32)
    places = np.concatenate([j, i, every]), np.concatenate([i, j, every])
    return sparse.csr_array((np.concatenate([-forward, -backward, diagonal]), places), shape=(count, count))


def factorise(matrix: Any) -> Any:
    """LU factors without pivoting. Those of an M-matrix keep a solution's sign, even in rounding."""
    count = matrix.shape[0]
    require_memory(130 * count * np.log2(count + 1), f"Factorising {count:,} equations", "Raise mesh_size.")
    options = {"SymmetricMode": True}
    return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1, panel_size=2, options=options)


def inverse(matrix: Any, is_solid: bool) -> Callable[[np.ndarray], np.ndarray]:
    """A solver for many columns. The factors of a matrix that `is_solid`, a 3D grid's, fill in too much."""
    if matrix.shape[0] == 0:
        return np.copy
    if not is_solid or matrix.shape[0] < _MULTIGRID_FOR_MANY:
        return factorise(matrix).solve
    multigrid = _multigrid(matrix, in_3d=True)

    def solve(known: np.ndarray) -> np.ndarray:
        # Against a first answer's residual, which the stiff links to a well no longer dominate.
        guess = multigrid @ known
        for _ in range(2):
            correction, failed = cg(matrix, known - matrix @ guess, rtol=1e-6, maxiter=150, M=multigrid)
            guess += correction
        if failed and np.abs(correction).max() > 1e-6 * np.abs(guess).max():
            warn("The pressures did not converge, usually because the permeabilities span too wide a range.")
        return guess

    return lambda columns: np.column_stack([solve(column) for column in columns.T])


class Balance:
    """Finds potentials at which the fluxes T (u_i - u_j) balance in every cell that is `free`.

    In 3D, `in_matrix` is how many of the cells belong to the matrix.
    """

    def __init__(
        self, links: np.ndarray, conductances: np.ndarray, free: np.ndarray, in_matrix: int | None = None
    ) -> None:
        in_3d, size = in_matrix is not None, free.sum() + _MATRIX_CELL * (in_matrix or 0)
        self.links, self.conductances, self.free = links, conductances, free
        self.matrix = exchange_matrix(links, conductances, conductances, len(free))[free][:, free]
        self.factors: Any = None
        self.multigrid = None
        if size >= (_MULTIGRID_FROM_3D if in_3d else MULTIGRID_FROM):
            self.multigrid = _multigrid(self.matrix, in_3d)
        self.can_factorise = not in_3d or free.sum() < MULTIGRID_FROM

    def solve(self, fixed: np.ndarray, sources: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The potentials and link fluxes, given the inflow to each cell. `fixed` holds the potentials
        of the cells that are not free, and a first guess for the rest.

        Along a conductive fracture, potentials differ only in their last digits. So each correction
        is added to the fluxes, which are never taken from the final potentials.
        """
        potentials = fixed.copy()
        fluxes = self._fluxes(potentials)
        with progress(None, "Solving for pressure") as bar:
            for _ in range(_MOST_PASSES):
                excess = sources - net_outflow(self.links, fluxes, len(potentials))
                imbalance = np.abs(excess[self.free]).sum()
                throughflow = (np.abs(excess[~self.free]).sum() + np.abs(sources).sum()) / 2
                if imbalance <= _BALANCE * throughflow:
                    return potentials, fluxes
                correction = np.zeros(len(potentials))
                correction[self.free] = self._invert(
                    excess[self.free], _BALANCE * throughflow / imbalance, bar
                )
                potentials += correction
                fluxes += self._fluxes(correction)
        if imbalance > 1e-8 * throughflow:
            warn(
                f"The fluxes balance only to {imbalance / throughflow:.0e}, usually because the "
                "permeabilities span too many orders of magnitude. Narrow their range."
            )
        return potentials, fluxes

    def _fluxes(self, potentials: np.ndarray) -> np.ndarray:
        return self.conductances * (potentials[self.links[:, 0]] - potentials[self.links[:, 1]])

    def _invert(self, excess: np.ndarray, wanted: float, bar: Bar) -> np.ndarray:
        if self.multigrid is not None:
            accuracy = max(wanted / 30, 1e-8)
            answer, failed = cg(
                self.matrix,
                excess,
                rtol=accuracy,
                maxiter=100,
                M=self.multigrid,
                callback=lambda _: bar.advance(),
            )
            if not (failed and self.can_factorise):
                return answer
            self.multigrid = None
        if self.factors is None:
            self.factors = factorise(self.matrix)
        bar.advance()
        return self.factors.solve(excess)


def _multigrid(matrix: Any, in_3d: bool) -> Any:
    import pyamg

    hierarchy = pyamg.ruge_stuben_solver(
        sparse.csr_matrix(matrix),
        strength=("classical", {"theta": 0.5 if in_3d else 0.25, "norm": "min"}),
        CF=("RS", {"second_pass": True}),
        presmoother=("gauss_seidel", {"sweep": "forward"}),
        postsmoother=("gauss_seidel", {"sweep": "backward"}),
        max_coarse=500 if in_3d else 5000,
        coarse_solver="splu",
    )
    return hierarchy.aspreconditioner()
