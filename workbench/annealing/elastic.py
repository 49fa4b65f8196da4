"""`anneal`: networks that minimise their elastic energy."""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..core.arguments import recorded
from ..core.checks import finite, one_of, whole
from ..core.errors import WorkbenchError, warn
from ..energy.background import Background, HeldDensity
from ..energy.interaction import Interaction
from ..geometry import Network
from ..geometry.piercing import LOGGED
from .abutting import node_shares, with_abutments
from .checkpoints import recogniser
from .driver import Outcome, Row, drive
from .limits import Limits, held_by_holes, logged_holes, margin_width
from .moves import MOVES, SHIFT, STRETCH, SWAP, Rules, Sites
from .order import order_parameter
from .regional import NO_DIRECTION, Regional
from .result import Annealed
from .rules import largest_steps, make_rules
from .schedule import Schedule
from .systems import TEAMS_FROM, ExactSystem, FarFieldSystem, TeamSystem

_COLUMNS = ("temperature", "acceptance", "energy", "mean_length", "order")
_FAR_FIELD_FROM = (500, 2000)  # free fractures and neighbours, below which the exact sum is quick enough
_BRISK_FROM = 2000  # free fractures
_SWEEPS_TO_AGREE = 2.5  # times the width in cutoffs squared, while the temperature falls by a factor of e
_WIDEST, _MOST_TURNS = 12, 400_000  # cutoffs, and turns at a temperature: beyond these it cools no slower
_PATCHY_FROM, _ORDERED = 3, 0.9  # cutoffs, and the order parameter
_EXACT_SWEEPS = 5
_DENSITY_FROM = 10  # fractures, below which a network has no density to speak of


