"""The paper's proposals. Each names up to two ellipses to remove and up to two to add."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...core.compiled import kernel
from .hull import hull_volume
from .index import EventIndex
from .objective import ELLIPSE, Model, attempt, members_of
from .transform import BINS, MOST_SAMPLED, ROW, best_row, transform

NAMES = (
    "centre",
    "swap dip direction",
    "swap dip",
    "swap rotation",
    "swap major axis",
    "swap minor axis",
    "joint",
    "remove sparsest",
    "remove smallest",
    "birth",
    "split",
    "replacement",
)
CENTRE, SWAP_DIP_DIRECTION, SWAP_DIP, SWAP_ROTATION, SWAP_MAJOR, SWAP_MINOR = range(6)
JOINT, REMOVE_SPARSEST, REMOVE_SMALLEST, BIRTH, SPLIT, REPLACEMENT = range(6, 12)
TALLY = np.dtype([("tried", "i8"), ("accepted", "i8")])

_DISTINCT = math.radians(5)
_CANDIDATES = 3  # fractures compared for a joint, birth, split or replacement


class Draft(NamedTuple):
    """The proposal in hand, the lognormal (μ, σ) of major axes, and scratch space."""

    gone: np.ndarray
    new: np.ndarray
    mu: float
    sigma: float
    members: np.ndarray
    votes: np.ndarray
    rows: np.ndarray


def empty_draft(events: int, mu: float, sigma: float) -> Draft:
    scratch = np.empty(events, np.int64), np.zeros(BINS), np.empty(MOST_SAMPLED, ROW)
    return Draft(np.empty(2, np.int64), np.empty(2, ELLIPSE), mu, sigma, *scratch)


def iterations(count: int, rng: np.random.Generator) -> np.ndarray:
    """The proposals of `count` passes through steps 2 to 7 of the paper's algorithm, a row a pass."""
    pruning, growing = [JOINT, REMOVE_SPARSEST, REMOVE_SMALLEST], [BIRTH, SPLIT, -1]
    kinds = np.tile([CENTRE, CENTRE, *range(SWAP_DIP_DIRECTION, JOINT), *pruning, REPLACEMENT], (count, 1))
    kinds[rng.random(count) < 0.5, -4:-1] = growing
    return kinds


