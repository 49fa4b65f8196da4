"""Finding the quantities among a table's columns, and bringing their values to SI."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain, combinations, islice

import numpy as np

from ...core.errors import WorkbenchError
from .. import report
from ..tables.headers import key_of, parse_header, without_repeat, words_of
from ..tables.numerals import as_float, is_missing, is_number, parse
from ..tables.table import Table
from ..tables.units import METRES, UNITS
from .quantities import CONTRARY, QUANTITIES, Name, Quantity

NULLS = (-999.25, -999.0, -9999.0, -9999.25, -99999.0, -999.2, -999.99, 999.25, 99999.0)
_MOST_WORDS = 7
_NEARLY_A_NUMBER = re.compile(r"\W{0,2}\d")
_UP = re.compile(r"\b[km]*a ?m?s ?l\b|\babove\b|\bup(wards?)?\b")
_DOWN = re.compile(r"\b[km]*b ?(m?s ?l|g ?[ls]|sf)\b|\bbelow\b|\bdown(wards?)?\b|\bdepth\b|\btvd")
_UNIT_IN_TITLE = re.compile(r"(?i)(?:\bin|\bunits?\W*)\s(feet|ft|km|kilomet\w+|cm|mm|pixels)\b")


@dataclass(frozen=True)
class Column:
    """A column that holds a quantity.

    `unit` is what the file states, which may be unknown, and `custom` is the usual unit under this name.
    `exact` is False if it was found by ignoring a word, or by its description. `wording` is all that
    the file says of it, in lower case. `given` means that the user named it.
    """

    label: str
    quantity: Quantity
    unit: str | None
    custom: str | None
    exact: bool
    wording: str
    rank: tuple[int, ...] = ()
    given: bool = False

    @property
    def is_called_true(self) -> bool:
        """Whether the file sets this angle apart from an apparent one."""
        return self.quantity.group == "planes" and bool(re.search(r"\btrue?\b|^true", self.wording))

    @property
    def stated_sign(self) -> int | None:
        """1 if its wording says that it points up, and -1 if down."""
        return 1 if _UP.search(self.wording) else -1 if _DOWN.search(self.wording) else None

    @property
    def size(self) -> float:
        """The size of its unit, or 1 if it states none that suits its quantity."""
        return UNITS[str(self.unit)].size if self.quantity.fits(self.unit) else 1.0


class Columns:
    """The columns of a table, by the quantity that each holds among some `groups` of the vocabulary.

    A reader finds a column, settles its unit, and takes it. What is taken goes into the report.
    """

    def __init__(self, table: Table, *groups: str, nulls: Iterable[float] = ()) -> None:
        self.table, self.name, self.nulls = table, table.name, list(nulls)
        self.taken: dict[str, Column] = {}
        self._found: dict[str, list[Column]] = {}
        self._misfits: dict[str, list[Column]] = {}
        self._worded: list[Column] = []  # named as a quantity, but with no number in them
        for label in table.columns:
            for column in self._meanings(label, groups):
                if not (column.quantity.text or self._holds_numbers(label)):
                    self._worded.append(column)
                    continue
                quantity = column.quantity
                misfit = quantity.measures and column.unit in UNITS and not quantity.fits(column.unit)
                (self._misfits if misfit else self._found).setdefault(column.quantity.key, []).append(column)

    def all(self, *keys: str) -> list[Column]:
        """The columns that could hold these quantities: those that the user named, then the best of each."""
        found = [
            column
            for key in keys
            for column in sorted(self._found.get(key, []), key=lambda c: (self.is_empty(c), c.rank, c.label))
        ]
        return sorted(found, key=lambda column: not column.given)

    def find(self, *keys: str) -> Column | None:
        """The best column of the first of these quantities that has one."""
        found = self.all(*keys)
        return next((column for column in found if not self.is_empty(column)), found[0] if found else None)

    def misfits(self, *keys: str) -> list[Column]:
        """The columns that have the name of one of these quantities, but the unit of something else."""
        return [column for key in keys for column in self._misfits.get(key, [])]

    def named(self, label: str, key: str) -> Column:
        """The column `label` as a quantity, whatever its name."""
        quantity = QUANTITIES[key]
        wording = " ".join(words_of(f"{label} {self.table.remarks.get(label, '')}"))
        unit = self._stated_unit(label, quantity)
        return Column(label, quantity, unit, quantity.custom, True, wording, given=label in self.table.given)

    def lacks(self, what: str, keys: Collection[str], mend: str) -> WorkbenchError:
        """The error for a quantity that is needed and is not there."""
        found = f"its columns are {self.table.columns[:30]}" if self.table.has_header else "it has no header"
        absent = WorkbenchError(f"{self.name} has no column of {what}; {found}. {mend}")
        return self.near_miss(what, keys, mend) or absent

    def near_miss(self, what: str, keys: Collection[str], mend: str) -> WorkbenchError | None:
        """The error for a column that has the right name, but the wrong unit or no numbers."""
        for misfit in self.misfits(*keys):
            return self.unit_error(misfit, f"has the unknown unit {misfit.unit!r} for {what}", mend)
        for column in (column for column in self._worded if column.quantity.key in keys):
            return WorkbenchError(self._not_a_number(column) + " Mend that column.")
        return None

    def unit_error(self, column: Column, fault: str, mend: str) -> WorkbenchError:
        units = ", ".join(column.quantity.units)
        return WorkbenchError(f"{self.name}: {column.label!r} {fault}. It may be in {units}. {mend}")

    def is_empty(self, column: Column) -> bool:
        nulls = set(self.nulls)
        return all(
            is_missing(cell) or (bool(nulls) and as_float(cell) in nulls)
            for cell in self.table.cells[column.label]
        )

    def is_blank(self, column: Column) -> bool:
        """Whether it is empty, or has the zeros that a program writes for what it did not compute."""
        return all(is_missing(cell) or as_float(cell) == 0 for cell in self.table.cells[column.label])

    def is_numeric(self, column: Column) -> bool:
        """Whether every cell is a number or is missing, as an optional column must be to be used."""
        return any(parse(self.table.cells[column.label], mark)[1] is None for mark in ".,")

    def has_values(self, column: Column) -> bool:
        """Whether it is numeric, and not empty."""
        return self.is_numeric(column) and not self.is_empty(column)

    def is_length(self, column: Column) -> bool:
        """Whether it is numeric, with a unit of length or none."""
        return column.unit in (None, *METRES) and self.is_numeric(column)

    def numbers(self, column: Column) -> np.ndarray:
        """The values as written, with NaN for nulls."""
        values = self.table.numbers(column.label)
        return np.where(np.isin(values, self.nulls), np.nan, values) if self.nulls else values

    def take(self, column: Column, unit: str | None = None, basis: str = "", mend: str = "columns=") -> None:
        """Record that a column was used, in `unit`, and say if another had as good a claim."""
        self.taken[column.label] = column
        basis = basis or ("" if unit is None else "stated" if unit == column.unit else "assumed")
        if not self.is_empty(column):
            report.took(self.name, column.label, column.quantity.title, unit or "", basis)
        for rival in self._found.get(column.quantity.key, []):
            is_tied = column.rank and rival.rank == column.rank
            if is_tied and rival.label not in self.taken and self._differ(column, rival):
                report.doubt(
                    f"{self.name} has both {column.label!r} and {rival.label!r}, and the first was read. "
                    f"Set {mend} to choose."
                )
        if unit == "m" and basis == "assumed":
            self.check_titles(column)

    def check_titles(self, column: Column) -> None:
        """Say if the text above the table names a unit, for a column that states none."""
        if titled := _UNIT_IN_TITLE.search("\n".join(self.table.titles)):
            report.doubt(
                f"{self.name}: {column.label!r} states no unit, but the text above the table says "
                f"{titled[0]!r}. If that holds, state it in the header or in columns=."
            )

    def metres(self, column: Column, unit: str | None = None, basis: str = "") -> np.ndarray:
        """Take a column of lengths. It is in `unit` if that is given, or as stated, or else in metres."""
        unit = unit or column.unit or "m"
        if unit not in UNITS or UNITS[unit].dimension != "length":
            raise self.unit_error(column, f"has the unknown unit {unit!r}", "State it in columns=.")
        self.take(column, unit, basis)
        values = self.table.numbers(column.label)
        return np.where(_null_lengths(values, self.nulls), np.nan, values) * UNITS[unit].size

    def take_length(self, column: Column, unit: str | None) -> np.ndarray:
        """Take a column of lengths, for which the user's `unit` serves only if it states none."""
        return self.metres(column, unit, "given") if unit and not column.unit else self.metres(column)

    def take_angle(self, column: Column) -> None:
        """Angles are in degrees unless the file says otherwise."""
        stated = column.quantity.fits(column.unit)
        self.take(column, column.unit if stated else "deg", "stated" if stated else "by custom")

    def degrees(self, column: Column) -> np.ndarray:
        """Take a column of plain angles."""
        self.take_angle(column)
        return self.numbers(column) * column.size

    def finish(self) -> None:
        """Report the columns that were not taken."""
        for column in (column for columns in self._misfits.values() for column in columns):
            if column.label not in self.taken and column.exact:
                report.note(
                    f"{self.name}: {column.label!r} is in {column.unit}, so it is not the "
                    f"{column.quantity.title}."
                )
        had = {column.quantity.key for column in self.taken.values()}
        for column in chain(self._worded, *self._found.values()):
            if column.label in self.taken or column.quantity.key in had or column.quantity.text:
                continue
            first_cells = self.table.cells[column.label][:50]
            if any(map(_NEARLY_A_NUMBER.match, first_cells)) and not self.is_numeric(column):
                report.doubt(
                    f"{self._not_a_number(column)} So it was not read as the {column.quantity.title}."
                )
        report.passed_over(label for label in self.table.columns if label not in self.taken)

    def _not_a_number(self, column: Column) -> str:
        cells = self.table.cells[column.label]
        row = max(parse(cells, mark)[1] or 0 for mark in ".,")
        return f"{self.table.where(row)}: {column.label!r} is {cells[row][:60]!r}, which is not a number."

    def _differ(self, one: Column, other: Column) -> bool:
        if self.is_empty(other) or self.table.cells[one.label] == self.table.cells[other.label]:
            return False
        if one.quantity.text or one.unit == other.unit or not {one.unit, other.unit} <= set(UNITS):
            return True
        first, second = (self.numbers(c) * UNITS[str(c.unit)].size for c in (one, other))
        return not np.allclose(first, second, rtol=0.01, equal_nan=True)

    def _stated_unit(self, label: str, quantity: Quantity) -> str | None:
        """What brackets hold is no unit if it is a phrase or a harmless word, as in X (UTM)."""
        unit, words = self.table.units.get(label), words_of(parse_header(label).aside)
        if unit in UNITS or not words:
            return unit
        is_phrase = " " in parse_header(label).aside.strip() and not words[0][0].isdigit()
        return None if is_phrase or all(map(quantity.is_harmless, words)) else unit

    def _meanings(self, label: str, groups: tuple[str, ...]) -> list[Column]:
        """The quantities that a column's name fits best, or else those that its description fits."""
        matches = list(_matches(label, groups))
        best = min((cost for cost, _, _, _ in matches), default=None)
        remark, meanings = self.table.remarks.get(label, "").lower(), {}
        candidates = [match for match in matches if match[0] == best]
        if remark and not candidates:
            described = [q for q in QUANTITIES.values() if q.group in groups and q.described]
            candidates = [
                ((_MOST_WORDS, 0), q, Name(0, q.custom, False), True)
                for q in described
                if re.search(str(q.described), remark.strip())
            ]
        for cost, quantity, name, has_unit in candidates:
            column = self.named(label, quantity.key)
            unit = column.unit if has_unit or column.unit != parse_header(label).unit else None
            # A misfit is kept, so that the report can say why it was passed over.
            is_misfit = unit in UNITS and not quantity.fits(unit)
            said = remark if matches else f"{remark} {column.wording}"
            ruled_out = quantity.unless and re.search(quantity.unless, said) and not is_misfit
            if (ruled_out and not column.given) or (name.needs_unit and not quantity.fits(unit)):
                continue
            is_unknown = bool(quantity.measures) and unit not in (None, *UNITS)
            is_magnetic = quantity.key == "hole_azimuth" and "mag" in column.wording
            drawbacks = (not column.given, is_unknown or is_magnetic, not column.is_called_true)
            rank = (*drawbacks, cost[0], name.rank, cost[1])
            meanings[quantity.key] = replace(
                column, unit=unit, custom=name.custom, exact=not cost[0], rank=rank
            )
        return list(meanings.values())

    def _holds_numbers(self, label: str) -> bool:
        filled = list(islice((cell for cell in self.table.cells[label] if not is_missing(cell)), 50))
        return not filled or any(map(is_number, filled))


