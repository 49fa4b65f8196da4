"""The behaviour that every panel shares."""

import importlib
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from html import escape
from itertools import count
from pathlib import Path
from typing import Any, Self

import ipywidgets
from matplotlib.figure import Figure
from traitlets import TraitError

from ..core.atomic import atomic_path
from ..core.checks import one_of
from ..core.errors import WorkbenchError, held_warnings
from ..core.progress import Monitor, monitored, waits_told_to
from ..core.storage import save
from ..geometry import Network
from ..io import export
from ..plots.style import detached, png
from ..views.scene import Scene
from ..views.view import View
from . import controls
from .files import Courier
from .loader import Loader, Picker
from .sources import Source

# Warnings and compile notices are caught for the whole process, so panels run one at a time.
_one_run = threading.Lock()
_one_drawing = threading.RLock()
_DOWNLOADS = {
    "Result (NetCDF)": ".nc",
    "Figure (PNG)": ".png",
    "Code (Python)": ".py",
    "Fractures (GeoJSON)": ".geojson",
}
_ONWARD = {"outcrop": "OutcropPanel", "flow": "FlowPanel", "seismic": "SeismicPanel"}
_STALE = "This result is out of date, because an input has changed. Press Run."


class Panel:
    """A loader, controls, Run and Stop, a live picture, errors in place, saving, and the code to repeat it.

    `inputs` are physical, and take effect on Run; `views` only redraw the last result, at once.
    In Python, call ``panel.set(name=value)`` and ``panel.run()``, and read ``panel.result``.
    """

    name = "result"  # the stem of saved files
    tools: tuple[str, ...] = ()  # for drawing on the picture; `compute` and `code` then get a `sketch`
    sketched: tuple[str, ...] = ()  # the parts of that sketch which change the result
    onward: tuple[str, ...] = ()  # the panels that `fractures` can be handed to
    # compute(**inputs) runs in a thread and returns the result, which `save` must accept.
    compute: Callable[..., Any]
    # picture(result, **views) returns the live picture, and draw(result, **views) a figure for print.
    picture: Callable[..., Scene | None] = lambda *_, **__: None
    draw: Callable[..., Figure]
    # preview(**inputs) returns the picture of the input, on which the user draws before a run.
    preview: Callable[..., Scene | None] = lambda *_, **__: None
    # code(**inputs, **views) returns Python, imports included, that sets `result` and draws it.
    code: Callable[..., str]

    def __init__(
        self, inputs: dict[str, Any], views: dict[str, Any] | None = None, loader: Loader | None = None
    ) -> None:
        self.inputs, self.views, self.loader = inputs, views or {}, loader
        self.result: Any = None
        self.error: Exception | None = None
        self.source = ""
        self.next: Panel | None = None
        self.view = View(self.tools)
        self._figure: Figure | None = None
        self._used: dict[str, Any] = {}
        self._settings_used: Any = None
        self._monitor = Monitor(self._report)
        self._worker: threading.Thread | None = None
        self._reported, self._outcome = 0.0, ""
        self._is_busy = self._shows_result = False

        self.run_button = controls.button("Run", "play", self.start, "primary")
        self.stop_button = controls.button("Stop", "stop", self.stop)
        self.save_button = controls.button("Save", "save", self.save)
        self.stop_button.disabled = True
        self.folder = ipywidgets.Text("results", tooltip="The folder for Save", layout={"width": "110px"})
        self.bar = ipywidgets.FloatProgress(0, min=0, max=1, layout={"width": "120px"})
        self.status = ipywidgets.HTML("Set the controls, then press Run.").add_class("wb-status")
        self.message, self.findings, self.listing = (ipywidgets.HTML() for _ in range(3))
        self.image = ipywidgets.Image(layout={"display": "none", "max_width": "100%"}).add_class("wb-figure")
        self.extras = ipywidgets.VBox()  # for widgets of a subclass's own, under the picture
        self._stale, self._following, self._courier = ipywidgets.HTML(), ipywidgets.VBox(), Courier()
        self.widget = self._lay_out()

        for control in (c for c in self.inputs.values() if c not in self._in_loader()):
            control.observe(self._input_changed, "value")
        for control in self.views.values():
            control.observe(self._view_changed, "value")
        if loader is not None:
            loader.observe(self._source_changed, "changes")
        self.view.observe(self._sketch_changed, "sketch")
        self.view.plot.observe(self._first_seen, "is_watched")
        self._offer_result()

    def adjust_views(self, result: Any) -> None:
        """Fit the views' ranges to a new result, before it is drawn."""

    def describe(self, result: Any) -> str:
        """A line or two of HTML on what was found."""
        return ""

    def fractures(self) -> Network | None:
        """The network on show, to download or to hand on."""
        return None

    def set(self, **values: Any) -> Self:
        """Set controls by name. An input of the loader takes a path, or a network or a table."""
        every = (self.loader.options if self.loader else {}) | self.inputs | self.views
        for name, value in values.items():
            control = every[one_of("A panel's setting", name, every)]
            # A reader's option is typed as a Python value.
            is_typed = isinstance(control, ipywidgets.Text) and control in self._in_loader()
            try:
                controls.set_value(control, repr(value) if is_typed else value)
            except (TraitError, TypeError):
                raise WorkbenchError(f"The control {name} cannot be set to {value!r}.") from None
        return self

    def run(self) -> Any:
        """Compute and draw, and wait for it. An error is shown in the panel and kept in `error`."""
        self._prepare()
        self._work()
        return self.result

    def start(self) -> None:
        """Run in a thread, so that Stop stays alive."""
        if self._worker is None or not self._worker.is_alive():
            self._prepare()
            self._worker = threading.Thread(target=self._work, daemon=True)
            self._worker.start()

    def stop(self) -> None:
        self._monitor.stop.set()

    def wait(self) -> None:
        if self._worker is not None:
            self._worker.join()

    @property
    def is_stale(self) -> bool:
        return self.result is not None and self._settings() != self._settings_used

    @property
    def figure(self) -> Figure | None:
        """The result as a static figure, for print and for git hosts."""
        if self._figure is None and self.result is not None:
            self.show(lambda: self.draw(self.result, **_values(self.views)))
        return self._figure

    def show(self, make_figure: Callable[[], Figure]) -> None:
        """Put a static figure in the panel."""
        with _one_drawing, detached():
            self._figure = make_figure()
            self.image.value = png(self._figure)
        self.image.layout.display = "block"

    def redraw(self) -> None:
        if self.result is None:
            return
        views, self._figure = _values(self.views), None
        scene = self.picture(self.result, **views)
        self._put(scene, anew=not self._shows_result)
        self._shows_result = True
        if scene is None:
            self._drawers.selected_index = 0
        # The static figure is slow, so a user who has the live one waits for it only on asking.
        if self._drawers.selected_index == 0 or not self.view.plot.is_watched:
            self.show(lambda: self.draw(self.result, **views))
        self.source = self.code(**self._used, **views)
        self.listing.value = f"<pre style='line-height:1.35;margin:0'>{escape(self.source)}</pre>"
        self.findings.value = self.describe(self.result)

    def save(self) -> None:
        """Write the result, the figure and the code, under a number that no earlier save has."""
        with self._errors_shown():
            folder = Path(self.folder.value).expanduser()
            stems = (folder / f"{self.name}-{number}" for number in count(1))
            stem = next(stem for stem in stems if not any(folder.glob(f"{stem.name}.*")))
            for suffix in (".nc", ".png", ".py"):
                self._write(stem.with_suffix(suffix))
            self.status.value = escape(f"Saved {stem}.nc, .png and .py")

    def _write(self, path: Path) -> None:
        if self.result is None:
            raise WorkbenchError("There is nothing to save yet. Press Run first.")
        if path.suffix == ".nc":
            save(self.result, path)
        elif path.suffix == ".geojson":
            export(self._network(), path)
        else:
            with _one_drawing, atomic_path(path) as temporary:
                if path.suffix == ".py":
                    temporary.write_text(self.source + "\n", encoding="utf-8")
                elif self.figure is not None:
                    self.figure.savefig(temporary, dpi=200)

    def _download(self, suffix: str) -> None:
        with self._errors_shown(), tempfile.TemporaryDirectory() as folder:
            self._write(path := Path(folder, self.name + suffix))
            self._courier.download(path.name, path.read_bytes())

    def _network(self) -> Network:
        network = self.fractures()
        if network is None or not len(network):
            raise WorkbenchError("This result has no fractures.")
        return network

    def _hand_to(self, target: str) -> None:
        """Open the next panel under this one, with these fractures as its input."""
        with self._errors_shown():
            network, label = self._network(), f"From the panel above ({self._label()})"
            if network.ndim == 3 and (network := self.view.sketch.cut(network)) is None:  # type: ignore[assignment]
                raise WorkbenchError(
                    'That panel takes a map. Choose "Section" and drag a line across the plan.'
                )
            self.next = getattr(importlib.import_module(f"{__package__}.{target}"), _ONWARD[target])()
            self.next.inputs["traces"].give(network, label)
            self._following.children = [ipywidgets.HTML(f"<h3>{target.capitalize()}</h3>"), self.next.widget]

    def _label(self) -> str:
        """The name of the data that the result came from."""
        return next((value.label for value in self._used.values() if isinstance(value, Source)), "Synthetic")

    def _in_loader(self) -> list[Any]:
        loader = self.loader
        return [] if loader is None else [loader.data, loader.outline, *loader.options.values()]

    def _arguments(self) -> dict[str, Any]:
        """What `compute` gets. The loader's whole work comes under the name of its first picker."""
        values = _values(self.inputs) | ({"sketch": self.view.sketch} if self.sketched else {})
        if self.loader is not None:
            values[next(name for name, c in self.inputs.items() if c is self.loader.data)] = (
                self.loader.load()
            )
        return values

    def _settings(self) -> Any:
        drawn = [getattr(self.view.sketch, part) for part in self.sketched]
        return _values(self.inputs), drawn, self.loader and self.loader.changes

    def _put(self, scene: Scene | None, anew: bool) -> None:
        self.view.widget.layout.display = "none" if scene is None else None
        if scene is not None:
            self.view.show(scene, anew=anew)

    def _show_input(self, anew: bool = True) -> None:
        """Show the input in place of any result. The loader says why, if it cannot be read."""
        self._shows_result = False
        try:
            self._put(self.preview(**self._arguments()), anew)
        except WorkbenchError:
            self._put(None, anew)
        self._offer_result()

    def _first_seen(self, _change: Any) -> None:
        if self.result is None and not self._is_busy:
            self._show_input()

    def _prepare(self) -> None:
        self._monitor.stop.clear()
        self._is_busy, self.run_button.disabled, self.stop_button.disabled = True, True, False
        self.bar.value, self.status.value = 0, "Running…"
        # From here on, nothing of the last run may pass for this one's.
        self.result, self._figure, self.source, self._shows_result = None, None, "", False
        self.listing.value = self.findings.value = ""
        self.image.layout.display = "none"
        self._offer_result()

    def _work(self) -> None:
        began, self._settings_used = time.perf_counter(), self._settings()
        try:
            with _one_run, self._errors_shown(), monitored(self._monitor), waits_told_to(self._say_wait):
                self._used = self._arguments()
                self.result = self.compute(**self._used)
                self.adjust_views(self.result)
                self.redraw()
            verb = "Stopped after" if self._monitor.stop.is_set() else "Done in"
            outcome = "Failed." if self.error else f"{verb} {time.perf_counter() - began:.1f} s."
        except KeyboardInterrupt:
            outcome = "Stopped."
        self._is_busy, self.run_button.disabled, self.stop_button.disabled = False, False, True
        if self.result is None:
            self._show_input()
        self.bar.value, self.status.value = float(outcome.startswith("Done")), outcome
        self._outcome = outcome
        self._offer_result()

    @contextmanager
    def _errors_shown(self, keep: bool = False) -> Iterator[None]:
        """With `keep`, the warnings of the run stay if this block adds nothing."""
        earlier = self.message.value if keep and not self.error else ""
        self.error, self.message.value = None, earlier
        with held_warnings() as texts:
            try:
                yield
            except Exception as error:
                self.error = error
        boxes = [controls.notice(text, "warning") for text in texts]
        if self.error is not None:
            cause = "" if isinstance(self.error, WorkbenchError) else f"{type(self.error).__name__}: "
            boxes.append(controls.notice(f"{cause}{self.error}", "error"))
        self.message.value = "".join(boxes) or earlier

    def _report(self, label: str, fraction: float | None) -> None:
        if time.monotonic() - self._reported > 0.2:
            self._reported = time.monotonic()
            self.status.value = f"{escape(label)}…"
            # Work of unknown length sweeps the bar round and round.
            self.bar.value = (self.bar.value + 0.05) % 1 if fraction is None else fraction

    def _say_wait(self, reason: str | None) -> None:
        self.status.value = f"{reason or 'Running'}…"

    def _offer_result(self) -> None:
        """Show what belongs to a result only while there is one, and mark it if it is stale."""
        stale = self.is_stale and not self._is_busy
        self._stale.value = controls.notice(_STALE, "stale") if stale and self._shows_result else ""
        if stale or (self.result is not None and "press Run" in self.status.value):
            self.status.value = "The inputs have changed: press Run." if stale else self._outcome
        (self.widget.add_class if stale and self._shows_result else self.widget.remove_class)("wb-is-stale")
        for part in self._of_result:
            part.layout.display = None if self._shows_result else "none"

    def _input_changed(self, _change: Any) -> None:
        if not (self._is_busy or self._shows_result) and self.view.plot.is_watched:
            self._show_input(anew=False)
        self._offer_result()

    def _source_changed(self, _change: Any) -> None:
        if not self._is_busy:
            self.view.wipe()
            self.error, self.message.value = None, ""
            self._show_input()

    def _sketch_changed(self, _change: Any) -> None:
        if self._shows_result:
            with self._errors_shown(keep=True):
                self.findings.value = self.describe(self.result)
        self._offer_result()

    def _view_changed(self, _change: Any) -> None:
        if self._shows_result and not self._is_busy:
            with self._errors_shown(keep=True):
                self.redraw()

    def _drawer_opened(self, change: Any) -> None:
        if change["new"] == 0 and self._figure is None and not self._is_busy:
            self._view_changed(change)

    def _lay_out(self) -> Any:
        own = [control for control in self.inputs.values() if control not in self._in_loader()]
        files = {label: suffix for label, suffix in _DOWNLOADS.items() if suffix != ".geojson" or self.onward}
        file = ipywidgets.Dropdown(options=files, layout={"width": "160px"}).add_class("wb-download")
        ways_out = [
            *(
                file,
                controls.button("Download", "download", lambda: self._download(file.value)),
                self._courier,
            ),
            *(self.folder, self.save_button),
            *(
                controls.button(f"Send to {to}", "arrow-down", partial(self._hand_to, to))
                for to in self.onward
            ),
            controls.button("Show the input", "pencil", self._show_input),
        ]
        described = (c for c in (self.inputs | self.views).values() if c not in self._in_loader())
        guide = "".join(
            f"<div><b>{escape(c.description)}.</b> {escape(c.tooltip or '')}</div>" for c in described
        )
        self._drawers = ipywidgets.Accordion(
            [self.image, self.listing], titles=["Figure for print", "The same in Python"]
        )
        self._drawers.observe(self._drawer_opened, "selected_index")
        views = controls.row(self.views.values()).add_class("wb-views")
        self._of_result = [
            views,
            self.findings.add_class("wb-findings"),
            self.extras,
            controls.row(ways_out),
            self._drawers,
        ]
        return ipywidgets.VBox(
            [
                ipywidgets.HTML(_STYLE, layout={"display": "none"}),
                *([self.loader] if self.loader else []),
                controls.row(own).add_class("wb-inputs"),
                ipywidgets.HTML(controls.folded("What the controls mean", guide)),
                controls.row([self.run_button, self.stop_button, self.bar, self.status]),
                *(self.message, self._stale, views, self.view.widget, *self._of_result[1:], self._following),
            ]
        ).add_class("wb-panel")

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        bundle = self.widget._repr_mimebundle_(**options)
        return bundle | {"text/plain": f"{type(self).__name__}: run this notebook in JupyterLab to use it."}


_STYLE = """<style>
.wb-is-stale > .wb-view > .wb-plot, .wb-is-stale > .wb-findings { opacity: 0.5 }
.wb-panel .widget-html-content { line-height: 1.5; min-width: 0 }
.wb-panel summary { cursor: pointer }
</style>"""


def _values(controls: dict[str, Any]) -> dict[str, Any]:
    """Floats lose the binary noise of a slider's steps, so that the listed code is both short and exact."""
    values = {
        name: None if isinstance(control, Picker) else control.value for name, control in controls.items()
    }
    # A browser rounds a logarithmic slider's exponent to seven places.
    digits = {name: 6 if hasattr(control, "base") else 12 for name, control in controls.items()}
    return {name: float(f"{v:.{digits[name]}g}") if isinstance(v, float) else v for name, v in values.items()}
