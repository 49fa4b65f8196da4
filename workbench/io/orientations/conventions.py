"""From the angles that a table has, under whichever convention, to dip direction and dip."""

import re
from collections.abc import Callable
from contextlib import suppress
from copy import copy

import numpy as np

from ...core.errors import WorkbenchError
from ...geometry.orientation import angle_between, dip_of, normal_from_dip, normal_from_pole, turn_between
from ..report import apart, counted, doubt, note
from ..tables.headers import key_of
from ..tables.numerals import is_missing
from ..vocabulary import Column, Columns
from ..vocabulary.angles import COMPASS, is_compass, read_angles, read_sides

Planes = tuple[np.ndarray, np.ndarray]
Way = Callable[[Columns], Planes | None]

_BEARINGS = ("dip_direction", "strike", "azimuth", "trend", "pole_trend", "normal_x", "normal_y", "normal_z")
_LEFT_HAND = re.compile(r"\b(lhr?|left)\b|lefthand")
_RIGHT_HAND = re.compile(r"\b(rhr?|right)\b|righthand")
_RULES = {"rhr": 90, "righthandrule": 90, "lhr": -90, "lefthandrule": -90}
_OF_A_LINE = re.compile(r"(?i)pitch|rake|plunge|trend|sense|slip|stria|slick|lineation|axis|kinemat")
_NO_SIDE = re.compile(r"(?i)young|hemi|zone|lat|lon|wall|type|set|class|term|qual")
_AGREE = 15  # degrees, within which two field measurements are of the same thing
_ROUNDING = 3  # degrees, within which one pair of angles was computed from another


def read_planes(columns: Columns) -> Planes:
    """The dip direction and the dip of each row, NaN where an angle is missing."""
    for way in [*_settled_way(columns), _from_dip, _from_poles, _from_normals, _from_lines]:
        if planes := way(columns):
            return planes
    table = columns.table
    if columns.find("alpha"):
        raise WorkbenchError(
            f"{table.name} has alpha angles, which are measured against the core. They give planes only with "
            "beta and the hole's direction, so give the file to wb.read_boreholes, with its collars."
        )
    found = f"the columns {table.columns[:12]}" if table.has_header else "no header"
    fault = (
        "which angle is which is ambiguous" if has_angles(columns) else "it lacks the angles that are needed"
    )
    raise WorkbenchError(
        f"{table.name} has {found}, so {fault}. Name them in order, as in "
        "columns=['dip_direction', 'dip'], ['strike', 'dip'] or ['trend', 'plunge'], or rename one, "
        "as in columns={'azimuth': 'dip_direction'}."
    )


def has_angles(columns: Columns) -> bool:
    """Whether any column is named as part of a plane's orientation, or may be so for want of a header."""
    return not columns.table.has_header or bool(columns.find(*_BEARINGS, "dip", "plunge", "pole_plunge"))


def tried(way: Way, columns: Columns) -> tuple[np.ndarray | None, list[Column]]:
    """The normals that one way of reading would give, if it can, and the columns that it would take."""
    trial = copy(columns)
    trial.taken = {}
    with apart(), suppress(WorkbenchError):
        if planes := way(trial):
            return normal_from_dip(*planes), list(trial.taken.values())
    return None, []


def is_named(taken: list[Column]) -> bool:
    """Whether the user named the column that tells one convention from another."""
    return any(column.given and column.quantity.key in _BEARINGS for column in taken)


def _settled_way(columns: Columns) -> list[Way]:
    """Where a file has both dips and poles, the way to read first. It is said if the two disagree."""
    trials = ((way, *tried(way, columns)) for way in (_from_poles, _from_normals, _from_lines))
    rivals = [trial for trial in trials if trial[1] is not None]
    if not rivals:
        return []
    way, poles, of_poles = max(rivals, key=lambda trial: is_named(trial[2]))
    dips, of_dips = tried(_from_dip, columns)
    if dips is None or poles is None or np.isnan(dips).all():
        return [way] if is_named(of_poles) or dips is not None else []
    has_both = np.isfinite(dips + poles).all(axis=1)
    # A pole fixes the side to which a plane dips, and a bare strike may not.
    mirrored = np.fmin(angle_between(dips, poles), angle_between(dips * [-1, -1, 1], poles))
    is_same_but_for_side = has_both.any() and np.mean(mirrored[has_both] < _ROUNDING) > 0.8
    if way is _from_lines and not is_same_but_for_side:  # striae, or other lines
        return []
    way = _from_line_poles if way is _from_lines else way
    if is_named(of_poles) != is_named(of_dips):
        return [way] if is_named(of_poles) else []
    differing = np.flatnonzero(angle_between(dips, poles) > _AGREE)
    if not differing.size:
        return []
    use_poles = is_same_but_for_side and any(column.quantity.key == "strike" for column in of_dips)
    bearing = next(column for column in of_dips if column.quantity.key in _BEARINGS)
    used, other = (of_poles[0], bearing) if use_poles else (bearing, of_poles[0])
    doubt(
        f"{columns.table.where(differing[0])}: {used.label!r} and {other.label!r} give different planes, in "
        f"{counted(len(differing), 'row')}. The first was read. To choose, name one, as in "
        f"columns={{{other.label!r}: {other.quantity.key!r}}}."
    )
    return [way] if use_poles else []


