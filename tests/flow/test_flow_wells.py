"""Wells in 2D and 3D flow, against radial flow and the doublet's closed forms."""

import numpy as np
import pytest
import shapely

import workbench as wb
from workbench.flow import Well, mesh_network, solve_transport, track_particles

K, MU, T = 1e-13, 1e-3, 1e-12 / 12
CIRCLE = wb.Network.from_segments([], domain=shapely.Point(0, 0).buffer(50, quad_segs=40))
RIM = dict.fromkeys(("left", "right", "bottom", "top"), 0.0)
BOX = (0, 0, 0, 100, 100, 100)


def radial(radius, centre):
    """A pressure that falls by 100 kPa for each factor e in the distance from a well's wall."""
    return lambda x: -1e5 * np.log(np.linalg.norm(x[:, :2] - centre, axis=1) / radius)


@pytest.mark.parametrize("radius", [0.01, 0.2, 0.5, 4.0])
@pytest.mark.parametrize("x", [0.0, 20.3])
def test_a_well_in_a_circle_has_thiems_pressure(radius, x):
    flow = wb.solve_flow(CIRCLE, K, mesh_size=2, pressure=RIM, wells={"w": Well((x, 0), radius, rate=1e-5)})
    exact = 1e-5 * MU / (2 * np.pi * K) * np.arccosh((50**2 + radius**2 - x**2) / (100 * radius))
    assert flow.well_pressure["w"] == pytest.approx(exact, rel=0.015)
    held = Well((x, 0), radius, pressure=flow.well_pressure["w"])
    again = wb.solve_flow(CIRCLE, K, mesh_size=2, pressure=RIM, wells=[held])
    assert again.side_discharge["well 1"] == pytest.approx(-1e-5, rel=1e-8)
    assert max(flow.imbalance, again.imbalance) < 1e-9


