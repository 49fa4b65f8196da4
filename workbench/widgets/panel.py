"""The behaviour that every panel shares."""

import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from html import escape
from itertools import count
from pathlib import Path
from typing import Any

import ipywidgets
from matplotlib.figure import Figure
from numba.core import event

from ..core.atomic import atomic_path
from ..core.errors import WorkbenchError, WorkbenchWarning
from ..core.progress import Monitor, monitored
from ..core.storage import save
from ..io.report import Report, gathering
from ..plots.style import detached, png

# Warnings and compile notices are caught for the whole process, so panels run one at a time.
_one_run = threading.Lock()
_one_drawing = threading.RLock()


class Panel:
    """Controls, Run and Stop, progress, errors in place, a figure, saving, and the code to repeat it.

    A subclass passes its controls and defines `compute`, `draw` and `code`. `inputs` are
    physical, and take effect on Run; `views` only redraw the last result, at once.
    In Python, set ``panel.inputs[name].value``, call ``panel.run()`` and read ``panel.result``.
    """

    name = "result"  # the stem of saved files
    # compute(**inputs) runs in a thread and returns the result, which `save` must accept.
    compute: Callable[..., Any]
    # draw(result, **views) returns a figure made with `plots.style`.
    draw: Callable[..., Figure]
    # code(**inputs, **views) returns Python, imports included, that sets `result` and draws it.
    code: Callable[..., str]

    def __init__(self, inputs: dict[str, Any], views: dict[str, Any] | None = None) -> None:
        self.inputs, self.views = inputs, views or {}
        self.result: Any = None
        self.figure: Figure | None = None
        self.error: Exception | None = None
        self.source = ""
        self._used: dict[str, Any] = {}
        self._monitor = Monitor(self._report)
        self._worker: threading.Thread | None = None
        self._layouts: dict[Any, list[Any]] = {}
        self._reported = 0.0
        self._adjusting = False

        self.run_button = _button("Run", "play", self.start, "primary")
        self.stop_button = _button("Stop", "stop", self.stop)
        self.save_button = _button("Save", "save", self.save)
        self.stop_button.disabled = self.save_button.disabled = True
        self.folder = ipywidgets.Text("results", description="Save in", layout={"width": "230px"})
        self.bar = ipywidgets.FloatProgress(0, min=0, max=1, layout={"width": "160px"})
        self.status = ipywidgets.HTML("Set the controls, then press Run.").add_class("wb-status")
        self.message = ipywidgets.HTML()
        self.reading = ipywidgets.HTML().add_class("wb-reading")  # how the user's files were read
        self.image = ipywidgets.Image(layout={"display": "none", "max_width": "100%"}).add_class("wb-figure")
        self.extras = ipywidgets.VBox()  # for widgets of a subclass's own, under the figure
        self.listing = ipywidgets.HTML()
        for control in self.inputs.values():
            getattr(control, "button", control).observe(self._mark_stale, "value")
        for control in self.views.values():
            control.observe(self._view_changed, "value")
        self.widget = self._lay_out()

    def adjust_views(self, result: Any) -> None:
        """Fit the views' ranges to a new result, before it is drawn."""

    def run(self) -> Any:
        """Compute and draw, and wait for it. An error is shown in the panel and kept in `error`."""
        self._prepare()
        self._work()
        return self.result

    def start(self) -> None:
        """Run in a thread, so that Stop and the views stay alive."""
        if self._worker is None or not self._worker.is_alive():
            self._prepare()
            self._worker = threading.Thread(target=self._work, daemon=True)
            self._worker.start()

    def stop(self) -> None:
        self._monitor.stop.set()

    def wait(self) -> None:
        if self._worker is not None:
            self._worker.join()

    def show(self, make_figure: Callable[[], Figure]) -> None:
        """Put a figure on the screen. `compute` may call this to show work in progress."""
        with _one_drawing, detached():
            self.figure = make_figure()
            self.image.value = self._render(self.figure)
        self.image.layout.display = "block"

    def redraw(self) -> None:
        if self.result is None:
            return
        views = _values(self.views)
        self.show(lambda: self.draw(self.result, **views))
        # An upload lives in a temporary folder; the user knows it by its name.
        named = {key: value.name if isinstance(value, Path) else value for key, value in self._used.items()}
        self.source = self.code(**named, **views)
        self.listing.value = f"<pre style='line-height:1.35;margin:0'>{escape(self.source)}</pre>"

    def save(self) -> None:
        """Write the result, the figure and the code, under a number that no earlier save has."""
        with self._errors_shown():
            if self.result is None or self.figure is None:
                raise WorkbenchError("There is nothing to save yet. Press Run first.")
            folder = Path(self.folder.value).expanduser()
            stems = (folder / f"{self.name}-{number}" for number in count(1))
            stem = next(stem for stem in stems if not any(folder.glob(f"{stem.name}.*")))
            save(self.result, stem.with_suffix(".nc"))
            with _one_drawing, atomic_path(stem.with_suffix(".png")) as path:
                self.figure.savefig(path, dpi=200)
            with atomic_path(stem.with_suffix(".py")) as path:
                path.write_text(self.source + "\n", encoding="utf-8")
            self.status.value = escape(f"Saved {stem}.nc, .png and .py")

    def _render(self, figure: Figure) -> bytes:
        """Laying out takes most of a redraw, so a figure with the axes of an earlier one takes its places."""
        axes = tuple((ax.name, ax.get_xlabel()) for ax in figure.axes)
        key = (*figure.get_size_inches(), axes)
        if key in self._layouts and not figure.subfigs:
            figure.set_layout_engine(None)
            for ax, place in zip(figure.axes, self._layouts[key], strict=True):
                ax.set_position(place)
        image = png(figure)
        self._layouts[key] = [ax.get_position(original=True) for ax in figure.axes]
        return image

    def _prepare(self) -> None:
        self._monitor.stop.clear()
        self.run_button.disabled, self.stop_button.disabled = True, False
        self.bar.value, self.status.value = 0, "Running…"

    def _work(self) -> None:
        began, inputs = time.perf_counter(), _values(self.inputs)
        reports: list[Report] = []
        try:
            with _one_run, self._errors_shown(), monitored(self._monitor):
                with event.install_listener("numba:compile", _CompileNotice(self.status)), gathering(reports):
                    result = self.compute(**inputs)
                self.result, self._used, self._adjusting = result, inputs, True
                self._layouts.clear()
                self.adjust_views(result)
                self.redraw()
            verb = "Stopped after" if self._monitor.stop.is_set() else "Done in"
            outcome = "Failed." if self.error else f"{verb} {time.perf_counter() - began:.1f} s."
        except KeyboardInterrupt:
            outcome = "Stopped."
        self.reading.value = "".join(map(_reading, reports))
        self._adjusting = False
        self.run_button.disabled, self.stop_button.disabled = False, True
        self.save_button.disabled = self.result is None
        self.bar.value, self.status.value = float(outcome.startswith("Done")), outcome

    @contextmanager
    def _errors_shown(self) -> Iterator[None]:
        self.error, self.message.value = None, ""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", WorkbenchWarning)
            try:
                yield
            except Exception as error:
                self.error = error
        texts = dict.fromkeys(str(item.message) for item in caught if item.category is WorkbenchWarning)
        boxes = [_box(text, "wb-warning", "#e69f00") for text in texts]
        if self.error is not None:
            cause = "" if isinstance(self.error, WorkbenchError) else f"{type(self.error).__name__}: "
            boxes.append(_box(f"{cause}{self.error}", "wb-error", "#d55e00"))
        self.message.value = "".join(boxes)

    def _report(self, label: str, fraction: float | None) -> None:
        if time.monotonic() - self._reported > 0.2:
            self._reported = time.monotonic()
            self.status.value = f"{escape(label)}…"
            # Work of unknown length sweeps the bar round and round.
            self.bar.value = (self.bar.value + 0.05) % 1 if fraction is None else fraction

    def _mark_stale(self, _change: Any) -> None:
        if self.result is not None and not self.run_button.disabled:
            self.status.value = "The inputs have changed: press Run."

    def _view_changed(self, _change: Any) -> None:
        if self._adjusting or self.run_button.disabled:
            return
        warned = "" if self.error else self.message.value
        with self._errors_shown():
            self.redraw()
        self.message.value = self.message.value or warned

    def _lay_out(self) -> Any:
        def row(children: Any) -> Any:
            return ipywidgets.Box(list(children), layout={"flex_flow": "row wrap", "align_items": "center"})

        return ipywidgets.VBox(
            [
                row(self.inputs.values()).add_class("wb-inputs"),
                row([self.run_button, self.stop_button, self.bar, self.status]),
                self.message,
                self.reading,
                row(self.views.values()).add_class("wb-views"),
                ipywidgets.Box([self.image], layout={"align_items": "flex-start"}),
                self.extras,
                row([self.folder, self.save_button]),
                ipywidgets.Accordion([self.listing], titles=["The same in Python"]),
            ]
        ).add_class("wb-panel")

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        bundle = self.widget._repr_mimebundle_(**options)
        return bundle | {"text/plain": f"{type(self).__name__}: run this notebook in JupyterLab to use it."}


