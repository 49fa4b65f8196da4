"""Errors from deep inside a public function, told again in terms of what the user passed to it."""

import functools
import inspect
import numbers
import types
import typing
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .checks import shown
from .errors import WorkbenchError
from .memory import out_of_memory

F = TypeVar("F", bound=Callable[..., Any])
_ARRAY_FORMS = (ArrayLike, np.ndarray, *(set(typing.get_args(ArrayLike)) - {bool, int, float, str}))
_WORDS = {
    float: "a number",
    int: "a whole number",
    bool: "True or False",
    str: "text",
    type(None): "None",
    Callable: "a function",
    Mapping: "a dictionary",
}


def explained(function: F) -> F:
    """If the call fails, blame the argument that does not fit its annotation, or else a lack of memory.

    Nothing is checked beforehand, so whatever works in an argument's place is welcome. Long doubles
    become doubles, since neither the kernels nor LAPACK take them.
    """

    @functools.wraps(function)
    def call(*arguments: Any, **named: Any) -> Any:
        try:
            return function(*map(as_double, arguments), **{key: as_double(v) for key, v in named.items()})
        except WorkbenchError:
            raise
        except Exception as error:
            if isinstance(error, MemoryError) or "bad_alloc" in str(error):
                raise out_of_memory(function.__qualname__, error) from None
            if complaint := _misfit(function, arguments, named):
                raise WorkbenchError(complaint) from error
            raise

    return typing.cast(F, call)


def as_double(value: Any) -> Any:
    dtype = getattr(value, "dtype", None)
    return value.astype(float) if isinstance(dtype, np.dtype) and dtype.char == "g" else value


def _misfit(function: Callable[..., Any], arguments: tuple[Any, ...], named: dict[str, Any]) -> str | None:
    signature, hints = inspect.signature(function), typing.get_type_hints(function)
    try:
        given = signature.bind(*arguments, **named).arguments
    except TypeError:  # Python's own message names the missing or unknown argument
        return None
    for name, value in given.items():
        parameter = signature.parameters[name]
        single = parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        if single and name in hints and not _fits(value, hints[name]):
            wanted = " or ".join(dict.fromkeys(map(_in_words, _options(hints[name]))))
            return f"{name} must be {wanted}, not {shown(value)}."
    return None


def _options(annotation: Any) -> tuple[Any, ...]:
    """The members of a union, with all the forms of an array as one."""
    is_union = typing.get_origin(annotation) in (typing.Union, types.UnionType)
    members = typing.get_args(annotation) if is_union else (annotation,)
    if any(member in _ARRAY_FORMS for member in members):
        return (ArrayLike, *(m for m in members if m not in (*_ARRAY_FORMS, bool, int, float, str)))
    return members


def _fits(value: Any, annotation: Any) -> bool:
    return any(_is_a(value, option) for option in _options(annotation))


def _is_a(value: Any, option: Any) -> bool:
    kind = typing.get_origin(option) or option
    if option is ArrayLike:
        try:
            return value is not None and np.asarray(value).dtype.kind in "biuf"
        except ValueError:
            return False
    if kind in (float, int, bool):
        return isinstance(value, numbers.Real | np.bool_) and (kind is float or float(value).is_integer())
    if kind is Any or not isinstance(kind, type):
        return True
    if _is_a_list(kind):
        if isinstance(value, str) or not np.iterable(value):
            return False
        items = typing.get_args(option)[:1]
        return (
            not items
            or not isinstance(value, list | tuple | dict)
            or all(_fits(item, items[0]) for item in value)
        )
    return isinstance(value, kind) if not getattr(kind, "_is_protocol", False) else True


def _is_a_list(kind: type) -> bool:
    return kind is tuple or (issubclass(kind, Iterable) and issubclass(list, kind))


def _in_words(option: Any) -> str:
    kind = typing.get_origin(option) or option
    if option is ArrayLike:
        return "a number or an array of numbers"
    if _is_a_list(kind):
        items = [item for item in typing.get_args(option)[:1] if item is not Any]
        return "a list" + "".join(f" in which each item is {_in_words(_options(item)[0])}" for item in items)
    name = "path" if kind.__name__ == "PathLike" else kind.__name__
    return _WORDS.get(kind, f"{'an' if name[0] in 'AEIO' else 'a'} {name}")
