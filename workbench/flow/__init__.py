"""Flow and tracer transport through the fractures and matrix of a 2D network."""

from .breakthrough import Breakthrough
from .mesh import Mesh, mesh_network
from .particles import Particles, track_particles
from .percolation import Percolation, percolation_curves
from .pressure import Flow, solve_flow
from .transport import Transport, solve_transport

__all__ = [
    "Breakthrough",
    "Flow",
    "Mesh",
    "Particles",
    "Percolation",
    "Transport",
    "mesh_network",
    "percolation_curves",
    "solve_flow",
    "solve_transport",
    "track_particles",
]
