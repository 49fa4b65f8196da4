"""The geostatistical fracture generator (GFG) in 3D: a block annealed to the traces on its walls."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ...annealing.driver import drive
from ...annealing.schedule import Schedule
from ...core.checks import positive
from ...core.errors import WorkbenchError
from ...geometry import Domain, Network
from ...geometry.sections import Wall, section
from .objective import misfit_table
from .polygon_moves import MOVES
from .polygon_system import PolygonSystem
from .realisation import Realisation
from .scanlines import MOST_GAP, Scanlines
from .targets import PAPER_TERMS, Targets, Weights, measure_targets, move_shares

_SCHEDULE = Schedule(acceptance=0.8, cooling=0.9, sweeps=4, steps=70)
_EQUAL = Weights()


def match_walls(
    start: Network,
    walls: Sequence[Wall],
    targets: Targets,
    *,
    weights: Weights = _EQUAL,
    fixed: Any = None,
    unscored: Sequence[Wall] | None = None,
    moves: Sequence[str] | None = None,
    schedule: Schedule = _SCHEDULE,
    checkpoint: str | os.PathLike[str] | None = None,
    seed: int = 0,
) -> Realisation:
    """Anneal a 3D network until its traces on every wall have the `targets` (Assteerawatt et al., §3).

    Parameters
    ----------
    start
        Convex polygons of four to seven corners, such as `statistical_network` gives.
    weights
        By default eq. 7. Spacing, lengths, orientations and intensity may be added.
    fixed
        A mask of the fractures that never change; by default the attribute "fixed".
    unscored
        Sections whose misfit is reported but not annealed. By default, one inside the block for each wall.
    moves
        Some of "add", "remove", "move", "turn", "add corner", "remove corner" and "move corner".
    """
    start.require(3, "match_walls")
    walls = _checked(walls)
    if isinstance(weights, Weights) and (weights.nodes or weights.elastic or weights.size_classes):
        raise WorkbenchError("The terms nodes, elastic and size_classes are for 2D maps. Set them to 0.")
    mask = np.asarray(start.attributes.get("fixed", np.zeros(len(start), bool)) if fixed is None else fixed)
    if mask.dtype != bool or mask.shape != (len(start),):
        raise WorkbenchError(f"fixed must be a mask of {len(start)} booleans.")
    shares = move_shares(dict.fromkeys(MOVES, 1) | {"move": 3}, moves)
    system = PolygonSystem(start, mask, walls, targets, weights, shares)
    identity = (weights, shares, walls)
    outcome = drive(system, schedule, seed=seed, checkpoint=checkpoint, identity=identity, label="Matching")

    network = system.network()
    inner = [_inward(wall, start.domain) for wall in walls] if unscored is None else list(unscored)
    cases = {
        name + suffix: [section(state, wall) for wall in group]
        for suffix, group in (("", walls), (", unscored", inner))
        for name, state in (("start", start), ("annealed", network))
        if group
    }
    parameters = {
        "weights": weights,
        "schedule": schedule,
        "moves": list(shares),
        "unscored": inner,
        "seed": seed,
    }
    misfits = misfit_table(cases, targets)
    return Realisation(
        network, start, outcome.history, misfits, targets, outcome.reason, None, walls, parameters
    )


def optimise_spacing(
    start: Network, walls: Sequence[Wall], scanlines: Sequence[Scanlines], spacing: float, *, seed: int = 0
) -> Network:
    """Shift 3D fractures until the gaps between their traces are exponential, with the mean `spacing` (m).

    This is the optional last step of the statistical generator. Sizes and orientations do not change.
    """
    targets = measure_targets([section(start, wall) for wall in _checked(walls)], scanlines)
    widths = np.arange(1, MOST_GAP + 1) / positive("spacing", spacing)
    statistics = [replace(s, gaps=-np.expm1(-widths * s.scanlines.segment)) for s in targets.statistics]
    weights = Weights(**dict.fromkeys(PAPER_TERMS, 0), spacing=1)
    options: dict[str, Any] = {
        "moves": ["move"],
        "unscored": (),
        "schedule": Schedule(temperature=0, sweeps=1, steps=5),
    }
    goals = replace(targets, statistics=tuple(statistics))
    return match_walls(start, walls, goals, weights=weights, seed=seed, **options).network


def _checked(walls: Any) -> tuple[Wall, ...]:
    listed = (walls,) if isinstance(walls, Wall) else tuple(walls)
    if not listed or not all(isinstance(wall, Wall) for wall in listed):
        raise WorkbenchError("Give at least one wall, from Wall.between or Wall.through.")
    return listed


def _inward(wall: Wall, block: Domain) -> Wall:
    """A parallel section, a quarter of the block's width further in."""
    normal = wall.axes[2]
    offset = (block.centre - wall.origin) @ normal
    origin = wall.origin + np.copysign(np.abs(normal) @ block.size / 4, offset) * normal
    moved = replace(wall, origin=origin, name=f"inside {wall.name}".strip())
    corners = moved.to_world(shapely.get_coordinates(wall.domain.polygon))
    fits = (np.abs(corners - block.centre) <= block.size * (0.5 + 1e-9)).all()
    return moved if fits else Wall.through(origin, normal, block, name=moved.name)
