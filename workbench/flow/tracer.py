"""The advection-dispersion equation on a flow's control volumes, and one step of it in time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ..core.compiled import kernel
from .elimination import Factors, Iterated, elimination_order
from .linear import exchange_matrix
from .plane import Flow
from .three_d.dispersion import porosities
from .three_d.dispersion import spreading as spreading_in_3d
from .three_d.flow import Flow3D

# Far ahead of a front, concentrations would sink into denormal numbers, which are very slow.
_FLOOR = 1e-150
# An exchange is left out only if it is below these shares of both the receiver's throughflow and the
# giver's store. By the second alone, a short step would cut a tight matrix off from its fractures.
_OF_THROUGHFLOW, _OF_STORE = 1e-5, 1e-10


@dataclass(frozen=True)
class Dispersion:
    """Longitudinal and transverse dispersivity (m), that of fractures (m), and diffusion (m²/s)."""

    longitudinal: float
    transverse: float
    fracture: float
    diffusion: float


@dataclass(frozen=True)
class Tracer:
    """V dc/dt = inflows × c_in - rates @ c. No entry of `rates` off its diagonal is positive.

    `surplus` is the dispersion that had to be added on `surplus_links` to make that so.
    `cell_of` leads from the flow's cells to these, which are in an order that suits elimination.
    """

    cell_of: np.ndarray
    volumes: np.ndarray
    rates: Any
    inflows: np.ndarray
    outflows: np.ndarray
    surplus_links: np.ndarray
    surplus: np.ndarray
    in_3d: bool = False

    def reach(self) -> tuple[float, float]:
        """A time before which little can arrive, and the pore volume that tracer can enter."""
        # Each link takes the mean stay in the cell that it leaves, or longer if it is a minor way out.
        ways = sparse.coo_array(self.rates.T)
        open_ = (ways.data < 0) & (ways.row != ways.col)
        start, end = ways.row[open_], ways.col[open_]
        leaving = self.rates.diagonal()
        stays = self.volumes[start] / np.sqrt(leaving[start] * -ways.data[open_])
        graph = sparse.csr_array((stays, (start, end)), shape=ways.shape)
        delays = dijkstra(graph, indices=np.flatnonzero(self.inflows), min_only=True)
        outlets = self.outflows > 0
        first = np.min(delays[outlets] + self.volumes[outlets] / leaving[outlets])
        return float(first), float(self.volumes[np.isfinite(delays)].sum())


def build_tracer(
    flow: Flow | Flow3D, porosity: Any, fracture_porosity: Any, dispersion: Dispersion, shared_cells: bool
) -> Tracer:
    """Central differences where dispersion is strong enough to keep them positive, and upwind elsewhere."""
    flow, cell_of = flow.for_tracing(), np.arange(len(flow.pressure))
    walls: Any
    if isinstance(flow, Flow3D):
        pores = porosities(flow.model, porosity, fracture_porosity)
        volumes = pores * flow.model.volumes
        spreading, walls = spreading_in_3d(flow, pores, dispersion)
    else:
        cell_of = flow.cells.vertex if shared_cells else cell_of
        volumes = np.bincount(cell_of, flow.medium.pore_volumes(porosity, fracture_porosity))
        spreading = _dispersive_conductances(flow, porosity, fracture_porosity, dispersion)
        walls = flow.cells.wall_links
    links, fluxes, (exits, leaving) = cell_of[flow.links], flow.fluxes, flow.exits
    if len(back := np.flatnonzero(flow.returning * leaving)) and isinstance(flow, Flow):
        # What only goes out and comes back in passes through one more cell, for each such side or well.
        mixers = len(volumes) + np.unique(flow.exit_names[back], return_inverse=True)[1]
        links = np.r_[links, np.column_stack([cell_of[exits[back]], mixers])]
        fluxes, leaving = np.r_[fluxes, (leaving * flow.returning)[back]], leaving * (1 - flow.returning)
        volumes = np.r_[volumes, np.full(mixers.max() + 1 - len(volumes), 1e-3 * volumes.min())]
        spreading = np.pad(spreading, (0, len(back)))
    count, mixing = len(volumes), np.maximum(spreading - np.abs(fluxes) / 2, 0)
    # The exchange through a wall is no derivative along the flow, so upwinding does not stand in for it.
    mixing[walls] = spreading[walls]
    apart = links[:, 0] != links[:, 1]
    forward, backward = (np.maximum(sign * fluxes, 0) + mixing for sign in (1, -1))
    inflows = np.bincount(cell_of[exits], np.maximum(-leaving, 0), count)
    outflows = np.bincount(cell_of[exits], np.maximum(leaving, 0), count)
    exchanges = exchange_matrix(links[apart], forward[apart], backward[apart], count)
    rates = exchanges + sparse.diags_array(outflows)
    rates.eliminate_zeros()
    # A surplus far below upwinding's own spreading is not worth taking back.
    surplus = (spreading < -0.01 * np.abs(fluxes)) & apart
    surplus &= dispersion.longitudinal != dispersion.transverse
    # From high pressure to low, advection alone needs no elimination at all.
    in_3d = isinstance(flow, Flow3D)
    order = np.argsort(-flow.pressure, kind="stable") if in_3d else elimination_order(rates)
    rank = np.argsort(order)
    return Tracer(
        rank[cell_of],
        volumes[order],
        rates[order][:, order],
        inflows[order],
        outflows[order],
        rank[links[surplus]],
        -spreading[surplus],
        in_3d,
    )


def _dispersive_conductances(
    flow: Flow, porosity: Any, fracture_porosity: Any, dispersion: Dispersion
) -> np.ndarray:
    """For each link, from φD = (α_l - α_t) q qᵀ / |q| + (α_t |q| + φ D_m) I."""
    mesh, cells, medium = flow.mesh, flow.cells, flow.medium
    darcy, pores = flow.velocity, medium.matrix_porosities(porosity) * (medium.matrix_permeability > 0)
    speed = np.linalg.norm(darcy, axis=1)
    sideways = dispersion.transverse * speed + pores * dispersion.diffusion
    lengthways = (dispersion.longitudinal - dispersion.transverse) / np.maximum(speed, 1e-300)
    dyads = darcy[:, :, None] * darcy[:, None]
    tensors = dyads * lengthways[:, None, None] + sideways[:, None, None] * np.eye(2)

    lengths = mesh.lengths(mesh.fracture_half_edges)
    in_fracture = medium.fracture_porosities(fracture_porosity) * dispersion.diffusion
    along = (dispersion.fracture * np.abs(flow.fracture_flux) + in_fracture * medium.apertures) / lengths

    # A cell beside a wall holds the mean concentration of its depth, found half way in.
    edge, half_edge, _ = cells.walls.T
    beside = cells.links[cells.wall_links, 0]
    areas = cells.volumes(mesh.areas, np.zeros(len(lengths)))
    depths = areas[beside] / np.bincount(beside, lengths[edge] / 2)[beside] / 2
    with np.errstate(divide="ignore"):
        resistances = depths / sideways[half_edge // 3] + (medium.apertures / 2 / in_fracture)[edge]
    across = lengths[edge] / 2 / resistances
    return np.concatenate([cells.matrix_conductances(mesh, tensors), along, across, along[cells.junctions]])


class Stepper:
    """Steps of one length, by the trapezium rule, but as implicit in each cell as positivity needs.

    What leaves a cell is weighted by that cell alone, so its neighbours receive just what it loses.
    """

    def __init__(self, tracer: Tracer, step: float) -> None:
        self.tracer, self.step = tracer, step
        self.storage = tracer.volumes / step
        with np.errstate(divide="ignore"):
            self.explicit = np.minimum(0.5, (1 - 1e-12) * self.storage / tracer.rates.diagonal())
        self.known = sparse.csr_array(sparse.diags_array(self.storage) - tracer.rates * self.explicit)
        implicit = 1 - self.explicit
        sums = self.storage + tracer.outflows * implicit
        negligible = np.array([_OF_THROUGHFLOW * tracer.rates.diagonal(), _OF_STORE * self.storage])
        matrix = tracer.rates * implicit
        self.factors = (
            Iterated(matrix, self.storage, sums) if tracer.in_3d else Factors(matrix, sums, negligible)
        )

    def advance(self, before: np.ndarray, inlet: float) -> tuple[np.ndarray, np.ndarray]:
        """The concentrations after a step, and those that the step's fluxes carried."""
        tracer = self.tracer
        after = self.factors.solve(self.known @ before + inlet * tracer.inflows + _FLOOR * self.storage)
        carried = after + self.explicit * (before - after)
        if len(tracer.surplus):
            least, most = _bounds(tracer.rates, after)
            _take_back(after, self.storage, tracer.surplus_links, tracer.surplus, least, most)
        return after, carried


