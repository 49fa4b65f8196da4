import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import workbench as wb
from workbench.effective_media import crack_density
from workbench.geometry.fields import cell_faces


def traces(seed, domain=(0, 0, 100, 70)):
    return wb.poisson_network(domain, [wb.FractureSet(count=15, size=40)] * 2, seed=seed)


def p21(network, **options):
    return crack_density(network, crack_radius=np.pi, **options)


@given(st.integers(0, 999), st.floats(9, 120), st.booleans())
def test_traces_are_cut_as_shapely_cuts_them(seed, cell, holed):
    area = shapely.Point(500_050, 6_700_040).buffer(50) - shapely.Point(500_040, 6_700_040).buffer(15)
    network = traces(seed, area if holed else (0, 0, 100, 70))
    grid = p21(network, cell=cell)
    x, y = cell_faces(grid, "x"), cell_faces(grid, "y")
    cells = shapely.intersection(
        shapely.box(x[:-1, None], y[:-1], x[1:, None], y[1:]), network.domain.polygon
    )
    lengths = shapely.length(shapely.intersection(cells[..., None], network.lines()))
    found = grid["set_density"].values * shapely.area(cells)
    np.testing.assert_allclose(found, [lengths[..., :15].sum(-1), lengths[..., 15:].sum(-1)], atol=1e-5)
    assert grid.attrs["share_outside"] == pytest.approx(1 - lengths.sum() / 1200, abs=1e-7)


@pytest.mark.parametrize("shape", ["square", "disc"])
def test_polygons_are_cut_as_clipping_to_each_cell_cuts_them(shape):
    network = wb.poisson_network((0, 0, 0, 10, 8, 7), wb.FractureSet(count=12, size=5), shape=shape)
    grid = p21(network, cell=(4, 4, 3))
    x, y, z = (cell_faces(grid, axis) for axis in "xyz")
    for i, j, k in np.ndindex(grid["crack_density"].shape):
        inside = network.clip((x[i], y[j], z[k], x[i + 1], y[j + 1], z[k + 1]))
        alpha = (inside.normals.T * inside.areas) @ inside.normals / inside.domain.measure
        np.testing.assert_allclose(grid["alpha"][i, j, k], alpha, atol=1e-12 if shape == "square" else 5e-3)


def test_one_disc_has_the_textbook_density():
    disc = wb.Network.from_discs([(5, 5, 5)], [(1, 2, 3)], [2.0], domain=(0, 0, 0, 10, 10, 10))
    assert crack_density(disc, cell=2.5)["crack_density"].mean() == pytest.approx(2**3 / 1000)


@pytest.mark.parametrize("domain", [(0, 0, 50, 50), (0, 0, 0, 50, 50, 50)])
def test_a_periodic_grid_loses_nothing(domain):
    network = wb.poisson_network(domain, wb.FractureSet(count=20, size=40))
    assert p21(network, cell=10, periodic=True)["crack_density"].mean() == pytest.approx(network.intensity)
    assert p21(network, cell=10)["crack_density"].mean() < 0.9 * network.intensity


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("position", [0, 0.1, 0.3, 0.6, 0.7, 1])
def test_a_fracture_on_a_face_is_counted_once(position, periodic):
    trace = wb.Network.from_segments([[(position, 0), (position, 1)]], domain=(0, 0, 1, 1))
    square = wb.Network.from_squares([(position, 0.5, 0.5)], [(1, 0, 0)], [1], domain=(0, 0, 0, 1, 1, 1))
    for network in (trace, square):
        density = p21(network, cell=0.1, periodic=periodic)["crack_density"]
        assert density.mean() == pytest.approx(1)
        assert density.max() == pytest.approx(10 if position in (0, 1) and not periodic else 5)


def test_a_bent_trace_counts_each_leg_in_its_own_direction():
    bent = wb.Network.from_polylines([[(1, 1), (7, 1), (7, 3)]], domain=(0, 0, 10, 10))
    np.testing.assert_allclose(p21(bent, cell=10)["alpha"][0, 0], np.diag([0.02, 0.06, 0]), atol=1e-15)


def test_no_crack_is_taller_than_its_layer():
    pair = wb.Network.from_segments([[(1, 5), (2, 5)], [(55, 5), (95, 5)]], domain=(0, 0, 100, 10))
    short, long = crack_density(pair, cell=50, thickness=2)["crack_density"].values.ravel()
    volume = 50 * 10 * 2
    assert short == pytest.approx((1 * 2 / np.pi) ** 1.5 / volume)  # one crack, of the fracture's area
    assert long == pytest.approx(40 * 2 / np.pi / volume)  # a row of cracks of radius 1
    with pytest.warns(wb.WorkbenchWarning, match="taller than the layer.* at most 1 m"):
        given = crack_density(pair, cell=50, thickness=2, crack_radius=[0.5, 3])
    assert given["crack_density"].values[1, 0] == pytest.approx(3 * long)


def test_sets_come_from_find_sets_or_an_attribute_with_gaps():
    network = traces(0).with_attributes(kind=["joint"] * 10 + [None] * 20)
    assert list(p21(network, cell=50, sets="kind")["set"].values) == ["joint", "unlabelled"]
    assert p21(network, cell=50, sets=wb.find_sets(network, 3)).sizes["set"] == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cell": 0, "crack_radius": 1}, "cell must be above zero"),
        ({"cell": 1e-5, "crack_radius": 1}, "GB"),
        ({"cell": 10}, "crack_radius"),
        ({"cell": 10, "crack_radius": -1}, "crack_radius must be above zero"),
        ({"cell": 10, "thickness": 0}, "thickness"),
        ({"cell": 10, "crack_radius": 1, "sets": "age"}, "no attribute"),
        ({"cell": 10, "crack_radius": 1, "sets": [1, 2]}, "each of the 30"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(wb.WorkbenchError, match=message):
        crack_density(traces(0), **options)