def _from_lines(columns: Columns) -> Planes | None:
    """A bare trend and plunge, which may be those of lineations."""
    dip, bearing = columns.find("dip"), columns.find("dip_direction", "strike")
    if (dip and columns.find("azimuth")) or not (planes := _from_line_poles(columns)):
        return None
    hints = [c for c in columns.table.columns if c not in columns.taken and _OF_A_LINE.search(c)]
    if hints := hints + [column.label for column in (dip, bearing) if column]:
        doubt(
            f"{columns.name}: trend and plunge were read as the poles of planes, but the column "
            f"{hints[0]!r} suggests that they are lines. If they are poles, "
            "call them 'pole trend' and 'pole plunge' in columns=."
        )
    else:
        note(f"{columns.name}: trend and plunge were read as the poles of planes.")
    return planes


def _from_line_poles(columns: Columns) -> Planes | None:
    return _from_poles(columns, ("trend", "plunge"))


def _dip_column(columns: Columns) -> Column | None:
    """Beside a dip direction, and nowhere else, an inclination is the dip."""
    if (dip := columns.find("dip")) or not columns.find("dip_direction"):
        return dip
    slope = Columns(columns.table, "holes").find("inclination")
    return columns.named(slope.label, "dip") if slope and slope.exact and "inc" in slope.wording else None


def _from_dip(columns: Columns) -> Planes | None:
    if (column := _dip_column(columns)) is None:
        return None
    dip, sides = checked_angles(columns, column)
    direction, strike, azimuth = map(columns.find, ("dip_direction", "strike", "azimuth"))
    if direction and not direction.given and columns.is_numeric(direction):
        is_apparent = azimuth and azimuth.is_called_true and not direction.is_called_true
        if (strike and strike.given) or (is_apparent and column.is_called_true):
            direction = None
    towards, letters = checked_angles(columns, direction) if direction else np.full((2, len(dip)), np.nan)
    sides = np.where(np.isnan(sides), letters, sides)
    if direction and np.isfinite(towards).any():
        _refuse_radians(columns, direction, towards, dip)
        if strike and strike.given == direction.given:
            _compare_with_strike(columns, strike, direction, towards)
        if strike and np.isfinite(letters).any():  # some rows give a side, where others give a number
            along = np.where(np.isnan(letters), np.nan, checked_angles(columns, strike)[0])
            towards = np.where(np.isnan(letters), towards, _dip_side_of(columns, strike, along, dip, letters))
        _take(columns, direction, column)
        return towards, dip
    bearing = strike or azimuth
    if bearing is None:
        return None
    angles, after = checked_angles(columns, bearing)
    _refuse_radians(columns, bearing, angles, dip)
    for more in (after, _side_column(columns, angles, is_strike=bearing is strike)):
        sides = np.where(np.isnan(sides), more, sides)
    meaning = "strike" if strike else _meaning_of_azimuth(columns, bearing, angles, dip, sides)
    if meaning is None:
        return None
    bearing = columns.named(bearing.label, meaning)
    _take(columns, bearing, column)
    if direction and np.isfinite(letters).any():
        columns.take(columns.named(direction.label, "dip_side"))
    return (_dip_side_of(columns, bearing, angles, dip, sides) if meaning == "strike" else angles), dip


def _take(columns: Columns, *angles: Column) -> None:
    for column in angles:
        columns.take_angle(column)


