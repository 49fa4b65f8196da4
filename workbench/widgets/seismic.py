"""A panel that takes a fractured layer through to its seismic response."""

from functools import lru_cache, partial
from types import MappingProxyType
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..effective_media.rock import FLUID_MODULI
from ..papers.shekhar_gibson_2011 import BACKGROUND, DEPTH
from ..plots.seismic import response
from ..plots.style import COLOURS
from ..seismic import reflection_coefficient
from ..views import marks
from ..views.panes import Map, chart, cursor
from ..views.scene import Scene
from ..views.sketch import Sketch
from . import controls
from .loader import Loader
from .panel import Panel
from .script import Script
from .sources import BLANK, Source, as_source

_ANGLES = [0, 10, 20, 30, 40]
_SURVEY = f"""network, medium = paper.small_reservoir(network, $density, fluid=$fluid)
amplitudes = wb.seismic.amplitude_maps(
    wb.seismic.Scatterers.from_medium(medium, paper.BACKGROUND, depth={DEPTH}),
    angle={_ANGLES},
    azimuth=$towards,
    margin=300,
    wavelet=wb.seismic.Ricker($frequency),
)
result = {{"network": network, "medium": medium, "amplitudes": amplitudes}}"""


class SeismicPanel(Panel):
    """Vertical fractures, synthetic or from a trace map, in a layer 10 m thick at a depth of 1000 m.

    `settings` are starting values for the controls, as in ``SeismicPanel(fluid="water")``.
    """

    name = "seismic-response"
    tools, sketched = ("Fracture", "Outline"), ("fixed", "outline")
    _grids = MappingProxyType({".vtk": "medium"})

    def __init__(self, **settings: Any) -> None:
        loader = Loader("Trace map", "traces")
        inputs = {
            "traces": loader.data,
            "area": loader.outline,
            "density": controls.slider(
                "Mean crack density",
                0.025,
                0.005,
                0.06,
                0.005,
                help="Σa³/V for cracks of radius a. The theory holds up to about 0.15.",
            ),
            "azimuth": controls.slider(
                "Fracture azimuth (°)",
                30,
                0,
                175,
                5,
                help="The strike of the synthetic main set, clockwise from north.",
            ),
            "cross": controls.slider(
                "Share in a cross set",
                0.0,
                0,
                0.5,
                0.05,
                help="The synthetic fractures at right angles to the main set.",
            ),
            "fluid": controls.choice(
                "Fluid",
                list(FLUID_MODULI),
                help="What is sealed in the cracks. A liquid stops them closing, but not sliding.",
            ),
            "towards": controls.slider(
                "Survey azimuth (°)", 120, 0, 175, 5, help="The direction from source to receiver."
            ),
            "frequency": controls.slider(
                "Ricker frequency (Hz)", 25, 10, 40, 5, help="Higher frequencies resolve smaller patches."
            ),
            "seed": controls.seed(),
        }
        angle = controls.slider(
            "Angle of incidence (°)",
            30,
            0,
            40,
            10,
            help="From the vertical, at the layer's top. Each run surveys all five.",
        )
        super().__init__(inputs, {"angle": angle}, loader)
        self.set(**settings)

    def preview(self, traces: Source | None, azimuth: float, cross: float, seed: int, **_: Any) -> Scene:
        source = _fractures(traces, azimuth, cross, seed)
        return Scene.of(source.data, source.label)

    def compute(
        self, traces: Any, azimuth: float, cross: float, seed: int, sketch: Sketch = BLANK, **layer: Any
    ) -> dict[str, Any]:
        return self.code(traces, azimuth, cross, seed, 0, sketch, **layer).run()

    def adjust_views(self, result: dict[str, Any]) -> None:
        """The mean rock's coefficient by angle, and for each angle its departures round the compass."""
        mean = result["medium"][["stiffness", "density"]].mean(["x", "y"])
        coefficient = partial(reflection_coefficient, mean, BACKGROUND)
        around = {angle: np.asarray(coefficient(angle=angle, azimuth=np.arange(181))) for angle in _ANGLES}
        self._curves = (
            coefficient(angle=np.arange(46), azimuth=result["amplitudes"]["azimuth"].item()),
            {angle: curve - curve[:-1].mean() for angle, curve in around.items()},
        )

    def picture(self, result: dict[str, Any], angle: int) -> Scene:
        amplitudes, density = result["amplitudes"], result["medium"]["crack_density"].transpose("x", "y")
        shown, limit = amplitudes.sel(angle=angle).transpose("x", "y"), np.abs(amplitudes).max()
        cracks = marks.field(
            density.x, density.y, density, "Crack density", marks.shades("viridis"), (0, density.max())
        )
        image = marks.field(
            shown.x, shown.y, shown, "PP coefficient", marks.shades("RdBu_r", 17), (-limit, limit)
        )
        towards, domain = shown["azimuth"].item(), result["network"].domain
        maps = [
            Map(self._label(), result["network"]),
            Map("Cracks", under=[cracks], domain=domain),
            Map(f"At {angle}°, towards {towards:g}°", under=[image], domain=domain),
        ]
        by_angle, by_azimuth = self._curves
        curves = [
            marks.line(np.column_stack([np.arange(len(curve)), curve]), COLOURS[0])
            for curve in (by_angle, by_azimuth[angle])
        ]
        charts = [
            chart("Incidence (°)", "Mean coefficient", curves[0], cursor(angle, by_angle)),
            # The cursor spans every angle's curve, so that the scale stays as the slider moves.
            chart("Survey azimuth (°)", "Azimuthal part", curves[1], cursor(towards, [*by_azimuth.values()])),
        ]
        # The map has been scaled to suit the survey, so its coordinates are no longer the input's.
        return Scene([*maps], charts, editable=False)

    def describe(self, result: dict[str, Any]) -> str:
        angle, (by_angle, by_azimuth) = self.views["angle"].value, self._curves
        return (
            f"<b>The mean rock's PP coefficient is {float(by_angle[angle]):.3g} at {angle}°</b>, and it "
            f"ranges over {np.ptp(by_azimuth[angle]).round(9):.2g} with the azimuth of the survey."
        )

    def draw(self, result: dict[str, Any], angle: int) -> Figure:
        return response(
            result["network"], result["medium"], result["amplitudes"].sel(angle=angle), BACKGROUND
        )

    def code(
        self,
        traces: Any,
        azimuth: float,
        cross: float,
        seed: int,
        angle: int,
        sketch: Sketch = BLANK,
        **layer: Any,
    ) -> Script:
        return Script(
            {"network": _fractures(traces, azimuth, cross, seed).sketched(sketch)},
            _SURVEY,
            {"azimuth": azimuth, "cross": cross, "seed": seed} | layer,
            f"seismic_plots.response(network, medium, amplitudes.sel(angle={angle}), paper.BACKGROUND)",
            amplitude=f"paper.interior(amplitudes.sel(angle={angle})).mean().item()",
        )


@lru_cache(1)
def _synthetic(azimuth: float, cross: float, seed: int) -> Source:
    template = "paper.banded_network($azimuth, cross=$cross, seed=$seed)"
    return Source.made(template, "Synthetic", azimuth=azimuth, cross=cross, seed=seed)


def _fractures(traces: Any, azimuth: float, cross: float, seed: int) -> Source:
    return as_source(traces, "traces") or _synthetic(azimuth, cross, seed)
