"""Fault zones: sheets of any thickness, which the search at the scale of the location error cuts up.

Blobs are fitted to the cloud and joined two at a time, the most alike first. Every union is tried as a
sheet, up to the whole cloud. One that passes takes the place of the fractures within it, unless those
describe its events better.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...core.progress import progress
from ...geometry.orientation import angle_between
from ...geometry.topology import components
from .blobs import fit_blobs
from .doubts import FEWEST_EVENTS, doubt, stands_out
from .ellipses import enclosing_ellipse, shape_from_radii
from .sheets import Gauge, Sheet, strands_of

_FEWEST = 20
_NEIGHBOURS = 16
_ON_PLANE = 2.5  # standard deviations; a volume has 28 % of the events near a plane within this
_GOES_ON, _ENDS = 0.7, 0.62  # shares of an event's neighbours that are on the plane
_SAMPLE = 5000
_BLOB_COUNTS, _EVENTS_A_BLOB = (10, 60), 25
_PARALLEL = 20.0  # degrees
_CLOSER = 1.5  # a part is a fracture in its own right if its events are this much closer to it
_THINNER = 1.2  # and it is worth following up if they are this much closer
_EXPLAINED, _SAME = 0.7, 0.85  # shares of a zone's events


class Fracture(NamedTuple):
    """A zone has no `shape` until it is outlined, which may also add a `fringe` of events to it."""

    sheet: Sheet
    evidence: float
    doubt: str
    shape: Any = None
    fringe: np.ndarray = np.empty(0, int)
    stability: float = np.nan

    @property
    def events(self) -> np.ndarray:
        return np.append(self.sheet.members, self.fringe)


def find_zones(gauge: Gauge, ridges: list[np.ndarray], rng: np.random.Generator) -> list[Sheet]:
    """The unions of blobs, and the `ridges` of the map, that pass as sheets; smallest first.

    They may overlap.
    """
    if len(gauge.events.xyz) > 2 * _SAMPLE:
        rows = np.sort(rng.permutation(len(gauge.events.xyz))[:_SAMPLE])
        ridges = [np.flatnonzero(np.isin(rows, ridge)) for ridge in ridges]
        small = find_zones(Gauge(gauge.events.part(rows)), ridges, rng)
        whole = (gauge.measure(rows[np.union1d(zone.members, zone.twin)]).claimed() for zone in small)
        return [zone for members in whole for zone in _settled(gauge, members, steps=1)]
    xyz = gauge.events.xyz / np.median(gauge.events.least_errors, axis=0)
    if len(xyz) < _FEWEST:
        return []
    sample, groups = xyz[rng.permutation(len(xyz))[:_SAMPLE]], [np.arange(len(xyz)), *ridges]
    for count in sorted({min(count, len(sample) // _EVENTS_A_BLOB + 1) for count in _BLOB_COUNTS}):
        mixture = fit_blobs(sample, sample[:count], 0.5, steps=30, background=True)
        labels = mixture.labels(xyz)
        groups += [np.flatnonzero(np.isin(labels, union)) for union in _unions(mixture.blobs)]
    zones: list[Sheet] = []
    owner = np.full(len(xyz), -1)  # the last zone to have claimed each event
    with progress(len(groups), "Looking for fault zones") as bar:
        for members in sorted(groups, key=len, reverse=True):
            bar.advance()
            if len(members) < _FEWEST:
                break
            owners = np.bincount(owner[members] + 1, minlength=2)[1:]
            around = zones[owners.argmax()] if owners.max() > _SAME * len(members) else None
            for zone in _settled(gauge, members, around):
                owner[zone.members] = len(zones)
                zones.append(zone)
    return sorted(zones, key=lambda zone: len(zone.members))


def _unions(blobs: np.ndarray) -> Iterator[list[int]]:
    """Each blob, and then each union as the pair that loses least likelihood is joined."""
    weights, means, covariances = (blobs[name].copy() for name in ("weight", "mean", "covariance"))
    groups = {k: [k] for k in range(len(blobs))}
    yield from groups.values()
    while len(groups) > 1:
        first, second = np.array(list(groups))[np.array(np.triu_indices(len(groups), 1))]
        total, gaps = weights[first] + weights[second], means[second] - means[first]
        share = (weights[second] / total)[:, None, None]
        widened = covariances[first] + share * gaps[:, :, None] * gaps[:, None]
        pooled = (1 - share) * widened + share * covariances[second]
        costs = weights * (np.linalg.slogdet(covariances)[1] / 2 - np.log(weights))
        joint_costs = total * (np.linalg.slogdet(pooled)[1] / 2 - np.log(total))
        best = np.argmin(joint_costs - costs[first] - costs[second])
        keep = first[best]
        weights[keep], covariances[keep] = total[best], pooled[best]
        means[keep] += share[best, 0] * gaps[best]
        groups[keep] = groups[keep] + groups.pop(second[best])
        yield groups[keep]


def _settled(gauge: Gauge, members: np.ndarray, around: Sheet | None = None, steps: int = 6) -> list[Sheet]:
    """The sheet that `members` lead to as it takes and sheds events, or its two strands, if beyond doubt.

    Within a zone that lies `around` them, they must also be closer to their own plane than to that one.
    """
    if around is not None and not around.is_resolved:
        return []
    for steps_left in reversed(range(steps)):
        if len(members) < _FEWEST:
            return []
        sheet = gauge.measure(members)
        if (upper := strands_of(gauge.events.xyz.take(members, axis=0) @ sheet.normal)) is not None:
            strands = [gauge.measure(members[side], twin=members[~side]) for side in (upper, ~upper)]
            parallel = all(angle_between(strand.normal, sheet.normal) < _PARALLEL for strand in strands)
            if parallel and not any(doubt(strand, strand.evidence) for strand in strands):
                return strands
        if sheet.flatness < 1.5 or sheet.contrast < 1.5 or sheet.over_volume < 2:
            return []
        if around is not None and around.misfit(members) < _THINNER * sheet.misfit(members):
            return []
        members = sheet.claimed() if steps_left else members
        kept = np.count_nonzero(np.isin(members, sheet.members, kind="table"))
        if len(members) + len(sheet.members) - 2 * kept <= 0.03 * len(members):
            break
    return [] if doubt(sheet, sheet.evidence) else [sheet]


def with_zones(fractures: list[Fracture], zones: list[Sheet], gauge: Gauge) -> list[Fracture]:
    """`fractures` after each zone has had its turn, and then each union of two that may be one."""
    for zone in zones:
        fractures = _with_zone(fractures, zone, gauge)
    tried: set[tuple[Sheet, Sheet]] = set()
    while pair := next((pair for pair in _in_line(fractures) if pair not in tried), None):
        tried.add(pair)
        before = len(fractures)
        for union in _settled(gauge, np.union1d(pair[0].members, pair[1].members)):
            joined = _with_zone(fractures, union, gauge)
            fractures = joined if len(joined) < before else fractures
    return fractures


def _in_line(fractures: list[Fracture]) -> Iterator[tuple[Sheet, Sheet]]:
    """Pairs of sure fractures, one at least a zone, of which the smaller lies on the larger's plane."""
    sure = sorted((f for f in fractures if not f.doubt), key=lambda f: -len(f.sheet.members))
    for large, small in combinations(sure, 2):
        if large.shape is None or small.shape is None:
            one, other = large.sheet, small.sheet
            gap = other.centre - one.centre
            if (
                np.linalg.norm(gap) < 3 * (one.spreads[0] + other.spreads[0])
                and abs(gap @ one.normal) < 2 * one.scatter + 0.1 * np.linalg.norm(gap)
                and angle_between(one.normal, other.normal) < _PARALLEL
            ):
                yield one, other


