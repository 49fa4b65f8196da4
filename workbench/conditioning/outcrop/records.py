"""Kernel state with named, typed fields: one class serves the reader, mypy and numba."""

from typing import Annotated, ClassVar, get_args, get_origin

import numpy as np

_SCALARS = {int: "i8", float: "f8", bool: "?"}


class Record:
    """Describes one element of a structured array, whose type is `dtype`. It has no instances.

    >>> class Point(Record):
    ...     label: int
    ...     place: Annotated[np.ndarray, float, 2]
    >>> np.zeros(5, Point.dtype)["place"].shape
    (5, 2)
    """

    dtype: ClassVar[np.dtype]

    def __init_subclass__(cls) -> None:
        fields = []
        for name, kind in cls.__annotations__.items():
            scalar, *shape = get_args(kind)[1:] if get_origin(kind) is Annotated else (kind,)
            fields.append((name, _SCALARS[scalar], tuple(shape)))
        cls.dtype = np.dtype(fields, align=True)
