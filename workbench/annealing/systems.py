"""A network under the elastic energy, as the driver sees it: alone, in teams, or with a far field."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.threads import in_threads
from ..energy.background import Background
from ..energy.far_field import NO_FIELD, FarField, add_far_shares
from ..energy.interaction import Interaction
from ..energy.neighbours import Neighbours, fill
from .limits import Limits
from .moves import MOVES, SHIFT, STRETCH, SWAP, TURN, Extras, Rules, Sites, run_moves
from .order import order_of
from .regional import NO_DIRECTION, Regional
from .rules import rescaled

TEAMS_FROM = 1500  # free fractures, below which sharing out a sweep costs more than it saves
_TARGET_ACCEPTANCE = 0.35
_PAIRS_A_BATCH = 3e8
_PAIRS_A_ROUND = 5e7
_SHUFFLED = 32
_SAMPLE = 64  # fractures whose exact energy corrects the far field's total in the history
_SHARPENING_NEIGHBOURS = 16_000
# Mean-field theory has the sets form at about this share of the energy a fracture, for equal lengths.
_ORDERING = {2: 0.1, 3: 0.045}


class ExactSystem:
    """Every move sums all pairs within the cutoff. `tuned` flags the steps that follow the acceptance."""

    near_radius: float | None = None
    recognises: Callable[[dict[str, Any]], bool]  # see `checkpoints`

    def __init__(
        self,
        law: Interaction,
        sites: Sites,
        rules: Rules,
        limits: Limits,
        tuned: np.ndarray,
        background: Background,
        regional: Regional = NO_DIRECTION,
    ) -> None:
        self.law, self.sites, self.rules, self.limits, self.tuned = law, sites, rules, limits, tuned
        self.background, self.regional, self.field = background, regional, NO_FIELD
        self.size = len(sites.free)
        self.batch = int(_PAIRS_A_BATCH / (law.neighbour_count + 500)) + 1
        self.largest_steps = rules.steps.copy()
        self.tally = np.zeros((len(rules.menu), 2), np.int64)
        self.near = self.rim = law.neighbours(np.float32, self.near_radius)

        self.total_length = float(sites.lengths[sites.free].sum())
        self.rescales = bool(rules.clamp and rules.moves[STRETCH])
        if rules.moves[STRETCH]:
            self._bound_lengths()
        self.energy = self.checked_energy = self.exact_energy()
        # Small steps are nearly all accepted in a disordered network even far below the temperature
        # at which it orders, so the start is kept above that.
        spread = np.mean(sites.lengths**2) / np.mean(sites.lengths) ** 2
        self.ordering = _ORDERING[law.ndim] * spread * self.energy / law.count
        self.energy_a_metre = 2 * self.energy / sites.lengths.sum()
        self.least_start = 1.5 * self.ordering

    def exact_energy(self) -> float:
        return self.law.total(self.sites.fractures)

    def thermal_share(self, row: dict[str, float]) -> float:
        """Each fracture holds about twice the temperature as heat."""
        return 2 * row["temperature"] * self.size / row["energy"] if row["energy"] > 0 else 0.0

    def begin_step(self, temperature: float) -> None:
        for flags, (tried, accepted) in zip(self.rules.menu, self.tally, strict=True):
            if tried:
                factor = np.clip(np.sqrt(accepted / tried / _TARGET_ACCEPTANCE), 0.5, 1.5)
                self.rules.steps[flags[:SWAP] & self.tuned] *= factor
        np.clip(self.rules.steps, 1e-6 * self.largest_steps, self.largest_steps, out=self.rules.steps)
        self.tally[:] = 0
        self.background.adjust(self.sites.fractures, self.sites.free, temperature / (self.ordering or 1))

    def run(self, temperature: float, moves: int, rng: np.random.Generator) -> int:
        stride, around = (
            self.size if self.rescales else moves,
            self._surroundings(self.near.table, temperature),
        )
        accepted = 0
        for done in range(0, moves, stride):
            fill(self.near, *self.sites.fractures)
            work = (float(temperature), min(stride, moves - done), self.size)
            change, count = run_moves(self.sites, self.rules, *around, *work, self.tally, rng)
            self.energy, accepted = self.energy + change, accepted + count
            if self.rescales:
                self._bound_lengths()
        return accepted

    def observe(self) -> dict[str, float]:
        free = self.sites.free
        return {
            "energy": self._energy(),
            "mean_length": float(self.sites.lengths[free].mean()),
            "order": order_of(self.sites.axes[free, : self.law.ndim]),
        }

    def state(self) -> dict[str, Any]:
        energies = {"energy": self.energy, "checked_energy": self.checked_energy}
        return {name: array.copy() for name, array in self._arrays().items()} | energies

    def restore(self, state: dict[str, Any]) -> None:
        for name, array in self._arrays().items():
            array[...] = state.get(name, array)  # the first release had no background to keep
        self.energy, self.checked_energy = state["energy"], state["checked_energy"]

    def _arrays(self) -> dict[str, np.ndarray]:
        tuning = {"steps": self.rules.steps, "tally": self.tally}
        return self.sites._asdict() | tuning | self.background.state()

    def _surroundings(self, table: np.ndarray, temperature: float) -> tuple[Neighbours, Extras | None]:
        # The table is sorted once a sweep, and in that time a fracture moves one step at most.
        skin = self.rules.steps[SHIFT] * np.sqrt(self.law.ndim) * self.rules.moves[SHIFT]
        near, rim = (view._replace(table=table).for_a_thread(skin) for view in (self.near, self.rim))
        pulls = self.energy_a_metre * self.regional.at(temperature / (self.ordering or 1))
        extras = Extras(self.limits, rim, self.field.for_a_thread(), self.background.potential, pulls)
        plain = not (
            self.limits.restrict or self.field.values.size or extras.background.values.size or pulls.any()
        )
        return near, None if plain else extras

    def _bound_lengths(self) -> None:
        lengths, free, bounds = self.sites.lengths, self.sites.free, (self.rules.shortest, self.rules.longest)
        keeps_mean = self.rules.exchange or self.rules.clamp
        lengths[free] = (
            rescaled(lengths[free], self.total_length, *bounds) if keeps_mean else lengths[free].clip(*bounds)
        )

    def _energy(self) -> float:
        # A running sum keeps the rounding errors of its largest value, so start afresh once it has halved.
        # Nor does it follow a rescaling, and it would count the terms that are no elastic energy.
        has_others = self.background.potential.values.size or self.regional.pulls.size
        if self.rescales or has_others or self.energy < self.checked_energy / 2:
            self.energy = self.checked_energy = self.exact_energy()
        return self.energy


class TeamSystem(ExactSystem):
    """Teams work side by side, each on a strip of the domain, and see each other's moves after every round.

    The teams and their random numbers depend on the network and the seed, and not on the number of threads.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.teams = 1 if self.size < TEAMS_FROM else 2 if self.size < 20_000 else 8
        self.round = int(_PAIRS_A_ROUND / self.law.neighbour_count) + 64 * self.teams
        self.batch = 3 * self.batch // self.size * self.size or 3 * self.batch

    def run(self, temperature: float, moves: int, rng: np.random.Generator) -> int:
        accepted = 0
        for done in range(0, moves, self.size):
            count = min(self.size, moves - done)
            whole = count == self.size <= self.round
            visited = self.sites.free if whole else rng.choice(self.sites.free, count, replace=False)
            for part in np.array_split(visited, math.ceil(count / self.round)):
                accepted += self._play_round(part if whole else np.sort(part), float(temperature), rng)
            if self.rescales:
                self._bound_lengths()
        self._sort_sites()
        return accepted

    def _play_round(self, visited: np.ndarray, temperature: float, rng: np.random.Generator) -> int:
        fill(self.near, *self.sites.fractures)
        strips = np.array_split(np.roll(visited, rng.integers(len(visited))), self.teams)
        seeds = rng.integers(2**63, size=self.teams)

        def play(team: int) -> tuple[np.ndarray, int]:
            sites, tally = self.sites._replace(free=strips[team]), np.zeros_like(self.tally)
            around, own_rng = (
                self._surroundings(self.near.table.copy(), temperature),
                np.random.default_rng(seeds[team]),
            )
            work = (temperature, len(sites.free), _SHUFFLED)
            return tally, run_moves(sites, self.rules, *around, *work, tally, own_rng)[1]

        tallies, accepted = zip(*in_threads(play, range(self.teams)), strict=True)
        self.tally += sum(tallies)
        return sum(accepted)

    def _sort_sites(self) -> None:
        """Make neighbours in space neighbours in memory, and so in a team's strip."""
        fill(self.near, *self.sites.fractures)
        slots = self.near.cells.slots
        for array in (*self.sites.fractures, self.sites.occupants):
            array[slots] = array.copy()
        self.sites.free[:] = np.sort(slots[self.sites.free])

    def _energy(self) -> float:
        # The teams' running sums leave out what their moves do to each other.
        return self.law.total(self.sites.fractures, np.float32)


