"""A paper's claims beside what this run computed."""

from collections.abc import Iterable
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..core.result import Result, Saveable

SCORECARD_MIME = "application/vnd.workbench.scorecard+json"
REPRODUCED, DIFFERS, UNTESTABLE = "reproduced", "differs", "cannot be tested"
_SHADES = {REPRODUCED: "#009e7333", DIFFERS: "#e69f0044", UNTESTABLE: "#99999933"}


@dataclass(frozen=True)
class Claim(Saveable, kind="claim"):
    """One row of a scorecard. Build it with `near`, `between` or `untestable`, which compute the verdict.

    `computed` may be several values, such as one a seed; all must pass. `why` shows only if they do not.

    >>> Claim.near("Sets are orthogonal", 90, [89.2, 89.9], 2, unit="°").verdict
    'reproduced'
    """

    claim: str
    paper: str
    computed: str
    tolerance: str
    verdict: str
    why: str = ""

    @classmethod
    def near(
        cls, claim: str, paper: float, computed: ArrayLike, tolerance: float, *, unit: str = "", why: str = ""
    ) -> "Claim":
        """Reproduced if `computed` is within `tolerance` of the paper's number."""
        passed = np.abs(np.asarray(computed, dtype=float) - paper) <= tolerance
        return cls._judged(
            claim, _text(paper, unit), _text(computed, unit), f"± {_text(tolerance, unit)}", passed, why
        )

    @classmethod
    def between(
        cls,
        claim: str,
        paper: str,
        computed: ArrayLike,
        *,
        low: float = -np.inf,
        high: float = np.inf,
        unit: str = "",
        why: str = "",
    ) -> "Claim":
        """Reproduced if `computed` lies from `low` to `high`; `paper` says in words what the paper found."""
        values = np.asarray(computed, dtype=float)
        if np.isinf(low) or np.isinf(high):
            tolerance = f"≤ {_text(high, unit)}" if np.isinf(low) else f"≥ {_text(low, unit)}"
        else:
            tolerance = _text([low, high], unit)
        return cls._judged(
            claim, paper, _text(values, unit), tolerance, (low <= values) & (values <= high), why
        )

    @classmethod
    def untestable(cls, claim: str, paper: str, missing: str) -> "Claim":
        return cls(claim, paper, "–", "–", UNTESTABLE, missing)

    @classmethod
    def _judged(cls, claim: str, paper: str, computed: str, tolerance: str, passed: Any, why: str) -> "Claim":
        if np.size(passed) and np.all(passed):
            return cls(claim, paper, computed, tolerance, REPRODUCED)
        return cls(claim, paper, computed, tolerance, DIFFERS, why or "Outside the tolerance in this run.")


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

    def _repr_html_(self) -> str:
        heads = "".join(
            f"<th>{head}</th>" for head in ("Claim", "Paper", "This run", "Tolerance", "Verdict", "Why")
        )
        rows = "".join(f"<tr>{_cells(claim)}</tr>" for claim in self.claims)
        return f"<b>{escape(self.title)}</b><table><tr>{heads}</tr>{rows}</table>"

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> dict[str, Any]:
        return {SCORECARD_MIME: {"title": self.title, "claims": [vars(claim) for claim in self.claims]}}


def _cells(claim: Claim) -> str:
    shade = {"verdict": f";background:{_SHADES[claim.verdict]}"}
    return "".join(
        f"<td style='text-align:left{shade.get(name, '')}'>{escape(text)}</td>"
        for name, text in vars(claim).items()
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