def checked_angles(columns: Columns, column: Column) -> tuple[np.ndarray, np.ndarray]:
    """Checked angles, and the bearings of any letters. Adding a declination can carry one past 360°."""
    angles, sides = read_angles(columns, column)
    low, high = column.quantity.limits
    angles[(angles == -99) & (low > -99)] = np.nan  # a null, where it cannot be an angle
    if high == 360 and (over := np.flatnonzero((angles > 360.01) & (angles < 450))).size:
        doubt(
            f"{columns.table.where(over[0])}: {column.label!r} is {angles[over[0]]:g}°, and was read as "
            f"{angles[over[0]] - 360:g}°. There are {len(over)} such values. If they are in gon, say so in "
            "columns=."
        )
        angles[over] -= 360
    slack = 0.01 if column.unit == "rad" else 0  # π/2 is often rounded up
    if (wrong := np.flatnonzero((angles < low - slack) | (angles > high + slack))).size:
        raise WorkbenchError(
            f"{columns.table.where(wrong[0])}: {column.label!r} is {angles[wrong[0]]:g}°, outside {low} to "
            f"{high}. Mend that row, or, if the angles are in another order, name them in columns=."
        )
    return np.clip(angles, low, high), sides


def _refuse_radians(columns: Columns, column: Column, bearing: np.ndarray, slope: np.ndarray) -> None:
    both = np.isfinite(bearing + slope)
    bearing, slope = np.abs(bearing[both]), np.abs(slope[both])
    are_small = len(slope) > 2 and bearing.max() < 6.3 and 0 < slope.max() < 1.6
    if are_small and not column.unit and (slope % 1).any():
        raise WorkbenchError(
            f"The angles in {columns.name} are small enough to be radians. State their unit in the header or "
            "in columns=, as in 'strike (rad)' or 'strike (deg)'."
        )


