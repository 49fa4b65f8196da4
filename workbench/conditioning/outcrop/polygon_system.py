"""Polygons in a block, as a system for the annealing driver."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from ...core.errors import WorkbenchError
from ...core.memory import require_memory
from ...geometry import Network
from ...geometry.sections import Wall, section
from . import polygon_moves
from .objective import RawState, count_map, history_row
from .polygon_moves import FEWEST_CORNERS, MOST_CLIPPED, MOST_CORNERS, MOVES, Block, Frame, Polygon, Zone
from .tally import IN, Tally, score

_LEEWAY = 0.01  # of the area in each zone
_ZONES = (1, 3 / 4, 1 / 2, 1 / 3)  # shares of the block's sides, in plan and in height


class PolygonSystem(RawState):
    """The `fixed` fractures only leave their traces. A sweep is a move for each trace.

    Many sections cut each fracture several times. With `by_fracture`, it still gets one move.
    """

    batch = 20_000

    def __init__(
        self,
        start: Network,
        fixed: np.ndarray,
        walls: Sequence[Wall],
        tally: Tally,
        shares: Mapping[str, int],
        hold_intensity: bool,
        by_fracture: bool,
    ) -> None:
        free = start.select(~fixed)
        sets = pd.factorize(free.attributes.get("set", np.zeros(len(free))), use_na_sentinel=False)[0]
        self.kept, self.free = start.select(fixed), free.select(np.argsort(sets, kind="stable"))
        self.tally, self.block = tally, _block(self.free, np.sort(sets), walls, shares)
        if hold_intensity:
            self._hold_intensity()
        for index, wall in enumerate(walls):
            count_map(self.tally, index, section(self.kept, wall))
        for slot in range(len(free)):
            polygon_moves.count_polygon(self.block, self.tally, slot, IN)
        families = self.tally.families
        self.size = int(max(families["count"].sum(), families["intensity_goal"][:, 0, 0].sum(), 10))
        if by_fracture:
            self.size = min(self.size, max(len(free), 10))

    def _hold_intensity(self) -> None:
        """Boxes within boxes, so that neither the whole nor the core can be drained to feed the other."""
        box = self.block.box
        halves = np.array([(plan, plan, height) for plan in _ZONES for height in _ZONES]) * box / 2
        zones = np.zeros(len(halves), Zone.dtype)
        zones["low"], zones["high"] = box / 2 - halves, box / 2 + halves
        self.block = self.block._replace(zones=zones)
        for index, zone in enumerate(zones):
            areas = (polygon_moves.area_within(self.block, slot, index) for slot in range(len(self.free)))
            zone["leeway"] = _LEEWAY * sum(areas)

    def run(self, temperature: float, moves: int, rng: np.random.Generator) -> int:
        return polygon_moves.run(self.block, self.tally, float(temperature), moves, rng)

    def observe(self) -> dict[str, float]:
        count = len(self.kept) + int(self.block.used[0])
        return history_row(self.tally, score(self.tally)) | {"count": count}

    def changing(self) -> list[np.ndarray]:
        return [self.block.polygons, self.block.used, self.block.zones, *self.tally[:3]]

    def network(self) -> Network:
        """Survivors keep their ids. A new polygon has the attributes of the one that it was copied from."""
        used, domain = self.block.polygons[: self.block.used[0]], self.free.domain
        ids, is_new = self.free.ids[used["source"]], used["is_new"]
        ids[is_new] = max(self.free.ids.max(), self.kept.ids.max(initial=-1)) + 1 + np.arange(is_new.sum())
        corners = [domain.lower + polygon["corners"][: polygon["size"]] for polygon in used]
        polygons = Network.from_polygons(
            corners, domain, attributes=self.free.attributes.iloc[used["source"]]
        )
        network = self.kept.join(replace(polygons, ids=ids).select(np.argsort(ids)))
        removed = len(self.free) - np.sum(~is_new)
        return network.with_note(f"Annealing removed {removed} fractures and added {is_new.sum()}.")


def _block(free: Network, sets: np.ndarray, walls: Sequence[Wall], shares: Mapping[str, int]) -> Block:
    sizes, count, lower = np.diff(free.offsets), len(free), free.domain.lower
    if count == 0 or sizes.min() < FEWEST_CORNERS or sizes.max() > MOST_CORNERS:
        raise WorkbenchError(
            "The starting network needs fractures that are not fixed, and each of those must have four to "
            "seven corners. Use statistical_network without clipping, and mark other shapes as fixed."
        )
    require_memory(6000.0 * count, f"A block of {count:,} fractures", "Anneal a smaller block.")
    polygons, points = np.zeros(3 * count + 1000, Polygon.dtype), free.points - lower
    patterns, starts = polygons[:count], free.offsets[:-1]
    patterns["corners"][free.owners, np.arange(len(points)) - starts[free.owners]] = points
    patterns["low"] = np.minimum.reduceat(points, starts)
    patterns["high"] = np.maximum.reduceat(points, starts)
    patterns["normal"], patterns["size"], patterns["source"] = free.normals, sizes, np.arange(count)
    patterns["first_of_set"] = sets.searchsorted(sets)
    patterns["last_of_set"] = sets.searchsorted(sets, "right") - 1
    frames = [(*wall.axes, wall.to_world(wall.domain.lower) - lower) for wall in walls]
    limits = np.cumsum([shares.get(move, 0) for move in MOVES])
    return Block(
        polygons=polygons,
        used=np.array([count], np.int64),
        patterns=patterns.copy(),
        frames=np.array(frames, Frame.dtype),
        zones=np.zeros(0, Zone.dtype),
        fences=_fences(walls),
        box=free.domain.size,
        widest=1.5 * float(np.linalg.norm(free.points - free.centres[free.owners], axis=1).max()),
        move_limits=limits / limits[-1],
        ends=np.zeros((2, 2)),
        clipped=np.zeros((2, MOST_CLIPPED, 3)),
    )


def _fences(walls: Sequence[Wall]) -> np.ndarray:
    hulls = [shapely.orient_polygons(wall.domain.polygon.convex_hull) for wall in walls]
    fences = np.zeros((len(walls), shapely.get_num_coordinates(hulls).max() - 1, 3))
    for fence, wall, hull in zip(fences, walls, hulls, strict=True):
        if hull.area > (1 + 1e-9) * wall.domain.measure:
            raise WorkbenchError(f"The wall {wall.name!r} is not convex. Split it into convex walls.")
        ring = shapely.get_coordinates(hull) - wall.domain.lower
        inward = np.diff(ring, axis=0)[:, ::-1] * [-1, 1]
        fence[: len(inward)] = np.column_stack([inward, -np.sum(inward * ring[:-1], axis=1)])
    return fences
