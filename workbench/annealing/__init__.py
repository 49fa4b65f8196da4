"""Simulated annealing: the driver that all annealers share, and the elastic-energy annealer."""

from .elastic import anneal
from .infill import infill
from .order import order_parameter
from .result import Annealed
from .schedule import Schedule

__all__ = ["Annealed", "Schedule", "anneal", "infill", "order_parameter"]
