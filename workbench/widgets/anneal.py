"""Watch a network order itself, stop it, and scrub through the cooling."""

import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..annealing import Annealed, Schedule, anneal, infill
from ..annealing.driver import Row
from ..geometry import FractureSet, Network, poisson_network
from ..io.traces import read_traces
from ..plots.annealing import state
from . import controls
from .panel import Panel

_MOVES = [
    ("turn", ("orientation",)),
    ("turn and shift", ("orientation", "position")),
    ("turn and stretch", ("orientation", "length")),
    ("turn, stretch and shift", ("orientation", "length", "position")),
    ("turn and swap", ("orientation", "swap")),
]
_FRAME_SECONDS = 0.15


class AnnealPanel(Panel):
    """Anneals random fractures in a periodic box, or among the fixed traces of an uploaded map."""

    name = "annealed"

    def __init__(self, ndim: int = 2) -> None:
        super().__init__(
            {
                "ndim": controls.choice("Dimensions", [("2D traces", 2), ("3D squares", 3)], ndim),
                "count": controls.slider("Fractures (count)", 100, 10, 1500, 10),
                "length": controls.log_slider("Length (m)", 1.0, 0.1, 100),
                "side": controls.number("Side of the box (m)", 5.0),
                "poisson_ratio": controls.slider("Poisson's ratio", 0.25, 0.0, 0.5, 0.01),
                "moves": controls.choice("Moves", _MOVES),
                "cooling": controls.slider("Cooling factor", 0.9, 0.5, 0.99, 0.01),
                "sweeps": controls.slider("Sweeps a temperature", 10, 1, 100),
                "seed": controls.number("Seed", 0),
                "traces": controls.Upload("Fixed trace map", controls.MAP_FILES),
            },
            {"step": controls.slider("Temperature step", 0, 0, 1)},
        )

    def compute(
        self, ndim: int, count: int, length: float, side: float, traces: Path | None, **options: Any
    ) -> Annealed:
        rows: list[Row] = []
        schedule = Schedule(cooling=options.pop("cooling"), sweeps=options.pop("sweeps"))
        mapped = None if traces is None else read_traces(traces)
        drawn = 0.0

        def watch(row: Row, network: Network) -> None:
            nonlocal drawn
            rows.append(row)
            if time.monotonic() - drawn > _FRAME_SECONDS:
                fixed = np.arange(len(network)) < len(network) - count
                self.show(lambda: state(network, fixed, pd.DataFrame(rows), len(rows) - 1))
                drawn = time.monotonic()

        options |= {"schedule": schedule, "snapshot_every": 1, "watch": watch}
        if mapped is not None:
            return infill(mapped, count, length=length, **options)
        family = FractureSet(count=count, size=length)
        return anneal(poisson_network((0,) * ndim + (side,) * ndim, family, seed=options["seed"]), **options)

    def adjust_views(self, result: Annealed) -> None:
        self.views["step"].max = self.views["step"].value = len(result.history) - 1

    def draw(self, result: Annealed, step: int) -> Figure:
        return state(result.at(step), result.fixed, result.history, step)

    def code(
        self, ndim: int, count: int, length: float, side: float, traces: str | None, step: int, **options: Any
    ) -> str:
        if traces is None:
            family = f"wb.FractureSet(count={count}, size={length})"
            start = f"wb.poisson_network({(0,) * ndim + (side,) * ndim}, {family}, seed={options['seed']})"
            call = "wb.anneal(\n    start,"
        else:
            start, call = (
                f"wb.read_traces({traces!r})",
                f"wb.annealing.infill(\n    start, {count}, length={length},",
            )
        return (
            "import workbench as wb\nfrom workbench.plots.annealing import state\n\n"
            f"start = {start}\n"
            f"result = {call} moves={options['moves']}, poisson_ratio={options['poisson_ratio']},\n"
            f"    schedule=wb.Schedule(cooling={options['cooling']}, sweeps={options['sweeps']}),\n"
            f"    snapshot_every=1, seed={options['seed']},\n)\n"
            f"state(result.at({step}), result.fixed, result.history, {step})"
        )
