"""A panel that takes a fractured layer through to its seismic response."""

from pathlib import Path
from typing import Any

import ipywidgets
from matplotlib.figure import Figure

from ..effective_media.rock import FLUID_MODULI
from ..io import read_traces
from ..papers.shekhar_gibson_2011 import BACKGROUND, DEPTH, banded_network, small_reservoir
from ..plots.seismic import response
from ..seismic import Ricker, Scatterers, amplitude_maps
from . import controls
from .panel import Panel

_ANGLES = [0, 10, 20, 30, 40]


class SeismicPanel(Panel):
    """Vertical fractures, synthetic or from a trace map, in a layer 10 m thick at a depth of 1000 m."""

    name = "seismic-response"

    def __init__(self) -> None:
        look: dict[str, Any] = {"style": {"description_width": "165px"}, "layout": {"width": "410px"}}
        super().__init__(
            {
                "traces": controls.Upload("Trace map", controls.MAP_FILES),
                "density": controls.slider("Mean crack density", 0.025, 0.005, 0.06, 0.005),
                "azimuth": controls.slider("Fracture azimuth (°)", 30, 0, 175, 5),
                "cross": controls.slider("Share in a cross set", 0.0, 0, 0.5, 0.05),
                "fluid": ipywidgets.SelectionSlider(options=list(FLUID_MODULI), description="Fluid", **look),
                "towards": controls.slider("Survey azimuth (°)", 120, 0, 175, 5),
                "frequency": controls.slider("Ricker frequency (Hz)", 25, 10, 40, 5),
                "seed": controls.number("Seed", 0),
            },
            {"angle": controls.slider("Angle of incidence (°)", 30, 0, 40, 10)},
        )

    def compute(
        self, traces: Path | None, azimuth: float, cross: float, seed: int, **layer: Any
    ) -> dict[str, Any]:
        fractures = read_traces(traces) if traces else banded_network(azimuth, cross=cross, seed=seed)
        network, medium = small_reservoir(fractures, layer["density"], fluid=layer["fluid"])
        amplitudes = amplitude_maps(
            Scatterers.from_medium(medium, BACKGROUND, depth=DEPTH),
            angle=_ANGLES,
            azimuth=layer["towards"],
            margin=300,
            wavelet=Ricker(layer["frequency"]),
        )
        return {"network": network, "medium": medium, "amplitudes": amplitudes}

    def draw(self, result: dict[str, Any], angle: int) -> Figure:
        return response(
            result["network"], result["medium"], result["amplitudes"].sel(angle=angle), BACKGROUND
        )

    def code(
        self, traces: str | None, azimuth: float, cross: float, seed: int, angle: int, **layer: Any
    ) -> str:
        synthetic = f"paper.banded_network({azimuth}, cross={cross}, seed={seed})"
        return f"""\
import workbench as wb
from workbench.papers import shekhar_gibson_2011 as paper
from workbench.plots.seismic import response

fractures = {f"wb.read_traces({traces!r})" if traces else synthetic}
network, medium = paper.small_reservoir(fractures, {layer["density"]}, fluid={layer["fluid"]!r})
amplitudes = wb.seismic.amplitude_maps(
    wb.seismic.Scatterers.from_medium(medium, paper.BACKGROUND, depth={DEPTH}),
    angle={_ANGLES},
    azimuth={layer["towards"]},
    margin=300,
    wavelet=wb.seismic.Ricker({layer["frequency"]}),
)
result = {{"network": network, "medium": medium, "amplitudes": amplitudes}}
response(network, medium, amplitudes.sel(angle={angle}), paper.BACKGROUND)"""
