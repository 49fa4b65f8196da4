"""Fractures with narrow gaps and small angles between them. They are walls on 2D traces, so that the 2D
scheme, whose mesh follows every trace, gives a reference of its own.
"""

import numpy as np

import workbench as wb

TRACES = {
    "a tip just short of a face": [
        [(0, 0.5), (0.595, 0.52)],
        [(0.6, 0.2), (0.6, 0.8)],
        [(0.6, 0.7), (1, 0.77)],
    ],
    "a narrow overlap": [[(0, 0.4), (0.7, 0.54)], [(0.3, 0.464), (1, 0.604)]],
    "a wedge of 4° that does not close": [[(0, 0.5), (0.8, 0.5)], [(0.3, 0.497), (1, 0.448)]],
    "a crossing at 2°": [[(0, 0.49), (0.8, 0.518)], [(0.2, 0.51), (1, 0.51)]],
}
ROCK = {"matrix_permeability": 1e-15, "aperture": 1e-4}


def misfits(name, mesh_size=None, reference_size=0.004):
    """The relative error of the discharge, and the RMS error of pressure along a line over its range."""
    traces = np.array(TRACES[name], float)
    plane = wb.solve_flow(wb.Network.from_segments(traces, (0, 0, 1, 1)), mesh_size=reference_size, **ROCK)
    walls = [[(*a, 0), (*b, 0), (*b, 1), (*a, 1)] for a, b in traces]
    solid = wb.solve_flow(wb.Network.from_polygons(walls, (0, 0, 0, 1, 1, 1)), mesh_size=mesh_size, **ROCK)
    line = np.linspace((0.55, 0, 0.4), (0.55, 1, 0.4), 400)
    exact = plane.pressure_at(line[:, :2])
    error = np.sqrt(np.mean((solid.pressure_at(line) - exact) ** 2)) / 1e5
    return solid.discharge / plane.discharge - 1, float(error)