class FarFieldSystem(TeamSystem):
    """Near pairs are summed, and the rest come from a grid that is renewed every few sweeps."""

    def __init__(self, law: Interaction, sites: Sites, rules: Rules, *others: Any) -> None:
        self.far = FarField(law, sites.lengths)
        self.near_radius = self.far.grid.near_radius
        super().__init__(law, sites, rules, *others)
        self.rim = self.far.rim(self.near)
        self.round, self.renewal = self.size, self.size * (len(rules.menu) + 1)
        self.batch = self.renewal * max(500_000 // self.renewal, 1)
        self.sources = tuple(array.copy() for array in sites.fractures)  # what the field was made from
        self.field = self.far.of(sites.fractures)
        self.sampled = np.zeros(law.count, bool)
        self.sampled[np.linspace(0, law.count - 1, _SAMPLE).astype(np.int64)] = True

    def exact_turns(self) -> tuple[TeamSystem, float]:
        """The same fractures with no grid and no move but turns, and the share of the cutoff that is kept.

        The nearer neighbours hold a fracture in its set as well as all of them do.
        """
        law = self.law
        if law.neighbour_count > _SHARPENING_NEIGHBOURS:
            law = replace(law, cutoff=law.spacing * math.sqrt(_SHARPENING_NEIGHBOURS / math.pi))
        rules = self.rules._replace(menu=np.eye(len(MOVES), dtype=bool)[[TURN]])
        turns = TeamSystem(law, self.sites, rules, self.limits, self.tuned, Background())
        return turns, law.radius / self.law.radius

    def run(self, temperature: float, moves: int, rng: np.random.Generator) -> int:
        accepted = 0
        for done in range(0, moves, self.renewal):
            self._renew_field()
            accepted += super().run(temperature, min(self.renewal, moves - done), rng)
        return accepted

    def _renew_field(self) -> None:
        if not all(map(np.array_equal, self.sources, self.sites.fractures)):
            self.sources = tuple(array.copy() for array in self.sites.fractures)
            self.field = self.far.of(self.sites.fractures)

    def _energy(self) -> float:
        fractures, sample = self.sites.fractures, np.flatnonzero(self.sampled[self.sites.occupants])
        self._renew_field()
        shares = self.law.shares(fractures, near_radius=self.near_radius, real=np.float32)
        exact = self.law.shares(fractures, sample)
        add_far_shares(self.field, *fractures, shares)
        return float(shares.sum() * (exact.sum() / shares[sample].sum() if exact.any() else 1))
