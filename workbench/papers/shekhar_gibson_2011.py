"""Shekhar & Gibson (2011), §4.2: from an annealed network to seismic amplitudes, Figs 9 to 11.

The annealing experiments are in `shekhar_annealing`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
import xarray as xr

from ..core.errors import warn
from ..effective_media import Rock, cracked_rock, effective_stiffness, phase_velocities
from ..geometry import FractureSet, Network, VonMises, find_sets, poisson_network
from ..seismic import (
    Image,
    Ricker,
    Scatterers,
    Section,
    Survey,
    amplitude_map,
    migrate,
    ray_born,
    reflection_coefficient,
)
from .scorecard import BY_CONSTRUCTION, Claim
from .shekhar_annealing import band

HOST = Rock(vp=4250, vs=2350, density=2200)  # Table 1
BACKGROUND = Rock(vp=4000, vs=2200, density=2200)
CELL, THICKNESS, DEPTH, CRACK_RADIUS = 44.0, 10.0, 1000.0, 0.5
OFFSETS = (0.0, 728.0, 1456.0)
SPACING = 25.0
FREQUENCY = 30.0  # Hz; the paper gives no wavelet
_SMALL_SIDE = 700.0  # m, of the models that are quick enough for a panel
_RIM = 100.0  # m: nearer than this to the model's edge, diffractions spoil the amplitudes

Measures = Sequence[Mapping[str, Any]]  # the result of `measure` for each seed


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
    return _point_width(section.survey, section.wavelet)


def measure(medium: xr.Dataset, amplitudes: Sequence[xr.DataArray]) -> dict[str, Any]:
    """What the claims of Figs 9 to 11 rest on, for one layer and its maps from one or more surveys."""
    contrast = (medium["stiffness"] - BACKGROUND.stiffness) / 1e9
    c11, c22, c33 = (contrast.sel(row=k, column=k).values for k in (1, 2, 3))
    fractured = medium["crack_density"].where(medium["crack_density"] > 0)
    parallel = cracked_rock(HOST, crack_density=float(fractured.median()), azimuth=0)
    maps = [interior(each).transpose("angle", "x", "y") for each in amplitudes]
    density = medium["crack_density"].interp(x=maps[0]["x"], y=maps[0]["y"]).values
    return {
        "set_correlation": _correlation(*medium["set_density"].values),
        "splitting": 100 * float(phase_velocities(medium)["splitting"].where(fractured > 0).median()),
        "splitting_if_parallel": 100 * float(phase_velocities(parallel)["splitting"]),
        "c11_from_c22": np.sqrt(np.mean((c11 - c22) ** 2)),
        "least_c33": c33.min(),
        "negative_c22": 100 * np.mean(c22 < 0),
        "follows": [-_correlation(each.values[-1], density) for each in maps],
        "follows_if_turned": [-_correlation(each.values[-1], np.rot90(density)) for each in maps],
        "steps": [each.mean(["x", "y"]).diff("angle").values for each in maps],
        "least_at_0": [each.values[0].min() for each in maps],
        "reversed": [100 * np.mean(each.values[-1] < 0) for each in maps],
    }


def claims(medium: xr.Dataset, result: Surveys) -> list[Claim]:
    """The rows of `band_claims` for one model, with no range of settings."""
    return band_claims({"": [measure(medium, [result.amplitudes])]})


def band_claims(bands: Mapping[str, Measures], *, no_band: Measures = ()) -> list[Claim]:
    """`bands` holds, for each band tried, the `measure` of each seed. `no_band` is the control."""

    def row(claim: str, paper: str, name: str, **options: Any) -> Claim:
        values = {label: [each[name] for each in seeded] for label, seeded in bands.items()}
        return Claim.between(claim, paper, values, by_seed=True, **options)

    def of_first_band(name: str) -> list[Any]:
        return [each[name] for each in next(iter(bands.values()))]

    def needs_a_band(claim: str, paper: str, name: str, **options: Any) -> Claim:
        control = ("no band", [each[name] for each in no_band]) if no_band else None
        why = "It needs a band that is narrow, and so dense. The paper does not give the width."
        tested_by = "the widths in this row." if len(bands) > 1 else ""
        return row(claim, paper, name, control=control, why=why, tested_by=tested_by, **options)

    midpoints = np.arange(37) * SPACING
    near, far = (Survey(midpoints, midpoints, offset, 90) for offset in OFFSETS[::2])
    widening = {f"{hz} Hz": _point_width(far, Ricker(hz)) / _point_width(near, Ricker(hz)) for hz in (20, 40)}
    return [
        needs_a_band(
            "Fig. 9 The two sets are dense in the same places (correlation)",
            "very similar",
            "set_correlation",
            low=0.7,
        ),
        row(
            "§4.2 The layer is nearly transversely isotropic (median shear splitting)",
            "close to it",
            "splitting",
            high=1,
            unit="%",
            control=("the same cracks, all parallel", of_first_band("splitting_if_parallel")),
        ),
        Claim.near(
            "Fig. 10 Contrast of unfractured rock in C33 and C22",
            8,
            (HOST.stiffness - BACKGROUND.stiffness)[2, 2] / 1e9,
            0.5,
            unit="GPa",
            why="The paper's text and its Table 1 disagree.",
            tested_by="the table gives 2200 × (4250² − 4000²) Pa, with no model involved.",
        ),
        row(
            "Fig. 10 ΔC11 equals ΔC22 (RMS difference)",
            "the same",
            "c11_from_c22",
            high=0.1,
            unit="GPa",
            basis=BY_CONSTRUCTION,
            note="Sets that are turned to 45° look the same from x and from y.",
        ),
        row("Fig. 10 ΔC33 stays positive (least)", "positive", "least_c33", low=0, unit="GPa"),
        needs_a_band(
            "Fig. 10 ΔC22 turns negative (share of the map)", "in the band", "negative_c22", low=10, unit="%"
        ),
        row(
            "Fig. 11 Amplitude falls where crack density rises (correlation at 36°)",
            "it follows density",
            "follows",
            low=0.7,
            control=("the density map turned by 90°", of_first_band("follows_if_turned")),
            why="The wavelet does not resolve the variations in density.",
        ),
        row(
            "Fig. 11 Mean amplitude falls with angle (each step)",
            "it rises, in the opposite polarity",
            "steps",
            high=0,
            control=(
                "no fractures",
                [reflection_coefficient(HOST, BACKGROUND, angle=[0, 20, 36]).diff("angle")],
            ),
        ),
        row("Fig. 11 No sign change at 0° (least amplitude)", "none", "least_at_0", low=0),
        needs_a_band(
            "Fig. 11 Fractures reverse the sign at 36° (share of the map)",
            "in the band",
            "reversed",
            low=10,
            unit="%",
        ),
        Claim.between(
            "Fig. 11 A point's image is wider at 36° than at 0° (ratio)", "less resolution", widening, low=1.1
        ),
    ]


def _point_width(survey: Survey, wavelet: Any) -> float:
    point = Scatterers.from_points([(survey.x.mean(), survey.y.mean(), DEPTH)], BACKGROUND, density=100)
    envelope = migrate(ray_born(point, survey, wavelet=wavelet)).envelope
    profile = envelope.sel(y=survey.y.mean(), depth=DEPTH, method="nearest")
    fine = profile.interp(x=np.arange(survey.x[0], survey.x[-1]), method="cubic")
    return float((fine > fine.max() / 2).sum())


def _correlation(first: np.ndarray, second: np.ndarray) -> float:
    return float(np.corrcoef(first.ravel(), second.ravel())[0, 1])
