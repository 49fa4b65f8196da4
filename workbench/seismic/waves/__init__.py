"""2D elastic waves by finite differences, and the analysis of their traces."""

from ...core.names import exported
from .analysis import apparent_attenuation, transverse_spectra
from .model import Model
from .solver import Recording, simulate
from .sources import Explosion, Force

__all__ = exported(globals())
