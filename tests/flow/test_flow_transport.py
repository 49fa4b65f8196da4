import numpy as np
import pytest
from flow_cases import awkward, segments, sticks
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.special import erfc, erfcx

import workbench as wb
from workbench.flow import solve_transport, track_particles
from workbench.flow.elimination import Factors
from workbench.flow.streamlines import build_routes
from workbench.flow.tracer import Dispersion, Stepper, build_tracer

UNIT = {"matrix_permeability": 1, "viscosity": 1}
cut_short = pytest.mark.filterwarnings("ignore:The tail was cut short")
lossy = pytest.mark.filterwarnings("ignore:.*too short to mesh")


def column(size, length=2.0, width=0.1):
    """Uniform rock with a Darcy velocity of 1."""
    held = {"left": length, "right": 0}
    return wb.solve_flow(segments([], (0, 0, length, width)), mesh_size=size, pressure=held, **UNIT)


def ogata_banks(x, t, v, d):
    ahead, behind = ((x + sign * v * t) / (2 * np.sqrt(d * t)) for sign in (-1, 1))
    return (erfc(ahead) + np.exp(-(ahead**2)) * erfcx(behind)) / 2


@pytest.fixture(scope="module")
def fractured():
    return wb.solve_flow(sticks(), mesh_size=0.06)


@cut_short
@pytest.mark.parametrize("spreading", [{"dispersivity": 0.04, "diffusion": 0}, {"diffusion": 0.08}])
def test_ogata_banks_with_second_order_convergence(spreading):
    """With a flux inlet, it is the flowing concentration c - (D / v) ∂c/∂x that Ogata and Banks give."""
    x, errors = np.linspace(0.2, 1.2, 41), []
    for size in (0.05, 0.025, 0.0125):
        result = solve_transport(
            column(size),
            porosity=0.5,
            injection="step",
            end_time=0.3,
            snapshots=1,
            time_step=2 * size**2,
            **spreading,
        )
        behind, here, ahead = (
            result.concentration_at(np.c_[x + dx, 0 * x + 0.05])[0] for dx in (-size, 0, size)
        )
        flowing = here - 0.04 * (ahead - behind) / (2 * size)
        errors.append(np.sqrt(np.mean((flowing - ogata_banks(x, 0.3, 2, 0.08)) ** 2)))
    assert errors[0] > 3 * errors[1] > 9 * errors[2]
    assert errors[2] < 1e-3


def test_a_fracture_with_its_own_dispersion_gives_ogata_banks():
    flow = wb.solve_flow(segments([0, 0.01, 1, 0.01], (0, 0, 1, 0.02)), 1e-25, mesh_size=0.005)
    v = 1e-8 / 12 * 1e8 / 0.3
    with pytest.warns(wb.WorkbenchWarning, match="cut short"):
        curve = solve_transport(
            flow,
            fracture_porosity=0.3,
            fracture_dispersivity=0.005,
            diffusion=0,
            injection="step",
            end_time=2 / v,
            time_step=1e-3 / v,
        ).breakthrough
    assert curve.flux / curve.discharge == pytest.approx(ogata_banks(1, curve.times, v, 0.005 * v), abs=5e-3)


@cut_short
def test_matrix_diffusion_delays_a_fracture_as_the_closed_form_says():
    """c = erfc(φ √D t_w / (b √(t - t_w))), for a travel time t_w and a matrix of great depth."""
    flow = wb.solve_flow(
        segments([0, 0.02, 0.2, 0.02], (0, 0, 0.2, 0.04)),
        1e-25,
        mesh_size=0.002,
        pressure={"left": 40, "right": 0},
    )
    travel = 0.2 * 1e-4 / flow.discharge
    curve = solve_transport(flow, porosity=0.1, injection="step", end_time=1e5, snapshots=0).breakthrough
    late = curve.times > 2e4
    exact = erfc(0.1 * np.sqrt(1e-9) * travel / (1e-4 * np.sqrt(curve.times[late] - travel)))
    assert curve.flux[late] / curve.discharge == pytest.approx(exact, abs=0.015)


