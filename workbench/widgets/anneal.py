"""Watch a network order itself, stop it, and scrub through the cooling."""

import time
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..annealing import Annealed
from ..annealing.driver import Row
from ..core.errors import WorkbenchError
from ..core.units import figures
from ..geometry import Network
from ..plots.annealing import state
from ..plots.style import COLOURS
from ..views import marks
from ..views.panes import chart, cursor
from ..views.scene import Scene
from ..views.sketch import Sketch
from . import controls
from .loader import Loader
from .panel import Panel
from .script import Script
from .sources import BLANK, Source, as_source, fixed_source

_MOVES = [
    ("turn", ("orientation",)),
    ("turn and shift", ("orientation", "position")),
    ("turn and stretch", ("orientation", "length")),
    ("turn, stretch and shift", ("orientation", "length", "position")),
    ("turn and swap", ("orientation", "swap")),
]
_FRAME_SECONDS = 0.1
_OPTIONS = """    moves=$moves,
    poisson_ratio=$poisson_ratio,
    schedule=wb.Schedule(cooling=$cooling, sweeps=$sweeps),
    snapshot_every=1,
    watch=watch,
    seed=$seed,
)"""
_AMONG_FIXED = """# A fracture that was picked from the picture takes the place of its own random self.
free = network.select(~np.isin(network.ids, fixed.ids))
network = fixed.with_domain(network.domain).join(free)
result = wb.anneal(
    network,
    fixed=np.arange(len(network)) < len(fixed),
"""


