"""Flow and tracer transport through the fractures and matrix of a 2D or 3D network."""

from .breakthrough import Breakthrough
from .mesh import Mesh, mesh_network
from .particles import Particles, track_particles
from .percolation import Percolation, percolation_curves
from .pressure import Flow, solve_flow
from .three_d.flow import Flow3D
from .transport import Transport, solve_transport
from .upscaling import upscale
from .wells import Well

__all__ = [
    "Breakthrough",
    "Flow",
    "Flow3D",
    "Mesh",
    "Particles",
    "Percolation",
    "Transport",
    "Well",
    "mesh_network",
    "percolation_curves",
    "solve_flow",
    "solve_transport",
    "track_particles",
    "upscale",
]
