"""A paper's claims beside what this run computed."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from html import escape
from typing import Any, TypedDict, TypeVar, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..core.checks import one_of
from ..core.errors import WorkbenchError
from ..core.result import Result, Saveable

SCORECARD_MIME = "application/vnd.workbench.scorecard+json"
PAPERS_CLAIM, BY_CONSTRUCTION, OWN_CHECK = "the paper's claim", "by construction", "our own check"
REPRODUCED, DIFFERS, UNTESTABLE = "reproduced", "differs", "cannot be tested"
SEED_DEPENDENT, SETTING_DEPENDENT = "depends on the seed", "depends on a setting"
INCONCLUSIVE, CHECK_FAILS = "control passes too", "check fails"
VERDICTS = {
    REPRODUCED: "The paper's claim holds for every seed and setting tried, and any control fails.",
    DIFFERS: "The paper's claim holds for no seed or setting tried.",
    SEED_DEPENDENT: "The claim holds for some seeds and not for others.",
    SETTING_DEPENDENT: "The claim holds for only some values of a setting that the paper leaves open.",
    INCONCLUSIVE: "The test is passed, but so it is by a case that ought to fail. It shows nothing.",
    UNTESTABLE: "The data or the method are not published, or the run is too small to tell.",
    BY_CONSTRUCTION: "The method imposes this, so it checks our code and is no evidence for the paper.",
    OWN_CHECK: "A check that is passed, or a value that is only shown. The paper does not claim it.",
    CHECK_FAILS: "A row of one of the last two kinds that is not passed for every seed and setting.",
}
_GREEN, _AMBER, _RED, _GREY = "#009e7333", "#e69f0044", "#d55e0055", "#99999933"
_SHADES = {
    REPRODUCED: _GREEN,
    CHECK_FAILS: _RED,
    **dict.fromkeys((DIFFERS, SEED_DEPENDENT, SETTING_DEPENDENT, INCONCLUSIVE), _AMBER),
}
_HEADS = ("Claim", "Kind", "Paper", "This run", "Passes if", "Control", "Verdict", "Why")

T = TypeVar("T")
Computed = ArrayLike | Mapping[str, ArrayLike]


class Evidence(TypedDict, total=False):
    """The further arguments of `Claim.near` and `Claim.between`."""

    basis: str  # the kind of row: PAPERS_CLAIM (the default), BY_CONSTRUCTION or OWN_CHECK
    by_seed: bool  # the first axis of the values, and of the control's, runs over seeds
    control: tuple[str, ArrayLike]  # the name and the values of a case that ought to fail the same test
    tested_by: str  # the experiment that bears out `why`, which is otherwise marked as a guess
    note: str  # shown whatever the verdict


@dataclass(frozen=True)
class Claim(Saveable, kind="claim"):
    """One row of a scorecard. Build it with `near`, `between` or `untestable`, which compute the verdict.

    `computed` may be several values, and all must pass. `why` shows only if they do not. Where the paper
    leaves a setting open, `computed` is a dictionary from each setting tried to its values. A control
    spoils the row if it passes too (for half of its seeds or more). `Evidence` lists the other arguments.

    >>> Claim.near("Sets are orthogonal", 90, [89.2, 89.9], 2, unit="°").verdict
    'reproduced'
    >>> row = Claim.between("Energy is lost", "it is", [2.4, 0.3, 1.5], low=1, unit="dB", by_seed=True)
    >>> row.verdict, row.computed
    ('depends on the seed', '1.4 ± 1.1 dB (0.3 to 2.4; 2 of 3 seeds pass)')
    """

    claim: str
    paper: str
    computed: str
    tolerance: str
    verdict: str
    why: str = ""
    basis: str = PAPERS_CLAIM
    seeds: int = 0  # none if the row is not random
    control: str = ""
    tested_by: str = ""
    note: str = ""

    @classmethod
    def near(
        cls,
        claim: str,
        paper: float,
        computed: Computed,
        tolerance: float,
        *,
        unit: str = "",
        why: str = "",
        **evidence: Unpack[Evidence],
    ) -> "Claim":
        """Passes if `computed` is within `tolerance` of the paper's number."""
        test = _Test(lambda values: np.abs(values - paper) <= tolerance, f"± {_text(tolerance, unit)}", unit)
        return _judged(claim, _text(paper, unit), computed, test, why, **evidence)

    @classmethod
    def between(
        cls,
        claim: str,
        paper: str,
        computed: Computed,
        *,
        low: float = -np.inf,
        high: float = np.inf,
        unit: str = "",
        why: str = "",
        **evidence: Unpack[Evidence],
    ) -> "Claim":
        """Passes if `computed` lies from `low` to `high`; `paper` says in words what the paper found.

        With neither bound nothing is tested, so the value is shown as our own check.
        """
        if np.isinf(low) and np.isinf(high):
            rule, evidence["basis"] = "–", OWN_CHECK
        elif np.isinf(low) or np.isinf(high):
            rule = f"≤ {_text(high, unit)}" if np.isinf(low) else f"≥ {_text(low, unit)}"
        else:
            rule = _text([low, high], unit)
        test = _Test(lambda values: (low <= values) & (values <= high), rule, unit)
        return _judged(claim, paper, computed, test, why, **evidence)

    @classmethod
    def untestable(cls, claim: str, paper: str, missing: str) -> "Claim":
        return cls(claim, paper, "–", "–", UNTESTABLE, missing)

    def withheld(self, reason: str) -> "Claim":
        """This row with its values but no verdict, for a run that is too small to give one."""
        return replace(self, verdict=UNTESTABLE, why=reason, tested_by="")

    def given_seeds(self, fewest: int) -> "Claim":
        """This row, with its verdict withheld if it rests on fewer seeds than that."""
        reason = f'A verdict takes at least {fewest} seeds. Set scale="paper".'
        return self if self.seeds >= fewest else self.withheld(reason)

    def _cells(self) -> tuple[str, ...]:
        why = self.why
        if why and self.verdict != UNTESTABLE:
            why = f"{why} Tested: {self.tested_by}" if self.tested_by else f"A guess: {why}"
        remarks = f"{self.note} {why}".strip()
        found = (self.paper, self.computed, self.tolerance, self.control or "–")
        return (self.claim, self.basis, *found, self.verdict, remarks)


