import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from literal_energy import literal_energy
from scipy.spatial.transform import Rotation

import workbench as wb
from workbench.geometry import Uniform, rotate, tile


def random_network(sides, count, seed=0, origin=0.0):
    box = (*[origin] * len(sides), *(origin + np.array(sides)))
    return wb.poisson_network(box, wb.FractureSet(count=count, size=Uniform(0.2, 2)), seed=seed)


@given(
    sides=st.lists(st.floats(3, 12), min_size=2, max_size=3),
    count=st.integers(1, 150),
    cutoff=st.floats(0.3, 8),
    eta=st.floats(0, 3),
    periodic=st.booleans(),
    origin=st.sampled_from([0.0, -7.0, 6.7e6]),
    seed=st.integers(0, 999),
)
def test_matches_the_literal_equation(sides, count, cutoff, eta, periodic, origin, seed):
    network = random_network(sides, count, seed, origin)
    expected = literal_energy(network, eta, cutoff, periodic)
    assert wb.elastic_energy(network, eta, cutoff, periodic) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("ndim, cutoff", [(2, 0.7), (2, 10), (2, 17.3), (3, 1.5), (3, 10)])
def test_matches_with_many_rows_of_cells_or_many_images(ndim, cutoff):
    network = random_network([5] * ndim, 900 if cutoff < 5 else 40)
    expected = literal_energy(network, 2, cutoff, True)
    assert wb.elastic_energy(network, cutoff=cutoff) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    "second, expected",
    [([(3, 0), (5, 0)], 4 * 3 / 4), ([(-1, 4), (1, 4)], 4 * 2 / 4), ([(4, -1), (4, 1)], 0)],
    ids=["in line", "side by side", "perpendicular"],
)
def test_closed_forms_of_a_pair(second, expected):
    pair = wb.Network.from_segments([[(-1, 0), (1, 0)], second])
    assert wb.elastic_energy(pair, periodic=False) == pytest.approx(expected)


def test_a_polyline_acts_along_its_chord_with_its_whole_length():
    bent = wb.Network.from_polylines([[(-3, 0), (0, 4), (3, 0)], [(19, 0), (21, 0)]])
    assert wb.elastic_energy(bent, periodic=False) == pytest.approx(10 * 2 * 3 / 20)


@pytest.mark.parametrize("ndim", [2, 3])
def test_tiling_multiplies_the_energy(ndim):
    network = random_network([4, 5, 6][:ndim], 30)
    tiled = wb.elastic_energy(tile(network, [2] * ndim), cutoff=7.1)
    assert tiled == pytest.approx(2**ndim * wb.elastic_energy(network, cutoff=7.1), rel=1e-10)


@given(angle=st.floats(-180, 180), shift=st.floats(-30, 30))
def test_rigid_motion_in_2d(angle, shift):
    network = random_network([5, 5], 40)
    turned = rotate(network, angle, periodic=False)
    assert wb.elastic_energy(turned, periodic=False) == pytest.approx(
        wb.elastic_energy(network, periodic=False)
    )
    shifted = network.moved(network.centres + shift)
    for periodic in (True, False):
        assert wb.elastic_energy(shifted, 2, 6.1, periodic) == pytest.approx(
            wb.elastic_energy(network, 2, 6.1, periodic)
        )


def test_rigid_motion_in_3d():
    network, turn = random_network([5, 5, 5], 60), Rotation.from_rotvec([0.3, -1.1, 0.7]).as_matrix()
    moved = wb.Network.from_squares(network.centres @ turn + 5e5, network.normals @ turn, network.lengths)
    assert wb.elastic_energy(moved, 2, 3, False) == pytest.approx(
        wb.elastic_energy(network, 2, 3, False), rel=1e-8
    )


def test_poisson_ratio_sets_eta():
    network = random_network([5, 5], 20)
    assert wb.elastic_energy(network, poisson_ratio=0.3) == pytest.approx(wb.elastic_energy(network, eta=1.8))


def test_centres_that_differ_by_rounding_are_one_point():
    crossing = [[(0.1, 0.3), (0.7, 0.3)], [(0.3, 0.1), (0.5, 0.5)]]
    assert wb.elastic_energy(wb.Network.from_segments(crossing), periodic=False) == 0


def test_an_empty_network_has_no_energy():
    assert wb.elastic_energy(wb.Network.from_segments([], (0, 0, 1, 1))) == 0


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"cutoff": 0}, "cutoff must be above zero"),
        ({"cutoff": np.nan}, "cutoff must be a finite"),
        ({"cutoff": np.inf}, "images"),
        ({"cutoff": 1e6}, "images"),
        ({"eta": -1}, "eta"),
        ({"eta": 2, "poisson_ratio": 0.25}, "not both"),
        ({"poisson_ratio": 0.7}, "poisson_ratio"),
    ],
)
def test_bad_parameters(options, cause):
    with pytest.raises(wb.WorkbenchError, match=cause):
        wb.elastic_energy(random_network([5, 5], 5), **options)


def test_a_polygon_cannot_be_periodic():
    network = random_network([5, 5], 5).with_domain(shapely.Point(2, 2).buffer(4))
    with pytest.raises(wb.WorkbenchError, match="periodic=False"):
        wb.elastic_energy(network, periodic=True)
