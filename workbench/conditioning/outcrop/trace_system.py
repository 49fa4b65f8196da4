"""Traces on a map, as a system for the annealing driver."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import shapely

from ...core.checks import require_memory
from ...core.errors import WorkbenchError
from ...geometry import Domain, Network
from ...geometry.topology import topology
from . import trace_moves
from .contacts import ENERGY, ISOLATED, OTHER_X, SAME_SET_X, SLABS, TIPS, TRACE, TRACES, Y, toggle
from .objective import RawState, empty_tally, history_row
from .scanlines import families_of
from .size_classes import SizeClasses
from .targets import Targets, Weights
from .trace_moves import MOST_VERTICES, MOVES, PATTERN, RULES


class Sheet(NamedTuple):
    """Everything about the traces that the kernels need, measured from the domain's lower corner."""

    points: np.ndarray
    traces: np.ndarray
    order: np.ndarray
    boxes: np.ndarray
    edges: np.ndarray  # the boundary of the open ground, two rows a segment
    edge_index: np.ndarray
    found: np.ndarray  # room for the result of a search
    patterns: np.ndarray
    sums: np.ndarray
    rules: np.ndarray
    classes: SizeClasses


class TraceSystem(RawState):
    """The `fixed` traces in their domain, and room for about `expected` free ones on `ground`."""

    batch = 20_000

    def __init__(
        self,
        fixed: Network,
        ground: Domain,
        targets: Targets,
        weights: Weights,
        *,
        patterns: np.ndarray,
        classes: SizeClasses,
        expected: int,
        snap: float,
        eta: float,
        cutoff: float,
    ) -> None:
        self.domain, self.size = fixed.domain, expected
        spare = 2 * expected + 64 if expected else 0
        require_memory(3000.0 * spare, f"A map of {expected:,} traces", "Fill a smaller area.")
        self.tally = empty_tally([self.domain], targets, weights)
        rules = np.zeros(1, RULES)
        self.rules = rules[0]
        rules["size"], rules["per_slab"] = self.domain.size, SLABS / self.domain.size
        rules["snap"], rules["eta"], rules["cutoff"], rules["energy_goal"] = snap, eta, cutoff, 1
        rules["fixed"] = rules["count"] = len(fixed)
        rules["shortest"] = 0.999 * patterns["length"].min(initial=np.inf)

        slots = len(fixed) + spare
        traces = np.zeros(slots, TRACE)
        traces["start"][: len(fixed)], traces["stop"][: len(fixed)] = fixed.offsets[:-1], fixed.offsets[1:]
        edges = ground.edges() - self.domain.lower
        self.sheet = Sheet(
            points=np.concatenate([fixed.points - self.domain.lower, np.zeros((spare * MOST_VERTICES, 2))]),
            traces=traces,
            order=np.arange(slots, dtype=np.int64),
            boxes=_empty_index(slots),
            edges=edges.reshape(-1, 2),
            edge_index=_empty_index(len(edges)),
            found=np.zeros(max(slots, len(edges)), np.int64),
            patterns=patterns,
            sums=np.zeros(ENERGY + 1),
            classes=classes,
            rules=rules,
        )
        for item, box in enumerate(np.sort(edges, axis=1).reshape(-1, 4)):
            toggle(self.sheet.edge_index, self.rules, item, box)
        trace_moves.admit_fixed(self.sheet, self.tally)
        if weights.nodes and len(fixed):
            self._recount_nodes(topology(fixed, snap).nodes)

    def _recount_nodes(self, nodes: Mapping[str, int]) -> None:
        """The kernel takes each tip that touches a trace for a Y. On a map, tips also meet each other."""
        sums = self.sheet.sums
        same_set = sums[SAME_SET_X] / max(sums[SAME_SET_X] + sums[OTHER_X], 1)
        sums[SAME_SET_X], sums[OTHER_X] = same_set * nodes["X"], (1 - same_set) * nodes["X"]
        sums[Y], sums[TIPS] = nodes["Y"], nodes["Y"] + nodes["I"]

    @property
    def node_counts(self) -> np.ndarray:
        """Crossings within a set, other crossings, abutments and free tips."""
        sums = self.sheet.sums
        return np.array([sums[SAME_SET_X], sums[OTHER_X], sums[Y], sums[TIPS] - sums[Y]])

    @property
    def isolated_share(self) -> float:
        return float(self.sheet.sums[ISOLATED] / max(self.sheet.sums[TRACES], 1))

    @property
    def elastic_energy(self) -> float:
        return float(self.sheet.sums[ENERGY])

    def allow(self, shares: Mapping[str, float]) -> None:
        """Set how often each kind of move is tried."""
        limits = np.cumsum([shares.get(move, 0) for move in MOVES])
        self.rules["move_limits"] = limits / limits[-1]

    def scatter(self, rng: np.random.Generator) -> None:
        """The statistical generator: add mapped shapes at independent places until P21 is met."""
        self.allow({"add": 1})
        families, mean = self.tally.families, self.sheet.patterns["length"].mean()
        wanted, idle = families["intensity_goal"][:, 1, 0].sum(), 0
        while (missing := wanted - families["length"].sum()) > mean / 2:
            if self.rules["count"] >= len(self.sheet.order) - 1:
                return
            idle = 0 if self.run(1e300, int(missing / mean / 8) + 1, rng) else idle + 1
            if idle > 100_000:
                raise WorkbenchError("No trace fits on the open ground. Give a wider area.")

    def run(self, temperature: float, moves: int, rng: np.random.Generator) -> int:
        return trace_moves.run(self.sheet, self.tally, float(temperature), moves, rng)

    def observe(self) -> dict[str, float]:
        energy = trace_moves.objective(self.sheet, self.tally)
        return history_row(self.tally, energy) | {"count": int(self.rules["count"])}

    def changing(self) -> list[np.ndarray]:
        sheet = self.sheet
        return [
            sheet.points,
            sheet.traces,
            sheet.order,
            sheet.boxes,
            sheet.sums,
            sheet.rules,
            *self.tally[:3],
            *sheet.classes.tally[:3],
        ]

    def free_traces(self, first_id: int = 0) -> Network:
        traces = self.sheet.traces[self.sheet.order[self.rules["fixed"] : self.rules["count"]]]
        points = np.clip(self.sheet.points + self.domain.lower, self.domain.lower, self.domain.upper)
        lines = [points[start:stop] for start, stop in zip(traces["start"], traces["stop"], strict=True)]
        return Network.from_polylines(lines, self.domain, ids=first_id + np.arange(len(lines)))


