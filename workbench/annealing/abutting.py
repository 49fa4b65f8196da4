"""Making added traces cross, abut and end freely as often as the mapped ones do.

The traces are taken in turn, each younger than those before it, and each keeps its line. Of the few ways
in which it could end, it takes one that moves its tips little and keeps the running counts near the goal.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
import shapely

from ..core.errors import WorkbenchError, warn
from ..energy import elastic_energy
from ..geometry import Network
from ..geometry.orientation import cross_2d
from ..geometry.topology import topology
from .result import Annealed

_REACH = 2.0  # of its length: how far from its centre a trace may come to end
_SHORTEST = 0.25  # of its length
_SNAP = 1e-3  # of the median length: a mapped tip as near as this to a trace ends on it
_STRICTNESS = 0.1  # the cost of a running count that is one off, against moving a tip by a whole length
_SHORTFALL = 0.1  # in abutments or crossings a trace, beyond which the user is told


class NodeShares(NamedTuple):
    """The nodes that one trace adds, on average."""

    abutments: float
    crossings: float


class _Meetings(NamedTuple):
    """Where the lines of the added traces meet segments, sorted by trace and then along it."""

    starts: np.ndarray  # each trace's first row
    along: np.ndarray  # metres from the trace's centre
    other: np.ndarray  # the segment that is met
    along_other: np.ndarray  # metres from that segment's middle


def node_shares(mapped: Network) -> NodeShares:
    nodes = topology(mapped, _SNAP * float(np.median(mapped.lengths))).nodes if len(mapped) else {}
    traces = (nodes.get("Y", 0) + nodes.get("I", 0)) / 2
    if not traces:
        raise WorkbenchError("No mapped trace ends inside the area, so abut has no proportions to follow.")
    return NodeShares(nodes["Y"] / traces, nodes["X"] / traces)


def abutted(
    network: Network, added: np.ndarray, goal: NodeShares, bounds: tuple[float, float], seed: int
) -> Network:
    """The network with the tips of its straight `added` traces moved, and their lengths within `bounds`."""
    centres, directions, lengths = network.centres[added], network.directions[added], network.lengths[added]
    arms = _REACH * lengths[:, None] * directions
    lines = np.stack([centres - arms, centres + arms], axis=1)
    mapped, outline = network.select(~added).segments()[0], network.domain.edges()
    meetings = _meetings(lines, np.concatenate([lines, mapped, outline]))
    # What exists of each segment, from its middle. An added trace has nothing until its turn has come.
    extents = np.tile([-np.inf, np.inf], (len(lines) + len(mapped) + len(outline), 1))
    extents[: len(lines)] = 0

    excess = np.zeros(3)  # of abutments, crossings, and length in mean lengths
    for index in np.random.default_rng([seed, 1]).permutation(len(lines)):
        rows, length = slice(*meetings.starts[index : index + 2]), lengths[index]
        along, other, there = meetings.along[rows], meetings.other[rows], meetings.along_other[rows]
        is_outline = other >= len(lines) + len(mapped)
        hits = along[~is_outline & (extents[other, 0] < there) & (there < extents[other, 1])]
        low, high, abutments = np.array(list(_endings(hits, along[is_outline], length, bounds))).T
        crossings = np.searchsorted(hits, high) - np.searchsorted(hits, low, side="right")
        gained = (high - low - length) / lengths.mean()
        totals = excess + np.column_stack([abutments - goal.abutments, crossings - goal.crossings, gained])
        moved = (np.abs(low + length / 2) + np.abs(high - length / 2)) / length
        best = np.argmin(moved + _STRICTNESS * (totals**2).sum(axis=1))
        extents[index], excess = (low[best], high[best]), totals[best]
    _warn_of_a_shortfall(goal, excess[:2] / len(lines), len(lines))

    new_centres, new_lengths = network.centres.copy(), network.lengths.copy()
    new_centres[added] += extents[: len(lines)].mean(axis=1, keepdims=True) * directions
    new_lengths[added] = np.ptp(extents[: len(lines)], axis=1)
    return network.moved(new_centres, lengths=new_lengths)


def _endings(
    hits: np.ndarray, outline: np.ndarray, length: float, bounds: tuple[float, float]
) -> Iterator[tuple[float, float, int]]:
    """Both tips, and how many of them abut, for each way in which a trace could end inside the outline."""
    yield -length / 2, length / 2, 0
    first = outline[outline < 0].max(initial=-_REACH * length)
    last = outline[outline >= 0].min(initial=_REACH * length)
    before, after = hits[hits < 0].max(initial=first), hits[hits >= 0].min(initial=last)
    ways = [(max(-length / 2, 0.8 * before), min(length / 2, 0.8 * after), 0)]  # stopping short of both
    ways += [way for hit in hits for way in ((hit, hit + length, 1), (hit - length, hit, 1))]
    ways += [(low, high, 2) for low, high in combinations(hits, 2)]
    for low, high, abutments in ways:
        in_place = first < low < length / 2 and -length / 2 < high < last
        if in_place and max(_SHORTEST * length, bounds[0]) <= high - low <= bounds[1]:
            yield low, high, abutments


def _meetings(lines: np.ndarray, segments: np.ndarray) -> _Meetings:
    """`segments` begin with the `lines` themselves."""
    tree = shapely.STRtree(shapely.linestrings(segments))
    line, other = tree.query(shapely.linestrings(lines), "intersects")
    middles, spans = segments.mean(axis=1), segments[:, 1] - segments[:, 0]
    units = spans / np.maximum(np.linalg.norm(spans, axis=1, keepdims=True), 1e-300)
    askew = np.abs(cross_2d(units[line], units[other])) > 1e-6
    line, other = line[askew], other[askew]
    apart, sine = middles[other] - middles[line], cross_2d(units[line], units[other])
    along, along_other = cross_2d(apart, units[other]) / sine, cross_2d(apart, units[line]) / sine
    order = np.lexsort((along, line))
    starts = np.searchsorted(line[order], np.arange(len(lines) + 1))
    return _Meetings(starts, along[order], other[order], along_other[order])


def _warn_of_a_shortfall(goal: NodeShares, excess: np.ndarray, count: int) -> None:
    if np.abs(excess).max() > _SHORTFALL + 3 / count:
        abutments, crossings = np.add(goal, excess)
        warn(
            f"The added traces make {abutments:.2f} abutments and {crossings:.2f} crossings each, where the "
            f"map's make {goal.abutments:.2f} and {goal.crossings:.2f}. They have too few neighbours within "
            "reach, or too many. Try another length."
        )


def with_abutments(run: Annealed, goal: NodeShares, seed: int) -> Annealed:
    """The run, with its last state replaced by one whose added traces abut."""
    settings, added = run.parameters, ~run.fixed
    network = abutted(run.network, added, goal, settings["length_bounds"] or (0, np.inf), seed)
    energy = elastic_energy(network, settings["eta"], settings["cutoff"], settings["periodic"])
    history = run.history.copy()
    history.loc[history.index[-1], ["energy", "mean_length"]] = [energy, network.lengths[added].mean()]
    if run.snapshots is not None:
        run.snapshots["centres"][-1], run.snapshots["lengths"][-1] = network.centres, network.lengths
    network = replace(network, parameters=network.parameters | {"abut": True})
    return replace(run, network=network, history=history)
