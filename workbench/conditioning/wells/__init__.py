"""Random fields, and volumes of rock properties conditioned on well logs (Huang et al. 2012)."""

from ...core.names import exported
from ...io.logs import read_tops
from .covariance import JointModel, VonKarman
from .ensemble import Ensemble, simulate_ensemble
from .fitting import LogFit, fit_logs
from .grid import Grid
from .logs import place_well
from .simulation import random_field
from .synthetic import synthetic_logs
from .validation import CrossValidation, leave_one_well_out
from .volume import VolumeSimulator, simulate_volume

__all__ = exported(globals())
