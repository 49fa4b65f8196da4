"""What a scanline sheet gives besides its planes: spacing, P10 and Terzaghi's weights."""

import re
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ...core.checks import finite_array, positive
from ...geometry.orientation import normal_from_pole, terzaghi_weights
from ..report import doubt, note
from ..tables.table import Table, renamed
from ..tables.units import METRES, unit_of
from ..vocabulary import Columns

_NUMBER = r"(-?\d+(?:[.,]\d+)?)"
_FILLER = r"(?:\s*[(\[]([^)\]]*)[)\]])?[\s:=,;]*"
_IN_TITLES = {
    "trend": re.compile(rf"(?:trend|azimuth|bearing|direction){_FILLER}{_NUMBER}()"),
    "plunge": re.compile(rf"(?:plunge|inclination){_FILLER}{_NUMBER}()"),
    "length": re.compile(rf"length{_FILLER}{_NUMBER} ?([a-z]*)"),
}
_PAIR = re.compile(rf"(?:trend ?/ ?plunge|orientation){_FILLER}(\d+) ?/ ?(-?\d+)")


def with_line_named(table: Table) -> Table:
    """A trend and plunge that repeat from row to row are those of the scanline, not of its fractures."""
    find = Columns(table, "planes").find
    trend, plunge = find("trend"), find("plunge")
    has_others = find("distance", "dip_direction", "strike")
    if not (trend and plunge and has_others) or trend.given or len(table) < 2:
        return table
    pairs = [
        pair for pair in zip(table.cells[trend.label], table.cells[plunge.label], strict=True) if any(pair)
    ]
    if len(pairs) < 2 or sum(one != other for one, other in pairwise(pairs)) >= len(pairs) / 3:
        return table
    note(f"{table.name}: {trend.label!r} and {plunge.label!r} repeat, so they were taken for the scanline's.")
    return renamed(table, {trend.label: "scanline trend", plunge.label: "scanline plunge"})


def read_scanline(
    columns: Columns, normals: np.ndarray, given: Any
) -> tuple[dict[str, np.ndarray], dict[str, float]]:
    """New columns for the planes, and the line's own figures. Both are empty for any other table."""
    distance, name = columns.find("distance"), columns.name
    titles = "\n".join(columns.table.titles).lower()
    is_titled = bool(re.search("scan.?line|traverse", titles))
    line = _stated_line(columns, titles if distance or is_titled else "")
    if given is not None:
        trend, plunge, length = finite_array("scanline", given, (3,))
        line = {"trend": trend, "plunge": plunge, "length": positive("The scanline's length", length)}
    if not (line or (distance and (columns.find("scanline") or is_titled))):
        return {}, {}
    if "trend" in line and "plunge" not in line:
        note(f"{name} gives no plunge for its scanline, so it was taken as level.")
    found, named = {}, columns.find("scanline")
    lines = np.array(columns.table.cells[named.label] if named else [""] * len(normals))
    lines = pd.Series(lines).replace("", None).ffill().fillna("").to_numpy()
    if distance and columns.is_length(distance):
        along = pd.Series(columns.metres(distance))
        found["distance"] = along.to_numpy()
        by_line = along.sort_values(kind="stable").groupby(pd.Series(lines))
        found["spacing"] = by_line.diff().sort_index().to_numpy()
    if "trend" in line:
        cosines = np.abs((normals * normal_from_pole(line["trend"], line.get("plunge", 0))).sum(axis=1))
        found["terzaghi_weight"] = terzaghi_weights(cosines)
    if missing := [part for part in ("trend", "length") if part not in line]:
        note(
            f"{name} does not give its scanline's {' or '.join(missing)}. Set scanline=(trend, plunge, "
            "length)."
        )
    if len(set(lines)) > 1 or any(np.ndim(value) for value in line.values()):
        note(f"{name} holds several scanlines, so it has spacings and weights, but no single P10.")
        return found, {}
    return found, _figures(name, {part: float(value) for part, value in line.items()}, found, normals)


def _stated_line(columns: Columns, titles: str) -> dict[str, Any]:
    """The trend, plunge and length, from the lines above the table or from columns of their own."""
    line: dict[str, Any] = {}
    for part, pattern in _IN_TITLES.items():
        if found := pattern.search(titles):
            size = METRES.get(unit_of(found[1] or found[3]), 1) if part == "length" else 1
            line[part] = float(found[2].replace(",", ".")) * size
    if pair := _PAIR.search(titles):
        line["trend"], line["plunge"] = float(pair[2]), float(pair[3])
    for part in _IN_TITLES:
        if (column := columns.find(f"scanline_{part}")) and not columns.is_empty(column):
            read = columns.metres if part == "length" else columns.degrees
            values = pd.Series(read(column)).ffill()
            line[part] = values.dropna().iloc[0] if values.nunique() == 1 else values.to_numpy()
    return line


def _figures(
    name: str, line: dict[str, float], found: dict[str, np.ndarray], normals: np.ndarray
) -> dict[str, float]:
    """A fracture counts in P10 if it has a distance or its angles."""
    places = found.get("distance", np.full(len(normals), np.nan))
    count, places = int((np.isfinite(places) | np.isfinite(normals[:, 0])).sum()), places[np.isfinite(places)]
    if "spacing" in found and len(places) > 1:
        line["mean_spacing"] = float(np.nanmean(found["spacing"]))
    if line.get("length", 0) > 0:
        line["p10"] = count / line["length"]
        if np.isfinite(found.get("terzaghi_weight", np.nan)).any():
            line["p10_corrected"] = line["p10"] * float(np.nanmean(found["terzaghi_weight"]))
        note(
            f"{name}: {count} fractures on a scanline of {line['length']:g} m give a P10 of "
            f"{line['p10']:.3g} /m."
        )
        if len(places) and np.ptp(places) > line["length"]:
            doubt(
                f"{name}: the distances span more than the scanline's {line['length']:g} m. Check their "
                "units, or set scanline=(trend, plunge, length)."
            )
    return line
