"""Flow in 3D networks, against closed forms, the 2D scheme and published cases."""

import awkward_networks
import berre_cases
import meshio
import narrow_gaps
import numpy as np
import pytest

import workbench as wb
from workbench.flow import Well, solve_transport, track_particles
from workbench.plots.flow import overview
from workbench.plots.style import detached

T, MU, DROP = 1e-12 / 12, 1e-3, 1e5
BOX = (0, 0, 0, 10, 10, 10)
SHEET = wb.Network.from_squares([(5, 5, 4.3)], (0, 0, 1), 40.0, domain=BOX)
UTM = np.array([512_345.678, 6_712_345.678, -3000.0])


def about(value, rel):
    return pytest.approx(value, rel=rel, abs=0)


def level(x0, x1, z):
    return [(x0, 0, z), (x1, 0, z), (x1, 10, z), (x0, 10, z)]


def wall(x, z0, z1):
    return [(x, 0, z0), (x, 10, z0), (x, 10, z1), (x, 0, z1)]


def discs(count, seed, origin=0):
    rng, domain = np.random.default_rng(seed), np.reshape(BOX, (2, 3)) + origin
    centres, normals = 10 * rng.random((count, 3)) + origin, rng.normal(size=(count, 3))
    return wb.Network.from_discs(centres, normals, rng.uniform(1.5, 3.5, count), domain.ravel())


@pytest.mark.parametrize("matrix", [0, 1e-24, 1e-15, 1e-12])
@pytest.mark.parametrize("normal", [(0, 0, 1), (0.5, 0, 1), (0, 0.7, 1)])
def test_one_fracture_at_any_angle_follows_the_cubic_law(normal, matrix):
    network = wb.Network.from_squares([(5, 5, 5)], normal, 40.0, domain=BOX)
    if normal[0] and matrix > 1e-20:  # the closed top and bottom then bend the flow, so hold all sides
        pressure = dict.fromkeys(("left", "right", "top", "bottom"), lambda x: DROP * (1 - x[:, 0] / 10))
    else:
        pressure = {"left": DROP, "right": 0}
    flow = wb.solve_flow(network, matrix, 1e-4, mesh_size=1, pressure=pressure)
    exact = DROP / MU * (T * np.hypot(1, normal[1]) / np.hypot(1, normal[0]) + 10 * matrix)
    assert flow.side_discharge["right"] == about(exact, 1e-5)
    assert flow.pressure_at([(5, 5, 5), (5, 0, 5 + 5 * normal[1])]) == about([DROP / 2] * 2, 1e-5)
    assert np.isnan(flow.pressure_at((5, 5, 9))) == (matrix == 0)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("matrix", [0, 1e-14])
def test_fractures_that_go_right_through_give_snows_tensor(seed, matrix):
    rng = np.random.default_rng(seed)
    network = wb.Network.from_squares(rng.uniform(2, 8, (6, 3)), rng.normal(size=(6, 3)), 99.0, domain=BOX)
    apertures, normals = rng.uniform(5e-5, 2e-4, 6), network.normals
    weights = network.clip().areas * apertures**3 / 12 / 1000
    snow = (weights.sum() + matrix) * np.eye(3) - np.einsum("f,fi,fj->ij", weights, normals, normals)
    tensor = wb.solve_flow(network, matrix, apertures, mesh_size=1).permeability_tensor()
    assert np.abs(tensor - snow).max() < 1e-4 * snow.max()


def test_fractures_in_series_add_their_resistances():
    steps = wb.Network.from_polygons([level(0, 4, 2), wall(4, 2, 7), level(4, 10, 7)], BOX)
    flow = wb.solve_flow(steps, 0, [1e-4, 2e-4, 1e-4], mesh_size=0.5)
    exact = 10 * T * DROP / MU / (4 + 5 / 8 + 6)
    assert flow.discharge == about(exact, 1e-3)
    assert flow.network.attributes["flow"].tolist() == about([exact] * 3, 1e-3)
    assert flow.network.attributes["pressure"][2] == about(DROP * 3 / 10.625, 1e-3)
    assert flow.permeability_tensor(boundary="sealed")[0, 0] == about(flow.discharge * MU / DROP / 10, 1e-8)


