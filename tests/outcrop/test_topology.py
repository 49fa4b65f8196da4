import itertools

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import workbench as wb

BOX = (0, 0, 10, 10)


def counts(lines, snap=0.001, domain=BOX):
    nodes = wb.topology(wb.Network.from_polylines(lines, domain), snap=snap).nodes
    return {kind: count for kind, count in nodes.items() if count}


@pytest.mark.parametrize(
    ("others", "expected"),
    [
        ([[(5, 1), (5, 9)]], {"X": 1, "I": 4}),
        ([[(5, 1), (5, 5), (6, 9)]], {"X": 1, "I": 4}),
        ([[(5, 5), (5, 9)]], {"Y": 1, "I": 3}),
        ([[(5, 5.0005), (5, 9)]], {"Y": 1, "I": 3}),
        ([[(5, 4.9995), (5, 9)]], {"Y": 1, "I": 3}),
        ([[(3, 4.9991), (8, 5.1)]], {"Y": 1, "I": 3}),
        ([[(5, 5.002), (5, 9)]], {"I": 4}),
        ([[(5, 5), (5, 9)], [(5, 5), (5, 1)]], {"X": 1, "I": 4}),
        ([[(5, 1), (5, 9)], [(2, 2), (8, 8)]], {"X": 1, "I": 6}),
        ([[(9, 5), (9, 9)]], {"V": 1, "I": 2}),
        ([[(5, 5), (5, 12)]], {"Y": 1, "I": 2, "E": 1}),
        ([[(2, 4), (3, 6), (4, 4)]], {"X": 2, "I": 4}),
        ([[(2, 7), (6, 7), (4, 9), (4, 6)]], {"X": 1, "I": 4}),
        ([[(9, 5), (1, 5)]], {"I": 2}),
    ],
)
def test_worked_junctions(others, expected):
    assert counts([[(1, 5), (9, 5)], *others]) == expected


@given(st.integers(0, 10_000))
def test_crossings_and_clusters_match_a_pairwise_search_at_utm_coordinates(seed):
    ends = np.random.default_rng(seed).uniform(1, 9, (12, 2, 2))
    lines = shapely.linestrings(ends)
    pairs = [(i, j) for i, j in itertools.combinations(range(12), 2) if lines[i].crosses(lines[j])]
    shift = np.array([466_000, 6_691_000])
    found = wb.topology(wb.Network.from_segments(ends + shift, (*shift, *(shift + 10))), snap=0)
    assert (found.nodes["X"], found.nodes["I"]) == (len(pairs), 24)
    assert all(found.clusters[i] == found.clusters[j] for i, j in pairs)
    assert found.clusters.max() + 1 == len(shapely.get_parts(shapely.union_all(shapely.buffer(lines, 1e-7))))


def test_spanning_needs_one_cluster_on_both_sides():
    joined = wb.topology(wb.Network.from_segments([[(-1, 4), (6, 6)], [(4, 7), (11, 1)]], BOX))
    broken = wb.topology(wb.Network.from_segments([[(-1, 4), (6, 4)], [(4, 7), (11, 7)]], BOX))
    assert joined.spans == {"x": True, "y": False}
    assert broken.spans == {"x": False, "y": False}
    assert (joined.largest_cluster, broken.largest_cluster) == (1, 0.5)


def test_a_hole_cuts_a_trace_in_two():
    ring = shapely.box(*BOX).difference(shapely.box(4, 4, 6, 6))
    assert counts([[(1, 5), (9, 5)]], domain=ring) == {"I": 2, "E": 2}


def test_an_empty_map_has_no_nodes():
    empty = wb.topology(wb.Network.from_segments([], BOX))
    assert sum(empty.nodes.values()) == empty.p21 == empty.largest_cluster == 0


def test_bad_input_is_named():
    with pytest.raises(wb.WorkbenchError, match="section"):
        wb.topology(wb.Network.from_squares([(0, 0, 0)], [(0, 0, 1)], 1))
    with pytest.raises(wb.WorkbenchError, match="tolerance"):
        counts([[(1, 5), (9, 5)]], snap=-1)


def test_kb11_agrees_with_fractopo(real_data):
    folder = real_data / "traces" / "kb11"
    found = wb.topology(wb.read_traces(folder / "KB11_traces.geojson", folder / "KB11_area.geojson"))
    assert [found.nodes[kind] for kind in "XYI"] == pytest.approx([268, 826, 476], rel=0.02)
    assert found.p21 == pytest.approx(1.2631, rel=1e-4)
