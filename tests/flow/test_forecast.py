from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import erfc, erfcinv

import workbench as wb
from workbench.core.errors import held_warnings
from workbench.flow import Well, track_particles

WATER, ROCK, CONDUCTIVITY = 4.18e6, 2.2e6, 3.0
HEAT = {"matrix_porosity": ROCK / WATER, "diffusion": CONDUCTIVITY / ROCK}
LENGTH = np.hypot(100, 40)
RATE, TRACER, COOLING = "rate (m²/s)", "tracer's arrival (s)", "time until cooling (s)"


def oblique(ndim, offsets=(0,)):
    """Parallel fractures that cross a block obliquely from left to right, and the area of each."""
    if ndim == 2:
        return wb.Network.from_segments(
            [[(0, 30 + y), (100, 70 + y)] for y in offsets], (0, 0, 100, 100)
        ), LENGTH
    planes = [[(0, 30 + y, 0), (100, 70 + y, 0), (100, 70 + y, 50), (0, 30 + y, 50)] for y in offsets]
    return wb.Network.from_polygons(planes, (0, 0, 0, 100, 100, 50)), LENGTH * 50


def lauwerier(times, area, rate, aperture):
    since = np.maximum(times - area * aperture / rate, 1e-30)
    return erfc(np.sqrt(CONDUCTIVITY * ROCK) * area / (WATER * rate * np.sqrt(since)))


def arrived(curve, times):
    return np.interp(times, curve.edges[1:], np.cumsum(curve.arrivals))


@pytest.mark.parametrize("matrix", [0, 1e-19])
@pytest.mark.parametrize("ndim", [2, 3])
def test_the_heat_front_is_lauweriers(ndim, matrix):
    network, area = oblique(ndim)
    flow = wb.solve_flow(network, matrix, 5e-4, mesh_size=5)
    particles = track_particles(flow, 10_000, **HEAT)
    shares = np.array([0.1, 0.25, 0.5, 0.75, 0.9])
    times = np.array([particles.breakthrough.arrival_time(share) for share in shares])
    exact = lauwerier(times, area, flow.discharge, 5e-4)
    assert shares == pytest.approx(exact, rel=0.03)
    assert (particles.times[:, None] < times).mean(axis=0) == pytest.approx(exact, abs=0.02)


@pytest.mark.parametrize("ndim", [2, 3])
def test_a_solute_follows_neretnieks_though_it_goes_millimetres_into_cells_of_metres(ndim):
    network, area = oblique(ndim)
    flow = wb.solve_flow(network, 0, 1e-4, mesh_size=5)
    water = area * 1e-4 / flow.discharge
    times = water * np.array([3, 10, 100])
    curve = track_particles(flow, 5000, matrix_porosity=0.01, diffusion=1e-9).breakthrough
    exact = erfc(0.01 * np.sqrt(1e-9) * water / (1e-4 * np.sqrt(times - water)))
    assert 0.1 < exact[0] < 0.6 and arrived(curve, times) == pytest.approx(exact, rel=0.03)


def test_porosity_counts_where_the_path_lies():
    flow = wb.solve_flow(oblique(2)[0], 0, mesh_size=2)
    medians = [
        track_particles(flow, 100, matrix_porosity=porosity, diffusion=1e-9).breakthrough.arrival_time(0.5)
        for porosity in (0.02, lambda xy: 0.01 + 0.02 * xy[:, 0] / 100)
    ]
    assert medians[1] == pytest.approx(medians[0], rel=0.01)


@pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("domain", [(0, 0, 30, 30), (0, 0, 0, 30, 30, 30)])
def test_diffusion_delays_each_particle_and_keeps_its_path(domain, seed):
    network = wb.poisson_network(domain, wb.FractureSet(count=50, size=18), seed=seed)
    flow = wb.solve_flow(wb.assign_apertures(network, 1e-4, scatter=0.4, seed=seed), 0, mesh_size=8)
    plain, slight, strong = (track_particles(flow, 500, diffusion=d, seed=seed) for d in (0, 1e-40, 1e-10))
    assert slight.times == pytest.approx(plain.times, rel=1e-4) and (strong.times > plain.times).all()
    assert all(map(np.array_equal, plain.paths, strong.paths))


