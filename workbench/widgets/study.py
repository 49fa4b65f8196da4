"""A chain of panels that keeps itself in a folder beside its notebook. docs/panels.md has the format."""

import json
import threading
import time
import uuid
from contextlib import suppress
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import ipywidgets

from .. import __version__
from ..core.atomic import atomic_path
from ..core.errors import WorkbenchError
from ..core.storage import save
from . import controls
from .chain import detach, step_names
from .homes import FILE, Cell, folder_for, running_cell
from .picker import GIVEN
from .records import Kept, apply_settings, apply_views, record_of, restore, settings_of
from .still import Frame, Still

if TYPE_CHECKING:
    from .panel import Panel

FORMAT, FORMAT_VERSION = "fracture-workbench study", 1
_SETTLING_SECONDS = 1.5
_RELOADED = (
    "The page was reloaded. The study is still kept, but the pictures that are saved in the notebook no "
    "longer follow it. Run this cell again, which loses nothing."
)
_open: dict[Path, "Study"] = {}


class Study:
    """Keeps the `top` panel and all below it. It never writes over a study that it could not read."""

    def __init__(self, top: "Panel", folder: Path, cell: Cell) -> None:
        self.top, self.folder, self.cell = top, folder, cell
        self.from_cell = settings_of(top)
        self.is_writing = False
        self._lock, self._written = threading.RLock(), ""
        self._timer: threading.Timer | None = None
        self._stills: list[Still] = []
        self._frames: dict[Panel, tuple[bytes, str]] = {}
        self._files: set[str] = set()  # of results that were made or read here, which alone may be deleted
        self.note, self.fault = ipywidgets.HTML().add_class("wb-study"), ipywidgets.HTML()
        self.again = controls.button("Start again", "undo", self.start_again)
        top._head.children = [controls.row([self.again, self.note]), self.fault]
        top.view.plot.observe(self._seen_again, "viewings")
        if earlier := _open.get(folder):
            earlier._retire()
        _open[folder] = self
        self._open()

    @classmethod
    def of_this_cell(cls, top: "Panel") -> "Study | None":
        if (cell := running_cell()) is None:
            return None
        taken = [folder for folder, study in _open.items() if study.cell.request == cell.request]
        return cls(top, folder_for(cell, top._kind, taken, _open), cell)

    def display(self) -> None:
        from IPython.display import display

        display(self.top._repr_mimebundle_(), raw=True)
        self.top.view.plot.viewings = 0
        self._stills.append(Still())
        self.keep()

    def keep(self) -> None:
        """Write the settings and the drawings if they have changed, and bring the static outputs in line."""
        with self._lock:
            names = step_names(self.top._chain())
            shown = [panel for panel in names if panel.result is not None and panel in self._frames]
            frames = [Frame(_heading(p, names[p]), *self._frames[p], p.is_stale) for p in shown]
            for still in self._stills:
                still.show(frames)
            if self.is_writing:
                self._trying(self._write)

    def keep_soon(self) -> None:
        """For a slider that is being dragged, which must not wait for the disk or for a static figure."""
        if self._timer is not None:
            self._timer.cancel()
        self._timer = threading.Timer(_SETTLING_SECONDS, self._settle)
        self._timer.daemon = True
        self._timer.start()

    def keep_result(self, panel: "Panel") -> None:
        """Each result has a file of its own, so the last one stands until the new one is whole."""

        def write() -> None:
            file = save(panel.result, self.folder / f"{panel._kind}-{uuid.uuid4().hex[:8]}.nc").name
            date, facts = time.strftime("%d %B %Y, %H:%M"), (panel._outcome, panel._warnings)
            panel._kept = Kept(file, panel._label(), date, __version__, *facts, panel._settings_used)
            self._files.add(file)

        self._photograph(panel)
        with self._lock:
            if self.is_writing:
                self._trying(write)

    def start_again(self) -> None:
        """Go back to the cell's own values. The study is set aside, and nothing is deleted."""
        if any(panel._is_busy for panel in self.top._chain()):
            self.fault.value = controls.notice("A panel is running. Press Stop first.", "error")
            return
        aside = self.folder.parent / "earlier" / f"{self.folder.name}-{time.strftime('%Y%m%d-%H%M%S')}"
        aside = aside.with_name(f"{aside.name}-{uuid.uuid4().hex[:4]}")
        with self._lock:
            try:
                if self.folder.exists():
                    aside.parent.mkdir(exist_ok=True)
                    self.folder.rename(aside)
            except OSError as error:
                self.fault.value = controls.notice(f"The study could not be set aside: {error}", "error")
                return
            self.is_writing, self._written, self._files = False, "", set()
        for target in list(self.top._below):
            detach(self.top, target)
        apply_settings(self.top, self.from_cell)
        self.top.view.wipe()
        self.top._kept, self.top.error = None, None
        self.top._forget_result()
        apply_views(self.top, self.from_cell)
        self.top._show_input()
        self._begin(f"The earlier study is in {self._name(aside)}." * aside.exists())

    def _open(self) -> None:
        if not (self.folder / FILE).exists():
            if self.top.result is not None:
                self.is_writing = True
                self.keep_result(self.top)
            return self._begin("")
        try:
            study = json.loads((self.folder / FILE).read_bytes())
            if study["format"] != FORMAT:
                raise WorkbenchError("it is some other kind of file")
            if study["version"] > FORMAT_VERSION:
                raise WorkbenchError(f"it comes from a newer workbench ({study['workbench']}), so upgrade")
            changed = self._put_the_cell_first(study["panel"], study["from_cell"])
            own_result = self.top.result
            restore(self.top, study["panel"], self.folder)
        except Exception as error:  # a damaged file can fail in any way, and none may cost the user the study
            cause = error if isinstance(error, WorkbenchError) else f"it is damaged ({error!r})"
            self.fault.value = controls.notice(
                f"The study {self._name(self.folder / FILE)} could not be opened: {str(cause).rstrip('.')}. "
                'It is left as it is, and nothing that you do here is kept. "Start again" sets it aside.',
                "error",
            )
            return None
        self.is_writing = True
        for panel in self.top._chain():
            if own_result is not None and panel.result is own_result:
                self.keep_result(panel)
            elif panel.result is not None and panel._kept:
                self._files.add(panel._kept.file)
                self._photograph(panel)
        wins = f" The cell has changed {', '.join(changed)}, and its values were used." * bool(changed)
        return self._begin(f"It was brought back as you left it.{wins}")

    def _put_the_cell_first(self, record: dict[str, Any], then: dict[str, Any]) -> list[str]:
        """What the cell now sets otherwise than it did wins over what was kept. Returns the names."""
        changed = [name for name, value in self.from_cell.items() if value != then.get(name, value)]
        loader = self.top.loader
        if data := [name for name in changed if loader and self.top.inputs.get(name) is loader.data]:
            # The outline, the reading options and the drawings belonged to other data.
            belonging = [n for n, c in self.top._controls().items() if c in self.top._in_loader()]
            record["settings"] |= {name: self.from_cell[name] for name in belonging}
            # A network that the notebook makes anew is most likely another of the same place.
            is_remade = all(
                then.get(name, {}).get("from") == GIVEN == self.from_cell[name]["from"] for name in data
            )
            record["drawn"] = record["drawn"] | {"fixed": None} if is_remade else {}
        record["settings"] |= {name: self.from_cell[name] for name in changed}
        return changed

    def _begin(self, news: str) -> None:
        self.is_writing, self.fault.value = True, ""
        self.note.value = (
            f"<small>{escape(f'This study is kept in {self._name(self.folder)}. {news}')}</small>"
        )
        self.top._offer_results()

    def _write(self) -> None:
        record = record_of(self.top)
        untouched = record["settings"] == self.from_cell and not (record["drawn"] or record["result"])
        if untouched and not (self.folder / FILE).exists():
            return
        stamp = {"format": FORMAT, "version": FORMAT_VERSION, "workbench": __version__, "cell": self.cell.id}
        text = json.dumps(stamp | {"from_cell": self.from_cell, "panel": record}, indent=1)
        if text != self._written:
            with atomic_path(self.folder / FILE) as temporary:
                temporary.write_text(text + "\n", encoding="utf-8")
            self._written = text
        for file in self._files - {panel._kept.file for panel in self.top._chain() if panel._kept}:
            self._files.remove(file)
            with suppress(OSError):
                (self.folder / Path(file).name).unlink()

    def _trying(self, action: Any) -> None:
        try:
            action()
        except WorkbenchError as error:
            self.fault.value = controls.notice(f"Some of this study could not be kept. {error}", "error")

    def _photograph(self, panel: "Panel") -> None:
        """The figure and the summary are taken together, so that they tell of the same thing."""
        with panel._one_drawing:
            self._frames.pop(panel, None)
            views = controls.values(panel.views)
            with suppress(Exception):  # the panel itself says why a view cannot be drawn
                if panel.figure is not None and controls.values(panel.views) == views:
                    self._frames[panel] = bytes(panel.image.value), panel.findings.value
                else:  # a slider has moved meanwhile, and will ask again
                    panel._figure = None

    def _settle(self) -> None:
        for panel in self.top._chain():
            if not panel._is_busy:
                self._photograph(panel)
        self.keep()

    def _retire(self) -> None:
        """The cell has been run again, and its new panel takes over."""
        with self._lock:
            self.is_writing, self._stills, self.again.disabled = False, [], True
        for panel in self.top._chain():
            panel.stop()
        self.fault.value = controls.notice("A newer panel has this study, and this one is not kept.", "error")

    def _seen_again(self, change: Any) -> None:
        if change["new"] > 1:
            self.fault.value = controls.notice(_RELOADED, "warning")
        elif _RELOADED in self.fault.value:
            self.fault.value = ""

    def _name(self, path: Path) -> str:
        return path.relative_to(self.cell.notebook.parent).as_posix()


def _heading(panel: "Panel", step: str) -> str:
    stopped = ", stopped early" * panel._outcome.startswith("Stopped")
    return f"{step.capitalize()}: {panel._label()}{stopped}" + (
        f" ({panel._kept.date})" if panel._kept else ""
    )
