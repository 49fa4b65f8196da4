"""A small valid call of each public function: (function, its arguments by name)."""

import numpy as np

import workbench as wb
from workbench import effective_media as em
from workbench import geometry as g
from workbench import seismic
from workbench.core.resources import bundled
from workbench.seismic import waves


def geometry():
    family = wb.FractureSet(count=12, size=1.0)
    flat, solid = (wb.poisson_network(box, family) for box in ((0, 0, 4, 4), (0, 0, 0, 3, 3, 3)))
    place = {"centres": np.ones((1, 3)), "normals": np.array([[0.0, 0, 1]])}
    well = np.array([(1.0, 1, 0), (1, 1, 3)])
    return [
        (wb.poisson_network, {"domain": np.array([0.0, 0, 4, 4]), "sets": family}),
        (wb.FractureSet, {"count": 3, "size": 1.0}),
        (wb.Domain, {"bounds": (0.0, 0.0, 1.0, 1.0)}),
        (wb.Network.from_segments, {"xy": np.array([[(0.0, 0), (1, 1)]])}),
        (wb.Network.from_polylines, {"lines": [np.array([(0.0, 0), (1, 1)])]}),
        (wb.Network.from_polygons, {"polygons": [np.eye(3)]}),
        (wb.Network.from_squares, place | {"sizes": 1.0, "domain": solid.domain}),
        (wb.Network.from_discs, place | {"radii": 1.0, "domain": solid.domain}),
        (wb.Network.from_ellipses, place | {"semi_axes": np.array([[2.0, 1]]), "domain": solid.domain}),
        (flat.join, {"other": flat}),
        (flat.clip, {}),
        (flat.select, {"which": [0]}),
        (flat.moved, {"centres": flat.centres}),
        (wb.topology, {"network": flat, "snap": 0.01}),
        (wb.find_sets, {"network": flat.normals, "count": 1}),
        (wb.find_intersections, {"network": solid}),
        (wb.connect_wells, {"network": solid, "first": well, "second": well + 0.5}),
        (g.tile, {"network": flat, "repeats": (2, 2)}),
        (g.rotate, {"network": flat, "angle": 30.0}),
        (g.align, {"network": flat, "azimuth": 30.0}),
        (g.dip_of, {"normals": solid.normals}),
        (g.normal_from_dip, {"dip_direction": np.array([10.0]), "dip": 20.0}),
        (g.Fisher, {"dip_direction": 10.0, "dip": 20.0, "kappa": 5.0}),
        (g.VonMises, {"azimuth": 10.0, "kappa": 5.0}),
        (g.PowerLaw, {"exponent": 3.0, "low": 1.0}),
        (g.Uniform, {"low": 1.0, "high": 2.0}),
        (g.LogNormal, {"mu": 1.0, "sigma": 2.0}),
        (g.Normal, {"mean": 1.0, "std": 2.0}),
        (g.Erlang, {"mean": 1.0}),
        (wb.export, {"network": flat, "path": "a.csv", "aperture": np.full(12, 1e-4)}),
        (wb.save, {"result": flat, "path": "a.nc"}),
        (wb.load, {"path": "a.nc"}),
    ]


def annealing():
    flat, brief = wb.poisson_network((0, 0, 4, 4), wb.FractureSet(count=12, size=1)), wb.Schedule(steps=1)
    return [
        (wb.Schedule, {"cooling": 0.9}),
        (wb.anneal, {"network": flat, "schedule": brief, "eta": 2.0}),
        (wb.elastic_energy, {"network": flat, "eta": 2.0, "cutoff": 1.5}),
        (wb.annealing.infill, {"mapped": flat, "count": 2, "length": 0.5, "schedule": brief}),
        (wb.annealing.order_parameter, {"network": flat}),
    ]


