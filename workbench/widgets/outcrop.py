"""From a trace map to its statistics, and to networks like it."""

from functools import cache
from typing import Any

from matplotlib.figure import Figure

from ..conditioning.outcrop import MAP_WEIGHTS
from ..core.errors import WorkbenchError
from ..core.units import figures
from ..geometry import Network
from ..plots.outcrop import beside_map
from ..views.panes import Map, Orientations
from ..views.scene import Scene
from ..views.sketch import Sketch
from . import controls
from .loader import Loader
from .panel import Panel
from .script import Script
from .sources import BLANK, Source, as_source

_MATCH = """description = wb.outcrop.describe_map(network, sets=$sets)
weights = replace(wb.outcrop.MAP_WEIGHTS, nodes=$nodes)
runs = []
for number in range($count):
    runs.append(wb.match_outcrop(network, $seed + number, fixed=fixed, sets=$sets, weights=weights))
    if runs[-1].reason == "interrupted":
        break
result = {"description": description, "realisations": runs}"""


class OutcropPanel(Panel):
    """The result holds the map's "description" and a list of "realisations".

    `settings` are starting values for the controls, as in ``OutcropPanel(traces="map.shp", seed=3)``.
    """

    name = "outcrop"
    tools, sketched = ("Hold fixed", "Fracture", "Outline", "Scanline"), ("fixed", "outline")
    onward = ("flow", "seismic")

    def __init__(self, **settings: Any) -> None:
        loader = Loader("Trace map", "traces")
        inputs = {
            "traces": loader.data,
            "area": loader.outline,
            "count": controls.slider(
                "Realisations (count)",
                2,
                1,
                10,
                help="How many networks to make, each with a seed of its own.",
            ),
            "sets": controls.slider(
                "Sets (0: find them)",
                0,
                0,
                5,
                help="The number of directions, each with scanlines of its own.",
            ),
            "nodes": controls.slider(
                "Weight of the nodes",
                int(MAP_WEIGHTS.nodes),
                0,
                10,
                help="How much the shares of crossings, abutments and free tips count.",
            ),
            "seed": controls.seed(),
        }
        number = controls.slider("Realisation", 1, 1, 2, help="Which one is shown, downloaded and sent on.")
        super().__init__(inputs, {"number": number}, loader)
        self.set(**settings)

    def preview(self, traces: Source | None, **_: Any) -> Scene:
        source = _map(traces, None)
        return Scene.of(source.data, source.label)

    def compute(
        self, traces: Any, area: Any, count: int, sets: int, nodes: int, seed: int, sketch: Sketch = BLANK
    ) -> Any:
        return self.code(traces, area, count, sets, nodes, seed, 1, sketch).run()

    def adjust_views(self, result: dict[str, Any]) -> None:
        self.views["number"].max = len(result["realisations"])

    def picture(self, result: dict[str, Any], number: int) -> Scene:
        run = result["realisations"][number - 1]
        roses = (Orientations("Azimuths", network=network) for network in (run.mapped, run.network))
        return Scene([Map(self._label(), run.mapped), Map(f"Realisation {number}", run.network)], [*roses])

    def describe(self, result: dict[str, Any]) -> str:
        number = self.views["number"].value
        run = result["realisations"][number - 1]
        made, mapped = run.network.clip(), run.mapped.clip()
        return (
            f"<b>Realisation {number} has a P21 of {made.intensity:.3g} /m, and the map "
            f"{mapped.intensity:.3g} /m</b>, in an area of {figures(mapped.domain.measure, 4)} m²."
            + controls.folded("This realisation", run._repr_html_())
            + controls.folded("The map's statistics", result["description"]._repr_html_())
        )

    def draw(self, result: dict[str, Any], number: int) -> Figure:
        return beside_map(result["realisations"][number - 1], f"Realisation {number}")

    def fractures(self) -> Network:
        return self.result["realisations"][self.views["number"].value - 1].network

    def _choice(self) -> int:
        return self.views["number"].value

    def _sent(self, choice: int) -> tuple[str, str]:
        if not 1 <= choice <= len(self.result["realisations"]):
            raise WorkbenchError(f"The panel above no longer has a realisation {choice}. Send another.")
        return f'["realisations"][{choice - 1}].network', f"Realisation {choice} of {self._label()}"

    def code(
        self,
        traces: Any,
        area: Any,
        count: int,
        sets: int,
        nodes: int,
        seed: int,
        number: int,
        sketch: Sketch = BLANK,
    ) -> Script:
        fixed = None if sketch.fixed is None else f"np.isin(network.ids, {sketch.fixed.ids.tolist()})"
        return Script(
            {"network": _map(traces, area).sketched(sketch)},
            f"fixed = {fixed}\n{_MATCH}",
            {"count": count, "sets": sets or None, "nodes": nodes, "seed": seed},
            f"runs[{number - 1}].plot()",
            misfit=f"runs[{number - 1}].misfit",
        )


def _map(traces: Any, area: Any) -> Source:
    return as_source(traces, "traces", area=area and str(area)) or _synthetic()


@cache
def _synthetic() -> Source:
    return Source.made("synthetic_map()", "Synthetic")
