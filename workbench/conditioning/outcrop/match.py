"""Networks in 2D that look and connect like one mapped outcrop."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from ...annealing.driver import drive
from ...annealing.schedule import Schedule
from ...core.arguments import recorded
from ...core.checks import non_negative, positive, whole
from ...core.errors import WorkbenchError, warn
from ...geometry import Domain, Network
from ...geometry.topology import tip_tolerance
from .check import MAP, REALISATION, STATISTICAL, check_table, measure_like
from .goals import set_goals
from .objective import misfit_table
from .realisation import Realisation
from .scanlines import Scanlines, families_of
from .targets import Targets, Weights, as_maps, checked_mask, default_scanlines, measure_targets, move_shares
from .template import Template
from .tiles import Tiles, tile_side
from .trace_system import TraceSystem

MAP_WEIGHTS = Weights(
    spacing=1,
    lengths=6,
    orientations=2,
    intensity=4,
    nodes=4,
    outline=4,
    neighbours=3,
    clustering=3,
    connectivity=1,
)
# Long traces freeze first, so the start must be hot enough for them to find their places.
_SCHEDULE = Schedule(acceptance=0.7, cooling=0.89, sweeps=18, steps=46)
# Each new cut unsettles the tiles a little, so more sweeps would not bring them nearer to their goals.
_TILE_SCHEDULE = replace(_SCHEDULE, sweeps=9)
_MOVE_SHARES = {"add": 2, "remove": 1, "move": 4, "turn": 1, "stretch": 2, "abut": 1, "align": 2, "link": 1}
_FEW_TRACES = 20
_TILES_FROM = 2.0  # times the area of one


@recorded("mapped")
def match_outcrop(
    mapped: Network,
    seed: int = 0,
    *,
    domain: Any = None,
    fixed: Any = None,
    sets: Any = None,
    scanlines: Sequence[Scanlines] | None = None,
    weights: Weights = MAP_WEIGHTS,
    moves: Sequence[str] | None = None,
    schedule: Schedule | None = None,
    straight: bool = False,
    tolerance: float | None = None,
    eta: float = 2.0,
    cutoff: float | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    on_step: Callable[[dict[str, float]], None] | None = None,
) -> Realisation:
    """Generate a network with the statistics of a trace map.

    Copies of mapped traces are first scattered at random, which gives the result's `start`. They are then
    annealed until they have the map's scanline statistics (eq. 7 of Assteerawatt et al.), and its lengths,
    nodes, clustering and connectivity. The area is treated as a window on a larger pattern, so its boundary
    censors new traces as it does mapped ones. The result's `check` compares it with the map on measures
    that were not fitted. For many realisations, see `match_ensemble`.

    From about 2000 traces the area is annealed in overlapping tiles, on all cores, so that the time grows in
    proportion to the area. One seed gives one result, whatever the number of cores.

    Each new trace has the attributes, such as an aperture, of the mapped trace that is most like it in length
    and direction. Its "source_id" names that trace.

    Parameters
    ----------
    domain
        Bounds or a polygon to fill, in place of the map's own.
    fixed
        The mapped traces to keep: a mask, True, False or a network of them. By default none, or with
        `domain` all.
        When all are kept the map is taken as complete, and new traces stay outside it.
    sets
        The number of fracture sets, their azimuths, or the attribute that names them. By default they are
        found from the traces' directions.
    scanlines
        One `Scanlines` for each set, in place of `sets`. By default their spacing and the length of their
        cells are chosen from the traces.
    weights
        By default `MAP_WEIGHTS`: all terms but `elastic` and `size_classes`.
        ``Weights()`` gives the paper's own objective, which has the scanline statistics alone.
    moves
        Some of "add", "remove", "move", "turn", "stretch", "abut", "align" and "link".
    straight
        Make straight traces, rather than copy the bends of mapped ones.
    tolerance
        The distance in metres within which a tip ends on a trace. By default it is the map's own, or
        else 1 mm, or less on a tiny map.
    eta, cutoff
        The settings of the `elastic` term, as in `elastic_energy`. The cutoff is by default five times the
        mean distance between the traces' centres.
    checkpoint, on_step
        A file to resume from, and a function that sees each row of the history.
    schedule
        A `Schedule`, in place of the method's own way of cooling.

    Returns
    -------
    A `Realisation`, with the `network`, its statistical `start` and the `check`.

    Examples
    --------
    >>> mapped = wb.read_traces("data/synthetic_traces.geojson")
    >>> brief = wb.Schedule(steps=2, sweeps=1)  # only to be quick
    >>> result = wb.match_outcrop(mapped, seed=1, schedule=brief)
    >>> result.network.domain == mapped.domain
    True
    """
    inside = as_maps(mapped)[0].clip()
    if len(inside) == 0:
        raise WorkbenchError("The map has no trace inside its area, so there is nothing to match.")
    if len(inside) < _FEW_TRACES:
        warn(f"The map has only {len(inside)} traces, so its statistics say little about the rock.")
    _warn_of_no_outline(inside)
    targets = measure_targets(inside, default_scanlines(inside, sets) if scanlines is None else scanlines)
    if domain is not None and Domain.of(domain) != mapped.domain:
        targets = targets.without_trend()  # a trend across the map says nothing of the ground beyond it
    whole_kept = _kept(mapped, domain is not None if fixed is None else fixed)
    kept, ground = _kept_and_ground(inside, whole_kept, domain)
    spread = np.sqrt(inside.domain.measure / len(inside))
    usual = min(1e-3, 1e-3 * float(np.median(inside.lengths)))
    contacts = {
        "tolerance": positive("tolerance", tip_tolerance(inside, tolerance, usual)),
        "eta": non_negative("eta", eta),
        "cutoff": 5 * float(spread) if cutoff is None else positive("cutoff", cutoff),
    }
    inside = inside if tolerance is None else inside.with_tolerance(tolerance)
    template = Template.of(inside, targets, straight, *contacts.values())
    system, shares = _prepare(template, kept, ground, weights, moves, whole("seed", seed))

    start = _assemble(system, kept, inside, targets)
    # Measured now, so that a map too large to check is refused before the work and not after it.
    measures = {MAP: measure_like(inside, inside, template.snap)}
    measures[STATISTICAL] = measure_like(inside, start, template.snap)
    if schedule is None:
        schedule = _TILE_SCHEDULE if isinstance(system, Tiles) else _SCHEDULE
    outcome = drive(
        system,
        schedule,
        seed=seed,
        on_step=on_step,
        checkpoint=checkpoint,
        identity=weights,
        label="Matching",
    )
    network = _assemble(system, kept, inside, targets)
    misfits = misfit_table({"start": start, "annealed": network}, targets)
    parameters = {"weights": weights, "schedule": schedule, "moves": list(shares)} | contacts
    parameters["fixed"] = whole_kept if len(whole_kept) else False  # a mask would not suit the clipped map
    measures[REALISATION] = measure_like(inside, network, template.snap)
    check = check_table(measures, weights, network.domain == inside.domain)
    return Realisation(
        network, start, outcome.history, misfits, targets, outcome.reason, inside, (), parameters, check
    )


def _warn_of_no_outline(inside: Network) -> None:
    """With a hundred traces or more, empty corners are seldom chance."""
    filled = shapely.multipoints(inside.points).convex_hull.area / inside.domain.measure
    if inside.domain.is_box and len(inside) >= 100 and filled < 0.85:
        warn(
            f"The traces fill only {filled:.0%} of the map's bounding box, and the rest is taken as "
            "unfractured rock. If that part was not mapped, give read_traces the outline of the mapped "
            "area, as domain=."
        )


def _prepare(
    template: Template,
    kept: Network,
    ground: Domain,
    weights: Weights,
    moves: Sequence[str] | None,
    seed: int,
) -> tuple[TraceSystem | Tiles, dict[str, int]]:
    """The statistical start with the map's counts as its goals, and how often it tries each move."""
    mapped, shares = template.mapped, move_shares(_MOVE_SHARES, moves)
    expected = max(round(len(mapped) * ground.measure / mapped.domain.measure), 1)
    survey = TraceSystem.survey(template, mapped, weights)
    contacts = int(survey.rules["contacts"]) * expected / len(mapped)
    seen = survey.found
    if weights.elastic and seen["energy"] == 0:
        raise WorkbenchError(
            "The map has no elastic energy to match: no two traces have their centres within cutoff of "
            "each other. Raise cutoff, or give elastic no weight."
        )
    if moves is None:
        needed = {"abut": weights.nodes, "align": weights.neighbours, "link": weights.nodes and seen["links"]}
        shares = {move: share for move, share in shares.items() if needed.get(move, True)}
    side = tile_side(template)
    if ground.measure > _TILES_FROM * side**2:
        return Tiles(survey, kept, ground, weights, shares, side, seed), shares
    system = TraceSystem(template, kept, ground, weights, expected, contacts)
    system.scatter(np.random.default_rng([seed, 1]))
    set_goals(system, survey)
    system.allow(shares)
    return system, shares


