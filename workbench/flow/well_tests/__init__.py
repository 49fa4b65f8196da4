"""Pressure in time, and networks that are calibrated to it."""
