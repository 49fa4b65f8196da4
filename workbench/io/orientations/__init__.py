"""Measured orientations of planes."""

from .read import read_orientations

__all__ = ["read_orientations"]