@pytest.mark.parametrize(
    "polygons",
    [
        [level(0, 5 - 1e-6, 5), level(5, 10, 5)],
        [level(0, 7, 5), level(3, 10, 5 + 1e-6)],
        [level(0, 5 - 1e-6, 5), wall(5, 2, 7), level(5, 10, 7)],
        [level(0, 7, 5), [(5, 5, 5), (10, 5, 6), (10, 5, 9)]],
    ],
)
def test_a_near_miss_or_a_touch_at_a_point_passes_nothing(polygons):
    with pytest.warns(wb.WorkbenchWarning, match="no path between 'left' and 'right'"):
        flow = wb.solve_flow(wb.Network.from_polygons(polygons, BOX), 0, mesh_size=2)
    assert flow.discharge == 0
    with pytest.raises(wb.WorkbenchError, match="Nothing flows"):
        solve_transport(flow)


def test_a_tolerance_joins_a_near_miss():
    network = wb.Network.from_polygons([level(0, 4.999, 5), wall(5, 5, 7), level(5, 10, 7)], BOX)
    flow = wb.solve_flow(network, 0, mesh_size=0.5, tolerance=0.01)
    assert flow.discharge == about(10 * T * DROP / MU / 12, 2e-3)


def test_a_gap_far_narrower_than_a_cell_conducts_as_its_rock_does():
    network = wb.Network.from_polygons([level(0, 7, 5.2), level(3, 10, 5.201)], BOX)
    assert wb.solve_flow(network, 1e-24, mesh_size=1).discharge == about(1e-24 * 40 / 1e-3 * DROP / MU, 2e-3)


def test_a_narrow_wedge_agrees_with_the_2d_scheme():
    discharge, pressure = narrow_gaps.misfits("a wedge of 4° that does not close", 0.04, 0.008)
    assert abs(discharge) < 0.04
    assert pressure < 0.005


@pytest.mark.parametrize("length", [0.001, 0.1, 1.0, 2.0])
def test_a_short_intersection_has_the_resistance_of_a_slit(length):
    """A narrow and far more open fracture feeds a wide one, as a well of a quarter of its width would."""
    feeder = [
        (5 - length / 2, 5, 10),
        (5 + length / 2, 5, 10),
        (5 + length / 2, 5, 4),
        (5 - length / 2, 5, 4),
    ]
    network = SHEET.join(wb.Network.from_polygons([feeder], BOX))
    far = dict.fromkeys(
        ("left", "right", "front", "back"), lambda x: -DROP * np.log(4 * np.hypot(*(x[:, :2] - 5).T) / length)
    )
    flow = wb.solve_flow(network, 0, 1e-4, [1e-8 / 12, 1e-3], mesh_size=0.4, pressure=far | {"top": 0})
    assert flow.discharge == about(2 * np.pi * T * DROP / MU, 0.03)


def test_a_coarse_mesh_is_near_a_fine_one_and_utm_coordinates_change_nothing():
    coarse, fine = (wb.solve_flow(discs(50, 1), 0, mesh_size=size).discharge for size in (1.5, 0.3))
    assert coarse == about(fine, 0.03)
    assert wb.solve_flow(discs(50, 1, UTM), 0, mesh_size=1.5).discharge == about(coarse, 1e-3)
    assert wb.solve_flow(discs(50, 1), 1e-25, mesh_size=1.5).discharge == about(fine, 0.03)


def test_a_fracture_that_lies_in_a_side_is_open_to_it():
    network = wb.Network.from_polygons([wall(0, 0, 10), level(0, 10, 0)], BOX)
    for matrix in (0, 1e-22):
        assert wb.solve_flow(network, matrix, mesh_size=1).discharge == about(T * DROP / MU, 1e-3)


def test_a_matrix_may_be_tight_in_part():
    settings = {"sides": {"upper": (0, 0, 7, 0, 10, 10)}, "mesh_size": 1}  # a patch puts a plane at z = 7
    settings["pressure"] = {"left": DROP, "upper": DROP, "right": 0}
    flow = wb.solve_flow(SHEET, lambda x: np.where(x[:, 2] > 7, 1e-14, 0), **settings)
    assert flow.discharge == about((T + 3e-14) * DROP / MU, 1e-8)


