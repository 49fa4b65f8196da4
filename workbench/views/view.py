"""A live picture with its tools."""

from collections.abc import Iterable
from dataclasses import replace
from html import escape
from typing import Any, NamedTuple

import ipywidgets
import numpy as np
import pandas as pd
import traitlets

from ..core.checks import one_of
from ..geometry import Network
from .marks import Trace
from .panes import Map, Pane, columns_of
from .plot import Plot, Pointer
from .scene import Scene
from .sketch import Sketch, loop_of, rounded, scanline_reading

_MOST_LINES = 14  # in a fracture's tooltip


class Tool(NamedTuple):
    gesture: str
    help: str
    dimensions: tuple[int, ...] = (2, 3)


TOOLS = {
    "Pan": Tool(
        "pan", "Drag to pan or turn, click and then scroll to zoom, and point at a fracture to read it."
    ),
    "Zoom": Tool("zoom", "Drag a box to zoom in on it. The house icon shows the whole picture again."),
    "Select": Tool("lasso", "Drag a loop round fractures, petals or poles. Shift adds; a click picks one."),
    "Hold fixed": Tool("lasso", "Drag a loop round the fractures that must stay as they are, or click one."),
    "Fracture": Tool("line", "Drag from tip to tip to draw a fracture.", (2,)),
    "Outline": Tool("lasso", "Drag a loop round the area to use.", (2,)),
    "Scanline": Tool("line", "Drag a line across the map to count its crossings.", (2,)),
    "Well": Tool("point", "Click on the map to place a well."),
    "Section": Tool("line", "Drag a line across the plan to cut an upright section.", (3,)),
    "Slice": Tool("point", "Click on a section or the map to cut the others through that point."),
}
_ALWAYS = ("Pan", "Zoom", "Select")


