"""What one panel sends to the next, and how a chain of them grows and is brought up to date."""

import importlib
import threading
from collections import Counter
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import ipywidgets

from ..core.errors import WorkbenchError
from ..geometry import Network
from ..views.sketch import Point, Sketch
from . import controls
from .picker import ABOVE
from .script import evaluated
from .sources import Source

if TYPE_CHECKING:
    from .panel import Panel

_ONWARD = {"outcrop": "OutcropPanel", "flow": "FlowPanel", "seismic": "SeismicPanel"}


@dataclass
class Link:
    """The fractures that a panel takes from the one `above`. `choice` says which of its networks."""

    above: "Panel"
    choice: int
    section: tuple[Point, ...] | None
    _last: tuple[Any, Source] | None = field(default=None, init=False)

    def source(self) -> Source:
        """They come from the latest result, so a new run above reaches the panel below."""
        result = self.above.result
        if result is None:
            raise WorkbenchError('The panel above has no result. Press "Bring all up to date".')
        if self._last is None or self._last[0] is not result:
            part, label = self.above._sent(self.choice)
            source = Source(evaluated(f"result{part}", result=result), label, lambda: part)
            if source.data.ndim == 3 and self.section is None:
                raise WorkbenchError(
                    'That panel takes a map. Choose "Section" and drag a line across the plan.'
                )
            if len(source.data):
                source = source.sketched(Sketch(section=self.section))
            if not len(source.data):
                raise WorkbenchError(
                    f"There are no fractures to send: {label}{', on that section' * bool(source.steps)}."
                )
            self._last = result, source
        return self._last[1]

    def held(self) -> tuple[Network, str]:
        source = self.source()
        return source.data, source.label + ", in section" * bool(source.steps)


def _new_panel(kind: str) -> "Panel":
    name = _ONWARD[kind]
    return getattr(importlib.import_module(f"{__package__}.{kind}"), name)()


def attach(above: "Panel", target: str, link: Link) -> "Panel":
    """The panel of the `target` kind below, which is made if there is none, and now takes that `link`."""
    below = above.next = above._below.get(target) or _new_panel(target)
    below._link = link
    if target not in above._below:
        remove = controls.button("Remove this panel", "trash", lambda: detach(above, target))
        heading = ipywidgets.HTML(f"<h3 style='margin:8px 12px 8px 0'>{target.capitalize()}</h3>")
        below._head.children = [controls.row([heading, remove])]
        above._below[target] = below
        above._following.children += (below.widget,)
    if below._feed is None:
        below.inputs["traces"].supply(ABOVE, "The panel above", lambda: below._link.held())  # type: ignore[union-attr]
    below._fed_anew()
    return below


def detach(above: "Panel", target: str) -> None:
    gone = above._below.pop(target)
    for panel in gone._chain():
        panel.stop()
    above.next = next(reversed(above._below.values()), None)
    above._following.children = [below.widget for below in above._below.values()]
    above._offer_results()


def bring_up_to_date(top: "Panel") -> None:
    """Run each panel of the chain that has no current result, from the top down."""
    chain = top._chain()

    def work() -> None:
        for panel in chain:
            if not (panel._is_current or panel._waits_on_above):
                panel.run()
                if panel._monitor.stop.is_set():
                    return

    if not any(panel._worker and panel._worker.is_alive() for panel in chain):
        worker = threading.Thread(target=work, daemon=True)
        for panel in chain:
            panel._worker = worker
        worker.start()


def step_names(panels: list["Panel"]) -> dict["Panel", str]:
    """Such as outcrop, flow, seismic and seismic_2."""
    seen, names = Counter[str](), {}
    for panel in panels:
        seen[panel._kind] += 1
        names[panel] = panel._kind + f"_{seen[panel._kind]}" * (seen[panel._kind] > 1)
    return names
