"""Pressure, the moving plume and the breakthrough curve, with a slider for time."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..flow import Transport, solve_flow, solve_transport
from ..geometry import FractureSet, Network, poisson_network
from ..io.traces import read_traces
from ..plots.flow import overview
from . import controls
from .panel import Panel

_BOX, _LENGTH, _SNAPSHOTS = (0, 0, 4, 2), 0.8, 40
_DIRECTIONS = [("left to right", ("left", "right")), ("top to bottom", ("top", "bottom"))]
_ROLES = [("conduits (cubic law)", False), ("barriers", True)]
_BARRIER = 1e-6  # of the matrix's permeability


class FlowPanel(Panel):
    """Sends tracer through random fractures, an uploaded trace map, or the `network` given here."""

    name = "transport"

    def __init__(self, network: Network | None = None, *, fracture_porosity: float = 1.0) -> None:
        self.network = network
        random = {
            "count": controls.slider("Fractures (count)", 60, 0, 400, 10),
            "seed": controls.number("Seed", 0),
        }
        super().__init__(
            {
                "matrix_permeability": controls.log_slider("Matrix permeability (m²)", 1e-13, 1e-19, 1e-11),
                "porosity": controls.slider("Matrix porosity", 0.13, 0.01, 0.5, 0.01),
                "aperture": controls.log_slider("Aperture (m)", 1e-4, 1e-5, 1e-2),
                "fracture_porosity": controls.slider("Fracture porosity", fracture_porosity, 0.05, 1.0, 0.05),
                "barriers": controls.choice("Fractures are", _ROLES),
                "sides": controls.choice("Flow", _DIRECTIONS),
                "drop": controls.log_slider("Pressure drop (Pa)", 1e4, 1e2, 1e7),
                "injection": controls.choice("Injection", ["pulse", "step"]),
                "dispersivity": controls.slider("Dispersivity (m)", 0.0, 0.0, 0.5, 0.01),
                "diffusion": controls.log_slider("Diffusion (m²/s)", 1e-9, 1e-13, 1e-7),
                "across": controls.slider("Triangles across (count)", 50, 10, 250, 10),
                "traces": controls.Upload("Trace map", controls.MAP_FILES),
            }
            | (random if network is None else {}),
            {"snapshot": controls.slider("Time (snapshot)", 0, 0, _SNAPSHOTS - 1)},
        )

    def compute(self, traces: Path | None, count: int = 0, seed: int = 0, **inputs: Any) -> Transport:
        network = self.network if traces is None else read_traces(traces)
        if network is None:
            network = poisson_network(_BOX, FractureSet(count=count, size=_LENGTH), seed=seed)
        of_flow, of_tracer = _arguments(network, **inputs)
        return solve_transport(solve_flow(network, **of_flow), **of_tracer)

    def adjust_views(self, result: Transport) -> None:
        self.views["snapshot"].max = len(result.times) - 1
        self.views["snapshot"].value = int(np.abs(result.times - result.breakthrough.peak_time).argmin())

    def draw(self, result: Transport, snapshot: int) -> Figure:
        return overview(result, snapshot)

    def code(self, traces: str | None, snapshot: int, count: int = 0, seed: int = 0, **inputs: Any) -> str:
        if traces is not None:
            source = f"network = wb.read_traces({traces!r})"
        elif self.network is None:
            family = f"wb.FractureSet(count={count}, size={_LENGTH})"
            source = f"network = wb.poisson_network({_BOX}, {family}, seed={seed})"
        else:
            source = "# `network` is the one that was given to the panel."
        of_flow, of_tracer = (
            "".join(f"    {name}={value!r},\n" for name, value in arguments.items())
            for arguments in _arguments(self.result.flow.mesh.network, **inputs)
        )
        return (
            f"import workbench as wb\nfrom workbench.plots.flow import overview\n\n{source}\n"
            f"flow = wb.solve_flow(\n    network,\n{of_flow})\n"
            f"result = wb.flow.solve_transport(\n    flow,\n{of_tracer})\n"
            f"overview(result, {snapshot})"
        )


def _arguments(
    network: Network,
    matrix_permeability: float,
    aperture: float,
    barriers: bool,
    sides: tuple[str, str],
    drop: float,
    across: int,
    **of_tracer: Any,
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those of `solve_flow` and of `solve_transport`."""
    of_flow = {
        "matrix_permeability": matrix_permeability,
        "aperture": aperture,
        "permeability": float(f"{_BARRIER * matrix_permeability:.3g}") if barriers else None,
        "mesh_size": float(f"{network.domain.size.max() / across:.3g}"),
        "pressure": {sides[0]: drop, sides[1]: 0.0},
    }
    return of_flow, of_tracer | {"snapshots": _SNAPSHOTS}
