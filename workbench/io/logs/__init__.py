"""Well logs."""

from .read import read_logs

__all__ = ["read_logs"]
