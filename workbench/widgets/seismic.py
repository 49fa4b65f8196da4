"""A panel that takes a fractured layer through to its seismic response."""

import math
from typing import Any

import ipywidgets
from matplotlib.figure import Figure

from ..effective_media import effective_stiffness
from ..effective_media.rock import FLUID_MODULI
from ..geometry import FractureSet, VonMises, poisson_network
from ..papers.shekhar_annealing import band
from ..papers.shekhar_gibson_2011 import BACKGROUND, HOST
from ..plots.seismic import response
from ..seismic import Ricker, Scatterers, amplitude_maps
from . import controls
from .panel import Panel


class SeismicPanel(Panel):
    """Synthetic vertical fractures in a band, in a layer 10 m thick at a depth of 1000 m."""

    name = "seismic-response"

    def __init__(self) -> None:
        look: dict[str, Any] = {"style": {"description_width": "165px"}, "layout": {"width": "410px"}}
        fluid = ipywidgets.SelectionSlider(options=list(FLUID_MODULI), description="Fluid", **look)
        super().__init__(
            {
                "density": controls.slider("Mean crack density", 0.025, 0.005, 0.06, 0.005),
                "azimuth": controls.slider("Fracture azimuth (°)", 30, 0, 175, 5),
                "cross": controls.slider("Share in a cross set", 0.0, 0, 0.5, 0.05),
                "fluid": fluid,
                "angle": controls.slider("Angle of incidence (°)", 30, 0, 45),
                "towards": controls.slider("Survey azimuth (°)", 120, 0, 175, 5),
                "frequency": controls.slider("Ricker frequency (Hz)", 30, 10, 40, 5),
                "seed": controls.number("Seed", 0),
            }
        )

    def compute(
        self,
        density: float,
        azimuth: float,
        cross: float,
        fluid: str,
        angle: float,
        towards: float,
        frequency: float,
        seed: int,
    ) -> dict[str, Any]:
        sets = [
            FractureSet(intensity=intensity, size=40, orientation=VonMises(strike, 40))
            for intensity, strike in _sets(density, azimuth, cross)
        ]
        network = poisson_network((0, 0, 700, 700), sets, density=band(700, 110), seed=seed)
        medium = effective_stiffness(network, HOST, cell=50, thickness=10, crack_radius=1, fluid=fluid)
        layer = Scatterers.from_medium(medium, BACKGROUND, depth=1000)
        amplitude = amplitude_maps(layer, angle=angle, azimuth=towards, margin=300, wavelet=Ricker(frequency))
        return {"network": network, "medium": medium, "amplitude": amplitude}

    def draw(self, result: dict[str, Any]) -> Figure:
        return response(**result, background=BACKGROUND)

    def code(
        self,
        density: float,
        azimuth: float,
        cross: float,
        fluid: str,
        angle: float,
        towards: float,
        frequency: float,
        seed: int,
    ) -> str:
        return f"""\
import workbench as wb
from workbench.papers.shekhar_annealing import band
from workbench.papers.shekhar_gibson_2011 import BACKGROUND, HOST
from workbench.plots.seismic import response

sets = [
    wb.FractureSet(intensity=intensity, size=40, orientation=wb.geometry.VonMises(strike, 40))
    for intensity, strike in {_sets(density, azimuth, cross)}
]
network = wb.poisson_network((0, 0, 700, 700), sets, density=band(700, 110), seed={seed})
medium = wb.effective_stiffness(network, HOST, cell=50, thickness=10, crack_radius=1, fluid={fluid!r})
layer = wb.seismic.Scatterers.from_medium(medium, BACKGROUND, depth=1000)
wavelet = wb.seismic.Ricker({frequency})
amplitude = wb.seismic.amplitude_maps(layer, angle={angle}, azimuth={towards}, margin=300, wavelet=wavelet)
result = {{"network": network, "medium": medium, "amplitude": amplitude}}
response(**result, background=BACKGROUND)"""


def _sets(density: float, azimuth: float, cross: float) -> list[tuple[float, float]]:
    """The P21 and azimuth of each set. With cracks of radius 1 m, P21 is π times the crack density."""
    shares = ((1 - cross, azimuth), (cross, (azimuth + 90) % 180))
    return [(round(math.pi * density * share, 5), strike) for share, strike in shares if share]
