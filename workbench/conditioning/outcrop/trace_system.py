"""Traces on a map, as a system for the annealing driver."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import WorkbenchError
from ...core.memory import require_memory
from ...geometry import Domain, Network, shapes
from ...geometry.convex import runs
from . import trace_loop
from .contacts import toggle
from .ground import boundary_edges, lay_ground
from .objective import RawState, empty_tally, history_row
from .sheet import FOUND, MOST_VERTICES, MOVES, NONE, SLABS, Census, Graph, Ledger, Sheet, Trace, Trade
from .size_classes import SizeClasses
from .targets import Weights
from .template import Template

_SEARCHES = 8  # of connectivity in each sweep
_SLOT_BYTES, _CONTACT_BYTES = 4000.0, 450.0  # with the copies that a start and a checkpoint make


class TraceSystem(RawState):
    """The `fixed` traces in their domain, and room for about `expected` free ones on `open_ground`.

    These may have so many `contacts`, or as many as they would have at random. A tile of a larger area, the
    `whole`, starts with its `free` traces, and keeps them from crossing its seams.
    """

    batch = 10_000

    def __init__(
        self,
        template: Template,
        fixed: Network,
        open_ground: Domain,
        weights: Weights,
        expected: int,
        contacts: float = 0,
        free: Network | None = None,
        whole: Domain | None = None,
    ) -> None:
        self.template, self.size, self.whole = template, expected, whole
        self.fixed, self.domain, self.open_ground = fixed, fixed.domain, open_ground
        free = fixed.select(slice(0)) if free is None else free
        count = len(fixed) + len(free)
        trades = (len(fixed) + expected) // _SEARCHES + 1 if expected else 1
        most = len(fixed) + (2 * max(expected, len(free)) + 64 if expected else 0)
        slots = most + trades + 2
        require_memory(
            _SLOT_BYTES * slots, f"A map of {len(fixed) + expected:,} traces", "Fill a smaller area."
        )
        contacts = max(contacts, template.mapped.intensity**2 * open_ground.measure / np.pi)
        if weights.connectivity:
            _require_room(3 * contacts)
        self.tally = empty_tally([self.domain], template.targets, weights)
        self.ground = lay_ground(template, self.domain, open_ground)
        rules = template.rules()
        self.rules = rules[0]
        rules["size"], rules["per_slab"] = self.domain.size, SLABS / self.domain.size
        rules["per_pixel"], rules["most"], rules["spares"] = self.ground.per_pixel, most, slots - count
        rules["fixed"], rules["count"], rules["next_spare"] = len(fixed), count, len(free)

        traces, census = np.zeros(slots, Trace.dtype), np.zeros(5, Census.dtype)
        traces["start"][: len(fixed)], traces["stop"][: len(fixed)] = fixed.offsets[:-1], fixed.offsets[1:]
        traces["slot"], traces["nearest"] = np.arange(slots), NONE
        traces["place"][len(fixed) : count] = np.arange(len(fixed), count)
        # Each slot for a free trace has room for the most vertices, after those of the fixed ones.
        firsts = len(fixed.points) + MOST_VERTICES * np.arange(len(free))
        traces["start"][len(fixed) : count], traces["stop"][len(fixed) : count] = (
            firsts,
            firsts + np.diff(free.offsets),
        )
        points = np.pad(fixed.points - self.domain.lower, ((0, (slots - len(fixed)) * MOST_VERTICES), (0, 0)))
        points[np.arange(len(free.points)) + (firsts - free.offsets[:-1])[free.owners]] = (
            free.points - self.domain.lower
        )
        edges = self.edges = boundary_edges(open_ground, self.domain.lower, whole)
        self.sheet = Sheet(
            points=points,
            traces=traces,
            touched=np.zeros(4 * slots, Trace.dtype),
            order=np.arange(slots, dtype=np.int64),
            spare=np.arange(len(fixed), slots, dtype=np.int64),
            boxes=_empty_index(slots),
            edges=edges,
            edge_index=_empty_index(len(edges)),
            found=np.zeros(max(2 * slots, len(edges)), np.int64),
            patterns=template.patterns,
            rules=rules,
            census=census,
            counts=census.view(float).reshape(len(census), -1),
            depths=self.ground.depths,
            grids=self.ground.grids,
            patches=self.ground.patches,
        )
        for item, box in enumerate(np.sort(edges["ends"], axis=1).reshape(-1, 4)):
            toggle(self.sheet.edge_index, self.rules, item, box)
        self._count_bare_ground()

        classes = SizeClasses(np.zeros(0), self.tally)  # never used, but the kernels need one
        if weights.size_classes:
            classes = SizeClasses.of(template.mapped, template.targets, self.domain)
        self.ledger = Ledger(Graph.empty(0), np.zeros(trades, Trade.dtype), classes)
        # The first count finds how many contacts the fixed traces have, and the second lists them.
        bare = self.state() if weights.connectivity else {}
        trace_loop.admit(self.sheet, self.ledger, self.tally)
        if weights.connectivity:
            free_contacts = contacts + 8 * expected if expected else 0
            listed = int(3 * (self.rules["contacts"] + free_contacts)) + 64
            _require_room(listed)
            self.restore(bare)
            self.ledger = self.ledger._replace(graph=Graph.empty(listed))
            trace_loop.admit(self.sheet, self.ledger, self.tally)

    def _count_bare_ground(self) -> None:
        """Patches with no trace in them already differ from an even spread."""
        for index, grid in enumerate(self.sheet.grids):
            patches = self.sheet.patches[grid["first"] :][: grid["rows"] * grid["columns"]]
            self.found["clumps"][index] = np.sum(patches["even_length"] ** 2)
            self.found["voids"][index] = np.sum(patches["even_length"])
            self.found["swarms"][index] = np.sum(patches["even_middles"] ** 2)

    @classmethod
    def survey(
        cls, template: Template, network: Network, weights: Weights, whole: Domain | None = None
    ) -> "TraceSystem":
        """A clipped network as it stands, with all that `weights` needs counted."""
        system = cls(template, network, network.domain, weights, expected=0, whole=whole)
        system.observe()
        return system

    @property
    def found(self) -> Any:
        """The present `Census`."""
        return self.sheet.census[FOUND]

    def allow(self, shares: Mapping[str, float]) -> None:
        """Set how often each kind of move is tried."""
        limits = np.cumsum([shares.get(move, 0) for move in MOVES])
        self.rules["move_limits"] = limits / limits[-1]

    def scatter(self, rng: np.random.Generator) -> None:
        """The statistical generator: add mapped shapes at independent places until P21 is met."""
        self.allow({"add": 1})
        families, mean = self.tally.families, self.rules["mean_length"]
        wanted, idle = families["intensity_goal"][:, 1, 0].sum(), 0
        while (missing := wanted - families["length"].sum()) > mean / 2:
            if self.rules["count"] >= self.rules["most"]:
                return
            idle = 0 if self.run(1e300, int(missing / mean / 8) + 1, rng) else idle + 1
            if idle > 100_000:
                raise WorkbenchError(
                    "No mapped trace fits in the area that is left to fill. Give a wider area."
                )

    def run(self, temperature: float, moves: int, rng: np.random.Generator) -> int:
        return trace_loop.run(self.sheet, self.ledger, self.tally, float(temperature), moves, rng)

    def observe(self) -> dict[str, float]:
        self.run(0, 0, np.random.default_rng(0))
        energy = self.tally.weights @ self.tally.terms
        return history_row(self.tally, energy) | {"count": int(self.rules["count"])}

    def changing(self) -> list[np.ndarray]:
        sheet = self.sheet
        traces = [sheet.points, sheet.traces, sheet.order, sheet.spare, sheet.boxes, sheet.rules]
        counts = [sheet.census, sheet.patches, self.ledger.graph.contacts]
        return [*traces, *counts, *self.tally[:3], *self.ledger.classes.tally[:3]]

    def free_traces(self) -> Network:
        traces = self.sheet.traces[self.sheet.order[self.rules["fixed"] : self.rules["count"]]]
        owners, places = runs(traces["stop"] - traces["start"])
        points = self.sheet.points[traces["start"][owners] + places] + self.domain.lower
        offsets = np.append(0, np.cumsum(traces["stop"] - traces["start"]))
        return traces_network(points.clip(self.domain.lower, self.domain.upper), offsets, self.domain)


def traces_network(points: np.ndarray, offsets: np.ndarray, domain: Domain) -> Network:
    count, geometry = len(offsets) - 1, shapes.traces(points, offsets)
    return Network(
        **geometry,
        ids=np.arange(count),
        attributes=pd.DataFrame(index=range(count)),
        domain=domain,
        periodic=False,
    )


def _empty_index(items: int) -> np.ndarray:
    return np.zeros((2, 2, SLABS, items // 64 + 1), np.int64)


def _require_room(contacts: float) -> None:
    require_memory(
        _CONTACT_BYTES * contacts,
        f"Room for {contacts:,.0f} contacts between traces",
        "Fill a smaller area, or give connectivity no weight.",
    )
