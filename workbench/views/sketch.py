"""What a user has drawn on a map."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from ..geometry import Network
from ..geometry.orientation import terzaghi_weights
from ..geometry.sections import Wall, section
from ..plots.style import COLOURS
from . import marks
from .marks import Trace

Point = tuple[float, float]
_FIRST_DRAWN_ID = 10**9  # beyond the ids of any map


@dataclass(frozen=True)
class Sketch:
    """`fixed` holds the fractures that were drawn or picked. A line is its two ends."""

    outline: tuple[Point, ...] | None = None
    fixed: Network | None = None
    wells: tuple[Point, ...] = ()
    scanline: tuple[Point, ...] | None = None
    section: tuple[Point, ...] | None = None

    def with_fixed(self, more: Network) -> "Sketch":
        if self.fixed is not None:
            more = self.fixed.join(more.select(~np.isin(more.ids, self.fixed.ids)))
        return replace(self, fixed=more) if len(more) else self

    def with_fracture(self, ends: tuple[Point, ...], among: Network) -> "Sketch":
        last = max(network.ids.max(initial=0) for network in (among, self.fixed) if network is not None)
        return self.with_fixed(
            Network.from_segments([ends], among.domain, ids=[max(last + 1, _FIRST_DRAWN_ID)])
        )

    def area_in(self, network: Network) -> Any:
        """What the outline takes in of a map. Its holes and all beyond its edge were not mapped."""
        return (network.domain.polygon & shapely.Polygon(self.outline)).buffer(0)

    def stages(self) -> list["Sketch"]:
        """Sketches that lead up to this one, from a blank one, with a drawing more in each."""
        parts = [(name, value) for name, value in vars(self).items() if name != "wells" and value is not None]
        parts += [("wells", self.wells[: count + 1]) for count in range(len(self.wells))]
        return [Sketch(**dict(parts[:count])) for count in range(len(parts))]

    def cut(self, network: Network) -> Network | None:
        """The traces of a 3D network on the upright wall under the section line."""
        if self.section is None or network.ndim != 3:
            return None
        start, end = self.section
        return section(network, Wall.between(start, end, network.domain.lower[2], network.domain.upper[2]))

    def traces(self) -> list[Trace]:
        drawn = []
        if self.outline:
            drawn.append(marks.line([*self.outline, self.outline[0]], COLOURS[2], 2))
        if self.fixed is not None and self.fixed.ndim == 2:
            drawn += marks.traces(self.fixed, marks.plain(self.fixed, COLOURS[1]), 3)
        elif self.fixed is not None:
            drawn.append(marks.segments(marks.strike_lines(self.fixed), COLOURS[1], 3))
        drawn += [
            marks.line(ends, COLOURS[4], 2.5, mode="lines+markers")
            for ends in (self.scanline, self.section)
            if ends
        ]
        if self.wells:
            numbers = [str(number + 1) for number in range(len(self.wells))]
            marker = {"size": 17, "color": "white", "line": {"color": "black", "width": 2}}
            drawn.append(marks.line(self.wells, "black", mode="markers+text", marker=marker, text=numbers))
        return drawn


def rounded(points: np.ndarray, pixel: float) -> tuple[Point, ...]:
    """No more digits than the pointer could have meant, so that listed code stays short."""
    digits = 1 - int(np.floor(np.log10(pixel or 1e-9)))
    return tuple((round(x, digits), round(y, digits)) for x, y in points.tolist())


def loop_of(points: np.ndarray, tolerance: float = 0.0) -> Any:
    """The largest area that a lasso encloses, or None if it encloses none."""
    if len(points) < 3:
        return None
    parts = shapely.get_parts(shapely.make_valid(shapely.Polygon(points), method="structure"))
    largest = max(parts, key=shapely.area, default=None)
    return largest.simplify(tolerance) if largest is not None and largest.area > 0 else None


def scanline_reading(ends: tuple[Point, ...], network: Network) -> str:
    """The crossings of the part of a line that is inside the map."""
    line = shapely.LineString(ends).intersection(network.domain.polygon)
    if line.length == 0:
        return "The scanline lies outside the map."
    pieces, owners = network.segments()
    crossed = shapely.intersects(line, shapely.linestrings(pieces))
    places = shapely.get_coordinates(
        shapely.centroid(shapely.intersection(line, shapely.linestrings(pieces[crossed])))
    )
    # A crossing at a vertex belongs to two pieces of one trace.
    once = np.unique(np.column_stack([owners[crossed], places]), axis=0, return_index=True)[1]
    (east, north), steps = np.subtract(ends[1], ends[0]), np.diff(pieces[crossed][once], axis=1)[:, 0]
    sines = np.abs(steps @ [north, -east]) / np.linalg.norm(steps, axis=1) / np.hypot(east, north)
    weighted = terzaghi_weights(sines).sum()
    azimuth = np.degrees(np.arctan2(east, north)) % 360
    return (
        f"The scanline runs {line.length:.3g} m towards {azimuth:03.0f}° and has {len(once)} crossings. "
        f"P10 is {len(once) / line.length:.3g} /m, or {weighted / line.length:.3g} /m with Terzaghi's "
        "correction."
    )
