"""Six exercises whose tasks check themselves. `python -m workbench.classroom FOLDER` writes the notebooks."""

from .exercise import Exercise

__all__ = ["Exercise"]