def test_a_quarter_five_spot_has_muskats_resistance_and_sweep():
    square = wb.Network.from_segments([], domain=(0, 0, 100, 100))
    wells = {"in": Well((0, 0), 0.1, rate=1e-5), "out": Well((100, 100), 0.1, pressure=0)}
    flow = wb.solve_flow(square, K, mesh_size=2, wells=wells)
    exact = 4e-5 * MU / (np.pi * K) * (np.log(100 * np.sqrt(2) / 0.1) - 0.619)
    assert flow.well_pressure["in"] == pytest.approx(exact, rel=0.015)
    particles = track_particles(flow, 5000, porosity=0.2)
    assert particles.times.min() * 1e-5 / 2000 == pytest.approx(0.718, rel=0.02)
    curve = solve_transport(flow, porosity=0.2).breakthrough
    assert curve.mean_time == pytest.approx(2000 / 1e-5, rel=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_wells_among_traces_pass_all_their_tracer(seed):
    network = wb.poisson_network((0, 0, 10, 10), wb.FractureSet(count=25, size=3), seed=seed)
    on_trace = network.centres[np.linalg.norm(network.centres - 3, axis=1).argmin()]
    radius = (0.01, 0.3)[seed % 2]
    wells = {"in": Well(on_trace, radius, rate=1e-6), "out": Well((8, 7), radius, pressure=0)}
    flow = wb.solve_flow(network, K, mesh_size=0.5, wells=wells | {"gauge": Well((2, 8), 0.01, rate=0)})
    assert flow.side_discharge["out"] == pytest.approx(1e-6, rel=1e-8)
    assert flow.well_pressure["gauge"] == pytest.approx(flow.pressure_at((2, 8)), rel=1e-6)
    particles = track_particles(flow, 20_000)
    assert np.isfinite(particles.times).all()
    assert particles.times.mean() == pytest.approx(particles.breakthrough.turnover_time, rel=0.1)
    assert solve_transport(flow).imbalance < 1e-9


def test_a_well_on_a_trace_in_tight_rock_follows_the_cubic_law():
    network = wb.Network.from_segments([[(0, 5), (10, 5)]] * 2, domain=(0, 0, 10, 10))
    wells = [Well((3.3, 5.005), 0.01, pressure=1e5)]
    flow = wb.solve_flow(network, 1e-22, mesh_size=1, pressure={"right": 0}, wells=wells)
    assert flow.discharge == pytest.approx(T / MU * 1e5 / 6.7, rel=1e-4)
    plain = wb.solve_flow(network, 1e-22, mesh_size=1)
    assert flow.permeability_tensor() == pytest.approx(plain.permeability_tensor(), rel=1e-4, abs=1e-20)


@pytest.mark.parametrize("radius", [0.01, 0.1, 1.0, 5.0])
@pytest.mark.parametrize("matrix", [0, 1e-20])
def test_a_well_through_a_fracture_draws_radial_flow(radius, matrix):
    sheet = wb.Network.from_squares([(50, 50, 47)], (0, 0, 1), 200.0, domain=BOX)
    around = dict.fromkeys(("left", "right", "front", "back"), radial(radius, (41.3, 55)))
    well = Well([(41.3, 55, 100), (41.3, 55, 47), (41.3, 55, 20)], radius, pressure=0)
    flow = wb.solve_flow(sheet, matrix, mesh_size=6, pressure=around, wells=[well])
    assert -flow.side_discharge["well 1"] == pytest.approx(2 * np.pi * T / MU * 1e5, rel=0.015)


@pytest.mark.parametrize("tilt", [45, 70, 80, 85, 89, 90])
def test_an_inclined_well_acts_as_the_ellipse_or_the_slit_that_it_cuts(tilt):
    sheet = wb.Network.from_squares([(50, 50, 50)], (0, 0, 1), 200.0, domain=BOX)
    step = 8 * np.array([np.sin(np.radians(tilt)), 0, np.cos(np.radians(tilt))])
    radius = 4 if tilt == 90 else 0.1 * (1 + 8 / step[2]) / 2
    around = dict.fromkeys(("left", "right", "front", "back"), radial(radius, (50, 50)))
    well = Well(np.linspace(50 - step, 50 + step, 30), 0.1, pressure=0)
    flow = wb.solve_flow(sheet, 0, mesh_size=2, pressure=around, wells=[well])
    assert flow.discharge == pytest.approx(2 * np.pi * T / MU * 1e5, rel=0.03)


def test_a_well_in_the_matrix_draws_radial_flow():
    class Hole:
        points = np.array([(50.0, 50, 120), (50, 50, -20)])

    rock = wb.Network.from_polygons([], domain=BOX)
    around = dict.fromkeys(("left", "right", "front", "back"), radial(0.1, (50, 50)))
    flow = wb.solve_flow(rock, K, mesh_size=4, pressure=around, wells=[Well(Hole(), 0.1, pressure=0)])
    assert flow.discharge == pytest.approx(2 * np.pi * K * 100 / MU * 1e5, rel=0.01)


def test_a_doublet_in_a_fracture_has_the_closed_form_pressure_and_first_arrival():
    sheet = wb.Network.from_discs([(0, 0, 0)], (0, 0, 1), 100.0, domain=(-100, -100, -5, 100, 100, 5))
    wells = {
        "in": Well([(-10, 0, 5), (-10, 0, -5)], 0.05, rate=1e-5),
        "out": Well([(10, 0, 5), (10, 0, -5)], 0.05, pressure=0),
    }
    flow = wb.solve_flow(sheet, 0, mesh_size=1, wells=wells)
    images = np.log(1010 / 990)  # in the disc's closed rim
    assert flow.well_pressure["in"] == pytest.approx(
        1e-5 * MU / (np.pi * T) * (np.log(400) + images), rel=0.01
    )
    # The streamlines that leave within 90° of the other well, half of all, arrive in three times the first.
    first = np.pi * 1e-4 * 20**2 / 3 / 1e-5
    assert track_particles(flow, 5000).breakthrough.arrival_time(0.5) == pytest.approx(3 * first, rel=0.1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Well((1, 1)), "either a rate or a pressure"),
        (lambda: Well((1, 1), rate=1, pressure=1), "either a rate or a pressure"),
        (lambda: Well([(1, 1, 1)], rate=1), "two distinct points"),
        (lambda: Well((1, 1), 0, rate=1), "radius must be above zero"),
        (lambda: solve(wells=["A"]), "must be a Well"),
        (lambda: solve(wells={"left": Well((1, 1), pressure=0)}), "name of a side"),
        (lambda: solve(wells=[Well((1, 1), rate=1e-6)]), "give one well a pressure"),
        (lambda: solve(wells=[Well((99, 1), pressure=0)]), "outside the domain"),
        (lambda: solve(wells=[Well([(1, 1, 0), (2, 1, 1)], pressure=0)]), "network is 2D"),
        (lambda: solve(wells=[Well((1, 1), pressure=0)] * 2), "fall on one vertex"),
        (lambda: solve(wells=[Well((0, 1), rate=1e-6)], pressure={"left": 0}), "lies on a side"),
        (lambda: solve(wells=[Well((3, 5), pressure=0)], permeability=0), "lies on a barrier"),
    ],
)
def test_bad_wells_are_named(make, message):
    with pytest.raises(wb.WorkbenchError, match=message):
        make()


def solve(**settings):
    return wb.solve_flow(
        wb.Network.from_segments([[(2, 5), (8, 5)]], (0, 0, 10, 10)), mesh_size=2, **settings
    )


def test_a_well_that_a_given_mesh_lacks_is_moved_with_a_warning():
    mesh = mesh_network(CIRCLE, 10)
    with pytest.warns(wb.WorkbenchWarning, match="was moved by"):
        wb.solve_flow(mesh, pressure=RIM, wells=[Well((3, 3), rate=1e-6)])


def test_a_box_names_part_of_a_2d_side():
    flow = solve(sides={"inlet": (0, 4, 0, 6)}, inflow={"inlet": 1e-6}, pressure={"right": 0})
    assert flow.discharge == pytest.approx(2e-6)