@cut_short
@pytest.mark.parametrize("along", [0, 1])
def test_transverse_dispersion_does_not_depend_on_the_grain_of_the_mesh(along):
    """The variance of a streak along the flow grows by 2 α_t v t."""
    inlet, outlet = [("left", "right"), ("bottom", "top")][along]
    flow = wb.solve_flow(segments([]), mesh_size=0.02, pressure={inlet: 1, outlet: 0}, **UNIT)
    tracer = build_tracer(flow, 1.0, 1.0, Dispersion(0.1, 0.01, 0, 0), False)
    across = np.empty(len(flow.cells))
    across[tracer.cell_of] = flow.mesh.points[flow.cells.vertex, 1 - along] - 0.5
    values, stepper = np.exp(-(across**2) / (2 * 0.08**2)), Stepper(tracer, 0.002)
    profile = values.copy()
    for _ in range(50):
        values, _ = stepper.advance(values, 0.0)
    middle = np.empty(len(across), bool)
    middle[tracer.cell_of] = flow.mesh.points[flow.cells.vertex, along] > 0.6
    before, after = (
        np.average(across[middle] ** 2, weights=(c * tracer.volumes)[middle]) for c in (profile, values)
    )
    assert (after - before) / (2 * 0.1) == pytest.approx(0.01, rel=0.15)


@lossy
@settings(max_examples=12)
@given(
    st.integers(0, 1000),
    st.sampled_from([1e-13, 1e-16]),
    st.sampled_from([{}, {"injection": "step"}, {"duration": 500.0}, {"shared_cells": True}]),
    st.sampled_from([0, 0.05]),
)
def test_tracer_is_conserved_positive_and_arrives_at_pore_volume_over_discharge(
    seed, matrix, options, spread
):
    network = awkward(seed)
    side = network.domain.size[0]
    flow = wb.solve_flow(network, matrix, mesh_size=side / 6)
    result = solve_transport(flow, porosity=0.2, dispersivity=spread * side, **options)
    curve = result.breakthrough
    assert result.imbalance < 1e-8
    assert result.released == pytest.approx(curve.flux @ np.diff(curve.edges), rel=1e-8)
    assert result.concentration.min() >= 0 and curve.flux.min() >= 0
    assert options.get("injection") != "step" or result.concentration.max() < 1 + 1e-6
    pores = 0.2 * network.domain.measure + 1e-4 * flow.mesh.lengths(flow.mesh.fracture_half_edges).sum()
    assert curve.complete
    assert curve.mean_time == pytest.approx(pores / flow.discharge, rel=0.01)


@cut_short
def test_a_step_far_beyond_the_courant_limit_stays_positive_and_conserves(fractured):
    result = solve_transport(fractured, mass=3, time_step=2e3, end_time=4e3, snapshots=[2e3, 4e3])
    volumes = fractured.medium.pore_volumes(0.13, 1)
    assert 2e3 * np.max(np.abs(fractured.fluxes) / volumes[fractured.cells.links[:, 0]]) > 1e4
    assert result.concentration.min() >= 0
    assert result.concentration[-1] @ volumes + 2e3 * result.breakthrough.flux.sum() == pytest.approx(
        3, rel=1e-10
    )


def test_the_smallest_cell_does_not_set_the_number_of_steps():
    plain, nicked = ([(0, 0.5), *extra, (1, 0.5)] for extra in ([], [(0.5, 0.5), (0.500001, 0.5)]))
    networks = (wb.Network.from_polylines([line], (0, 0, 1, 1)) for line in (plain, nicked))
    few, many = (
        solve_transport(wb.solve_flow(n, mesh_size=0.1, tolerance=1e-8)).breakthrough for n in networks
    )
    assert len(many.flux) < 1.1 * len(few.flux)


@pytest.mark.parametrize("rock", [{"permeability": 0}, {"aperture": 1e-2, "matrix_permeability": 1e-19}])
def test_extreme_contrasts_keep_mass_and_reach_the_end_of_the_tail(rock):
    result = solve_transport(wb.solve_flow(sticks(80), mesh_size=0.25, **rock))
    assert result.imbalance < 1e-10
    assert result.breakthrough.mean_time == pytest.approx(result.breakthrough.turnover_time, rel=0.01)


def test_a_pulse_is_the_slope_of_a_step(fractured):
    pulse, step = (solve_transport(fractured, injection=kind).breakthrough for kind in ("pulse", "step"))
    for share in (0.05, 0.5, 0.9):
        assert pulse.arrival_time(share) == pytest.approx(step.arrival_time(share), rel=0.03)
    assert step.peak_flux == pytest.approx(fractured.discharge, rel=1e-3)


def test_a_tail_cut_short_is_reported(fractured):
    with pytest.warns(wb.WorkbenchWarning, match="tail was cut short"):
        result = solve_transport(fractured, end_time=1000, snapshots=4)
    curve = result.breakthrough
    assert not curve.complete and curve.mean_time < 1000 < curve.turnover_time
    assert result.times.tolist() == [250, 500, 750, 1000]
    assert "cut short" in repr(result)


