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
from ...core.memory import require_memory
from ...flow import Flow, Flow3D, Mesh, Transport
from .vtk import boxes, write_mesh


@explained
def write_flow(result: Mesh | Flow | Flow3D | Transport, path: str | os.PathLike[str]) -> list[Path]:
    """Write the matrix and the fractures for ParaView, in world coordinates and SI units.

    A mesh or a flow goes to one ``.vtu`` or ``.vtk`` file. A transport goes to a ``.pvd`` time series,
    with one ``.vtu`` a snapshot beside it. Returns the files written.

    A flow's cells hold ``permeability``, Darcy ``velocity``, ``aperture`` and ``fracture_id`` (0 and -1
    in the matrix). In 2D they are triangles and lines, and ``pressure`` and ``concentration`` are on the
    points, one for each control volume, so that they can jump at a fracture. In 3D they are boxes and
    polygons, and hold those two fields as well.

    Parameters
    ----------
    result
        A mesh, a flow or a transport.
    path
        The file.

    Examples
    --------
    >>> cross = wb.Network.from_segments([[(0, 2), (4, 2)], [(1, 0), (1, 3)]], domain=(0, 0, 4, 4))
    >>> flow = wb.solve_flow(cross, 1e-15, 1e-4, mesh_size=1)
    >>> [file.name for file in wb.io.write_flow(flow, "flow.vtu")]
    ['flow.vtu']
    """
    target = Path(path).expanduser()
    suffixes = (".pvd",) if isinstance(result, Transport) else (".vtu", ".vtk")
    if target.suffix.lower() not in suffixes:
        raise WorkbenchError(
            f"A {type(result).__name__} is written as {' or '.join(suffixes)}, not {target.name}."
        )
    if isinstance(result, Transport):
        return list(_write_series(result, target))
    return [write_mesh(_mesh_grid(result) if isinstance(result, Mesh) else _flow_grid(result)[0], target)]


def _write_series(transport: Transport, path: Path) -> Iterator[Path]:
    if len(transport.times) == 0:
        raise WorkbenchError("This transport has no snapshots. Solve it with some, or write its flow.")
    grid, blocks = _flow_grid(transport.flow)
    index = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(index, "Collection")
    for number, (time, values) in enumerate(zip(transport.times, transport.concentration, strict=True)):
        if blocks:
            grid.cell_data["concentration"] = [values[cells] for cells in blocks]
        else:
            grid.point_data["concentration"] = values
        snapshot = write_mesh(grid, path.with_name(f"{path.stem}_{number:04d}.vtu"))
        ElementTree.SubElement(collection, "DataSet", timestep=repr(float(time)), file=snapshot.name)
        yield snapshot
    with atomic_path(path) as temporary:
        ElementTree.ElementTree(index).write(temporary, encoding="utf-8", xml_declaration=True)
    yield path


def _mesh_grid(mesh: Mesh) -> Any:
    edge, owner = mesh.traces.T
    ids = np.full(len(mesh.triangles), -1), mesh.network.ids[owner]
    return _grid(mesh.vertices, mesh.triangles, mesh.fracture_edges[edge], {"fracture_id": ids})


def _flow_grid(flow: Flow | Flow3D) -> tuple[Any, list[np.ndarray]]:
    """The grid, and for a 3D flow the model's cells in each of its blocks."""
    if isinstance(flow, Flow3D):
        return _solid_grid(flow)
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
    return grid, []


def _solid_grid(flow: Flow3D) -> tuple[Any, list[np.ndarray]]:
    model, network = flow.model, flow.model.network
    require_memory(900.0 * len(model), f"Writing {len(model):,} cells", "Export flow.network instead.")
    polygons, points, cells = model.facets(np.arange(len(network)))
    shapes, blocks = [], []
    for count in np.unique(polygons.counts[polygons.counts > 2]):
        rows = np.flatnonzero(polygons.counts == count)
        shapes.append(("polygon", polygons.offsets[rows, None] + np.arange(count)))
        blocks.append(cells[rows])
    if model.grid is not None:
        corners, hexahedra = boxes(model.grid.planes)
        shapes.append(("hexahedron", len(points) + hexahedra))
        blocks.append(np.arange(len(model.grid)))
        points = np.concatenate([points, corners + network.domain.lower])
    if not blocks:
        raise WorkbenchError(
            "This flow has no fractures and no permeable matrix, so there is nothing to write."
        )
    rows = np.maximum(model.owners, -1)
    fields = {
        "fracture_id": np.append(network.ids, -1)[rows],
        "aperture": np.append(model.apertures, 0)[rows],
        "permeability": model.permeabilities,
        "pressure": flow.pressure,
        "velocity": flow.velocity,
    }
    data = {name: [values[cells] for cells in blocks] for name, values in fields.items()}
    return meshio.Mesh(points, shapes, cell_data=data), blocks


def _grid(points: np.ndarray, triangles: np.ndarray, lines: np.ndarray, fields: dict[str, Any]) -> Any:
    blocks = [("triangle", triangles), ("line", lines)][: 2 if len(lines) else 1]
    data = {name: list(values[: len(blocks)]) for name, values in fields.items()}
    return meshio.Mesh(_in_space(points), blocks, cell_data=data)


def _in_space(vectors: np.ndarray) -> np.ndarray:
    return np.pad(vectors, [(0, 0), (0, 1)])
