"""The one family of errors and warnings."""

import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

from .context import setting

_held: ContextVar[list[str] | None] = ContextVar("held", default=None)
_filters = threading.RLock()


class WorkbenchError(ValueError):
    """Bad input. The message names the file, row or argument, and how to correct it."""


class WorkbenchWarning(UserWarning):
    """The result was computed, but something was dropped, repaired or is outside a theory's range."""


def warn(message: str) -> None:
    """Warn at the user's own line, however deep in the package the cause lies."""
    if (held := _held.get()) is not None:
        if message not in held:
            held.append(message)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "workbench":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, WorkbenchWarning, stacklevel=level)


def held_warnings() -> AbstractContextManager[list[str]]:
    """Collect what this block would warn of, each message once. Other threads still warn."""
    return setting(_held, [])


@contextmanager
def ignoring(message: str = "", category: type[Warning] = Warning, module: str = "") -> Iterator[None]:
    """Silence another library's warnings that match, as `warnings.filterwarnings` matches them.

    Python's filters belong to the whole process, and two threads that change them at once leave them changed
    for good. So threads take turns here, and nothing else in the package touches the filters.
    """
    with _filters, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message, category, module)
        yield
