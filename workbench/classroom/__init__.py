"""Six exercises whose tasks check themselves. `python -m workbench.classroom FOLDER` writes the notebooks."""

from .exercise import Exercise, given_data

__all__ = ["Exercise", "given_data"]
