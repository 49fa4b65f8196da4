"""The geostatistical fracture generator (GFG) in 3D: a block annealed to the traces on its walls."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...annealing.driver import drive
from ...annealing.schedule import Schedule
from ...core.arguments import explained, recorded
from ...core.checks import positive, whole
from ...core.errors import WorkbenchError, warn
from ...geometry import Network
from ...geometry.sections import Wall, section
from .check import REALISATION, STATISTICAL, check_block
from .interior import interior_sections, inward, same_heights
from .objective import misfit_table, tally_for_walls
from .polygon_moves import MOVES
from .polygon_system import PolygonSystem
from .realisation import Realisation
from .scanlines import MOST_GAP, Scanlines
from .tally import NODES, Tally
from .targets import PAPER_TERMS, TERMS, Targets, Weights, checked_mask, measure_targets, move_shares

PAPER_SCHEDULE = Schedule(acceptance=0.8, cooling=0.9, sweeps=4, steps=70)
_SCHEDULE = Schedule(acceptance=0.5, cooling=0.85, sweeps=4, steps=35)
# Eq. 7 hardly sees size, and alone it lets the moves of corners whittle the fractures down.
_WEIGHTS = Weights(lengths=2, orientations=1)
_WALL_EMPHASIS = 3  # beside a section inside the block
_CONFLICT = 1.25  # the ratio of the start's p to the targets' at which they cannot both be right


@recorded("initial", "walls", "targets")
def match_walls(
    initial: Network,
    walls: Sequence[Wall],
    targets: Targets,
    *,
    weights: Weights = _WEIGHTS,
    fixed: Any = None,
    unscored: Sequence[Wall] | None = None,
    moves: Sequence[str] | None = None,
    schedule: Schedule = _SCHEDULE,
    checkpoint: str | os.PathLike[str] | None = None,
    seed: int = 0,
    interior: int | Sequence[Wall] | None = None,
    hold_intensity: bool = True,
) -> Realisation:
    """Anneal a 3D network until its traces on every wall have the statistics of the mapped traces.

    This is the geostatistical generator of Assteerawatt et al., §3. `targets` comes from `measure_targets`.

    The paper's own generator is ``weights=Weights(), interior=0, hold_intensity=False``. It matches
    the walls alone, and removes fractures from the inside of the block in doing so.

    Parameters
    ----------
    initial
        Convex polygons of four to seven corners, such as `statistical_network` gives.
    weights
        By default the paper's five scanline statistics (its eq. 7), with the traces' lengths and
        orientations. Spacing and intensity may be added.
    fixed
        A mask of the fractures that never change; by default the attribute "fixed".
    unscored
        Sections that are kept as a check: their misfit is reported, but the annealing does not see it. By
        default, one inside the block for each wall.
    moves
        Some of "add", "remove", "move", "turn", "add corner", "remove corner" and "move corner".
    interior
        The number of sections inside the block, parallel to each direction of wall, that are scored
        against the same `targets`. By default they lie a third of a fracture's size apart. A list
        gives the sections themselves.
    hold_intensity
        Keep the start's P32 to within 1 %, in the whole block and in its core.
    schedule
        A `Schedule`, in place of the method's own way of cooling.
    checkpoint
        A file that is written as the run goes, and from which the same call resumes.
    seed
        The same seed gives the same result, and another seed another.

    Returns
    -------
    A `Realisation`, with the 3D `network` and its `misfits`.

    Examples
    --------
    >>> joints = wb.outcrop.RectangleSet(intensity=2, size=1, height=1)
    >>> box, wall = (0, 0, 0, 4, 4, 3), wb.outcrop.Wall.between((0, 0), (4, 0), bottom=0, top=3)
    >>> seen = wb.outcrop.section(wb.outcrop.statistical_network(box, joints, seed=1), wall)
    >>> start, targets = wb.outcrop.statistical_network(box, joints), wb.outcrop.measure_targets(seen)
    >>> brief = wb.Schedule(steps=2, sweeps=1)  # only to be quick
    >>> wb.outcrop.match_walls(start, [wall], targets, schedule=brief).network.ndim
    3
    """
    initial.require(3, "match_walls")
    walls = _checked(walls)
    if weights.shares()[NODES:].any():
        raise WorkbenchError(f"The terms {', '.join(TERMS[NODES:])} are for 2D maps. Set their weights to 0.")
    marked = initial.attributes.get("fixed", np.zeros(len(initial), bool)) if fixed is None else fixed
    mask = checked_mask(marked, [(len(initial),)], f"a mask of {len(initial)} booleans")
    shares = move_shares(dict.fromkeys(MOVES, 1) | {"move": 3}, moves)
    inner = [inward(wall, initial.domain) for wall in walls] if unscored is None else list(unscored)
    if not isinstance(interior, Sequence):
        count = None if interior is None else whole("interior", interior)
        interior = interior_sections(initial, walls, inner, count) if (~mask).any() else []
    inside = [(cut, same_heights(cut, walls)) for cut in (_checked(interior) if interior else ())]
    scored = [(wall, targets) for wall in walls]
    scored += [(cut, targets if trend else targets.without_trend()) for cut, trend in inside]
    emphasis = [_WALL_EMPHASIS] * len(walls) + [1] * len(inside) if inside else 1
    tally = tally_for_walls([(wall.domain, goals) for wall, goals in scored], targets, weights, emphasis)
    held = bool(hold_intensity)
    system = PolygonSystem(initial, mask, [wall for wall, _ in scored], tally, shares, held, bool(inside))
    if held and inside:
        _warn_of_conflict(tally, targets)
    identity = (weights, shares, walls, [cut for cut, _ in inside])
    outcome = drive(system, schedule, seed=seed, checkpoint=checkpoint, identity=identity, label="Matching")

    network = replace(system.network(), periodic=False, tolerance=initial.tolerance)
    cases = {
        name + suffix: [section(state, wall) for wall in group]
        for suffix, group in (("", walls), (", unscored", inner))
        for name, state in (("start", initial), ("annealed", network))
        if group
    }
    check = check_block(
        {STATISTICAL: initial, REALISATION: network},
        {STATISTICAL: cases.get("start, unscored", []), REALISATION: cases.get("annealed, unscored", [])},
        targets,
        held,
    )
    parameters = {"moves": list(shares), "unscored": inner, "interior": list(interior)}
    misfits = misfit_table(cases, targets)
    return Realisation(
        network, initial, outcome.history, misfits, targets, outcome.reason, None, walls, parameters, check
    )


@explained
def optimise_spacing(
    initial: Network, walls: Sequence[Wall], scanlines: Sequence[Scanlines], spacing: float, *, seed: int = 0
) -> Network:
    """Shift 3D fractures until the gaps between their traces are exponential, with the mean `spacing` (m).

    This is the optional last step of the statistical generator. Sizes and orientations do not change.

    Parameters
    ----------
    initial
        The 3D network to start from.
    walls
        The walls on which the gaps are measured.
    scanlines
        The `Scanlines` along which traces are counted.
    seed
        The same seed gives the same result, and another seed another.

    Returns
    -------
    A `Network` of the same fractures.

    Examples
    --------
    >>> joints = wb.outcrop.RectangleSet(intensity=2, size=1, height=1)
    >>> box, wall = (0, 0, 0, 4, 4, 3), wb.outcrop.Wall.between((0, 0), (4, 0), bottom=0, top=3)
    >>> start, lines = wb.outcrop.statistical_network(box, joints), [wb.outcrop.Scanlines(0, 0.3, 0.2)]
    >>> len(wb.outcrop.optimise_spacing(start, [wall], lines, spacing=0.5)) == len(start)
    True
    """
    targets = measure_targets([section(initial, wall) for wall in _checked(walls)], scanlines)
    widths = np.arange(1, MOST_GAP + 1) / positive("spacing", spacing)
    statistics = [replace(s, gaps=-np.expm1(-widths * s.scanlines.segment)) for s in targets.statistics]
    weights = Weights(**dict.fromkeys(PAPER_TERMS, 0), spacing=1)
    options: dict[str, Any] = {
        "moves": ["move"],
        "unscored": (),
        "interior": 0,
        "hold_intensity": False,
        "schedule": Schedule(temperature=0, sweeps=1, steps=5),
    }
    goals = replace(targets, statistics=tuple(statistics))
    return match_walls(initial, walls, goals, weights=weights, seed=seed, **options).network


def _checked(walls: Any) -> tuple[Wall, ...]:
    listed = tuple(walls) if np.iterable(walls) else (walls,)
    if not listed or not all(isinstance(wall, Wall) for wall in listed):
        raise WorkbenchError("Give at least one wall, from Wall.between or Wall.through.")
    return listed


def _warn_of_conflict(tally: Tally, targets: Targets) -> None:
    found = tally.fields["fractures"].sum() / tally.fields["size"].sum() * len(targets.statistics)
    wanted = sum(family.p for family in targets.statistics)
    if max(found, wanted) > _CONFLICT * min(found, wanted):
        warn(
            f"The starting network is {'more' if found > wanted else 'less'} fractured than the mapped "
            f"walls: its share of fracture cells, summed over the sets, is {found:.2f}, against "
            f"{wanted:.2f} in the targets. Its P32 is held, so it can match them only by bunching or "
            "spreading its fractures. Give it an intensity that suits the walls, or pass "
            "hold_intensity=False."
        )
