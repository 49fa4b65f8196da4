"""Trace maps and their areas."""

from .read import read_traces

__all__ = ["read_traces"]
