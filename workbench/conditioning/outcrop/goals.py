"""The goals of the terms that only a 2D map has: its own counts, and how much each one matters.

A gain turns a miss into a share of the whole. A slack forgives a part of a count's sampling error,
since a realisation that had to hit every count exactly could hardly move.
"""

from typing import Any

import numpy as np
import shapely

from ...geometry import Network
from .sheet import CUT_CLASSES, DEPTHS, FOUND, GAIN, GOAL, SLACK
from .targets import Weights
from .trace_system import TraceSystem

_SLACK = 0.25  # of a standard error
_LENGTH_SLACK = 0.02  # of a sum of lengths
_NODES = ("crossings", "abutments", "links", "near_misses", "free_tips")


class _Aims:
    """The rows of a system's census that say what its counts should be."""

    def __init__(self, system: TraceSystem) -> None:
        self.goal, self.gain, self.slack = (system.sheet.census[row] for row in (GOAL, GAIN, SLACK))

    def count(self, name: str, gain: float) -> None:
        self.gain[name], self.slack[name] = gain, _SLACK * np.sqrt(self.goal[name])

    def length(self, name: str, gain: Any) -> None:
        self.gain[name], self.slack[name] = gain, _LENGTH_SLACK * self.goal[name]


def set_goals(system: TraceSystem, survey: TraceSystem) -> None:
    """Aim `system` at the counts that `survey` has made of the map."""
    mapped, aims = survey.fixed, _Aims(system)
    scale = system.domain.measure / mapped.domain.measure
    system.sheet.counts[GOAL] = scale * survey.sheet.counts[FOUND]
    traces, length = scale * len(mapped), scale * float(mapped.lengths.sum())

    nodes = max(sum(aims.goal[kind].sum() for kind in _NODES), 1)
    for name in _NODES:
        aims.count(name, 0.5 / nodes)
    for name in ("crossings_by_angle", "abutments_by_angle", "free_tips_by_length", "linked_tips"):
        aims.count(name, 0.3 / nodes)
    aims.count("by_meetings", 0.25 / traces)
    aims.count("by_gap_and_angle", 0.5 / traces)
    aims.count("by_angle", 0.5 / traces)
    aims.gain["energy"] = 1 / (aims.goal["energy"] or 1)
    _aim_at_clustering(aims, system, traces)
    if system.domain == mapped.domain:
        _aim_at_own_window(aims, traces, length, system.template.spread)
    else:
        _aim_at_even_edges(aims, system, traces)
    aims.length("length_by_depth", 0.5 / length)

    seen = survey.found
    stopped = seen["abutments"].sum() + seen["near_misses"]
    system.rules["abutting"] = stopped / max(seen["abutments"].sum() + seen["free_tips"], 1)
    system.rules["missing"], system.rules["beside"] = seen["near_misses"] / max(stopped, 1), 0.3


def _aim_at_clustering(aims: _Aims, system: TraceSystem, traces: float) -> None:
    """Each grid counts by how well its patches can measure a variance."""
    grids = len(system.sheet.grids)
    if grids == 0:
        return
    patches = np.add.reduceat(system.sheet.patches["even_length"] > 0, system.sheet.grids["first"])
    errors = np.sqrt(2 / np.maximum(patches, 1))
    for name in ("clumps", "voids", "twists", "swarms"):
        # Traces that are all parallel have no twist but rounding.
        floor = 1e-3 * aims.goal["clumps"][:grids] if name == "twists" else 0
        usual = np.maximum(aims.goal[name][:grids], floor) * errors
        np.divide(1, usual * np.sqrt(traces) * grids, where=usual > 0, out=aims.gain[name][:grids])
        aims.slack[name][:grids] = _SLACK * usual


def _aim_at_own_window(aims: _Aims, traces: float, length: float, spread: float) -> None:
    """How the map meets its outline, and its clusters, hold only in its own window."""
    cuts = np.sqrt(max(aims.goal["cut_tips"], 4) * traces)
    aims.count("cut_tips", 1 / cuts)
    aims.count("cut_by_length", 2 / cuts / CUT_CLASSES)
    aims.count("tips_by_clearance", 1 / cuts / DEPTHS)
    aims.length("cut_length", 0.5 / length)
    aims.length("backbone", 0.25 / np.maximum(aims.goal["backbone"], 0.02 * length))
    aims.length("cluster_size", 0.5 / (aims.goal["cluster_size"] or 1))
    aims.length("cluster_spans", 0.25 / np.maximum(aims.goal["cluster_spans"], spread))


def _aim_at_even_edges(aims: _Aims, system: TraceSystem, traces: float) -> None:
    """On other ground the rock is as fractured at the boundary as anywhere."""
    mapped = system.template.mapped
    expected = expected_cuts(mapped, system.edges["ends"][~system.edges["seam"]])
    aims.goal["cut_tips"] = expected
    aims.goal["length_by_depth"] = mapped.intensity * system.ground.depth_areas
    if system.open_ground != system.domain:  # the mapped traces lie outside it, and come on top
        outside = system.fixed.select(~system.open_ground.contains(_middles(system.fixed)))
        found = TraceSystem(
            system.template, outside, system.open_ground, Weights(outline=1), 0, whole=system.whole
        ).found
        for name in ("cut_tips", "length_by_depth"):
            aims.goal[name] += found[name]
    aims.count("cut_tips", 2 / np.sqrt(max(expected, 4) * traces))


def _middles(traces: Network) -> np.ndarray:
    return shapely.get_coordinates(shapely.line_interpolate_point(traces.lines(), 0.5, normalized=True))


def expected_cuts(mapped: Network, edges: np.ndarray) -> float:
    """Buffon's needle: segments u and v cross if one's middle lies in an area of |u × v| about the other."""
    x, y = np.diff(mapped.segments()[0], axis=1)[:, 0].T
    return sum(np.abs(x * dy - y * dx).sum() for dx, dy in edges[:, 1] - edges[:, 0]) / mapped.domain.measure