def flow():
    one = wb.Network.from_segments([[(0.2, 0.5), (0.8, 0.5)]], domain=(0, 0, 1, 1))
    solved = wb.solve_flow(one, mesh_size=0.3)
    return [
        (wb.solve_flow, {"network": one, "mesh_size": 0.3, "aperture": np.array([1e-4]), "viscosity": 1e-3}),
        (wb.flow.mesh_network, {"network": one, "mesh_size": 0.3}),
        (wb.flow.solve_transport, {"flow": solved, "porosity": 0.1, "end_time": 100.0, "time_step": 50.0}),
        (wb.flow.track_particles, {"flow": solved, "count": 5, "porosity": 0.1}),
        (wb.assign_apertures, {"network": one, "aperture": 1e-4, "exponent": 0.5, "scatter": 0.3}),
        (
            wb.flow.percolation_curves,
            {"intensities": np.array([0.1]), "realisations": 1},
        ),
        (solved.pressure_at, {"xy": np.array([0.5, 0.2])}),
        (wb.flow.Well, {"points": np.array([0.5, 0.2]), "radius": 0.01, "rate": 1e-6}),
        (wb.upscale, {"network": one, "cell": 0.5, "aperture": 1e-4, "matrix_permeability": 1e-15}),
        (wb.io.write_grdecl, {"grid": wb.upscale(one, 1), "path": "a.grdecl", "thickness": 1.0}),
        (wb.io.write_flow, {"result": solved, "path": "a.vtu"}),
    ]


def rock_physics():
    host = wb.Rock(4000, 2200, 2400)
    flat = wb.poisson_network((0, 0, 40, 40), wb.FractureSet(count=5, size=2))
    cracked = em.cracked_rock(host, 0.02)
    grid = wb.effective_stiffness(flat, host, cell=20, thickness=10)
    points = seismic.Scatterers.from_points([(0, 0, 400)], host, density=100)
    survey = seismic.Survey(np.arange(3.0) * 10, [0.0])
    section = seismic.ray_born(points, survey)
    image = seismic.migrate(section)
    model = waves.Model.from_velocities(3000, 1700, 2200, spacing=4, shape=(20, 20))
    source = waves.Explosion((20, 20), seismic.Ricker(30))
    receivers = np.array([(40.0, 40), (60, 60)])
    slab = {"medium": cracked, "background": host, "bounds": np.array([0.0, 0, 9, 9])}
    return [
        (wb.Rock, {"vp": 4000.0, "vs": 2200.0, "density": 2400.0}),
        (em.Fluid, {"bulk_modulus": 2e9}),
        (wb.effective_stiffness, {"network": flat, "host": host, "cell": 20.0, "thickness": 10.0}),
        (em.crack_density, {"network": flat, "cell": 20.0, "thickness": 10.0}),
        (em.cracked_rock, {"host": host, "crack_density": 0.02, "azimuth": 10.0}),
        (em.elastic_medium, {"stiffness": host.stiffness, "density": 2400.0}),
        (em.fast_azimuth, {"medium": cracked}),
        (em.phase_velocities, {"medium": cracked, "azimuth": np.array([0.0, 30])}),
        (em.thomsen, {"medium": cracked, "azimuth": 10.0}),
        (em.tsvankin, {"medium": cracked, "azimuth": 0.0}),
        (seismic.Scatterers.from_medium, {"medium": grid, "background": host, "depth": 400.0}),
        (seismic.Scatterers.from_layer, slab | {"depth": 400.0, "thickness": 5.0}),
        (seismic.Scatterers.from_points, {"positions": points.centres, "background": host, "density": 100.0}),
        (seismic.Survey, {"x": np.arange(3.0), "y": np.zeros(1)}),
        (seismic.Survey.over, {"scatterers": points, "spacing": 25.0}),
        (seismic.Ricker, {"frequency": 30.0}),
        (seismic.Ormsby, {}),
        (seismic.SampledWavelet, {"values": np.array([0.0, 1, 0]), "time_step": 0.002}),
        (seismic.ray_born, {"scatterers": points, "survey": survey, "time_step": 0.002}),
        (seismic.migrate, {"section": section, "depths": np.array([400.0])}),
        (seismic.amplitude_map, {"image": image, "depth": 400.0}),
        (seismic.amplitude_maps, {"scatterers": points, "angle": 0.0, "azimuth": 0.0, "margin": 25.0}),
        (seismic.reflection_coefficient, {"medium": cracked, "background": host, "angle": np.array([10.0])}),
        (wb.io.write_segy, {"result": section, "path": "a.sgy"}),
        (waves.Explosion, {"position": (1.0, 1.0), "wavelet": source.wavelet}),
        (waves.Force, {"position": (1.0, 1.0), "wavelet": source.wavelet}),
        (
            waves.Model.from_velocities,
            {"vp": np.full((3, 3), 3e3), "vs": 1.7e3, "density": 2.2e3, "spacing": 4.0},
        ),
        (waves.Model.from_medium, {"medium": grid, "spacing": 10.0}),
        (waves.simulate, {"model": model, "source": source, "receivers": receivers, "duration": 0.01}),
    ]


