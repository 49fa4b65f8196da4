"""Metropolis moves of the elastic-energy annealer.

Arrays are indexed by site. A swap exchanges the fractures of two sites and leaves their
centres, so that only position moves disturb the table of neighbours. Every proposal is
symmetric, so a fixed temperature samples the Boltzmann distribution. Turns by Euler angles
are the exception: they are symmetric in the angles, and so favour normals near the z axis.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..core.compiled import inner_kernel, leaf_kernel
from ..energy.background import Potential, potential_at
from ..energy.far_field import Field, far_energy
from ..energy.interaction import Fractures
from ..energy.neighbours import Neighbours, energy_change, fill, place
from ..energy.pairs import Vector, cross, dot, minus, plus, row, scaled
from .limits import Fracture, Limits, allows, may_trade

MOVES = ("orientation", "length", "position", "swap")
TURN, STRETCH, SHIFT, SWAP = range(4)
_DOUBT = 2.0  # standard deviations of the rim's part within which a decision needs the rim summed
_PARTNERS = 64  # taken in a row, between two draws


class Sites(NamedTuple):
    centres: np.ndarray
    axes: np.ndarray  # unit vectors along u
    lengths: np.ndarray
    occupants: np.ndarray  # the index in the network of the fracture at each site
    free: np.ndarray  # the sites that may change, in the order of the last sweep

    @property
    def fractures(self) -> Fractures:
        return self.centres, self.axes, self.lengths


class Rules(NamedTuple):
    menu: np.ndarray  # a row of four flags for each kind of proposal: the moves that it makes at once
    steps: np.ndarray  # the largest turn (radians), stretch and shift
    shortest: float
    longest: float
    exchange: bool  # whether another fracture gives up the length that one gains
    clamp: bool  # whether a length past a bound is set to the bound, or else left as it was
    solid: bool  # 3D
    leap_share: float  # of turns, which are large ones about another fracture's normal
    euler: bool = False  # whether a turn in 3D changes the Euler angles, as Masihi et al.'s do

    @property
    def moves(self) -> np.ndarray:
        """Which of the four moves any proposal makes."""
        return np.logical_or.reduce(self.menu)


class Extras(NamedTuple):
    """What the plainest run does without. Given None instead, numba compiles none of the code for them."""

    limits: Limits
    rim: Neighbours
    field: Field
    background: Potential
    pulls: np.ndarray  # see `regional`


@leaf_kernel
def run_moves(
    sites: Sites,
    rules: Rules,
    near: Neighbours,
    extras: Extras | None,
    temperature: float,
    moves: int,
    shuffled: int,
    tally: np.ndarray,
    rng: np.random.Generator,
) -> tuple[float, int]:
    """Make `moves` attempts, and return the change of energy and the number accepted.

    Each sweep visits every free site once, the next being drawn from the `shuffled` that come next in
    `sites.free`. The table must be up to date. `tally` counts, for each kind of proposal, the steps whose
    energy was worked out and those accepted.
    """
    free = sites.free
    total, accepted, size, partner = 0.0, 0, len(free), 0
    for move in range(moves):
        visited = move % size
        if visited == 0 and move > 0:
            fill(near, sites.centres, sites.axes, sites.lengths)
        pick = visited + int(rng.random() * min(shuffled, size - visited))
        free[visited], free[pick] = free[pick], free[visited]
        # In a large network, partners that lie side by side are already in the processor's cache.
        partner = partner + 1 if shuffled < size and move % _PARTNERS else int(rng.random() * size)
        site, other = free[visited], free[partner if partner < size else partner % size]
        kind = int(rng.random() * len(rules.menu))
        allowance = -temperature * math.log(1 - rng.random())

        # The fractures at the two sites, as they are and as they would be.
        first, second = _fracture(sites, site), _fracture(sites, other)
        swaps = rules.menu[kind, SWAP]
        leaps = rules.menu[kind, TURN] and site != other and rng.random() < rules.leap_share
        if swaps:
            new_first = Fracture(first.centre, second.axis, second.length)
            new_second = Fracture(second.centre, first.axis, first.length)
        else:
            new_first = _stepped(rules, kind, first, second, site != other, leaps, rng)
            given_up = rules.exchange * (new_first.length - first.length)
            new_second = Fracture(second.centre, second.axis, second.length - given_up)
        changed = 2 if swaps or new_second.length != second.length else 1
        where, olds, news = (site, other), (first, second), (new_first, new_second)
        allowed = site != other if swaps else not _same(first, new_first)
        if extras is not None:
            allowed = allowed and (changed == 1 or may_trade(extras.limits, first.centre, second.centre))
            for k in range(changed):
                index, goal = sites.occupants[where[k]], news[1 - k] if swaps else news[k]
                allowed = allowed and allows(extras.limits, index, olds[k], goal, not swaps)
        if not allowed:
            continue

        change = 0.0
        for k in range(changed):
            old, new = olds[k], news[k]
            change += energy_change(near, where[k], old.centre, _vector(old), new.centre, _vector(new))
            place(near.table, near.cells.slots[where[k]], near.quantum, new.centre, _vector(new))
        if extras is not None:
            for k in range(changed):
                change += _smooth_cost(extras.field, extras.background, extras.pulls, olds[k], news[k])
            variance = changed * _rim_variance(extras.field, first, new_first)
            if (change - allowance) ** 2 < _DOUBT**2 * variance:
                for k in range(changed):
                    old, new = olds[k], news[k]
                    change -= energy_change(
                        extras.rim, where[k], old.centre, _vector(old), new.centre, _vector(new)
                    )

        tally[kind, 0] += not leaps
        if change <= allowance:
            tally[kind, 1] += not leaps
            accepted += 1
            total += change
            for k in range(changed):
                _write(sites, where[k], news[k])
            if swaps:
                sites.occupants[site], sites.occupants[other] = sites.occupants[other], sites.occupants[site]
        else:
            for k in range(changed):
                place(near.table, near.cells.slots[where[k]], near.quantum, olds[k].centre, _vector(olds[k]))
    return total, accepted


@inner_kernel
def _stepped(
    rules: Rules, kind: int, fracture: Fracture, partner: Fracture, paired: bool, leaps: bool, rng: Any
) -> Fracture:
    """The fracture turned, stretched or shifted, as that kind of proposal has it."""
    centre, axis, length = fracture
    if rules.menu[kind, TURN]:
        pivot, angle = (0.0, 0.0, 1.0), rules.steps[TURN] * _either_way(rng)
        if leaps:
            # About a member of another set, a right angle takes it into the third, and a lesser one
            # slides a straggler along the valley between two sets.
            pivot, angle = partner.axis, math.pi / 2 * min(max(2 * _either_way(rng), -1.0), 1.0)
        elif rules.euler:
            axis = _turned(axis, pivot, rules.steps[TURN] * _either_way(rng))
            pivot = scaled(cross(pivot, axis), 1 / math.sqrt(axis[0] ** 2 + axis[1] ** 2 + 1e-300))
        elif rules.solid:
            pivot = _random_perpendicular(axis, rng)
        axis = _turned(axis, pivot, angle)
    if rules.menu[kind, SHIFT]:
        shift = (_either_way(rng), _either_way(rng), _either_way(rng) if rules.solid else 0.0)
        centre = plus(centre, scaled(shift, rules.steps[SHIFT]))
    if rules.menu[kind, STRETCH]:
        gain = rules.steps[STRETCH] * _either_way(rng)
        affordable = not rules.exchange or (
            paired and rules.shortest <= partner.length - gain <= rules.longest
        )
        if rules.clamp:
            length = min(max(length + gain, rules.shortest), rules.longest)
        elif affordable and rules.shortest <= length + gain <= rules.longest:
            length += gain
    return Fracture(centre, axis, length)


@inner_kernel
def _turned(axis: Vector, pivot: Vector, angle: float) -> Vector:
    """Rodrigues' rotation about the unit vector `pivot`."""
    cosine = math.cos(angle)
    turned = plus(scaled(axis, cosine), scaled(cross(pivot, axis), math.sin(angle)))
    turned = plus(turned, scaled(pivot, dot(pivot, axis) * (1 - cosine)))
    return scaled(turned, 1.5 - dot(turned, turned) / 2)  # one Newton step keeps it a unit vector


