"""A network under the elastic energy, as the driver sees it: summed exactly, or with a far field."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from ..core.threads import thread_count
from ..energy import neighbours
from ..energy.far_field import FarField, Field, add_far_shares
from ..energy.interaction import Interaction
from .limits import Limits
from .moves import MOVES, SHIFT, STRETCH, SWAP, TURN, Rules, Sites, run_moves
from .order import order_of
from .rules import rescaled

_TARGET_ACCEPTANCE = 0.35
_PAIRS_A_BATCH = 3e8
_SAMPLE = 64  # fractures whose exact energy corrects the far field's total in the history


class ExactSystem:
    """Every move sums all pairs within the cutoff. `tuned` flags the steps that follow the acceptance."""

    near_radius: float | None = None

    def __init__(
        self,
        law: Interaction,
        sites: Sites,
        rules: Rules,
        limits: Limits,
        tuned: np.ndarray,
        background: Field,
    ) -> None:
        self.law, self.sites, self.rules, self.limits, self.tuned = law, sites, rules, limits, tuned
        self.field = self.background = background
        self.size = len(sites.free)
        self.batch = int(_PAIRS_A_BATCH / (law.neighbour_count + 500)) + 1
        self.largest_steps = rules.steps.copy()
        self.tally = np.zeros((len(rules.menu), 2), np.int64)
        self.near = self.rim = law.neighbours(np.float32, self.near_radius)

        self.total_length = float(sites.lengths[sites.free].sum())
        self.rescales = bool(rules.clamp and rules.menu[:, STRETCH].any())
        if rules.menu[:, STRETCH].any():
            self._bound_lengths()
        self.energy = self.checked_energy = self.exact_energy()
        # Small steps are nearly all accepted in a disordered network even far below the temperature
        # at which it orders. Mean-field theory puts that at 0.1 <l²> / <l>² of the energy a fracture.
        spread = np.mean(sites.lengths**2) / np.mean(sites.lengths) ** 2
        self.least_start = 0.15 * spread * self.energy / law.count

    def exact_energy(self) -> float:
        return self.law.total(*self.sites[:3])

    def begin_step(self, temperature: float) -> None:
        for flags, (tried, accepted) in zip(self.rules.menu, self.tally, strict=True):
            if tried:
                factor = np.clip(np.sqrt(accepted / tried / _TARGET_ACCEPTANCE), 0.5, 1.5)
                self.rules.steps[flags[:SWAP] & self.tuned] *= factor
        np.clip(self.rules.steps, 1e-6 * self.largest_steps, self.largest_steps, out=self.rules.steps)
        self.tally[:] = 0

    def run(self, temperature: float, moves: int, rng: np.random.Generator) -> int:
        before = self.tally[:, 1].sum()
        self._run(temperature, moves, rng)
        return int(self.tally[:, 1].sum() - before)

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
            array[...] = state[name]
        self.energy, self.checked_energy = state["energy"], state["checked_energy"]

    def _arrays(self) -> dict[str, np.ndarray]:
        return self.sites._asdict() | {"steps": self.rules.steps, "tally": self.tally}

    def _run(self, temperature: float, moves: int, rng: np.random.Generator) -> None:
        stride = self.size if self.rescales else moves
        for done in range(0, moves, stride):
            self._sweep(temperature, min(stride, moves - done), rng)

    def _sweep(self, temperature: float, moves: int, rng: np.random.Generator) -> None:
        # The table is sorted once a sweep, and in that time a fracture moves one step at most.
        skin = self.rules.steps[SHIFT] * np.sqrt(self.law.ndim) * self.rules.menu[:, SHIFT].any()
        near, rim = self.near.widened(skin), self.rim.widened(skin)
        self.energy += run_moves(
            self.sites,
            self.rules,
            self.limits,
            near,
            rim,
            self.field,
            float(temperature),
            moves,
            self.tally,
            rng,
        )
        if self.rescales:
            self._bound_lengths()

    def _bound_lengths(self) -> None:
        lengths, free, bounds = self.sites.lengths, self.sites.free, (self.rules.shortest, self.rules.longest)
        keeps_mean = self.rules.exchange or self.rules.clamp
        lengths[free] = (
            rescaled(lengths[free], self.total_length, *bounds) if keeps_mean else lengths[free].clip(*bounds)
        )

    def _energy(self) -> float:
        # A running sum keeps the rounding errors of its largest value, so start afresh once it has halved.
        # Nor does it follow a rescaling, and it would count the background, which is no elastic energy.
        if self.rescales or self.background.values.size or self.energy < self.checked_energy / 2:
            self.energy = self.checked_energy = self.exact_energy()
        return self.energy


class FarFieldSystem(ExactSystem):
    """Near pairs are summed; the rest come from a grid that a second thread renews during each sweep."""

    def __init__(
        self,
        law: Interaction,
        sites: Sites,
        rules: Rules,
        limits: Limits,
        tuned: np.ndarray,
        background: Field,
    ) -> None:
        self.far = FarField(law, sites.lengths)
        self.near_radius = self.far.grid.near_radius
        super().__init__(law, sites, rules, limits, tuned, background)
        self.rim = self.far.rim(self.near)
        self.batch = self.size * max(200_000 // self.size, 1)
        self.sources = [array.copy() for array in sites[:3]]
        self.field = self._field()
        self.sample = np.unique(np.linspace(0, law.count - 1, _SAMPLE).astype(np.int64))

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self.field = self._field()

    def exact_turns(self) -> ExactSystem:
        """The same fractures on the exact path, with turns as their only move."""
        rules = self.rules._replace(menu=np.eye(len(MOVES), dtype=bool)[[TURN]])
        return ExactSystem(self.law, self.sites, rules, self.limits, self.tuned, self.background)

    def approximate_shares(self) -> np.ndarray:
        """Each fracture's part of the total, as the moves see it."""
        centres, axes, lengths = self.sites.centres.copy(), self.sites.axes, self.sites.lengths
        shares = np.zeros(self.law.count)
        neighbours.sort(self.near, centres, axes, lengths)
        neighbours.shares(self.near, centres, axes, lengths, np.arange(len(shares)), shares)
        add_far_shares(self.far.of(centres, axes, lengths), centres, axes, lengths, shares)
        return shares

    def _field(self) -> Field:
        field = self.far.of(*self.sources)
        if self.background.values.size:
            field.values[..., 0] += self.background.values[..., 0]
        return field

    def _arrays(self) -> dict[str, np.ndarray]:
        return super()._arrays() | {f"source_{k}": array for k, array in enumerate(self.sources)}

    def _run(self, temperature: float, moves: int, rng: np.random.Generator) -> None:
        threaded = thread_count() > 1
        with ThreadPoolExecutor(1) as pool:
            for done in range(0, moves, self.size):
                self.sources = [array.copy() for array in self.sites[:3]]
                coming = pool.submit(self._field) if threaded else None
                self._sweep(temperature, min(self.size, moves - done), rng)
                self.field = coming.result() if coming else self._field()

    def _energy(self) -> float:
        shares = self.approximate_shares()
        exact = self.law.shares(*self.sites[:3], self.sample)
        return (
            float(shares.sum() * exact.sum() / shares[self.sample].sum())
            if exact.any()
            else float(shares.sum())
        )
