from dataclasses import replace

import numba
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import hankel2

import workbench as wb
from workbench import effective_media as em
from workbench.seismic import Ricker
from workbench.seismic.waves import Explosion, Force, Model, simulate
from workbench.seismic.waves.grid import Grid, stable_step
from workbench.seismic.waves.tiling import Source, advance

VP, VS, DENSITY = 3000.0, 1700.0, 2200.0
ROCK, WAVELET = wb.Rock(VP, VS, DENSITY), Ricker(30)


def uniform(nodes=121, spacing=3.0, medium=ROCK):
    model = Model.from_medium(medium, spacing=spacing, shape=(nodes, nodes))
    return replace(model, origin=(-spacing * (nodes - 1) / 2,) * 2)


def rough(seed, shape=(40, 45)):
    rng = np.random.default_rng(seed)
    vs = rng.uniform(900, 2000, shape)
    return Model.from_velocities(
        vs * rng.uniform(1.5, 2.5, shape), vs, rng.uniform(1000, 3000, shape), spacing=2
    )


def ring(radius):
    angles = np.radians(np.arange(7, 360, 37))
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


def misfit(found, expected):
    """The worst receiver's RMS error over its RMS motion."""
    return np.sqrt(
        ((np.asarray(found) - expected) ** 2).sum(axis=(0, 2)) / (expected**2).sum(axis=(0, 2))
    ).max()


def in_time(response, time):
    """Velocity from a displacement response to the wavelet, a function of angular frequency."""
    f = np.arange(0.5, 120, 0.5)
    spectrum = 2 / np.sqrt(np.pi) * f**2 / 30**3 * np.exp(-((f / 30) ** 2))
    omega = 2 * np.pi * f
    return ((response(omega) * 1j * omega * spectrum) @ np.exp(1j * np.outer(omega, time))).real


def exact(source, receivers, time):
    """The 2D elastic Green's function, in Hankel functions."""
    arms = (receivers - source.position).T[..., None]
    r = np.hypot(*arms)
    unit = arms / r

    def response(omega):
        p, s = omega * r / VP, omega * r / VS
        if isinstance(source, Explosion):
            return source.moment * unit * omega * hankel2(1, p) / (4j * DENSITY * VP**3)
        force = np.array(source.vector)[:, None, None]
        near = hankel2(1, s) / (s * VS**2) - hankel2(1, p) / (p * VP**2)
        along = unit * (unit * force).sum(axis=0)
        far = along * hankel2(0, p) / VP**2 + (force - along) * hankel2(0, s) / VS**2
        return (far + (2 * along - force) * near) / (4j * DENSITY)

    return in_time(response, time)


@pytest.mark.parametrize(
    "source", [Explosion((1.1, -0.7), WAVELET, 3e6), Force((1.1, -0.7), WAVELET, (2, -1))]
)
def test_uniform_rock_matches_the_analytic_solution(source):
    traces = simulate(uniform(), source, ring(170), duration=0.3).traces
    assert misfit(traces, exact(source, ring(170), traces["time"].values)) < 0.02


def test_the_scheme_is_of_fourth_order_in_space():
    source, errors = Force((0, 0), WAVELET), []
    for nodes, spacing in ((61, 4.0), (121, 2.0)):
        traces = simulate(uniform(nodes, spacing), source, ring(100), duration=0.11, time_step=2e-5).traces
        errors.append(misfit(traces, exact(source, ring(100), traces["time"].values)))
    assert errors[0] / errors[1] > 2**3.3  # off-grid interpolation adds a floor of 0.1 %


@pytest.mark.parametrize("medium", [ROCK, em.cracked_rock(ROCK, 0.1, dip=55)])
@pytest.mark.parametrize("position", [(0, 0), (-80, -85)])
def test_the_edges_reflect_under_one_percent(medium, position):
    source, receivers = (
        Force(position, WAVELET, (1, 1)),
        [(x, z) for x in (-88, 20, 88) for z in (-88, 30, 88)],
    )
    small, large = (
        simulate(uniform(n, medium=medium), source, receivers, duration=0.25).traces for n in (61, 241)
    )
    assert (
        np.abs(small - large).max(["component", "time"]) / np.abs(large).max(["component", "time"])
    ).max() < 0.01


def test_a_wave_that_grazes_an_edge_is_not_reflected():
    def run(margin):
        model = Model.from_velocities(
            VP, VS, DENSITY, spacing=3, shape=(200, 20 + 2 * margin), origin=(0, -3 * margin)
        )
        return simulate(model, Explosion((15, 15), WAVELET), [(570, 0), (570, 45)], duration=0.26).traces

    assert misfit(run(0), run(100).values) < 0.001


