"""Flow and tracer transport through the fractures and matrix of a 2D or 3D network."""

from ..core.names import exported
from .apertures import assign_apertures
from .breakthrough import Breakthrough
from .forecast import forecast
from .mesh import Mesh, mesh_network
from .particles import Particles, track_particles
from .percolation import Percolation, percolation_curves
from .plane import Flow
from .pressure import solve_flow
from .three_d.flow import Flow3D
from .transport import Transport, solve_transport
from .upscaling import upscale
from .well_tests.calibration import Calibration, calibrate
from .well_tests.reading import read_well_test
from .well_tests.record import WellTest
from .well_tests.response import Response, solve_well_test
from .wells import Well

__all__ = exported(globals())
