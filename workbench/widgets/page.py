"""The page of a panel: where its parts lie, and which of them show."""

from contextlib import suppress
from html import escape
from typing import TYPE_CHECKING, Any

import ipywidgets

from ..core.errors import WorkbenchError
from . import controls

if TYPE_CHECKING:
    from .panel import Panel

_STYLE = """<style>
.wb-is-stale > .wb-view > .wb-plot, .wb-is-stale > .wb-findings { opacity: 0.5 }
.wb-panel .widget-html-content { line-height: 1.5; min-width: 0 }
.wb-panel summary { cursor: pointer }
.jp-OutputArea-child:has(.wb-panel) + :has(.wb-still),
.jp-OutputArea-child:has(.wb-panel) + :has(.wb-still) + * { display: none }
</style>"""
# For the notice over the picture, and for the line beside Run.
_STALE = (
    "This result is out of date, because an input has changed. Press Run.",
    "The inputs have changed: press Run.",
)
_STALE_ABOVE = (
    'This result is out of date, because the panel above has changed. Press "Bring all up to date".',
    "The panel above has changed.",
)


def lay_out(panel: "Panel") -> Any:
    own = [control for control in panel.inputs.values() if control not in panel._in_loader()]
    described = (c for c in (panel.inputs | panel.views).values() if c not in panel._in_loader())
    guide = "".join(
        f"<div><b>{escape(c.description)}.</b> {escape(c.tooltip or getattr(c, 'help', ''))}</div>"
        for c in described
    )
    panel.findings.add_class("wb-findings")
    return ipywidgets.VBox(
        [
            ipywidgets.HTML(_STYLE, layout={"display": "none"}),
            *(panel._anchor, panel._head),
            *([panel.loader] if panel.loader else []),
            controls.row(own).add_class("wb-inputs"),
            ipywidgets.HTML(controls.folded("What the controls mean", guide)),
            controls.row(
                [panel.run_button, panel.stop_button, panel._update_button, panel.bar, panel.status]
            ),
            *(
                panel.message,
                panel._stale,
                panel._view_row,
                panel.view.widget,
                *_under_picture(panel),
                panel._following,
            ),
        ]
    ).add_class("wb-panel")


def refresh(panel: "Panel") -> None:
    """Show what belongs to a result only while there is one, and mark it if it is stale."""
    stale, chain = panel.is_stale and not panel._is_busy, panel._top._chain()
    if panel._used is None and panel._shows_result and panel._is_current:  # a kept result, now with its data
        with suppress(WorkbenchError):
            panel._used = panel._arguments()
            panel._list_code()
    reason, brief = _STALE_ABOVE if panel._waits_on_above else _STALE
    panel._stale.value = controls.notice(reason, "stale") if stale and panel._shows_result else ""
    if stale or (panel.result is not None and panel.status.value in (_STALE[1], _STALE_ABOVE[1])):
        panel.status.value = brief if stale else panel._outcome
    (panel.widget.add_class if stale and panel._shows_result else panel.widget.remove_class)("wb-is-stale")
    for part in (panel._view_row, *_under_picture(panel)):
        part.layout.display = None if panel._shows_result else "none"
    if panel.result is not None and panel.error is not None:  # a view may be what mends the picture
        panel._view_row.layout.display = None
    is_wanted = len(chain) > 1 and (stale or panel._waits_on_above or any(p.is_stale for p in chain))
    panel._update_button.layout.display = None if is_wanted else "none"
    panel._update_button.disabled = any(panel._is_busy for panel in chain)


def _under_picture(panel: "Panel") -> list[Any]:
    return [panel.findings, panel.extras, panel._outlet, panel._drawers]
