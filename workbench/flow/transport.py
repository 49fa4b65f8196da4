"""A pulse or a step of tracer, carried through a steady flow."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.arguments import explained, recorded
from ..core.checks import finite_array, non_negative, one_of, positive, whole
from ..core.errors import WorkbenchError, warn
from ..core.memory import require_memory
from ..core.progress import progress
from ..core.result import Result
from ..core.units import check_unit
from ..geometry import Network
from ..geometry.fields import Field, as_function
from .breakthrough import Breakthrough
from .plane import Flow
from .steady import require_flow
from .three_d import sampling
from .three_d.dispersion import unresolved_diffusion
from .three_d.flow import Flow3D
from .tracer import Dispersion, Stepper, Tracer, build_tracer

_TAIL = 1e-3  # a curve is complete when it lacks less than this share of its mass and of its mean time
# Turnover times after which a curve is given up. A step's tail is a difference, and is lost sooner.
_LONGEST_PULSE, _LONGEST_STEP = 1e12, 1e6
_MOST_STEPS = 1_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Transport(Result, kind="transport"):
    """The passage of a tracer through a flow: its breakthrough curve, and snapshots of its concentration.

    Attributes
    ----------
    times, concentration
        Snapshots: their times (s), and the concentration (kg/m³) in each of the flow's cells.
    injected, stored, released
        The tracer (kg, or in 2D kg a metre of thickness) that had entered, remained and had left at the end.
    """

    flow: Any
    breakthrough: Breakthrough
    times: np.ndarray
    concentration: np.ndarray
    injected: float
    stored: float
    released: float
    parameters: dict[str, Any] = field(default_factory=dict)

    @property
    def imbalance(self) -> float:
        """The tracer gained or lost, as a share of that injected."""
        return abs(self.injected - self.stored - self.released) / self.injected

    @explained
    def concentration_at(self, points: ArrayLike) -> np.ndarray:
        """The concentration (snapshots, ...) at world points; NaN outside the domain.

        In 2D it is the matrix's. In 3D, a point that lies on a fracture has the fracture's.
        """
        if isinstance(self.flow, Flow3D):
            return sampling.interpolate(self.flow.model, self.concentration, points)
        return self.flow.medium.interpolate(self.concentration, points)

    @property
    def network(self) -> Network:
        return self.flow.network

    def summary(self) -> dict[str, Any]:
        extras = {"steps": len(self.breakthrough.flux), "snapshots": len(self.times)}
        return self.breakthrough.summary() | extras | {"imbalance": f"{self.imbalance:.0e}"}

    def plot(self, snapshot: int | None = None) -> Any:
        """The plume in one snapshot, by default that nearest the peak, beside the breakthrough curve."""
        from ..plots.flow import plume_and_curve

        return plume_and_curve(self, snapshot)


@recorded("flow")
def solve_transport(
    flow: Flow | Flow3D,
    *,
    matrix_porosity: Field = 0.13,
    fracture_porosity: ArrayLike = 1.0,
    dispersivity: float = 0.0,
    transverse_dispersivity: float | None = None,
    fracture_dispersivity: float = 0.0,
    diffusion: float = 1e-9,
    injection: str = "pulse",
    mass: float = 1.0,
    duration: float = 0.0,
    concentration: float = 1.0,
    end_time: float | None = None,
    snapshots: int | ArrayLike = 20,
    time_step: float | None = None,
    shared_cells: bool = False,
) -> Transport:
    """Solve ∂c/∂t + ∇·(v c - D ∇c) = 0, with v = q / φ and D = (α_l - α_t) v vᵀ / ‖v‖ + (α_t ‖v‖ + D_m) I.

    These are eqs 12 to 14 of Assteerawatt et al. Tracer enters wherever fluid does, by sides and wells,
    in proportion to its flux. Mass is conserved and no concentration is negative, whatever the time step.

    Parameters
    ----------
    flow
        The result of `solve_flow`.
    matrix_porosity, fracture_porosity
        Fractions. The first is a number, a function of world points or a grid, and the second is a number
        or one value a fracture.
    dispersivity, transverse_dispersivity, fracture_dispersivity
        α_l and α_t in the matrix, and α_l in fractures (m). α_t is a tenth of α_l by default.
    diffusion
        D_m in the pore water (m²/s).
    injection
        A "pulse" of `mass` (kg; in 2D a metre of thickness) over `duration` (s), or a "step" to
        `concentration` (kg/m³).
    end_time
        In seconds. By default the run lasts until the tail has passed.
    snapshots
        Their times (s), or their number, spread from the start until 90 % has arrived,
        with most of them during the breakthrough.
    time_step
        A fixed step (s). By default steps grow with the time elapsed, and stay near 1 % of it.
    shared_cells
        Mix each fracture with the matrix of its vertices, as the paper's scheme does. That delays
        the early tracer on all but fine meshes. In 2D only.

    Returns
    -------
    A `Transport`, with the `breakthrough` curve in seconds and the snapshots of the plume.

    Examples
    --------
    >>> from workbench import Network, solve_flow
    >>> network = Network.from_segments([[(0.2, 0.5), (0.8, 0.5)]], domain=(0, 0, 1, 1))
    >>> curve = solve_transport(solve_flow(network, mesh_size=0.1)).breakthrough
    >>> round(curve.mean_time / curve.turnover_time, 2)
    1.0
    """
    require_flow(flow)
    porosity = as_function("matrix_porosity", matrix_porosity, flow.mesh.network.domain)
    longitudinal = non_negative("dispersivity", dispersivity)
    transverse = longitudinal / 10 if transverse_dispersivity is None else transverse_dispersivity
    dispersion = Dispersion(
        longitudinal,
        non_negative("transverse_dispersivity", transverse),
        non_negative("fracture_dispersivity", fracture_dispersivity),
        non_negative("diffusion", diffusion),
    )
    if flow.parameters["viscosity"] != 1:  # or else the problem is dimensionless
        check_unit("diffusion", dispersion.diffusion, "diffusion")
    is_step = one_of("injection", injection, ("pulse", "step")) == "step"
    amount = positive("concentration", concentration) if is_step else positive("mass", mass)
    lasts = np.inf if is_step else non_negative("duration", duration)
    end = None if end_time is None else positive("end_time", end_time)
    fixed_step = None if time_step is None else positive("time_step", time_step)
    album = _Album(snapshots, len(flow.pressure), end)
    if shared_cells and isinstance(flow, Flow3D):
        raise WorkbenchError("shared_cells is the paper's 2D scheme. Leave it out for a 3D flow.")

    tracer = build_tracer(flow, porosity, fracture_porosity, dispersion, shared_cells)
    run = _Run(tracer, lasts)
    run.march(end, fixed_step, album)
    # The run has unit inlet concentration for a step, and unit mass for a pulse.
    curve = run.curve(amount, end)
    if isinstance(flow, Flow3D) and (
        note := unresolved_diffusion(flow, porosity, fracture_porosity, diffusion, curve.peak_time)
    ):
        warn(note)
        curve = replace(curve, notes=(*curve.notes, note))
    times, fields = album.chosen()
    parameters = {"transverse_dispersivity": dispersion.transverse}
    fields = amount * fields.reshape(len(times), len(tracer.volumes))[:, tracer.cell_of]
    masses = amount * run.injected, amount * run.stored, amount * run.released
    return Transport(flow, curve, times, fields, *masses, parameters=parameters)


class _Album:
    """Snapshots at given times; or a thinned series, to choose from once the curve's length is known."""

    def __init__(self, snapshots: int | ArrayLike, cell_count: int, end: float | None) -> None:
        self.wanted = np.empty(0)
        self.count = 0
        if np.ndim(snapshots) == 0:
            self.count = whole("snapshots (a number of them, or a list of times)", snapshots)
        else:
            self.wanted = np.unique(finite_array("snapshots", snapshots, (None,)))
        if len(self.wanted) and not 0 <= self.wanted[0] <= self.wanted[-1] <= (end or np.inf):
            raise WorkbenchError("The times in snapshots must be from 0 to end_time.")
        kept = 5 * self.count + 3 * len(self.wanted)
        require_memory(8.0 * kept * cell_count, "Keeping the snapshots", "Ask for fewer.")
        if end is not None and self.count:
            self.wanted, self.count = np.linspace(0, end, self.count + 1)[1:], 0
        self.times: list[float] = []
        self.fields: list[np.ndarray] = []
        self.shares: list[float] = []

    @property
    def is_waiting(self) -> bool:
        return len(self.times) < len(self.wanted)

    def offer(self, start: float, before: np.ndarray, stop: float, after: np.ndarray, arrived: float) -> None:
        while self.is_waiting and (time := self.wanted[len(self.times)]) <= stop:
            weight = (time - start) / (stop - start)
            self.times.append(time)
            self.fields.append((1 - weight) * before + weight * after)
        if self.count and not (self.shares and self.shares[-1] > 0.9):
            self.times.append(stop)
            self.fields.append(after)
            self.shares.append(arrived)
            if len(self.times) == 4 * self.count:
                self._thin(3 * self.count)

    def _thin(self, count: int) -> None:
        """Spread the snapshots evenly over a blend of time, its logarithm, and the share arrived."""
        times, shares = np.array(self.times), np.array(self.shares)
        first_arrival = times[np.argmax(shares > 0.01)] if shares[-1] > 0.01 else times[-1]
        ages = np.log1p(3 * times / first_arrival)
        progress, rows = times / times[-1] + ages / ages[-1] + 2 * shares, list(range(len(times)))
        while len(rows) > count:
            places = np.append(0, progress[rows])
            del rows[np.argmin(places[2:] - places[:-2])]  # the one whose loss leaves the least gap
        self.times, self.shares = times[rows].tolist(), shares[rows].tolist()
        self.fields = [self.fields[row] for row in rows]

    def chosen(self) -> tuple[np.ndarray, np.ndarray]:
        if 0 < self.count < len(self.times):
            self._thin(self.count)
        return np.array(self.times), np.array(self.fields)


