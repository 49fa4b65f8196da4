"""Among the layers of a file, which are the traces and which is the area."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from ...core.errors import WorkbenchError
from ..projection import Projection, crs_name
from ..report import doubt, note
from ..tables.headers import words_of
from .features import Features

_AREA = re.compile(r"areas?|outline|boundary|boundaries|border|window|domain|extent|aoi|mask|frame|perimeter")
_NO_FRACTURES = re.compile(r"scan(lines?)?|scale(bar)?|grid|contours?|roads?|rivers?|legend|arrow|transects?")


def chosen_traces(
    layers: dict[str, Features], layer: str | None, area_layer: str | None, name: str, wants_area: bool
) -> Features:
    """`layer`, or else every layer of lines as one, with the outline that the file has as its area."""
    outlines = _outlines(layers, area_layer, name)
    if layer is not None:
        lines = {layer if layer in layers else "": _layer(layers, layer, "layer", name)}
    else:
        lines = {title: one for title, one in layers.items() if _has(one, 1) and title not in outlines}
        lines = lines or {title: one for title, one in layers.items() if _has(one, 1)} or layers
        if 0 < len(hidden := [title for title, one in lines.items() if one.hidden]) < len(lines):
            doubt(f"{name}: the layers {hidden} are off or frozen, and were left out. layer= reads one.")
            lines = {title: one for title, one in lines.items() if not one.hidden}
    traces = _joined(lines, name)
    if not wants_area:
        return traces
    areas = {title: one for title, one in outlines.items() if title not in lines}
    areas = areas or {
        title: one.select(_dimensions(one) == 2) for title, one in layers.items() if _has(one, 2)
    }
    if area_layer is None:
        areas = {title: one for title, one in areas.items() if _holds(one, traces, title in outlines)}
    if len(areas) > 1:
        doubt(
            f"{name}: any of the layers {list(areas)} could be the area, so none was taken. Set area_layer=."
        )
    if unused := [title for title in layers if title not in lines and [title] != list(areas)]:
        note(f"{name}: these layers were left out: {', '.join(unused)}.")
    if len(areas) != 1:
        return traces
    if set(areas) <= set(lines):  # the outline is drawn among the traces
        traces = traces.select(_dimensions(traces) != 2)
    return replace(traces, area=areas.popitem()[1])


def chosen_area(layers: dict[str, Features], layer: str | None, name: str) -> Features:
    """`layer`, or else the one that is named as an outline, or the only one of polygons."""
    fitting = (
        _outlines(layers, layer, name)
        or {title: one for title, one in layers.items() if _has(one, 2)}
        or layers
    )
    if len(fitting) != 1:
        raise WorkbenchError(f"{name} has the layers {list(layers)}. Name one in area_layer=.")
    return next(iter(fitting.values()))


def _layer(layers: dict[str, Features], title: str, argument: str, name: str) -> Features:
    if len(layers) == 1 and "" in layers:  # a kind of file that has no layers
        return layers[""]
    if title not in layers:
        raise WorkbenchError(f"{name} has the layers {list(layers)}. Name one in {argument}=.")
    return layers[title]


def _dimensions(features: Features) -> np.ndarray:
    return shapely.get_dimensions(features.geometries)


def _has(features: Features, dimension: int) -> bool:
    return bool((_dimensions(features) == dimension).any())


def _is_named(title: str, pattern: re.Pattern[str]) -> bool:
    return any(map(pattern.fullmatch, words_of(title)))


def _outlines(layers: dict[str, Features], chosen: str | None, name: str) -> dict[str, Features]:
    """The chosen layer, or those that are named as an outline and are polygons or a few lines that close."""
    if chosen is not None and list(layers) != [""]:
        return {chosen: _layer(layers, chosen, "area_layer", name)}

    def encloses(one: Features) -> bool:
        lines = one.geometries[_dimensions(one) == 1]
        if len(lines) == 0 or len(lines) > 50:
            return len(lines) == 0 and _has(one, 2)
        return shapely.build_area(shapely.union_all(lines)).length > 0.9 * shapely.length(lines).sum()

    return {title: one for title, one in layers.items() if _is_named(title, _AREA) and encloses(one)}


def _holds(area: Features, traces: Features, is_named: bool) -> bool:
    """Polygons that miss many traces are something else, such as beds or a scale bar."""
    lines = _in_system(traces, area.crs).geometries[_dimensions(traces) == 1]
    shapes = shapely.make_valid(area.geometries[_dimensions(area) > 0])
    shapes = shapely.envelope(shapes) if is_named else shapes
    touched = np.unique(shapely.STRtree(lines).query(shapes, "intersects")[1])
    return len(touched) > (0 if is_named else 0.9 * len(lines))


def _in_system(features: Features, crs: object) -> Features:
    source, target = crs_name(features.crs), crs_name(crs)
    if not source or not target or source == target:
        return features
    return replace(features, geometries=Projection(source, target).moved(features.geometries), crs=crs)


def _joined(layers: dict[str, Features], name: str) -> Features:
    first = next(iter(layers.values()))
    if len(layers) == 1:
        return first
    note(f"{name}: the layers {', '.join(layers)} were read together; see the attribute layer.")
    if suspect := [title for title in layers if _is_named(title, _NO_FRACTURES) or _is_named(title, _AREA)]:
        doubt(
            f"{name}: the layer {suspect[0]!r} was read as traces too. If it is not, name the right one in "
            "layer=."
        )
    parts = [_in_system(one, first.crs) for one in layers.values()]
    tables = [_labelled(one.attributes, title) for title, one in layers.items()]
    geometries = np.concatenate([one.geometries for one in parts])
    return replace(first, geometries=geometries, attributes=pd.concat(tables, ignore_index=True))


def _labelled(attributes: pd.DataFrame, title: str) -> pd.DataFrame:
    if "layer" in attributes and not attributes["layer"].isin([title, ""]).all():
        attributes = attributes.rename(columns={"layer": "layer_in_file"})
    return attributes.assign(layer=title)


def by_attribute(features: Features, column: str) -> dict[str, Features]:
    """The layers of a drawing, which keeps each feature's layer as an attribute."""
    titles = features.attributes[column].fillna("").astype(str)
    return {title: features.select((titles == title).to_numpy()) for title in titles.unique()}
