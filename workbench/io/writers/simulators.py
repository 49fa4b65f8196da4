"""Networks in the layouts of PorePy and dfnWorks.

Both get vertices about a local origin, since their tolerances fail at UTM-sized coordinates.
Neither layout has a place for ids, apertures or that origin, so a table beside the file holds them.
"""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from ...core.atomic import atomic_path
from ...core.checks import positive
from ...core.errors import WorkbenchError
from ...geometry import Network
from .csv_output import write_csv


def write_porepy(network: Network, labels: pd.DataFrame, path: Path, *, old: bool) -> list[Path]:
    """The domain's lower corner becomes the origin. A polyline becomes a row for each straight piece."""
    origin = network.domain.lower
    pieces, owners = network.segments() if network.ndim == 2 else (network.vertices, np.arange(len(network)))
    rows = [_joined(piece - origin) for piece in pieces]
    if old and network.ndim == 2:
        lines = ["FID,START_X,START_Y,END_X,END_Y", *(f"{k},{row}" for k, row in enumerate(rows))]
    else:
        lines = [_joined(np.stack([0 * network.domain.size, network.domain.size])), *rows]
    return _write(lines, labels.iloc[owners], origin, network.domain.size, path, first=0)


def write_dfnworks(network: Network, labels: pd.DataFrame, path: Path, thickness: float | None) -> list[Path]:
    """The domain's centre becomes the origin. Each piece of a trace becomes a wall of height `thickness`."""
    origin, size = network.domain.centre, network.domain.size
    polygons, owners = network.vertices, np.arange(len(network))
    if network.ndim == 2:
        if thickness is None:
            raise WorkbenchError("dfnWorks is 3D. Set thickness= to raise these traces into vertical walls.")
        origin, size = np.append(origin, 0), np.append(size, positive("thickness", thickness))
        segments, owners = network.segments()
        heights = size[2] / 2 * np.array([-1, -1, 1, 1])
        polygons = [np.column_stack([ends[[0, 1, 1, 0]], heights]) for ends in segments]
    lines = [f"nPolygons: {len(polygons)}"]
    for polygon in polygons:
        corners = polygon - origin
        if len(corners) == 3:  # dfnWorks wants four; a point on an edge keeps the shape
            corners = np.vstack([corners, (corners[2] + corners[0]) / 2])
        lines.append(f"{len(corners)} " + " ".join(f"{{{_joined(corner)}}}" for corner in corners))
    return _write(lines, labels.iloc[owners], origin, size, path, first=1)


def _joined(values: np.ndarray) -> str:
    return ",".join(map(repr, values.ravel().tolist()))


def _write(
    lines: Iterable[str], labels: pd.DataFrame, origin: np.ndarray, size: np.ndarray, path: Path, first: int
) -> list[Path]:
    table = pd.DataFrame({"number": first + np.arange(len(labels)), "id": labels["id"].to_numpy()})
    table["aperture"] = labels["aperture"].to_numpy() if "aperture" in labels else np.nan
    for name, values in (("origin", origin), ("domain", size)):
        table = table.assign(**{f"{name}_{axis}": value for axis, value in zip("xyz", values, strict=False)})
    others = labels.drop(columns=["id", "aperture"], errors="ignore").reset_index(drop=True)
    others = others.rename(columns={name: f"{name}_attribute" for name in table})
    beside = path.with_name(f"{path.stem}_table.csv")
    with atomic_path(path) as temporary:
        temporary.write_text("\n".join(lines) + "\n", encoding="ascii", newline="\n")
        write_csv(table.join(others), beside)
    return [path, beside]