@kernel
def run_proposals(
    model: Model,
    index: EventIndex,
    draft: Draft,
    kinds: np.ndarray,
    temperature: float,
    tally: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Try each of `kinds` by the Metropolis rule, and count it in `tally`."""
    for kind in kinds:
        if kind < 0:
            continue
        elif kind == CENTRE:
            gone, new = _move_centre(model, draft, rng)
        elif kind < JOINT:
            gone, new = _swap(model, draft, kind, rng)
        elif kind in (REMOVE_SPARSEST, REMOVE_SMALLEST):
            gone, new = _remove(model, draft, kind == REMOVE_SPARSEST, rng)
        else:
            gone, new = _transformed(model, draft, kind, rng)
        if gone + new > 0:
            allowance = -temperature * math.log(1 - rng.random())
            tally[kind].tried += 1
            tally[kind].accepted += attempt(model, index, draft.gone[:gone], draft.new[:new], allowance)


@kernel
def _any_fracture(model: Model, rng: np.random.Generator) -> int:
    while True:
        slot = int(rng.random() * model.totals[0].slots)
        if model.fractures[slot].alive:
            return slot


@kernel
def _move_centre(model: Model, draft: Draft, rng: np.random.Generator) -> tuple[int, int]:
    """Eq. 8: a random part of the way towards one of its events."""
    slot = draft.gone[0] = _any_fracture(model, rng)
    count = members_of(model, slot, draft.members, np.int64(0))
    if count == 0:
        return 0, 0
    target, step = draft.members[int(rng.random() * count)], rng.random()
    draft.new[0] = model.parameters[slot]
    centre = draft.new[0].centre
    for axis in range(3):
        centre[axis] += step * (model.xyz[target, axis] - centre[axis])
    return 1, 1


@kernel
def _swap(model: Model, draft: Draft, kind: int, rng: np.random.Generator) -> tuple[int, int]:
    for side in range(2):
        draft.gone[side] = _any_fracture(model, rng)
    if draft.gone[0] == draft.gone[1]:
        return 0, 0
    for side in range(2):
        draft.new[side] = model.parameters[draft.gone[side]]
    one, other = draft.new[0], draft.new[1]
    if kind == SWAP_DIP_DIRECTION:
        one.dip_direction, other.dip_direction = other.dip_direction, one.dip_direction
    elif kind == SWAP_DIP:
        one.dip, other.dip = other.dip, one.dip
    elif kind == SWAP_ROTATION:
        one.rotation, other.rotation = other.rotation, one.rotation
    elif kind == SWAP_MAJOR:
        one.major, other.major = other.major, one.major
    else:
        one.minor, other.minor = other.minor, one.minor
    return 2, 2


@kernel
def _remove(model: Model, draft: Draft, by_density: bool, rng: np.random.Generator) -> tuple[int, int]:
    """The fracture with fewest events, or fewest for its area. A random start breaks ties."""
    slots, least = model.totals[0].slots, np.inf
    start = int(rng.random() * slots)
    for k in range(slots):
        slot = (start + k) % slots
        area = model.parameters[slot].major * model.parameters[slot].minor if by_density else 1.0
        if model.fractures[slot].alive and model.fractures[slot].members / area < least:
            draft.gone[0], least = slot, model.fractures[slot].members / area
    return 1, 0


@kernel
def _transformed(model: Model, draft: Draft, kind: int, rng: np.random.Generator) -> tuple[int, int]:
    """Joint, birth, split and replacement: the transform's best plane through the candidates' events."""
    rows, best = draft.rows, 0.0
    for _ in range(1 if kind == JOINT else _CANDIDATES):
        if kind == JOINT:
            slot, partner = _similar_pair(model, draft.members, rng)
        else:
            slot, partner = _loose_fracture(model, rng), -1
        if slot < 0:
            break
        count = np.int64(0)
        for source in (slot, partner):
            if source >= 0:
                count = members_of(model, source, draft.members, count)
        count = transform(model.xyz, draft.members, count, draft.votes, rows, rng)
        direction, dip = model.parameters[slot].dip_direction, model.parameters[slot].dip
        first = second = best_row(rows, count, direction, dip, _DISTINCT if kind == BIRTH else 0.0)
        if kind == SPLIT and first >= 0:
            second = best_row(rows, count, rows[first].dip_direction, rows[first].dip, _DISTINCT)
        if second >= 0 and rows[first].vote > best:
            best, draft.gone[0], draft.gone[1] = rows[first].vote, slot, partner
            for side, row in enumerate((first, second)):
                _draw_ellipse(model.xyz, rows[row], draft, draft.new[side], rng)
    if best == 0:
        return 0, 0
    return 2 if kind == JOINT else 0 if kind == BIRTH else 1, 2 if kind == SPLIT else 1


@kernel
def _draw_ellipse(xyz: np.ndarray, row: Any, draft: Draft, ellipse: Any, rng: np.random.Generator) -> None:
    """Five parameters from a row of the transform, and three from their distributions."""
    for axis in range(3):
        ellipse.centre[axis] = xyz[row.event, axis]
    ellipse.dip_direction, ellipse.dip = row.dip_direction, row.dip
    ellipse.rotation = math.pi * (2 * rng.random() - 1)
    ellipse.major = math.exp(draft.mu + draft.sigma * rng.standard_normal())
    ellipse.minor = ellipse.major * (1 - rng.random())


@kernel
def _loose_fracture(model: Model, rng: np.random.Generator) -> int:
    """One of the fractures that have an event beyond the bandwidth, or -1."""
    totals, count = model.totals[0], 0
    for slot in range(totals.slots):
        fracture = model.fractures[slot]
        if fracture.alive and fracture.members >= 3 and fracture.farthest > totals.bandwidth:
            model.rivals[count] = slot
            count += 1
    return model.rivals[int(rng.random() * count)] if count else -1


@kernel
def _similar_pair(model: Model, members: np.ndarray, rng: np.random.Generator) -> tuple[int, int]:
    """A random fracture, and the most similar by eq. 9 of its nearest neighbours; or (-1, -1)."""
    fractures, ellipses = model.fractures, model.parameters
    slot, partner, highest, passed = _any_fracture(model, rng), -1, -1.0, -1.0
    own = members_of(model, slot, members, np.int64(0))
    for _ in range(_CANDIDATES):
        neighbour, nearest = -1, np.inf
        for other in range(model.totals[0].slots):
            squared = 0.0
            for axis in range(3):
                squared += (ellipses[other].centre[axis] - ellipses[slot].centre[axis]) ** 2
            if fractures[other].alive and other != slot and passed < squared < nearest:
                neighbour, nearest = other, squared
        if neighbour < 0:
            break
        passed, both = nearest, members_of(model, neighbour, members, own)
        for k in range(both):
            model.found[k] = members[k]
        together = hull_volume(model.xyz, model.found, both) / (1 + both)
        apart = fractures[slot].volume / (1 + own) + fractures[neighbour].volume / (1 + both - own)
        similarity = apart / together if together > 0 else np.inf
        if similarity > highest:
            partner, highest = neighbour, similarity
    return slot if partner >= 0 else -1, partner
