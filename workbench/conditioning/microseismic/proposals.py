"""The paper's proposals. Each names up to two ellipses to remove and up to two to add."""

import math
from typing import NamedTuple

import numpy as np

from ...core.compiled import kernel
from .hull import hull_volume
from .index import EventIndex
from .objective import DIP, DIP_DIRECTION, MAJOR, MINOR, ROTATION, Model, attempt, members_of
from .transform import BINS, MOST_SAMPLED, best_row, transform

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
CENTRE, FIRST_SWAP, JOINT, REMOVE_SPARSEST, REMOVE_SMALLEST, BIRTH, SPLIT, REPLACEMENT = 0, 1, *range(6, 12)

_DISTINCT = math.radians(5)
_CANDIDATES = 3  # fractures compared for a joint, birth, split or replacement


class Draft(NamedTuple):
    """The proposal in hand, the lognormal (μ, σ) of major axes, and scratch space."""

    gone: np.ndarray
    new: np.ndarray
    sizes: np.ndarray
    members: np.ndarray
    votes: np.ndarray
    rows: np.ndarray


def empty_draft(events: int, mu: float, sigma: float) -> Draft:
    scratch = np.empty(events, np.int64), np.zeros(BINS), np.empty((MOST_SAMPLED, 4))
    return Draft(np.empty(2, np.int64), np.empty((2, 8)), np.array([mu, sigma]), *scratch)


def iterations(count: int, rng: np.random.Generator) -> np.ndarray:
    """The proposals of `count` passes through steps 2 to 7 of the paper's algorithm, a row a pass."""
    pruning, growing = [JOINT, REMOVE_SPARSEST, REMOVE_SMALLEST], [BIRTH, SPLIT, -1]
    kinds = np.tile([CENTRE, CENTRE, *range(FIRST_SWAP, JOINT), *pruning, REPLACEMENT], (count, 1))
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
    """Try each of `kinds` by the Metropolis rule, counting (tried, accepted) in `tally`."""
    for kind in kinds:
        if kind < 0:
            continue
        elif kind == CENTRE:
            gone, new = _move_centre(model, draft, rng)
        elif kind < JOINT:
            gone, new = _swap(model, draft, DIP_DIRECTION + kind - FIRST_SWAP, rng)
        elif kind in (REMOVE_SPARSEST, REMOVE_SMALLEST):
            gone, new = _remove(model, draft, kind == REMOVE_SPARSEST, rng)
        else:
            gone, new = _transformed(model, draft, kind, rng)
        if gone + new > 0:
            allowance = -temperature * math.log(1 - rng.random())
            tally[kind, 0] += 1
            tally[kind, 1] += attempt(model, index, draft.gone[:gone], draft.new[:new], allowance)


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
    for column in range(8):
        draft.new[0, column] = model.parameters[slot, column]
    for axis in range(3):
        draft.new[0, axis] += step * (model.xyz[target, axis] - draft.new[0, axis])
    return 1, 1


@kernel
def _swap(model: Model, draft: Draft, swapped: int, rng: np.random.Generator) -> tuple[int, int]:
    for side in range(2):
        draft.gone[side] = _any_fracture(model, rng)
    if draft.gone[0] == draft.gone[1]:
        return 0, 0
    for side in range(2):
        for column in range(8):
            draft.new[side, column] = model.parameters[
                draft.gone[1 - side if column == swapped else side], column
            ]
    return 2, 2


@kernel
def _remove(model: Model, draft: Draft, by_density: bool, rng: np.random.Generator) -> tuple[int, int]:
    """The fracture with fewest events, or fewest for its area. A random start breaks ties."""
    slots, least = model.totals[0].slots, np.inf
    start = int(rng.random() * slots)
    for k in range(slots):
        slot = (start + k) % slots
        area = model.parameters[slot, MAJOR] * model.parameters[slot, MINOR] if by_density else 1.0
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
        direction, dip = model.parameters[slot, DIP_DIRECTION], model.parameters[slot, DIP]
        first = second = best_row(rows, count, direction, dip, _DISTINCT if kind == BIRTH else 0.0)
        if kind == SPLIT and first >= 0:
            second = best_row(rows, count, rows[first, 2], rows[first, 3], _DISTINCT)
        if second >= 0 and rows[first, 0] > best:
            best, draft.gone[0], draft.gone[1] = rows[first, 0], slot, partner
            for side, row in enumerate((first, second)):
                _draw_ellipse(model.xyz, rows[row], draft.sizes, draft.new[side], rng)
    if best == 0:
        return 0, 0
    return 2 if kind == JOINT else 0 if kind == BIRTH else 1, 2 if kind == SPLIT else 1


@kernel
def _draw_ellipse(
    xyz: np.ndarray, row: np.ndarray, sizes: np.ndarray, ellipse: np.ndarray, rng: np.random.Generator
) -> None:
    """Five parameters from a row of the transform, and three from their distributions."""
    for axis in range(3):
        ellipse[axis] = xyz[int(row[1]), axis]
    ellipse[DIP_DIRECTION], ellipse[DIP] = row[2], row[3]
    ellipse[ROTATION] = math.pi * (2 * rng.random() - 1)
    ellipse[MAJOR] = math.exp(sizes[0] + sizes[1] * rng.standard_normal())
    ellipse[MINOR] = ellipse[MAJOR] * (1 - rng.random())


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
    fractures, centres = model.fractures, model.parameters
    slot, partner, highest, passed = _any_fracture(model, rng), -1, -1.0, -1.0
    own = members_of(model, slot, members, np.int64(0))
    for _ in range(_CANDIDATES):
        neighbour, nearest = -1, np.inf
        for other in range(model.totals[0].slots):
            squared = 0.0
            for axis in range(3):
                squared += (centres[other, axis] - centres[slot, axis]) ** 2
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
