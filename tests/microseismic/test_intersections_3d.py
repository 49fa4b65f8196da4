"""Intersections against closed forms and linear programming, and backbones against a list of all paths."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import workbench as wb
from workbench.geometry.intersections import connect_wells, find_intersections

X, Y, Z = np.eye(3)


def random_squares(seed, count, size):
    rng = np.random.default_rng(seed)
    centres, normals, axes = rng.random((count, 3)), *rng.normal(size=(2, count, 3))
    return wb.Network.from_squares(centres, normals, size * rng.uniform(0.5, 1.5, count), axes=axes)


def shared_length(first, second, line):
    """The range along `line` of the points that are a mean of the corners of both polygons."""
    rows = np.block([[first.T, -second.T], [np.kron(np.eye(2), np.ones(4))]])
    place = np.append(first @ line / np.linalg.norm(line), np.zeros(4))
    ends = [linprog(sign * place, A_eq=rows, b_eq=[0, 0, 0, 1, 1]) for sign in (1, -1)]
    return -ends[1].fun - ends[0].fun if ends[0].success else None


@settings(max_examples=6)
@given(seed=st.integers(0, 1000))
def test_intersections_match_linear_programming(seed):
    network = random_squares(seed, 9, 0.7)
    found, expected = find_intersections(network), {}
    for i, j in combinations(range(9), 2):
        line = np.cross(network.normals[i], network.normals[j])
        if (length := shared_length(network.vertices[i], network.vertices[j], line)) is not None:
            expected[i, j] = length
    assert dict(zip(map(tuple, found.pairs.tolist()), found.lengths, strict=True)) == pytest.approx(
        expected, abs=1e-7
    )


def test_two_discs_far_from_the_origin_share_a_chord():
    far = np.array([5e5, 7e6, -4e3])
    found = find_intersections(wb.Network.from_discs([far, far + 6 * X], [Z, X], [10, 20], ids=[7, 3]))
    assert found.table()[["first", "second", "length"]].iloc[0].tolist() == pytest.approx(
        [7, 3, 16], rel=0.01
    )
    assert np.abs(found.segments[0] - far) == pytest.approx(np.array([[6, 8, 0]] * 2), abs=0.08)


@pytest.mark.parametrize(
    ("centre", "normal", "length"),
    [
        (Z, X, 2),
        (1.001 * Z, X, None),
        (X + Y, Z, 2**0.5),
        (2 * X, Z, 2),
        (2.1 * X, Z, None),
        (0.1 * Z, Z, None),
    ],
    ids=["abutting", "just short", "coplanar", "edge to edge", "coplanar apart", "parallel"],
)
def test_special_positions(centre, normal, length):
    found = find_intersections(wb.Network.from_squares([0 * X, centre], [Z, normal], 2.0))
    assert found.lengths.tolist() == pytest.approx([] if length is None else [length])


def test_clusters_are_ranked_by_area_and_short_lines_can_be_ignored(tmp_path):
    network = wb.Network.from_squares(
        [0 * X, 0 * X, 9 * X, 9 * X, 20 * X], [X, Y, X, Y, Z], [1, 1, 3, 3, 0.5]
    )
    wb.save(find_intersections(network), tmp_path / "found.nc")
    assert wb.load(tmp_path / "found.nc").clusters.tolist() == [1, 1, 0, 0, 2]
    assert find_intersections(network, min_length=2).pairs.tolist() == [[2, 3]]
    assert find_intersections(network.select([])).summary()["intersections"] == 0


def test_a_staircase_joins_two_wells_without_its_dead_end(tmp_path):
    centres, normals = [(0, 0, 0), (0.9, 0, 0.5), (1.8, 0, 1), (-0.8, 0, -0.9)], [Z, X, Z, X]
    network = wb.Network.from_squares(centres, normals, 2.0, ids=[10, 11, 12, 13])
    wells = [(0, 0, 5), (0, 0, 2), (0, 0.5, -5)], [(2, 0, 5), (2, 0, -5)]
    wb.save(connect_wells(network, *wells), tmp_path / "link.nc")
    link = wb.load(tmp_path / "link.nc")
    assert (link.first_hits.tolist(), link.second_hits.tolist()) == ([10], [12])
    assert link.path.tolist() == link.backbone.tolist() == [10, 11, 12]
    assert len(link.plot().axes[0].lines) == 2
    broken = connect_wells(network.select([0, 2, 3]), *wells)
    assert not broken.connected
    assert len(broken.backbone) == 0


@given(seed=st.integers(0, 1000))
def test_the_backbone_is_every_fracture_on_a_simple_path(seed):
    network = random_squares(seed, 11, 0.6)
    link = connect_wells(network, [(0.2, 0.5, -1), (0.2, 0.5, 2)], [(0.8, 0.5, -1), (0.8, 0.5, 2)])
    pairs = {frozenset(pair) for pair in find_intersections(network).pairs.tolist()}
    chains, complete = [[start] for start in link.first_hits], []
    while chains:
        chain = chains.pop()
        complete += [chain] if chain[-1] in link.second_hits else []
        chains += [[*chain, k] for k in range(11) if k not in chain and frozenset((chain[-1], k)) in pairs]
    assert set(link.backbone) == {k for chain in complete for k in chain}
    assert len(link.path) == min(map(len, complete), default=0)


def test_bad_input_is_refused():
    with pytest.raises(wb.WorkbenchError, match="3D"):
        find_intersections(wb.Network.from_segments([[(0, 0), (1, 1)]]))
    with pytest.raises(wb.WorkbenchError, match="second well"):
        connect_wells(random_squares(0, 3, 1), [X, Y], [X, X])