def test_factors_match_a_dense_solution_and_keep_mass_when_coarse():
    rng = np.random.default_rng(0)
    exchange = sparse.coo_array(rng.random((400, 400)) * (rng.random((400, 400)) < 0.02))
    matrix, known = sparse.diags_array(exchange.sum(axis=0) + 1) - exchange, rng.random(400)
    exact = np.linalg.solve(matrix.toarray(), known)
    assert Factors(matrix, np.ones(400), np.zeros((2, 400))).solve(known) == pytest.approx(exact, rel=1e-12)
    coarse = Factors(matrix, np.ones(400), np.full((2, 400), 0.01)).solve(known)
    assert coarse.sum() == pytest.approx(known.sum(), rel=1e-12) and coarse.min() > 0


def test_particles_have_no_numerical_diffusion():
    flow = wb.solve_flow(
        segments([0, 0.4, 1, 0.4]),
        aperture=1e-3,
        permeability=3e3,
        mesh_size=0.2,
        pressure={"left": 1, "right": 0},
        **UNIT,
    )
    result = track_particles(flow, 1000, porosity=0.2, fracture_porosity=0.5)
    assert np.sort(result.times) == pytest.approx(np.repeat([0.5 / 3e3, 0.2], [750, 250]), rel=1e-6)
    assert result.breakthrough.peak_time == pytest.approx(0.5 / 3e3, rel=0.01)
    for path in result.paths:
        assert path[[0, -1], 0] == pytest.approx([0, 1]) and np.ptp(path[:, 1]) < 1e-6


def test_particles_follow_the_hyperbolas_of_corner_flow():
    """With p = (y² - x²) / 2, a particle that enters the top at x leaves on the right after -φ ln x."""

    def saddle(xy):
        return (xy[:, 1] ** 2 - xy[:, 0] ** 2) / 2

    flow = wb.solve_flow(segments([]), mesh_size=0.015, pressure={"top": saddle, "right": saddle}, **UNIT)
    shares = np.array([0.2, 0.5, 0.8, 0.95])
    times = track_particles(flow, 5000, porosity=0.3).times
    assert np.quantile(times, shares) == pytest.approx(-0.3 * np.log(1 - shares), rel=0.05)


@lossy
@pytest.mark.parametrize("seed", range(6))
def test_the_rebuilt_velocity_has_no_divergence_and_no_jump(seed):
    network = awkward(seed)
    permeability = 10 ** np.random.default_rng(seed).uniform(-20, -8, len(network))
    flow = wb.solve_flow(network, permeability=permeability, mesh_size=network.domain.size[0] / 8)
    routes = build_routes(flow, 0.1, 1)
    fluxes, beyond = routes.fluxes.ravel(), routes.beyond.ravel()
    assert np.abs(routes.fluxes.sum(axis=1)).max() < 1e-9 * flow.discharge
    assert np.abs(fluxes + fluxes[np.maximum(beyond, 0)])[beyond >= 0].max() < 1e-9 * flow.discharge
    assert np.isfinite(track_particles(flow, 2000, paths=0).times).all()


def test_particles_agree_with_the_pore_volume_and_with_finite_volumes(fractured):
    curve = track_particles(fractured).breakthrough
    assert curve.mean_time == pytest.approx(curve.turnover_time, rel=0.01)
    smeared = solve_transport(wb.solve_flow(sticks(), mesh_size=0.02), diffusion=0).breakthrough
    for share in (0.25, 0.5, 0.75):
        assert smeared.arrival_time(share) == pytest.approx(curve.arrival_time(share), rel=0.1)


def test_one_seed_gives_one_set_of_particles(fractured):
    first, again, other = (track_particles(fractured, 100, seed=seed).times for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"porosity": 13}, "porosity must be a fraction"),
        ({"fracture_porosity": 0}, "fracture_porosity must be a fraction"),
        ({"dispersivity": -1}, "dispersivity must be zero or more"),
        ({"injection": "slug"}, "'pulse', 'step'"),
        ({"snapshots": [5.0], "end_time": 1}, "from 0 to end_time"),
        ({"snapshots": 10**9}, "Keeping the snapshots needs"),
        ({"snapshots": 10**12, "end_time": 1}, "Keeping the snapshots needs"),
        ({"time_step": 1e-9}, "over a million steps"),
    ],
)
def test_bad_input_is_refused(fractured, options, message):
    with pytest.raises(wb.WorkbenchError, match=message):
        solve_transport(fractured, **options)


@pytest.mark.parametrize("carry", [solve_transport, track_particles])
def test_still_water_carries_nothing(carry):
    with pytest.raises(wb.WorkbenchError, match="Nothing flows"):
        carry(wb.solve_flow(sticks(3), mesh_size=0.25, pressure={"left": 1e5}))