@inner_kernel
def _random_perpendicular(axis: Vector, rng: Any) -> Vector:
    while True:
        point = (_either_way(rng), _either_way(rng), _either_way(rng))
        across = cross(axis, point)
        if dot(point, point) < 1 and dot(across, across) > 1e-4:
            return scaled(across, 1 / math.sqrt(dot(across, across)))


@inner_kernel
def _smooth_cost(
    field: Field, background: Potential, pulls: np.ndarray, old: Fracture, new: Fracture
) -> float:
    """The change in the far field's part of the energy, in the background's and in that of any regional
    direction.
    """
    before = after = 0.0
    stays = (
        old.centre[0] == new.centre[0] and old.centre[1] == new.centre[1] and old.centre[2] == new.centre[2]
    )
    if len(field.values):
        before = far_energy(field, old.centre, old.axis)
        after = before if stays and old.axis[0] == new.axis[0] else far_energy(field, new.centre, new.axis)
    if len(background.values) and not (stays and old.length == new.length):
        before += potential_at(background, old.centre)
        after += potential_at(background, new.centre)
    for k in range(len(pulls)):
        before += abs(dot(row(pulls, k), old.axis))
        after += abs(dot(row(pulls, k), new.axis))
    return new.length * after - old.length * before


@inner_kernel
def _rim_variance(field: Field, old: Fracture, new: Fracture) -> float:
    shift, change = minus(new.centre, old.centre), minus(_vector(new), _vector(old))
    per_shift, per_change = field.rim_variance
    return per_shift * old.length**2 * math.sqrt(dot(shift, shift)) + per_change * dot(change, change)


@inner_kernel
def _same(a: Fracture, b: Fracture) -> bool:
    shift, turn = minus(a.centre, b.centre), minus(a.axis, b.axis)
    return dot(shift, shift) + dot(turn, turn) == 0 and a.length == b.length


@inner_kernel
def _either_way(rng: Any) -> float:
    return 2 * rng.random() - 1


@inner_kernel
def _vector(fracture: Fracture) -> Vector:
    return scaled(fracture.axis, fracture.length)


@inner_kernel
def _fracture(sites: Sites, site: int) -> Fracture:
    return Fracture(row(sites.centres, site), row(sites.axes, site), sites.lengths[site])


@inner_kernel
def _write(sites: Sites, site: int, fracture: Fracture) -> None:
    centre, axis, sites.lengths[site] = fracture
    for k in range(3):
        sites.centres[site, k], sites.axes[site, k] = centre[k], axis[k]