def test_tilted_cracks_give_the_turned_wavefield_of_upright_ones():
    tilt = np.radians(30)
    turn = np.array([[np.cos(tilt), np.sin(tilt)], [-np.sin(tilt), np.cos(tilt)]])  # down turns towards east

    def run(dip, matrix):
        model = uniform(141, 2.5, em.cracked_rock(ROCK, 0.12, dip=dip))
        source = Force((0, 0), WAVELET, matrix @ [1, 0.5])
        return simulate(model, source, ring(140) @ matrix.T, duration=0.18, time_step=2.5e-4).traces.values

    expected = np.einsum("ab,brt->art", turn, run(90, np.eye(2)))
    assert misfit(run(60, turn), expected) < 0.02
    assert misfit(run(120, turn), expected) > 0.3


def test_waves_cross_cracks_at_the_christoffel_velocity():
    medium = em.cracked_rock(ROCK, 0.12)
    receivers = [(-20, -190), (180, -190), (-190, -20), (-190, 180)]
    traces = simulate(
        uniform(141, medium=medium), Explosion((-190, -190), WAVELET), receivers, duration=0.2
    ).traces
    power = (traces**2).sum("component")
    arrivals = ((power * power["time"]).sum("time") / power.sum("time")).values
    expected = em.phase_velocities(medium, azimuth=90, inclination=[90, 0])["vp"]
    np.testing.assert_allclose(200 / (arrivals[1::2] - arrivals[::2]), expected, rtol=0.01)


def test_an_interface_reflects_by_its_impedances():
    lower = np.arange(200) >= 150
    model = Model.from_velocities(VP, VS, np.where(lower, 3300, DENSITY), spacing=2, shape=(120, 200))
    source, plain = (
        Explosion((120, 40), WAVELET),
        Model.from_velocities(VP, VS, DENSITY, spacing=2, shape=(120, 200)),
    )
    both, direct = (
        simulate(m, source, [(120, 80)], duration=0.22, time_step=2e-4).traces for m in (model, plain)
    )
    image = exact(Explosion((120, 2 * 299 - 40), WAVELET), np.array([(120.0, 80)]), both["time"].values)
    assert np.vdot(both - direct, image) / np.vdot(image, image) == pytest.approx(1100 / 5500, rel=0.02)


@settings(max_examples=5)
@given(st.integers(0, 999))
def test_source_and_receiver_can_be_swapped_in_rough_rock(seed):
    first, second = (20.3, 25.1), (60.7, 58.2)
    there = simulate(rough(seed), Force(first, WAVELET, (1, 0)), [second], duration=0.1).traces[1]
    back = simulate(rough(seed), Force(second, WAVELET, (0, 1)), [first], duration=0.1).traces[0]
    assert np.abs(there - back.values).max() < 2e-3 * np.abs(there).max()


@pytest.mark.parametrize("kind", ["uniform", "rough", "layered", "tilted", "zinc"])
def test_the_field_dies_away_at_the_longest_step_allowed(kind):
    model = rough(1)
    if kind == "layered":
        model = replace(model, stiffness=model.stiffness[[0] * 40], density=model.density[[0] * 40])
    elif kind == "zinc":  # the classic crystal in which a matched layer blows up
        stiffness = np.array([[165, 50, 0], [50, 62, 0], [0, 0, 39.6]]) * 1e9
        model = Model(np.tile(stiffness, (41, 41, 1, 1)), np.full((41, 41), 7100.0), 3)
    elif kind != "rough":
        model = uniform(41, medium=ROCK if kind == "uniform" else em.cracked_rock(ROCK, 0.15, dip=60))
    source = Force((20, 20), WAVELET, (1, 1))
    traces = np.abs(simulate(model, source, [(50, 50)], duration=3, time_step=stable_step(model)).traces)
    assert traces[..., -100:].max() < 1e-3 * traces.max()


def test_threads_do_not_change_the_result(monkeypatch):
    def run(threads):
        monkeypatch.setattr(numba, "get_num_threads", lambda: threads)
        return simulate(rough(0, (200, 150)), Force((200, 150), WAVELET), duration=0.1, snapshots=1).snapshots

    assert run(1).identical(run(3))


