"""An advective breakthrough curve, free of numerical diffusion."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.arguments import recorded
from ..core.checks import positive, whole
from ..core.errors import WorkbenchError, warn
from ..core.memory import require_memory
from ..core.progress import progress
from ..core.result import Result
from ..geometry import Network
from ..geometry.fields import Field, as_function
from .breakthrough import Breakthrough
from .plane import Flow
from .steady import require_flow
from .streamlines import build_routes, follow, follow_many, part_points, routes_between_cells
from .three_d.dispersion import porosities
from .three_d.flow import Flow3D

_BATCH = 2000


@dataclass(frozen=True, eq=False, repr=False)
class Particles(Result, kind="particles"):
    """`times` are the travel times (s), NaN for a trapped particle; `paths` are in world coordinates."""

    flow: Any
    breakthrough: Breakthrough
    times: np.ndarray
    paths: list[np.ndarray]
    parameters: dict[str, Any] = field(default_factory=dict)

    @property
    def network(self) -> Network:
        return self.flow.network

    def summary(self) -> dict[str, Any]:
        error = np.nanstd(self.times) / np.sqrt(len(self.times))
        return self.breakthrough.summary() | {"particles": len(self.times), "error of the mean (s)": error}

    def plot(self) -> Any:
        """The paths, beside the breakthrough curve."""
        from ..plots.flow import paths_and_curve

        return paths_and_curve(self)


@recorded("flow")
def track_particles(
    flow: Flow | Flow3D,
    count: int = 100_000,
    *,
    matrix_porosity: Field = 0.13,
    fracture_porosity: ArrayLike = 1.0,
    mass: float = 1.0,
    paths: int = 40,
    seed: int = 0,
) -> Particles:
    """Carry a pulse of `mass` (kg; in 2D a metre of thickness) by advection alone, as `count` particles.

    Each particle stands for an equal share of the inflow. In the matrix it follows its streamline
    exactly. A fracture is mixed across its aperture, so there the particle takes each exit with a
    probability in proportion to the flux through it. The routes of `paths` further particles are kept for
    drawing.

    In 3D every cell is mixed in that way, so the curve is spread a little by the size of the cells.

    >>> from workbench import Network, solve_flow
    >>> flow = solve_flow(Network.from_segments([], domain=(0, 0, 1, 1)), mesh_size=0.2)
    >>> times = track_particles(flow, 100, matrix_porosity=0.1).times
    >>> round(times.min().item()), round(times.max().item())
    (10000, 10000)
    """
    require_flow(flow)
    porosity = as_function("matrix_porosity", matrix_porosity, flow.mesh.network.domain)
    count, paths = whole("count", count, 1), whole("paths", paths)
    mass, rng = positive("mass", mass), np.random.default_rng(whole("seed", seed))
    links = len(flow.fluxes)
    need = (
        (200.0 if isinstance(flow, Flow3D) else 600.0) * links + 50.0 * count + 100.0 * paths * np.sqrt(links)
    )
    require_memory(need, f"Tracking {count:,} particles", "Ask for fewer, or raise mesh_size.")
    moving = flow.for_tracing()
    if isinstance(moving, Flow3D):
        pores = porosities(moving.model, porosity, fracture_porosity) * moving.model.volumes
        routes = tuple(vars(routes_between_cells(moving, pores)).values())
    else:
        pores = moving.medium.pore_volumes(porosity, fracture_porosity)
        routes = tuple(vars(build_routes(moving, porosity, fracture_porosity)).values())
    if moving is not flow:  # it has dead ends or tight rock, which no particle enters
        pores[np.bincount(flow.links.ravel(), np.repeat(moving.fluxes != 0, 2), len(pores)) == 0] = 0

    shares, times = (np.arange(count) + rng.random(count)) / count, np.empty(count)
    with progress(count, "Tracking particles") as bar:
        for start in range(0, count, _BATCH):
            batch = slice(start, start + _BATCH)
            times[batch] = follow_many(routes, shares[batch], rng, np.empty((0, 2)))
            bar.advance(len(shares[batch]))
    pore_volume = float(pores[np.isfinite(flow.pressure)].sum())
    curve = _curve(times, mass, flow.discharge, pore_volume)
    if isinstance(flow, Flow3D):
        curve = replace(curve, parameters={"ndim": 3})
    return Particles(flow, curve, times, _paths(flow, routes, paths, rng))


def _paths(flow: Flow | Flow3D, routes: tuple, count: int, rng: np.random.Generator) -> list[np.ndarray]:
    if count == 0:
        return []
    points = (
        flow.model.nodes + flow.model.network.domain.lower if isinstance(flow, Flow3D) else part_points(flow)
    )
    trail, paths = np.empty((100_000, 2)), []
    for share in (np.arange(count) + rng.random(count)) / count:
        marks = trail[: follow(routes, share, rng, trail)[1]]
        marks = marks[-2 - marks[:, 0] < len(flow.pressure)]  # the mixed cell of a side has no place
        at, place = marks[:, 0].astype(int), marks[:, 1:]
        if isinstance(flow, Flow3D):
            # A well's node is the middle of the hole, which is not where a particle enters or leaves.
            paths.append(points[-2 - at[-2 - at < flow.model.in_fractures.stop]])
            continue
        part, face = np.divmod(np.maximum(at, 0), 3)
        on_faces = (1 - place) * points[part, (face + 1) % 3] + place * points[part, (face + 2) % 3]
        in_fractures = flow.mesh.points[flow.cells.vertex[np.maximum(-2 - at, 0)]]
        paths.append(np.where(at[:, None] < 0, in_fractures, on_faces) + flow.mesh.origin)
    return paths


def _curve(times: np.ndarray, mass: float, discharge: float, pore_volume: float) -> Breakthrough:
    """Bins hold equal numbers of particles, so they have equal noise; but none is narrower than 2 %."""
    arrived = times[np.isfinite(times)]
    if len(arrived) == 0:
        raise WorkbenchError("No particle reached the outlet. Release more, or lower mesh_size.")
    edges, bins = [0.0, 0.97 * arrived.min(), 0.99 * arrived.min()], int(1.5 * np.cbrt(len(arrived))) + 1
    # The first and last bins are cut finer, since there the times span decades.
    ends = 0.5 ** np.arange(1, 4) / bins
    for time in np.quantile(arrived, np.sort(np.r_[np.linspace(0, 1, bins + 1), ends, 1 - ends])):
        if time > edges[-1]:
            edges.append(max(time, 1.02 * edges[-1]))
    arrivals = np.histogram(arrived, edges)[0] / len(times)

    notes = []
    if len(arrived) < len(times):
        notes.append(f"{len(times) - len(arrived)} of {len(times)} particles were trapped and are left out.")
        warn(notes[0])
    swept = arrived.mean() * discharge / pore_volume
    if swept < 0.95:
        notes.append(
            f"The tail was cut short: the particles swept {100 * swept:.3g} % of the pore volume, so their "
            "mean time is too low. Release more particles, so that some reach the slower rock."
        )
    flux = mass * arrivals / np.diff(edges)
    return Breakthrough(
        np.array(edges),
        flux,
        arrivals,
        discharge,
        pore_volume,
        float(arrived.mean()),
        not notes,
        tuple(notes),
    )
