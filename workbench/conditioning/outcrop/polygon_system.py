"""Polygons in a block, as a system for the annealing driver."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from ...core.errors import WorkbenchError
from ...geometry import Network
from ...geometry.sections import Wall, section
from . import polygon_moves
from .objective import RawState, count_map, empty_tally, history_row
from .polygon_moves import FEWEST_CORNERS, IS_NEW, MOST_CORNERS, MOVES, SIZE, SOURCE, Block
from .tally import IN, score
from .targets import Targets, Weights


class PolygonSystem(RawState):
    """The `fixed` fractures only leave their traces. A sweep is a move for each free fracture on a wall."""

    batch = 20_000

    def __init__(
        self,
        start: Network,
        fixed: np.ndarray,
        walls: Sequence[Wall],
        targets: Targets,
        weights: Weights,
        shares: Mapping[str, int],
    ) -> None:
        free = start.select(~fixed)
        sets = pd.factorize(free.attributes.get("set", np.zeros(len(free))), use_na_sentinel=False)[0]
        self.kept, self.free = start.select(fixed), free.select(np.argsort(sets, kind="stable"))
        self.tally = empty_tally([wall.domain for wall in walls], targets, weights)
        self.block = _block(self.free, np.sort(sets), walls, shares)
        for index, wall in enumerate(walls):
            count_map(self.tally, index, section(self.kept, wall))
        for slot in range(len(free)):
            polygon_moves.count_polygon(self.block, self.tally, slot, IN)
        families = self.tally.families
        self.size = int(max(families["count"].sum(), families["intensity_goal"][:, 0, 0].sum(), 10))

    def run(self, temperature: float, moves: int, rng: np.random.Generator) -> int:
        return polygon_moves.run(self.block, self.tally, float(temperature), moves, rng)

    def observe(self) -> dict[str, float]:
        count = len(self.kept) + int(self.block.used[0])
        return history_row(self.tally, score(self.tally)) | {"count": count}

    def changing(self) -> list[np.ndarray]:
        return [self.block.corners, self.block.labels, self.block.used, *self.tally[:3]]

    def network(self) -> Network:
        """Survivors keep their ids. A new polygon has the attributes of the one that it was copied from."""
        labels, domain = self.block.labels[: self.block.used[0]], self.free.domain
        ids, is_new = self.free.ids[labels[:, SOURCE]], labels[:, IS_NEW] == 1
        ids[is_new] = max(self.free.ids.max(), self.kept.ids.max(initial=-1)) + 1 + np.arange(is_new.sum())
        corners = [
            domain.lower + self.block.corners[slot, :size] for slot, size in enumerate(labels[:, SIZE])
        ]
        polygons = Network.from_polygons(
            corners, domain, attributes=self.free.attributes.iloc[labels[:, SOURCE]]
        )
        network = self.kept.join(replace(polygons, ids=ids).select(np.argsort(ids)))
        removed = len(self.free) - np.sum(~is_new)
        return network.with_note(f"Annealing removed {removed} fractures and added {is_new.sum()}.")


def _block(free: Network, sets: np.ndarray, walls: Sequence[Wall], shares: Mapping[str, int]) -> Block:
    sizes, count, lower = np.diff(free.offsets), len(free), free.domain.lower
    if count == 0 or sizes.min() < FEWEST_CORNERS or sizes.max() > MOST_CORNERS:
        raise WorkbenchError(
            "The start needs free fractures, all with four to seven corners. "
            "Use statistical_network without clipping, and mark other shapes as fixed."
        )
    corners = np.zeros((3 * count + 1000, MOST_CORNERS + 1, 3))
    corners[free.owners, np.arange(len(free.points)) - free.offsets[free.owners]] = free.points - lower
    corners[:count, MOST_CORNERS] = free.normals
    labels = np.zeros((len(corners), 3), np.int64)
    labels[:count, SIZE], labels[:count, SOURCE] = sizes, np.arange(count)
    limits = np.cumsum([shares.get(move, 0) for move in MOVES])
    return Block(
        corners=corners,
        labels=labels,
        used=np.array([count], np.int64),
        patterns=corners[:count].copy(),
        pattern_labels=np.stack(
            [sizes, sets.searchsorted(sets), sets.searchsorted(sets, "right") - 1], axis=1
        ),
        frames=np.array([[*wall.axes, wall.to_world(wall.domain.lower) - lower] for wall in walls]),
        fences=_fences(walls),
        box=free.domain.size,
        widest=1.5 * float(np.linalg.norm(free.points - free.centres[free.owners], axis=1).max()),
        move_limits=limits / limits[-1],
        ends=np.zeros((2, 2)),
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
