"""Faults that lay between two methods, and what must hold on ragged outlines at UTM coordinates."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st
from small_results import BRIEF, UTM, holes, outline, trace_map

import workbench as wb
from workbench import geometry as g
from workbench.core.errors import held_warnings
from workbench.flow import Well, solve_transport, track_particles

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
few = settings(max_examples=6, phases=[Phase.generate])
seeds = st.integers(0, 999)


def said(function, *arguments, **options):
    with held_warnings() as messages:
        function(*arguments, **options)
    return " ".join(messages)


def gradient(network, azimuth):
    """1 kPa a metre, on the whole outline."""
    along, centre = g.orientation.direction_from_azimuth(azimuth), network.centres.mean(axis=0)
    return dict.fromkeys(("left", "right", "bottom", "top"), lambda xy: 1e5 - 1e3 * (xy - centre) @ along)


@few
@given(seeds, st.floats(5, 355), st.sampled_from([0, 1e-14]))
def test_moving_and_turning_a_map_changes_no_answer(seed, angle, matrix):
    here, there = trace_map(seed, np.zeros(2)), g.rotate(trace_map(seed), angle)
    assert there.ids.tolist() == here.ids.tolist() and there.domain.measure == pytest.approx(
        here.domain.measure
    )
    assert there.clip().intensity == pytest.approx(here.clip().intensity)
    assert wb.topology(there).nodes == wb.topology(here).nodes
    assert wb.elastic_energy(there) == pytest.approx(wb.elastic_energy(here))

    first, second = (
        wb.solve_flow(n, matrix, mesh_size=0.4, pressure=gradient(n, 60 + turn))
        for n, turn in ((here, 0), (there, angle))
    )
    close = {"rel": 0.02 if matrix else 1e-4, "abs": 0}  # the triangles of the matrix do not turn
    assert second.discharge == pytest.approx(first.discharge, **close)
    assert np.linalg.eigvalsh(second.permeability_tensor()) == pytest.approx(
        np.linalg.eigvalsh(first.permeability_tensor()), **close
    )
    whole = [wb.upscale(n, 100).isel(x=0, y=0) for n in (here, there)]
    assert np.linalg.eigvalsh(whole[1]["permeability"]) == pytest.approx(
        np.linalg.eigvalsh(whole[0]["permeability"]), rel=1e-6, abs=0
    )


@few
@given(seeds)
def test_moving_a_block_changes_no_answer(seed):
    here = wb.poisson_network(
        (0, 0, 0, 6, 5, 4), wb.FractureSet(intensity=1.5, size=3), shape="disc", seed=seed
    )
    shift = np.r_[UTM, -3000]
    there = here.moved(here.centres + shift).with_domain((*shift, *shift + np.array([6, 5, 4])))
    assert there.clip().intensity == pytest.approx(here.clip().intensity)
    assert wb.solve_flow(there, 0, mesh_size=0.7).discharge == pytest.approx(
        wb.solve_flow(here, 0, mesh_size=0.7).discharge, rel=0.01, abs=0
    )
    np.testing.assert_allclose(
        wb.upscale(there, 1.7)["permeability"], wb.upscale(here, 1.7)["permeability"], atol=1e-19
    )


def assert_agrees_with_its_curve(curve, rel):
    steps = np.diff(curve.edges)
    assert curve.flux @ steps == pytest.approx(1, rel=1e-6, abs=0.01) == curve.recovered
    assert curve.flux @ (steps * curve.times) == pytest.approx(curve.mean_time, rel=rel)
    assert np.interp(curve.peak_time, curve.times, curve.flux) == curve.peak_flux
    assert curve.peak_time > curve.arrival_time(1e-3)
    ax = curve.plot().axes[0]
    times, fluxes = ax.lines[0].get_data()
    assert ax.get_xlim()[0] <= times[fluxes.argmax()] <= ax.get_xlim()[1]


@few
@given(seeds, st.sampled_from([0, 1e-13]))
def test_each_summary_agrees_with_its_curve_or_field(seed, matrix):
    flow = wb.solve_flow(trace_map(seed, count=90), matrix, mesh_size=0.8, pressure={"left": 1e4, "right": 0})
    sides = flow.side_discharge
    assume(flow.discharge > 0)
    assert flow.discharge == pytest.approx(sides["right"], rel=1e-6, abs=0) == -sides["left"]
    assert flow.summary()["pressure: least, most (Pa)"] == pytest.approx([0, 1e4], abs=50)
    assert np.nanmax(flow.network.attributes["flow"]) <= flow.discharge * 1.01
    carried = solve_transport(flow, snapshots=0)
    assert carried.imbalance < 1e-9
    assert carried.breakthrough.mean_time == pytest.approx(carried.breakthrough.turnover_time, rel=0.02)
    assert_agrees_with_its_curve(carried.breakthrough, 1e-2)
    particles = track_particles(flow, 3000)
    assert particles.breakthrough.mean_time == pytest.approx(np.mean(particles.times))
    assert particles.breakthrough.arrival_time(0.5) == pytest.approx(np.median(particles.times), rel=0.05)


def test_water_that_enters_by_the_outlet_brings_no_tracer(real_data):
    folder = real_data / "traces" / "kb11"
    mapped = wb.read_traces(folder / "KB11_traces.geojson", folder / "KB11_area.geojson")
    flow = wb.solve_flow(mapped, 1e-13, 1e-4, mesh_size=1.09, pressure={"left": 1e4, "right": 0})
    assert flow.outflows[flow.exit_names == 1].min() < -1e-5 * flow.discharge
    carried, particles = solve_transport(flow, snapshots=0).breakthrough, track_particles(flow, 30_000)
    assert_agrees_with_its_curve(carried, 1e-2)
    assert carried.peak_time == pytest.approx(particles.breakthrough.peak_time, rel=0.15)
    assert particles.times.min() > 0.1 * carried.peak_time


def test_water_passes_through_a_well_that_is_shut_in():
    rock = wb.Network.from_segments([], (0, 0, 20, 10))
    flow = wb.solve_flow(
        rock, 1e-13, mesh_size=0.5, pressure={"left": 1e4, "right": 0}, wells=[Well((3, 5), 0.5, rate=0)]
    )
    assert np.abs(flow.outflows[flow.exit_names == 5]).sum() > 0.1 * flow.discharge
    assert flow.discharge == pytest.approx(flow.side_discharge["right"], rel=1e-6, abs=0)
    carried, particles = solve_transport(flow, snapshots=0).breakthrough, track_particles(flow, 2000)
    assert carried.arrival_time(0.01) > 0.5 * carried.turnover_time
    assert particles.times.min() > 0.8 * carried.turnover_time and np.isfinite(particles.times).all()


@few
@given(seeds)
def test_in_3d_no_tracer_comes_before_its_time(seed):
    network = wb.poisson_network((*UTM, -5, *UTM + 5, 0), wb.FractureSet(intensity=2.5, size=3), seed=seed)
    flow = wb.solve_flow(network, 0, mesh_size=1)
    assert_agrees_with_its_curve(solve_transport(flow, snapshots=0).breakthrough, 1e-2)
    # None is much faster than the water in one fracture that runs straight through.
    assert np.nanmin(track_particles(flow, 500).times) > 0.1 * 5**2 * 12e-3 / (1e-8 * 1e5)


@pytest.fixture(scope="module")
def match():
    return wb.match_boreholes(holes(), (*UTM - 20, -40, *UTM + 30, 0), 6, sets=2)


@pytest.mark.parametrize("angle", [0, 30, 45, 90, -100])
def test_turning_a_borehole_match_keeps_its_discs_and_its_intensity(match, angle):
    turned = g.rotate(match, angle)
    assert turned.ids.tolist() == match.network.ids.tolist()
    assert turned.clip().intensity == pytest.approx(match.p32, rel=0.06 if angle % 90 else 1e-6)
    corners = wb.Network.from_discs(
        np.c_[shapely.get_coordinates(turned.domain.polygon), np.zeros(5)],
        (0, 0, 1),
        1,
        turned.domain,
        periodic=False,
    )
    assert shapely.dwithin(
        match.network.domain.polygon, shapely.points(g.rotate(corners, -angle).centres[:, :2]), 1e-6
    ).all()


@pytest.mark.parametrize("angle", [10, 45, 80])
def test_the_box_inside_a_long_turned_domain_is_the_largest(angle):
    network = wb.Network.from_discs([(0, 0, 0)], (0, 0, 1), 1, (-20, -3, -1, 20, 3, 1), periodic=False)
    cosine, sine = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    widths = np.linspace(0, 40, 40001)
    heights = np.minimum((40 - widths * cosine) / sine, (6 - widths * sine) / cosine)
    assert g.rotate(network, angle).domain.measure == pytest.approx(2 * (widths * heights).max(), rel=1e-3)


def test_tiling_what_is_not_periodic_keeps_its_intensity_and_says_so(match):
    assert g.tile(match, (2, 1, 1)).clip().intensity == pytest.approx(match.p32)
    assert "not periodic" in said(g.tile, match, (2, 1, 1))


def test_which_networks_are_periodic(match, tmp_path):
    cell = wb.poisson_network((0, 0, 5, 5), wb.FractureSet(count=30, size=1))
    wb.export(cell, tmp_path / "map.csv")
    mapped = wb.read_traces(tmp_path / "map.csv")
    assert (
        cell.periodic and wb.anneal(cell, schedule=BRIEF).network.periodic and g.tile(cell, (2, 2)).periodic
    )
    others = [
        mapped,
        match.network,
        trace_map(),
        g.rotate(cell, 20),
        cell.clip((1, 1, 3, 3)),
        wb.anneal(cell, periodic=False, schedule=BRIEF).network,
    ]
    assert not any(network.periodic for network in others)
    assert not any(replace(network, periodic=None).periodic for network in others[:3])  # as in an older file
    assert (
        g.rotate(cell, 20).domain == cell.domain and g.rotate(mapped, 20).ids.tolist() == mapped.ids.tolist()
    )


def gapped(ndim, gap=0.005):
    """A path from left to right, with a gap in its first cell."""
    if ndim == 2:
        return wb.Network.from_segments(
            [[(0, 5), (5 - gap, 5)], [(5, 2), (5, 8)], [(5, 3), (100, 3)]], (0, 0, 100, 100)
        )
    sheets = [
        [(0, 0, 5), (5 - gap, 0, 5), (5 - gap, 10, 5), (0, 10, 5)],
        [(5, 0, 0), (5, 10, 0), (5, 10, 10), (5, 0, 10)],
        [(5, 0, 3), (20, 0, 3), (20, 10, 3), (5, 10, 3)],
    ]
    return wb.Network.from_polygons(sheets, (0, 0, 0, 20, 10, 10))


@pytest.mark.parametrize(
    "network", [gapped(2), gapped(2, 0.05).with_tolerance(0.1), gapped(3).with_tolerance(0.01)]
)
def test_upscaling_joins_what_the_flow_joins(network):
    assert wb.solve_flow(network, 0, mesh_size=1).discharge > 0
    first = wb.upscale(network, 10, method="flow")["permeability"].values[..., 0, 0].flat[0]
    assert first == pytest.approx(1e-12 / 12 / 12, rel=0.05, abs=0)  # the path is 12 m long
    assert (
        wb.upscale(network, 10, method="flow", tolerance=0.001)["permeability"].values[..., 0, 0].flat[0]
        < 1e-25
    )


def test_every_method_takes_the_networks_tolerance():
    loose, tight = gapped(2, 0.05).with_tolerance(0.1), gapped(2, 0.05)
    assert (wb.topology(loose).nodes["Y"], wb.topology(tight).nodes["Y"]) == (2, 1)
    assert wb.topology(tight).parameters["tolerance"] == 0.001
    assert wb.outcrop.describe_map(loose, sets=2).topology.nodes["Y"] == 2
    assert wb.solve_flow(tight, 0).discharge == 0 and "no path" in said(wb.solve_flow, tight, 0)
    assert [len(wb.find_intersections(gapped(3).with_tolerance(t))) for t in (0.01, None)] == [2, 1]


@pytest.mark.parametrize("place", [10, 10 + 1e-6, 7])
@pytest.mark.parametrize("with_conduit", [False, True])
def test_a_barrier_on_a_face_is_not_lost(place, with_conduit):
    traces = [[(place, -1), (place, 11)], *[[(0, 4), (20, 4)]] * with_conduit]
    network = wb.Network.from_segments(np.add(traces, UTM), (*UTM, *UTM + np.array([20, 10])))
    rock = {
        "aperture": [0.01, 1e-4][: len(traces)],
        "permeability": [1e-19, 1e-9][: len(traces)],
        "matrix_permeability": 1e-13,
    }
    in_series = 20 / (20 / 1e-13 + 0.01 / 1e-19)
    cells = wb.upscale(network, 10, method="flow", **rock)["permeability"].values[:, 0, 0, 0]
    assert 2 / (1 / cells).sum() == pytest.approx(in_series, rel=0.01, abs=0)


def test_the_sealed_tensor_sees_a_barrier_on_a_side():
    network = wb.Network.from_segments([[(10, 0), (10, 10)]], (0, 0, 10, 10))
    tensor = wb.solve_flow(network, 1e-13, 0.01, 1e-19, mesh_size=1).permeability_tensor(boundary="sealed")
    assert tensor.diagonal() == pytest.approx([10 / (10 / 1e-13 + 0.01 / 1e-19), 1e-13], rel=1e-3, abs=0)


@pytest.mark.parametrize("box", [(-1, 4, 0.1, 6), (-1, 4, 4, 0.1, 6, 6)])
def test_a_patch_with_the_name_of_a_side_replaces_it(box):
    ndim = len(box) // 2
    rock = wb.poisson_network((0,) * ndim + (10,) * ndim, wb.FractureSet(count=0, size=1))
    named, other = (
        wb.solve_flow(rock, 1e-13, mesh_size=1, sides={name: box}, pressure={name: 1e5, "right": 0})
        for name in ("left", "inlet")
    )
    assert named.discharge == other.discharge < 0.8 * wb.solve_flow(rock, 1e-13, mesh_size=1).discharge


def test_a_tight_matrix_in_2d_follows_the_cubic_law():
    traces = [[(0, 2), (10, 2)], [(4, 2), (4, 6)], [(0, 8), (3, 8)], [(6, 7), (8, 9)]]
    network = wb.Network.from_segments(traces, (0, 0, 10, 10))
    flow = wb.solve_flow(network, 0, 1e-4, mesh_size=1)
    assert flow.discharge == pytest.approx(1e-12 / 12 * 1e4 / 1e-3, rel=1e-6, abs=0)
    on_each = flow.pressure_at([(5, 2), (4, 5), (1, 8), (7, 8), (5, 5)])
    assert on_each == pytest.approx([5e4, 6e4, 1e5, np.nan, np.nan], nan_ok=True)
    # The cell of the junction also holds half a metre of the dead end.
    assert track_particles(flow, 20).times == pytest.approx(10.5 * 1e-4 / flow.discharge)
    assert "lead nowhere" in said(
        wb.solve_flow, network, 0, mesh_size=1, inflow={"left": 1e-4}, pressure={"right": 0}
    )
    with pytest.raises(wb.WorkbenchError, match="no fracture meets it"):
        wb.solve_flow(network, 0, mesh_size=1, pressure={"right": 0}, wells=[Well((5, 5), 0.05, rate=1e-6)])
    fed = wb.solve_flow(
        network, 0, 1e-4, mesh_size=1, pressure={"right": 0}, wells=[Well((4, 4), 0.01, rate=1e-7)]
    )
    assert fed.well_pressure["well 1"] == pytest.approx(1e-7 * 8 * 1e-3 * 12 / 1e-12, rel=1e-3)


@few
@given(seeds)
def test_a_tight_matrix_is_the_limit_of_a_nearly_tight_one(seed):
    tight, nearly = (wb.solve_flow(trace_map(seed, count=90), k, mesh_size=1).discharge for k in (0, 1e-22))
    assert tight == pytest.approx(nearly, rel=1e-4, abs=1e-13)


@pytest.mark.parametrize("network", [trace_map(), gapped(3, 0)], ids=["2D", "3D"])
def test_the_default_matrix_speaks_up_when_it_governs_the_flow(network):
    size = {"mesh_size": 1.5}
    flow, more = (wb.solve_flow(network, k, 1e-4, **size) for k in (1e-13, 1.01e-13))
    assert flow.matrix_share == pytest.approx(100 * (more.discharge / flow.discharge - 1), rel=1e-6, abs=0.03)
    assert "default permeability" in said(wb.solve_flow, network, aperture=1e-4, **size)
    assert not said(wb.solve_flow, network, 1e-13, 1e-4, **size)
    assert not said(wb.solve_flow, gapped(network.ndim, 0), aperture=5e-3, **size)


@pytest.mark.parametrize("ndim, sparse, dense", [(2, 4, 25), (3, 1.5, 9)])
def test_oda_speaks_up_when_the_network_is_poorly_connected(ndim, sparse, dense):
    def ratio_and_warning(intensity):
        sets = wb.FractureSet(intensity=intensity, size=1.0)
        network = wb.outcrop.statistical_network((0,) * ndim + (3,) * ndim, sets)
        oda, flow = (
            wb.upscale(network, 3, method=method, mesh_size=0.6)["permeability"].values[..., 0, 0].item()
            for method in ("oda", "flow")
        )
        return flow / oda, "poorly connected" in said(wb.upscale, network, 3)

    (low, warned), (high, warned_too) = ratio_and_warning(sparse), ratio_and_warning(dense)
    assert low < 0.2 and warned and high > 0.45 and not warned_too
    through = wb.Network.from_squares([(1, 1, 1)], (0, 1, 1), 9.0, (0, 0, 0, 2, 2, 2))
    assert not said(wb.upscale, through, 2)


def test_clipping_twice_changes_nothing():
    once = trace_map(count=200).clip()
    assert np.array_equal(once.clip().points, once.points) and once.clip().notes == once.notes
    assert once.domain.polygon.equals(outline())
