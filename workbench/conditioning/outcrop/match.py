"""Networks in 2D that look and connect like one mapped outcrop."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ...annealing.driver import drive
from ...annealing.schedule import Schedule
from ...core.checks import non_negative, positive, whole
from ...core.errors import WorkbenchError, warn
from ...geometry import Domain, Network
from .objective import misfit_table
from .realisation import Realisation
from .scanlines import Scanlines, families_of
from .size_classes import SizeClasses
from .targets import Targets, Weights, as_maps, default_scanlines, measure_targets, move_shares, without_trend
from .trace_system import TraceSystem, patterns_of

MAP_WEIGHTS = Weights(spacing=1, lengths=6, orientations=2, intensity=4, nodes=3, size_classes=5)
# Long traces freeze first, so the start must be hot enough for them to find their places.
_SCHEDULE = Schedule(acceptance=0.7, cooling=0.89, sweeps=20, steps=60)
_MOVE_SHARES = {"add": 2, "remove": 1, "move": 4, "turn": 1, "stretch": 2, "abut": 1}
_FEW_TRACES = 20


def match_outcrop(
    mapped: Network,
    seed: int = 0,
    *,
    area: Any = None,
    fixed: Any = None,
    sets: Any = None,
    scanlines: Sequence[Scanlines] | None = None,
    weights: Weights = MAP_WEIGHTS,
    moves: Sequence[str] | None = None,
    schedule: Schedule | None = None,
    straight: bool = False,
    snap: float | None = None,
    eta: float = 2.0,
    cutoff: float | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    on_step: Callable[[dict[str, float]], None] | None = None,
) -> Realisation:
    """Generate a network with the statistics of a trace map.

    Shapes drawn from the map are scattered at random (the result's `start`), and then annealed
    to the objective of Assteerawatt et al., eq. 7, with further terms. New traces end at the
    boundary, as mapped ones do.

    Parameters
    ----------
    area
        Bounds or a polygon to fill, in place of the map's own.
    fixed
        The mapped traces to keep: a mask, True or False. By default none, or with `area` all.
        When all are kept the map is taken as complete, and new traces stay outside it.
    sets
        Their number, their azimuths, or the attribute that names them. By default they are found.
    scanlines
        The cells for each set, in place of `sets`. By default they are sized from the traces.
    weights
        By default `MAP_WEIGHTS`: all terms but the elastic energy. ``Weights()`` is eq. 7 alone.
    moves
        Some of "add", "remove", "move", "turn", "stretch" and "abut".
    straight
        Make straight traces, rather than copy the bends of mapped ones.
    snap
        The distance in metres within which a tip ends on a trace: 1 mm, or less on a tiny map.
    eta, cutoff
        Of the elastic energy. The cutoff is by default five times the mean distance between centres.
    checkpoint, on_step
        A file to resume from, and a function that sees each row of the history.
    """
    inside = as_maps([mapped])[0].clip()
    if len(inside) == 0:
        raise WorkbenchError("The map has no trace inside its area, so there is nothing to match.")
    if len(inside) < _FEW_TRACES:
        warn(f"The map has only {len(inside)} traces, so its statistics say little about the rock.")
    targets = measure_targets(inside, default_scanlines(inside, sets) if scanlines is None else scanlines)
    if area is not None and Domain.of(area) != mapped.domain:
        targets = without_trend(targets)  # a trend across the map says nothing of the ground beyond it
    kept, ground = _kept_and_ground(mapped, area, fixed)
    spread = np.sqrt(inside.domain.measure / len(inside))
    contacts = {
        "snap": min(1e-3, 1e-3 * float(np.median(inside.lengths)))
        if snap is None
        else positive("snap", snap),
        "eta": non_negative("eta", eta),
        "cutoff": 5 * float(spread) if cutoff is None else positive("cutoff", cutoff),
    }
    system = prepare(inside, kept, ground, targets, weights, straight, contacts, whole("seed", seed))
    shares = move_shares(_MOVE_SHARES, moves)
    if moves is None and not weights.nodes:
        del shares["abut"]
    system.allow(shares)

    start = _assemble(system, kept, mapped, targets)
    schedule = _SCHEDULE if schedule is None else schedule
    outcome = drive(
        system,
        schedule,
        seed=seed,
        on_step=on_step,
        checkpoint=checkpoint,
        identity=weights,
        label="Matching",
    )
    network = _assemble(system, kept, mapped, targets)
    misfits = misfit_table({"start": start, "annealed": network}, targets)
    parameters = {"weights": weights, "schedule": schedule, "moves": list(shares), "straight": straight}
    parameters |= contacts | {"seed": seed}
    return Realisation(
        network, start, outcome.history, misfits, targets, outcome.reason, inside, (), parameters
    )


def prepare(
    mapped: Network,
    kept: Network,
    ground: Domain,
    targets: Targets,
    weights: Weights,
    straight: bool,
    contacts: dict[str, float],
    seed: int,
) -> TraceSystem:
    """The statistical start, with the nodes and the energy of the clipped map as its goals."""
    patterns = patterns_of(mapped, targets, straight)
    expected = max(round(len(mapped) * ground.measure / mapped.domain.measure), 1)
    classes = SizeClasses.of(mapped, targets, kept.domain)
    shared: dict[str, Any] = {"patterns": patterns, "classes": classes, **contacts}
    system = TraceSystem(kept, ground, targets, weights, expected=expected, **shared)
    contacts_only = Weights(nodes=weights.nodes, elastic=weights.elastic)
    reference = TraceSystem(mapped, mapped.domain, targets, contacts_only, expected=0, **shared)
    if weights.elastic:
        if reference.elastic_energy == 0:
            raise WorkbenchError("The map has no elastic energy to match: no two centres lie within cutoff.")
        system.rules["energy_goal"] = reference.elastic_energy * kept.domain.measure / mapped.domain.measure
    nodes = reference.node_counts
    system.rules["node_goal"] = nodes / max(nodes.sum(), 1)
    system.rules["isolated_goal"] = reference.isolated_share
    system.scatter(np.random.default_rng([seed, 1]))
    system.rules["abutting"], system.rules["beside"] = nodes[2] / max(nodes[2:].sum(), 1), 0.3
    return system


def _kept_and_ground(mapped: Network, area: Any, fixed: Any) -> tuple[Network, Domain]:
    """The fixed traces, clipped to the area to fill, and the part of it that is open to new ones."""
    domain = mapped.domain if area is None else Domain.of(area)
    if domain.ndim != 2:
        raise WorkbenchError("area must be 2D: (x0, y0, x1, y1) or a polygon.")
    mask = np.asarray(area is not None if fixed is None else fixed)
    if mask.dtype != bool or mask.shape not in ((), (len(mapped),)):
        raise WorkbenchError(f"fixed must be True, False, or a mask of {len(mapped)} booleans.")
    kept = mapped.select(np.broadcast_to(mask, len(mapped))).clip(domain)
    if not mask.all():
        return kept, domain
    ground = shapely.difference(domain.polygon, mapped.domain.polygon)
    if ground.area <= 1e-9 * domain.measure:
        raise WorkbenchError(
            "Every trace is fixed and the map covers the whole area. Give a larger area, or fixed=False."
        )
    return kept, Domain.of(ground)


def _assemble(system: TraceSystem, kept: Network, mapped: Network, targets: Targets) -> Network:
    free = system.free_traces(int(mapped.ids.max()) + 1 if len(kept) else 0)
    network = kept.join(free) if len(kept) else replace(free, crs=mapped.crs)
    labels = {"fixed": np.arange(len(network)) < len(kept), "family": families_of(network, targets.scanlines)}
    return network.with_attributes(**labels)