class AnnealPanel(Panel):
    """Anneals random fractures in a periodic box, or among the fixed traces of a map.

    `settings` are starting values for the controls, as in ``AnnealPanel(count=200)``.
    """

    name = "annealed"
    tools, sketched = ("Hold fixed", "Fracture", "Outline", "Section"), ("fixed", "outline")
    onward = ("outcrop", "flow", "seismic")

    def __init__(self, ndim: int = 2, **settings: Any) -> None:
        loader = Loader("Fixed trace map", "traces")
        inputs = {
            "ndim": controls.choice(
                "Dimensions",
                [("2D traces", 2), ("3D squares", 3)],
                ndim,
                help="Of the synthetic start. A map is always 2D.",
            ),
            "count": controls.slider(
                "Fractures (count)", 100, 10, 1500, 10, help="The random fractures that are free to move."
            ),
            "length": controls.log_slider(
                "Length (m)", 1.0, 0.1, 100, help="Of each free fracture; on a map, their mean."
            ),
            "side": controls.number(
                "Side of the box (m)",
                5.0,
                0.01,
                1e6,
                help="The synthetic start fills a periodic box of this size.",
            ),
            "poisson_ratio": controls.slider(
                "Poisson's ratio", 0.25, 0.0, 0.5, 0.01, help="Sets η = 3 − 4ν, the cost of lying parallel."
            ),
            "moves": controls.choice(
                "Moves", _MOVES, help="What may change. Stretching keeps the mean length."
            ),
            "cooling": controls.slider(
                "Cooling factor", 0.9, 0.5, 0.99, 0.01, help="Each temperature is this share of the last."
            ),
            "sweeps": controls.slider(
                "Sweeps (count)", 10, 1, 100, help="The tries that each fracture gets at one temperature."
            ),
            "seed": controls.seed(),
            "traces": loader.data,
            "area": loader.outline,
        }
        step = controls.slider("Temperature step", 0, 0, 1, help="Drag it to go back through the cooling.")
        super().__init__(inputs, {"step": step}, loader)
        self.set(**settings)

    def preview(
        self, ndim: int, count: int, length: float, side: float, traces: Source | None, seed: int, **_: Any
    ) -> Scene:
        if traces is not None:
            return Scene.of(traces.data, traces.label)
        return Scene.of(_random(ndim, count, length, side, seed).data, "Synthetic start")

    def compute(
        self,
        ndim: int,
        count: int,
        length: float,
        side: float,
        traces: Any,
        sketch: Sketch = BLANK,
        **options: Any,
    ) -> Annealed:
        script = self.code(ndim, count, length, side, traces, 0, sketch, **options)
        still = script.sources.get("fixed" if traces is None else "network")
        rows: list[Row] = []
        drawn = 0.0

        def watch(row: Row, network: Network) -> None:
            nonlocal drawn
            rows.append(row)
            if time.monotonic() - drawn > _FRAME_SECONDS:
                held = np.arange(len(network)) < (len(still.data) if still else 0)
                self._put(self._moment(network, held, pd.DataFrame(rows), len(rows) - 1), anew=not drawn)
                drawn = time.monotonic()

        return script.run(watch=watch)

    def adjust_views(self, result: Annealed) -> None:
        self.views["step"].max = self.views["step"].value = len(result.history) - 1

    def picture(self, result: Annealed, step: int) -> Scene:
        return self._moment(result.at(step), result.fixed, result.history, step)

    def _moment(self, network: Network, fixed: np.ndarray, history: pd.DataFrame, step: int) -> Scene:
        row = history.iloc[step]
        title = f"{self._label()}, step {step}: temperature {row.temperature:.3g}, order {row.order:.2f}"
        energy = marks.line(history[["step", "energy"]], COLOURS[0])
        cooling = chart("Temperature step", "Energy (m)", energy, cursor(row["step"], history["energy"]))
        roles = network.with_attributes(role=np.where(fixed, "held fixed", "free"))
        return Scene.of(roles, title, cooling, colour_by="role" if fixed.any() else None)

    def describe(self, result: Annealed) -> str:
        first, last = result.history.iloc[0], result.history.iloc[-1]
        energies = " to ".join(figures(row.energy, 4) for row in (first, last))
        return (
            f"<b>In {last['step']:.0f} steps the energy went from {energies} m</b>, "
            f"and the order from {first.order:.2f} to {last.order:.2f}."
        )

    def draw(self, result: Annealed, step: int) -> Figure:
        return state(result.at(step), result.fixed, result.history, step)

    def fractures(self) -> Network:
        return self.result.at(self.views["step"].value)

    def _choice(self) -> int:
        """Another run may have more steps or fewer, so the last is -1."""
        step = self.views["step"]
        return -1 if step.value == step.max else step.value

    def _sent(self, choice: int) -> tuple[str, str]:
        if choice >= len(self.result.history):
            raise WorkbenchError(f"The panel above no longer has a step {choice}. Send another.")
        if choice < 0:
            return ".network", f"Annealed from {self._label()}"
        return f".at({choice})", f"Annealed to step {choice} from {self._label()}"

    def code(
        self,
        ndim: int,
        count: int,
        length: float,
        side: float,
        traces: Any,
        step: int,
        sketch: Sketch = BLANK,
        **options: Any,
    ) -> Script:
        if (mapped := as_source(traces, "traces")) is not None:
            sources = {"network": mapped.sketched(sketch)}
            call = "result = wb.annealing.infill(\n    network,\n    $count,\n    length=$length,\n"
        else:
            sources = {"network": _random(ndim, count, length, side, options["seed"], sketch.outline)}
            call = "result = wb.anneal(\n    network,\n"
            if sketch.fixed is not None and sketch.fixed.ndim == ndim:
                sources["fixed"], call = fixed_source(sketch.fixed), _AMONG_FIXED
        return Script(
            sources | {"watch": Source.made("None", "")},
            call + _OPTIONS,
            {"count": count, "length": length, "side": side} | options,
            f"step = min({step}, len(result.history) - 1)\n"
            "annealing_plots.state(result.at(step), result.fixed, result.history, step)",
            energy="result.energy",
            order='result.history["order"].iloc[-1]',
        )


@lru_cache(1)  # the code is listed anew for each frame of the slider
def _random(ndim: int, count: int, length: float, side: float, seed: int, outline: Any = None) -> Source:
    domain = list(outline) if outline and ndim == 2 else f"({', '.join(['0'] * ndim + ['$side'] * ndim)})"
    template = f"wb.poisson_network({domain}, wb.FractureSet(count=$count, size=$length), seed=$seed)"
    return Source.made(template, "Synthetic", count=count, length=length, side=side, seed=seed)
