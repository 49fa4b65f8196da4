"""Metropolis moves of the elastic-energy annealer.

Arrays are indexed by site. A swap exchanges the fractures of two sites and leaves their
centres, so that only position moves disturb the table of neighbours. Every proposal is
symmetric, so a fixed temperature samples the Boltzmann distribution.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..core.compiled import inner_kernel, leaf_kernel
from ..energy.far_field import Field, far_energy
from ..energy.neighbours import Neighbours, energy_change, place, sort
from ..energy.pairs import Vector, dot, minus, row, scaled
from .limits import Limits, allows

MOVES = ("orientation", "length", "position", "swap")
TURN, STRETCH, SHIFT, SWAP = range(4)
_DOUBT = 2.0  # standard deviations of the rim's part within which a decision needs the rim summed


class Sites(NamedTuple):
    centres: np.ndarray
    axes: np.ndarray  # unit vectors along u
    lengths: np.ndarray
    occupants: np.ndarray  # the index in the network of the fracture at each site
    free: np.ndarray  # the sites that may change, in the order of the last sweep


class Rules(NamedTuple):
    menu: np.ndarray  # a row of four flags for each kind of proposal: the moves that it makes at once
    steps: np.ndarray  # the largest turn (radians), stretch and shift
    shortest: float
    longest: float
    exchange: bool  # whether another fracture gives up the length that one gains
    clamp: bool  # whether a length past a bound is set to the bound, or else left as it was
    solid: bool  # 3D


@leaf_kernel
def run_moves(
    sites: Sites,
    rules: Rules,
    limits: Limits,
    near: Neighbours,
    rim: Neighbours,
    field: Field,
    temperature: float,
    moves: int,
    tally: np.ndarray,
    rng: np.random.Generator,
) -> float:
    """Make `moves` attempts and return the change of energy.

    Each sweep visits every free site once, in a random order. `tally` counts, for each kind
    of proposal, those whose energy was worked out and those accepted.
    """
    total, size = 0.0, len(sites.free)
    for move in range(moves):
        visited = move % size
        if visited == 0:
            sort(near, sites.centres, sites.axes, sites.lengths)
        pick = visited + int(rng.random() * (size - visited))
        sites.free[visited], sites.free[pick] = sites.free[pick], sites.free[visited]
        site, other = sites.free[visited], sites.free[int(rng.random() * size)]
        kind = int(rng.random() * len(rules.menu))
        allowance = temperature * rng.standard_exponential()
        if rules.menu[kind, SWAP]:
            change = _try_swap(sites, limits, near, site, other, allowance)
        else:
            change = _try_step(sites, rules, limits, near, rim, field, kind, site, other, allowance, rng)
        if change < math.inf:
            tally[kind, 0] += 1
        if change <= allowance:
            tally[kind, 1] += 1
            total += change
    return total


@inner_kernel
def _try_step(
    sites: Sites,
    rules: Rules,
    limits: Limits,
    near: Neighbours,
    rim: Neighbours,
    field: Field,
    kind: int,
    site: int,
    other: int,
    allowance: float,
    rng: Any,
) -> float:
    """Turn, stretch or shift, if that costs at most `allowance`. Returns the cost; infinite if forbidden."""
    old = _fracture(sites, site)
    centre, axis, length = old
    turns, shifts = rules.menu[kind, TURN], rules.menu[kind, SHIFT]
    if turns:
        axis = _turned(axis, rules.steps[TURN] * _either_way(rng), rules.solid, rng)
    if shifts:
        shift = (_either_way(rng), _either_way(rng), _either_way(rng) if rules.solid else 0.0)
        centre = minus(centre, scaled(shift, rules.steps[SHIFT]))
    if rules.menu[kind, STRETCH]:
        length = _stretched(sites, rules, site, other, rules.steps[STRETCH] * _either_way(rng))
    new, gain = (centre, axis, length), length - old[2]
    if not (turns or shifts or gain) or not allows(limits, near, sites.occupants[site], old, new):
        return math.inf
    exchanges, giver = rules.exchange and gain != 0, _fracture(sites, other)
    given = (giver[0], giver[1], giver[2] - gain)
    if exchanges and not allows(limits, near, sites.occupants[other], giver, given):
        return math.inf

    change = _cost(near, field, site, old, new)
    _write(sites, near, site, new)
    if exchanges:
        change += _cost(near, field, other, giver, given)
    if (change - allowance) ** 2 < _DOUBT**2 * _rim_variance(field, old, new) * (1 + exchanges):
        change -= _near_cost(rim, site, old, new) + (
            _near_cost(rim, other, giver, given) if exchanges else 0.0
        )
    if change > allowance:
        _write(sites, near, site, old)
    elif exchanges:
        _write(sites, near, other, given)
    return change


@inner_kernel
def _rim_variance(field: Field, old: Any, new: Any) -> float:
    shift, change = minus(new[0], old[0]), minus(scaled(new[1], new[2]), scaled(old[1], old[2]))
    per_shift, per_change = field.rim_variance
    return per_shift * old[2] ** 2 * math.sqrt(dot(shift, shift)) + per_change * dot(change, change)


@inner_kernel
def _try_swap(
    sites: Sites, limits: Limits, near: Neighbours, site: int, other: int, allowance: float
) -> float:
    first, second = _fracture(sites, site), _fracture(sites, other)
    here, there = (first[0], second[1], second[2]), (second[0], first[1], first[2])
    if site == other or not (
        allows(limits, near, sites.occupants[site], first, there)
        and allows(limits, near, sites.occupants[other], second, here)
    ):
        return math.inf
    change = _near_cost(near, site, first, here)
    _write(sites, near, site, here)
    change += _near_cost(near, other, second, there)
    if change <= allowance:
        _write(sites, near, other, there)
        sites.occupants[site], sites.occupants[other] = sites.occupants[other], sites.occupants[site]
    else:
        _write(sites, near, site, first)
    return change


@inner_kernel
def _stretched(sites: Sites, rules: Rules, site: int, other: int, gain: float) -> float:
    length = sites.lengths[site] + gain
    if rules.clamp:
        return min(max(length, rules.shortest), rules.longest)
    allowed = rules.shortest <= length <= rules.longest
    if rules.exchange:
        allowed &= other != site and rules.shortest <= sites.lengths[other] - gain <= rules.longest
    return length if allowed else sites.lengths[site]


@inner_kernel
def _turned(axis: Vector, angle: float, solid: bool, rng: Any) -> Vector:
    towards = (-axis[1], axis[0], 0.0)
    if solid:
        towards = (rng.standard_normal(), rng.standard_normal(), rng.standard_normal())
        towards = minus(towards, scaled(axis, dot(towards, axis)))
        towards = scaled(towards, 1 / math.sqrt(dot(towards, towards)))
    turned = minus(scaled(axis, math.cos(angle)), scaled(towards, math.sin(angle)))
    return scaled(turned, 1.5 - dot(turned, turned) / 2)  # one Newton step keeps it a unit vector


@inner_kernel
def _either_way(rng: Any) -> float:
    return 2 * rng.random() - 1


@inner_kernel
def _fracture(sites: Sites, site: int) -> tuple[Vector, Vector, float]:
    return row(sites.centres, site), row(sites.axes, site), sites.lengths[site]


@inner_kernel
def _write(sites: Sites, near: Neighbours, site: int, fracture: Any) -> None:
    centre, axis, sites.lengths[site] = fracture
    for k in range(3):
        sites.centres[site, k], sites.axes[site, k] = centre[k], axis[k]
    place(near, site, centre, scaled(axis, fracture[2]))


@inner_kernel
def _near_cost(near: Neighbours, site: int, old: Any, new: Any) -> float:
    return energy_change(near, site, old[0], scaled(old[1], old[2]), new[0], scaled(new[1], new[2]))


@inner_kernel
def _cost(near: Neighbours, field: Field, site: int, old: Any, new: Any) -> float:
    before = far_energy(field, old[0], old[1])
    after = before if old[0] == new[0] and old[1] == new[1] else far_energy(field, new[0], new[1])
    return _near_cost(near, site, old, new) + new[2] * after - old[2] * before