def boreholes():
    picks = {"md": [3.0, 8.0], "dip_direction": [90, 250], "dip": [60, 35]}
    path = {"azimuth": 0.0, "plunge": 90.0, "length": 10.0, "picks": picks}
    holes = [wb.Borehole.straight((x, 0, 0), **path) for x in (0, 9)]
    discs = wb.Network.from_discs([(0, 0, -5)], (0, 1, 1), 2.0)
    principal = np.array([(3e7, 0, 90), (2e7, 0, 0), (1e7, 90, 0)])
    return [
        (wb.Borehole.straight, path | {"head": np.zeros(3)}),
        (wb.Borehole.from_survey, {"head": np.zeros(3), "survey": np.array([[0.0, 0, 0], [9, 2, 0]])}),
        (wb.Borehole.from_points, {"points": holes[0].points}),
        (holes[0].log, {"network": discs}),
        (holes[0].between, {"top": 1.0, "bottom": 2.0}),
        (wb.describe_boreholes, {"holes": holes, "sets": 1}),
        (wb.match_boreholes, {"holes": holes, "size": 4.0, "sets": 1}),
        (wb.boreholes.cross_validate, {"holes": holes}),
        (wb.read_boreholes, {"files": bundled("data") / "synthetic_boreholes"}),
        (g.stress_tensor, {"principal": principal}),
        (wb.slip_and_dilation, {"network": discs, "stress": g.stress_tensor(principal)}),
    ]


def logs_and_fields():
    wells, model = wb.wells, wb.VonKarman((5.0, 5.0), 0.5)
    logs = wells.synthetic_logs(top=850, bottom=950, step=1)
    fit = wells.fit_logs(logs, resamples=0)
    coarse = {"logs": fit, "horizontal_scales": 50.0, "spacing": 25.0}
    simulator = wells.VolumeSimulator(**coarse)
    return [
        (wb.VonKarman, {"scales": np.array([5.0, 5]), "hurst": 0.5}),
        (wb.random_field, {"model": model, "shape": (4, 4), "spacing": 1.0}),
        (wells.JointModel, {"variables": {"vp": model, "vs": model}, "correlation": 0.5}),
        (wells.Grid, {"origin": np.zeros(3), "shape": (2, 2, 2), "spacing": 1.0}),
        (wells.Grid.around, {"logs": logs, "spacing": 25.0}),
        (wells.synthetic_logs, {"top": 850.0, "bottom": 870.0, "step": 1.0}),
        (wells.place_well, {"logs": logs[["depth", "vp"]].iloc[:20], "x": 1.0, "y": 2.0}),
        (wells.fit_logs, {"logs": logs, "resamples": 0}),
        (wells.simulate_volume, coarse),
        (wells.simulate_ensemble, {"simulator": simulator, "cutoff": 2600.0, "realisations": 2}),
        (wells.leave_one_well_out, {"logs": logs, "horizontal_scales": 50.0, "spacing": 25.0}),
        (wb.io.write_volume, {"volume": simulator.realisation(), "path": "a.nc"}),
    ]


GROUPS = [logs_and_fields, geometry, boreholes, annealing, flow, rock_physics]