@dataclass(frozen=True)
class _Test:
    holds: Callable[[np.ndarray], np.ndarray]
    rule: str
    unit: str

    def apply(self, computed: ArrayLike, by_seed: bool) -> tuple[np.ndarray, str]:
        """Whether each seed passes (one answer if there are no seeds), and the values in words."""
        values = np.atleast_1d(np.asarray(computed, dtype=float))
        if not by_seed or values.size == 0:
            return np.array([values.size > 0 and self.holds(values).all()]), _text(values, self.unit)
        passed = np.array([self.holds(of_seed).all() for of_seed in values])
        seeds = f"{len(passed)} seed{'s' * (len(passed) > 1)}"
        if passed.any() and not passed.all():
            seeds = f"{passed.sum()} of {seeds} pass"
        extent = _text(values, "")
        if values.size > len(values) or " to " not in extent or not np.isfinite(values).all():
            return passed, f"{_text(values, self.unit)} ({seeds})"
        deviation = _text(float(f"{values.std(ddof=1):.2g}"), self.unit)
        return passed, f"{_text(values.mean(), '')} ± {deviation} ({extent}; {seeds})"


def _judged(
    claim: str,
    paper: str,
    computed: Computed,
    test: _Test,
    why: str,
    *,
    basis: str = PAPERS_CLAIM,
    by_seed: bool = False,
    control: tuple[str, ArrayLike] | None = None,
    tested_by: str = "",
    note: str = "",
) -> Claim:
    one_of("basis", basis, (PAPERS_CLAIM, BY_CONSTRUCTION, OWN_CHECK))
    settings = computed if isinstance(computed, Mapping) else {"": computed}
    if not settings or (control and not np.size(control[1])):
        raise WorkbenchError(f"The row {claim!r} has an empty control or range of settings. Give it values.")
    outcomes = {name: test.apply(values, by_seed) for name, values in settings.items()}
    shares = {float(passed.mean()) for passed, _ in outcomes.values()}
    if shares == {1}:
        verdict = REPRODUCED
    elif shares == {0}:
        verdict = DIFFERS
    else:
        verdict = SETTING_DEPENDENT if shares & {0, 1} else SEED_DEPENDENT

    controlled = ""
    if control:
        passed, words = test.apply(control[1], by_seed and np.ndim(control[1]) > 0)
        spoils = passed.mean() >= 0.5
        controlled = f"{control[0]}: {words}, {'passes' if spoils else 'fails'}"
        if spoils and verdict != DIFFERS:
            verdict = INCONCLUSIVE
    if verdict == REPRODUCED:
        why = tested_by = ""
    if basis != PAPERS_CLAIM:
        verdict = basis if verdict == REPRODUCED else CHECK_FAILS

    found = "; ".join(f"{name}: {words}" if name else words for name, (_, words) in outcomes.items())
    seeds = min(len(passed) for passed, _ in outcomes.values()) if by_seed else 0
    return Claim(claim, paper, found, test.rule, verdict, why, basis, seeds, controlled, tested_by, note)


