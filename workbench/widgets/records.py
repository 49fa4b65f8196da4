"""A panel as plain values for a study's file, and the panel again from them. See docs/panels.md."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import ipywidgets

from .. import __version__
from ..core.checks import finite_array, whole
from ..core.encoding import decode, encode
from ..core.errors import WorkbenchError
from ..core.storage import load
from ..geometry import Network
from ..views.sketch import Point, Sketch
from . import controls
from .chain import Link, attach
from .picker import Picker

if TYPE_CHECKING:
    from .panel import Panel

_LINES = ("outline", "scanline", "section")


@dataclass(frozen=True)
class Kept:
    """A result on disk. It is current for as long as the panel's settings are those it was `made_from`."""

    file: str
    title: str
    date: str
    workbench: str
    outcome: str
    warnings: list[str]
    made_from: dict[str, Any]


def settings_of(panel: "Panel") -> dict[str, Any]:
    every = panel._controls()
    sources = {name: control.record() for name, control in every.items() if isinstance(control, Picker)}
    return _plain(controls.values(every) | sources)


def record_of(panel: "Panel") -> dict[str, Any]:
    sketch, link = panel.view.sketch, panel._link
    drawn = {part: getattr(sketch, part) for part in (*_LINES, "wells")} | {
        "fixed": encode(sketch.fixed, None)
    }
    return {
        "kind": panel._kind,
        "sent": link and {"choice": link.choice, "section": link.section},
        "settings": settings_of(panel),
        "drawn": {part: value for part, value in drawn.items() if value},
        "running": panel._is_busy,
        "result": panel._kept and asdict(panel._kept),
        "below": [record_of(below) for below in list(panel._below.values())],
    }


def restore(panel: "Panel", record: dict[str, Any], folder: Path) -> None:
    """Bring back a panel and those below it, without computing anything."""
    apply_settings(panel, record["settings"])
    panel.view.wipe(_sketch(record["drawn"]))
    if record["result"] is not None:
        panel._kept = Kept(**record["result"])
        # A result that the cell itself has just made from these settings is as good as any.
        if not panel._is_current:
            _restore_result(panel, panel._kept, record["settings"], folder)
    if record["running"]:
        panel.message.value += controls.notice("The last run was cut short, and left no result.", "warning")
    for below in record["below"]:
        sent = below["sent"]
        link = Link(panel, whole("choice", sent["choice"], -1), _points(sent["section"]))
        restore(attach(panel, below["kind"], link), below, folder)


def apply_settings(panel: "Panel", settings: dict[str, Any]) -> None:
    """All but the views, whose ranges come from a result."""
    every, now = panel._controls(), settings_of(panel)
    if unknown := set(settings) - set(every):
        raise WorkbenchError(f"this workbench has no control called {', '.join(sorted(unknown))}")
    was_busy, panel._is_busy = panel._is_busy, True  # so that the data are not read after each control
    try:
        for name, control in every.items():
            if name in panel.views or settings.get(name, now[name]) == now[name]:
                continue
            if isinstance(control, Picker):
                control.restore(settings[name])
            else:
                controls.set_value(control, _option(control, settings[name]))
    finally:
        panel._is_busy = was_busy


def apply_views(panel: "Panel", settings: dict[str, Any]) -> None:
    for name in panel.views.keys() & settings.keys():
        panel.views[name].value = _option(panel.views[name], settings[name])


def _restore_result(panel: "Panel", kept: Kept, settings: dict[str, Any], folder: Path) -> None:
    panel._forget_result()
    panel._title, panel._warnings = str(kept.title), list(map(str, kept.warnings))
    # A control that a later release adds starts at the value which changes nothing.
    panel._settings_used = panel._first_settings | kept.made_from
    with panel._errors_shown(earlier=panel._warnings):
        result = load(folder / Path(kept.file).name)
        panel.adjust_views(result)
        apply_views(panel, settings)
        panel.result, panel._used = result, None
        with suppress(WorkbenchError):  # the loader says why
            panel._arguments()
        panel.redraw()
    if panel.result is not None:
        stopped = "Stopped early. " * kept.outcome.startswith("Stopped")
        maker = f", by workbench {kept.workbench}" * (kept.workbench != __version__)
        panel.status.value = panel._outcome = escape(f"{stopped}Kept from a run on {kept.date}{maker}.")


def _option(control: Any, value: Any) -> Any:
    """JSON has no tuples, so a menu's value is found by its plain form."""
    if not isinstance(control, ipywidgets.Dropdown):
        return value
    options = (option[1] if isinstance(option, tuple) else option for option in control.options)
    return next((option for option in options if _plain(option) == value), value)


def _sketch(drawn: dict[str, Any]) -> Sketch:
    fixed = decode(drawn.get("fixed"), None)
    if not isinstance(fixed, Network | None):
        raise WorkbenchError("the drawn fractures are not a network")
    lines = {part: _points(drawn.get(part)) for part in _LINES}
    return Sketch(fixed=fixed, wells=_points(drawn.get("wells")) or (), **lines)


def _points(points: Any) -> tuple[Point, ...] | None:
    """Numbers and nothing else, since they will stand in a script."""
    return tuple((x, y) for x, y in finite_array("A drawing", points).tolist()) if points else None


def _plain(value: Any) -> Any:
    return json.loads(json.dumps(value, default=repr))
