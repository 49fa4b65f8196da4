"""Seismic waves in fractured and heterogeneous rock: ray-Born surveys, migration and finite differences."""

from ..core.names import exported
from . import waves
from .amplitudes import amplitude_map, amplitude_maps, reflection_coefficient
from .born import Section, ray_born
from .inversion import invert_amplitudes
from .migration import Image, migrate
from .scatterers import Scatterers
from .survey import Survey
from .wavelets import Ormsby, Ricker, SampledWavelet

__all__ = [*exported(globals()), "waves"]
