"""Meshes and their fields as VTK files, for ParaView."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import meshio
import numpy as np

from ...core.arguments import explained
from ...core.atomic import atomic_path
from ...core.errors import WorkbenchError
from ...flow import Flow, Mesh, Transport


@explained
def write_flow(result: Mesh | Flow | Transport, path: str | os.PathLike[str]) -> list[Path]:
    """Write triangles for the matrix and lines for the fractures, in world coordinates and SI units.

    A mesh or a flow goes to one ``.vtu`` or ``.vtk`` file. A transport goes to a ``.pvd`` time series,
    with one ``.vtu`` a snapshot beside it. Returns the files written.

    A flow has a point for each control volume, so that fields can jump at a fracture. Its cells hold
    ``permeability``, Darcy ``velocity``, ``aperture`` and ``fracture_id`` (0 and -1 in the matrix).
    """
    if not isinstance(result, Mesh | Flow | Transport):
        raise WorkbenchError(
            f"write_flow takes a Mesh, a Flow or a Transport, not a {type(result).__name__}."
        )
    target = Path(path).expanduser()
    suffixes = (".pvd",) if isinstance(result, Transport) else (".vtu", ".vtk")
    if target.suffix.lower() not in suffixes:
        raise WorkbenchError(
            f"A {type(result).__name__} is written as {' or '.join(suffixes)}, not {target.name}."
        )
    if isinstance(result, Transport):
        return list(_write_series(result, target))
    return [_write(_flow_grid(result) if isinstance(result, Flow) else _mesh_grid(result), target)]


def _write(grid: Any, path: Path) -> Path:
    with atomic_path(path) as temporary:
        grid.write(temporary, path.suffix.lower()[1:])
    return path


def _write_series(transport: Transport, path: Path) -> Iterator[Path]:
    if len(transport.times) == 0:
        raise WorkbenchError("This transport has no snapshots. Solve it with some, or write its flow.")
    grid = _flow_grid(transport.flow)
    index = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(index, "Collection")
    for number, (time, values) in enumerate(zip(transport.times, transport.concentration, strict=True)):
        grid.point_data["concentration"] = values
        snapshot = _write(grid, path.with_name(f"{path.stem}_{number:04d}.vtu"))
        ElementTree.SubElement(collection, "DataSet", timestep=repr(float(time)), file=snapshot.name)
        yield snapshot
    with atomic_path(path) as temporary:
        ElementTree.ElementTree(index).write(temporary, encoding="utf-8", xml_declaration=True)
    yield path


def _mesh_grid(mesh: Mesh) -> Any:
    edge, owner = mesh.traces.T
    ids = np.full(len(mesh.triangles), -1), mesh.network.ids[owner]
    return _grid(mesh.vertices, mesh.triangles, mesh.fracture_edges[edge], {"fracture_id": ids})


def _flow_grid(flow: Flow) -> Any:
    mesh, medium, cells = flow.mesh, flow.medium, flow.cells
    start, end = mesh.points[mesh.fracture_edges.T]
    speeds = flow.fracture_flux / medium.apertures / mesh.lengths(mesh.fracture_half_edges)
    fields = {
        "fracture_id": (np.full(len(mesh.triangles), -1), mesh.network.ids[medium.owners]),
        "aperture": (np.zeros(len(mesh.triangles)), medium.apertures),
        "permeability": (medium.matrix_permeability, medium.permeabilities),
        "velocity": (_in_space(flow.velocity), _in_space((end - start) * speeds[:, None])),
    }
    grid = _grid(mesh.vertices[cells.vertex], cells.corners, cells.edge_ends, fields)
    grid.point_data["pressure"] = flow.pressure
    return grid


def _grid(points: np.ndarray, triangles: np.ndarray, lines: np.ndarray, fields: dict[str, Any]) -> Any:
    blocks = [("triangle", triangles), ("line", lines)][: 2 if len(lines) else 1]
    data = {name: list(values[: len(blocks)]) for name, values in fields.items()}
    return meshio.Mesh(_in_space(points), blocks, cell_data=data)


def _in_space(vectors: np.ndarray) -> np.ndarray:
    return np.pad(vectors, [(0, 0), (0, 1)])
