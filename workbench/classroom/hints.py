"""What checks are made of: compare an answer with the right one, and with the usual slips."""

from collections.abc import Callable, Iterable, Mapping
from copy import deepcopy
from typing import Any

import numpy as np

from ..geometry.orientation import turn_between


class Hint(Exception):
    """Raised by a check, with what the student should look at next."""


class Unanswered(Exception):
    """The blank, `...`, is still there."""


def require(condition: Any, hint: str) -> None:
    if not condition:
        raise Hint(hint)


def require_answer(answer: Any) -> None:
    parts = list(answer.values()) if isinstance(answer, dict) else answer
    if answer is ... or (isinstance(parts, tuple | list) and any(part is ... for part in parts)):
        raise Unanswered


def numbers(answer: Any, shape: tuple[int, ...] | None = ()) -> np.ndarray:
    """`answer` as finite floats of `shape`, or of any shape if that is None."""
    require_answer(answer)
    require(answer is not None, "The answer is None. Does your function end with `return`?")
    try:
        require(not np.iscomplexobj(answer), "The answer is complex, and a real number is wanted.")
        values = np.asarray(answer, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise Hint(
            f"Numbers alone are wanted, with no unit, but this is a {type(answer).__name__}."
        ) from None
    if shape == () and values.size == 1:
        values = values.reshape(())
    wanted = f"an array of shape {shape}" if shape else "one number"
    require(
        shape in (None, values.shape), f"The task wants {wanted}, but yours has the shape {values.shape}."
    )
    require(np.isfinite(values).all(), "The answer holds NaN or infinity. Is something divided by zero?")
    return values


def call(function: Any, *arguments: Any) -> Any:
    """Call a student's function on copies, so that it cannot spoil the check's own data."""
    require(callable(function), "This task wants a function: keep the `def` line, and fill in its body.")
    try:
        with np.errstate(all="ignore"):
            value = function(*deepcopy(arguments))
    except Exception as error:
        raise Hint(f"Your function raised {type(error).__name__}: {error}") from error
    require_answer(value)
    return value


def is_close(values: np.ndarray, right: Any, rtol: float, atol: float = 0) -> bool:
    """Whether each value is within the tolerance, or is right to the two or more figures that it has.

    With `rtol` 0, as for a count, rounding is not allowed for.

    >>> [is_close(np.array(value), 1.1551, 1e-4) for value in (1.155, 1.16, 1.2, 1.15, 1.1, 1.0)]
    [True, True, True, False, False, False]
    """
    half_units = np.reshape([_last_place(value) / 2 for value in values.flat], values.shape)
    rounded = np.abs(values - right) <= half_units * (1 + 1e-9) if rtol else False
    return bool(np.all(np.isclose(values, right, rtol, atol) | rounded))


def _last_place(value: float) -> float:
    """The unit of the last figure written, counting at least two: 0.01 for 1.16, and 10 for 300."""
    digits, _, exponent = f"{abs(value):.11e}".partition("e")
    figures = max(len(digits.replace(".", "").rstrip("0")), 2)
    return 10.0 ** (int(exponent) - figures + 1) if value else 0.0


def compare(
    answer: Any, right: Any, slips: Mapping[str, Any], otherwise: str, *, rtol: float = 0.01, atol: float = 0
) -> None:
    """Pass if `answer` is close to `right`. `slips` maps a hint to the value that earns it."""
    values = numbers(answer, np.shape(right))
    if np.allclose(values, right, rtol, atol):
        return
    slips = {hint: wrong for hint, wrong in slips.items() if not np.allclose(wrong, right, rtol, atol)}
    earned = next((hint for hint, wrong in slips.items() if is_close(values, wrong, rtol, atol)), None)
    if earned and is_close(values, right, rtol, atol):
        raise Hint("Give one more figure: rounded so far, the answer cannot be told from a common slip.")
    require(is_close(values, right, rtol, atol), earned or otherwise)


def compare_function(
    function: Any,
    cases: Iterable[tuple[Any, ...]],
    right: Callable[..., Any],
    slips: Mapping[str, Any],
    otherwise: str,
    *,
    rtol: float = 1e-3,
    atol: float = 1e-9,
) -> None:
    """As `compare`, over all `cases` of arguments together."""
    cases = list(cases)
    answers = [numbers(call(function, *case), np.shape(right(*case))).ravel() for case in cases]

    def table(formula: Callable[..., Any]) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.concatenate([np.ravel(formula(*case)) for case in cases])

    wrong = {hint: table(formula) for hint, formula in slips.items()}
    compare(np.concatenate(answers), table(right), wrong, otherwise, rtol=rtol, atol=atol)


def axial_gap(first: Any, second: Any) -> Any:
    """The angle in degrees between lines at two azimuths, from 0 to 90."""
    return np.abs(turn_between(second, first))


def compare_azimuth(
    answer: Any, right: Any, slips: Mapping[str, Any], otherwise: str, *, within: float
) -> None:
    """As `compare`, for lines, which are the same after half a turn."""
    values = numbers(answer, np.shape(right))
    if np.max(axial_gap(values, right)) > within:
        earned = (hint for hint, wrong in slips.items() if np.max(axial_gap(values, wrong)) <= within)
        raise Hint(next(earned, otherwise))
