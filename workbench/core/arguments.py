"""The contract that every public function keeps with its arguments, whatever method it belongs to."""

import functools
import inspect
import numbers
import types
import typing
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .checks import shown
from .errors import WorkbenchError
from .memory import out_of_memory
from .names import ALIASES, FIELDS, respelt
from .parameters import refuse_placeholder, with_parameters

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
    """Bring the arguments of a function, or of a class, to the form that its signature asks for.

    An alias becomes the argument's name, a result gives up the network that it holds, a random generator
    gives a seed, and a number in text or in a long double becomes a plain one. Only the package's
    own classes are checked beforehand, so elsewhere whatever works in an argument's place is welcome. If the
    call then fails, the error blames the argument that does not fit its annotation, or else a lack of memory.
    """
    if isinstance(function, type):
        aliases = ALIASES | FIELDS.get(getattr(function, "kind", ""), {})
        function.__init__ = _under_contract(function.__init__, None, aliases)  # type: ignore[misc]
        return function
    return _under_contract(function, None)


def recorded(*data: str) -> Callable[[F], F]:
    """`explained`, and the result keeps a record of all arguments but the `data` that it was made from."""
    return lambda function: _under_contract(function, data)


def _under_contract(function: F, data: tuple[str, ...] | None, aliases: Mapping[str, str] = ALIASES) -> F:
    signature = inspect.signature(function)
    in_order = [p.name for p in signature.parameters.values() if p.kind == p.POSITIONAL_OR_KEYWORD]
    defaults = {p.name: p.default for p in signature.parameters.values() if p.kind != p.VAR_KEYWORD}
    hints = functools.cache(lambda: typing.get_type_hints(function))

    @functools.wraps(function)
    def call(*arguments: Any, **named: Any) -> Any:
        named = respelt(named, signature.parameters, aliases)
        placed = dict(zip(in_order, arguments, strict=False))
        for given in (placed, named):
            given.update({name: _prepared(name, v, hints().get(name)) for name, v in given.items()})
        arguments = (*placed.values(), *arguments[len(placed) :])
        try:
            result = function(*arguments, **named)
        except WorkbenchError:
            raise
        except Exception as error:
            if isinstance(error, MemoryError) or "bad_alloc" in str(error):
                raise out_of_memory(function.__qualname__, error) from None
            if complaint := _misfit(function, arguments, named):
                raise WorkbenchError(complaint) from error
            raise
        if data is None:
            return result
        values = defaults | placed | named
        return with_parameters(result, {name: value for name, value in values.items() if name not in data})

    call.aliases = aliases  # type: ignore[attr-defined]
    return typing.cast(F, call)


def _prepared(name: str, value: Any, annotation: Any) -> Any:
    if name == "seed" and isinstance(value, np.random.Generator):
        return int(value.integers(2**31))
    options = _options(annotation)
    if isinstance(value, str | dict):
        refuse_placeholder(name, value)
    wants_a_number = str not in options and any(kind in options for kind in (float, int, ArrayLike))
    if isinstance(value, str) and wants_a_number:
        with suppress(ValueError):
            return int(value) if value.strip().isdigit() else float(value)
    for option in options:
        if isinstance(value, list | tuple) and _holds_results(option):
            return [_prepared(name, item, typing.get_args(option)[0]) for item in value]
        if (held := getattr(option, "held_as", None)) and not _is_one_of(value, options):
            value = getattr(value, held, value)
    if all(map(_is_ours, options)) and not _is_one_of(value, options):
        raise WorkbenchError(_complaint(name, value, annotation))
    return as_double(value)


def _is_ours(option: Any) -> bool:
    """Whether it is one of the package's classes, for which nothing else can stand in; or None."""
    return option is types.NoneType or (isinstance(option, type) and "workbench" in option.__module__)


def _holds_results(option: Any) -> bool:
    return typing.get_origin(option) is Sequence and hasattr(typing.get_args(option)[0], "held_as")


def _is_one_of(value: Any, options: tuple[Any, ...]) -> bool:
    return any(isinstance(kind, type) and kind is not Any and isinstance(value, kind) for kind in options)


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
            return _complaint(name, value, hints[name])
    return None


def _complaint(name: str, value: Any, annotation: Any) -> str:
    wanted = " or ".join(dict.fromkeys(map(_in_words, _options(annotation))))
    return f"{name} must be {wanted}, not {shown(value)}."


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
        can_look_inside = bool(items) and isinstance(value, list | tuple | dict)
        return not can_look_inside or all(_fits(item, items[0]) for item in value)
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
    if _is_ours(kind) and not hasattr(kind, "kind") and kind.__subclasses__():
        return " or ".join(map(_in_words, kind.__subclasses__()))
    name = "path" if kind.__name__ == "PathLike" else kind.__name__
    return _WORDS.get(kind, f"{'an' if name[0] in 'AEIO' else 'a'} {name}")
