"""2D elastic waves by finite differences, and the analysis of their traces."""

from .analysis import apparent_attenuation, transverse_spectra
from .model import Model
from .solver import Recording, simulate
from .sources import Explosion, Force

__all__ = [
    "Explosion",
    "Force",
    "Model",
    "Recording",
    "apparent_attenuation",
    "simulate",
    "transverse_spectra",
]
