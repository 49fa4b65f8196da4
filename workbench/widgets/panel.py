"""The behaviour that every panel shares."""

import json
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from html import escape
from typing import Any, Self

import ipywidgets
from matplotlib.figure import Figure
from traitlets import TraitError

from ..core.checks import one_of
from ..core.errors import WorkbenchError, held_warnings
from ..core.progress import Monitor, monitored, waits_told_to
from ..geometry import Network
from ..plots.style import detached, png
from ..views.scene import Scene
from ..views.view import View
from . import controls
from .chain import Link, attach, bring_up_to_date
from .digests import digest_of
from .files import Courier
from .loader import Loader
from .outlet import Outlet
from .page import lay_out, refresh
from .picker import ABOVE, Picker
from .records import Kept
from .sources import Source
from .study import Study

# Warnings and compile notices are caught for the whole process, so panels run one at a time.
_one_run = threading.Lock()


class Panel:
    """A loader, controls, Run and Stop, a live picture, errors in place, saving, and the code to repeat it.

    `inputs` are physical, and take effect on Run; `views` only redraw the last result, at once.
    In Python, call ``panel.set(name=value)`` and ``panel.run()``, and read ``panel.result``.
    Once it is shown in JupyterLab, it keeps itself and the panels below it in a folder beside the notebook.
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
    # If that is a `Script`, `compute` can run it, and the panel can be written as a notebook.
    code: Callable[..., str]
    _grids: Mapping[str, str] = {}  # for each suffix of a download, the key of its grid in the result
    _one_drawing = threading.RLock()  # matplotlib is not safe in threads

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
        self._used: dict[str, Any] | None = None  # the arguments of the result, if they can still be had
        self._settings_used: dict[str, Any] = {}
        self._monitor = Monitor(self._report)
        self._worker: threading.Thread | None = None
        self._reported, self._outcome, self._title = 0.0, "", "Synthetic"
        self._warnings: list[str] = []
        self._is_busy = self._shows_result = False
        self._link: Link | None = None
        self._below: dict[str, Panel] = {}
        self._study: Study | None = None
        self._kept: Kept | None = None

        self.run_button = controls.button("Run", "play", self.start, "primary")
        self.stop_button = controls.button("Stop", "stop", self.stop)
        self._update_button = controls.button(
            "Bring all up to date", "refresh", lambda: bring_up_to_date(self._top), "info"
        )
        self.stop_button.disabled = True
        self.bar = ipywidgets.FloatProgress(0, min=0, max=1, layout={"width": "120px"})
        self.status = ipywidgets.HTML().add_class("wb-status")
        self.message, self.findings, self.listing = (ipywidgets.HTML() for _ in range(3))
        self.image = ipywidgets.Image(layout={"display": "none", "max_width": "100%"}).add_class("wb-figure")
        self.extras = ipywidgets.VBox()  # for widgets of a subclass's own, under the picture
        self._outlet = Outlet(self)
        self.folder, self.save_button = self._outlet.folder, self._outlet.save_button
        self._stale, self._following = ipywidgets.HTML(), ipywidgets.VBox()
        self._head, self._anchor = ipywidgets.VBox(), Courier()
        self._drawers = ipywidgets.Accordion(
            [self.image, self.listing], titles=["Figure for print", "The same in Python"]
        )
        self._drawers.observe(self._drawer_opened, "selected_index")
        self._view_row = controls.row(self.views.values()).add_class("wb-views")
        self.widget = lay_out(self)

        for control in (c for c in self.inputs.values() if c not in self._in_loader()):
            control.observe(self._input_changed, "changes" if isinstance(control, Picker) else "value")
        for control in self.views.values():
            control.observe(self._view_changed, "value")
        if loader is not None:
            loader.observe(self._source_changed, "changes")
        self.view.observe(self._sketch_changed, "sketch")
        self.view.plot.observe(self._first_seen, "is_watched")
        self._first_settings = self._settings()
        self._forget_result()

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
        every = self._controls()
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
        """Whether the result is not what the inputs now give, here or in any panel above."""
        return self.result is not None and (self._waits_on_above or self._settings() != self._settings_used)

    @property
    def figure(self) -> Figure | None:
        """The result as a static figure, for print and for git hosts."""
        if self._figure is None and self.result is not None:
            self.show(lambda: self.draw(self.result, **controls.values(self.views)))
        return self._figure

    def show(self, make_figure: Callable[[], Figure]) -> None:
        """Put a static figure in the panel."""
        with self._one_drawing, detached():
            self._figure = make_figure()
            self.image.value = png(self._figure)
        self.image.layout.display = "block"

    def redraw(self) -> None:
        if self.result is None:
            return
        views, self._figure = controls.values(self.views), None
        scene = self.picture(self.result, **views)
        self._put(scene, anew=not self._shows_result)
        self._shows_result = True
        if scene is None:
            self._drawers.selected_index = 0
        # The static figure is slow, so a user who has the live one waits for it only on asking.
        if self._drawers.selected_index == 0 or not self.view.plot.is_watched:
            self.show(lambda: self.draw(self.result, **views))
        self._list_code()
        self.findings.value = self.describe(self.result)

    def save(self) -> None:
        """Write the result, the figure and the code, under a number that no earlier save has."""
        self._outlet.save()

    def _list_code(self) -> None:
        self.source = "" if self._used is None else self.code(**self._used, **controls.values(self.views))
        listed = escape(self.source) or "The inputs of this result have changed. Press Run for its code."
        self.listing.value = f"<pre style='line-height:1.35;margin:0'>{listed}</pre>"

    def _choice(self) -> int:
        """Which of the result's networks the views have chosen for sending on."""
        return 0

    def _sent(self, choice: int) -> tuple[str, str]:
        """The Python that follows ``result`` to give that network, and a title for it."""
        raise NotImplementedError

    @property
    def _kind(self) -> str:
        return type(self).__name__.removesuffix("Panel").lower() or "panel"

    @property
    def _top(self) -> "Panel":
        return self if self._link is None else self._link.above._top

    @property
    def _feed(self) -> Link | None:
        """The link to the panel above, unless the user has chosen other data here."""
        return self._link if self.loader and self.loader.data.origin.value == ABOVE else None

    @property
    def _waits_on_above(self) -> bool:
        return self._feed is not None and not self._feed.above._is_current

    @property
    def _is_current(self) -> bool:
        return self.result is not None and not self._is_busy and not self.is_stale

    def _chain(self) -> list["Panel"]:
        """This panel and all below it, each after the one that feeds it."""
        return [self, *(panel for below in list(self._below.values()) for panel in below._chain())]

    def _hand_to(self, target: str) -> None:
        """Send the fractures on show to the panel below, which keeps its own settings and drawings."""

        def action() -> str:
            link = Link(self, self._choice(), self.view.sketch.section)
            link.source()
            attach(self, target, link)._anchor.wanted = True
            return ""

        self._outlet.attempt(action)
        self._offer_results()

    def _fed_anew(self) -> None:
        if self._feed and not (self._shows_result or self._is_busy):
            self._show_input(anew=False)

    def _label(self) -> str:
        """The name of the data that the result came from."""
        return self._title

    def _controls(self) -> dict[str, Any]:
        """The pickers come first, since the other controls say what to do with their data."""
        pickers = {name: control for name, control in self.inputs.items() if isinstance(control, Picker)}
        return pickers | (self.loader.options if self.loader else {}) | self.inputs | self.views

    def _in_loader(self) -> list[Any]:
        loader = self.loader
        return [] if loader is None else [loader.data, loader.outline, *loader.options.values()]

    def _arguments(self) -> dict[str, Any]:
        """What `compute` gets. The loader's whole work comes under the name of its first picker."""
        values = controls.values(self.inputs) | ({"sketch": self.view.sketch} if self.sketched else {})
        for name, control in self.inputs.items():
            if self.loader and control is self.loader.data:
                values[name] = self.loader.load()
            elif isinstance(control, Picker) and control not in self._in_loader():
                values[name] = control.source()
        return values

    def _settings(self) -> dict[str, Any]:
        """All that decides the result, in the plain form that a study keeps. Data count by their content."""
        deciding = {name: control for name, control in self._controls().items() if name not in self.views}
        digests = {name: c.digest() for name, c in deciding.items() if isinstance(c, Picker)}
        drawn = {part: getattr(self.view.sketch, part) for part in self.sketched}
        plain = controls.values(deciding) | digests | {"drawn": drawn}
        return json.loads(json.dumps(plain, default=digest_of))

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
        self._offer_results()

    def _first_seen(self, _change: Any) -> None:
        if self.result is None and not self._is_busy:
            self._show_input()

    def _forget_result(self) -> None:
        with self._one_drawing:
            self.result, self._figure, self.source, self._shows_result = None, None, "", False
        self.listing.value = self.findings.value = self.message.value = self._outlet.receipt.value = ""
        self.image.layout.display, self.bar.value = "none", 0
        self.status.value = "Running…" if self._is_busy else "Set the controls, then press Run."
        self._offer_results()

    def _prepare(self) -> None:
        self._monitor.stop.clear()
        self._is_busy, self.run_button.disabled, self.stop_button.disabled = True, True, False
        self._forget_result()  # from here on, nothing of the last run may pass for this one's

    def _work(self) -> None:
        began, warnings = time.perf_counter(), list[str]()
        try:
            with (
                _one_run,
                self._errors_shown() as warnings,
                monitored(self._monitor),
                waits_told_to(self._say_wait),
            ):
                self._settings_used, self._used = self._settings(), self._arguments()
                sources = (value for value in self._used.values() if isinstance(value, Source))
                self._title = next((source.label for source in sources), "Synthetic")
                self.result = self.compute(**self._used)
                self.adjust_views(self.result)
                self.redraw()
            verb = "Stopped after" if self._monitor.stop.is_set() else "Done in"
            outcome = "Failed." if self.error else f"{verb} {time.perf_counter() - began:.1f} s."
        except KeyboardInterrupt:
            outcome = "Stopped."
        self._outcome, self._warnings = outcome, warnings
        if (study := self._top._study) and self.result is not None:
            study.keep_result(self)
        self._is_busy, self.run_button.disabled, self.stop_button.disabled = False, False, True
        if self.result is None:
            self._show_input()
        for below in list(self._below.values()):
            below._fed_anew()
        self._offer_results()
        self.bar.value, self.status.value = float(outcome.startswith("Done")), outcome
        refresh(self)

    @contextmanager
    def _errors_shown(self, place: Any = None, earlier: Iterable[str] = ()) -> Iterator[list[str]]:
        """Errors and warnings go to the `place` of the button that caused them, after any `earlier` ones."""
        self.error = None
        with held_warnings() as texts:
            try:
                yield texts
            except Exception as error:
                self.error = error
        warnings = dict.fromkeys([*earlier, *texts])
        boxes = [controls.notice(self._reworded(text), "warning") for text in warnings]
        if self.error is not None:
            cause = "" if isinstance(self.error, WorkbenchError) else f"{type(self.error).__name__}: "
            boxes.append(controls.notice(self._reworded(f"{cause}{self.error}"), "error"))
        (place or self.message).value = "".join(boxes)

    def _reworded(self, message: str) -> str:
        """A method's advice is for a programmer. Where a control does the same, that is named instead."""
        labels = {name: control.description for name, control in self.inputs.items()}
        if self._feed:
            message = message.replace(
                "pass fit.confident", 'untick "Send doubted planes too", and send again'
            )
        return self.loader.reworded(message, labels) if self.loader else message

    def _report(self, label: str, fraction: float | None) -> None:
        if time.monotonic() - self._reported > 0.2:
            self._reported = time.monotonic()
            self.status.value = f"{escape(label)}…"
            # Work of unknown length sweeps the bar round and round.
            self.bar.value = (self.bar.value + 0.05) % 1 if fraction is None else fraction

    def _say_wait(self, reason: str | None) -> None:
        self.status.value = f"{reason or 'Running'}…"

    def _offer_results(self) -> None:
        """A change anywhere reaches every panel of the chain, and the study that keeps them."""
        for panel in self._top._chain():
            refresh(panel)
        if study := self._top._study:
            study.keep()

    def _input_changed(self, _change: Any) -> None:
        if not (self._is_busy or self._shows_result) and self.view.plot.is_watched:
            self._show_input(anew=False)
        self._offer_results()

    def _source_changed(self, _change: Any) -> None:
        if not self._is_busy:
            self.view.wipe()
            self.error, self.message.value = None, ""
            self._show_input()

    def _sketch_changed(self, _change: Any) -> None:
        if self._shows_result:
            with self._errors_shown(earlier=self._warnings):
                self.findings.value = self.describe(self.result)
        self._offer_results()

    def _view_changed(self, _change: Any) -> None:
        if self.result is not None and (self._shows_result or self.error) and not self._is_busy:
            had_failed = self.error is not None
            with self._errors_shown(earlier=self._warnings):
                self.redraw()
            if had_failed and self.error is None:
                self.status.value = self._outcome = self._outcome.replace("Failed.", "Done.")
                self._offer_results()
            if study := self._top._study:
                study.keep_soon()

    def _drawer_opened(self, change: Any) -> None:
        if change["new"] == 0 and self._figure is None and not self._is_busy:
            self._view_changed(change)

    def _ipython_display_(self) -> None:
        if self._link is None and self._study is None:
            self._study = Study.of_this_cell(self)
        if self._study is None:
            raise NotImplementedError  # which tells IPython to ask for the ordinary output
        self._study.display()

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        bundle = self.widget._repr_mimebundle_(**options)
        return bundle | {"text/plain": f"{type(self).__name__}: run this notebook in JupyterLab to use it."}
