"""The maps and the checks of "Reading an outcrop"."""

from itertools import combinations
from types import SimpleNamespace
from typing import Any

import numpy as np
import shapely
from scipy.spatial.distance import pdist

from ...geometry import Network, find_sets
from ...geometry.topology import topology
from ...papers.field_study import synthetic_map
from ..hints import call, compare, compare_azimuth, compare_function, numbers, require
from . import Draws

_SKETCH = shapely.box(0, 0, 10, 10)
_CLEARANCE = 0.6  # between the nodes of a sketch, and from a free tip to whatever it misses


def given(seed: int, first_release: bool = False) -> SimpleNamespace:
    """A synthetic pavement, the bounds of its middle quarter, and a sketch for counting nodes by eye."""
    if first_release:
        return SimpleNamespace(mapped=synthetic_map(seed), middle=(5, 5, 15, 15), sketch=small_map())
    draws = Draws(seed)
    # Near a multiple of 45°, an azimuth measured from east would be mistaken for that of either set.
    older = draws.rng.uniform(12, 33) + 45 * draws.rng.integers(4)
    side = draws.between(10, 40)
    traces = np.array(synthetic_map(seed, turn=older - 70).vertices) * side / 20
    return SimpleNamespace(
        mapped=Network.from_segments(traces, (0, 0, side, side)),
        middle=(side / 4, side / 4, 3 * side / 4, 3 * side / 4),
        sketch=_random_sketch(draws.rng),
    )


def task_data(given: SimpleNamespace, seed: int) -> dict[str, tuple[Any, ...]]:
    return {
        "p21": (given.mapped,),
        "nodes": (given.sketch,),
        "mean_length": (given.mapped.clip(given.middle),),
        "older_azimuth": (given.mapped,),
    }


def _random_sketch(rng: np.random.Generator) -> Network:
    """Six to nine traces with every kind of node, and none that the eye could mistake."""
    while True:
        traces: list[Any] = []
        count = rng.integers(6, 10)
        for _ in range(300):
            start, goal = rng.uniform(1, 9, 2), rng.uniform(-1, 11, 2)
            trace = shapely.LineString([start, goal]) & _SKETCH
            crossings = shapely.get_coordinates(trace & shapely.MultiLineString(traces))
            if len(crossings) and rng.random() < 0.5:
                trace = shapely.LineString([start, rng.choice(crossings)])
            if len(traces) < count and trace.length > 2.5 and all(_plain(trace, other) for other in traces):
                traces += [trace] if _nodes_apart([*traces, trace]) else []
            if len(traces) == count:
                sketch = Network.from_segments([line.coords for line in traces], _SKETCH.bounds)
                if all(topology(sketch).nodes[kind] for kind in "XYIE"):
                    return sketch
                break


def _plain(first: Any, second: Any) -> bool:
    """Whether two traces meet at a wide angle, or else keep well apart."""
    if first.distance(second) > 1e-9:
        return first.distance(second) > _CLEARANCE
    a, b = (np.subtract(*line.coords) / line.length for line in (first, second))
    return abs(a @ b) < 0.75


def _nodes_apart(traces: list[Any]) -> bool:
    crossings = shapely.get_coordinates([first & second for first, second in combinations(traces, 2)])
    gaps = pdist(np.concatenate([shapely.get_coordinates(traces), crossings]))
    to_edge = shapely.distance(shapely.points(shapely.get_coordinates(traces)), _SKETCH.boundary)
    return not any(((apart > 1e-9) & (apart < _CLEARANCE)).any() for apart in (gaps, to_edge))


def small_map() -> Network:
    """Seven made-up traces, few enough to count their nodes by eye."""
    traces = [
        (0, 2, 8, 3),
        (1, 7, 10, 7),
        (2, 1, 3, 9),
        (4, 2.5, 5, 7),
        (7, 7, 8, 9),
        (6, 1, 7, 5),
        (8, 5, 9, 4),
    ]
    return Network.from_segments(np.reshape(traces, (-1, 2, 2)), (0, 0, 10, 10))


def p21(answer: Any, mapped: Network) -> None:
    """Unlike a count of traces, P21 does not depend on where a mapper ends one trace and starts the next."""
    area = mapped.domain.measure
    slips = {
        "Some of that length lies outside the mapped area.": mapped.lengths.sum() / area,
        "That counts traces. P21 weighs each by its length.": len(mapped.clip()) / area,
        "That is a length. Intensity is length for each square metre.": mapped.clip().lengths.sum(),
    }
    compare(answer, mapped.clip().intensity, slips, "The unit of P21 is m/m². Does yours have it?")


