"""Surfaces made of facets: GOCAD's TSurf, Wavefront's OBJ, and the meshes that meshio reads."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import WorkbenchError, ignoring
from ..report import doubt, note
from ..source import head_of, read_text
from ..tables.units import METRES, unit_of
from ..vocabulary import quantity_of
from .outlines import Outlines, numbers_in

# meshio's own guess from the suffix prints, and ends the process if it is wrong.
MESHES = {".vtu": "vtu", ".vtk": "vtk", ".vtp": "vtu", ".stl": "stl", ".ply": "ply", ".off": "off"}
MESHES |= {".msh": "gmsh", ".inp": "abaqus", ".avs": "avsucd", ".mesh": "medit", ".xdmf": "xdmf"}


def _lines(file: Path, encoding: str | None) -> Iterator[tuple[str, str, list[str]]]:
    """The place of each line, its keyword and its other words."""
    for number, line in enumerate(read_text(file, encoding).split("\n"), 1):
        if words := line.replace('"', " ").split():
            yield f"{file.name}, line {number}", words[0], words[1:]


def _picked(vertices: dict[Any, Any], keys: list[str], count: int, where: str) -> list[Any]:
    if len(keys) < count or not all(key in vertices for key in keys):
        raise WorkbenchError(f"{where} needs {count} vertices that are listed above it. Mend or remove it.")
    return [vertices[key] for key in keys]


def read_tsurf(file: Path, encoding: str | None) -> Outlines:
    """Each object is a fracture. A triangle has its own properties, and the mean of those of its corners."""
    corners, rows, vertices, said, count = [], [], dict[str, np.ndarray](), dict[str, list[str]](), 0
    for where, key, words in _lines(file, encoding):
        if key == "GOCAD":
            vertices, said, count = {}, {}, count + 1
        elif key in ("VRTX", "PVRTX"):
            names = _property_names(said, "") if key == "PVRTX" else []
            vertices[words[0] if words else ""] = numbers_in(words[1:], 3 + len(names), where)
        elif key in ("ATOM", "PATOM"):
            vertices[words[0] if words else ""] = _picked(vertices, words[1:2], 1, where)[0]
        elif key == "TRGL":
            three = _picked(vertices, words[:3], 3, where)
            sizes = [METRES.get(unit_of(unit), np.nan) for unit in said.get("AXIS_UNIT", ["m"] * 3)]
            if len(sizes) != 3 or np.isnan(sizes).any():
                raise WorkbenchError(
                    f"{file.name} has the axis units {said['AXIS_UNIT']}, which are not lengths."
                )
            is_depth = "".join(said.get("ZPOSITIVE", [])).lower() == "depth"
            corners.append(np.array([one[:3] for one in three]) * sizes * [1, 1, -1 if is_depth else 1])
            row: dict[str, Any] = {"id": count, "name": " ".join(said.get("NAME:", []))}
            if len({len(one) for one in three}) == 1:
                values = np.array(three)[:, 3:]
                nulls = said.get("NO_DATA_VALUES", [])
                is_null = np.isin(values, numbers_in(nulls, len(nulls), where)) | (np.abs(values) > 1e30)
                values[is_null] = np.nan
                row |= dict(zip(_property_names(said, ""), values.mean(axis=0), strict=False))
            own = _property_names(said, "TRGL_") if words[3:] else []
            rows.append(row | dict(zip(own, numbers_in(words[3:], len(own), where), strict=True)))
        elif name := re.search(r"(?:^|\{ ?)name ?[:=] ?([^}]*)", " ".join([key, *words])):
            said.setdefault("NAME:", [name[1]])
        else:
            said.setdefault(key, words)
    if "ZPOSITIVE" not in said:
        note(f"{file.name} does not say which way z points, so it was read as up.")
    return Outlines(corners, pd.DataFrame(rows), unit="m" if "AXIS_UNIT" in said else None, facets=True)


def _property_names(said: dict[str, list[str]], prefix: str) -> list[str]:
    """A name for each number, since a property may be a vector."""
    names = said.get(f"{prefix}PROPERTIES", [])
    sizes = [int(size) if size.isdigit() else 1 for size in said.get(f"{prefix}ESIZES", ["1"] * len(names))]
    return [
        name + f"_{k}" * (size > 1) for name, size in zip(names, sizes, strict=False) for k in range(size)
    ]


def read_obj(file: Path, encoding: str | None) -> Outlines:
    """meshio drops the names of objects, and refuses a file with more normals than vertices."""
    vertices, corners, rows, row = dict[str, np.ndarray](), [], [], dict[str, Any]()
    for where, key, words in _lines(file, encoding):
        if key == "v":
            vertices[str(len(vertices) + 1)] = numbers_in(words, 3, where)
        elif key in ("o", "g"):
            row = {"id": row.get("id", 0) + 1, "name": " ".join(words)}
        elif key == "f":
            keys = [word.partition("/")[0] for word in words]
            keys = [str(len(vertices) + 1 + int(k)) if re.fullmatch(r"-\d+", k) else k for k in keys]
            corners.append(np.array(_picked(vertices, keys, 3, where)))
            rows.append(row)
    note(f"{file.name} was read with z up. Programs for graphics often write y up instead.")
    return Outlines(corners, pd.DataFrame(rows, index=range(len(rows))), facets=True)


def read_mesh(file: Path, encoding: str | None) -> Outlines:
    """The cells that are surfaces, with their data; or failing those, the lines of a level map."""
    import meshio

    kind = MESHES.get(file.suffix.lower(), "vtu")
    kind = "avsucd" if kind == "abaqus" and re.match(rb"(#.*\s+)*\s*\d", head_of(file)) else kind
    try:
        with ignoring():
            mesh = getattr(meshio, kind).read(str(file))
    except Exception as error:  # meshio raises many unrelated classes
        raise WorkbenchError(
            f"Cannot read {file.name} as a mesh ({str(error)[:80] or type(error).__name__}). If it is VTK "
            "polydata, save it from ParaView as an unstructured grid (.vtu)."
        ) from error
    kinds = [re.sub(r"\d+$", "", block.type) for block in mesh.cells]
    blocks = [k for k, kind in enumerate(kinds) if kind in ("triangle", "quad", "polygon")]
    points = np.pad(mesh.points.astype(float), [(0, 0), (0, 3 - mesh.points.shape[1])])
    if not blocks and not points[:, 2].any():
        blocks, points = [k for k, kind in enumerate(kinds) if kind == "line"], points[:, :2]
    if not blocks:
        raise WorkbenchError(f"{file.name} has no triangles or polygons. Export the fractures' surfaces.")
    if any(block.dim == 3 for block in mesh.cells):
        doubt(f"{file.name} has solid cells too, so some of its surfaces may be the sides of the model.")
    sides = {"line": 2, "triangle": 3, "quad": 4}  # any further nodes lie between the corners
    corners = [one for k in blocks for one in points[mesh.cells[k].data[:, : sides.get(kinds[k])]]]
    data = {name: np.concatenate([values[k] for k in blocks]) for name, values in mesh.cell_data.items()}
    scalars = {name: values.ravel() for name, values in data.items() if values.size == len(corners)}
    typed = {name: v.astype(float if v.dtype.kind == "f" else np.int64) for name, v in scalars.items()}
    rows = pd.DataFrame(typed, index=range(len(corners)))
    if labels := [label for label in rows if quantity_of(str(label), "fractures") == "fracture_id"]:
        rows = rows if "id" in rows else rows.assign(id=rows[labels[0]])
        rows = rows.sort_values("id", kind="stable") if points.shape[1] == 3 else rows
    return Outlines([corners[k] for k in rows.index], rows, facets=True)
