"""Tables of picks: the depth of each along its hole, its angles if it has them, its type and its aperture."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import WorkbenchError
from ..orientations.conventions import checked_angles, has_angles, read_planes
from ..orientations.read import nulls_of, with_others
from ..report import doubt, note, some_of
from ..tables.las import LasHeader
from ..tables.numerals import is_missing, is_number
from ..tables.table import Table
from ..vocabulary import Columns

_DEPTHS = ("measured_depth", "depth", "pick_top")
_NO_FRACTURE = r"bed|breakout|induced|foliat|schist|lamin|contact|band|mechanical|drilling"
_KINDS = re.compile(rf"(?i)\b({_NO_FRACTURE}|frac|joint|fault|vein|shear)")
_WIDEST = 0.005  # metres. Typical apertures above this, with no unit, are in millimetres.


def pick_rows(table: Table, header: LasHeader, unit: str | None) -> pd.DataFrame:
    """md, dip_direction, dip and the file's other columns. Those that start with _ serve the reader alone."""
    columns = Columns(table, "planes", "depths", "picks", "fractures", nulls=nulls_of(header))
    found = _angles(columns)
    found["md"] = _depths(columns, unit)
    has_angle = np.isfinite([values for name, values in found.items() if name != "md"]).any(axis=0)
    table.refuse(np.isnan(found["md"]) & has_angle, " has a pick with no depth. Mend or remove it.")
    used = {
        label for label, c in columns.taken.items() if c.quantity.key not in ("dip_side", "alpha", "beta")
    }
    found |= _apertures(columns) | _kinds(columns)
    columns.finish()
    picks = with_others(found, table, used)
    picks = picks.assign(_hole=list(table.holes), _where=[f"{table.name}, line {n}" for n in table.lines])
    return picks[picks["md"].notna()]


def _angles(columns: Columns) -> dict[str, Any]:
    """Beside alpha and beta, a bare dip and azimuth are as often those of the hole, so they are not read."""
    alpha, beta = columns.find("alpha"), columns.find("beta")
    stated = columns.find("dip_direction", "strike", "pole_trend", "normal_z")
    found: dict[str, Any] = dict.fromkeys(("dip_direction", "dip"), np.full(len(columns.table), np.nan))
    if alpha and beta and not (stated and stated.given and not (alpha.given or beta.given)):
        for column in (alpha, beta):
            columns.take_angle(column)
            found[f"_{column.quantity.key}"] = checked_angles(columns, column)[0]
        if not stated or ((alpha.given or beta.given) and not stated.given):
            return found
    elif not has_angles(columns) or (alpha and not (stated or columns.find("azimuth"))):
        doubt(f"{columns.name} gives no planes. If it has their true angles, name them in columns=.")
        return found
    return found | dict(zip(("dip_direction", "dip"), read_planes(columns), strict=True))


def _depths(columns: Columns, unit: str | None) -> np.ndarray:
    if (column := columns.find(*_DEPTHS)) is None:
        raise columns.lacks("measured depth", _DEPTHS, "Name it in columns=, as in {'its header': 'md'}.")
    md = columns.take_length(column, unit)
    if column.quantity.key == "pick_top" and (base := columns.find("pick_base")):
        bottom = columns.take_length(base, column.unit or unit)
        if (bottom > md).any():
            note(f"{columns.name}: each pick was put midway between {column.label!r} and {base.label!r}.")
        return np.where(bottom > md, (md + bottom) / 2, md)
    return md


def _apertures(columns: Columns) -> dict[str, np.ndarray]:
    column = columns.find("aperture")
    if column is None or columns.is_empty(column):
        return {}
    table, cells = columns.table, columns.table.cells[column.label]
    if worded := [row for row, cell in enumerate(cells) if not (is_number(cell) or is_missing(cell))]:
        doubt(
            f"{table.where(worded[0])}: {column.label!r} is {cells[worded[0]][:40]!r}, which is not a "
            f"number. Such picks, {len(worded)} in all, have no aperture."
        )
        numbers = [cell if is_number(cell) else "" for cell in cells]
        columns.table = replace(table, cells=table.cells | {column.label: numbers})
    values = columns.numbers(column)
    if column.unit is None and np.mean(values > _WIDEST) > np.mean(values > 0) / 2:
        doubt(
            f"{columns.name}: {column.label!r} states no unit, and was read in mm. Settle it with "
            f"columns={{{column.label!r}: 'aperture (mm)'}}, or 'aperture (m)'."
        )
        return {"aperture": columns.metres(column, "mm", "by its size")}
    return {"aperture": columns.metres(column)}


def _kinds(columns: Columns) -> dict[str, pd.Series]:
    """The type of each pick is under a known header, or else in a column of words such as "bedding"."""
    table, column = columns.table, columns.find("pick_type")
    worded = (label for label, cells in table.cells.items() if _are_kinds(cells))
    if (label := column.label if column else next(worded, None)) is None:
        return {}
    columns.take(column or columns.named(label, "pick_type"))
    return {"_kind": table.values(label).fillna("").astype(str).str.strip()}


def _are_kinds(cells: Sequence[str]) -> bool:
    return bool(np.mean([bool(_KINDS.search(cell)) for cell in cells]) > 0.5)


def of_types(logs: dict[str, pd.DataFrame], types: str | Sequence[str] | None) -> dict[str, pd.DataFrame]:
    kinds = [picks["_kind"] for picks in logs.values() if "_kind" in picks]
    counts = pd.concat(kinds).value_counts() if kinds else pd.Series(dtype=int)
    present = some_of((f"{str(kind)[:40]!r} ({count})" for kind, count in counts.items()), 12)
    if types is None or not logs:
        if len(counts) > 1 or any(re.search(_NO_FRACTURE, str(kind).lower()) for kind in counts.index):
            doubt(f"The picks are of the types {present}. All count as fractures; set types= to choose.")
        return logs
    for picks in logs.values():
        if (untyped := picks.reindex(columns=["_kind"])["_kind"].isna()).any():
            raise WorkbenchError(
                f"types is {types!r}, but {picks['_where'][untyped].iloc[0].rpartition(',')[0]} has no "
                "column of types. Call that column 'type' in pick_columns=."
            )
    wanted = {str(kind).lower() for kind in ([types] if isinstance(types, str) else types)}
    if wanted - {str(kind).lower() for kind in counts.index}:
        raise WorkbenchError(f"types is {types!r}, but the picks are of the types {present}.")
    kept = {name: picks[picks["_kind"].str.lower().isin(wanted)] for name, picks in logs.items()}
    note(f"{counts.sum() - sum(map(len, kept.values()))} picks of other types were left out.")
    return kept
