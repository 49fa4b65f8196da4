"""A user's choice of moves, steps and length constraints, checked and made into `Rules`."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from ..core.checks import non_negative, one_of, positive
from ..core.errors import WorkbenchError
from ..energy.interaction import Interaction
from .moves import MOVES, STRETCH, SWAP, TURN, Rules

LENGTH_RULES = ("exchange", "rescale", "free")
_LEAP_SHARE = 0.25


def largest_steps(law: Interaction, lengths: np.ndarray) -> np.ndarray:
    """The cap on self-tuning steps. Past it, a far field one sweep old would make the network oscillate."""
    return np.array([math.radians(20), 0.05 * lengths.mean(), 0.3 * law.spacing])


def make_rules(
    law: Interaction,
    lengths: np.ndarray,
    moves: Iterable[str],
    joint: bool,
    steps: Mapping[str, float],
    length_rule: str,
    length_bounds: tuple[float, float] | None,
) -> Rules:
    """`lengths` are those of the free fractures."""
    chosen = sorted({MOVES.index(one_of("Each move", move, MOVES)) for move in moves})
    if not chosen:
        raise WorkbenchError(f"moves is empty. Choose from {', '.join(MOVES)}.")
    menu = np.eye(len(MOVES), dtype=bool)[chosen]
    if joint and chosen != [SWAP]:
        menu = np.vstack([menu[~menu[:, SWAP]].any(axis=0), menu[menu[:, SWAP]]])

    sizes = largest_steps(law, lengths)
    if not isinstance(steps, Mapping):
        raise WorkbenchError('step_sizes maps moves to sizes, as in {"orientation": 9}.')
    for move, size in steps.items():
        one_of("Each key of step_sizes", move, MOVES[:SWAP])
        unit = np.pi / 180 if move == MOVES[TURN] else 1
        sizes[MOVES.index(move)] = positive(f"The {move} step", size) * unit

    one_of("length_rule", length_rule, LENGTH_RULES)
    if length_bounds is not None and STRETCH not in chosen:
        raise WorkbenchError('length_bounds act through the "length" move. Add it to moves.')
    shortest, longest = _bounds(lengths, length_rule, length_bounds)
    exchange, clamp, solid = length_rule == "exchange", length_rule == "rescale", law.ndim == 3
    leap_share = _LEAP_SHARE if solid and MOVES[TURN] not in steps else 0.0
    return Rules(menu, sizes, shortest, longest, exchange, clamp, solid, leap_share)


def _bounds(lengths: np.ndarray, rule: str, given: tuple[float, float] | None) -> tuple[float, float]:
    mean = float(lengths.mean())
    floor = min(float(lengths.min()), 1e-3 * mean)
    if given is None:
        # With a fixed mean and no bounds, the least energy would put all length in one fracture.
        kept = (min(float(lengths.min()), mean / 2), max(float(lengths.max()), 2 * mean))
        return (floor, math.inf) if rule == "free" else kept
    if np.shape(given) != (2,) or not non_negative("The lower length bound", given[0]) < given[1]:
        raise WorkbenchError(f"length_bounds must be (shortest, longest), not {given}.")
    if rule != "free" and not given[0] * (1 - 1e-9) <= mean <= given[1] * (1 + 1e-9):
        raise WorkbenchError(
            f"The mean length, {mean:.4g} m, is kept, but lies outside length_bounds {given}. "
            'Widen them, or use length_rule="free".'
        )
    return float(given[0]) or min(floor, given[1] / 2), float(given[1])


def rescaled(lengths: np.ndarray, total: float, shortest: float, longest: float) -> np.ndarray:
    """`lengths` times one factor and then clipped, with the factor that makes them sum to `total`."""
    low, high, factor = 0.0, math.inf, 1.0
    for _ in range(200):
        clipped = np.clip(factor * lengths, shortest, longest)
        excess = clipped.sum() - total
        if abs(excess) <= 1e-12 * total:
            break
        low, high = (low, factor) if excess > 0 else (factor, high)
        # The sum is piecewise linear in the factor: Newton's step, or bisection if that leaves the bracket.
        slope = lengths[clipped > shortest if excess > 0 else clipped < longest].sum()
        inner = lengths[(clipped > shortest) & (clipped < longest)].sum()
        factor -= excess / (inner or slope or 1.0)
        if not low < factor < high:
            factor = 2 * low if math.isinf(high) else (low + high) / 2
    return clipped