def _null_lengths(values: np.ndarray, nulls: list[float]) -> np.ndarray:
    """A hole does pass through 999.25 m, so such a value is a gap only if it is out of step with the rest."""
    coded = np.isin(values, nulls)
    rest = np.where(coded, np.nan, values)
    known = rest[np.isfinite(rest)]
    if not coded.any() or len(known) < 2:
        return coded
    step, beside = np.median(np.abs(np.diff(known))), np.pad(rest, 1, constant_values=np.nan)
    in_range = (known.min() - 1.5 * step <= values) & (values <= known.max() + 1.5 * step)
    in_step = np.fmin(np.abs(values - beside[:-2]), np.abs(values - beside[2:])) <= 10 * step
    return coded & ~(in_range & in_step)


@cache
def _index(groups: tuple[str, ...]) -> dict[str, list[tuple[Quantity, Name]]]:
    index: dict[str, list[tuple[Quantity, Name]]] = {}
    for quantity in QUANTITIES.values():
        if quantity.group in groups:
            for key, name in quantity.spellings.items():
                index.setdefault(key, []).append((quantity, name))
    return index


def _matches(label: str, groups: tuple[str, ...]) -> Iterator[tuple[tuple[int, int], Quantity, Name, bool]]:
    """Each way to read a header as a name: the words ignored outside and inside its brackets, the
    quantity, the name, and whether its unit was left over (the "mm" of "hh:mm" is not)."""
    index, header = _index(groups), parse_header(label)
    words, aside = words_of(header.name), words_of(header.aside)
    for quantity, name in index.get(key_of(without_repeat(label)), []):
        yield (0, -1), quantity, name, quantity.fits(header.unit)
    if len(words) > _MOST_WORDS:
        return
    asides = [aside] if any(map(CONTRARY.fullmatch, aside)) else [aside, []]
    for count in range(len(words)):
        for ignored in combinations(range(len(words)), count):
            kept = [word for k, word in enumerate(words) if k not in ignored]
            for used in asides:
                for quantity, name in index.get("".join(kept + used), []):
                    if all(quantity.is_harmless(words[k]) for k in ignored):
                        yield (count, len(aside) - len(used)), quantity, name, True
            for quantity, name in index.get("".join(kept), []) if len(asides) == 1 else []:
                if all(map(quantity.is_harmless, [*aside, *(words[k] for k in ignored)])):
                    yield (count, len(aside)), quantity, name, True


def quantity_of(label: str, *groups: str) -> str | None:
    """The key of the quantity that a name stands for, if any."""
    best = min(_matches(label, groups), key=lambda match: match[0], default=None)
    return best[1].key if best else None
