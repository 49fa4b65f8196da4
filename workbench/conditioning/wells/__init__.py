"""Random fields, and volumes of rock properties conditioned on well logs (Huang et al. 2012)."""

from .covariance import JointModel, VonKarman
from .simulation import random_field

__all__ = ["JointModel", "VonKarman", "random_field"]