@pytest.mark.parametrize("ndim", [2, 3])
def test_close_fractures_are_warned_of_only_if_both_flow_and_diffusion_reaches_across(ndim):
    def warns(aperture, **options):
        flow = wb.solve_flow(oblique(ndim, (0, 1))[0], 0, aperture, mesh_size=10)
        with held_warnings() as heard:
            track_particles(flow, 200, **options)
        return any("draw on the same rock" in message for message in heard)

    assert warns(3e-4, **HEAT)
    assert not warns(3e-4, matrix_porosity=0.01, diffusion=1e-10)
    assert not warns([3e-4, 3e-5], **HEAT)


def fault(aperture, end=100):
    return wb.Network.from_segments(
        [[(0, 50), (end, 50)]], (0, 49, 100, 51), attributes={"aperture": [aperture]}
    )


DOUBLET = {"out": Well((90, 50), pressure=0), "in": Well((10, 50), pressure=1e6)}


def test_a_forecast_is_the_closed_form_for_each_member():
    apertures = np.geomspace(1e-4, 4e-4, 5)
    result = wb.forecast([fault(b) for b in apertures], DOUBLET, mesh_size=0.2, count=100, seed=7)
    rates = apertures**3 / 12e-3 * 1e6 / 80
    values, water = result.values(), 80 * apertures / rates
    assert values[RATE].to_numpy() == pytest.approx(rates, rel=5e-3)
    assert lauwerier(values[COOLING].to_numpy(), 80, rates, apertures) == pytest.approx(0.1, rel=0.02)
    assert values[TRACER].to_numpy() == pytest.approx(
        water + (0.01 * 1e-5 * 80 / rates / erfcinv(0.1)) ** 2, rel=1e-2
    )
    assert result.table().loc[RATE, "P50"] == pytest.approx(rates[2], rel=5e-3)


def test_a_doublet_in_a_wide_oblique_fracture_has_the_dipoles_rate_and_times():
    normal = np.array([0.5, 0.3, 0.8]) / np.linalg.norm([0.5, 0.3, 0.8])
    along = np.cross(normal, (0, 0, 1)) / np.linalg.norm(np.cross(normal, (0, 0, 1)))
    disc = wb.Network.from_discs(
        [centre := np.array([0, 0, -500])], normal, 150.0, (*(centre - 150), *(centre + 150))
    )
    wells = [Well(centre + x * along + [-normal, normal], pressure=p) for x, p in ((-10, 1e6), (10, 0))]
    found = wb.forecast([wb.assign_apertures(disc, 2e-4)], wells, diffusion=0, mesh_size=5)
    rate, tracer, cooling = found.values().iloc[0]
    assert rate == pytest.approx(np.pi * 2e-4**3 / 12e-3 * 1e6 / np.log(20 / 0.1), rel=0.03)
    angles = np.pi * (np.arange(1000) + 0.5) / 1000  # at which streamlines of equal flow leave the injector
    areas = np.pi * 20**2 * (1 - angles / np.tan(angles)) / np.sin(angles) ** 2
    assert tracer == pytest.approx(areas[100] * 2e-4 / rate, rel=0.05)
    assert lauwerier(cooling, areas, rate, 2e-4).mean() == pytest.approx(0.1, rel=0.05)


@pytest.mark.parametrize("injector", [Well((10, 50), pressure=1e6), Well((10, 50), rate=1e-6)])
def test_wells_that_are_not_joined_stay_in_the_ensemble(injector, tmp_path):
    with pytest.warns(wb.WorkbenchWarning, match="In 2 of 3 realisations: There is no path"):
        result = wb.forecast([fault(1e-4, 40), fault(1e-4), fault(1e-4, 60)], DOUBLET | {"in": injector})
    table = result.table()
    assert result.values()[RATE].gt(0).tolist() == [False, True, False] and not table["missing"].any()
    assert table.loc[RATE, "P10"] == 0 and np.isinf(table.loc[[TRACER, COOLING], "P90"]).all()
    assert ("pressure difference (Pa)" in table.index) == (injector.rate is not None)
    result.plot().canvas.draw()
    wb.save(result, tmp_path / "forecast.nc")
    assert wb.load(tmp_path / "forecast.nc").table().equals(table)


