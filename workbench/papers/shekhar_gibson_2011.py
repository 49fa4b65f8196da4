"""Shekhar & Gibson (2011), §4.2: from an annealed network to seismic amplitudes, Figs 9 to 11.

The annealing experiments are in `shekhar_annealing`.
"""

from dataclasses import dataclass

import numpy as np
import shapely
import xarray as xr

from ..core.errors import warn
from ..effective_media import Rock, effective_stiffness, phase_velocities
from ..geometry import FractureSet, Network, VonMises, find_sets, poisson_network
from ..seismic import Image, Ricker, Scatterers, Section, Survey, amplitude_map, migrate, ray_born
from .scorecard import Claim
from .shekhar_annealing import band

HOST = Rock(vp=4250, vs=2350, density=2200)  # Table 1
BACKGROUND = Rock(vp=4000, vs=2200, density=2200)
CELL, THICKNESS, DEPTH, CRACK_RADIUS = 44.0, 10.0, 1000.0, 0.5
OFFSETS = (0.0, 728.0, 1456.0)
SPACING = 25.0
FREQUENCY = 30.0  # Hz; the paper gives no wavelet
_SMALL_SIDE = 700.0  # m, of the models that are quick enough for a panel
_RIM = 100.0  # m: nearer than this to the model's edge, diffractions spoil the amplitudes


@dataclass(frozen=True)
class Surveys:
    sections: list[Section]
    images: list[Image]
    amplitudes: xr.DataArray  # on (angle, x, y)


def reservoir(network: Network, *, crack_radius: float = CRACK_RADIUS, fluid: str = "dry") -> xr.Dataset:
    """The network as a layer of Table 1's host rock, with its two sets named by azimuth."""
    sets = find_sets(network, 2)
    names = np.array([f"at {azimuth:03.0f}°" for azimuth in sets.azimuths])[sets.labels]
    return effective_stiffness(
        network, HOST, cell=CELL, thickness=THICKNESS, crack_radius=crack_radius, fluid=fluid, sets=names
    )


def banded_network(azimuth: float, *, cross: float = 0.0, seed: int = 0) -> Network:
    """Synthetic fractures in a band. A share `cross` of them lies at right angles to `azimuth`."""
    sets = [
        FractureSet(count=round(1000 * share), size=40, orientation=VonMises(strike, 40))
        for share, strike in ((1 - cross, azimuth), (cross, azimuth + 90))
        if share
    ]
    return poisson_network((0, 0, _SMALL_SIDE, _SMALL_SIDE), sets, density=band(_SMALL_SIDE, 110), seed=seed)


def small_reservoir(
    network: Network, crack_density: float, *, fluid: str = "dry"
) -> tuple[Network, xr.Dataset]:
    """Any trace map scaled to 700 m across, and its layer, with cracks sized for a mean `crack_density`."""
    zoom, corner = _SMALL_SIDE / network.domain.size.max(), network.domain.lower
    if zoom != 1:
        warn(f"The map was scaled by {zoom:.3g}, to {_SMALL_SIDE:g} m across, to suit this survey.")
        area = shapely.transform(network.domain.polygon, lambda points: (points - corner) * zoom)
        network = Network.from_polylines([(line - corner) * zoom for line in network.vertices], area)
    radius = np.pi * crack_density / network.clip().intensity
    return network, effective_stiffness(
        network, HOST, cell=50, thickness=THICKNESS, crack_radius=radius, fluid=fluid
    )


def surveys(medium: xr.Dataset, *, frequency: float = FREQUENCY, azimuth: float = 90.0) -> Surveys:
    """The three common-offset surveys, migrated and picked. The paper does not give their azimuth."""
    layer = Scatterers.from_medium(medium, BACKGROUND, depth=DEPTH)
    grid, wavelet = Survey.over(layer, spacing=SPACING), Ricker(frequency)
    sections = [
        ray_born(layer, Survey(grid.x, grid.y, offset, azimuth), wavelet=wavelet) for offset in OFFSETS
    ]
    images = [migrate(section) for section in sections]
    angles = xr.Variable("angle", np.degrees(np.arctan(np.array(OFFSETS) / (2 * DEPTH))))
    maps = xr.concat([amplitude_map(image, DEPTH, thickness=THICKNESS) for image in images], "angle")
    return Surveys(sections, images, maps.assign_coords(angle=angles, azimuth=azimuth))


