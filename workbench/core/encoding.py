"""Python values as a JSON layout whose leaves point at NetCDF variables, and back."""

import dataclasses
import datetime
import importlib
import math
import os
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from .errors import WorkbenchError
from .parameters import Parameters
from .result import KINDS, Saveable

# Importing these registers every kind. A file never names a module to import.
_HOMES = (
    "core.ensemble",
    "geometry",
    "annealing",
    "geometry.topology",
    "geometry.intersections",
    "effective_media",
    "seismic",
    "seismic.waves",
    "flow",
    "conditioning.boreholes",
    "conditioning.outcrop",
    "conditioning.microseismic",
    "conditioning.wells",
    "papers.scorecard",
    "papers.field_study",
)
_SLAB = 1 << 21  # values that are converted and written at a time, so that no large array is copied whole


class Target(NamedTuple):
    """An open NetCDF file, and a `check` that raises once a write to it has failed."""

    root: Any
    check: Callable[[], None]


class UnknownContent(Exception):
    """A file holds something that only a later release knows."""


def encode(value: Any, file: Any, path: str = "") -> Any:
    """Write the arrays of `value` into a `Target` under `path`, and return its layout.

    With no `file`, the layout holds the arrays itself.
    """
    if value is None or value is pd.NA or value is pd.NaT:
        return None if value is None else {"type": "missing", "time": value is pd.NaT}
    if isinstance(value, datetime.date | np.datetime64):
        return {"type": "time", "iso": pd.Timestamp(value).isoformat()}
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return {"type": "duration", "iso": pd.Timedelta(value).isoformat()}
    if isinstance(value, np.inexact):  # a long double's item() is a long double again
        return encode(complex(value) if np.iscomplexobj(value) else float(value), file)
    if isinstance(value, np.generic):
        return encode(value.item(), file, path)
    if isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, complex):
        return {"type": "complex", "parts": [value.real, value.imag]}
    if isinstance(value, bytes):
        return {"type": "bytes", "hex": value.hex()}
    if isinstance(value, os.PathLike | datetime.time):
        return str(value)
    if isinstance(value, list | tuple):
        items = [encode(item, file, f"{path}/{index}") for index, item in enumerate(value)]
        return items if isinstance(value, list) else {"type": "tuple", "items": items}
    if isinstance(value, xr.Dataset | xr.DataArray):
        return _encode_grid(value, file, path)
    if isinstance(value, Mapping):
        names = _variable_names(value)
        pairs = [[encode(key, file), encode(value[key], file, f"{path}/{names[key]}")] for key in value]
        if isinstance(value, Parameters):
            findings = encode(value.findings, file, f"{path}/run.findings")
            return {"type": "dict", "items": pairs, "findings": findings}
        return {"type": "dict", "items": pairs}
    if isinstance(value, np.ndarray):
        return _encode_array(value, file, path or "/values")
    if isinstance(value, shapely.Geometry):
        wkb = np.frombuffer(shapely.to_wkb(value), dtype=np.uint8)
        return {"type": "geometry", "wkb": encode(wkb, file, path)}
    if isinstance(value, pd.DataFrame | pd.Series):
        return _encode_table(value, file, path)
    if isinstance(value, Saveable) and dataclasses.is_dataclass(value):
        names_given = [field.name for field in dataclasses.fields(value) if field.init]
        fields = {name: encode(getattr(value, name), file, f"{path}/{name}") for name in names_given}
        return {"type": "object", "kind": value.kind, "fields": fields}
    raise WorkbenchError(f"A {type(value).__name__} (at {path or '/'}) cannot be saved.")


def decode(layout: Any, file: Any) -> Any:
    """The value that `encode` described."""
    if isinstance(layout, list):
        return [decode(item, file) for item in layout]
    if not isinstance(layout, dict):
        return layout
    match layout["type"]:
        case "missing":
            return pd.NaT if layout["time"] else pd.NA
        case "time":
            return pd.Timestamp(layout["iso"])
        case "duration":
            return pd.Timedelta(layout["iso"])
        case "complex":
            return complex(*layout["parts"])
        case "bytes":
            return bytes.fromhex(layout["hex"])
        case "tuple":
            return tuple(decode(layout["items"], file))
        case "dict":
            items = dict(decode(layout["items"], file))
            return Parameters(items, decode(layout["findings"], file)) if "findings" in layout else items
        case "array":
            return _decode_array(layout, file)
        case "geometry":
            return shapely.from_wkb(decode(layout["wkb"], file).tobytes())
        case "table":
            return _decode_table(layout, file)
        case "grid":
            return _decode_grid(layout, file)
        case "object":
            return _decode_object(layout, file)
    raise UnknownContent(f"a value of the unknown type {layout['type']!r}")


