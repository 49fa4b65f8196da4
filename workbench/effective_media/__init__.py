"""From fractures to crack density, stiffness and seismic anisotropy.

A *medium* is a Dataset with "stiffness" (..., 6, 6) in Pa and "density" in kg/m³. Voigt indices
run xx, yy, zz, yz, xz, xy, with x east, y north and z up. A `Rock` will do wherever one is asked for.
"""

from ..core.names import exported
from .anisotropy import fast_azimuth, phase_velocities, thomsen, tsvankin
from .compliance import cracked_rock, effective_stiffness
from .cracks import crack_density
from .rock import Fluid, Rock, elastic_medium

__all__ = exported(globals())
