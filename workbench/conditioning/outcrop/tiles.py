"""A large area, annealed in tiles that work side by side.

Each tile is a small map with goals of its own. The traces that cross its seams stay as they are, so no tile
disturbs another. The area is cut up afresh every few temperatures, which frees those traces and leaves no
trace of the seams. The tiles and their random numbers do not depend on the number of threads.
"""

from dataclasses import replace
from itertools import pairwise, product
from typing import Any

import numpy as np
import shapely

from ...core.memory import require_memory
from ...core.threads import in_threads
from ...geometry import Domain, Network
from .goals import set_goals
from .targets import Weights, measure_targets
from .template import Template
from .trace_system import TraceSystem, traces_network

_TRACES = 1000  # in a tile, unless its long traces need more room
_STEPS_A_CUT = 4  # temperatures
_SHIFTS = np.array([0.7548777, 0.5698403])  # of the seams from one cut to the next, so that they never repeat
_NARROWEST = 0.3  # of a side; a narrower strip at the edge joins its neighbour
_FEWEST = 10  # traces for which a tile is worth annealing
_MOVES_A_BATCH = 100_000
_BYTES_A_TRACE = 14_000.0


def tile_side(template: Template) -> float:
    lengths = template.mapped.lengths
    long = np.quantile(lengths, 0.9, weights=lengths, method="inverted_cdf")
    return float(max(_TRACES**0.5 * template.spread, 2 * long))


class Tiles:
    """A system for the annealing driver, which fills the open `ground` like the map that `survey` has
    counted.
    """

    batch = _MOVES_A_BATCH

    def __init__(
        self,
        survey: TraceSystem,
        kept: Network,
        ground: Domain,
        weights: Weights,
        shares: dict[str, int],
        side: float,
        seed: int,
    ) -> None:
        self.survey, self.template, self.weights, self.shares = survey, survey.template, weights, shares
        self.kept, self.ground, self.side = replace(kept, attributes=kept.attributes[[]]), ground, side
        self.is_own_window = kept.domain == survey.domain
        if weights.nodes and not self.is_own_window:  # only the map's own window has goals for it
            self.weights = replace(weights, connectivity=0)
        self.size = round(ground.measure / self.template.spread**2)
        require_memory(_BYTES_A_TRACE * self.size, f"A map of {self.size:,} traces", "Fill a smaller area.")
        # Scattering needs no contacts, and so no tiles.
        start = TraceSystem(self.template, kept, ground, Weights(), self.size)
        start.scatter(np.random.default_rng([seed, 1]))
        self.steps = 0
        self._cut(start.free_traces())

    def begin_step(self, temperature: float) -> None:
        self.steps += 1
        if self.steps % _STEPS_A_CUT == 0:
            self._cut(self.free_traces())

    def run(self, temperature: float, moves: int, rng: np.random.Generator) -> int:
        """A tile's objective is of relative errors, so its temperature is higher as it is smaller."""
        counts, seeds = rng.multinomial(moves, self.parts), rng.integers(2**63, size=len(self.tiles))

        def play(k: int) -> int:
            return self.tiles[k].run(
                temperature / self.parts[k], int(counts[k]), np.random.default_rng(seeds[k])
            )

        return sum(in_threads(play, np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]))

    def observe(self) -> dict[str, float]:
        rows = [tile.observe() for tile in self.tiles]
        means = {name: float(self.parts @ [row[name] for row in rows]) for name in rows[0]}
        free = sum(int(tile.rules["count"] - tile.rules["fixed"]) for tile in self.tiles)
        return means | {"count": len(self.kept) + len(self.held) + free}

    def state(self) -> dict[str, Any]:
        cut = {"steps": self.steps, "points": self.uncut.points, "offsets": self.uncut.offsets}
        return cut | {"tiles": [tile.state() for tile in self.tiles]}

    def restore(self, state: dict[str, Any]) -> None:
        self.steps = state["steps"]
        if state["points"] is not self.uncut.points:
            self._cut(traces_network(state["points"], state["offsets"], self.kept.domain))
        for tile, own in zip(self.tiles, state["tiles"], strict=True):
            tile.restore(own)

    def free_traces(self) -> Network:
        parts = [self.held, *(tile.free_traces() for tile in self.tiles)]
        offsets = np.cumsum(np.concatenate([[0], *(np.diff(part.offsets) for part in parts)]))
        return traces_network(np.concatenate([part.points for part in parts]), offsets, self.kept.domain)

    def _cut(self, traces: Network) -> None:
        every = self.kept.join(traces)
        lower, upper = (end.reduceat(every.points, every.offsets[:-1]) for end in (np.minimum, np.maximum))
        domain, margin = self.kept.domain, 2 * self.template.snap
        shifts = self.steps // _STEPS_A_CUT * _SHIFTS % 1
        along = [
            pairwise(_seams(*axis, self.side))
            for axis in zip(domain.lower, domain.upper, shifts, strict=True)
        ]
        is_held = np.ones(len(every), bool)

        def tile(spans: Any) -> TraceSystem | None:
            low, high = np.transpose(spans)
            rows = np.flatnonzero(((upper > low) & (lower < high)).all(axis=1))
            is_free = ((lower[rows] > low + margin) & (upper[rows] < high - margin)).all(axis=1) & (
                rows >= len(self.kept)
            )
            made = self._tile(
                shapely.box(*low, *high), every.select(rows[~is_free]), every.select(rows[is_free])
            )
            is_held[rows[is_free]] = made is None
            return made

        self.tiles = [made for made in in_threads(tile, product(*along)) if made is not None]
        self.uncut, self.held = traces, traces.select(is_held[len(self.kept) :])
        self.parts = np.array([tile.size for tile in self.tiles]) / sum(tile.size for tile in self.tiles)

    def _tile(self, box: Any, fixed: Network, free: Network) -> TraceSystem | None:
        window, ground = (_part(box, region) for region in (self.kept.domain, self.ground))
        if (expected := round(ground.area / self.template.spread**2)) < _FEWEST:
            return None
        template, survey, weights = self.template, self.survey, self.weights
        if self.is_own_window:  # then it aims at the same part of the map
            own = template.mapped.select(shapely.intersects(template.mapped.lines(), box)).clip(window)
            if (expected := len(own)) < _FEWEST:
                return None
            template = replace(template, targets=measure_targets(own, template.targets.scanlines))
            survey = TraceSystem.survey(template, own, weights, self.ground)
        contacts = int(survey.rules["contacts"]) * expected / len(survey.fixed)
        tile = TraceSystem(
            template, fixed.clip(window), Domain.of(ground), weights, expected, contacts, free, self.ground
        )
        set_goals(tile, survey)
        tile.allow(self.shares)
        return tile


def _seams(low: float, high: float, shift: float, side: float) -> np.ndarray:
    """Where an axis is cut, from beyond one end to beyond the other."""
    step = (high - low) / max(round((high - low) / side), 1)
    places = np.arange(low + shift * step, high - _NARROWEST * side, step)
    return np.r_[low - side, places[places > low + _NARROWEST * side], high + side]


def _part(box: Any, region: Domain) -> Any:
    parts = shapely.get_parts(shapely.intersection(box, region.polygon))
    return shapely.multipolygons(parts[shapely.area(parts) > 0])
