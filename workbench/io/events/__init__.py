"""Catalogues of seismic events."""

from .read import read_events

__all__ = ["read_events"]
