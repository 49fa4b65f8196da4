"""Seeded 3D networks of the kinds that defeat mesh generators, for the tests and the benchmarks."""

import warnings

import numpy as np

import workbench as wb

SIZE = 10.0


def deep_well(*given, **control):
    """These boxes lie about z = 0, where any pressure would lift the ground."""
    return wb.flow.Well(*given, **control, depth=1e30)


def _frame(rng):
    return np.linalg.qr(rng.normal(size=(3, 3)))[0] if rng.random() < 0.7 else np.eye(3)[rng.permutation(3)]


def _rectangle(centre, first, second):
    return centre + np.array([-first - second, first - second, first + second, second - first])


def _group(rng):
    """A rectangle, and a companion that is awkward beside it."""
    centre = rng.integers(0, 11, 3) * 1.0 if rng.random() < 0.4 else SIZE * rng.random(3)
    u, v, n = _frame(rng)
    a, b = rng.integers(1, 7, 2) * 1.0
    tiny = 10 ** rng.uniform(-10, -2)
    angles = np.sort(rng.uniform(0, 2 * np.pi, 60))[:, None]
    companions = [
        _rectangle(centre, a * u, b * v),  # a duplicate
        _rectangle(centre + 2 * a * u, a * u, b * v),  # coplanar, edge to edge
        _rectangle(centre + 2 * a * u + 2 * b * v, a * u, b * v),  # corner to corner
        _rectangle(centre + rng.random() * a * u, a * u, b / 2 * v),  # coplanar and overlapping
        _rectangle(centre + tiny * n, a * u, b * v),  # parallel, a hair apart
        _rectangle(centre, a * (u + tiny * n), b * v),  # at a very small angle
        _rectangle(centre + a * n, a * n, b * v),  # abutting
        _rectangle(
            centre + (a + rng.choice([-1, 1]) * tiny) * n, a * n, b * v
        ),  # just short, or just through
        _rectangle(centre, 2 * a * (u + n), max(tiny, 1e-6) * v),  # a sliver
        _rectangle(centre, max(tiny, 1e-5) * n, max(tiny, 1e-5) * v),  # a speck
        centre + np.array([0 * n, a * n + u, a * n - u]),  # standing on one corner
        centre + a * np.cos(angles) * n + b * np.sin(angles) * v,  # many corners
    ]
    group = [_rectangle(centre, a * u, b * v), companions[rng.integers(len(companions))]]
    if rng.random() < 0.2:  # several through one line
        group += [_rectangle(centre, a * (np.cos(t) * u + np.sin(t) * n), b * v) for t in (0.5, 1.0, 2.0)]
    return group


def awkward_case(seed):
    """A network and the settings to solve it with. Every other one is at UTM coordinates."""
    rng = np.random.default_rng(seed)
    origin = np.array([512_345.678, 6_712_345.678, -3000.0]) * (seed % 2)
    domain, polygons = (*origin, *(origin + SIZE)), []
    for polygon in (polygon + origin for _ in range(rng.integers(2, 12)) for polygon in _group(rng)):
        try:
            wb.Network.from_polygons([polygon])
        except wb.WorkbenchError:  # rounding has bent it, so that no network can hold it
            continue
        polygons.append(polygon)
    count = rng.integers(0, 12)
    discs = wb.Network.from_discs(
        origin + SIZE * rng.random((count, 3)), rng.normal(size=(count, 3)), rng.uniform(1, 6, count), domain
    )
    network = wb.Network.from_polygons(polygons, domain).join(discs)
    settings = {
        "matrix_permeability": rng.choice([0, 0, 1e-24, 1e-20, 1e-17, 1e-14]),
        "aperture": 10 ** rng.uniform(-5, -3, len(network)),
        "mesh_size": rng.choice([0.7, 1.0, 2.0]),
        "pressure": {"left": 2e6, "right": 1e6},
    }
    if seed % 5 == 0:
        path = origin + np.array([(5, 5, 11), rng.uniform(2, 8, 3), (3, 4, -1)])
        settings["wells"] = [deep_well(path, 0.05, pressure=3e6)]
    return network, settings


def faults(seed):
    """What is wrong with the solution of a case, its imbalance, and whether anything flowed."""
    network, settings = awkward_case(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", "There is no path|No fracture meets")
        flow = wb.solve_flow(network, **settings)
    model, known = flow.model, flow.pressure[np.isfinite(flow.pressure)]
    owners = model.owners[model.in_fractures]
    areas = np.bincount(owners, model.volumes[model.in_fractures], len(network)) / settings["aperture"]
    checks = {
        "the cells do not balance": flow.imbalance < 1e-8,
        "the sides do not balance": abs(sum(flow.side_discharge.values())) <= 1e-8 * flow.discharge,
        "a pressure is out of bounds": ((known > 1e6 - 1) & (known < 3e6 + 1)).all(),
        "a fracture lost area": np.allclose(areas, model.sheets.outlines.areas, rtol=1e-4, atol=1e-8),
        "permeable rock has no pressure": model.grid is None or len(known) == len(model),
    }
    return [fault for fault, passed in checks.items() if not passed], flow.imbalance, flow.discharge > 0
