"""Networks in the layouts of PorePy and dfnWorks.

Both get vertices about a local origin, since their tolerances fail at UTM-sized coordinates.
Neither layout has a place for ids, apertures or that origin, so a table beside the file holds them.
"""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from ...core.atomic import atomic_path
from ...core.checks import positive
from ...core.errors import WorkbenchError, warn
from ...geometry import Network
from ...geometry.orientation import cross_2d, unit
from ...geometry.topology import tip_tolerance, tips
from .csv_output import write_csv

_DFNWORKS_SETTINGS = '''"""Call configure(DFN) on a pydfnworks.DFNWORKS object, before DFN.check_input().

These settings keep every fracture. With feature rejection (FRAM) off, dfnWorks can use its graph and
continuum solvers, but does not promise a conforming mesh. configure(DFN, conforming=True) turns it on, and
dfnWorks may then reject half of the fractures.
"""

import csv
from pathlib import Path

HERE = Path(__file__).resolve().parent
SETTINGS = {{
    "domainSize": {size},
    "h": {resolution:.3g},
    "stopCondition": 0,
    "nPoly": {count},
    "disableFram": True,
    "tripleIntersections": True,
    "keepIsolatedFractures": True,
    "keepOnlyLargestCluster": False,
    "ignoreBoundaryFaces": True,
}}


def configure(DFN, aperture=None, conforming=False):
    """`aperture`, in metres, is for the fractures that have none in the table."""
    with open(HERE / {table!r}, encoding="utf-8", newline="") as table:
        apertures = [row["aperture"] or aperture for row in csv.DictReader(table)]
    if None in apertures:
        raise ValueError("Some fractures have no aperture. Give one, as in configure(DFN, aperture=1e-4).")
    rejection = {{"disableFram": False, "framOn": True}} if conforming else {{}}
    for name, value in (SETTINGS | rejection).items():
        DFN.params[name]["value"] = value
    DFN.add_user_fract_from_file(
        shape="poly", filename=str(HERE / {name!r}), nPolygons={count}, aperture=list(map(float, apertures))
    )
'''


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


def write_dfnworks(
    network: Network, labels: pd.DataFrame, path: Path, thickness: float | None, walls: str
) -> list[Path]:
    """The domain's centre becomes the origin. Traces, or their pieces, become walls of height `thickness`."""
    origin, size = network.domain.centre, network.domain.size
    polygons, owners = network.vertices, np.arange(len(network))
    if network.ndim == 2:
        if thickness is None:
            raise WorkbenchError("dfnWorks is 3D. Set thickness= to raise these traces into vertical walls.")
        origin, size = np.append(origin, 0), np.append(size, positive("thickness", thickness))
        segments, owners = network.segments() if walls == "pieces" else (_chords(network), owners)
        segments = _pushed_through(segments, owners, max(tip_tolerance(network, None), 1e-7 * size.max()))
        heights = size[2] / 2 * np.array([-1, -1, 1, 1])
        polygons = [np.column_stack([ends[[0, 1, 1, 0]], heights]) for ends in segments]
    lines = [f"nPolygons: {len(polygons)}"]
    for polygon in polygons:
        corners = polygon - origin
        if len(corners) == 3:  # dfnWorks wants four; a point on an edge keeps the shape
            corners = np.vstack([corners, (corners[2] + corners[0]) / 2])
        lines.append(f"{len(corners)} " + " ".join(f"{{{_joined(corner)}}}" for corner in corners))
    outside = sum(
        ((p - origin).min(0) >= size / 2).any() or ((p - origin).max(0) <= -size / 2).any() for p in polygons
    )
    if outside:
        warn(f"{outside} polygons lie outside the domain's box, and dfnWorks will leave them out.")
    smallest = min(size.min(), *(np.ptp(polygon, axis=0).max() for polygon in polygons))
    resolution = float(f"{smallest / 10:.3g}")
    if lost := _count_too_short([polygon - origin for polygon in polygons], size, resolution):
        warn(
            f"The domain's sides cut {lost} polygons so short that dfnWorks will drop them, since it merges "
            f"corners that are closer than 2h, or {2 * resolution:.3g} m. Export network.clip(), or lower h."
        )
    settings = _DFNWORKS_SETTINGS.format(
        name=path.name,
        table=f"{path.stem}_table.csv",
        size=size.tolist(),
        resolution=resolution,
        count=len(polygons),
    )
    with atomic_path(path.with_name(f"{path.stem}_settings.py")) as temporary:
        temporary.write_text(settings, encoding="utf-8")
        return _write(lines, labels.iloc[owners], origin, size, path, first=1)


def _pushed_through(segments: np.ndarray, owners: np.ndarray, reach: float) -> np.ndarray:
    """Segments in which each end that lies on another trace passes through it by `reach`.

    dfnWorks joins only what meets to within 1e-8 of h, which is far finer than any map. Bends are
    pushed too, since a tip that was snapped to one would only graze the two walls that meet there.
    """
    steps = unit(segments[:, 1] - segments[:, 0])
    rows, ends = np.indices(segments.shape[:2]).reshape(2, -1)
    points, lines = shapely.points(segments[rows, ends]), shapely.linestrings(segments)
    tip, host = shapely.STRtree(lines).query(points, "dwithin", reach)
    tip, host = (one[owners[rows[tip]] != owners[host]] for one in (tip, host))
    sines = np.maximum(np.abs(cross_2d(steps[rows[tip]], steps[host])), 0.02)
    pushes = np.zeros(len(rows))
    np.maximum.at(pushes, tip, (shapely.distance(points[tip], lines[host]) + reach) / sines)
    pushed = segments.copy()
    pushed[rows, ends] += ((2 * ends - 1) * pushes)[:, None] * steps[rows]
    return pushed


def _count_too_short(polygons: list[np.ndarray], size: np.ndarray, resolution: float) -> int:
    """How many polygons keep under three corners when dfnWorks cuts them to the domain, and tidies them."""
    cut = [polygon for polygon in polygons if (np.abs(polygon) > size / 2).any()]
    count = 0
    for corners in Network.from_polygons(cut, (*-size / 2, *size / 2)).clip().vertices:
        kept = [corners[0]]
        for corner in corners[1:]:
            if np.linalg.norm(corner - [kept[0], kept[-1]], axis=1).min() >= 2 * resolution:
                kept.append(corner)
        count += len(kept) < 3
    return count


def _chords(network: Network) -> np.ndarray:
    """From tip to tip; for a closed loop, from its tip to the vertex that is furthest from it."""
    chords = tips(network)
    for k in np.flatnonzero((chords[:, 0] == chords[:, 1]).all(axis=1)):
        points = network.vertices[k]
        chords[k, 1] = points[np.linalg.norm(points - chords[k, 0], axis=1).argmax()]
    return chords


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
