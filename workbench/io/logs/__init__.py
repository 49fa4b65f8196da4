"""Well logs, deviation surveys and formation tops."""

from .read import read_logs
from .survey import read_survey
from .tops import read_tops
