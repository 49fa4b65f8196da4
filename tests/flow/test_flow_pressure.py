import numpy as np
import pytest
import shapely
from flow_cases import flemisch, segments, sticks
from hypothesis import given
from hypothesis import strategies as st

import workbench as wb
from workbench.flow import linear, mesh_network

UNIT = {"matrix_permeability": 1, "viscosity": 1, "pressure": {"left": 1, "right": 0}, "mesh_size": 0.1}
POINTS = np.random.default_rng(0).random((50, 2))


def close(value, rel=1e-8):
    return pytest.approx(value, rel=rel, abs=0)


@given(st.floats(-5, -2), st.floats(-21, -11), st.sampled_from([0, 0.37, 1]))
def test_a_fracture_along_the_flow_adds_the_cubic_law(log_aperture, log_matrix, y):
    b, k = 10**log_aperture, 10**log_matrix
    flow = wb.solve_flow(segments([0, y, 2, y], (0, 0, 2, 1)), k, b, mesh_size=0.2)
    assert flow.discharge == close((k + b**3 / 12) * 1e5 / 2 / 1e-3)
    assert np.abs(flow.fracture_flux) == close(b**3 / 12 * 1e5 / 2 / 1e-3, 1e-6)
    assert flow.pressure_at(POINTS) == close(1e5 * (1 - POINTS[:, 0] / 2), 1e-6)


@given(st.floats(-9, 0), st.sampled_from([0, 0.4]))
def test_a_barrier_across_the_flow_adds_its_resistance(log_permeability, x):
    resistance = 1e-3 / 10**log_permeability
    flow = wb.solve_flow(segments([x, 0, x, 1]), aperture=1e-3, permeability=10**log_permeability, **UNIT)
    q = 1 / (1 + resistance)
    assert flow.discharge == close(q)
    expected = np.where(POINTS[:, 0] < x, 1 - q * POINTS[:, 0], q * (1 - POINTS[:, 0]))
    assert flow.pressure_at(POINTS) == close(expected, 1e-7)


@pytest.mark.parametrize("other", [1e4, 1e-9])
def test_no_junction_opens_a_hole_in_a_barrier(other):
    network = segments([(0.5, 0, 0.5, 1), (0, 0.5, 1, 0.5)])
    flow = wb.solve_flow(network, aperture=1e-4, permeability=[1e-9, other], **UNIT)
    assert flow.discharge == close(1 / (1 + 1e5), 1e-3)


def test_a_sealed_barrier_stops_the_flow():
    flow = wb.solve_flow(segments([(0.5, 0, 0.5, 1), (0, 0.5, 1, 0.5)]), permeability=0, **UNIT)
    assert flow.discharge < 1e-10
    assert flow.pressure_at([(0.45, 0.3), (0.55, 0.3)]) == pytest.approx([1, 0], abs=1e-6)


def test_fractures_in_series_each_have_their_own_aperture():
    network = segments([(0, 0.5, 0.3, 0.5), (0.3, 0.5, 1, 0.5)])
    flow = wb.solve_flow(network, 1e-24, aperture=[1e-4, 1e-3], mesh_size=0.1)
    assert flow.discharge == close(1e8 / 12 / (0.3 / 1e-12 + 0.7 / 1e-9))


def test_a_trace_drawn_twice_counts_once():
    flow = wb.solve_flow(segments([(0, 0.5, 1, 0.5)] * 2), aperture=1e-3, permeability=[1e3, 2e3], **UNIT)
    assert flow.discharge == close(3)


@pytest.mark.parametrize(("inlet", "outlet"), [("left", "right"), ("top", "bottom"), ("right", "top")])
def test_inflow_enters_the_matrix_and_the_ends_of_fractures(inlet, outlet):
    network = segments([(0, 0.5, 1, 0.5), (0.5, 0, 0.5, 1)])
    flow = wb.solve_flow(network, aperture=1e-3, mesh_size=0.1, inflow={inlet: 1e-6}, pressure={outlet: 2e7})
    assert flow.side_discharge[inlet] == close(-1.001e-6)
    assert flow.side_discharge[outlet] == close(1.001e-6)


def test_radial_flow_to_a_hole_converges():
    ring = shapely.Point(0, 0).buffer(1, 32) - shapely.Point(0, 0).buffer(0.2, 32)
    held = dict.fromkeys(["left", "right", "bottom", "top"], 1) | {"holes": 0}
    flows = [
        wb.solve_flow(segments([], ring), 1, viscosity=1, mesh_size=h, pressure=held) for h in (0.1, 0.025)
    ]
    coarse, fine = (abs(flow.discharge * np.log(5) / (2 * np.pi) - 1) for flow in flows)
    assert fine < min(coarse / 3, 2e-3)
    assert np.isnan(flows[0].pressure_at([(0, 0), (2, 0)])).all()


