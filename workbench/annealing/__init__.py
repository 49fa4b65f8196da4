"""Simulated annealing: the driver that all annealers share, and the elastic-energy annealer."""

from .schedule import Schedule

__all__ = ["Schedule"]
