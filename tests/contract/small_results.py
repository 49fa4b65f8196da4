"""One small synthetic result of each kind, made with arguments that are not the defaults."""

from functools import cache

import numpy as np
import shapely

import workbench as wb
from workbench import geometry as g
from workbench import outcrop, seismic, wells
from workbench.seismic import waves

UTM = np.array([466_000.0, 6_691_000.0])
BRIEF = wb.Schedule(steps=2, moves=60)
HOST = wb.Rock(4000, 2200, 2400)


def outline(seed=0, corner=UTM):
    """A ragged outline about 10 m wide, with a hole."""
    rng = np.random.default_rng(seed)
    turns = np.linspace(0, 2 * np.pi, 11, endpoint=False) + rng.uniform(0, 0.4, 11)
    ring = rng.uniform(3.5, 5.5, (11, 1)) * np.column_stack([np.cos(turns), np.sin(turns)])
    return shapely.Polygon(ring + corner, [np.array([(-0.6, -0.4), (0.7, -0.5), (0.1, 0.6)]) + corner])


def trace_map(seed=0, corner=UTM, count=45):
    """Traces that run past the outline, each with its aperture."""
    rng = np.random.default_rng(seed)
    angles = np.radians(rng.choice([20, 115], count) + rng.normal(0, 6, count))
    arms = rng.uniform(0.7, 2.5, (count, 1)) * np.column_stack([np.sin(angles), np.cos(angles)])
    centres = rng.uniform(-5, 5, (count, 2))
    ends = np.stack([centres - arms, centres + arms], axis=1) + corner
    return wb.Network.from_segments(
        ends, outline(seed, corner), attributes={"aperture": rng.uniform(1e-4, 4e-4, count)}
    )


def holes():
    rng = np.random.default_rng(1)

    def picks():
        angles = {
            "dip_direction": rng.choice([40, 130], 9) + rng.normal(0, 5, 9),
            "dip": rng.uniform(50, 65, 9),
        }
        return {"md": np.arange(1.0, 19, 2), **angles, "aperture": rng.uniform(1e-4, 4e-4, 9)}

    return {
        name: wb.Borehole.straight((*UTM + np.array([x, 5]), 0), 0, 90, 20, picks(), name=name)
        for name, x in (("A", 3), ("B", 12))
    }


