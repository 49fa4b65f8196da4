"""Reflection amplitude against position, angle and azimuth."""

import math

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..core.arguments import explained
from ..core.checks import positive
from ..core.errors import WorkbenchError
from ..effective_media import voigt
from ..effective_media.anisotropy import angle_axis
from ..effective_media.rock import Rock, unpack
from ..geometry.orientation import normal_from_dip
from .born import ray_born
from .migration import Image, migrate, require_fine_midpoints
from .scatterers import Scatterers
from .survey import Survey, require_incidence
from .wavelets import DEFAULT_WAVELET, Wavelet


@explained
def reflection_coefficient(
    medium: Rock | xr.Dataset, background: Rock, *, angle: ArrayLike = 0.0, azimuth: ArrayLike = 90.0
) -> xr.DataArray:
    """The linearised PP coefficient of a flat top of each cell of `medium`, under `background`.

    R = (Δρ cos 2θ + Δc_ijkl p_i p_j q_k q_l / v²) / (4ρ cos²θ), for rays p and q at the incidence
    `angle` θ in the vertical plane at `azimuth`. A list of either becomes an axis.

    Returns
    -------
    A DataArray with a value for each cell, angle and azimuth.

    Examples
    --------
    >>> host, background = Rock(4250, 2350, 2200), Rock(4000, 2200, 2200)
    >>> reflection_coefficient(host, background, angle=[0, 20, 36]).values.round(4)
    array([0.0322, 0.0265, 0.0198])
    """
    stiffness, density = unpack(medium)
    rock = background
    incidence, bearing = angle_axis("angle", angle), angle_axis("azimuth", azimuth)
    require_incidence(incidence.values)
    tilts, bearings = xr.broadcast(incidence, bearing)

    def ray(tilt: np.ndarray, dim: str) -> xr.DataArray:
        dyads = voigt.dyad(normal_from_dip(bearings.values, tilt))
        return xr.DataArray(dyads * voigt.ENGINEERING, dims=(*tilts.dims, dim))

    incident, reflected = ray(180 - tilts.values, "row"), ray(tilts.values, "column")
    elastic = xr.dot(stiffness - rock.stiffness, incident * reflected, dim=voigt.DIMS) / rock.vp**2
    cosine = np.cos(np.radians(incidence))
    coefficient = (elastic + (density - rock.density) * (2 * cosine**2 - 1)) / (4 * rock.density * cosine**2)
    coefficient = coefficient.transpose(*tilts.dims, ...).drop_attrs(deep=False)
    return coefficient.assign_coords(bearing.coords).rename("reflection_coefficient")


@explained
def amplitude_map(image: Image, depth: float, *, thickness: float | None = None) -> xr.DataArray:
    """The reflection coefficient of an interface at `depth`, or of the top of a layer of `thickness`.

    It is the least-squares scale, in each trace, of that reflector's own waveform: w(t) for an
    interface, and w(t) − w(t − 2h cos θ / v) for a layer, whose image is zero near its middle.

    Returns
    -------
    A DataArray on x and y.

    Examples
    --------
    >>> above, host = wb.Rock(4000, 2200, 2200), wb.Rock(4250, 2350, 2200)
    >>> slab = {"bounds": (0, 0, 500, 500), "depth": 500, "thickness": 10}
    >>> layer = wb.seismic.Scatterers.from_layer(host, above, **slab)
    >>> section = wb.seismic.ray_born(layer, wb.seismic.Survey.over(layer))
    >>> picked = wb.seismic.amplitude_map(wb.seismic.migrate(section), depth=500, thickness=10)
    >>> round(picked.median().item(), 2)
    0.03
    """
    levels = image.traces["depth"]
    base = positive("depth", depth) + (0 if thickness is None else positive("thickness", thickness))
    if not levels[0] <= depth <= base <= levels[-1]:
        raise WorkbenchError(
            f"The image spans depths of {levels.values[0]:g} to {levels.values[-1]:g} m, and the reflector "
            f"reaches from {depth:g} to {base:g} m. Migrate to depths that hold it."
        )

    def waveform(reflector: float) -> xr.DataArray:
        half = image.survey.offset / 2
        lags = 2 * (np.hypot(levels.values, half) - math.hypot(reflector, half)) / image.velocity
        return levels.copy(data=image.wavelet(lags))

    expected = waveform(depth) if thickness is None else waveform(depth) - waveform(base)
    fitted = xr.dot(image.traces, expected, dim="depth") / (expected**2).sum()
    return fitted.drop_attrs(deep=False).rename("amplitude")


@explained
def amplitude_maps(
    scatterers: Scatterers,
    *,
    angle: ArrayLike = (0.0, 20.0, 36.0),
    azimuth: ArrayLike = 90.0,
    spacing: float = 25.0,
    margin: float = 0.0,
    wavelet: Wavelet = DEFAULT_WAVELET,
    max_dip: float = 60.0,
) -> xr.DataArray:
    """Survey, migrate and pick a layer of scatterers, for each incidence `angle` and each `azimuth`.

    Returns `amplitude_map` on (angle, azimuth, x, y); a single angle or azimuth is not an axis.
    A survey that stops at the layer's edge misses half of the diffractions from there, which leaves ripples
    in the maps. A `margin` (m) of about a third of the depth removes most of them; the maps do not show it.

    Parameters
    ----------
    spacing
        Between midpoints, in metres.
    wavelet, max_dip
        As in `ray_born` and `migrate`.

    Examples
    --------
    >>> above, host = wb.Rock(4000, 2200, 2200), wb.Rock(4250, 2350, 2200)
    >>> slab = {"bounds": (0, 0, 500, 500), "depth": 500, "thickness": 10}
    >>> layer = wb.seismic.Scatterers.from_layer(host, above, **slab)
    >>> wb.seismic.amplitude_maps(layer, angle=[0, 20]).dims
    ('angle', 'x', 'y')
    """
    incidence, bearing = angle_axis("angle", angle), angle_axis("azimuth", azimuth)
    tilts, bearings = xr.broadcast(incidence, bearing)
    surveys = [
        Survey.over(scatterers, spacing=spacing, angle=tilt, azimuth=towards, margin=margin)
        for tilt, towards in zip(tilts.values.flat, bearings.values.flat, strict=True)
    ]
    require_fine_midpoints(surveys[0], wavelet, scatterers.background.vp, positive("max_dip", max_dip))
    top, base = scatterers.bounds[:, 2]
    maps = []
    for survey in surveys:
        section = ray_born(scatterers, survey, wavelet=wavelet, time_step=0.25 / wavelet.highest_frequency)
        maps.append(amplitude_map(migrate(section, max_dip=max_dip), top, thickness=base - top or None))
    values = np.reshape(maps, (*tilts.shape, *maps[0].shape))
    coordinates = {**incidence.coords, **bearing.coords, **maps[0].coords}
    shown = Survey.over(scatterers, spacing=spacing)
    amplitudes = xr.DataArray(values, coordinates, (*tilts.dims, "x", "y"), name="amplitude")
    return amplitudes.sel(x=shown.x, y=shown.y, method="nearest")