def _with_zone(fractures: list[Fracture], zone: Sheet, gauge: Gauge) -> list[Fracture]:
    """`fractures` with `zone` in the place of those that it takes in, or unchanged if it is no better."""
    claimed = np.zeros(len(gauge.events.xyz), bool)
    claimed[zone.members] = True
    kept, shorn, joined, explained = [], [], [], 0
    for fracture in fractures:
        sheet = fracture.sheet
        shared = sheet.members[claimed[sheet.members]]
        if not len(shared):
            kept.append(fracture)
            continue
        if stands_out(sheet) and sheet.aspect > 2 and zone.misfit(shared) > _CLOSER * sheet.misfit(shared):
            explained += len(shared)
            is_core = 2 * len(shared) > len(zone.members) and sheet.flatness > _CLOSER * zone.flatness
            if is_core and not fracture.doubt:
                return fractures  # the zone is that fault again, with clusters beside it that turn it
        if _stays_whole(fracture, zone, len(shared) / len(sheet.members)):
            kept.append(fracture)
            claimed[shared] = False
        elif 2 * len(shared) <= len(sheet.members):
            shorn.append(fracture)
        elif angle_between(sheet.normal, zone.normal) < _PARALLEL:
            joined.append(fracture)
    if explained > _EXPLAINED * len(zone.members) or 2 * claimed.sum() < len(zone.members):
        return fractures
    for main in (f.sheet.members for f in joined if f.shape is not None and not f.doubt):
        others = sum(len(f.sheet.members) for f in joined) - len(main)
        if others < _FEWEST and claimed[main].sum() > _EXPLAINED * claimed.sum():
            return fractures  # the zone is that thin fracture over again
    if claimed.sum() < len(zone.members):
        zone = gauge.measure(np.flatnonzero(claimed), twin=zone.twin)
        if doubt(zone, zone.evidence):
            return fractures
    return [*kept, *shorn_of(shorn, claimed, gauge), Fracture(zone, zone.evidence, "")]


