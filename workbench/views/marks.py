"""Plotly traces for fractures, fields and curves, as plain dictionaries."""

from html import escape
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex

from ..geometry import Network
from ..plots.style import COLOURS, INK

Trace = dict[str, Any]
MISSING = "#bbbbbb"
PETALS = 36
_SHADES = 16  # a line has one colour, so a range of values is drawn as so many lines
_HAIRLINES_FROM = 15_000  # points


class Colouring(NamedTuple):
    """Each fracture's place in `colours`. Classes have `labels`, and a range of values has `limits`."""

    codes: np.ndarray
    colours: list[str]
    title: str = ""
    labels: list[str] | None = None
    limits: tuple[float, float] | None = None


def shades(name: str, count: int = _SHADES, start: float = 0.0, stop: float = 1.0) -> list[str]:
    return [to_hex(colour) for colour in colormaps[name](np.linspace(start, stop, count))]


def colour_scale(colours: list[str]) -> list[list[Any]]:
    return [[k / max(len(colours) - 1, 1), c] for k, c in enumerate(colours * (1 + (len(colours) == 1)))]


def plain(network: Network, colour: str) -> Colouring:
    return Colouring(np.zeros(len(network), int), [colour])


def colourings(networks: list[Network], by: str) -> list[Colouring]:
    """One key for all the networks, so that a colour means the same in each."""
    tables = (network.attributes if by in network.attributes else network.table() for network in networks)
    whole = _colouring(pd.concat([table[by] for table in tables], ignore_index=True), by)
    starts = np.cumsum(list(map(len, networks)))[:-1]
    return [whole._replace(codes=codes) for codes in np.split(whole.codes, starts)]


def _colouring(values: pd.Series, by: str) -> Colouring:
    if pd.api.types.is_numeric_dtype(values) and values.nunique() > len(COLOURS):
        numbers, title = values.to_numpy(float, na_value=np.nan), by
        known = numbers[np.isfinite(numbers)]
        if known.min() > 0 and known.max() > 1000 * known.min():
            numbers, known, title = np.log10(numbers), np.log10(known), f"log₁₀ {by}"
        return graded(numbers, known.min(), known.max(), shades("viridis", stop=0.92))._replace(title=title)
    if pd.api.types.is_bool_dtype(values) and by == "confident":
        return Colouring(1 - values.to_numpy(int, na_value=0), [COLOURS[0], MISSING], by, [by, "doubted"])
    if pd.api.types.is_bool_dtype(values):  # True always has the first colour
        return Colouring(1 - values.to_numpy(int, na_value=0), list(COLOURS[:2]), by, [by, f"not {by}"])
    codes, labels = pd.factorize(values.astype(object).where(values.notna(), "none").astype(str), sort=True)
    named = list(labels) if len(labels) <= len(COLOURS) else None
    return Colouring(codes % len(COLOURS), list(COLOURS[: len(labels)]), by, named)


def graded(values: np.ndarray, low: float, high: float, colours: list[str]) -> Colouring:
    steps = np.clip((values - low) / (high - low or 1) * len(colours), 0, len(colours) - 1)
    codes = np.where(np.isfinite(values), steps, len(colours)).astype(int)
    return Colouring(codes, [*colours, MISSING], limits=(low, high))