@recorded("network")
def anneal(
    network: Network,
    moves: str | Iterable[str] = ("orientation",),
    fixed: Any = None,
    eta: float | None = None,
    cutoff: float | None = None,
    periodic: bool | None = None,
    seed: int = 0,
    *,
    # How the network may change
    density: Any = None,
    length_rule: str | None = None,
    length_bounds: tuple[float, float] | None = None,
    max_displacement: float | None = None,
    keep_inside: bool = False,
    abut: bool = False,
    stress_azimuth: float | None = None,
    stress_strength: float = 0.1,
    # Following and ending the run
    until: Mapping[str, float] | Callable[[Row], bool] | None = None,
    snapshot_every: int | None = None,
    watch: Callable[[Row, Network], None] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    # The method's own settings
    poisson_ratio: float | None = None,
    schedule: Schedule | None = None,
    joint: bool = False,
    step_sizes: Mapping[str, float] | None = None,
    far_field: bool | None = None,
    guide: bool | None = None,
    euler_angles: bool = False,
) -> Annealed:
    """Lower a network's elastic energy by simulated annealing (Masihi et al. 2012).

    Most runs need only four arguments: ``anneal(network, moves, fixed, seed=0)``.

    Parameters
    ----------
    network
        The fractures to start from, in 2D or 3D.
    moves
        What may change: any of "orientation", "length", "position" and "swap" (two fractures change places).
    fixed
        True for each fracture that must not change, such as a mapped trace or a fault.
    seed
        Another seed gives another realisation.

    The energy
    ----------
    eta, poisson_ratio, cutoff, periodic
        As in `elastic_energy`. Without periodicity, centres stay in the domain.

    How the network may change
    --------------------------
    density
        Fractures repel, so moves of position and length level any trend and, without periodicity, crowd
        the boundary. "start" keeps the density of the start, and is the default without periodicity.
        False leaves the energy bare, and is the default in a periodic cell. A trend in any form that
        `poisson_network` takes makes the network follow that trend.
    length_rule
        "exchange" keeps the mean length by passing length from one fracture to another. "rescale" keeps
        it by scaling all lengths after each sweep, as Shekhar & Gibson (2011) do. With "free" they
        shrink. The default is "exchange", or "free" if `until` names the mean length.
    length_bounds
        (shortest, longest) in metres; lengths are brought inside before the first move. With a kept
        mean, the default spans the starting lengths and at least half to twice their mean.
    max_displacement
        Holds each centre within so many metres of its start.
    keep_inside
        Forbids a 2D trace to cross the domain's boundary.
    abut
        The energy does not make one trace end on another. With `abut`, the free traces are afterwards slid,
        trimmed or lengthened along their own lines, until they cross, abut and end as the fixed ones do.
    stress_azimuth, stress_strength
        A regional stress, which lays the larger set along this azimuth in degrees, and in 3D upright. The
        strength is a share of a fracture's mean energy, and a greater one makes the sets more unequal. It is
        a way to match a rose diagram, and does not predict one from a measured stress.

    Following and ending the run
    ----------------------------
    until
        Stop once a column of the history reaches a value, as in ``{"mean_length": 0.41}``, or once a
        function of the latest row returns True. An interrupt also ends the run, and returns the state so far.
    snapshot_every, watch
        Keep the geometry at every so many temperatures; call ``watch(row, network)`` at each.
    checkpoint
        A file written as the run goes. The same call resumes from it, as if it had never stopped.

    The method's own settings
    -------------------------
    schedule
        By default the run finds its own first temperature, cools, and stops when the network is frozen.
    joint
        Whether a proposal changes orientation, length and position at once, instead of one of them.
    step_sizes
        The largest change in one move, in degrees or metres, as in ``{"orientation": 9}``.
        A step that is not given tunes itself to the acceptance.
    far_field
        Large networks are shared among threads, and in 2D their distant pairs come from a grid. False
        turns both off, so that every move is priced exactly. True asks for the grid in a small 2D network.
    guide
        Whether a weak direction, drawn from the seed, keeps the sets from forming in patches. It fades before
        the network freezes. By default it is used in a domain over three cutoffs wide, if no fracture is
        fixed and no schedule is given.
    euler_angles
        Turn 3D fractures by changing their Euler angles, as the paper does. This draws one set to the
        horizontal, which the energy does not, so it is only for comparison with the paper.

    Returns
    -------
    An `Annealed`, with the final `network`, its `history` and its `sets()`.

    Notes
    -----
    A network from `match_boreholes` still honours its holes afterwards: the fractures through picks are
    fixed, as are those centred outside the domain, and no other may come to cut a logged interval.

    Examples
    --------
    >>> from workbench import FractureSet, poisson_network
    >>> start = poisson_network((0, 0, 5, 5), FractureSet(count=50, size=1))
    >>> anneal(start).sets().angles.round()
    array([90.])
    """
    law = Interaction.of(network, eta, cutoff, periodic, poisson_ratio)
    picked, outside = held_by_holes(network)
    mask = _fixed_mask(fixed, len(network)) | picked | outside
    names = (moves,) if isinstance(moves, str) else tuple(moves)
    default_schedule = schedule is None
    if schedule is None:
        schedule = _default_schedule(set(names), int((~mask).sum()), law)
    step_sizes = {} if step_sizes is None else step_sizes
    shrinks = isinstance(until, Mapping) and "mean_length" in until
    length_rule = length_rule or ("free" if shrinks else "exchange")
    every = None if snapshot_every is None else whole("snapshot_every", snapshot_every, minimum=1)
    parameters = {
        "moves": names,
        "eta": law.eta,
        "cutoff": law.cutoff,
        "periodic": law.periodic,
        "seed": seed,
        "schedule": schedule,
        "joint": joint,
        "step_sizes": step_sizes,
        "length_rule": length_rule,
        "length_bounds": length_bounds,
        "density": "a function" if callable(density) else density,
        "max_displacement": max_displacement,
        "keep_inside": keep_inside,
        "far_field": False,
        "until": "a function" if callable(until) else until,
        "snapshot_every": every,
    }
    settled: dict[str, Any] = {"poisson_ratio": None}  # since eta stands for it
    goal = node_shares(network.select(mask)) if abut else None
    if mask.all():
        return _untouched(network, mask, law, parameters | settled)

    sites = Sites(*law.vectors(network), np.arange(len(network)), np.flatnonzero(~mask))
    rules = make_rules(law, network.lengths[~mask], names, joint, step_sizes, length_rule, length_bounds)
    if euler_angles and law.ndim == 3:
        rules, parameters["euler_angles"] = rules._replace(euler=True, leap_share=0.0), True
    keeps_start = _keeps_start(density, law, rules)
    margin = margin_width(network.domain, len(sites.free)) if keeps_start else 0.0
    limits = Limits.of(network, law, sites.centres, keep_inside, max_displacement, margin)
    if len(limits.holes):
        _refuse_rescaling(rules, network.lengths[~mask])
    # Wrapped into a periodic cell, the fractures outside it would crowd its faces and push the rest inwards.
    sites.lengths[outside & law.periodic] = 0
    background = Background()
    if keeps_start or not (density is None or density is False):
        trend, nimble = None if keeps_start else density, rules.moves[STRETCH] or rules.moves[SWAP]
        background = HeldDensity(law, network.domain, trend, sites.fractures, sites.free, nimble)
    kind = _system_for(far_field, law, sites, rules)
    # As recorded, it chooses the same system again.
    parameters["far_field"] = None if kind is TeamSystem else kind is FarFieldSystem
    tuned = np.array([move not in step_sizes for move in MOVES[:SWAP]])
    regional = NO_DIRECTION
    if stress_azimuth is not None:
        if "orientation" not in names:
            raise WorkbenchError('stress_azimuth acts by turning fractures. Add "orientation" to moves.')
        regional = Regional.stress(stress_azimuth, stress_strength, law.ndim)
        parameters |= {"stress_azimuth": stress_azimuth, "stress_strength": stress_strength}
    elif (guide is None and _may_be_patchy(law, names, mask) and default_schedule) or guide:
        regional = Regional.guide(law.ndim, whole("seed", seed))
    settled["guide"] = regional.fades
    system = kind(law, sites, rules, limits, tuned, background, regional)
    potential = background.potential.values.copy()
    identity = (parameters, network.domain.bounds, limits.edges, potential, *limits.holes)
    if checkpoint is not None:
        system.recognises = recogniser(system, identity, default_schedule)
    first_energy = system.energy

    def geometry() -> tuple[np.ndarray, ...]:
        return _world_geometry(network, law, sites, limits.anchors)

    first_row = {} if until is None else system.observe() | {"temperature": np.inf, "acceptance": 1.0}
    outcome = drive(
        system,
        schedule,
        seed=seed,
        until=_target(until, first_row),
        snapshot=lambda row: (row["step"], *geometry()) if every and row["step"] % every == 0 else None,
        on_step=None if watch is None else lambda row: watch(row, network.moved(*geometry())),
        checkpoint=checkpoint,
        identity=identity,
    )
    if isinstance(system, FarFieldSystem) and outcome.reason == "frozen" and "orientation" in names:
        outcome = _sharpened(system, outcome, seed)
    history = outcome.history
    if outcome.reason == "frozen" and _may_be_patchy(law, names, mask):
        _warn_of_patches(law, history["order"].iloc[-1])
    history.loc[[0, len(history) - 1], "energy"] = [first_energy, system.exact_energy()]
    snapshots = _snapshots(outcome, geometry(), network) if every else None
    holes = {LOGGED: logged_holes(network)} if len(limits.holes) else {}
    final = replace(
        network.moved(*geometry()),
        parameters={"start": network.parameters, "anneal": parameters} | holes,
        periodic=law.periodic and bool(network.periodic or not mask.any()),
    )
    run = Annealed(final, network, mask, history, outcome.reason, snapshots, parameters | settled)
    return run if goal is None else with_abutments(run, goal, seed)