def stored_size(layout: Any) -> int:
    """The bytes of all the arrays that a layout points at."""
    if isinstance(layout, dict) and layout.get("type") == "array" and "variable" in layout:
        return math.prod(layout["shape"]) * np.dtype(layout["dtype"]).itemsize
    parts = layout.values() if isinstance(layout, dict) else layout if isinstance(layout, list) else ()
    return sum(map(stored_size, parts))


def _decode_object(layout: dict[str, Any], file: Any) -> Saveable:
    kind = _class_of(layout["kind"])
    if unknown := set(layout["fields"]) - {field.name for field in dataclasses.fields(kind)}:
        raise UnknownContent(f"a {kind.__name__} with the unknown field {min(unknown)!r}")
    return kind(**{name: decode(item, file) for name, item in layout["fields"].items()})


def _class_of(kind: str) -> Any:
    for home in _HOMES:
        if kind not in KINDS:
            importlib.import_module(f"workbench.{home}")
    if kind not in KINDS:
        raise UnknownContent(f"a result of the unknown kind {kind!r}")
    return KINDS[kind]


def _variable_names(keys: Any) -> dict[Any, str]:
    """A legal and distinct NetCDF name for each key. The layout keeps the true one."""
    names: dict[Any, str] = {}
    taken = set()
    for key in keys:
        name = re.sub(r"[^A-Za-z0-9_]", "_", str(key))[:60] or "_"
        while name in taken:
            name += "_"
        names[key] = name
        taken.add(name)
    return names


def _group(file: Any, path: str) -> Any:
    for name in filter(None, path.split("/")):
        file = file.groups[name] if name in file.groups else file.create_group(name)
    return file


def _encode_array(
    array: np.ndarray, file: Target, path: str, dims: list[str] | None = None
) -> dict[str, Any]:
    layout = {"type": "array", "dtype": array.dtype.str, "shape": list(array.shape)}
    if array.dtype.kind not in "biufcmM" or array.size == 0 or file is None:
        return layout | {"items": encode(array.ravel().tolist(), file, path)}
    parent, _, name = path.rpartition("/")
    group = _group(file.root, parent)
    dims, shape = dims or [f"{name}.{axis}" for axis in range(array.ndim)], array.shape
    if array.dtype.kind == "c":
        dims, shape = [*dims, "real.imaginary"], (*shape, 2)
    for dim, size in zip(dims, shape, strict=True):
        if dim not in group.dimensions:
            group.dimensions[dim] = size
    variable = group.create_variable(name, dims, dtype=_storable(np.empty(0, array.dtype)).dtype)
    for slab in _slabs(array.shape):
        variable[slab] = _storable(np.asarray(array[slab]))
        file.check()
    return layout | {"variable": path}


def _storable(array: np.ndarray) -> np.ndarray:
    if array.dtype.kind == "c":
        return np.stack([array.real, array.imag], axis=-1)
    return (
        array.astype(np.int8 if array.dtype.kind == "b" else np.int64) if array.dtype.kind in "bmM" else array
    )


def _slabs(shape: tuple[int, ...]) -> Iterator[tuple[Any, ...]]:
    """Indices that cover an array in pieces of no more than `_SLAB` values."""
    if math.prod(shape) <= _SLAB:
        yield (...,)
    elif rows := _SLAB // math.prod(shape[1:]):
        yield from ((slice(start, min(start + rows, shape[0])),) for start in range(0, shape[0], rows))
    else:
        yield from ((row, *rest) for row in range(shape[0]) for rest in _slabs(shape[1:]))


def _decode_array(layout: dict[str, Any], file: Any) -> np.ndarray:
    dtype = np.dtype(layout["dtype"])
    if "items" in layout:
        items = decode(layout["items"], file)
        array = np.fromiter(items, dtype, len(items)) if dtype.kind == "O" else np.array(items, dtype)
    else:
        array = np.asarray(file[layout["variable"]][...])
        if dtype.kind == "c":
            array = np.ascontiguousarray(array).view(dtype)
    return array.astype(dtype, copy=False).reshape(layout["shape"])


def _encode_column(column: pd.Series | pd.Index, file: Target, path: str) -> dict[str, Any]:
    dtype = column.dtype
    if isinstance(dtype, np.dtype):
        return {"values": encode(column.to_numpy(), file, path)}
    layout = {"values": encode(column.to_numpy(dtype=object), file, path), "dtype": str(dtype)}
    if isinstance(dtype, pd.CategoricalDtype):
        layout |= {"categories": encode(list(dtype.categories), file), "ordered": bool(dtype.ordered)}
    return layout


