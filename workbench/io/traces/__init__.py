"""Trace maps and their areas."""

from .read import read_traces
