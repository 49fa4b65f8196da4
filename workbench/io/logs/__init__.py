"""Well logs and deviation surveys."""

from .read import read_logs
from .survey import read_survey

__all__ = ["read_logs", "read_survey"]