def _decode_column(layout: dict[str, Any], file: Any) -> pd.Series:
    values = decode(layout["values"], file)
    if "categories" in layout:
        categories = pd.CategoricalDtype(decode(layout["categories"], file), layout["ordered"])
        return pd.Series(values, dtype=categories)
    return pd.Series(values, dtype=layout.get("dtype", values.dtype))


def _encode_index(index: pd.Index, file: Target, path: str) -> dict[str, Any]:
    layout = {"names": encode(list(index.names), file)}
    if isinstance(index, pd.RangeIndex):
        return layout | {"range": [index.start, index.stop, index.step]}
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    return layout | {"levels": [_encode_column(v, file, f"{path}.{k}") for k, v in enumerate(levels)]}


def _decode_index(layout: dict[str, Any], file: Any) -> pd.Index:
    names = decode(layout["names"], file)
    if "range" in layout:
        return pd.RangeIndex(*layout["range"], name=names[0])
    levels = [_decode_column(level, file) for level in layout["levels"]]
    if len(levels) > 1:
        return pd.MultiIndex.from_arrays(levels, names=names)
    return pd.Index(levels[0], dtype=levels[0].dtype, name=names[0])


def _encode_table(table: pd.DataFrame | pd.Series, file: Target, path: str) -> dict[str, Any]:
    frame = pd.DataFrame(table)
    labels = [f"{k}_{label}" if frame.columns.has_duplicates else label for k, label in enumerate(frame)]
    names = _variable_names(labels)
    layout = {
        "type": "table",
        "index": _encode_index(frame.index, file, f"{path}/index.rows"),
        "columns": _encode_index(frame.columns, file, f"{path}/index.columns"),
        "data": [_encode_column(frame.iloc[:, k], file, f"{path}/{names[n]}") for k, n in enumerate(labels)],
        "attrs": encode(table.attrs, file, f"{path}/table.attrs"),
    }
    return layout | ({"series": encode(table.name, file)} if isinstance(table, pd.Series) else {})


def _decode_table(layout: dict[str, Any], file: Any) -> pd.DataFrame | pd.Series:
    index = _decode_index(layout["index"], file)
    columns = {k: _decode_column(column, file) for k, column in enumerate(layout["data"])}
    table = pd.DataFrame(columns, index=range(len(index)))
    table.index, table.columns = index, _decode_index(layout["columns"], file)
    if "series" in layout:
        table = table.iloc[:, 0].rename(decode(layout["series"], file))
    table.attrs = decode(layout["attrs"], file)
    return table


def _encode_grid(grid: xr.Dataset | xr.DataArray, file: Target, path: str) -> dict[str, Any]:
    """Variables keep their dimensions and units, so that other NetCDF tools read the group as a grid."""
    layout: dict[str, Any] = {"type": "grid"}
    if isinstance(grid, xr.DataArray):
        key = "values" if grid.name is None or grid.name in grid.coords else grid.name
        layout["array"] = encode([key, grid.name], file)
        grid = grid.to_dataset(name=key)
    names = _variable_names(dict.fromkeys([*grid.variables, *grid.dims]))
    layout |= {"attrs": encode(grid.attrs, file, f"{path}/grid.attrs"), "variables": []}
    for key, variable in grid.variables.items():
        place = f"{path}/{names[key]}"
        values = _encode_array(variable.values, file, place, [names[dim] for dim in variable.dims])
        for label in ("units", "long_name"):
            if "variable" in values and isinstance(variable.attrs.get(label), str):
                file.root[place].attrs[label] = variable.attrs[label]
        layout["variables"].append(
            {
                "name": encode(key, file),
                "coordinate": key in grid.coords,
                "dims": encode(list(variable.dims), file),
                "values": values,
                "attrs": encode(variable.attrs, file, f"{place}.attrs"),
            }
        )
    return layout


def _decode_grid(layout: dict[str, Any], file: Any) -> xr.Dataset | xr.DataArray:
    data: dict[Any, Any] = {}
    coordinates: dict[Any, Any] = {}
    for entry in layout["variables"]:
        variable = tuple(decode(entry[part], file) for part in ("dims", "values", "attrs"))
        (coordinates if entry["coordinate"] else data)[decode(entry["name"], file)] = variable
    grid = xr.Dataset(data, coordinates, decode(layout["attrs"], file))
    if "array" not in layout:
        return grid
    key, name = decode(layout["array"], file)
    array = grid[key]
    array.name = name
    return array