def test_an_inflow_enters_a_patch_by_its_area():
    settings = {
        "sides": {"inlet": (0, 1.3, 3, 0, 4.1, 6)},
        "inflow": {"inlet": 1e-3},
        "pressure": {"right": 0},
    }
    assert wb.solve_flow(SHEET, 0, mesh_size=1, **settings).discharge == about(2.8e-7, 1e-9)
    assert wb.solve_flow(SHEET, mesh_size=1, **settings).discharge == about(2.8e-3 * 3.0001, 1e-9)


@pytest.mark.parametrize("seed", [*range(40), 462])
def test_awkward_networks_solve_and_balance(seed):
    assert awkward_networks.faults(seed)[0] == []


def test_a_microseismic_fit_carries_flow_between_two_wells():
    rng = np.random.default_rng(0)
    events = UTM + np.column_stack([rng.uniform(-200, 200, (300, 2)), rng.normal(0, 2, 300)])
    fit = wb.fit_fractures(events, location_error=2.0)
    paths = [UTM + np.array([(x, 0, 50), (x, 0, -50)]) for x in (-50, 50)]
    flow = wb.solve_flow(
        fit, 0, mesh_size=10, wells=[Well(paths[0], pressure=DROP), Well(paths[1], pressure=0)]
    )
    assert flow.discharge == about(np.pi * T * DROP / MU / np.log(100 / 0.1), 0.05)


DEAD_END = wb.Network.from_polygons([level(0, 4, 2)], BOX)
HOLE = [(2, 5, 10), (2, 5, 0)]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"permeability": 1e-20, "matrix_permeability": 1e-13}, "Fracture 0 is a barrier"),
        ({"permeability": 0}, "Fracture 0 is a barrier"),
        ({"matrix_permeability": -1}, "zero or more"),
        ({"pressure": {"east": 0}}, "one of 'left', 'right', 'front'"),
        ({"sides": {"in": (1, 1, 1, 2, 2, 2)}}, "holds no part of the boundary"),
        ({"sides": {"in": (0, 0, 1, 1)}}, "must be a box"),
        ({"inflow": {"left": 1e-6}, "pressure": {"right": 0}}, "no path from the inflow on 'left'"),
        ({"wells": [Well(HOLE, rate=1e-6)], "pressure": {"right": 0}}, "no fracture leads to a pressure"),
        (
            {"wells": [Well([(8, 5, 9), (8, 5, 0)], rate=1e-6)], "pressure": {"left": 0}},
            "no fracture meets it",
        ),
        ({"wells": [Well([(2, 5, -1), (2, 5, -9)], pressure=0)]}, "outside the domain"),
        ({"wells": [Well((2, 5), pressure=0)]}, "network is 3D"),
        ({"mesh_size": 1e-5}, "Raise mesh_size"),
    ],
)
def test_bad_input_is_named(settings, message):
    with pytest.raises(wb.WorkbenchError, match=message):
        wb.solve_flow(DEAD_END, **{"matrix_permeability": 0, "mesh_size": 2} | settings)


def test_a_network_with_nothing_in_the_box_says_so():
    for network in (wb.Network.from_polygons([], BOX), SHEET.with_domain((0, 0, 20, 10, 10, 30))):
        with pytest.warns(wb.WorkbenchWarning) as caught:
            flow = wb.solve_flow(network, 0, mesh_size=2)
        assert "No fracture meets 'left' or 'right'" in str(caught[-1].message)
        assert flow.discharge == 0 and "none" in repr(flow) and not flow.permeability_tensor().any()


def test_a_front_in_a_fracture_and_in_the_matrix_follows_ogata_and_banks():
    from scipy.special import erfc

    empty = wb.Network.from_polygons([], (0, 0, 0, 10, 1, 1))
    for network, matrix, speed in (
        (SHEET.with_domain((0, 0, 4, 10, 1, 5)), 0, 1e-2 / 1.2),
        (empty, 1e-13, 1e-5),
    ):
        flow = wb.solve_flow(network, matrix, mesh_size=0.1)
        spreads = {"dispersivity": 0.1, "fracture_dispersivity": 0.1, "diffusion": 0}
        run = solve_transport(flow, porosity=0.1, injection="step", snapshots=[5 / speed], **spreads)
        x = np.arange(2.05, 8, 0.1)
        found = run.concentration_at(
            np.column_stack(np.broadcast_arrays(x, 0.5, 4.3 if len(network) else 0.5))
        )
        assert np.abs(found[0] - erfc((x - 5) / np.sqrt(2)) / 2).max() < 0.01


