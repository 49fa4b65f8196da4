"""Traces drawn over a photograph in Inkscape, Illustrator or the like, and saved as SVG."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import shapely
import svgelements as svg

from ...core.errors import WorkbenchError
from ..source import MALFORMED, read_text
from .features import Features, line_through
from .layers import by_attribute

_LABEL = "{http://www.inkscape.org/namespaces/inkscape}label"
_CURVE_PIECES = 16


def read_svg(file: Path, encoding: str | None) -> dict[str, Features]:
    """The visible shapes by layer, in the drawing's own units. Closed shapes are polygons."""
    text = read_text(file, encoding).lstrip()
    try:
        root = ElementTree.fromstring(text)
        for name in ("width", "height", "viewBox"):  # these would scale the drawing to its page
            root.attrib.pop(name, None)
        drawing = svg.SVG.parse(io.BytesIO(ElementTree.tostring(root)), reify=False, on_error="raise")
        drawn = [one for child in drawing for one in _shapes(child, "")]
    except (*MALFORMED, ElementTree.ParseError, RecursionError) as error:
        raise WorkbenchError(f"{file.name} is not valid SVG ({error}). Save it again as plain SVG.") from None
    if not drawn:
        raise WorkbenchError(f"{file.name} holds no lines or paths. Check that its layers are visible.")
    geometries, rows = zip(*drawn, strict=True)
    attributes = pd.DataFrame(rows).dropna(axis=1, how="all")
    layers = by_attribute(Features(np.array(geometries, dtype=object), attributes, image=True), "layer")
    return {title or "drawing": one for title, one in layers.items()}


def _shapes(element: Any, layer: str) -> Iterator[tuple[Any, dict[str, Any]]]:
    if isinstance(element, svg.Group | svg.Use):
        own = element.values["attributes"].get(_LABEL) or layer or element.id or ""
        for child in element:
            yield from _shapes(child, own)
    elif isinstance(element, svg.Shape) and element.values.get("visibility") != "hidden":
        colour = element.values.get("stroke")
        labels = {"name": element.id, "layer": layer, "colour": None if colour == "none" else colour}
        for stroke in svg.Path(*element.segments(transformed=False)).as_subpaths():
            drawn = [point for piece in stroke for point in _points(piece)]
            points = np.array([point * element.transform for point in drawn], float)
            is_closed = isinstance(stroke[-1], svg.Close) and len(points) > 3
            yield shapely.Polygon(points) if is_closed else line_through(points), labels


def _points(piece: Any) -> list[Any]:
    """The points of a piece of a path after its first. Curves become short straight pieces."""
    if isinstance(piece, svg.Move | svg.Linear):
        return [piece.end]
    count = _CURVE_PIECES * (2 if abs(getattr(piece, "sweep", 0)) > 2 else 1)
    return [piece.point(share) for share in np.linspace(0, 1, count + 1)[1:]]
