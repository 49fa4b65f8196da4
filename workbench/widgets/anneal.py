"""Watch a network order itself, stop it, and scrub through the cooling."""

import time
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..annealing import Annealed, Schedule, anneal, infill
from ..annealing.driver import Row
from ..geometry import FractureSet, Network, poisson_network
from ..plots.annealing import state
from ..plots.style import COLOURS
from ..views import marks
from ..views.panes import chart, cursor
from ..views.scene import Scene
from ..views.sketch import Sketch
from . import controls
from .loader import Loader
from .panel import Panel
from .sources import BLANK, Source, as_source, fixed_source

_MOVES = [
    ("turn", ("orientation",)),
    ("turn and shift", ("orientation", "position")),
    ("turn and stretch", ("orientation", "length")),
    ("turn, stretch and shift", ("orientation", "length", "position")),
    ("turn and swap", ("orientation", "swap")),
]
_FRAME_SECONDS = 0.1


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
        options.pop("area", None)
        schedule = Schedule(cooling=options.pop("cooling"), sweeps=options.pop("sweeps"))
        start, fixed = _start(ndim, count, length, side, options["seed"], traces, sketch)
        rows: list[Row] = []
        drawn = 0.0

        def watch(row: Row, network: Network) -> None:
            nonlocal drawn
            rows.append(row)
            if time.monotonic() - drawn > _FRAME_SECONDS:
                held = np.arange(len(network)) < (len(start.data) if fixed is None else fixed)
                self._put(self._moment(network, held, pd.DataFrame(rows), len(rows) - 1), anew=not drawn)
                drawn = time.monotonic()

        options |= {"schedule": schedule, "snapshot_every": 1, "watch": watch}
        if fixed is None:
            return infill(start.data, count, length=length, **options)
        return anneal(start.data, fixed=np.arange(len(start.data)) < fixed, **options)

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

    def draw(self, result: Annealed, step: int) -> Figure:
        return state(result.at(step), result.fixed, result.history, step)

    def fractures(self) -> Network:
        return self.result.at(self.views["step"].value)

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
    ) -> str:
        start, fixed = _start(ndim, count, length, side, options["seed"], traces, sketch)
        if fixed is None:
            call = f"wb.annealing.infill(\n    start, {count}, length={length},"
        else:
            call = "wb.anneal(\n    start," + f" fixed=np.arange(len(start)) < {fixed}," * bool(fixed)
        return (
            "import numpy as np\n\nimport workbench as wb\nfrom workbench.plots.annealing import state\n\n"
            f"start = {start.code}\n"
            f"result = {call} moves={options['moves']}, poisson_ratio={options['poisson_ratio']},\n"
            f"    schedule=wb.Schedule(cooling={options['cooling']}, sweeps={options['sweeps']}),\n"
            f"    snapshot_every=1, seed={options['seed']},\n)\n"
            f"state(result.at({step}), result.fixed, result.history, {step})"
        )


@lru_cache(1)  # the code is listed anew for each frame of the slider
def _random(ndim: int, count: int, length: float, side: float, seed: int, outline: Any = None) -> Source:
    domain = list(outline) if outline and ndim == 2 else (0,) * ndim + (side,) * ndim
    network = poisson_network(domain, FractureSet(count=count, size=length), seed=seed)
    code = f"wb.poisson_network({domain}, wb.FractureSet(count={count}, size={length}), seed={seed})"
    return Source(network, "Synthetic", lambda: code)


def _start(
    ndim: int, count: int, length: float, side: float, seed: int, traces: Any, sketch: Sketch
) -> tuple[Source, int | None]:
    """A map to fill in, and None; or a whole start, and how many of its first fractures are fixed."""
    if (mapped := as_source(traces, "traces")) is not None:
        return mapped.sketched(sketch), None
    free = _random(ndim, count, length, side, seed, sketch.outline)
    if sketch.fixed is None or sketch.fixed.ndim != ndim:
        return free, 0
    # A fracture that was picked from the picture takes the place of its own random self.
    fixed, others = fixed_source(sketch.fixed), ~np.isin(free.data.ids, sketch.fixed.ids)
    start = fixed.data.with_domain(free.data.domain).join(free.data.select(others))
    code = "{}\nfixed = {}\nothers = start.select(~np.isin(start.ids, fixed.ids))\n"
    last = "start = fixed.with_domain(start.domain).join(others)"
    return Source(start, free.label, lambda: code.format(free.code, fixed.code) + last), len(sketch.fixed)
