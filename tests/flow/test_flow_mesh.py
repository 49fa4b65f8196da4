import numpy as np
import pytest
import shapely
from flow_cases import UTM, awkward, field_maps, segments, sticks
from hypothesis import given
from hypothesis import strategies as st

import workbench as wb
from workbench.flow import mesh_network

quiet = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")


def assert_sound(network, mesh_size):
    """The mesh tiles the domain, follows every trace, accounts for each, and carries a balanced flow."""
    flow = wb.solve_flow(network, matrix_permeability=1e-16, mesh_size=mesh_size)
    mesh, domain = flow.mesh, network.domain
    tolerance = mesh.parameters["tolerance"]
    assert mesh.areas.min() > 0
    assert mesh.areas.sum() == pytest.approx(domain.measure, rel=1e-6)
    assert mesh.lengths(mesh.boundary_half_edges).sum() == pytest.approx(domain.polygon.length, rel=1e-3)

    edge, owner = mesh.traces.T
    middles = shapely.points(mesh.vertices[mesh.fracture_edges[edge]].mean(axis=1))
    assert shapely.distance(middles, network.lines()[owner]).max() < 4 * tolerance
    meshed = np.isin(np.arange(len(network)), owner)
    assert (mesh.report["status"].isin(["outside", "collapsed"]) == ~meshed).all()
    samples = shapely.line_interpolate_point(network.lines()[meshed, None], [0.1, 0.5, 0.9], normalized=True)
    samples = samples[domain.contains(shapely.get_coordinates(samples).reshape(-1, 3, 2))]
    edges = shapely.STRtree(shapely.linestrings(mesh.vertices[mesh.fracture_edges]))
    assert edges.query_nearest(samples, return_distance=True)[1].max() < 4 * tolerance
    lost = shapely.intersection(network.lines()[~meshed], domain.polygon)
    assert shapely.minimum_bounding_radius(shapely.get_parts(lost)).max(initial=0) < 2 * tolerance

    assert flow.discharge > 0 and flow.imbalance < 1e-8
    assert np.min(flow.pressure) > -2e3 and np.max(flow.pressure) < 1.02e5


@quiet
@pytest.mark.parametrize("batch", range(4))
def test_200_awkward_networks_mesh_and_solve(batch):
    for seed in range(50 * batch, 50 * batch + 50):
        network = awkward(seed)
        assert_sound(network, network.domain.size[0] / 8)


@quiet
def test_every_field_map_meshes_and_solves(real_data):
    for network in field_maps(real_data / "traces"):
        assert_sound(network, np.sqrt(network.domain.measure) / 20)


@quiet
@given(st.lists(st.tuples(*[st.integers(-1, 5)] * 4), max_size=12), st.sampled_from([0, 1e-13, 5e-5, 2e-4]))
def test_traces_on_a_coarse_grid_keep_their_length(ends, noise):
    exact = np.array([*ends, (1, 1, 3, 2)]).reshape(-1, 2, 2) / 4
    exact = exact[np.ptp(exact, axis=1).any(axis=1)]
    mesh = mesh_network(segments(exact + noise * np.random.default_rng(0).normal(size=exact.shape)), 0.3)
    assert mesh.areas.sum() == pytest.approx(1)
    if noise < 1e-12:
        union = shapely.union_all(shapely.linestrings(exact), grid_size=1e-9) & shapely.box(0, 0, 1, 1)
        assert mesh.lengths(mesh.fracture_half_edges).sum() == pytest.approx(union.length, abs=1e-6)


def test_the_report_tells_what_became_of_each_fracture():
    traces = {
        "unchanged": (0.1, 0.1, 0.4, 0.1),
        "clipped": (0.8, 0.2, 1.5, 0.2),
        "outside": (2, 2, 3, 3),
        "collapsed": (0.5, 0.9, 0.5002, 0.9),
        "snapped": (0.0005, 0.7, 0.3, 0.7),
        "overlapping": (0.2, 0.5, 0.6, 0.5),
    }
    xy = np.reshape([*traces.values(), (0.4, 0.5, 0.9, 0.5)], (-1, 2, 2))
    network = wb.Network.from_segments(xy, (0, 0, 1, 1), ids=10 + np.arange(7))
    with pytest.warns(wb.WorkbenchWarning, match="too short to mesh.*ids 13"):
        report = mesh_network(network, 0.1, tolerance=1e-3).report
    assert report["status"].tolist() == [*traces, "overlapping"]
    assert report["meshed"].tolist() == pytest.approx([0.3, 0.2, 0, 0, 0.3, 0.4, 0.5])
    assert report.loc[15, "shared"] == pytest.approx(0.2)
    assert report.loc[14, "shift"] == pytest.approx(5e-4)


def test_the_tolerance_decides_whether_a_near_miss_connects():
    network = segments([(0, 0.5, 0.499, 0.5), (0.5, 0.2, 0.5, 0.8), (0.5, 0.6, 1, 0.6)])
    apart, joined = (
        wb.solve_flow(network, 1e-19, mesh_size=0.1, tolerance=t).discharge for t in (1e-4, 2e-3)
    )
    assert joined == pytest.approx(1e8 * 1e-12 / 12 / 1.1, rel=1e-3)
    assert apart < 1e-3 * joined


def test_utm_coordinates_change_nothing():
    xy = np.round(sticks().segments()[0] * 1024) / 1024
    local = wb.solve_flow(segments(xy), mesh_size=0.1)
    world = wb.solve_flow(segments(xy + UTM, (*UTM, *(UTM + 1))), mesh_size=0.1)
    assert world.discharge == pytest.approx(local.discharge, rel=1e-10, abs=0)
    assert world.pressure_at(UTM + 0.25) == pytest.approx(local.pressure_at([0.25, 0.25]))


def test_a_polygon_is_divided_into_named_sides():
    ring = shapely.Point(0, 0).buffer(2, 16) - shapely.box(-0.5, -0.5, 0.5, 0.5)
    mesh = mesh_network(segments([], ring), 0.25, sides={"well": shapely.box(0.4, -1, 0.6, 1)})
    lengths = np.bincount(mesh.sides, mesh.lengths(mesh.boundary_half_edges))
    expected = dict.fromkeys(["left", "right", "bottom", "top"], np.pi) | {"holes": 3, "well": 1}
    assert dict(zip(mesh.side_names, lengths, strict=True)) == pytest.approx(expected, rel=1e-3)


def test_a_spike_narrower_than_the_tolerance_does_not_take_a_side_with_it():
    spiked = shapely.Polygon([(0, 0), (1, 0), (1, 0.5), (3, 0.500001), (1, 0.50001), (1, 1), (0, 1)])
    assert wb.solve_flow(segments([], spiked), mesh_size=0.25).discharge == pytest.approx(1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mesh_size": 1e-6}, "needs about .* GB.*Raise mesh_size"),
        ({"mesh_size": 1e-300}, "Raise mesh_size"),
        ({"mesh_size": 0}, "mesh_size must be above zero"),
        ({"tolerance": 0.5}, "tolerance must be from"),
        ({"sides": {"well": shapely.box(5, 5, 6, 6)}}, "covers no boundary edge"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(wb.WorkbenchError, match=message):
        mesh_network(sticks(3), **options)


def test_a_3d_network_is_sent_to_be_sectioned():
    with pytest.raises(wb.WorkbenchError, match="section"):
        mesh_network(wb.poisson_network((0, 0, 0, 1, 1, 1), wb.FractureSet(count=3, size=0.5)))
