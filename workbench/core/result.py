"""The base classes of everything that can be saved."""

from html import escape
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from .names import FIELDS
from .terminal import printable

KINDS: dict[str, type["Saveable"]] = {}


class Saveable:
    """A dataclass that `save` and `load` handle.

    `kind` is its name in files, so it outlives any renaming of the class. A field added
    later needs a default, so that older files still open.
    """

    kind: ClassVar[str]

    def __init_subclass__(cls, kind: str | None = None) -> None:
        if kind is not None:
            if kind in KINDS and KINDS[kind].__qualname__ != cls.__qualname__:
                raise TypeError(f"The kind {kind!r} already belongs to {KINDS[kind].__qualname__}.")
            cls.kind = kind
            KINDS[kind] = cls

    if not TYPE_CHECKING:  # or every misspelt attribute would pass the type checker

        def __getattr__(self, name: str) -> Any:
            fields = FIELDS.get(getattr(type(self), "kind", ""), {})
            return object.__getattribute__(self, fields.get(name, name))


class Result(Saveable):
    """A saveable value that shows its `summary` in a terminal or a notebook."""

    def summary(self) -> dict[str, Any]:
        """The few labelled values that describe this result."""
        raise NotImplementedError

    def __repr__(self) -> str:
        rows = [f"  {label}: {_brief(value)}" for label, value in self.summary().items()]
        return printable("\n".join([type(self).__name__, *rows]))

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><th>{escape(label)}</th><td style='text-align:left'>{escape(_brief(value))}</td></tr>"
            for label, value in self.summary().items()
        )
        return f"<b>{type(self).__name__}</b><table>{rows}</table>"


def _brief(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return f"{value:.5g}"
    if isinstance(value, tuple | list) or (isinstance(value, np.ndarray) and value.ndim > 0):
        return ", ".join(map(_brief, value))
    return str(value)