class View(traitlets.HasTraits):
    """A picture to zoom, point at, select from and draw on. Show it as the last value of a cell.

    Attributes
    ----------
    selected, selection
        True for each selected fracture, and those fractures as a network. You can also set `selected`.
    colour_by
        The attribute that colours the fractures, or None.
    outline, drawn, section
        The part of the map inside the drawn outline, the fractures that were drawn, and the traces on the
        section that was cut; or None.
    widget
        The ipywidgets widget, for a layout of your own.
    """

    selected = traitlets.Any(np.zeros(0, bool))
    sketch = traitlets.Instance(Sketch, ())
    clicked = traitlets.Any()  # the pane and the point of the last click with the tool "Slice"

    def __init__(self, tools: Iterable[str] = ()) -> None:
        super().__init__()
        self.sketch = Sketch()
        self.scene: Scene | None = None
        self._offered, self._revision, self._is_showing = (*_ALWAYS, *tools), 0, False
        self._earlier: list[Sketch] = []
        self.plot = Plot(self._tip, self._gesture)
        self.tool = ipywidgets.ToggleButtons(options=_ALWAYS, style={"button_width": "auto"})
        self._colour = ipywidgets.Dropdown(options=[("Colour by…", "")], layout={"width": "150px"}).add_class(
            "wb-colour"
        )
        self._undo = ipywidgets.Button(
            description="Undo", icon="undo", layout={"width": "80px", "display": "none"}
        )
        self.readout = ipywidgets.HTML().add_class("wb-readout")
        self.tool.observe(self._annotate, "value")
        self._colour.observe(self._draw, "value")
        self._undo.on_click(self._take_back)
        self.observe(self._annotate, "selected")
        self.observe(self._show_sketch, "sketch")
        bar = ipywidgets.Box([self.tool, self._undo, self._colour], layout={"flex_flow": "row wrap"})
        self.widget = ipywidgets.VBox([bar, self.plot, self.readout]).add_class("wb-view")

    @property
    def selection(self) -> Network | None:
        return None if self._subject is None else self._subject.select(self.selected)

    @property
    def colour_by(self) -> str | None:
        return self._colour.value or None

    @colour_by.setter
    def colour_by(self, name: str | None) -> None:
        names = [] if self._subject is None else columns_of(self._subject)
        self._colour.value = one_of("colour_by", name, [None, *names]) or ""

    @property
    def outline(self) -> Any:
        return (
            self.sketch.area_in(self._subject) if self.sketch.outline and self._subject is not None else None
        )

    @property
    def drawn(self) -> Network | None:
        return self.sketch.fixed

    @property
    def section(self) -> Network | None:
        return None if self._subject is None else self.sketch.cut(self._subject)

    @property
    def _subject(self) -> Network | None:
        return None if self.scene is None else self.scene.subject

    def show(self, scene: Scene, *, anew: bool = False) -> None:
        """Replace the picture. The zoom, the colouring and the selection stay, unless it is shown `anew`."""
        before, self.scene, self._is_showing = self._subject, scene, True
        subject = scene.subject
        if anew or subject is None or before is None or not np.array_equal(subject.ids, before.ids):
            self.selected = np.zeros(0 if subject is None else len(subject), bool)
        names = columns_of(subject) if subject is not None and (len(subject) or scene.editable) else []
        is_doubted = subject is not None and np.isin(subject.attributes.get("confident", True), False).any()
        first = scene.colour_by or ("confident" if is_doubted else None)
        wanted = self.colour_by if self.colour_by in names and not anew else first if anew else None
        _offer(
            self._colour, (("Colour by…", ""), *((f"Colour: {name}", name) for name in names)), wanted or ""
        )
        self._colour.layout.display = None if names else "none"
        tools = [name for name in self._offered if scene.editable or name in _ALWAYS]
        if subject is None or not names:
            tools.remove("Select")
        else:
            tools = [name for name in tools if subject.ndim in TOOLS[name].dimensions]
        _offer(self.tool, tuple(tools), self.tool.value if self.tool.value in tools else "Pan")
        self._revision += anew
        self._is_showing = False
        self._draw()

    def wipe(self, instead: Sketch | None = None) -> None:
        """Forget all that was drawn. A sketch that is put there `instead` can be undone piece by piece."""
        self._earlier = instead.stages() if instead else []
        self.sketch = instead or Sketch()

    def _with_section(self) -> Scene:
        assert self.scene is not None
        cut = self.section
        if cut is None:
            return self.scene
        labels = {"x": {"title": {"text": "Along the line (m)"}}, "y": {"title": {"text": "Height (m)"}}}
        wall = Map(
            f"Section: {len(cut)} trace{'s' * (len(cut) != 1)}",
            cut,
            x=labels["x"],
            y=labels["y"],
            linked=False,
        )
        return replace(self.scene, minor=[*self.scene.minor, wall])

    def _draw(self, _change: Any = None) -> None:
        if self.scene is not None and not self._is_showing:
            self._laid_out = self._with_section()
            self._annotate(figure=self._laid_out.figure(self.colour_by, self._revision))

    def _annotate(self, _change: Any = None, **figure: Any) -> None:
        """Draw the selection and the sketch, and say what they hold."""
        if self.scene is None or self._is_showing or self.tool.value is None:
            return
        scene, subject = self._laid_out, self._subject
        overlay: list[Trace] = []
        words = []
        if subject is not None and np.any(self.selected):
            for pane in (pane for pane in scene.panes if pane.network is subject):
                overlay += scene.placed(pane, pane.highlight(np.asarray(self.selected)))
            words.append(f"{np.sum(self.selected):,} of {len(subject):,} fractures are selected.")
        if scene.editable:
            for pane in (pane for pane in scene.panes if isinstance(pane, Map) and pane.linked):
                overlay += scene.placed(pane, self.sketch.traces())
            if self.sketch.scanline and subject is not None and subject.ndim == 2:
                words.append(scanline_reading(self.sketch.scanline, subject))
        self.plot.gesture = TOOLS[self.tool.value].gesture
        self.plot.show(overlay=overlay, **figure)
        self._undo.layout.display = None if self._earlier else "none"
        text = f"<b>{escape(' '.join(words))}</b> <small>{TOOLS[self.tool.value].help}</small>"
        self.readout.value = f"<p style='line-height:1.4'>{text}</p>"

    def _show_sketch(self, change: Any) -> None:
        (self._annotate if change["old"].section == change["new"].section else self._draw)()

    def _take_back(self, _button: Any) -> None:
        if self._earlier:
            self.sketch = self._earlier.pop()

    def _tip(self, pointer: Pointer) -> str:
        pane = self._laid_out.pane_on(pointer.axis)
        if pane is None:
            return ""
        row = pane.pointed_at(pointer)
        lines = [pane.reading(pointer)] if pointer.camera is None else []
        if row is not None and pane.network is not None:
            facts = pane.network.select([row]).table().drop(columns=["x", "y", "z"], errors="ignore")
            lines += [f"Fracture {facts.index[0]}"]
            lines += [
                f"{name}: {_brief(values.iloc[0])}" for name, values in facts.items() if values.notna().all()
            ]
        return "\n".join(filter(None, lines[:_MOST_LINES]))

    def _gesture(self, pointer: Pointer) -> None:
        pane, tool = self._laid_out.pane_on(pointer.axis), self.tool.value
        if pane is None:
            return
        if tool == "Slice":
            self.clicked = (pane, *pointer.points[0].tolist())
        elif tool in ("Select", "Hold fixed"):
            self._pick(pane, pointer)
        elif isinstance(pane, Map) and pane.linked and self._subject is not None:
            self._add_to_sketch(pointer, self._subject)

    def _pick(self, pane: Pane, pointer: Pointer) -> None:
        if pane.network is None or pane.network is not self._subject:
            return
        loop = loop_of(pointer.points)
        chosen = (
            np.arange(len(pane.network)) == pane.pointed_at(pointer)
            if loop is None
            else pane.encircled(loop, pointer)
        )
        if self.tool.value == "Select":
            self.selected = chosen | (self.selected & pointer.adds)
        else:
            self._keep(self.sketch.with_fixed(pane.network.select(chosen)))

    def _add_to_sketch(self, pointer: Pointer, subject: Network) -> None:
        points, sketch = rounded(pointer.points, pointer.pixel), self.sketch
        is_line = np.ptp(pointer.points, axis=0).max() > 3 * pointer.pixel
        match self.tool.value:
            case "Well":
                self._keep(replace(sketch, wells=sketch.wells + points))
            case "Outline" if loop := loop_of(np.array(points), 2 * pointer.pixel):
                self._keep(
                    replace(sketch, outline=rounded(np.array(loop.exterior.coords[:-1]), pointer.pixel / 10))
                )
            case "Fracture" if is_line:
                self._keep(sketch.with_fracture(points, subject))
            case "Scanline" if is_line:
                self._keep(replace(sketch, scanline=points))
            case "Section" if is_line:
                self._keep(replace(sketch, section=points))

    def _keep(self, sketch: Sketch) -> None:
        if sketch != self.sketch:
            self._earlier.append(self.sketch)
            self.sketch = sketch

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        text = "A live view: run this notebook in JupyterLab to use it."
        return self.widget._repr_mimebundle_(**options) | {"text/plain": text}


def view_of(network: Network, colour_by: str | None) -> View:
    view = View(("Fracture", "Outline", "Scanline", "Section"))
    view.show(
        Scene.of(network, colour_by=one_of("colour_by", colour_by, [None, *columns_of(network)])), anew=True
    )
    return view


def _offer(control: Any, options: tuple[Any, ...], value: Any) -> None:
    if control.options != options:
        control.options = options
    control.value = value


def _brief(value: Any) -> str:
    return f"{value:.4g}" if pd.api.types.is_float(value) else str(value)[:60]