def mean_azimuth(answer: Any) -> None:
    """Doubling makes the two ends of a line one direction, and halving undoes it."""
    cases = [np.array(case) for case in ([170.0, 5, 20, 175], [40.0, 50, 75], [100.0, 160, 140])]

    def direction(multiple: int) -> np.ndarray:
        resultants = [np.exp(1j * multiple * np.radians(case)).sum() for case in cases]
        return np.angle(resultants, deg=True)

    plain_means = [case.mean() for case in cases]
    slips = {
        "Traces at 175° and 5° are nearly parallel. What is their plain mean?": plain_means,
        "You averaged arrows, but a trace has no head: 175° and 5° almost cancel.": direction(1),
        "You doubled the angles. What is left to do at the end?": direction(2),
        "Your answer is in radians.": np.radians(direction(2) / 2),
    }
    answers = [numbers(call(answer, case)) for case in cases]
    otherwise = "Try it on one azimuth alone, then on two. Mind the order of np.arctan2's arguments."
    compare_azimuth(answers, direction(2) / 2, slips, otherwise, within=0.5)


def true_spacing(answer: Any) -> None:
    """This is Terzaghi's correction. It cannot rescue a set that the line never crosses."""

    def sine(line: float, strike: float) -> float:
        return np.sin(np.radians(line - strike))

    compare_function(
        answer,
        [(2.0, 90, 0), (3.0, 50, 20), (1.5, 10, 120)],
        lambda gap, *angles: gap * abs(sine(*angles)),
        {
            "An oblique line meets traces less often. So is the true spacing wider, or narrower?": (
                lambda gap, *angles: gap / abs(sine(*angles))
            ),
            "A line at right angles to the set needs no correction. Does yours make one?": (
                lambda gap, line, strike: gap * abs(sine(line + 90, strike))
            ),
            "One of your spacings is negative.": lambda gap, *angles: gap * sine(*angles),
        },
        "Draw two parallel traces and the line across them, and find the right triangle. Mind degrees.",
    )


def nodes(answer: Any, sketch: Network) -> None:
    """These counts stay the same however the map is stretched, and they say how well it is connected."""
    require(
        isinstance(answer, dict) and set(answer) == set("XYI"), 'Give a dict with the keys "X", "Y" and "I".'
    )
    right = topology(sketch).nodes
    compare(answer["X"], right["X"], {}, "Count X again: both traces go on beyond a crossing.", rtol=0)
    compare(answer["Y"], right["Y"], {}, "Count Y again: one trace stops on another, which goes on.", rtol=0)
    edge = {"Where a trace leaves the map, have you seen its tip?": right["I"] + right["E"]}
    compare(answer["I"], right["I"], edge, "Count I again: follow each trace to both of its ends.", rtol=0)


def mean_length(answer: Any, window: Network) -> None:
    """Every fracture has two tips, so tips count fractures without bias, however small the window."""
    count, total = topology(window).nodes, window.lengths.sum()
    slips = {
        "That is the mean of the visible pieces, which the window has cut short.": window.lengths.mean(),
        "How many tips does one fracture have?": total / (count["I"] + count["Y"]),
        "A fracture can also end against another.": 2 * total / max(count["I"], 1),
    }
    otherwise = "Divide the length in the window by a number of fractures. Which nodes are true ends?"
    compare(answer, 2 * total / (count["I"] + count["Y"]), slips, otherwise)


def older_azimuth(answer: Any, mapped: Network) -> None:
    """A growing joint stops at an open one, so the set that is abutted was there first."""
    sets = find_sets(mapped, 2)
    meetings = topology(mapped)
    abutments = meetings.points[meetings.kinds == "Y"]
    tips = np.array([trace[[0, -1]] for trace in mapped.vertices])
    stops = (np.linalg.norm(tips[:, :, None] - abutments, axis=-1) < 0.01).any(axis=-1).mean(axis=1)
    older, younger = sets.azimuths[np.argsort([stops[sets.labels == k].mean() for k in range(2)])]
    slips = {
        "That set stops against the other. Could it, if the other were not yet there?": younger,
        "Azimuths run clockwise from north, not anticlockwise from east.": 90 - older,
    }
    compare_azimuth(answer, older, slips, "That is the azimuth of neither set. See the table.", within=10)


TASKS = (p21, mean_azimuth, true_spacing, nodes, mean_length, older_azimuth)
