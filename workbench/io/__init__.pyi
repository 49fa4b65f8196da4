from .events import read_events as read_events
from .exports import export as export
from .logs import read_logs as read_logs
from .orientations import read_orientations as read_orientations
from .table import Table as Table
from .table import read_table as read_table
from .traces import read_traces as read_traces
from .volumes import write_volume as write_volume
