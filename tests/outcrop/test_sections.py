import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import workbench as wb
from workbench.geometry.sections import Wall, section

CUBE = (0, 0, 0, 10, 10, 10)
WALL = Wall.between((0, 5), (10, 5), 0, 10)


def test_a_square_leaves_its_side_and_keeps_its_labels():
    network = wb.Network.from_squares(
        [(3, 5, 4), (3, 9, 4)], (1, 0, 0), 2, CUBE, ids=[7, 8], attributes={"aperture": [1e-4, 2e-4]}
    )
    traces = section(network, WALL)
    assert sorted(map(tuple, traces.points)) == [(3, 3), (3, 5)]
    assert (traces.ids.tolist(), traces.attributes["aperture"].tolist()) == ([7], [1e-4])


def test_an_ellipse_is_cut_exactly():
    ellipse = wb.Network.from_ellipses([(5, 6, 5)], (1, 0, 0), [(3, 2)], CUBE, axes=(0, 1, 0))
    assert section(ellipse, WALL).lengths == pytest.approx([4 * np.sqrt(1 - 1 / 9)], rel=1e-12)


@pytest.mark.parametrize("y", [4, 6])
def test_an_edge_on_the_wall_is_a_trace_from_either_side(y):
    assert section(wb.Network.from_squares([(3, y, 4)], (1, 0, 0), 2, CUBE), WALL).lengths.tolist() == [2]


def test_a_fracture_in_the_wall_is_reported():
    traces = section(wb.Network.from_squares([(3, 5, 4)], (0, 1, 0), 2, CUBE), WALL)
    assert len(traces) == 0
    assert "1 fractures lie in the wall" in traces.notes[0]


@given(st.integers(0, 10_000))
def test_tips_lie_on_the_rims_of_discs(seed):
    rng = np.random.default_rng(seed)
    discs = wb.Network.from_discs(rng.uniform(4, 6, (30, 3)), rng.normal(size=(30, 3)), 1.5, CUBE)
    wall = Wall.through((5, 5, 5), rng.normal(size=3), CUBE)
    traces = section(discs, wall)
    rows = traces.ids[traces.owners]
    arms = wall.to_world(traces.points) - discs.centres[rows]
    assert len(traces) > 0
    assert np.linalg.norm(arms, axis=1) == pytest.approx(1.5)
    assert np.sum(arms * discs.normals[rows], axis=1) == pytest.approx(0, abs=1e-9)


def test_isotropic_fractures_give_a_quarter_pi_of_p32():
    network = wb.poisson_network((-1, -1, -1, 11, 11, 11), wb.FractureSet(intensity=10, size=1))
    traces = section(network, Wall.through((5, 5, 5), (1, 2, 3), CUBE))
    assert traces.intensity == pytest.approx(np.pi / 4 * 10, rel=0.06)


def test_the_diagonal_cut_of_a_cube_is_a_regular_hexagon():
    assert Wall.through((5, 5, 5), (1, 1, 1), CUBE).domain.measure == pytest.approx(75 * np.sqrt(3))
    assert Wall.through((0, 0, 10), (0, 0, -1), CUBE).domain.bounds == (0, 0, 10, 10)


def test_impossible_walls_are_refused():
    with pytest.raises(wb.WorkbenchError, match="misses the box"):
        Wall.through((0, 0, 20), (0, 0, 1), CUBE)
    with pytest.raises(wb.WorkbenchError, match="different ends"):
        Wall.between((1, 1), (1, 1), 0, 2)
