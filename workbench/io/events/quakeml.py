"""QuakeML, and SeisComP's XML, which has the same elements in other places and its lengths in km."""

import re
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from ...core.errors import WorkbenchError
from ...core.units import METRES_A_DEGREE
from ..report import doubt, note
from ..source import head_of, read_text
from ..tables.table import Table, table_of
from .errors import standard_deviations


def is_xml(file: Path) -> bool:
    return re.match(rb"\s*<(\?xml|!|[\w:]*(quakeml|seiscomp))", head_of(file)) is not None


def read_quakeml(file: Path, encoding: str | None) -> Table:
    """The preferred origin and magnitude of each event, with errors as one standard deviation."""
    text = read_text(file, encoding).lstrip()
    if "<!DOCTYPE" in text:
        raise WorkbenchError(f"{file.name} declares a document type, which QuakeML never does. Remove it.")
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise WorkbenchError(f"{file.name} is not well-formed XML ({error}). Export it again.") from None
    is_seiscomp, listed = root.tag.endswith("seiscomp"), root.findall(".//{*}event")
    events = [event for event in listed if _text(event, "type").lower() != "not existing"]
    if len(events) < len(listed):
        note(f"{file.name}: events of the type 'not existing' were left out: {len(listed) - len(events)}.")
    named = {
        one.get("publicID"): one for tag in ("origin", "magnitude") for one in root.iterfind(f".//{{*}}{tag}")
    }
    origins = [_preferred(event, "origin", named) for event in events]
    if is_seiscomp and not listed:  # a relocation is often saved as bare origins
        events = origins = root.findall(".//{*}origin")
    if not events:
        raise WorkbenchError(f"{file.name} holds no QuakeML events. Check the query or export that made it.")
    magnitudes = [_preferred(event, "magnitude", named) for event in events]
    cells = {"id": [event.get("publicID", "") for event in events]}
    for tag in ("time", "latitude", "longitude"):
        cells[tag] = [_text(one, f"{tag}/value") for one in origins]
    cells["depth (km)" if is_seiscomp else "depth (m)"] = [_text(one, "depth/value") for one in origins]
    cells["magnitude"] = [_text(one, "mag/value") or _text(one, "magnitude/value") for one in magnitudes]
    for axis, values in zip("xyz", _errors(origins, is_seiscomp, file.name), strict=True):
        cells[f"{axis}_error (m)"] = list(map(str, values))
    cells["type"] = [_text(event, "type") for event in events]
    return table_of(file.name, cells)


def _errors(origins: list[Element], is_seiscomp: bool, name: str) -> list[np.ndarray]:
    east, north, depth = (
        np.array([_uncertainty(origin, tag) for origin in origins])
        for tag in ("longitude", "latitude", "depth")
    )
    radius = np.array([_radius(origin) for origin in origins])
    if any(origin.find(".//{*}confidenceLevel") is not None for origin in origins):
        note(f"{name}: errors with a confidence level were scaled to one standard deviation.")
    if is_seiscomp:
        return [1000 * np.where(np.isnan(e), radius, e) for e in (east, north)] + [1000 * depth]
    # Some agencies write the angular uncertainties in km, so those in metres come first.
    needed = np.isnan(radius) & (north > 0)
    if needed.any() and _are_kilometres(north[needed], depth[needed], name):
        east, north = 1000 * east, 1000 * north
    else:
        shrink = np.cos(np.radians([_number(origin, "latitude/value") for origin in origins]))
        east, north = east * METRES_A_DEGREE * shrink, north * METRES_A_DEGREE
    return [np.where(np.isnan(radius), east, radius), np.where(np.isnan(radius), north, radius), depth]


def _are_kilometres(north: np.ndarray, depth: np.ndarray, name: str) -> bool:
    """Depth is seldom ten times better known than the epicentre."""
    typical = np.median(north)
    limit = 10 * np.median(depth[depth > 0]) if (depth > 0).any() else 10_000
    if typical * METRES_A_DEGREE <= limit:
        return False
    doubt(
        f"{name}: in degrees, as QuakeML has them, the errors of latitude would be about "
        f"{typical * METRES_A_DEGREE / 1000:.3g} km. Some agencies write them in km, and they were read so: "
        f"about {1000 * typical:.3g} m. If that is wrong, give the fit a location error of your own."
    )
    return True


def _uncertainty(origin: Element, tag: str) -> float:
    size = _number(origin, f"{tag}/uncertainty")
    if np.isnan(size):
        size = (_number(origin, f"{tag}/lowerUncertainty") + _number(origin, f"{tag}/upperUncertainty")) / 2
    return size / _deviations(origin, tag, 1)


def _radius(origin: Element) -> float:
    for tag in ("originUncertainty", "uncertainty"):
        for kind in ("horizontalUncertainty", "maxHorizontalUncertainty"):
            if (radius := _number(origin, f"{tag}/{kind}")) >= 0:
                return radius / _deviations(origin, tag, 2)
    return np.nan


def _deviations(origin: Element, tag: str, axes: int) -> float:
    """The level is in per cent, though some write a fraction. With none, an error is one deviation."""
    level = _number(origin, f"{tag}/confidenceLevel")
    return standard_deviations(100 * level if level < 1 else level, axes) if 0 < level < 100 else 1.0


def _preferred(event: Element, tag: str, named: dict[str | None, Element]) -> Element:
    wanted = _text(event, f"preferred{tag.title()}ID")
    own = event.findall(f"{{*}}{tag}")
    elsewhere = [named[key] for key in (wanted, _text(event, f"{tag}Reference")) if key and key in named]
    return [*(one for one in own if one.get("publicID") == wanted), *elsewhere, *own, Element(tag)][0]


def _text(element: Element, path: str) -> str:
    return element.findtext("/".join(f"{{*}}{step}" for step in path.split("/")), "").strip()


def _number(element: Element, path: str) -> float:
    try:
        return float(_text(element, path))
    except ValueError:
        return np.nan
