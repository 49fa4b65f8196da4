"""Panes laid out as one plotly figure."""

from dataclasses import dataclass, field
from typing import Any

from ..geometry import Network
from ..plots.style import COLOURS, INK
from . import marks
from .marks import Trace
from .panes import Block, Map, Orientations, Pane

Place = tuple[float, float, float, float]  # left, bottom, right and top, as shares of the figure
_PLAIN = {2: INK, 3: COLOURS[0]}
_CLEAR = "rgba(0,0,0,0)"  # paint.js paints under what plotly draws
_WIDTH = 900  # pixels, for which the gaps are made
_LEFT, _BELOW, _ABOVE, _BAR = 62, 42, 22, 70  # pixels for labels, a title and a colour bar


@dataclass
class Scene:
    """One or more `main` panes in a row, with the `minor` ones beside a single pane or below several.

    The `subject` is the network that selections refer to. Only an `editable` scene has its first map in
    the input's own coordinates, so that what is drawn on it can be used.
    """

    main: list[Pane]
    minor: list[Pane] = field(default_factory=list)
    colour_by: str | None = None
    editable: bool = True

    @classmethod
    def of(cls, network: Network, title: str = "", *minor: Pane, colour_by: str | None = None) -> "Scene":
        """A map with its rose, or a block with its plan and its stereonet."""
        if network.ndim == 2:
            return cls([Map(title, network)], [Orientations("Azimuths", network=network), *minor], colour_by)
        others = [Map("Plan", network), Orientations("Poles, lower hemisphere", network=network), *minor]
        return cls([Block(title, network=network)], others, colour_by)

    @property
    def panes(self) -> list[Pane]:
        return self.main + self.minor

    @property
    def subject(self) -> Network | None:
        return next((pane.network for pane in self.panes if pane.network is not None), None)

    def axis_of(self, pane: Pane) -> str:
        """plotly's name for the pane's x axis, or for its 3D scene."""
        flat = [other for other in self.panes if not isinstance(other, Block)]
        return "scene" if isinstance(pane, Block) else f"x{flat.index(pane) + 1}".replace("x1", "x")

    def pane_on(self, axis: str) -> Pane | None:
        return next((pane for pane in self.panes if self.axis_of(pane) == axis), None)

    def placed(self, pane: Pane, traces: list[Trace]) -> list[Trace]:
        axis = self.axis_of(pane)
        return [t if axis == "scene" else t | {"xaxis": axis, "yaxis": f"y{axis[1:]}"} for t in traces]

    def figure(self, colour_by: str | None, revision: int) -> dict[str, Any]:
        """The user's zoom and camera are kept for as long as `revision` stays the same."""
        height = 470 if len(self.main) > 1 and self.minor else 410
        layout: dict[str, Any] = {
            "height": height,
            "uirevision": revision,
            "hovermode": False,
            "margin": dict.fromkeys("lrtb", 0) | {"autoexpand": False},
            "font": {"size": 11, "color": INK, "family": "sans-serif"},
            "paper_bgcolor": _CLEAR,
            "plot_bgcolor": _CLEAR,
            "modebar": {"bgcolor": _CLEAR, "color": "#777777", "activecolor": INK},
        }
        data: list[Trace] = []
        titles, leader = [], None
        contents = self._contents(colour_by)
        frames = self._frames(height, [any(map(_bar_of, traces)) for traces in contents])
        for pane, traces, (left, bottom, right, top) in zip(self.panes, contents, frames, strict=True):
            for settings in filter(None, map(_bar_of, traces)):
                settings |= {"x": right + 0.004, "y": bottom, "len": top - bottom}
            if any(trace.get("showlegend") for trace in traces):
                layout["legend"] = {"x": right, "y": top, "xanchor": "right", "bgcolor": "#ffffffcc"}
                layout["legend"]["title"] = {"text": "Fractures"}  # and not any events among them
            titles.append({"text": pane.title, "x": (left + right) / 2, "y": top})
            axis = self.axis_of(pane)
            if isinstance(pane, Block):
                layout[axis] = pane.scene() | {"domain": {"x": [left, right], "y": [bottom, top]}}
                # A key is a 2D trace with no points, so it borrows the first 2D pane's axes.
                data += traces
                continue
            number, (x, y) = axis[1:], pane.axes()
            frame = {"zeroline": False, "showline": True, "mirror": True, "ticks": "outside", "ticklen": 3}
            frame |= {"gridcolor": "rgba(0,0,0,0.07)"}
            x = frame | _near(x) | {"domain": [left, right], "anchor": f"y{number}"}
            y = frame | _near(y) | {"domain": [bottom, top], "anchor": axis}
            if isinstance(pane, Map) and pane.linked and leader is not None:
                x["matches"], y["matches"] = f"x{leader}", f"y{leader}"
                y |= {"showticklabels": False, "title": None}
            elif isinstance(pane, Map | Orientations):
                y["scaleanchor"] = axis
                leader = number if leader is None and isinstance(pane, Map) and pane.linked else leader
            layout[f"xaxis{number}"], layout[f"yaxis{number}"] = x, y
            data += self.placed(pane, traces)
        return {"data": data, "layout": layout, "titles": titles}

    def standalone(self, colour_by: str | None) -> dict[str, Any]:
        """The figure for plotly alone, which then writes the titles and answers the pointer itself."""
        figure = self.figure(colour_by, 0)
        look = {"xref": "paper", "yref": "paper", "xanchor": "center", "yanchor": "bottom"}
        titles = [title | look | {"showarrow": False} for title in figure.pop("titles")]
        figure["layout"] |= {"annotations": titles, "template": "none", "paper_bgcolor": "white"}
        for part in (figure["layout"], figure["layout"].get("scene", {})):
            part["hovermode"] = "closest"
        return figure

    def _contents(self, colour_by: str | None) -> list[list[Trace]]:
        """The traces of each pane. The last main pane that is coloured carries the key."""
        coloured = [pane for pane in self.panes if pane.is_coloured_by(colour_by)]
        networks = {id(pane.network): pane.network for pane in coloured if pane.network}
        colourings = marks.colourings(list(networks.values()), colour_by) if colour_by and networks else []
        colours = dict(zip(networks, colourings, strict=True))
        keyed = [pane for pane in self.main if pane in coloured][-1:]

        def fractures(pane: Pane) -> list[Trace]:
            if (network := pane.network) is None:
                return []
            own = colours[id(network)] if pane in coloured else marks.plain(network, _PLAIN[network.ndim])
            return pane.fractures(own) + (marks.key(own) if pane in keyed else [])

        return [[*pane.under, *fractures(pane), *pane.over] for pane in self.panes]

    def _frames(self, height: int, has_bars: list[bool]) -> list[Place]:
        parts = zip(self.panes, self._places(), has_bars, strict=True)
        frames = [_inside(pane, place, height, has_bar) for pane, place, has_bar in parts]
        count = len(self.main)
        if count > 1 and all(isinstance(pane, Map) and pane.linked for pane in self.main):
            # Maps that share their ranges keep equal scales only if they are equally wide.
            gaps = [(_BAR + 8 if has_bar else 16) / _WIDTH for has_bar in has_bars[:count]]
            left, bottom, _, top = frames[0]
            width = (1 - left - sum(gaps)) / count
            for k, gap in enumerate(gaps):
                frames[k] = (left, bottom, left + width, top)
                left += width + gap
        return frames

    def _places(self) -> list[Place]:
        count = len(self.minor)
        if len(self.main) > 1 or not count:
            low = 0.36 if count else 0.0
            return _row(len(self.main), 0, 1, low, 1) + _row(count, 0, 1, 0, low)
        split = 0.66 if count < 3 else 0.5
        upper = (count + 1) // 2
        rows = _row(upper, split, 1, 0.5 * (count > 1), 1) + _row(count - upper, split, 1, 0, 0.5)
        return [(0, 0, split, 1), *rows]


def _row(count: int, left: float, right: float, bottom: float, top: float) -> list[Place]:
    width = (right - left) / max(count, 1)
    return [(left + k * width, bottom, left + (k + 1) * width, top) for k in range(count)]


def _inside(pane: Pane, place: Place, height: int, has_bar: bool) -> Place:
    left, bottom, right, top = place
    labelled = not isinstance(pane, Block | Orientations)
    return (
        left + _LEFT / _WIDTH * labelled,
        bottom + _BELOW / height * labelled,
        right - (_BAR if has_bar else 8) / _WIDTH,
        top - _ABOVE / height,
    )


def _bar_of(trace: Trace) -> dict[str, Any] | None:
    holder = trace.get("marker", trace)
    return holder.get("colorbar") if holder.get("showscale") else None


def _near(axis: dict[str, Any]) -> dict[str, Any]:
    lettering = {"standoff": 4, "font": {"size": 11}}
    return axis | {"title": axis["title"] | lettering} if "title" in axis else axis
