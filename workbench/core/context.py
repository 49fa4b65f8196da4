"""State that belongs to one block of code in one thread."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")


@contextmanager
def setting(variable: ContextVar[T | None], value: T) -> Iterator[T]:
    """Give `variable` this value inside the block, and its old one after it."""
    token = variable.set(value)
    try:
        yield value
    finally:
        variable.reset(token)
