"""Lineaments: ridges of epicentres whose strike is plain, though their dip is not."""

import math

import numpy as np

from . import doubts
from .ellipses import make_shapes, shape_from_radii
from .intervals import orientation_ranges
from .ridges import FEWEST, Ridge
from .sheets import Gauge, thinned
from .zones import Fracture, shorn_of

_ELONGATION = 3.0  # true length over width, after allowing for the number of events
_UNBROKEN = 0.5
_PLUNGE = 25.0  # degrees; planes of many strikes pass through a line that is steeper
_TALL, _TOWERING = 1.3, 2.5  # heights over widths
_PARALLEL = math.cos(math.radians(15))
_BED_SHARE = 0.35  # of a gentle plane's events


def with_lineaments(fractures: list[Fracture], ridges: list[Ridge], gauge: Gauge) -> list[Fracture]:
    """`fractures` after lineaments have taken their events from all but the confident planes."""
    owner = np.full(len(gauge.events.xyz), -1)
    lines: list[Ridge] = []
    for ridge in ridges:
        if np.mean(owner[ridge.members] >= 0) < 0.4 and _is_a_line(ridge, gauge):
            owner[ridge.members[owner[ridge.members] < 0]] = len(lines)
            lines.append(ridge)
    believed = [k for k, line in enumerate(lines) if _may_be_steep(line, gauge) or _is_in_a_set(line, lines)]
    owner[~np.isin(owner, believed)] = -1
    fractures = [_unless_a_bed(fracture, owner) for fracture in fractures]
    for fracture in fractures:
        if not fracture.doubt:
            owner[fracture.events] = -1
    found, taken = [], np.zeros(len(owner), bool)
    for k in believed:
        members = np.flatnonzero(owner == k)
        if len(members) >= max(FEWEST, len(lines[k].members) / 2):
            lineament = _lineament(lines[k], members, gauge)
            if not (doubts.is_artefact(lineament.sheet) or lineament.sheet.is_clumped(2.0)):
                found.append(lineament)
                taken[members] = True
    return shorn_of([f for f in fractures if taken[f.sheet.members].mean() < 0.5], taken, gauge) + found


def _is_a_line(ridge: Ridge, gauge: Gauge) -> bool:
    """Whether it is long, beyond its errors, and is neither a row of clusters nor a plunging pipe."""
    members = thinned(ridge.members, 1000)
    along = np.sort(ridge.local(ridge.xy[members])[0])
    error = np.median(gauge.events.blur[members, :2] ** 2 @ ridge.frame[0] ** 2)
    length = math.sqrt(max(along.var() - 2 * error, 0.0))
    if length < _ELONGATION * math.exp(2 / math.sqrt(len(ridge.members))) * ridge.width:
        return False
    # In a row of round clusters, few pairs of events are two to five widths apart.
    within = [np.searchsorted(along, along + lag * ridge.width, "right").sum() for lag in range(6)]
    pairs = np.diff(within)
    plunge, height, blur = _cross_section(ridge, gauge)
    towers = height**2 - blur**2 > (_TOWERING * ridge.width) ** 2
    return bool(pairs[2:].min() > _UNBROKEN * pairs[0] and (plunge < _PLUNGE or towers))


def _cross_section(ridge: Ridge, gauge: Gauge) -> tuple[float, float, float]:
    """Its plunge, its height as a standard deviation, and the known error in that height."""
    members = gauge.without_smear(ridge.members)
    along, z = ridge.local(ridge.xy[members])[0], gauge.events.xyz[members, 2]
    slope = np.cov(along, z)[0, 1] / max(along.var(ddof=1), ridge.width**2)
    # Between neighbours, so that clusters at different depths do not add up to a height.
    steps = np.diff((z - slope * along)[np.argsort(along)])
    height, blur = steps.std() / math.sqrt(2), np.mean(gauge.events.blur[members, 2] ** 2) ** 0.5
    plunge = math.atan(abs(slope))
    return math.degrees(plunge), height * math.cos(plunge), blur * math.cos(plunge)


def _may_be_steep(ridge: Ridge, gauge: Gauge) -> bool:
    """Whether it is taller than wide, or its errors would hide that. If not, it is a pipe or a ribbon."""
    error = math.sqrt(np.median(gauge.events.blur[ridge.members, :2] ** 2 @ ridge.frame[1] ** 2))
    _, height, blur = _cross_section(ridge, gauge)
    least = _TALL * math.exp(2 / math.sqrt(len(ridge.members))) * ridge.width
    return ridge.width < 1.2 * error or blur > least or height**2 - blur**2 > least**2


def _is_in_a_set(ridge: Ridge, ridges: list[Ridge]) -> bool:
    """Fractures that a thin bed confines are no taller than they are wide, but they come side by side."""
    return any(
        abs(other.frame[0] @ ridge.frame[0]) > _PARALLEL
        and 0.5 < other.width / ridge.width < 2
        and abs((other.centre - ridge.centre) @ ridge.frame[1]) > 3 * ridge.width
        and math.dist(other.centre, ridge.centre) < 2 * np.ptp(ridge.ends)
        for other in ridges
    )


def _unless_a_bed(fracture: Fracture, owner: np.ndarray) -> Fracture:
    lines = owner[fracture.sheet.members]
    several = np.count_nonzero(np.bincount(lines + 1)[1:] >= FEWEST / 2) > 1
    if not fracture.doubt and fracture.sheet.dip < doubts.BEDDING and several:
        return fracture._replace(doubt=doubts.BED if np.mean(lines >= 0) > _BED_SHARE else "")
    return fracture


def _lineament(ridge: Ridge, members: np.ndarray, gauge: Gauge) -> Fracture:
    """It stands upright if the events allow that, and is as tall as they are without their errors."""
    frame = np.array([[*ridge.frame[0], 0], [0, 0, 1], [*ridge.frame[1], 0]])
    sheet = gauge.measure(members, make_shapes(np.append(ridge.centre, 0), frame, np.ones(2)))
    _, lowest, highest = orientation_ranges(sheet)
    if not lowest <= 90 <= highest:
        sheet = gauge.measure(members)
    variances, axes = np.linalg.eigh(np.diag(sheet.spreads**2) - sheet.blur[:2, :2])
    radii = sheet.frame[:2].T @ axes * 2 * np.sqrt(np.maximum(variances, ridge.width**2))
    return Fracture(sheet, math.nan, doubts.LINEAMENT, shape_from_radii(sheet.centre, radii))
