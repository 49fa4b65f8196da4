import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import workbench as wb
from workbench.geometry import VonMises, align, dip_of, normal_from_dip, rotate

Network = wb.Network


def test_a_polyline():
    network = Network.from_polylines([[(0, 0), (3, 4), (6, 0)], [(0, 0), (0, 2), (0, 2)]], ids=[7, 3])
    assert network.lengths.tolist() == [10, 2] and network.azimuths.tolist() == [90, 0]
    assert network.centres.tolist() == [[3, 0], [0, 1]] and network.domain.bounds == (0, 0, 6, 4)
    assert network.segments()[1].tolist() == [0, 0, 1]
    assert network.table().loc[3, "length"] == 2


def test_a_closed_loop_has_a_direction():
    assert Network.from_polylines([[(0, 0), (1, 1), (4, 0), (0, 0)]]).azimuths == [90]


@given(st.floats(0, 359), st.floats(1, 89))
def test_dip_round_trips_from_either_side(dip_direction, dip):
    found = dip_of(-normal_from_dip(dip_direction, dip))
    np.testing.assert_allclose(normal_from_dip(*found), normal_from_dip(dip_direction, dip), atol=1e-12)
    assert found[1] == pytest.approx(dip)


def test_a_plane_dipping_east_falls_to_the_east():
    corners = Network.from_squares([(0, 0, 0)], normal_from_dip(90, 30), 2).points
    np.testing.assert_allclose(corners[:, 2], -corners[:, 0] * np.tan(np.radians(30)), atol=1e-12)


@given(st.integers(0, 99), st.sampled_from([0, 6.7e6]))
def test_polygons_recover_the_shapes_that_gave_their_corners(seed, origin):
    rng = np.random.default_rng(seed)
    centres, normals, sizes = origin + rng.random((5, 3)), rng.normal(size=(5, 3)), 0.5 + rng.random((5, 2))
    squares, ellipses = (
        Network.from_squares(centres, normals, sizes[:, 0]),
        Network.from_ellipses(centres, normals, sizes),
    )
    np.testing.assert_allclose(ellipses.areas, np.pi * sizes.prod(axis=1))
    for network, inscribed in ((squares, 1), (ellipses, np.sinc(1 / 16))):
        polygons = Network.from_polygons(network.vertices)
        np.testing.assert_allclose(polygons.centres, centres, rtol=0, atol=1e-7)
        np.testing.assert_allclose(polygons.normals, network.normals, atol=1e-7)
        np.testing.assert_allclose(polygons.areas, inscribed * network.areas, rtol=1e-7)


@pytest.mark.parametrize("box", [(0, 0, 5, 5), (0, 0, 0, 5, 5, 5)])
def test_moved_vertices_agree_with_the_new_centres_normals_and_lengths(box):
    first, second = (wb.poisson_network(box, wb.FractureSet(count=30, size=1 + s), seed=s) for s in (0, 1))
    moved = first.moved(second.centres, second.normals, second.lengths)
    rebuilt = (Network.from_polylines if first.ndim == 2 else Network.from_polygons)(moved.vertices)
    for name in ("centres", "normals", "lengths"):
        np.testing.assert_allclose(getattr(rebuilt, name), getattr(moved, name), atol=1e-12)
    np.testing.assert_allclose(np.abs(np.sum(moved.normals * second.normals, axis=1)), 1)


def test_clipping_keeps_ids_and_attributes_and_reports():
    area = shapely.box(0, 0, 10, 10).difference(shapely.box(4, 4, 6, 6))
    lines = [[(-5, 5), (15, 5)], [(1, 1), (2, 2)], [(20, 0), (21, 0)], [(10, 10), (11, 11)]]
    clipped = Network.from_segments(lines, area, ids=[9, 8, 7, 6], attributes={"name": list("abcd")}).clip()
    assert clipped.ids.tolist() == [9, 9, 8] and clipped.attributes["name"].tolist() == list("aab")
    np.testing.assert_allclose(clipped.lengths, [4, 4, np.sqrt(2)])
    assert "cut 1 fractures into 2 pieces and dropped 2" in clipped.notes[-1]


