"""Catalogues of seismic events."""

from .read import read_events