def shorn_of(fractures: list[Fracture], taken: np.ndarray, gauge: Gauge) -> list[Fracture]:
    """`fractures` without the events that are `taken`. Those left with too few are dropped."""
    kept = []
    for fracture in fractures:
        sheet, fringe = fracture.sheet, fracture.fringe[~taken[fracture.fringe]]
        rest = sheet.members[~taken[sheet.members]]
        if len(rest) == len(sheet.members):
            kept.append(fracture._replace(fringe=fringe))
        elif len(rest) >= FEWEST_EVENTS:
            remainder = gauge.measure(rest, fracture.shape, sheet.twin)
            kept.append(fracture._replace(sheet=remainder, fringe=fringe))
    return kept


def _stays_whole(fracture: Fracture, zone: Sheet, inside: float) -> bool:
    """Whether a fracture keeps the share of its events that lie `inside` a zone."""
    sheet, is_thin = fracture.sheet, fracture.shape is not None
    may_be_finer = is_thin and not zone.is_resolved and sheet.aspect > 2
    if may_be_finer and zone.misfit(sheet.members) > _CLOSER * sheet.misfit(sheet.members):
        return True
    # A blob that merely leans within the zone is part of it. A fault that crosses it reaches beyond.
    crosses = (is_thin or inside < _EXPLAINED) and angle_between(sheet.normal, zone.normal) > _PARALLEL
    return bool(not fracture.doubt and (crosses or inside <= 0.5))


def outlined(fractures: list[Fracture], count: int) -> list[Fracture]:
    """Each zone with its `shape`, after following its plane out among the `count` events.

    It takes in outliers, and whole fractures that its plane fits nearly as well as their own.
    """
    waiting, finished = sorted(fractures, key=lambda fracture: len(fracture.sheet.members)), []
    outlier = np.ones(count, bool)
    for fracture in fractures:
        outlier[fracture.sheet.members] = False
    while waiting:
        fracture = waiting.pop()
        if fracture.shape is None:
            zone, loose = fracture.sheet, outlier.copy()
            alike = [
                f.sheet
                for f in waiting
                if zone.misfit(f.sheet.members)
                < _CLOSER * max(f.sheet.misfit(f.sheet.members), zone.misfit(zone.members))
            ]
            for sheet in alike:
                loose[sheet.members] = True
            reached = _followed(zone, loose)[0]
            taken = [sheet for sheet in alike if np.isin(sheet.members, reached).mean() > _EXPLAINED]
            waiting = [f for f in waiting if f.sheet not in taken]
            for sheet in taken:
                outlier[sheet.members] = True
            fringe, body = _followed(zone, outlier)
            outlier[fringe] = False
            shift, radii = enclosing_ellipse(body, zone.error)
            shape = shape_from_radii(zone.centre + shift @ zone.frame[:2], zone.frame[:2].T @ radii)
            fracture = fracture._replace(shape=shape, fringe=fringe)
        finished.append(fracture)
    return finished


def _followed(zone: Sheet, loose: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The `loose` events on an unbroken continuation of the zone, and the places (n, 2) that outline it."""
    events, heights = zone.neighbourhood()
    flat = (zone.gauge.events.xyz[events] - zone.centre) @ zone.frame[:2].T
    distances, nearby = KDTree(flat).query(flat, min(_NEIGHBOURS, len(flat)))
    share, own = (np.abs(heights) < _ON_PLANE)[nearby].mean(axis=1), np.isin(events, zone.members)
    # Strays far from their neighbours would bridge to other clusters, and stretch the outline.
    close = distances[:, 3] < 2 * np.quantile(distances[own, 3], 0.95)
    on = own | (loose[events] & close & (share >= _GOES_ON) & (np.abs(heights) < _ON_PLANE + 1))
    starts, ends = np.repeat(np.arange(len(flat)), 6), nearby[:, 1:7].ravel()
    linked = on[starts] & on[ends]
    parts = components(len(flat), starts[linked], ends[linked])
    on &= np.isin(parts, parts[own])
    share = share[nearby].mean(axis=1)
    body = on & close & (share >= min(_ENDS, 0.75 * np.median(share[own])))
    return events[on & ~own], flat[body]
