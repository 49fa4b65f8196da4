"""What a pair of wells will do, with its range over many networks."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.arguments import recorded
from ..core.checks import non_negative, positive, whole
from ..core.ensemble import Ensemble, run_ensemble
from ..core.errors import WorkbenchError, warn
from ..core.units import check_unit
from ..geometry import Network
from ..geometry.fields import Field
from .conditions import NoPath
from .matrix_diffusion import is_crowded
from .particles import follow_particles
from .pressure import solve_flow
from .rock import listed_networks
from .wells import Well, named_wells

_WATER = 4.18e6  # its heat capacity, in J/(m³ K)
_FEWEST_GEOMETRIES, _ENOUGH_GEOMETRIES = 1.2, 10


@recorded("networks")
def forecast(
    networks: Any,
    wells: Mapping[str, Well] | Sequence[Well],
    *,
    share: float = 0.1,
    matrix_porosity: Field = 0.01,
    diffusion: float = 1e-10,
    conductivity: float = 3.0,
    heat_capacity: float = 2.2e6,
    matrix_permeability: Field | None = None,
    viscosity: float | None = None,
    mesh_size: float | None = None,
    pressure: Mapping[str, Field] | None = None,
    sides: Mapping[str, Any] | None = None,
    tolerance: float | None = None,
    count: int = 10_000,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Ensemble:
    """P10, P50 and P90 of the rate between two wells, of a tracer's arrival, and of the time until cooling.

    The rate is that of the injected water which reaches the producer. If a well has a given rate, the
    difference of pressure between the two is reported too. A network that does not join the wells counts
    with a rate of 0 and with infinite times. After a calibration the range is widened, with a warning, if
    its members share most of their fractures near the wells.

    Parameters
    ----------
    networks
        A list of equally likely networks with apertures, or a result that has them, such as a calibration.
    wells
        An injector and a producer, as in `solve_flow`. Any others must be shut in.
    share
        The tracer has arrived when this share of all that will reach the producer has done so. The water has
        cooled when it has lost this share of the difference between the rock's and the injected temperature.
    matrix_porosity, diffusion
        The rock's porosity, and the tracer's diffusivity in its pores (m²/s). The defaults suit granite.
    conductivity, heat_capacity
        Of the wet rock, in W/(m K) and J/(m³ K). The defaults suit granite.
    matrix_permeability, viscosity, mesh_size, pressure, sides, tolerance
        As in `solve_flow`. By default they are those of the calibration; without one, the rock is tight and
        its sides are closed. ``pressure={}`` closes the sides that a calibration held.
    count
        The number of particles in each network.
    workers, scheduler
        As in `run_ensemble`.
    seed
        The same seed gives the same result, and another seed another.

    Returns
    -------
    An `Ensemble`, whose `table()` has the rate in m³/s (m²/s in 2D) and the times in seconds.

    Examples
    --------
    >>> fault = Network.from_segments([[(0, 5), (100, 5)]], (0, 0, 100, 10), attributes={"aperture": [1e-4]})
    >>> doublet = [Well((10, 5), pressure=9.6e5), Well((90, 5), pressure=0)]
    >>> round(forecast([fault], doublet).table().loc["rate (m²/s)", "P50"].item(), 8)
    1e-06
    """
    members, rocks = _members(networks)
    holes = named_wells(wells, members[0].ndim, ())
    ends = injector, producer = _doublet(holes)
    if positive("share", share) >= 1:
        raise WorkbenchError(f"share must be between 0 and 1, not {share}.")
    if not 1e5 <= positive("heat_capacity", heat_capacity) <= _WATER:
        raise WorkbenchError(
            f"heat_capacity is in J/(m³ K), and must lie between 1e5 and water's {_WATER:g}, not "
            f"{heat_capacity}. Multiply a specific heat by the rock's density."
        )
    check_unit("diffusion", non_negative("diffusion", diffusion), "diffusion")
    count = whole("count", count, 1)
    seed = whole("seed", seed)
    thermal = positive("conductivity", conductivity)
    carried = {
        "tracer's arrival": (matrix_porosity, diffusion),
        "time until cooling": (heat_capacity / _WATER, thermal / heat_capacity),
    }
    given: dict[str, Any] = {"matrix_permeability": matrix_permeability, "viscosity": viscosity}
    given |= {"mesh_size": mesh_size, "pressure": pressure, "sides": sides, "tolerance": tolerance}
    given = {name: value for name, value in given.items() if value is not None}
    rate = "rate (m³/s)" if members[0].ndim == 3 else "rate (m²/s)"
    drop = ["pressure difference (Pa)"] * any(well.rate for well in holes.values())

    def member(number: int) -> dict[str, float]:
        found = {rate: 0.0} | dict.fromkeys([*(f"{name} (s)" for name in carried), *drop], np.inf)
        rock = {"matrix_permeability": 0.0, **rocks[number - seed], **given}
        try:
            flow = solve_flow(members[number - seed], wells=holes, **rock)
        except NoPath as error:
            warn(str(error))
            return found
        found |= dict.fromkeys(drop, flow.well_pressure[injector] - flow.well_pressure[producer])
        injected, produced = -flow.side_discharge[injector], flow.side_discharge[producer]
        for name, (porosity, diffusivity) in carried.items() if min(injected, produced) > 0 else ():
            rng = np.random.default_rng(number)
            arrivals = follow_particles(flow, count, porosity, 1.0, diffusivity, rng, ends)[0]
            found[rate] = min(injected * arrivals.share, produced)
            # Water that the producer draws from elsewhere is as warm as the rock.
            whole_of = produced / injected if name == "time until cooling" else arrivals.share
            time = found[f"{name} (s)"] = arrivals.time_of(share * whole_of)
            if diffusivity and np.isfinite(time) and is_crowded(flow, np.sqrt(diffusivity * time)):
                warn(
                    f"The {name} is too late, since flowing fractures are so close together that by then "
                    "they draw on the same rock, and each was given endless rock of its own."
                )
        return found

    outlook = run_ensemble(member, len(members), seed, workers=workers, scheduler=scheduler)
    geometries = getattr(networks, "geometries", np.inf)
    if geometries >= min(_ENOUGH_GEOMETRIES, len(members)):
        return outlook
    # A sample of n shows (n - 1) / n of the variance, and its mean misses a new draw by (n + 1) / n of it.
    size = max(geometries, _FEWEST_GEOMETRIES)
    widening = float(np.sqrt((size + 1) / (size - 1)))
    note = (
        f"Near the wells, the {len(members)} members amount to only {geometries:.1f} independent "
        f"geometries. So P10 and P90 were set {widening:.1f} times further from P50 than the members' own, "
        "in the logarithm. Calibrate more networks to narrow the range."
    )
    warn(note)
    return replace(outlook, widening=widening, notes=(note, *outlook.notes))


def _members(networks: Any) -> tuple[list[Network], Sequence[Mapping[str, Any]]]:
    """The networks, and for each the arguments of `solve_flow` that it came with."""
    members = listed_networks(networks)
    if not all({"aperture", "transmissivity"} & {str(n).lower() for n in one.attributes} for one in members):
        warn(
            "Some networks have no apertures, so 0.1 mm is assumed. Give them some with wb.assign_apertures."
        )
    return members, getattr(networks, "rocks", [{}] * len(members))


def _doublet(wells: Mapping[str, Well]) -> tuple[str, str]:
    """The names of the injector and the producer."""
    drives = {n: np.inf * w.rate if w.rate else w.pressure or 0.0 for n, w in wells.items() if w.rate != 0}
    if len(drives) != 2 or len(set(drives.values())) != 2:
        raise WorkbenchError(
            "wells must hold one injector and one producer: two wells with different pressures, or with a "
            f"rate in place of either pressure. Any others must have rate=0. Those open are {list(drives)}."
        )
    return max(drives, key=drives.__getitem__), min(drives, key=drives.__getitem__)
