"""A property that is computed once, and lets the members of an ensemble be computed side by side."""

import functools
from typing import Any, TypeVar

T = TypeVar("T")


class cached_property(functools.cached_property[T]):
    """Before Python 3.12, the standard one holds a single lock for all instances of a class."""

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        return self if instance is None else vars(instance).setdefault(self.attrname, self.func(instance))
