"""Fracture picks in boreholes: what they say of the rock, and 3D networks that honour them."""

from ...core.names import exported
from .borehole import Borehole
from .description import BoreholeDescription, describe_boreholes
from .match import BoreholeMatch, match_boreholes
from .reading import read_boreholes
from .synthetic import synthetic_site
from .validation import cross_validate

__all__ = exported(globals())
