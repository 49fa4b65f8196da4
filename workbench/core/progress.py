"""Progress of long work, shown in a terminal, a notebook or a panel."""

import io
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import lru_cache
from html import escape
from typing import Any

from .context import setting


@dataclass
class Monitor:
    """Takes the place of the progress bar. The work is interrupted at its next report once `stop` is set."""

    report: Callable[[str, float | None], None]
    stop: threading.Event = field(default_factory=threading.Event)


_monitor: ContextVar[Monitor | None] = ContextVar("monitor", default=None)
# These belong to the process, since any of a method's threads may be the one that has to wait.
_listeners: list[Callable[[str | None], None]] = []
_waits: list[str] = []
_logged: set[str] = set()


def monitored(monitor: Monitor) -> AbstractContextManager[Monitor]:
    """Send the progress of all work in this block to `monitor`, as a label and the fraction done."""
    return setting(_monitor, monitor)


@dataclass
class Bar:
    total: float | None
    label: str
    display: Any
    stoppable: bool
    done: float = 0

    def advance(self, amount: float = 1) -> None:
        """Count work as done. Raises KeyboardInterrupt if a monitor asks for a stop."""
        self.done += amount
        self.display.update(amount)
        monitor = _monitor.get()
        if monitor is not None:
            monitor.report(self.label, min(self.done / self.total, 1.0) if self.total else None)
            if self.stoppable and monitor.stop.is_set():
                raise KeyboardInterrupt


@contextmanager
def progress(total: float | None, label: str, stoppable: bool = True) -> Iterator[Bar]:
    """A bar that appears once the work has taken a second. WORKBENCH_PROGRESS=0 hides it.

    Work that finishes off a stopped run is not `stoppable`.
    """
    from tqdm import tqdm

    hidden = _monitor.get() is not None or _is_silenced()
    layout = "{l_bar}{bar}| {elapsed}<{remaining}" if total else "{desc}: {n:.0f} [{elapsed}]"
    pace = {"delay": 1, "mininterval": 0.1 if _is_watched() else 10, "smoothing": 0}
    look = {"desc": label, "bar_format": layout, "leave": False, "file": _stream()}
    with tqdm(total=total, disable=hidden, **look, **pace) as display:
        yield Bar(total, label, display, stoppable)


@contextmanager
def waiting(reason: str) -> Iterator[None]:
    """Say why nothing seems to happen, for as long as the block lasts. Only the outermost block speaks."""
    tell = (lambda _: None) if _waits else _listeners[-1] if _listeners else _show_wait
    _waits.append(reason)
    try:
        tell(reason)
        yield
    finally:
        tell(None)
        _waits.pop()


@contextmanager
def waits_told_to(listener: Callable[[str | None], None]) -> Iterator[None]:
    """In this block, `listener` gets the reason for each wait, and None at its end. Nothing is printed."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def _show_wait(reason: str | None) -> None:
    if _is_silenced() or sys.stderr is None:
        return
    if _is_watched():
        # The line takes the place of any bar, which comes back at its next step.
        print(f"\r{f'{reason}...' if reason else '':79}", end="\r", file=_stream(), flush=True)
    elif reason and reason not in _logged:
        _logged.add(reason)
        print(f"{reason}.", file=sys.stderr, flush=True)


def _is_silenced() -> bool:
    return os.environ.get("WORKBENCH_PROGRESS") == "0"


def _is_watched() -> bool:
    """A log file keeps every redrawing, where a terminal or a notebook shows only the last."""
    return _stream() is not None and _stream().isatty()


def _stream() -> Any:
    shell: Any = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return _line_of_cell(shell.execution_count) if hasattr(shell, "kernel") else sys.stderr


class _CellLine(io.TextIOBase):
    """One line under a notebook's cell. Standard error would leave a red band, as if the cell had failed."""

    encoding = "utf-8"
    handle: Any = None

    def isatty(self) -> bool:
        return True

    def write(self, text: str) -> int:
        from IPython.display import display

        if "\r" in text and text != "\r":  # all else only moves the cursor
            words = text.strip()
            shown = {"text/plain": words, "text/html": words and f"<pre>{escape(words)}</pre>"}
            if self.handle is not None:
                self.handle.update(shown, raw=True)
            elif words:
                self.handle = display(shown, raw=True, display_id=True)
        return len(text)


@lru_cache(1)
def _line_of_cell(_execution: int) -> _CellLine:
    return _CellLine()
