"""A breakthrough curve from particles, free of numerical diffusion."""

from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.arguments import recorded
from ..core.checks import non_negative, positive, whole
from ..core.errors import WorkbenchError, warn
from ..core.memory import require_memory
from ..core.progress import progress
from ..core.result import Result
from ..core.units import check_unit
from ..geometry import Network
from ..geometry.fields import Field, as_function
from .breakthrough import Breakthrough
from .matrix_diffusion import Arrivals, is_crowded, porous_walls
from .plane import Flow
from .steady import require_flow
from .streamlines import Ends, Routes, build_routes, follow, follow_many, part_points, routes_between_cells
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
        rows = self.breakthrough.summary() | {"particles": len(self.times)}
        if np.isinf(self.breakthrough.mean_time):
            return rows | {"median arrival time (s)": self.breakthrough.arrival_time(0.5)}
        return rows | {"error of the mean (s)": np.nanstd(self.times) / np.sqrt(len(self.times))}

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
    diffusion: float = 0.0,
) -> Particles:
    """Carry a pulse of `mass` (kg; in 2D a metre of thickness) with the water, as `count` particles.

    Each particle stands for an equal share of the inflow. In the matrix it follows its streamline
    exactly. A fracture is mixed across its aperture, so there the particle takes each exit with a
    probability in proportion to the flux through it. The routes of `paths` further particles are kept for
    drawing.

    In 3D every cell is mixed in that way, so the curve is spread a little by the size of the cells.

    With `diffusion`, the diffusivity in the matrix's pores (m²/s), tracer also diffuses from the fractures
    into the rock and back. That is solved in closed form, so it needs no small cells and works in tight rock.
    For heat, give the rock's thermal diffusivity, and its heat capacity over water's as `matrix_porosity`.

    Parameters
    ----------
    fracture_porosity
        The open share of the aperture: a number, or one value a fracture.
    seed
        The same seed gives the same result, and another seed another.

    Returns
    -------
    `Particles`, with their arrival `times` in seconds, some paths, and the `breakthrough` curve.

    Examples
    --------
    >>> from workbench import Network, solve_flow
    >>> flow = solve_flow(Network.from_segments([], domain=(0, 0, 1, 1)), mesh_size=0.2)
    >>> times = track_particles(flow, 100, matrix_porosity=0.1).times
    >>> round(times.min().item()), round(times.max().item())
    (10000, 10000)
    """
    require_flow(flow)
    count, paths = whole("count", count, 1), whole("paths", paths)
    mass, rng = positive("mass", mass), np.random.default_rng(whole("seed", seed))
    check_unit("diffusion", non_negative("diffusion", diffusion), "diffusion")
    arrivals, routes, pore_volume = follow_particles(
        flow, count, matrix_porosity, fracture_porosity, diffusion, rng, paths=paths
    )
    drawn = _paths(flow, routes, paths, rng)
    times = arrivals.drawn(rng) if diffusion else arrivals.times
    curve = _curve(times, mass, flow.discharge, pore_volume)
    if (arrivals.lags > 0).any():
        curve = _with_diffusion(curve, arrivals, mass, flow, diffusion)
    if isinstance(flow, Flow3D):
        curve = replace(curve, parameters={"ndim": 3})
    return Particles(flow, curve, times, drawn)


def follow_particles(
    flow: Flow | Flow3D,
    count: int,
    matrix_porosity: Field,
    fracture_porosity: ArrayLike,
    diffusion: float,
    rng: np.random.Generator,
    ends: Ends = None,
    paths: int = 0,
) -> tuple[Arrivals, tuple, float]:
    """The particles' arrivals, the routes that they took, and the volume of the pores that they can reach."""
    porosity = as_function("matrix_porosity", matrix_porosity, flow.mesh.network.domain)
    links = len(flow.fluxes)
    per_link = 200.0 if isinstance(flow, Flow3D) else 600.0
    need = per_link * links + 80.0 * count + 100.0 * paths * np.sqrt(links)
    require_memory(need, f"Tracking {count:,} particles", "Ask for fewer, or raise mesh_size.")
    moving = flow.for_tracing()
    if isinstance(moving, Flow3D):
        pores = porosities(moving.model, porosity, fracture_porosity) * moving.model.volumes
        routes = routes_between_cells(moving, pores, ends)
    else:
        pores = moving.medium.pore_volumes(porosity, fracture_porosity)
        routes = build_routes(moving, porosity, fracture_porosity, ends)
    lags = np.zeros(count)
    if diffusion:
        # The same random numbers give the same paths, along which walls are now summed in place of pores.
        ratios = porous_walls(flow, porosity) / np.where(pores > 0, pores, 1)
        stays = routes.stays * np.pad(ratios, (0, len(routes.stays) - len(ratios)))
        walls = replace(routes, stays=stays, volumes=0 * routes.volumes)
        lags = np.sqrt(diffusion) / 2 * _sums(walls, count, deepcopy(rng))
    if moving is not flow:  # it has dead ends or tight rock, which no particle enters
        pores[np.bincount(flow.links.ravel(), np.repeat(moving.fluxes != 0, 2), len(pores)) == 0] = 0
    arrivals = Arrivals(_sums(routes, count, rng), lags)
    return arrivals, tuple(vars(routes).values()), float(pores[np.isfinite(flow.pressure)].sum())


def _sums(routes: Routes, count: int, rng: np.random.Generator) -> np.ndarray:
    """The sum of the stays along each particle's path."""
    shares, sums = (np.arange(count) + rng.random(count)) / count, np.empty(count)
    with progress(count, "Tracking particles") as bar:
        for start in range(0, count, _BATCH):
            batch = slice(start, start + _BATCH)
            sums[batch] = follow_many(tuple(vars(routes).values()), shares[batch], rng, np.empty((0, 2)))
            bar.advance(len(shares[batch]))
    return sums


def _with_diffusion(
    curve: Breakthrough, arrivals: Arrivals, mass: float, flow: Flow | Flow3D, diffusion: float
) -> Breakthrough:
    """The curve from the closed form, which has less noise. Its tail is endless, and so has no mean."""
    first, middle, last = (arrivals.time_of(share * arrivals.share) for share in (1e-5, 0.5, 0.99))
    edges = np.r_[0, np.geomspace(0.97 * first, 1.03 * last, 300)]
    shares = np.diff([arrivals.by(time) for time in edges])
    notes = tuple(note for note in curve.notes if "trapped" in note)
    if is_crowded(flow, depth := np.sqrt(diffusion * middle)):
        notes += (
            f"By the time that half has arrived, diffusion has gone {depth:.2g} m into the rock, and flowing "
            "fractures are so close together that they draw on the same rock. Each was given endless rock of "
            "its own, so the later part of the curve is too late.",
        )
        warn(notes[-1])
    flux = mass * shares / np.diff(edges)
    return replace(
        curve, edges=edges, flux=flux, arrivals=shares, mean_time=np.inf, complete=True, notes=notes
    )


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
    mean, complete = float(arrived.mean()), not notes
    return Breakthrough(np.array(edges), flux, arrivals, discharge, pore_volume, mean, complete, tuple(notes))
