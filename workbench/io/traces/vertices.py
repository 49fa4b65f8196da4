"""Which rows of a table belong to which trace."""

import numpy as np
import pandas as pd

from ...core.errors import WorkbenchError
from ..report import doubt, note
from ..vocabulary import Column, Columns


def segment_groups(columns: Columns) -> np.ndarray:
    """For each segment, the number of its trace. Without ids, each stands alone."""
    label = columns.find("trace_id", "trace_label")
    if label is None or "" in columns.table.cells[label.label]:
        return np.arange(len(columns.table))
    return _numbered(columns, [label, *columns.all("part")[:1]])


def vertex_groups(columns: Columns, xy: np.ndarray, is_outline: bool) -> tuple[np.ndarray, np.ndarray]:
    """The rows in the order of their traces and along each, and the number of each row's trace."""
    table, count = columns.table, len(columns.table)
    labels, sequence = _labels(columns), columns.find("vertex_order")
    if sequence and not columns.has_values(sequence):
        sequence = None
    order = table.numbers(sequence.label, required=True) if sequence else np.arange(count)
    groups = _numbered(columns, labels) if labels else np.zeros(count, int)
    if sequence:
        columns.take(sequence)
        if pd.DataFrame({"group": groups, "order": order}).duplicated().any():
            restarts = np.cumsum(np.diff(order, prepend=np.inf) <= 0)
            groups = pd.MultiIndex.from_arrays([groups, restarts]).factorize()[0]
            note(f"A new trace starts wherever {sequence.label!r} starts again.")
    if not groups.any():
        groups = _without_ids(columns, bool(labels) or is_outline)
    if not sequence and len(returns := np.flatnonzero(np.diff(groups) < 0) + 1):
        doubt(f"{table.where(returns[0])} returns to an earlier id. Its vertices were joined as listed.")
    rows = np.lexsort([order, groups])
    if not is_outline:
        _check_unused(columns, xy[rows], rows, groups[rows])
    return rows, groups


def _codes(columns: Columns, column: Column | str) -> np.ndarray:
    label = column if isinstance(column, str) else column.label
    return pd.factorize(np.array(columns.table.cells[label], dtype=object))[0]


def _runs(codes: np.ndarray) -> np.ndarray:
    """The length of each run of equal values."""
    return np.diff(np.flatnonzero(np.diff(codes, prepend=-1, append=-1)))


def _numbered(columns: Columns, labels: list[Column]) -> np.ndarray:
    for column in labels:
        columns.take(column)
    return pd.MultiIndex.from_arrays([_codes(columns, column) for column in labels]).factorize()[0]


def _labels(columns: Columns) -> list[Column]:
    """Every id that holds still along a trace. One that changes on each row numbers the vertices."""
    cells = columns.table.cells
    named = [column for column in columns.all("trace_id", "trace_label") if not columns.is_empty(column)]
    steady = [column for column in named if np.mean(_runs(_codes(columns, column)) > 1) > 0.5]
    repeating = [column for column in named if len(set(cells[column.label])) < len(columns.table)]
    varied = [column for column in steady if len(set(cells[column.label])) > 1]
    others = [column for column in repeating if column not in steady]
    labels = varied or others[:1] or steady[:1]
    whole = [column for column in labels if "" not in cells[column.label]]
    if labels and not whole:
        row = cells[labels[0].label].index("")
        raise WorkbenchError(f"{columns.table.where(row)} has no {labels[0].label!r}. Fill it in.")
    return whole + [part for part in columns.all("part")[:1] if not columns.is_empty(part)]


def _without_ids(columns: Columns, may_be_one: bool) -> np.ndarray:
    """Empty lines between the traces, as gnuplot and GMT have them; or else a single trace."""
    groups = np.cumsum(np.diff(columns.table.lines, prepend=columns.table.lines[0]) > 1)
    if not may_be_one and groups.any() and _runs(groups).min() > 1:
        note("A new trace starts after each empty line.")
        return groups
    if not may_be_one:
        raise WorkbenchError(
            f"{columns.name} has one vertex in each row, but no id to tell its traces apart. Call that "
            "column 'id', in the file or in columns=."
        )
    return np.zeros_like(groups)


def _check_unused(columns: Columns, xy: np.ndarray, rows: np.ndarray, groups: np.ndarray) -> None:
    """A column that changes just where a trace takes its longest steps may tell traces apart."""
    within, steps = np.diff(groups) == 0, np.linalg.norm(np.diff(xy, axis=0), axis=1)
    for label in (label for label in columns.table.columns if label not in columns.taken):
        codes = _codes(columns, label)[rows]
        changes = within & (np.diff(codes) != 0)
        if not changes.any() or _runs(np.cumsum(np.append(False, changes | ~within))).min() < 2:
            continue
        if not groups.any() or np.median(steps[changes]) > 1.5 * np.median(steps[within & ~changes]):
            doubt(
                f"{columns.name}: {label!r} changes part of the way along a trace. If it tells traces apart, "
                f"set columns={{{label!r}: 'part'}}."
            )
