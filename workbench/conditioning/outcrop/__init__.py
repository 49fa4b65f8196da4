"""Networks that match trace maps: the statistical and geostatistical generators of Assteerawatt et al."""

from ...core.names import exported
from ...geometry.sections import Wall, section
from .block import match_walls, optimise_spacing
from .description import MapDescription, describe_map, fit_fisher, fit_lengths, spacings
from .ensemble import Ensemble, match_ensemble
from .match import MAP_WEIGHTS, match_outcrop
from .objective import misfit, misfit_terms
from .realisation import Realisation
from .scanlines import Scanlines, ScanlineStatistics, VariogramModel, indicator_field, scanline_statistics
from .statistical import RectangleSet, calibrate_sizes, statistical_network
from .targets import Targets, Weights, measure_targets

__all__ = exported(globals())