def _bounds(rates: Any, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    around, starts = np.append(values[rates.indices], 0), rates.indptr
    least, most = np.minimum.reduceat(around, starts)[:-1], np.maximum.reduceat(around, starts)[:-1]
    return np.minimum(least, values), np.maximum(most, values)


@kernel
def _take_back(
    values: np.ndarray,
    storage: np.ndarray,
    links: np.ndarray,
    surplus: np.ndarray,
    least: np.ndarray,
    most: np.ndarray,
) -> None:
    """Undo the surplus dispersion, as far as cells stay in their neighbours' range (Zalesak's limiter)."""
    gains, losses, fluxes = np.zeros(len(values)), np.zeros(len(values)), np.zeros(len(links))
    for k in range(len(links)):
        i, j = links[k, 0], links[k, 1]
        high, low = (i, j) if values[i] > values[j] else (j, i)
        fluxes[k] = surplus[k] * (values[i] - values[j])
        gains[high] += abs(fluxes[k])
        losses[low] += abs(fluxes[k])
    for i in range(len(values)):
        room = (1 - 1e-12) * storage[i]
        gains[i] = min(1.0, room * (most[i] - values[i]) / (gains[i] + 1e-300))
        losses[i] = min(1.0, room * (values[i] - least[i]) / (losses[i] + 1e-300))
    for k in range(len(links)):
        high, low = (links[k, 0], links[k, 1]) if fluxes[k] > 0 else (links[k, 1], links[k, 0])
        moved = abs(fluxes[k]) * min(gains[high], losses[low])
        values[high] += moved / storage[high]
        values[low] -= moved / storage[low]