class _Run:
    """The march in time of a unit pulse that `lasts` so long, or of a unit step if that is for ever."""

    def __init__(self, tracer: Tracer, lasts: float) -> None:
        self.tracer, self.lasts, self.is_step = tracer, lasts, np.isinf(lasts)
        self.discharge = float(tracer.inflows.sum())
        first, self.pore_volume = tracer.reach()
        self.turnover = self.pore_volume / self.discharge
        self.first_arrival = min(first, self.turnover)
        self.values = tracer.inflows / self.discharge / tracer.volumes * (lasts == 0)
        self.injected, self.released = float(lasts == 0), 0.0
        self.edges = [0.0]
        self.flux: list[float] = []
        self.residence = 0.0  # the mean time that the tracer has spent inside so far

    @property
    def stored(self) -> float:
        return float(self.tracer.volumes @ self.values)

    @property
    def arrived(self) -> float:
        if not self.is_step:
            return self.released
        return self.flux[-1] / self.discharge if self.flux else 0.0

    @property
    def missing(self) -> float:
        """The share of the mass or of the mean arrival time, whichever is more, that is still to come."""
        waiting = self.stored if self.edges[-1] >= self.lasts else 1 - self.arrived
        unswept = 1 - self.residence / self.turnover
        if len(self.tracer.surplus) and not self.is_step:
            unswept -= 0.02  # the limiter is not linear, so a pulse sweeps the pores only nearly evenly
        return max(waiting, waiting * self.edges[-1] / self.turnover + max(unswept, 0))

    def march(self, end: float | None, fixed_step: float | None, album: _Album) -> None:
        if fixed_step and (end or self.turnover) / fixed_step > _MOST_STEPS:
            raise WorkbenchError(
                f"time_step={fixed_step:g} needs over a million steps. Raise it, or leave it out."
            )
        stepper, shown = None, 0.0
        with progress(1, "Transport") as bar:
            while not self._is_over(end, album):
                now, before = self.edges[-1], self.values
                step = fixed_step or self._step(end)
                limit = min(end or np.inf, self.lasts if now < self.lasts else np.inf)
                stop = limit if now + step * (1 + 1e-6) >= limit else now + step
                step = step if np.isclose(stop - now, step, rtol=1e-10, atol=0) else stop - now
                if stepper is None or stepper.step != step:
                    stepper = Stepper(self.tracer, step)
                self._advance(stepper, stop)
                album.offer(now, before, stop, self.values, self.arrived)
                done = max(shown, stop / end if end else min(self.residence / self.turnover, 1))
                bar.advance(done - shown)
                shown = done

    def _is_over(self, end: float | None, album: _Album) -> bool:
        now = self.edges[-1]
        if end is not None:
            return now >= end
        turnover = self.turnover
        longest = _LONGEST_STEP * turnover if self.is_step else _LONGEST_PULSE * turnover + self.lasts
        gave_up = now > longest or len(self.flux) > _MOST_STEPS
        return not album.is_waiting and (self.missing < _TAIL or gave_up)

    def _step(self, end: float | None) -> float:
        """A power of three times the first step, since each new length costs a factorisation."""
        now = self.edges[-1]
        changed = self.lasts if now >= self.lasts else 0.0
        age = now - changed
        span = end or np.inf
        # A finer mesh gets finer steps, so that refinement converges in time as well.
        steps = 100 if self.tracer.in_3d else max(150, 0.7 * np.sqrt(len(self.values)))
        least = max(min(self.first_arrival, span) / steps, 1e-9 * min(self.turnover, span), 1e-12 * changed)
        if age < 1.3 * self.first_arrival:
            return float(least)
        # The tail is smooth, and can last for many decades.
        share = min(1 / 50, 6 / steps) if self.arrived < 0.9 else 1 / 30 if self.missing > 0.03 else 1 / 10
        return float(least * 3 ** np.floor(np.log(max(share * age / least, 1)) / np.log(3)))

    def _advance(self, stepper: Stepper, stop: float) -> None:
        inlet = 0.0 if stop > self.lasts else 1.0 if self.is_step else 1 / (self.discharge * self.lasts)
        self.values, carried = stepper.advance(self.values, inlet)
        self.edges.append(stop)
        self.flux.append(float(self.tracer.outflows @ carried))
        self.injected += inlet * self.discharge * stepper.step
        self.released += self.flux[-1] * stepper.step
        if self.is_step:
            self.residence = self.stored / self.discharge
        else:
            self.residence += float(self.tracer.volumes @ carried) * stepper.step

    def curve(self, amount: float, end: float | None) -> Breakthrough:
        edges, flux = np.array(self.edges), np.array(self.flux)
        middles = (edges[:-1] + edges[1:]) / 2
        if self.is_step:
            # An interval's flux is its mean, so the rise from one to the next belongs to the edge between.
            arrivals, times = np.diff(flux, prepend=0) / self.discharge, edges[:-1]
        else:
            arrivals, times = flux * np.diff(edges), middles - self.lasts / 2
        mean = float(arrivals @ times / arrivals.sum()) if arrivals.sum() > 1e-12 else np.nan
        complete = bool(self.missing < 5 * _TAIL)
        notes: tuple[str, ...] = ()
        if not complete:
            notes = (
                f"The tail was cut short at {edges[-1]:.3g} s, with {100 * self.arrived:.4g} % arrived, "
                "so the mean arrival time is too low.",
            )
            mend = "Raise end_time, or leave it out." if end else "Some pores are all but stagnant."
            warn(f"{notes[0]} {mend}")
        totals = self.discharge, self.pore_volume, mean, complete, notes
        return Breakthrough(edges, amount * flux, arrivals, *totals, {"ndim": 3} if self.tracer.in_3d else {})
