"""The record of the arguments that made a result, from which it can be made again."""

import dataclasses
import json
import numbers
import os
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from .errors import WorkbenchError
from .names import ALIASES
from .result import Saveable

# What stands in the record for a value that no file can hold.
A_FUNCTION, NOT_KEPT = "a function", "a value that was not kept"
_WATCHERS = ("checkpoint", "on_step", "watch")  # these follow a run, and do not change it
_MOST_IN_A_GRID = 10_000  # values of one argument, since a grid shows its attributes whenever it is printed


class Parameters(dict[str, Any]):
    """Arguments by name, so that ``function(data, **parameters)`` repeats the run.

    `findings` are what the run noted beside them. They can be looked up like the rest, but are not listed.
    """

    def __init__(self, arguments: Any = (), findings: Mapping[str, Any] | None = None) -> None:
        super().__init__(arguments)
        self.findings = dict(findings or {})

    def __missing__(self, name: str) -> Any:
        return self[ALIASES[name]] if super().__contains__(ALIASES.get(name)) else self.findings[name]

    def __contains__(self, name: Any) -> bool:
        return super().__contains__(name) or super().__contains__(ALIASES.get(name)) or name in self.findings

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401


def with_findings(record: Mapping[str, Any], **findings: Any) -> Parameters:
    return Parameters(record, getattr(record, "findings", {}) | findings)


def with_parameters(result: Any, given: Mapping[str, Any]) -> Any:
    """`result` with a record of the `given` arguments. Where it has settled a value itself, that is kept."""
    arguments = {name: value for name, value in given.items() if name not in _WATCHERS}
    if isinstance(result, xr.Dataset | xr.DataArray):
        from .encoding import encode

        # As text, which any NetCDF writer takes for an attribute.
        return result.assign_attrs(parameters=json.dumps(encode(_kept(arguments, _MOST_IN_A_GRID), None)))
    own = with_findings(result.parameters)
    settled = {name: own.get(name, value) for name, value in arguments.items()}
    findings = own.findings | {name: value for name, value in own.items() if name not in arguments}
    return dataclasses.replace(result, parameters=Parameters(_kept(settled), findings))


def parameters(result: Any) -> dict[str, Any]:
    """The arguments that made a result or a grid, by name, without the data that it was made from.

    A result also has them as ``result.parameters``.

    Returns
    -------
    A dictionary.

    Examples
    --------
    >>> import workbench as wb
    >>> field = wb.random_field(wb.VonKarman((5, 5), 0.5), (8, 8), seed=3)
    >>> wb.random_field(**wb.parameters(field)).equals(field)
    True
    """
    from .encoding import decode

    is_grid = isinstance(result, xr.Dataset | xr.DataArray)
    record = result.attrs.get("parameters") if is_grid else getattr(result, "parameters", None)
    if record is None:
        raise WorkbenchError(f"This {type(result).__name__} has no record of the arguments that made it.")
    return decode(json.loads(record), None) if isinstance(record, str) else dict(record)


def refuse_placeholder(name: str, value: Any) -> None:
    for part in value.values() if isinstance(value, dict) else [value]:
        if isinstance(part, str) and part in (A_FUNCTION, NOT_KEPT):
            raise WorkbenchError(f"{name} was {part}, so its record does not hold it. Give {name} again.")


def _kept(value: Any, most: float = np.inf) -> Any:
    """A copy that can be saved, and that later changes to the original do not reach."""
    if isinstance(value, np.ndarray | pd.Series | pd.DataFrame | xr.DataArray | xr.Dataset):
        size = value.nbytes / 8 if isinstance(value, xr.Dataset) else value.size
        return value.copy() if size <= most else NOT_KEPT
    plain = str | numbers.Number | np.generic | os.PathLike | shapely.Geometry
    is_saveable = isinstance(value, Saveable) and dataclasses.is_dataclass(value)
    if value is None or isinstance(value, plain) or is_saveable:
        return value
    if isinstance(value, Mapping):
        return {key: _kept(part, most) for key, part in value.items()}
    if isinstance(value, Collection):
        parts = [_kept(part, most) for part in value]
        return tuple(parts) if isinstance(value, tuple) else parts
    if isinstance(value, np.dtype) or (isinstance(value, type) and issubclass(value, float | np.generic)):
        return np.dtype(value).name
    return A_FUNCTION if callable(value) else NOT_KEPT