def test_the_tail_ahead_of_a_wave_is_rounded_to_zero_before_it_goes_subnormal():
    grid = Grid(uniform(201), 3e-4, 20, 30)
    middle = grid.state[0].size // 2
    source = Source(0, np.array([middle // grid.state.shape[2]]), np.array([middle]), np.ones(1))
    advance(grid.state, grid.layout, source, np.ones(60), grid.seams, grid.block)
    sizes = np.abs(grid.state[grid.state != 0])
    assert np.finfo(np.float32).tiny < sizes.min() < 1e-20


def test_snapshots_agree_with_traces_and_are_saved(tmp_path):
    recording = simulate(uniform(61), Force((0, 0), WAVELET, (1, 2)), [(30, -45)], duration=0.06, snapshots=6)
    traces = recording.traces.isel(receiver=0).sel(time=recording.snapshots["time"])
    np.testing.assert_allclose(
        recording.snapshots.sel(x=30, depth=-45), traces, atol=0.01 * np.abs(traces).max().item()
    )
    loaded = wb.load(wb.save(recording, tmp_path / "shot.nc"))
    assert loaded.snapshots.identical(recording.snapshots) and loaded.source == recording.source


def test_sections_of_a_fractured_layer():
    network = wb.Network.from_segments([[(30, 0), (30, 20)]], domain=(0, 0, 40, 40))
    medium = wb.effective_stiffness(network, ROCK, cell=20, thickness=10, crack_radius=3)
    cracked, soft = medium["stiffness"].values[1, 0], wb.Rock(2500, 1400, 2000)
    model = Model.from_medium(medium, spacing=2, y=5, depth=100, background=soft, margin=10)
    c11 = xr.DataArray(model.moduli[0], model.coordinates)
    assert c11.sel(x=31, depth=[99, 101, 109, 111]).values.tolist() == [
        1.25e10,
        cracked[0, 0],
        cracked[0, 0],
        1.25e10,
    ]
    assert Model.from_medium(medium, spacing=2, x=30).moduli[0][0, 0] == cracked[1, 1]
    plan = Model.from_medium(medium, spacing=2)
    assert plan.axes == ("x", "y") and plan.moduli[5][-1, 0] == cracked[5, 5]
    with pytest.warns(wb.WorkbenchWarning, match="not a plane of symmetry"):
        Model.from_medium(em.cracked_rock(ROCK, 0.1, azimuth=40), spacing=2, shape=(5, 5))


def test_sections_of_volumes_keep_depth_downwards():
    disc = wb.Network.from_discs([(5, 5, -105)], [(1, 0, 0)], [4], domain=(0, 0, -130, 20, 10, -100))
    model = Model.from_medium(wb.effective_stiffness(disc, ROCK, cell=10), spacing=10)
    assert model.origin == (5, 105) and model.moduli[0].argmin() == 0
    vp = xr.DataArray(
        3000 + np.arange(24.0).reshape(2, 3, 4),
        {"x": [0, 4], "y": [0, 2, 4], "depth": 900 + 2 * np.arange(4)},
    )
    section = Model.from_volume(xr.Dataset({"vp": vp, "vs": vp / 2, "density": 0 * vp + 2000}), x=4)
    assert (section.axes, section.origin) == (("y", "depth"), (0, 900))
    np.testing.assert_allclose(np.sqrt(section.moduli[2] / 2000), vp[1])


def test_a_marginal_grid_warns():
    with pytest.warns(wb.WorkbenchWarning, match="spacing under 4.11 m"):
        simulate(uniform(21, 5.0), Explosion((0, 0), WAVELET), [(9, 9)], duration=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time_step": 6.1e-4}, "unstable.*under 0.000606 s"),
        ({"model": uniform(21, 10.0)}, "too coarse for the wavelet"),
        ({"receivers": [(0, 500)]}, r"receiver at \(0.0, 500.0\) is outside"),
        ({"source": Explosion((-99, 0), WAVELET)}, "source at"),
        ({"receivers": []}, "Nothing would be recorded"),
        ({"duration": 1e9}, "GB"),
        ({"absorbing_cells": 2}, "at least 8"),
    ],
)
def test_a_run_that_cannot_work_is_refused(options, message):
    arguments = {
        "model": uniform(21),
        "source": Explosion((0, 0), WAVELET),
        "receivers": [(9, 9)],
        "duration": 0.1,
    }
    with pytest.raises(wb.WorkbenchError, match=message):
        simulate(**arguments | options)


@pytest.mark.parametrize(
    ("rock", "message"),
    [
        ((3000, [1500, 2900], 2000), r"2 nodes, the first at \(0, 1\).*bulk modulus"),
        ((1500, 0, 1000), "fluids"),
        ((3000, np.nan, 2000), "NaN"),
        ((3, 1.5, 2), "SI units"),
        ((3000, [1500] * 3, 2000), "no one grid"),
    ],
)
def test_impossible_models_are_refused(rock, message):
    with pytest.raises(wb.WorkbenchError, match=message):
        Model.from_velocities(*rock, spacing=1, shape=(2, 2))
