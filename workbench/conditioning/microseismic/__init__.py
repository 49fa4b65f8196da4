"""Fracture networks fitted to clouds of microseismic events."""

from ...core.names import exported
from .annealer import PaperSettings
from .fit import FractureFit, event_distances, fit_fractures
from .fronts import front_growth
from .synthetic import SyntheticCloud, adjusted_rand_index, sample_events
from .validation import compare_mechanisms, held_out_score, null_network, recurrence

__all__ = exported(globals())
