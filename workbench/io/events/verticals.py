"""Which of a catalogue's depths and elevations is the event's, and which way it points."""

import numpy as np

from ...core.errors import WorkbenchError
from ..report import doubt, note
from ..tables.units import METRES
from ..vocabulary import NULLS, Column, Columns

_DEPTHS = ("subsea_depth", "vertical_depth", "depth")
_WAY = "Set vertical='up' for elevation or vertical='down' for depth."


def vertical_column(columns: Columns, vertical: str | None, mend: str) -> Column:
    filled = [column for column in columns.all(*_DEPTHS, "elevation", "z") if not columns.is_blank(column)]
    named = [c for c in filled if c.given and (vertical, c.quantity.key) != ("down", "elevation")]
    if len(named) == 1:
        return named[0]
    found = [column for column in map(columns.find, _DEPTHS) if column in filled and column]
    depth, elevation = next(iter(found), None), columns.find("elevation")
    if depth and elevation and not columns.is_empty(elevation):
        if vertical == "up" or (vertical is None and _is_of_the_event(columns, elevation, depth)):
            return elevation
        if vertical is None:
            doubt(
                f"{columns.name}: {elevation.label!r} does not fall as {depth.label!r} grows, so it was "
                "taken for the elevation of the ground. The events' z is minus their depth, measured from "
                f"the depth's own datum. {_WAY}"
            )
    if len(found) > 1 and found[-1].quantity.key == "depth":
        true, bare = found[0], found[-1]
        agree = _agree(columns, true, bare)
        depth = bare if bare.unit and (agree or not true.unit) else true
        if not agree:
            doubt(
                f"{columns.name}: {true.label!r} and {bare.label!r} differ, and {depth.label!r} was read. "
                "To choose, call one 'depth' in columns=."
            )
    chosen = depth or next(iter(filled), None) or columns.find(*_DEPTHS, "elevation", "z")
    if chosen is None:
        raise columns.lacks("z, elevation or depth", (*_DEPTHS, "elevation", "z"), mend)
    return chosen


def _pairs(columns: Columns, one: Column, other: Column) -> np.ndarray:
    values = np.array([columns.numbers(one), columns.numbers(other)])
    return values[:, (np.isfinite(values) & ~np.isin(values, NULLS)).all(axis=0) & values.any(axis=0)]


def _ratios(one: Column, other: Column) -> list[float]:
    """The sizes that the unit of `other` could have in that of `one`."""
    sizes = [[METRES[c.unit]] if c.unit in METRES else [1, 1000, METRES["ft"]] for c in (one, other)]
    return [second / first for first in sizes[0] for second in sizes[1]]


def _agree(columns: Columns, one: Column, other: Column) -> bool:
    first, second = _pairs(columns, one, other)
    return any(np.allclose(first, second * ratio, rtol=1e-3) for ratio in _ratios(one, other))


def _is_of_the_event(columns: Columns, elevation: Column, depth: Column) -> bool:
    """An event's elevation falls as its depth grows. The ground's does not."""
    up, down = _pairs(columns, elevation, depth)
    if len(up) == 0 or not (np.ptp(up) or np.ptp(down)):
        return bool((up < 0).all())
    ratios = _ratios(elevation, depth)
    follows = any(np.std(up + sign * r * down) < 0.7 * np.std(up) for r in ratios for sign in (1, -1))
    return follows and (np.median(up) < 0 or np.cov(up, down)[0, 1] < 0)


def upward_sign(
    columns: Columns, column: Column, values: np.ndarray, vertical: str | None, geographic: bool
) -> int:
    """1 if the column points up, and -1 if down."""
    if vertical is not None:
        return 1 if vertical == "up" else -1
    named, key, negative = f"{columns.name}: {column.label!r}", column.quantity.key, np.mean(values < 0) > 0.9
    if key == "elevation":
        if column.stated_sign == -1:
            doubt(f"{named} was read as pointing up, although its header could mean down. {_WAY}")
        return 1
    if key in _DEPTHS:
        if negative and (column.stated_sign == 1 or _falls_with_depth(columns, column)):
            note(f"{named} is negative downwards, so it was read as an elevation.")
            return 1
        if negative:
            doubt(f"{named} is negative, which puts the events above the datum. {_WAY}")
        elif column.stated_sign == 1:
            doubt(f"{named} was read as pointing down, although its header could mean up. {_WAY}")
        return -1
    if column.stated_sign:
        return column.stated_sign
    if np.mean(values <= 0) > 0.9:
        note(f"{named} is negative, so it was read as pointing up.")
    elif geographic:
        raise WorkbenchError(f"{named} could point up or down. {_WAY}")
    else:
        doubt(f"{named} could point up or down, and was read as up. {_WAY}")
    return 1


def _falls_with_depth(columns: Columns, column: Column) -> bool:
    for other in columns.all("vertical_depth", "depth"):
        own, depth = _pairs(columns, column, other)
        if len(own) > 1 and np.median(depth) > 0 and np.cov(own, depth)[0, 1] < 0:
            return True
    return False
