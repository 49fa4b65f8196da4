"""Running a notebook over many parameters, on this machine or on a Dask cluster."""

from .report import reproduce
from .run import run_sweep

__all__ = ["reproduce", "run_sweep"]
