"""Tables of surveys and picks, sorted by the holes that they belong to."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ...core.errors import WorkbenchError
from ..logs import read_survey
from ..orientations import read_orientations
from ..report import Report, doubt, note
from ..tables.units import METRES
from ..vocabulary import quantity_of
from .files import apart, hole_named_in, own_names

Names = Sequence[str] | Mapping[str, str] | None
_LIKEWISE = " The same holds for other files."


def hole_names(heads: pd.DataFrame, names: Sequence[str] | None, pick_files: list[Path]) -> list[str]:
    if names is not None:
        chosen = [names] if isinstance(names, str) else [str(name) for name in names]
    elif heads["name"].notna().all():
        chosen = [str(name) for name in heads["name"]]
    elif heads["name"].isna().all() and len(heads) == len(pick_files):
        chosen = own_names(pick_files)
        if len(chosen) > 1:
            doubt(
                "The collars have no names, so their rows were paired in order with the files of picks: "
                f"{', '.join(chosen)}. Set names= to settle the order."
            )
    else:
        where = heads["where"][heads["name"].isna()].iloc[0]
        raise WorkbenchError(f"{where} does not name its hole. Add a column called hole, or set names=.")
    if len(chosen) != len(heads):
        raise WorkbenchError(f"names has {len(chosen)} names, but there are {len(heads)} collars.")
    if repeated := [name for name in chosen if chosen.count(name) > 1]:
        raise WorkbenchError(
            f"Two collars are named {repeated[0]!r}. If that table is a survey, give it as surveys=."
        )
    return chosen


def survey_table(file: Path, unit: str | None, report: Report) -> pd.DataFrame:
    with apart() as reports:
        table = read_survey(file, unit=unit)
    _absorb(report, reports[0], "the file's header")
    return table


def pick_table(file: Path, columns: Names, unit: str | None, report: Report) -> pd.DataFrame:
    try:
        with apart() as reports:
            table = read_orientations(file, columns=columns)
    except WorkbenchError as error:
        raise WorkbenchError(str(error).replace("columns=", "pick_columns=")) from None
    _absorb(report, reports[0], "pick_columns=")
    if "depth" not in table or table["depth"].isna().any():
        lack = "has a pick with no depth" if "depth" in table else "has no column of measured depth"
        raise WorkbenchError(f"{file.name} {lack}. Mend it, or name that column 'md' in pick_columns=.")
    depths = [row for row in report.taken if row.file == file.name and row.quantity.startswith("depth")]
    scale = METRES[unit] if unit and all(row.basis == "assumed" for row in depths) else 1.0
    if scale != 1:
        note(f"{file.name}: the depths were then converted from {unit}, as unit= says.")
    repeats = ["depth", "normal_x", "normal_y", "normal_z", *(row.column for row in depths)]
    table = table.drop(columns=repeats, errors="ignore").assign(md=table["depth"] * scale)
    table.attrs = {}
    return table.rename(columns=dict.fromkeys(_labels(table, "holes", "well")[:1], "well"))


def _absorb(report: Report, part: Report, mend: str) -> None:
    """Add one file's report to the site's. What was said of an earlier file is not said again."""
    file = part.files[0]
    for texts, said, say in ((part.notes, report.notes, note), (part.doubts, report.doubts, doubt)):
        for text in (text.replace("columns=", mend) for text in texts):
            alike = [text.replace(file, earlier) for earlier in report.files]
            repeated = [k for k, old in enumerate(said) if old.removesuffix(_LIKEWISE) in alike]
            if repeated:
                said[repeated[0]] = said[repeated[0]].removesuffix(_LIKEWISE) + _LIKEWISE
            else:
                say(text)
    report.files.append(file)
    report.taken += part.taken
    report.others = list(dict.fromkeys(report.others + part.others))


def _labels(table: pd.DataFrame, group: str, key: str) -> list[str]:
    return [label for label in table if quantity_of(str(label), group) == key]


def by_hole(tables: dict[Path, pd.DataFrame], names: pd.Index, noun: str) -> dict[Any, pd.DataFrame]:
    parts: dict[str, list[pd.DataFrame]] = {}
    spelled = {_key(name): name for name in names} | dict(zip(names, names, strict=True))
    for file, table in tables.items():
        if "well" not in table:
            parts.setdefault(hole_named_in(file, list(names)), []).append(table)
            continue
        for label, rows in table.groupby(table["well"].ffill().astype(str), sort=False, dropna=False):
            if (name := spelled.get(label) or spelled.get(_key(str(label)))) is None:
                raise WorkbenchError(
                    f"{file.name} has {len(rows)} {noun} in the hole {label!r}, which has no collar. The "
                    f"collars are {', '.join(names)}. Add it to them, or remove those rows."
                )
            parts.setdefault(name, []).append(rows.drop(columns="well"))
    return {name: pd.concat(rows, ignore_index=True) for name, rows in parts.items()}


def _key(name: str) -> str:
    """A name whatever its case and spacing, and whether or not a spreadsheet made a number of it."""
    return "".join(name.lower().removesuffix(".0").split()).lstrip("0")


def of_types(logs: dict[Any, pd.DataFrame], types: str | Sequence[str] | None) -> dict[Any, pd.DataFrame]:
    kinds = {
        name: table[labels[0]].fillna("").astype(str).str.strip()
        for name, table in logs.items()
        if (labels := _labels(table, "picks", "pick_type"))
    }
    counts = pd.concat(kinds.values()).value_counts() if kinds else pd.Series(dtype=int)
    present = ", ".join(f"{kind!r} ({count})" for kind, count in counts.items())
    if types is None:
        if len(counts) > 1:
            doubt(f"The picks are of the types {present}. All count as fractures; set types= to choose.")
        return logs
    wanted = {str(kind).lower() for kind in ([types] if isinstance(types, str) else types)}
    if len(kinds) < len(logs) or wanted - {str(kind).lower() for kind in counts.index}:
        has = (
            f"are of the types {present}" if len(kinds) == len(logs) else "do not all have a column of types"
        )
        raise WorkbenchError(f"types is {types!r}, but the picks {has}.")
    kept = {name: table[kinds[name].str.lower().isin(wanted)] for name, table in logs.items()}
    note(f"{counts.sum() - sum(map(len, kept.values()))} picks of other types were left out.")
    return kept
