"""Networks that the flow tests share."""

import numpy as np
import pandas as pd
import shapely

import workbench as wb

UTM = np.array([466_000.0, 6_692_000.0])


def segments(xy, domain=(0, 0, 1, 1)):
    return wb.Network.from_segments(np.reshape(xy, (-1, 2, 2)), domain=domain)


def sticks(count=40, seed=0, length=0.4):
    return wb.poisson_network((0, 0, 1, 1), wb.FractureSet(count=count, size=length), seed=seed)


def awkward(seed):
    """A synthetic map with every flaw of a real one, at scales on both sides of the tolerance."""
    rng = np.random.default_rng(seed)

    def jitter(*shape):
        return rng.normal(size=(*shape, 2)) * 10 ** rng.uniform(-12, -2.5)

    lines = list(rng.uniform(-0.1, 1.1, (8, 2, 2)))
    for _ in range(5):
        a, b = lines[rng.integers(len(lines))][[0, -1]]
        on = a + rng.random((2, 1)) * (b - a)
        spot = rng.random(2)
        lines += [
            np.array([b, a]) + rng.integers(2) * jitter(2),  # a duplicate, or a sliver
            np.array([on[0], 2 * b - on[1]]) + jitter(2),  # an overlap
            np.array([spot, on[0] + jitter()]),  # a near miss
            np.array([on[1], on[1] + jitter()]),  # a speck
            rng.integers(0, 5, (2, 2)) / 4 + [[0, 0], [0, 1e-9]] + rng.integers(2) * jitter(2),  # on sides
        ]
    hub = rng.random(2)
    lines += [hub + np.array([arm, -arm]) + jitter(2) for arm in rng.normal(size=(6, 2)) * 0.2]
    lines.append(hub + np.cumsum(rng.normal(size=(25, 2)) * 10 ** rng.uniform(-4, -1), axis=0))  # a scribble

    disc = shapely.Point(0.5, 0.5).buffer(0.5, 6)
    outlines = [shapely.box(0, 0, 1, 1), disc, disc - shapely.box(0.25, 0.25, 0.5, 0.5)]
    scale, shift = 10 ** rng.uniform(0, 3), UTM * rng.integers(2)
    domain = shapely.transform(outlines[seed % 3], lambda xy: xy * scale + shift)
    lines = [line * scale + shift for line in lines]
    return wb.Network.from_polylines([line for line in lines if np.ptp(line, axis=0).any()], domain=domain)


def flemisch(folder, case, mesh_size=None):
    """The RMS errors, over each curve's range, on a case of Flemisch et al. (2018), and the flow."""
    if case == "sotra":
        folder, curves = folder / "flemisch_sotra", "mortardfm*"
        network = segments(pd.read_csv(folder / "sotra_fractures.csv").to_numpy()[:, 1:], (0, 0, 700, 600))
        rock = {"matrix_permeability": 1e-14, "aperture": 1e-2, "permeability": 1e-8}
        sides = {"pressure": {"left": 1_013_250, "right": 0}}
    else:
        folder = folder / ("flemisch_complex" if case == "complex" else "flemisch_regular")
        table = pd.read_csv(folder / "fractures_transcribed.csv")
        network = segments(table.to_numpy()[:, 1:5])
        if case == "complex":
            curves, permeability, sides = "REF*", table["permeability"], {"pressure": {"top": 4, "bottom": 1}}
        else:
            curves, permeability = f"*{case}*", 1e4 if case == "conductive" else 1e-4
            sides = {"pressure": {"right": 1}, "inflow": {"left": 1}}
        rock = {"matrix_permeability": 1, "aperture": 1e-4, "permeability": permeability}
    flow = wb.solve_flow(network, viscosity=1, mesh_size=mesh_size, **rock, **sides)
    errors = []
    for path in sorted(folder.glob(curves)):
        curve = pd.read_csv(path)
        published = curve.iloc[:, 0].to_numpy()
        computed = flow.pressure_at(curve[["Points:0", "Points:1"]])
        errors.append(np.sqrt(np.mean((computed - published) ** 2)) / np.ptp(published))
    return errors, flow


def field_maps(folder):
    """Each public trace map, in its mapped area if it has one."""
    for traces, area in [
        ("kb11/*traces*", "kb11/*area*"),
        ("flato_gpkg/*traces*", "flato_gpkg/*area*"),
        ("hastholmen_lineaments/*traces*", "hastholmen_lineaments/*area*"),
        ("pontrelli_shp/Set_*.shp", "pontrelli_shp/*boundary.shp"),
        ("tsanfleuron_shp/*fractures.shp", "tsanfleuron_shp/boundary.shp"),
    ]:
        yield wb.read_traces(sorted(folder.glob(traces)), next(folder.glob(area)))
    for path in sorted([*folder.glob("fracpaq/*.txt"), *folder.glob("norway_vertex_csv/*.csv")]):
        yield wb.read_traces(path)