@cache
def runs():
    """By name: the function, a way from its result to its data, and the result."""
    mapped, square = trace_map(), wb.FractureSet(intensity=0.9, size=2.5, orientation=g.Fisher(90, 85, 30))
    box, steep = (
        (*UTM, -20, *UTM + np.array([15, 10]), 0),
        outcrop.RectangleSet(intensity=2, size=1.2, height=1.0, orientation=g.Fisher(90, 85, 30)),
    )
    block = outcrop.statistical_network((0, 0, 0, 4, 4, 3), steep, seed=2)
    walls = [outcrop.Wall.between((0, 0), (4, 0), 0, 3)]
    targets = outcrop.measure_targets(outcrop.section(block, walls[0]), [outcrop.Scanlines(0, 0.3, 0.2, 4)])
    solid = wb.poisson_network((0, 0, 0, 5, 5, 5), square, shape="disc", seed=3)
    plane = np.random.default_rng(0).uniform(-1, 1, (200, 3)) * (100, 1.7, 50) + (*UTM, -2000)
    logs = wells.synthetic_logs(top=850, bottom=950, step=1)
    simulator = wells.VolumeSimulator(logs, horizontal_scales=50, cell=25)
    points = seismic.Scatterers.from_points([(0, 0, 400)], HOST, density=100)
    model = waves.Model.from_velocities(3000, 1700, 2200, cell=4, shape=(24, 24))
    rough = 1e-15 * np.exp(wb.random_field(wb.VonKarman((3, 3), 0.5), (14, 14), 1.0, origin=UTM - 6.5))
    made = {}

    def run(name, function, data, *given, **options):
        result = function(*given, **options)
        made[name] = (function, data or (lambda _: given), result)
        return result

    def own(*fields):
        return lambda result: [getattr(result, field) for field in fields]

    run(
        "poisson",
        wb.poisson_network,
        own("domain"),
        outline(),
        sets=wb.FractureSet(count=9, size=2),
        density=rough,
        seed=4,
    )
    run(
        "statistical",
        outcrop.statistical_network,
        own("domain"),
        solid.domain,
        sets=square,
        known=solid.select([0]),
        seed=5,
    )
    test = wb.flow.WellTest([wb.flow.Well(UTM + 1.5, 0.01, rate=1e-7)], pressures={"well 1": 2e4})
    rock = {"matrix_permeability": 1e-14, "pressure": {"left": 0}, "mesh_size": 2}
    run("well test", wb.solve_well_test, None, mapped, test, aperture=2e-4, **rock)
    run("calibration", wb.calibrate, None, [mapped] * 2, [test], seed=3, mu_error=0.5, **rock)
    is_long = mapped.lengths > 3
    run(
        "annealed",
        wb.anneal,
        own("initial"),
        mapped,
        moves=["position"],
        fixed=is_long,
        poisson_ratio=0.3,
        schedule=BRIEF,
        seed=6,
    )
    made["infilled"] = (
        wb.anneal,
        own("initial"),
        wb.annealing.infill(mapped, 8, abut=True, schedule=BRIEF, seed=2),
    )
    matching = {"sets": [20, 115], "schedule": BRIEF, "seed": 7}
    run("matched", wb.match_outcrop, own("mapped"), mapped, fixed=is_long, tolerance=0.01, **matching)
    run("extended", wb.match_outcrop, own("mapped"), mapped, domain=(*UTM - 7, *UTM + 7), **matching)
    run(
        "matches",
        outcrop.match_ensemble,
        lambda r: [r.realisations[0].mapped],
        mapped,
        realisations=2,
        **matching,
    )
    start = outcrop.statistical_network(block.domain, steep, seed=3)
    run(
        "block",
        outcrop.match_walls,
        own("initial", "walls", "targets"),
        start,
        walls,
        targets,
        fixed=start.ids < 9,
        interior=2,
        schedule=BRIEF,
        seed=8,
    )
    run("described map", outcrop.describe_map, own("network"), mapped, sets=2, tolerance=0.02)
    run("topology", wb.topology, own("network"), mapped, tolerance=0.05)
    run("described holes", wb.describe_boreholes, own("holes"), holes(), sets=2, blind_zone=20)
    run(
        "borehole match",
        wb.match_boreholes,
        own("holes"),
        holes(),
        domain=box,
        size=g.Uniform(5, 9),
        sets=2,
        structures={"fault": {"A": 5.0, "B": 9.0}},
        resample=True,
        seed=9,
    )
    run("fit", wb.fit_fractures, own("events"), plane, location_error=1.5, repeats=0, seed=3)
    run("intersections", wb.find_intersections, own("network"), solid, min_length=0.5)
    run(
        "connection",
        wb.connect_wells,
        lambda r: [r.network, *r.wells],
        solid,
        [(1, 1, 0), (1, 2, 5)],
        [(4, 4, 0), (3, 4, 5)],
        min_length=0.2,
    )
    inlet = {"inlet": (*UTM - 7, UTM[0] - 2, UTM[1] + 7)}
    run("mesh", wb.flow.mesh_network, own("network"), mapped, mesh_size=1.5, sides=inlet)
    well = wb.flow.Well(UTM + 2, 0.05, rate=1e-8)
    flow = run(
        "flow",
        wb.solve_flow,
        own("network"),
        mapped,
        matrix_permeability=rough,
        mesh_size=1.5,
        sides=inlet,
        pressure={"inlet": 2e4, "right": 0},
        wells=[well],
    )
    run(
        "flow in 3D",
        wb.solve_flow,
        own("network"),
        solid,
        matrix_permeability=1e-15,
        aperture=2e-4,
        mesh_size=1.5,
        pressure={"top": 3e4, "bottom": 0},
    )
    run(
        "transport",
        wb.flow.solve_transport,
        own("flow"),
        flow,
        matrix_porosity=0.05,
        dispersivity=0.1,
        snapshots=3,
    )
    run(
        "particles",
        wb.flow.track_particles,
        own("flow"),
        flow,
        count=60,
        matrix_porosity=0.05,
        paths=2,
        seed=4,
    )
    run(
        "percolation",
        wb.flow.percolation_curves,
        None,
        intensities=[2, 8],
        domain=(0, 0, 2, 2),
        models={"plain": None},
        realisations=2,
        seed=3,
    )
    run(
        "upscaled",
        wb.upscale,
        None,
        mapped,
        cell=6,
        aperture=np.linspace(1e-4, 2e-4, len(mapped)),
        matrix_permeability=rough,
        method="flow",
        mesh_size=2,
    )
    run("cracks", wb.effective_media.crack_density, None, mapped, cell=(4, 5), thickness=3)
    run("stiffness", wb.effective_stiffness, None, mapped, HOST, cell=6, crack_radius=0.05, fluid="water")
    run(
        "field",
        wb.random_field,
        None,
        model=wb.VonKarman((3, 5), 0.3),
        shape=(6, 7),
        cell=2,
        seed=5,
        dtype=np.float32,
    )
    run("log fit", wells.fit_logs, own("logs"), logs, nugget=False, resamples=2, seed=3)
    run(
        "volume",
        wells.simulate_volume,
        None,
        logs,
        horizontal_scales=(40, 60),
        cell=25,
        conditioned=False,
        seed=2,
    )
    run("volumes", wells.simulate_ensemble, None, simulator, cutoff=1200, curve="vs", realisations=2, seed=3)
    run("left out", wells.leave_one_well_out, None, logs, horizontal_scales=70, cell=20)
    section = run(
        "section",
        seismic.ray_born,
        None,
        points,
        seismic.Survey(np.arange(3.0) * 10, [0.0]),
        wavelet=seismic.Ricker(22),
        time_step=0.003,
    )
    run("image", seismic.migrate, None, section, depths=[390.0, 400.0], velocity=3900, max_dip=40)
    source = waves.Explosion((40, 40), seismic.Ricker(30))
    run("recording", waves.simulate, None, model, source, receivers=[(60, 60)], duration=0.02, snapshots=1)
    return made