@dataclass(frozen=True, eq=False, repr=False)
class Scorecard(Result, kind="scorecard"):
    """Its plain text holds the verdicts alone, which do not vary between processors."""

    title: str
    claims: Iterable[Claim]

    def __post_init__(self) -> None:
        object.__setattr__(self, "claims", tuple(self.claims))

    def table(self) -> pd.DataFrame:
        return pd.DataFrame([vars(claim) for claim in self.claims])

    def summary(self) -> dict[str, Any]:
        return {claim.claim: claim.verdict for claim in self.claims}

    def counts(self) -> dict[str, int]:
        """How many rows have each verdict."""
        counted = Counter(claim.verdict for claim in self.claims)
        return {verdict: counted[verdict] for verdict in VERDICTS}

    def _tally(self) -> str:
        return "; ".join(f"{verdict}: {n}" for verdict, n in self.counts().items() if n).capitalize()

    def markdown(self) -> str:
        """The title, the counts and the table, as a section of a Markdown page."""
        rows = [_HEADS, ("---",) * len(_HEADS), *(claim._cells() for claim in self.claims)]
        lines = ["| " + " | ".join(cell.replace("|", "&#124;") for cell in row) + " |" for row in rows]
        return "\n".join([f"## {self.title}", "", f"{self._tally()}.", "", *lines, ""])

    def _repr_html_(self) -> str:
        heads = "".join(f"<th style='text-align:left'>{head}</th>" for head in _HEADS)
        rows = "".join(f"<tr>{_html_cells(claim)}</tr>" for claim in self.claims)
        return f"<b>{escape(self.title)}</b><p>{self._tally()}.</p><table><tr>{heads}</tr>{rows}</table>"

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> dict[str, Any]:
        return {SCORECARD_MIME: {"title": self.title, "claims": [vars(claim) for claim in self.claims]}}


def is_full(scale: str) -> bool:
    """Whether a notebook's scale is the paper's own."""
    return one_of("scale", scale, ("quick", "paper")) == "paper"


def seeds_at(scale: str, first: int, *, quick: int, paper: int) -> range:
    """The seeds over which a claim is checked at a notebook's scale."""
    return range(first, first + (paper if is_full(scale) else quick))


def as_list(results: T | Sequence[T]) -> Sequence[T]:
    """A result for each seed or setting, where a caller may have given just one."""
    return results if isinstance(results, Sequence) else [results]


def _html_cells(claim: Claim) -> str:
    shade = {"Verdict": f";background:{_SHADES.get(claim.verdict, _GREY)}"}
    return "".join(
        f"<td style='text-align:left{shade.get(head, '')}'>{escape(text)}</td>"
        for head, text in zip(_HEADS, claim._cells(), strict=True)
    )


def _text(values: ArrayLike, unit: str) -> str:
    """One number, or the range of several, to three figures."""
    array = np.asarray(values, dtype=float)
    if array.size == 0:
        return "none"
    ends = dict.fromkeys(
        f"{v:.0f}" if 1e3 <= abs(v) < 1e6 else f"{v:.3g}" for v in (array.min(), array.max())
    )
    return " to ".join(ends) + (unit if unit in ("", "°") else f" {unit.strip()}")