class _CompileNotice(event.Listener):
    def __init__(self, status: Any) -> None:
        self.status = status

    def on_start(self, _event: Any) -> None:
        self.status.value = "Compiling: only the first run waits for this…"

    def on_end(self, _event: Any) -> None:
        """The next report of progress replaces the notice."""


def _values(controls: dict[str, Any]) -> dict[str, Any]:
    """Floats lose the binary noise of a slider's steps, so that the listed code is both short and exact."""
    values = {name: control.value for name, control in controls.items()}
    return {name: float(f"{v:.12g}") if isinstance(v, float) else v for name, v in values.items()}


def _button(label: str, icon: str, action: Callable[[], Any], style: str = "") -> Any:
    button = ipywidgets.Button(description=label, icon=icon, button_style=style, layout={"width": "90px"})
    button.on_click(lambda _: action())
    return button


def _reading(report: Report) -> str:
    title = f"How {escape(', '.join(report.files))} was read"
    return f"<details style='line-height:1.5'><summary>{title}</summary>{report._repr_html_()}</details>"


def _box(text: str, role: str, colour: str) -> str:
    style = f"border-left:4px solid {colour};background:{colour}22;padding:4px 8px;line-height:1.4"
    return f"<div class='{role}' style='{style}'>{escape(text)}</div>"