def test_a_short_conduit_and_a_short_barrier_have_the_dilute_effect():
    """A crack of half-length a changes the permeability by ± π a² / area. The near sides add some 3 %."""
    for ends, permeability, sign in [((0.4, 0.5, 0.6, 0.5), 1e12, 1), ((0.5, 0.4, 0.5, 0.6), 0, -1)]:
        flow = wb.solve_flow(segments(ends), permeability=permeability, **UNIT | {"mesh_size": 0.01})
        assert flow.discharge - 1 == close(sign * np.pi * 0.01, 0.06)


def test_matrix_permeability_may_vary():
    flow = wb.solve_flow(segments([]), **UNIT | {"matrix_permeability": lambda xy: 1 + xy[:, 0]})
    assert flow.discharge == close(1 / np.log(2), 1e-3)


def test_the_tensor_of_an_inclined_fracture():
    flow = wb.solve_flow(segments([0, 0.2, 1, 0.7]), aperture=1e-3, permeability=2e3, **UNIT)
    along = np.array([1, 0.5])
    exact = np.eye(2) + 2 * np.outer(along, along) / np.linalg.norm(along)
    assert flow.permeability_tensor() == close(exact, 1e-6)


def test_the_sealed_tensor_is_a_permeameter_and_the_linear_one_bounds_it():
    flow = wb.solve_flow(sticks(), aperture=1e-3, permeability=1e4, **UNIT)
    sealed, upper = flow.permeability_tensor(boundary="sealed"), flow.permeability_tensor()
    assert sealed[0, 0] == close(flow.discharge)
    assert upper == close(upper.T)
    assert (np.diag(upper) > np.diag(sealed)).all()


@pytest.mark.parametrize("multigrid", [False, True])
@pytest.mark.parametrize("matrix", [1e-13, 1e-18, 1e-24])
def test_fluid_balances_at_any_contrast(matrix, multigrid, monkeypatch):
    mesh = mesh_network(sticks(25), 0.012 if multigrid else 0.05)
    apertures = 10 ** np.random.default_rng(1).uniform(-5, -2, 25)
    direct = wb.solve_flow(mesh, matrix, apertures)
    monkeypatch.setattr(linear, "MULTIGRID_FROM", 0 if multigrid else np.inf)
    flow = wb.solve_flow(mesh, matrix, apertures, pressure={"left": 3e7 + 1e5, "right": 3e7})
    assert flow.imbalance < 1e-10
    assert -flow.side_discharge["left"] == close(flow.side_discharge["right"], 1e-10)
    assert flow.discharge == close(direct.discharge)


@pytest.mark.parametrize(
    ("case", "size", "limit"),
    [("conductive", 0.02, 0.002), ("blocking", 0.02, 0.02), ("complex", 0.02, 0.03), ("sotra", 7, 0.035)],
)
def test_published_benchmarks(real_data, case, size, limit):
    errors, _ = flemisch(real_data / "flow", case, size)
    assert max(errors) < limit


def test_a_part_with_no_pressure_boundary_is_reported():
    mesh = mesh_network(
        segments([], shapely.box(0, 0, 1, 1) | shapely.box(2, 0, 3, 1)),
        0.25,
        sides={"island": shapely.box(1.5, -1, 4, 2)},
    )
    with pytest.warns(wb.WorkbenchWarning, match="No pressure boundary reaches"):
        flow = wb.solve_flow(mesh)
    assert flow.pressure_at([(0.5, 0.5), (2.5, 0.5)]) == pytest.approx([5e4, np.nan], nan_ok=True)
    with pytest.raises(wb.WorkbenchError, match="has no pressure boundary"):
        wb.solve_flow(mesh, pressure={"left": 0}, inflow={"island": 1e-6})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pressure": {}}, "no pressure boundary"),
        ({"pressure": None}, "no pressure boundary"),
        ({"inflow": {"left": 1e-6, "right": -1e-6}, "pressure": None}, "no pressure boundary"),
        ({"pressure": {"west": 1}}, "'left', 'right', 'bottom', 'top', not 'west'"),
        ({"pressure": {"left": np.nan}}, r"pressure\['left'\] must be a finite"),
        ({"pressure": 1e5}, "must map sides"),
        ({"inflow": {"left": 1}, "pressure": {"left": 1}}, "both a pressure and an inflow"),
        ({"aperture": [1e-4, -1e-4, 1e-4]}, "aperture must be above zero, but is -0.0001 for fracture 1"),
        ({"aperture": [1e-4, 1e-4]}, "one number or 3 values"),
        ({"permeability": -1}, "permeability must be zero or more"),
        ({"matrix_permeability": -1}, "matrix_permeability must be zero or more"),
        ({"matrix_permeability": lambda xy: xy[:, 0] - 0.5}, "matrix_permeability must be zero or more"),
        ({"viscosity": -1}, "viscosity must be above zero"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(wb.WorkbenchError, match=message):
        wb.solve_flow(sticks(3), mesh_size=0.25, **options)