def _kept(mapped: Network, fixed: Any) -> Network:
    if isinstance(fixed, Network):
        return as_maps(fixed)[0]
    mask = checked_mask(fixed, [(), (len(mapped),)], f"True, False, a network or {len(mapped)} booleans")
    return mapped.select(np.broadcast_to(mask, len(mapped)))


def _kept_and_ground(mapped: Network, fixed: Network, region: Any) -> tuple[Network, Domain]:
    """The fixed traces, clipped to the area to fill, and the part of it that is open to new ones."""
    domain = mapped.domain if region is None else Domain.of(region)
    if domain.ndim != 2:
        raise WorkbenchError("domain must be 2D: (x0, y0, x1, y1) or a polygon.")
    kept = fixed.clip(domain)
    if not np.isin(mapped.ids, fixed.ids).all():
        return kept, domain
    ground = shapely.difference(domain.polygon, mapped.domain.polygon)
    if ground.area <= 1e-9 * domain.measure:
        raise WorkbenchError(
            "Every trace is fixed and the map covers the whole area. Give a larger domain, or fixed=False."
        )
    return kept, Domain.of(ground)


def _assemble(system: TraceSystem | Tiles, kept: Network, mapped: Network, targets: Targets) -> Network:
    free = system.free_traces()
    free = replace(free, ids=free.ids + (max(mapped.ids.max(), kept.ids.max()) + 1 if len(kept) else 0))
    if mapped.attributes.shape[1]:
        free = replace(free, attributes=_likest(mapped, free))
        kept = kept.with_attributes(source_id=kept.ids)
    network = kept.join(free) if len(kept) else free
    network = replace(network, crs=mapped.crs, periodic=False, tolerance=mapped.tolerance)
    labels = {"fixed": np.arange(len(network)) < len(kept), "family": families_of(network, targets.scanlines)}
    return network.with_attributes(**labels)


def _likest(mapped: Network, new: Network) -> pd.DataFrame:
    """For each new trace, the attributes of the mapped one that is nearest in direction and log length."""
    rng = np.random.default_rng(0)

    def likeness(traces: Network) -> np.ndarray:
        twice = np.radians(2 * traces.azimuths)
        # The random coordinate shares the new traces out among mapped ones that are all alike.
        return np.c_[2 * np.cos(twice), 2 * np.sin(twice), np.log(traces.lengths), rng.random(len(twice)) / 5]

    rows = KDTree(likeness(mapped)).query(likeness(new))[1]
    return mapped.attributes.iloc[rows].assign(source_id=mapped.ids[rows]).reset_index(drop=True)