def _default_schedule(moves: set[str], free: int, law: Interaction) -> Schedule:
    """In a large network, slower cooling or a later stop would cost much and lower the energy by little."""
    if free < _BRISK_FROM:
        schedule, sweeps = Schedule(cooling=0.9, tolerance=5e-4), 7
    elif law.ndim == 2:
        schedule, sweeps = Schedule(cooling=0.8, tolerance=3e-3, patience=3), 4
    else:  # in 3D, centres take longer to settle than orientations do
        schedule = Schedule(cooling=0.88 if "position" in moves else 0.8, tolerance=1e-2, patience=3)
        sweeps = 4
    if "orientation" in moves:
        # Distant parts agree on a direction by diffusion, in a time that grows as the square of the width.
        needed = _SWEEPS_TO_AGREE * min(_cutoffs_across(law), _WIDEST) ** 2 * -math.log(schedule.cooling)
        sweeps = max(sweeps, min(round(needed), _MOST_TURNS // max(free, 1)))
    return replace(schedule, sweeps=sweeps * max(len(moves), 1))


def _cutoffs_across(law: Interaction) -> float:
    return float(law.box.max() / law.cutoff)


def _may_be_patchy(law: Interaction, moves: tuple[str, ...], fixed: np.ndarray) -> bool:
    """Fixed fractures have directions of their own, which may well differ from place to place."""
    return "orientation" in moves and not fixed.any() and _cutoffs_across(law) > _PATCHY_FROM


def _warn_of_patches(law: Interaction, order: float) -> None:
    if order < _ORDERED:
        warn(
            f"The sets do not keep one direction throughout (the order is {order:.2f}, not 1). The domain is "
            f"{_cutoffs_across(law):.0f} cutoffs wide, so its parts have settled separately. For uniform "
            "sets, use guide=True or a longer cutoff."
        )


def _keeps_start(density: Any, law: Interaction, rules: Rules) -> bool:
    if isinstance(density, str):
        return one_of("density, as a word,", density, ("start",)) == "start"
    moves = rules.moves
    carries_length = moves[SHIFT] or moves[SWAP] or (moves[STRETCH] and (rules.exchange or rules.clamp))
    return bool(density is None and not law.periodic and carries_length and law.count >= _DENSITY_FROM)


def _sharpened(system: FarFieldSystem, outcome: Outcome, seed: int) -> Outcome:
    """End with turns priced pair by pair: the grid rounds the energy's cusp, which blurs each set."""
    history, last = outcome.history.copy(), outcome.history.index[-1]
    turns, share = system.exact_turns()
    temperature = share * history["temperature"][last]
    schedule = Schedule(temperature=temperature, cooling=1, sweeps=_EXACT_SWEEPS, steps=1)
    ending = drive(turns, schedule, seed=seed, label="Sharpening the sets")
    history.loc[last, "order"] = ending.history["order"].iloc[-1]
    history.loc[last, "moves"] += ending.history["moves"].iloc[-1]
    return Outcome(history, "interrupted" if ending.reason == "interrupted" else "frozen", outcome.snapshots)


def _fixed_mask(fixed: Any, count: int) -> np.ndarray:
    mask = np.zeros(count, bool) if fixed is None else np.array(fixed)
    if mask.shape != (count,) or (count and mask.dtype != bool):
        raise WorkbenchError(
            f"fixed must be True or False for each of the {count} fractures, not {mask.dtype} values of the "
            f"shape {mask.shape}. For a list of ids, use numpy.isin(network.ids, ids)."
        )
    return mask.astype(bool)


def _refuse_rescaling(rules: Rules, lengths: np.ndarray) -> None:
    """Lengths that change all at once are not checked against the holes."""
    within = rules.shortest <= lengths.min() and lengths.max() <= rules.longest
    if rules.moves[STRETCH] and (rules.clamp or not within):
        raise WorkbenchError(
            "This network honours boreholes, and rescaled fractures could cut them. Use length_rule="
            f'"exchange" or "free", and length_bounds that span {lengths.min():.4g} to {lengths.max():.4g} m.'
        )


def _untouched(network: Network, mask: np.ndarray, law: Interaction, parameters: dict[str, Any]) -> Annealed:
    mean_length = float(network.lengths.sum()) / max(len(network), 1)
    values = (0.0, 0.0, law.total(law.vectors(network)), mean_length, order_parameter(network))
    history = pd.DataFrame([{"step": 0, "moves": 0} | dict(zip(_COLUMNS, values, strict=True))])
    start = (network.centres, network.normals, network.lengths)
    outcome = Outcome(history, "nothing to move", [])
    snapshots = _snapshots(outcome, start, network) if parameters["snapshot_every"] else None
    return Annealed(network, network, mask, history, outcome.reason, snapshots, parameters)


def _system_for(asked: bool | None, law: Interaction, sites: Sites, rules: Rules) -> type[ExactSystem]:
    """The grid and the teams both price a move against a slightly old state, so they need gentle moves."""
    largest = largest_steps(law, sites.lengths[sites.free])
    moves = rules.moves
    gentle = (rules.steps <= largest)[moves[:SWAP]].all() and not moves[SWAP]
    possible = bool(law.ndim == 2 and gentle and law.neighbour_count >= 100)
    if asked and not possible:
        raise WorkbenchError(
            "far_field needs a 2D network with 100 neighbours or more within the cutoff, no swaps, "
            f"and steps of at most {np.degrees(largest[0]):.0f}°, {largest[1]:.3g} m in length "
            f"and {largest[2]:.3g} m in position."
        )
    large = len(sites.free) >= _FAR_FIELD_FROM[0] and law.neighbour_count >= _FAR_FIELD_FROM[1]
    if possible and (large if asked is None else asked):
        return FarFieldSystem
    shared = asked is None and gentle and len(sites.free) >= TEAMS_FROM and law.neighbour_count >= 100
    return TeamSystem if shared else ExactSystem


def _target(until: Any, start: Row) -> Callable[[Row], bool] | None:
    """A value is reached from whichever side the run starts on."""
    if until is None or callable(until):
        return until
    if not isinstance(until, Mapping):
        raise WorkbenchError('until must be a function, or a mapping such as {"mean_length": 0.41}.')
    goals = {
        one_of("Each key of until", name, _COLUMNS): finite(name, value) for name, value in until.items()
    }
    return lambda row: any(
        row[name] <= goal if start[name] >= goal else row[name] >= goal for name, goal in goals.items()
    )


def _world_geometry(
    network: Network, law: Interaction, sites: Sites, anchors: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Centres, normals and lengths in the network's order. An unmoved centre keeps all its digits."""
    order = np.argsort(sites.occupants)
    local, axes = sites.centres[order, : law.ndim], sites.axes[order, : law.ndim]
    start = anchors[:, : law.ndim]
    if law.periodic:
        local, start = local % law.box, start % law.box
    centres = np.where((local == start).all(axis=1, keepdims=True), network.centres, local + law.origin)
    lengths = np.where(sites.lengths[order] > 0, sites.lengths[order], network.lengths)
    return centres, axes[:, ::-1] * [-1, 1] if law.ndim == 2 else axes, lengths


def _snapshots(outcome: Outcome, final: tuple[np.ndarray, ...], network: Network) -> xr.Dataset:
    frames = {step: arrays for step, *arrays in [*outcome.snapshots, (len(outcome.history) - 1, *final)]}
    centres, normals, lengths = map(np.stack, zip(*frames.values(), strict=True))
    dims = ("step", "fracture", "axis")
    return xr.Dataset(
        {
            "centres": (dims, centres, {"units": "m"}),
            "normals": (dims, normals),
            "lengths": (dims[:2], lengths, {"units": "m"}),
        },
        {"step": list(frames), "fracture": network.ids},
    )