def interior(maps: xr.DataArray) -> xr.DataArray:
    return maps.sel({axis: slice(maps[axis][0] + _RIM, maps[axis][-1] - _RIM) for axis in "xy"})


def resolution(section: Section) -> float:
    """The full width at half height, along x, of a point's image in this section's survey."""
    survey = section.survey
    point = Scatterers.from_points([(survey.x.mean(), survey.y.mean(), DEPTH)], BACKGROUND, density=100)
    envelope = migrate(ray_born(point, survey, wavelet=section.wavelet)).envelope
    profile = envelope.sel(y=survey.y.mean(), depth=DEPTH, method="nearest")
    fine = profile.interp(x=np.arange(survey.x[0], survey.x[-1]), method="cubic")
    return float((fine > fine.max() / 2).sum())


def claims(medium: xr.Dataset, result: Surveys) -> list[Claim]:
    contrast = (medium["stiffness"] - BACKGROUND.stiffness) / 1e9
    c11, c22, c33 = (contrast.sel(row=k, column=k) for k in (1, 2, 3))
    maps = interior(result.amplitudes)
    density = medium["crack_density"].interp(x=maps["x"], y=maps["y"])
    too_dilute = "It needs a denser band than this run's. The paper does not give its band's width."
    return [
        Claim.between(
            "Fig. 9 The two sets are dense in the same places (correlation)",
            "very similar",
            np.corrcoef(medium["set_density"].values.reshape(2, -1))[0, 1],
            low=0.7,
            why="A 44 m cell holds only a few fractures of each set, so the two densities scatter.",
        ),
        Claim.between(
            "§4.2 The layer is nearly transversely isotropic (median shear splitting)",
            "close to it",
            100 * phase_velocities(medium)["splitting"].median(),
            high=1,
            unit="%",
        ),
        Claim.near(
            "Fig. 10 Contrast of unfractured rock in C33 and C22",
            8,
            (HOST.stiffness - BACKGROUND.stiffness)[2, 2] / 1e9,
            0.5,
            unit="GPa",
            why="This follows from Table 1 alone, so the text and the table disagree.",
        ),
        Claim.between(
            "Fig. 10 ΔC11 equals ΔC22 (RMS difference)",
            "the same",
            np.sqrt(((c11 - c22) ** 2).mean()),
            high=0.1,
            unit="GPa",
        ),
        Claim.between("Fig. 10 ΔC33 stays positive (least)", "positive", c33.min(), low=0, unit="GPa"),
        Claim.between(
            "Fig. 10 ΔC22 turns negative (least)", "negative", c22.min(), high=0, unit="GPa", why=too_dilute
        ),
        Claim.between(
            "Fig. 11 Amplitude follows crack density (correlation at 36°)",
            "it does",
            -xr.corr(maps[-1], density),
            low=0.7,
            why="The wavelet does not resolve the variations in density.",
        ),
        Claim.between(
            "Fig. 11 Mean amplitude shifts steadily with angle (steps, in our polarity)",
            "rises, in the opposite polarity",
            maps.mean(["x", "y"]).diff("angle"),
            high=0,
        ),
        Claim.between("Fig. 11 No sign change at 0° (least)", "none", maps[0].min(), low=0),
        Claim.between(
            "Fig. 11 Fractures reverse the sign at 36° (share of the map)",
            "in the band",
            100 * (maps[-1] < 0).mean(),
            low=10,
            unit="%",
            why=too_dilute,
        ),
        Claim.between(
            "Fig. 11 A point's image is wider at 36° than at 0° (ratio)",
            "less resolution",
            resolution(result.sections[-1]) / resolution(result.sections[0]),
            low=1.1,
        ),
    ]