def _empty_index(items: int) -> np.ndarray:
    return np.zeros((2, 2, SLABS, items // 64 + 1), np.int64)


def patterns_of(mapped: Network, targets: Targets, straight: bool) -> np.ndarray:
    """The mapped traces as shapes to copy, with few vertices but with their own lengths and azimuths."""
    patterns = np.zeros(len(mapped), PATTERN)
    patterns["length"], patterns["family"] = mapped.lengths, families_of(mapped, targets.scanlines)
    lines, tolerance = mapped.lines(), 0.002 * mapped.lengths
    simple = shapely.simplify(lines, tolerance, preserve_topology=False)
    while (detailed := shapely.get_num_points(simple) > MOST_VERTICES).any():
        tolerance *= 1.3
        simple[detailed] = shapely.simplify(lines[detailed], tolerance[detailed], preserve_topology=False)
    for pattern, line, direction in zip(patterns, simple, mapped.directions, strict=True):
        points = shapely.get_coordinates(line)
        # Hooks and loops have no direction worth copying.
        if straight or np.linalg.norm(points[-1] - points[0]) < pattern["length"] / 2:
            points = np.outer([-1, 1], direction)
        points = points - (points[0] + points[-1]) / 2
        pattern["size"] = len(points)
        length = np.linalg.norm(np.diff(points, axis=0), axis=1).sum()
        pattern["points"][: len(points)] = points * pattern["length"] / length
    return patterns[np.lexsort((patterns["length"], patterns["family"]))]
