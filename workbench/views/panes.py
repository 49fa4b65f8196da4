"""The kinds of pane in a live picture. Each draws itself, and knows what lies under the pointer."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from ..core.lazy import cached_property
from ..geometry import Domain, Network
from ..geometry.orientation import cross_2d
from ..plots.style import COLOURS, INK
from . import marks
from .marks import Colouring, Trace
from .plot import Pointer

SELECTED = "#e6007e"
_REACH = 6  # pixels


@dataclass(eq=False)
class Pane:
    """A chart. The traces in `under` lie beneath any fractures, and those in `over` above them."""

    title: str = ""
    network: Network | None = None
    under: list[Trace] = field(default_factory=list)
    over: list[Trace] = field(default_factory=list)
    x: dict[str, Any] = field(default_factory=dict)
    y: dict[str, Any] = field(default_factory=dict)
    plain: bool = False  # whether the fractures are only there to be pointed at

    def is_coloured_by(self, name: str | None) -> bool:
        network = self.network
        return network is not None and len(network) > 0 and not self.plain and name in columns_of(network)

    def fractures(self, colours: Colouring) -> list[Trace]:
        return []

    def highlight(self, chosen: np.ndarray) -> list[Trace]:
        return []

    def axes(self) -> tuple[dict[str, Any], dict[str, Any]]:
        return self.x, self.y

    def pointed_at(self, pointer: Pointer) -> int | None:
        """The row of the fracture under the pointer."""
        return None

    def encircled(self, loop: Any, pointer: Pointer) -> np.ndarray | None:
        """Which fractures a lasso takes in."""
        return None

    def reading(self, pointer: Pointer) -> str:
        """The value of this pane's field under the pointer."""
        x, y = pointer.points[0]
        for image in (trace for trace in self.under if trace["type"] == "heatmap"):
            if image["x"][0] <= x <= image["x"][-1] and image["y"][0] <= y <= image["y"][-1]:
                value = image["z"][np.abs(image["y"] - y).argmin(), np.abs(image["x"] - x).argmin()]
                if np.isfinite(value):
                    return f"{image['colorbar']['title']['text'] or 'Value'}: {value:.4g}"
        return ""


@dataclass(eq=False)
class Map(Pane):
    """Traces in plan, or the strikes of 3D fractures. All `linked` maps of a picture zoom together."""

    domain: Domain | None = None
    linked: bool = True

    @cached_property
    def flat(self) -> Network:
        assert self.network is not None
        if self.network.ndim == 2:
            return self.network
        ends = marks.strike_lines(self.network)
        ends[:, 1, 0] += 1e-3 * self.network.lengths  # a level fracture would have no length
        return Network.from_segments(ends, self.network.domain.polygon)

    @cached_property
    def tree(self) -> Any:
        return shapely.STRtree(self.flat.lines())

    def fractures(self, colours: Colouring) -> list[Trace]:
        rim = marks.line(_rim(self.flat.domain), "#888888", 1)
        return [rim] if self.plain else [*marks.traces(self.flat, colours), rim]

    def highlight(self, chosen: np.ndarray) -> list[Trace]:
        picked = self.flat.select(chosen)
        return marks.traces(picked, marks.plain(picked, SELECTED), 2.2)

    def axes(self) -> tuple[dict[str, Any], dict[str, Any]]:
        looks = [{"title": {"text": f"{name} (m)"}, "tickformat": "~f", "showgrid": False} for name in "xy"]
        if domain := self.domain or (self.network is not None and self.network.domain):
            margin = 0.03 * domain.size.max()
            for look, low, high in zip(looks, domain.lower, domain.upper, strict=False):
                look |= {"range": [low - margin, high + margin], "nticks": 5 if abs(high) > 1e4 else 7}
        return looks[0] | self.x, looks[1] | self.y

    def pointed_at(self, pointer: Pointer) -> int | None:
        if self.network is None:
            return None
        found = self.tree.query_nearest(shapely.Point(pointer.points[0]), _REACH * pointer.pixel or None)
        return int(found[0]) if len(found) else None

    def encircled(self, loop: Any, pointer: Pointer) -> np.ndarray | None:
        if self.network is None:
            return None
        return np.isin(np.arange(len(self.network)), self.tree.query(loop, "intersects"))


@dataclass(eq=False)
class Orientations(Pane):
    """A rose of traces, or a stereonet of the poles of 3D fractures."""

    network: Network = field(kw_only=True)

    @cached_property
    def counts(self) -> np.ndarray:
        return np.bincount(marks.petal_of(self.network), minlength=marks.PETALS)

    def fractures(self, colours: Colouring) -> list[Trace]:
        if self.network.ndim == 3:
            return [*marks.compass(), marks.dots(marks.poles(self.network), colours, 4)]
        return [*marks.compass(), marks.rose(self.counts, self.counts.max(), COLOURS[0])]

    def highlight(self, chosen: np.ndarray) -> list[Trace]:
        if self.network.ndim == 3:
            return [marks.dots(marks.poles(self.network)[chosen], SELECTED, 6)]
        counts = np.bincount(marks.petal_of(self.network)[chosen], minlength=marks.PETALS)
        return [marks.rose(counts, self.counts.max(), SELECTED)]

    def axes(self) -> tuple[dict[str, Any], dict[str, Any]]:
        look = {"range": [-1.25, 1.25], "visible": False, "fixedrange": True}
        return look, look

    def pointed_at(self, pointer: Pointer) -> int | None:
        if self.network.ndim == 2 or not len(self.network):
            return None
        gaps = np.linalg.norm(marks.poles(self.network) - pointer.points[0], axis=1)
        return int(gaps.argmin()) if gaps.min() <= _REACH * pointer.pixel else None

    def encircled(self, loop: Any, pointer: Pointer) -> np.ndarray:
        if self.network.ndim == 3:
            return shapely.intersects_xy(loop, *marks.poles(self.network).T)
        tips = marks.petal_tips(self.counts, self.counts.max())
        outer_halves = shapely.linestrings(np.stack([tips / 2, tips], axis=1))
        return shapely.intersects(loop, outer_halves).reshape(2, -1).any(axis=0)[marks.petal_of(self.network)]

    def reading(self, pointer: Pointer) -> str:
        x, y = pointer.points[0]
        if self.network.ndim == 3 or np.hypot(x, y) > 1:
            return ""
        petal = round(np.arctan2(x, y) / np.pi * marks.PETALS) % marks.PETALS
        return f"{self.counts[petal]} traces near {petal * 180 / marks.PETALS:03.0f}°"