def with_gaps(points: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Polylines as one line, with a row of NaN after each."""
    return np.insert(points, offsets[1:], np.nan, axis=0)


def line(points: Any, colour: str, width: float = 1.5, **more: Any) -> Trace:
    """A 2D or 3D line through `points`."""
    points = np.asarray(points, float)
    kind = "scatter3d" if points.shape[1] == 3 else "scatter"
    look = {"type": kind, "mode": "lines", "line": {"color": colour, "width": width}, "hoverinfo": "skip"}
    return look | dict(zip("xyz", points.T, strict=False)) | {"showlegend": False} | more


def segments(ends: np.ndarray, colour: str, width: float = 1.5) -> Trace:
    return line(with_gaps(ends.reshape(-1, ends.shape[-1]), 2 * np.arange(len(ends) + 1)), colour, width)


def dots(points: Any, colours: Colouring | str, size: float = 5, **more: Any) -> Trace:
    marker: dict[str, Any] = {"size": size, "color": colours}
    if isinstance(colours, Colouring):
        marker |= {"color": colours.codes} | _indexed(colours)
    return line(points, INK, mode="markers", marker=marker, **more)


def quick(traces: list[Trace]) -> list[Trace]:
    """The same lines, a pixel wide at most if they are many. Wider ones take a browser many times as long."""
    if sum(len(trace["x"]) for trace in traces) < _HAIRLINES_FROM:
        return traces
    return [trace | {"line": trace["line"] | {"width": min(trace["line"]["width"], 1)}} for trace in traces]


def traces(network: Network, colours: Colouring, width: float | None = None) -> list[Trace]:
    width = width or float(np.clip(30 / np.sqrt(len(network) + 1), 0.7, 1.8))
    parts = ((network.select(colours.codes == code), code) for code in np.unique(colours.codes))
    return quick([line(with_gaps(p.points, p.offsets), colours.colours[code], width) for p, code in parts])


def faces(network: Network, colours: Colouring, origin: np.ndarray, opacity: float = 0.75) -> Trace:
    """Each polygon as a fan of triangles. Browsers draw in single precision, hence the `origin`."""
    hubs = network.offsets[network.owners]
    corner = np.arange(len(hubs))
    spokes = corner[(corner > hubs) & (corner < network.offsets[network.owners + 1] - 1)]
    return {
        "type": "mesh3d",
        **dict(zip("xyz", (network.points - origin).T.astype(np.float32), strict=True)),
        **{"i": hubs[spokes], "j": spokes, "k": spokes + 1},
        **_indexed(colours),
        "intensity": colours.codes[network.owners],
        "flatshading": True,
        "lighting": {"ambient": 0.65, "diffuse": 0.6, "specular": 0, "facenormalsepsilon": 0},
        "opacity": opacity,
        "showscale": False,
        "hoverinfo": "skip",
    }


def _indexed(colours: Colouring) -> dict[str, Any]:
    return {"colorscale": colour_scale(colours.colours), "cmin": 0, "cmax": max(len(colours.colours) - 1, 1)}


def key(colours: Colouring) -> list[Trace]:
    """Traces with no points, for a legend or a colour bar."""
    blank = {"type": "scatter", "x": [None], "y": [None], "hoverinfo": "skip"}
    if colours.limits is not None:
        low, high = colours.limits
        scale = {"colorscale": colour_scale(colours.colours[:-1]), "cmin": low, "cmax": high, "color": [low]}
        marker = scale | {"showscale": True, "colorbar": {"title": {"text": colours.title}}}
        return [blank | {"mode": "markers", "marker": marker, "showlegend": False}]
    return [
        blank
        | {"mode": "lines", "line": {"color": colour, "width": 3}, "name": escape(label), "showlegend": True}
        for label, colour in zip(colours.labels or [], colours.colours, strict=False)
    ]


def field(x: Any, y: Any, values: Any, label: str | None, colours: list[str], limits: Any) -> Trace:
    """`values` (x, y) on an even grid, as an image. With no `label` it has no colour bar."""
    return {
        "type": "heatmap",
        "x": np.asarray(x, float),
        "y": np.asarray(y, float),
        "z": np.asarray(values, np.float32).T,
        "zsmooth": np.size(values) > 5000,
        "zmin": float(limits[0]),
        "zmax": float(limits[1]),
        "colorscale": colour_scale(colours),
        "showscale": label is not None,
        "colorbar": {"title": {"text": label}},
        "hoverinfo": "skip",
    }


def petal_of(network: Network) -> np.ndarray:
    """Classes are centred on north, so that a set along an axis is not cut in two."""
    return np.round(network.azimuths / 180 * PETALS).astype(int) % PETALS


def petal_tips(counts: np.ndarray, most: float, turn: float = 0.0) -> np.ndarray:
    angles = (np.arange(2 * PETALS) + turn) * np.pi / PETALS
    return np.column_stack([np.sin(angles), np.cos(angles)]) * np.tile(counts / (most or 1), 2)[:, None]


def rose(counts: np.ndarray, most: float, colour: str) -> Trace:
    left, right = petal_tips(counts, most, -0.5), petal_tips(counts, most, 0.5)
    petals = np.stack([0 * left, left, right], axis=1).reshape(-1, 2)
    return line(petals, colour, 0.5, fill="toself", fillcolor=colour)


def poles(network: Network) -> np.ndarray:
    """On a lower-hemisphere equal-area net of radius 1."""
    down = network.normals * np.where(network.normals[:, 2:] > 0, -1, 1)
    return down[:, :2] / np.sqrt(1 - down[:, 2:])


def compass() -> list[Trace]:
    angles = np.linspace(0, 2 * np.pi, 73)
    letters = line([(0, 1.13), (1.13, 0), (0, -1.13), (-1.13, 0)], INK, mode="text", text=list("NESW"))
    return [line(np.column_stack([np.sin(angles), np.cos(angles)]), "#999999", 1), letters]


def strike_lines(network: Network) -> np.ndarray:
    """For a plan of 3D fractures: through each centre, along strike, and shorter the flatter it lies."""
    arms = network.normals[:, [1, 0]] * [1, -1] * network.lengths[:, None] / 2
    return network.centres[:, None, :2] + np.stack([-arms, arms], axis=1)
