"""Describe what a release promises, and list the ways in which today's package breaks such a promise."""

import argparse
import dataclasses
import hashlib
import importlib
import inspect
import re
import runpy
import typing
from unittest import mock

import numpy as np
import pandas as pd
import shapely
import xarray as xr

COMMANDS = ("workbench", "workbench.classroom")
OPERATORS = ("__call__", "__getitem__", "__iter__", "__len__", "__add__", "__contains__")


def resolve(dotted):
    """The object of a name such as workbench.plots.style.subplots. Raises ImportError if there is none."""
    first, *rest = dotted.split(".")
    value = importlib.import_module(first)
    for name in rest:
        value = (
            getattr(value, name)
            if hasattr(value, name)
            else importlib.import_module(f"{value.__name__}.{name}")
        )
    return value


def arguments(function):
    """Each argument as text: "x" is required, "x=" optional, "*x" keyword-only, and "**" takes any more.

    A "~" in front says that the function takes the aliases of its arguments too.
    """
    marks = {inspect.Parameter.VAR_POSITIONAL: "...", inspect.Parameter.VAR_KEYWORD: "**"}
    return ["~"] * hasattr(function, "aliases") + [
        marks.get(p.kind) or "*" * (p.kind == p.KEYWORD_ONLY) + p.name + "=" * (p.default is not p.empty)
        for p in inspect.signature(function).parameters.values()
    ]


def _is_a_function(value):
    return callable(value) and typing.get_origin(value) is None  # an alias of a type can be called too


def describe(value):
    """The arguments of a function; those of a class and of its members; None for anything else."""
    if not inspect.isclass(value):
        return " ".join(arguments(value)) if _is_a_function(value) else None
    ours = [base for base in value.__mro__ if base.__module__.startswith("workbench")]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    members = {
        name: getattr(value, name, None) for name in sorted(names) if name[0] != "_" or name in OPERATORS
    }
    described = {
        name: describe(member) if inspect.isroutine(member) else None for name, member in members.items()
    }
    if any("__init__" in vars(base) for base in ours):
        described["__init__"] = describe(value.__init__)
    return described


def defaults(name, value):
    """The default of each argument of a function, or of a class and its methods, as text."""
    if inspect.isclass(value):
        methods = [member for member, use in describe(value).items() if use is not None]
        return {k: v for m in methods for k, v in defaults(f"{name}.{m}", getattr(value, m)).items()}
    if not _is_a_function(value):
        return {}
    given = inspect.signature(value).parameters.values()
    found = {p.name: _as_text(p.default) for p in given if p.default is not p.empty}
    return {name: found} if found else {}


def _as_text(value):
    if dataclasses.is_dataclass(value) and not inspect.isclass(value):
        return {field.name: _as_text(getattr(value, field.name)) for field in dataclasses.fields(value)}
    return getattr(value, "__name__", None) or re.sub(r" at 0x\w+", "", repr(value))


def default_breaks(name, then, now):
    """Settings inside a default may be added to, but none may change."""
    if isinstance(then, dict) and isinstance(now, dict):
        then = _respelt(then, now)
        return [b for key in then for b in default_breaks(f"{name} {key}", then[key], now.get(key))]
    return [] if then == now else [f"{name} was {then}, and is now {now}"]


def _respelt(then, now):
    from workbench.core.names import respelt

    return respelt(then, now)


def breaks(name, then, now):
    """Why a call that suited the description `then` could fail with `now`."""
    if isinstance(then, dict):
        if not isinstance(now, dict):
            return [f"{name} is no longer a class"]
        gone = [f"{name}.{member} has gone" for member in then if member not in now]
        return gone + [b for m in then if m in now for b in breaks(f"{name}.{m}", then[m], now[m])]
    if then is None:
        return []
    if not isinstance(now, str):
        return [f"{name} is no longer a function"]
    old, new = (
        {word.strip("*=") or word: word for word in text.split() if word != "~"} for text in (then, now)
    )
    if now.startswith("~"):
        old = _respelt(old, new)
    in_order = [[key for key, word in words.items() if word[0] != "*"] for words in (old, new)]
    found = [f"{name} has lost the argument {key}" for key in old if key not in new]
    if not found and in_order[1][: len(in_order[0])] != in_order[0]:
        found.append(f"{name} no longer takes {', '.join(in_order[0])} in that order")
    required = [key for key, word in new.items() if word[-1] not in "=.*"]
    return found + [f"{name} now requires {key}" for key in required if old.get(key, "=")[-1] == "="]


def flags(module):
    """The flags and positional arguments of ``python -m module``, and of each of its commands."""
    with mock.patch.object(
        argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit
    ) as parse:
        try:
            runpy.run_module(module, run_name="__main__")
        except SystemExit:
            return _flags(module, parse.call_args.args[0])


def _flags(command, parser):
    found, place = {}, 0
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, subparser in action.choices.items():
                found |= _flags(f"{command} {name}", subparser)
            continue
        place += not action.option_strings
        optional = not action.required or action.nargs == "*"
        for flag in action.option_strings or [f"<argument {place}>"]:
            choices = None if action.choices is None else list(action.choices)
            use = {"values": action.nargs, "optional": optional, "choices": choices}
            found[f"{command} {flag}"] = use | {"default": str(action.default)}
    return found


def flag_breaks(then, now):
    found = [
        f"{flag} is new and required" for flag in now if flag not in then and _newly_required(flag, then, now)
    ]
    for flag, old in then.items():
        new = now.get(flag)
        if new is None:
            found.append(f"{flag} has gone")
        elif new["values"] != old["values"] or new["optional"] < old["optional"]:
            found.append(f"{flag} takes other values")
        elif new["choices"] is not None and not set(old["choices"] or [None]) <= set(new["choices"]):
            found.append(f"{flag} has fewer choices")
        else:
            found += default_breaks(flag, old["default"], new["default"])
    return found


def _newly_required(flag, then, now):
    command = flag.split(" -")[0].split(" <")[0]
    return not now[flag]["optional"] and f"{command} --help" in then


def stored_fields():
    """For each kind of result, its stored fields and whether a file may lack them."""
    from workbench.core import encoding
    from workbench.core.result import KINDS

    for home in encoding._HOMES:
        importlib.import_module(f"workbench.{home}")
    return {
        kind: {
            field.name: (field.default, field.default_factory) != (dataclasses.MISSING,) * 2
            for field in dataclasses.fields(KINDS[kind])
            if field.init
        }
        for kind in sorted(KINDS)
    }


def fingerprint(value, fields):
    """A digest of a loaded value, over the `fields` that each kind had in the release."""
    return hashlib.sha256(repr(_plain(value, fields)).encode()).hexdigest()[:12]


def _plain(value, fields):
    if dataclasses.is_dataclass(value):
        return [value.kind, _plain({name: getattr(value, name) for name in fields[value.kind]}, fields)]
    if isinstance(value, xr.Dataset | xr.DataArray):
        return _plain(value.to_dict(data="array"), fields)
    if isinstance(value, pd.DataFrame | pd.Series):
        columns = [(name, column.tolist()) for name, column in pd.DataFrame(value).items()]
        return _plain([value.index.tolist(), columns, value.attrs], fields)
    if isinstance(value, np.ndarray):
        return [value.dtype.str, value.shape, _plain(value.tolist(), fields)]
    if isinstance(value, dict):
        return _plain(list(value.items()), fields)
    if isinstance(value, list | tuple):
        return [_plain(item, fields) for item in value]
    return value.wkb_hex if isinstance(value, shapely.Geometry) else value
