"""The smallest run of each method that compiles what a real run needs.

Those of the panels come first. benchmarks/first_runs.py also runs this file on an earlier release, so it
imports the package by name.
"""

from collections.abc import Callable
from typing import Any

import workbench as wb


def _network(ndim: int, count: int = 40) -> Any:
    return wb.poisson_network((0,) * ndim + (4,) * ndim, wb.FractureSet(count=count, size=1.5), seed=0)


def _brief() -> Any:
    return wb.Schedule(steps=2, moves=20)


def _rock() -> Any:
    return wb.Rock(4000, 2200, 2400)


def _cloud() -> tuple[Any, float]:
    from workbench.papers.seifollahi import synthetic_reservoir

    cloud = synthetic_reservoir(300, fractures=3)
    return cloud.events, cloud.location_error


def annealing() -> None:
    wb.elastic_energy(wb.anneal(_network(2), schedule=_brief()).network)


def outcrop() -> None:
    wb.match_outcrop(_network(2, 100), schedule=_brief())


def tracer() -> None:
    wb.flow.solve_transport(wb.solve_flow(_network(2, 5), mesh_size=1))


def seismic() -> None:
    medium = wb.effective_stiffness(_network(2), _rock(), cell=2, thickness=10)
    layer = wb.seismic.Scatterers.from_medium(medium, _rock(), depth=200)
    wb.seismic.amplitude_maps(layer, angle=[20], azimuth=0, margin=60)


def microseismic() -> None:
    wb.fit_fractures(*_cloud())


def waves() -> None:
    waves = wb.seismic.waves
    model = waves.Model.from_velocities(3000, 1700, 2200, spacing=4, shape=(40, 40))  # type: ignore[call-arg]
    waves.simulate(model, waves.Explosion((40, 40), wb.seismic.Ricker(20)), [(80, 80)], duration=0.01)


def flow_in_3d() -> None:
    network = _network(3)
    wb.solve_flow(network, 0, 1e-4)
    wb.upscale(network, 2, 1e-4)


def annealing_in_3d() -> None:
    wb.elastic_energy(wb.anneal(_network(3), schedule=_brief()).network)


def infill() -> None:
    wb.annealing.infill(_network(2), 10, length=0.5, schedule=_brief())


def far_field() -> None:
    wb.anneal(_network(2, 100), far_field=True, schedule=_brief())


def particles() -> None:
    wb.flow.track_particles(wb.solve_flow(_network(2, 5), mesh_size=1), 10)


def effective_media_in_3d() -> None:
    wb.effective_stiffness(_network(3, 5), _rock(), cell=2)


def microseismic_as_published() -> None:
    wb.fit_fractures(*_cloud(), mode="paper", settings=wb.microseismic.PaperSettings(iterations=20))


def walls() -> None:
    from workbench.papers import assteerawatt_generation as paper

    start = wb.outcrop.statistical_network(paper.BLOCK, paper.fracture_sets("A"))
    targets = wb.outcrop.measure_targets(paper.walls_of(start), paper.SCANLINES)
    wb.outcrop.match_walls(start, paper.WALLS, targets, schedule=_brief())


SMALL_RUNS: dict[str, Callable[[], None]] = {
    "Annealing": annealing,
    "Matching an outcrop": outcrop,
    "Flow and tracer": tracer,
    "Effective media and seismic images": seismic,
    "Fitting a microseismic cloud": microseismic,
    "Waves": waves,
    "Flow in 3D": flow_in_3d,
    "Annealing in 3D": annealing_in_3d,
    "Infill": infill,
    "Annealing a large map": far_field,
    "Particle tracking": particles,
    "Effective media in 3D": effective_media_in_3d,
    "Fitting a cloud as the paper does": microseismic_as_published,
    "Matching walls": walls,
}
