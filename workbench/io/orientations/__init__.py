"""Measured orientations of planes."""

from .read import read_orientations
