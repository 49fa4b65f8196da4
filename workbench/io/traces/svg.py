"""Traces drawn over a photograph in Inkscape, Illustrator or the like, and saved as SVG."""

import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd
import shapely
from scipy.special import comb

from ...core.errors import WorkbenchError
from ..report import note
from ..source import read_text
from .features import Features, line_through
from .layers import by_attribute

_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_GROUPS = ("svg", "g", "a", "switch")
_SHAPES = ("line", "polyline", "polygon", "rect", "path")
_LABEL = "{http://www.inkscape.org/namespaces/inkscape}label"
_CURVE_PIECES = 16


def read_svg(file: Path, encoding: str | None) -> dict[str, Features]:
    """The visible shapes by layer, in the drawing's own units. Closed shapes are polygons."""
    try:
        root = ElementTree.fromstring(read_text(file, encoding).lstrip())
        styles = _class_styles(root)
        drawn = [one for child in root for one in _shapes(child, np.eye(3), {"layer": ""}, styles)]
    except WorkbenchError:
        raise
    except (ElementTree.ParseError, ValueError, LookupError, TypeError, RecursionError) as error:
        raise WorkbenchError(f"{file.name} is not valid SVG ({error}). Save it again as plain SVG.") from None
    if not drawn:
        raise WorkbenchError(f"{file.name} holds no lines or paths. Check that its layers are visible.")
    if copies := len(root.findall(".//{*}use")):
        note(f"{file.name}: clones and symbols were left out: {copies}. Unlink any that are traces.")
    geometries, rows = zip(*drawn, strict=True)
    attributes = pd.DataFrame(rows).dropna(axis=1, how="all")
    layers = by_attribute(Features(np.array(geometries, dtype=object), attributes, image=True), "layer")
    return {title or "drawing": one for title, one in layers.items()}


def _declarations(text: str) -> dict[str, str]:
    return {name.strip(): value.strip() for name, value in re.findall(r"([^:;]+):([^;]*)", text)}


def _class_styles(root: Element) -> dict[str, dict[str, str]]:
    """Illustrator keeps its colours in a style sheet."""
    styles: dict[str, dict[str, str]] = {}
    for rule in "".join(sheet.text or "" for sheet in root.iterfind(".//{*}style")).split("}"):
        selectors, _, text = rule.partition("{")
        for name in re.findall(r"\.([\w-]+)", selectors):
            styles.setdefault(name, {}).update(_declarations(text))
    return styles


def _shapes(
    element: Element, matrix: np.ndarray, inherited: dict, styles: dict
) -> Iterator[tuple[object, dict]]:
    tag, style = element.tag.rpartition("}")[2], dict(element.attrib)
    for name in element.get("class", "").split():
        style |= styles.get(name, {})
    style |= _declarations(element.get("style", ""))
    if tag not in _GROUPS + _SHAPES or style.get("display") == "none" or style.get("visibility") == "hidden":
        return
    matrix = matrix @ _transform(element.get("transform", ""))
    labels = inherited | {"colour": style.get("stroke", inherited.get("colour"))}
    if tag in _GROUPS:
        own = element.get(_LABEL) or (not inherited["layer"] and element.get("id"))
        for child in element:
            yield from _shapes(child, matrix, labels | ({"layer": own} if own else {}), styles)
        return
    for points, closed in _outlines(tag, element):
        placed = points @ matrix[:2, :2].T + matrix[:2, 2]
        shape = shapely.Polygon(placed) if closed and len(placed) > 3 else line_through(placed)
        yield shape, {"name": element.get("id"), **labels}


def _numbers(text: str) -> list[float]:
    return [float(number) for number in _NUMBER.findall(text)]


def _outlines(tag: str, element: Element) -> list[tuple[np.ndarray, bool]]:
    """The points of each stroke of a shape, and whether it is closed."""

    def values(*names: str) -> list[float]:
        return [_numbers(element.get(name, "0"))[0] for name in names]

    if tag == "path":
        return _strokes(element.get("d", ""))
    if tag == "rect":
        x, y, width, height = values("x", "y", "width", "height")
        return [(shapely.get_coordinates(shapely.box(x, y, x + width, y + height)), True)]
    numbers = values("x1", "y1", "x2", "y2") if tag == "line" else _numbers(element.get("points", ""))
    points = np.reshape(numbers + (numbers[:2] if tag == "polygon" else []), (-1, 2))
    return [(points, tag == "polygon")] if numbers else []


def _strokes(path: str) -> list[tuple[np.ndarray, bool]]:
    """Curves become short straight pieces."""
    from fontTools.pens.recordingPen import RecordingPen
    from fontTools.svgLib.path import parse_path

    pen = RecordingPen()
    parse_path(path, pen)
    strokes, points = [], []
    for command, arguments in pen.value:
        if command == "moveTo":
            points = list(arguments)
        elif command in ("closePath", "endPath"):
            strokes.append((np.array(points, dtype=float), command == "closePath"))
        else:
            points += _bezier(np.array([points[-1], *arguments])).tolist()
    return strokes


def _bezier(controls: np.ndarray) -> np.ndarray:
    """Points along a curve after its first."""
    degree = len(controls) - 1
    t, k = np.linspace(0, 1, 1 + (_CURVE_PIECES if degree > 1 else 1))[1:, None], np.arange(degree + 1)
    return (comb(degree, k) * t**k * (1 - t) ** (degree - k)) @ controls


def _transform(text: str) -> np.ndarray:
    matrix = np.eye(3)
    for name, arguments in re.findall(r"(\w+)\s*\(([^)]*)\)", text):
        values, step = _numbers(arguments), np.eye(3)
        if name == "matrix":
            step[:2] = np.reshape(values, (3, 2)).T
        elif name == "translate":
            step[: len(values), 2] = values
        elif name == "scale":
            step[0, 0], step[1, 1] = values[0], values[-1]
        elif name == "rotate":
            cos, sin, centre = (
                np.cos(np.radians(values[0])),
                np.sin(np.radians(values[0])),
                values[1:] or [0, 0],
            )
            step[:2, :2] = [[cos, -sin], [sin, cos]]
            step[:2, 2] = centre - step[:2, :2] @ centre
        else:
            step[{"skewX": (0, 1), "skewY": (1, 0)}[name]] = np.tan(np.radians(values[0]))
        matrix = matrix @ step
    return matrix