def _off(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The angle from 0 to 90 between two lines on the map, for the rows that have both."""
    turns = np.abs(turn_between(second, first))
    return turns[np.isfinite(turns)]


def _compare_with_strike(columns: Columns, strike: Column, direction: Column, towards: np.ndarray) -> None:
    if columns.is_numeric(strike):
        askew = _off(read_angles(columns, strike)[0] + 90, towards) > _AGREE
        if askew.any():
            doubt(
                f"{columns.name}: in {askew.sum()} rows {direction.label!r} is not at right angles to "
                f"{strike.label!r}. The dip direction was read. To read the strike instead, set "
                f"columns={{{strike.label!r}: 'strike'}}."
            )


def _side_column(columns: Columns, strike: np.ndarray, is_strike: bool) -> np.ndarray:
    """The letters in a column named for the side of the dip, or in one that could be nothing else."""
    table, named = columns.table, [column.label for column in columns.all("dip_side")]
    unnamed = [
        c for c in sorted(table.columns) if is_strike and not (_OF_A_LINE.search(c) or _NO_SIDE.search(c))
    ]
    known = {column.label for column in columns.all("dip_direction")}
    for label in named + [label for label in unnamed if label not in known]:
        filled = {cell.upper() for cell in table.cells[label] if not is_missing(cell)}
        is_sides = any(map(is_compass, filled)) if label in named else filled and filled <= set(COMPASS)
        if not is_sides:
            continue
        column = columns.named(label, "dip_side")
        sides = read_sides(columns, column)
        if label not in named:
            if not np.mean(np.append(_off(sides, strike), 90) > _AGREE) >= 0.9:
                continue
            doubt(
                f"{columns.name}: the letters in {label!r} were read as the side of the dip. To settle it, "
                "call that column 'dip side' in columns=, or remove it."
            )
        columns.take(column)
        return sides
    return np.full(len(table), np.nan)


def _dip_side_of(
    columns: Columns, column: Column, strike: np.ndarray, dip: np.ndarray, sides: np.ndarray
) -> np.ndarray:
    """The dip directions: to the side that the letters give, or else by the rule."""
    name, said = columns.name, " ".join([column.wording, *columns.table.titles]).lower()
    is_left = bool(_LEFT_HAND.search(column.wording) or re.search(r"\blhr\b|left.hand", said))
    is_left &= not _RIGHT_HAND.search(column.wording)
    rule = f"the {'left' if is_left else 'right'}-hand rule"
    by_rule = strike + (-90 if is_left else 90)
    for label, cells in columns.table.cells.items():
        if set(map(key_of, set(cells))) <= set(_RULES):
            columns.take(columns.named(label, "dip_side"))
            note(f"{name}: each strike was read by the rule in {label!r}.")
            by_rule = strike + [_RULES[key_of(cell)] for cell in cells]
            if np.isnan(sides).all():
                return by_rule
    lean = np.cos(np.radians(sides - by_rule))
    turned = lean < -1e-9
    matters = np.isfinite(strike) & (dip > 0) & (dip < 90)
    if np.isfinite(sides).any():
        note(f"{name}: letters gave the side of the dip. In {turned.sum()} rows it is against {rule}.")
        if (unsure := np.flatnonzero(matters & ~(np.abs(lean) > 0.1))).size:
            doubt(
                f"{columns.table.where(unsure[0])}: the side of the dip is missing, or lies along the "
                "strike. "
                f"Such rows, {len(unsure)} in all, may face the wrong way. Give their side in the file."
            )
    elif not (is_left or re.search(r"\brhr\b|right.?hand|\brh\b", said)) and _lacks_a_rule(
        columns, column, strike[matters]
    ):
        doubt(
            f"{name}: {column.label!r} gives no side of the dip, and its strikes all lie in one half of the "
            f"compass. They were read by {rule}, but may not follow it. If they do, call it 'strike (rhr)' "
            "in columns=."
        )
    else:
        note(f"{name}: the strike was read by {rule}.")
    return np.where(turned, by_rule + 180, by_rule)


def _lacks_a_rule(columns: Columns, column: Column, strike: np.ndarray) -> bool:
    """Strikes that fill one half of the compass and leave the other empty were written without one."""
    starts = {
        cell[0].upper() for cell in columns.table.cells[column.label] if cell[-1:].isalpha() and len(cell) > 2
    }
    if starts == {"N"} and len(strike):
        return True
    halves = (strike % 360, (strike + 90) % 360)
    return len(strike) >= 10 and any(half.max() <= 180 and np.ptp(half) > 135 for half in halves)


def _meaning_of_azimuth(
    columns: Columns, column: Column, azimuth: np.ndarray, dip: np.ndarray, sides: np.ndarray
) -> str | None:
    """Whether a bare azimuth is the dip direction or the strike, if anything in the file tells."""
    turns = {"dip_direction": 0, "strike": 90}
    fitting, evidence = [], ""
    if said := [
        key for key, word in zip(turns, ("dip", "strike"), strict=True) if word in column.wording.split()
    ]:
        fitting, evidence = said, "its header"
    elif np.isfinite(sides + azimuth).any():
        fitting = [key for key, turn in turns.items() if np.mean(_off(azimuth + turn, sides) <= 45) > 0.8]
        evidence = "the letters for the side of the dip"
    elif (trend := columns.find("trend")) and (plunge := columns.find("plunge")):
        lines = normal_from_pole(checked_angles(columns, trend)[0], checked_angles(columns, plunge)[0])
        for key, turn in turns.items():
            angles = angle_between(lines, normal_from_dip(azimuth + turn, dip))
            angles = angles[np.isfinite(angles)]
            if len(angles) and max(np.mean(angles > 90 - _AGREE), np.mean(angles < _AGREE)) > 0.8:
                fitting.append(key)
        evidence = f"{trend.label!r} and {plunge.label!r}"
    if len(fitting) == 1:
        note(
            f"{columns.name}: {column.label!r} was read as the {fitting[0].replace('_', ' ')}, which alone "
            f"agrees with {evidence}."
        )
        return fitting[0]
    if columns.find("depth", "measured_depth"):
        doubt(
            f"{columns.name}: {column.label!r} was read as the dip direction, as is usual for picks in a "
            f"borehole. Settle it with columns={{{column.label!r}: 'dip_direction'}}, or 'strike'."
        )
        return "dip_direction"
    return None


def _from_poles(columns: Columns, keys: tuple[str, str] = ("pole_trend", "pole_plunge")) -> Planes | None:
    trend, plunge = map(columns.find, keys)
    if keys[0] == "pole_trend" and (trend or plunge):
        trend, plunge = trend or columns.find("trend"), plunge or columns.find("plunge")
    if not (trend and plunge):
        return None
    bearing, slope = checked_angles(columns, trend)[0], checked_angles(columns, plunge)[0]
    _refuse_radians(columns, trend, bearing, slope)
    _take(columns, columns.named(trend.label, "pole_trend"), columns.named(plunge.label, "pole_plunge"))
    return np.where(slope < 0, bearing, bearing + 180), 90 - np.abs(slope)


def _from_normals(columns: Columns) -> Planes | None:
    parts = [column for axis in "xyz" if (column := columns.find(f"normal_{axis}"))]
    if len(parts) < 3:
        return None
    normals = np.column_stack([columns.numbers(column) for column in parts])
    normals[~normals.any(axis=1)] = np.nan
    for column in parts:
        columns.take(column)
    note(f"{columns.name}: the normals were read with x east, y north and z up.")
    return dip_of(normals)