@pytest.mark.parametrize("matrix", [0, 1e-14])
def test_tracer_between_wells_arrives_in_the_turnover_time(matrix):
    wells = {"in": Well(HOLE, 0.02, rate=1e-6), "out": Well([(8, 5, 10), (8, 6, 0)], 0.02, pressure=0)}
    flow = wb.solve_flow(discs(40, 2), matrix, mesh_size=1.5, wells=wells)
    run = solve_transport(flow, porosity=1e-4)
    assert run.breakthrough.mean_time == about(run.breakthrough.turnover_time, 0.01)
    assert run.imbalance < 1e-10 and run.concentration.min() >= 0
    assert "m³/s" in repr(run)
    particles = track_particles(flow, 5000, porosity=1e-4)
    assert particles.breakthrough.arrival_time(0.5) == about(run.breakthrough.arrival_time(0.5), 0.15)
    with detached():
        for figure in (flow.plot(), run.plot(), particles.plot(), overview(run)):
            assert {text.get_text() for text in figure.axes[0].texts} >= {"in", "out"}


def test_matrix_diffusion_that_the_cells_cannot_hold_is_warned_of():
    with pytest.warns(wb.WorkbenchWarning, match="holds back too little"):
        solve_transport(wb.solve_flow(SHEET, 1e-20, mesh_size=3), porosity=0.1)


def test_vtk_holds_the_matrix_and_the_fractures_in_world_coordinates(tmp_path):
    network = wb.Network.from_squares([UTM + 4], (0, 0, 1), 40.0, (*UTM, *(UTM + 10)), ids=[7])
    flow = wb.solve_flow(network, mesh_size=2.5)
    grid = meshio.read(wb.io.write_flow(flow, tmp_path / "flow.vtu")[0])
    boxes = grid.points[grid.cells[-1].data]
    assert grid.cells[-1].type == "hexahedron" and np.ptp(boxes, axis=1).prod(axis=1).sum() == about(
        1000, 1e-6
    )
    assert (boxes[:, 6] > boxes[:, 0]).all() and np.allclose(boxes[:, 3] - boxes[:, 0], (0, 2.5, 0))
    assert grid.cell_data["pressure"][-1] == about(DROP * (1 - (boxes.mean(1) - UTM)[:, 0] / 10), 1e-6)
    assert np.allclose(grid.cell_data["velocity"][0], (1e-2 / 1.2, 0, 0), atol=1e-7)
    assert set(grid.cell_data["fracture_id"][0]) == {7}
    run = solve_transport(flow, snapshots=2, diffusion=0)
    last = meshio.read(wb.io.write_flow(run, tmp_path / "plume.pvd")[1])
    assert np.array_equal(last.cell_data["concentration"][-1], run.concentration[1, : len(boxes)])


def test_berre_case_1_heads_and_tracer(real_data):
    flow = berre_cases.solve(real_data, 1, mesh_size=3.5)
    assert berre_cases.head_misfit(real_data, 1, flow) < 0.015
    assert max(berre_cases.tracer_misfits(real_data, flow).values()) < 0.05


def test_berre_case_2_conducts_and_its_barriers_are_refused(real_data):
    assert berre_cases.head_misfit(real_data, 2, berre_cases.solve(real_data, 2)) < 0.06
    with pytest.raises(wb.WorkbenchError, match="is a barrier"):
        berre_cases.solve(real_data, 2, permeability=1e-4)


def test_berre_case_4_is_in_the_published_band(real_data):
    flow = berre_cases.solve(real_data, 4)
    assert min(berre_cases.shares_in_band(real_data, flow)) >= 0.9
    assert 58_463 < flow.side_discharge["west"] < 59_403