def test_clipping_in_3d():
    network = Network.from_squares([(0, 0, 1), (9, 9, 9), (1, 1, 1)], (0, 0, 1), 2, (0, 0, 0, 4, 4, 4))
    assert network.clip().ids.tolist() == [0, 2]
    np.testing.assert_allclose(network.clip().areas, [1, 4])


def test_joining_keeps_ids_distinct():
    network = Network.from_segments([[(0, 0), (1, 1)]] * 2, attributes={"a": [1, 2]})
    joined = network.join(network.select([1]))
    assert joined.ids.tolist() == [0, 1, 2] and joined.attributes["a"].tolist() == [1, 2, 2] and joined.notes


def test_a_network_neither_shares_nor_yields_its_arrays():
    xy = np.array([[(0.0, 0), (1, 1)]])
    network = Network.from_segments(xy)
    xy += 1
    assert network.points[0, 0] == 0
    with pytest.raises(ValueError, match="read-only"):
        network.vertices[0][0, 0] = 5


def test_rotation_turns_positions_and_orientations_together():
    turned = rotate(Network.from_segments([[(0, 1), (0, 2)]], (-3, -3, 3, 3)), 90, periodic=False)
    np.testing.assert_allclose(turned.points, [(1, 0), (2, 0)], atol=1e-12)
    assert turned.azimuths == pytest.approx(90)


def test_an_aligned_periodic_cell_is_still_full():
    sets = [wb.FractureSet(count=1000, size=1, orientation=VonMises(azimuth, 500)) for azimuth in (10, 100)]
    aligned = align(wb.poisson_network((0, 0, 20, 20), sets), 45)
    np.testing.assert_allclose(np.sort(wb.find_sets(aligned).azimuths), [45, 135], atol=0.3)
    assert np.histogram2d(*aligned.centres.T, 5, [(0, 20)] * 2)[0].min() > 50
    assert len(set(aligned.ids)) == len(aligned) and "repeated" in aligned.notes[-1]


@pytest.mark.parametrize(
    "build, cause",
    [
        (lambda: Network.from_segments([[(0, 0), (1, 1)], [(2, 2), (2, 2)]]), "index 1 has zero length"),
        (lambda: Network.from_segments([[(0, 0), (1, np.nan)]]), "NaN or infinity in row 0"),
        (lambda: Network.from_segments([(0, 0, 1, 1)]), r"shape \(n, 2, 2\)"),
        (lambda: Network.from_segments([]), "Give it a domain"),
        (lambda: Network.from_segments([[(0, 0), (1, 1)]], (0, 5, 0, 5)), "upper bound"),
        (lambda: Network.from_segments([[(0, 0), (1, 1)]], (0, 0, 0, 1, 1, 1)), "domain is 3D"),
        (lambda: Network.from_segments([[(0, 0), (1, 1)]] * 2, ids=[1, 1]), "distinct"),
        (lambda: Network.from_squares([(0, 0, 0)], (0, 0, 0), 1), "zero normal"),
        (lambda: Network.from_discs([(0, 0, 0)], (0, 0, 1), -1), "zero or less"),
        (lambda: Network.from_polygons([[(0, 0, 0), (1, 0, 0), (1, 1, 1), (0, 1, 0)]]), "not planar"),
        (lambda: Network.from_polygons([[(0, 0, 0), (4, 0, 0), (1, 1, 0), (0, 4, 0)]]), "not convex"),
        (lambda: wb.Domain.of([(0, 0), (1, 1), (1, 0), (0, 1)]), "not a valid polygon"),
    ],
)
def test_bad_geometry(build, cause):
    with pytest.raises(wb.WorkbenchError, match=cause):
        build()