@pytest.mark.parametrize("ndim", [2, 3])
def test_with_open_sides_only_the_injected_water_that_is_produced_counts(ndim):
    """Along one line, what flows between the wells is known, and the producer also draws from the right."""
    network, wells, width = fault(2e-4), DOUBLET, 1
    if ndim == 3:
        strip, width = [(0, 50, 0), (100, 50, 0), (100, 50, 1), (0, 50, 1)], 1
        network = wb.Network.from_polygons([strip], (0, 49, 0, 100, 51, 1), attributes={"aperture": [2e-4]})
        wells = [Well([(x, 49.5, 0.5), (x, 50.5, 0.5)], pressure=p) for x, p in ((10, 1e6), (90, 0))]
    between, options = width * 2e-4**3 / 12e-3 * 1e6 / 80, {"mesh_size": 0.5}
    rate, _, cooling = (
        wb.forecast([network], wells, pressure={"left": 0, "right": 1.25e5}, **options).values().iloc[0]
    )
    assert rate == pytest.approx(between, rel=0.03)
    assert lauwerier(cooling, 80, rate, 2e-4) == pytest.approx(0.2, rel=0.05)
    diluted = wb.forecast([network], wells, pressure={"right": 2e6}, **options).values().iloc[0]
    assert np.isfinite(diluted[TRACER]) and np.isinf(diluted[COOLING])


def test_a_calibrations_rock_is_used_unless_it_is_overridden():
    rocks = tuple({"viscosity": v, "matrix_permeability": 0, "pressure": None} for v in (1e-3, 2e-3))
    calibration = SimpleNamespace(networks=(fault(1e-4),) * 2, rocks=rocks)
    own, given = (
        wb.forecast(calibration, DOUBLET, count=10, viscosity=v).values()[RATE] for v in (None, 4e-3)
    )
    assert [own[0] / given[0], own[1] / given[1]] == pytest.approx([4, 2])


@pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
def test_a_forecast_repeats_whatever_the_workers_and_scales_with_the_drive():
    networks = [
        wb.assign_apertures(
            wb.poisson_network((0, 0, 0, 30, 30, 30), wb.FractureSet(count=40, size=20), seed=seed),
            wb.geometry.LogNormal(-9, 0.5),
        )
        for seed in range(3)
    ]

    def run(drop, workers):
        wells = [Well([(x, 15, 2), (x, 15, 28)], pressure=p) for x, p in ((8, drop), (22, 0))]
        options = {"mesh_size": 10, "count": 2000, "diffusion": 0, "workers": workers}
        return wb.forecast(networks, wells, **options).values().to_numpy()

    once = run(1e5, 1)
    assert np.array_equal(once, run(1e5, 2))
    assert run(2e5, 1) == pytest.approx(once * [2, 1 / 2, 1 / 4], rel=0.02)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"networks": []}, "networks must be a list of networks"),
        ({"networks": "site.nc"}, "networks must be a list of networks"),
        ({"networks": [fault(1e-4), oblique(3)[0]]}, "both 2D and 3D"),
        ({"wells": [DOUBLET["in"]]}, "one injector and one producer"),
        ({"wells": [Well((10, 50), rate=1e-6), Well((90, 50), rate=2e-6)]}, "one injector and one producer"),
        ({"share": 10}, "share must be between 0 and 1"),
        ({"heat_capacity": 800}, "Multiply a specific heat"),
        ({"matrix_porosity": 5}, "matrix_porosity must be a fraction"),
    ],
)
def test_bad_input_is_named(options, cause):
    with pytest.raises(wb.WorkbenchError, match=cause):
        wb.forecast(**{"networks": [fault(1e-4)], "wells": DOUBLET} | options)