@dataclass(eq=False)
class Block(Pane):
    """3D fractures in perspective. Traces in `under` and `over` are about `origin_of` the domain."""

    network: Network = field(kw_only=True)
    opacity: float = 0.8

    @property
    def origin(self) -> np.ndarray:
        return origin_of(self.network.domain)

    def fractures(self, colours: Colouring) -> list[Trace]:
        return [marks.faces(self.network, colours, self.origin, self.opacity)] if len(self.network) else []

    def highlight(self, chosen: np.ndarray) -> list[Trace]:
        picked = self.network.select(chosen)
        closed = np.insert(picked.points, picked.offsets[1:], picked.points[picked.offsets[:-1]], axis=0)
        rims = marks.with_gaps(closed - self.origin, picked.offsets + np.arange(len(picked) + 1))
        return [marks.line(rims, SELECTED, 4)]

    def scene(self) -> dict[str, Any]:
        """Equal scales in a fixed box, so that nothing jumps from one frame to the next."""
        domain = self.network.domain
        margin = 0 if domain.contains(self.network.points).all() else np.median(self.network.lengths) / 2
        lower, upper = domain.lower - margin - self.origin, domain.upper + margin - self.origin
        scene: dict[str, Any] = {"aspectmode": "manual", "dragmode": "turntable", "hovermode": False}
        scene["camera"] = {"eye": {"x": 1.1, "y": -1.75, "z": 0.95}, "center": {"x": 0, "y": 0, "z": -0.15}}
        scene["aspectratio"] = dict(zip("xyz", (upper - lower) / (upper - lower).max(), strict=True))
        for axis, low, high, shift in zip("xyz", lower, upper, self.origin, strict=True):
            title = f"{axis} {'−' if shift > 0 else '+'} {abs(shift):,.0f} (m)" if shift else f"{axis} (m)"
            look = {"title": {"text": title}, "range": [low, high], "nticks": 5, "zeroline": False}
            scene[f"{axis}axis"] = look
        return scene

    def pointed_at(self, pointer: Pointer) -> int | None:
        if not len(self.network):
            return None
        corners, starts = pointer.on_screen(self.network.points - self.origin), self.network.offsets
        arms = corners[:, :2] - pointer.points[0]
        following = np.arange(1, len(arms) + 1)
        following[starts[1:] - 1] = starts[:-1]
        turns = cross_2d(arms, arms[following])
        # A point is inside a convex outline if every edge passes it on the same side.
        hits = np.flatnonzero(np.abs(np.add.reduceat(np.sign(turns), starts[:-1])) == np.diff(starts))

        def distance(row: int) -> float:
            own = slice(starts[row], starts[row + 1])
            plane = np.column_stack([np.ones(len(arms[own])), arms[own]])
            return np.linalg.lstsq(plane, corners[own, 2], rcond=None)[0][0]

        return min(hits.tolist(), key=distance, default=None)

    def encircled(self, loop: Any, pointer: Pointer) -> np.ndarray:
        return shapely.intersects_xy(loop, *pointer.on_screen(self.network.centres - self.origin).T[:2])


def columns_of(network: Network) -> list[str]:
    """What a network can be coloured by."""
    own = ["length", "azimuth"] if network.ndim == 2 else ["length", "dip", "dip_direction", "z"]
    return list(dict.fromkeys([*(name for name in network.attributes if isinstance(name, str)), *own]))


def origin_of(domain: Domain) -> np.ndarray:
    """Round numbers near a domain that lies far from zero."""
    far = np.abs(domain.centre) > 100 * domain.size.max()
    return np.where(far, np.round(domain.centre, -int(np.ceil(np.log10(domain.size.max())))), 0.0)


def chart(x_label: str, y_label: str, *curves: Trace, title: str = "", log: bool = False) -> Pane:
    x = {"title": {"text": x_label}, "type": "log" if log else "linear", "exponentformat": "power"}
    y = {"title": {"text": y_label}, "exponentformat": "e", "minexponent": 4, "nticks": 5}
    return Pane(title, None, list(curves), x=x, y=y)


def cursor(x: float, values: Any) -> Trace:
    """An upright line at `x`, as tall as `values`."""
    return marks.line([(x, np.nanmin(values)), (x, np.nanmax(values))], INK, 1)


def _rim(domain: Domain) -> np.ndarray:
    rings = shapely.get_parts(domain.polygon.boundary)
    offsets = np.cumsum([0, *shapely.get_num_coordinates(rings)])
    return marks.with_gaps(shapely.get_coordinates(rings), offsets)
