"""From a sweep file, flags or arguments to a list of parameter sets."""

import itertools
import json
import math
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import yaml

from ..core.checks import whole
from ..core.errors import WorkbenchError
from ..io.source import read_text
from .notebook import check_spelling

SWEEP_KEYS = ("notebook", "grid", "runs", "fixed", "seeds", "inputs", "timeout")
MOST_RUNS = 100_000


class _Loader(yaml.SafeLoader):
    """YAML as a scientist means it. PyYAML alone reads 1e-3 as text, 010 as 8 and "no" as False."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}  # type: ignore[misc]

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        keys = [key.value for key, _ in node.value]
        for key in keys:
            if keys.count(key) > 1:
                raise yaml.MarkedYAMLError(problem=f"{key!r} is given twice", problem_mark=node.start_mark)
        return super().construct_mapping(node, deep)


for _tag, _pattern in {
    "null": "~|null|Null|NULL|None|",
    "bool": "true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?[0-9]+(_[0-9]+)*",
    "float": r"[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|\.inf)",
    "merge": "<<",
}.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"(?:{_pattern})$"), None)
_Loader.add_constructor("tag:yaml.org,2002:int", lambda loader, node: int(node.value))


def parse_yaml(text: str, name: str) -> Any:
    try:
        return yaml.load(text, _Loader)
    except (yaml.YAMLError, RecursionError) as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", error)
        raise WorkbenchError(f"{name}{f', line {mark.line + 1}' if mark else ''}: {problem}.") from None


def read_sweep_file(file: Path) -> dict[str, Any]:
    """The settings in a YAML file, with the notebook's path taken from the file's folder."""
    settings = parse_yaml(read_text(file), file.name)
    if not isinstance(settings, dict):
        raise WorkbenchError(f"{file.name} must hold some of the keys {', '.join(SWEEP_KEYS)}.")
    for key in settings:
        check_spelling(key, SWEEP_KEYS, f"a key of a sweep file ({file.name})")
    if settings.get("notebook") is not None:
        settings["notebook"] = file.parent / Path(str(settings["notebook"])).expanduser()
    return settings


def override(settings: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """A file's `settings` with the caller's on top. A parameter moves to wherever the caller names it."""
    given = {key: value for key, value in given.items() if value is not None}
    named = {*_mapping("grid", given.get("grid")), *_mapping("fixed", given.get("fixed"))}
    named |= {"seed"} if "seeds" in given else set()
    merged = {key: value for key, value in settings.items() if key != "seeds" or "seed" not in named} | given
    for key in ("grid", "fixed"):
        kept = {name: value for name, value in _mapping(key, settings.get(key)).items() if name not in named}
        merged[key] = kept | _mapping(key, given.get(key))
    return merged


def parameter_sets(
    grid: Any = None, runs: Any = None, fixed: Any = None, seeds: Any = None
) -> list[dict[str, Any]]:
    """Each of `runs`, with each combination of `grid`, with each of `seeds`. Repeats are dropped.

    >>> parameter_sets(grid={"eta": [1, 2]}, seeds=[7])
    [{'eta': 1, 'seed': 7}, {'eta': 2, 'seed': 7}]
    """
    axes = {name: _values(f"grid: {name}", values) for name, values in _mapping("grid", grid).items()}
    rows = [{}] if runs is None else [_mapping("Each of runs", row) for row in _values("runs", runs)]
    constants = _mapping("fixed", fixed)
    seed_axis = {} if seeds is None else {"seed": _seeds(seeds)}
    places = {"grid": axes, "runs": set().union(*rows), "fixed": constants, "seeds": seed_axis}
    for (first, names), (second, others) in itertools.combinations(places.items(), 2):
        for name in set(names) & set(others):
            raise WorkbenchError(f"{name!r} is set in both {first} and {second}. Keep one of them.")
    axes |= seed_axis
    if len(rows) * math.prod(map(len, axes.values())) > MOST_RUNS:
        raise WorkbenchError(
            f"That is over {MOST_RUNS:,} runs, the limit of one sweep. Use fewer values or seeds, or split "
            "it into several sweeps."
        )
    combinations = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    merged = (constants | row | combination for row in rows for combination in combinations)
    sets = ({name: _plain(name, value) for name, value in values.items()} for values in merged)
    return list({json.dumps(values, sort_keys=True): values for values in sets}.values())


def _mapping(name: str, value: Any) -> dict[str, Any]:
    if value is not None and not isinstance(value, Mapping):
        raise WorkbenchError(f"{name} must map parameters to values, as in {{eta: ...}}, not {value!r}.")
    return dict(value or {})


def _values(name: str, values: Any) -> list[Any]:
    is_list = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
    listed = list(itertools.islice(values, MOST_RUNS + 1)) if is_list else []
    if not listed:
        raise WorkbenchError(f"{name} must be a list of at least one value, not {values!r}.")
    return listed


def _seeds(seeds: Any) -> list[int]:
    """Whole numbers and inclusive ranges, such as 0..9."""
    numbers: list[int] = []
    if isinstance(seeds, int):
        raise WorkbenchError(f"seeds must be a list or a range: [{seeds}] for one, or 0..{seeds - 1}.")
    for item in _values("seeds", seeds.replace(",", " ").split() if isinstance(seeds, str) else seeds):
        if ends := re.fullmatch(r"(\d+)(?:\.\.|-)(\d+)", str(item)):
            numbers += _values(f"The range {item}", range(int(ends[1]), int(ends[2]) + 1))
        else:
            numbers.append(whole("Each seed", int(item) if str(item).isdecimal() else item))
    return numbers


def _plain(name: str, value: Any) -> Any:
    """`value` in the types that papermill can write into a cell; it would turn any other into text."""
    if isinstance(value, np.ndarray | np.generic):
        return _plain(name, value.tolist())
    if isinstance(value, list | tuple | range):
        return [_plain(name, item) for item in value]
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        return {key: _plain(name, item) for key, item in value.items()}
    if value is None or isinstance(value, bool | int | float | str | os.PathLike):
        return os.fspath(value) if isinstance(value, os.PathLike) else value
    raise WorkbenchError(
        f"{name} has a value of type {type(value).__name__}. A parameter must be a number, text, "
        "a truth value, None, or a list or text-keyed dict of these."
    )
