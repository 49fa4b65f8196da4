"""From a trace map to its statistics, and to networks like it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ..conditioning.outcrop import MAP_WEIGHTS, describe_map, match_outcrop
from ..io.traces import read_traces
from ..papers.field_study import synthetic_map
from ..plots.outcrop import beside_map
from . import controls
from .panel import Panel


class OutcropPanel(Panel):
    """The result holds the map's "description" and a list of "realisations"."""

    name = "outcrop"

    def __init__(self) -> None:
        super().__init__(
            {
                "traces": controls.Upload("Trace map", controls.MAP_FILES),
                "area": controls.Upload("Area outline", controls.MAP_FILES, empty="none: box"),
                "count": controls.slider("Realisations (count)", 2, 1, 10),
                "sets": controls.slider("Sets (0: find them)", 0, 0, 5),
                "nodes": controls.slider("Weight of the nodes", 3, 0, 10),
                "seed": controls.number("Seed", 0),
            },
            {"number": controls.slider("Realisation", 1, 1, 2)},
        )

    def compute(
        self, traces: Path | None, area: Path | None, count: int, sets: int, nodes: int, seed: int
    ) -> Any:
        mapped = synthetic_map() if traces is None else read_traces(traces, area)
        description = describe_map(mapped, sets=sets or None)
        self.show(description.plot)
        statistics = controls.picture(self.image.value)
        self.extras.children = [statistics, controls.summary(description)]
        realisations: list[Any] = []
        while len(realisations) < count and not any(run.reason == "interrupted" for run in realisations):
            weights = replace(MAP_WEIGHTS, nodes=nodes)
            realisations.append(
                match_outcrop(mapped, seed + len(realisations), sets=sets or None, weights=weights)
            )
        return {"description": description, "realisations": realisations}

    def adjust_views(self, result: dict[str, Any]) -> None:
        self.views["number"].max = len(result["realisations"])

    def draw(self, result: dict[str, Any], number: int) -> Figure:
        return beside_map(result["realisations"][number - 1], f"Realisation {number}")

    def code(
        self, traces: str | None, area: str | None, count: int, sets: int, nodes: int, seed: int, number: int
    ) -> str:
        source = "synthetic_map()" if traces is None else f"wb.read_traces({traces!r}, {area!r})"
        return (
            "from dataclasses import replace\n\nimport workbench as wb\n"
            + "from workbench.papers.field_study import synthetic_map\n" * (traces is None)
            + f"\nmapped, sets = {source}, {sets or None}\n"
            f"weights = replace(wb.outcrop.MAP_WEIGHTS, nodes={nodes})\n"
            f"seeds = range({seed}, {seed + count})\n"
            "runs = [wb.match_outcrop(mapped, seed, sets=sets, weights=weights) for seed in seeds]\n"
            'result = {"description": wb.outcrop.describe_map(mapped, sets=sets), "realisations": runs}\n'
            f"runs[{number - 1}].plot()"
        )
