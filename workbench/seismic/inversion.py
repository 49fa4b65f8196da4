"""From amplitudes at several angles and azimuths to maps of crack density and strike."""

import numpy as np
import xarray as xr
from scipy import ndimage

from ..core.arguments import recorded
from ..core.checks import non_negative, positive
from ..core.errors import WorkbenchError, warn
from ..effective_media import voigt
from ..effective_media.compliance import DILUTE_LIMIT, with_cracks
from ..effective_media.rock import Fluid, Rock, as_dataset
from .amplitudes import reflection_coefficient

_WIDTHS = (0, 0.5, 0.7, 1, 1.4, 2, 3, 5, 8, 14)  # of the Gaussian filters that are tried, in midpoints
_RANGE = DILUTE_LIMIT * np.array([[-1 / 3, -2, -2], [2, 2, 2]])  # noise can make a density negative
_CERTAIN = 3.0  # standard errors of the noise that an anisotropy must reach to have a strike
_SOMEWHERE = 4.5  # and that the cracks must reach somewhere in the map, to be told from none


@recorded("amplitudes", "host", "background")
def invert_amplitudes(
    amplitudes: xr.DataArray,
    host: Rock,
    background: Rock,
    *,
    fluid: Fluid | str | None = None,
    noise: float | None = None,
    accuracy: float = 0.07,
) -> xr.Dataset:
    """Maps of the density and the strike of vertical cracks, from how a reflection varies with angle and
    azimuth.

    Each midpoint is fitted with one set of parallel cracks among others of every strike, and with a gain of
    its own. So the amplitudes need no absolute scale, and the layer may thin or end. The maps are then
    smoothed as much as the noise calls for. If no cracks can be told from the noise, the density is zero,
    with a warning.

    Parameters
    ----------
    amplitudes
        PP reflection coefficients on (angle, azimuth, x, y), as `amplitude_maps` gives them: at two or more
        angles of incidence and three or more azimuths, in degrees.
    host, background
        The layer without its cracks, and the rock above it. An error in either is read as cracks.
    fluid
        What fills the cracks, as in `effective_stiffness`. A wrong choice changes the density, and may turn
        the strike by 90°.
    noise
        The standard deviation of an amplitude. By default it is found from the misfit.
    accuracy
        The share of the intact layer's reflection by which amplitudes may be off over a whole area, as they
        are in the ripples near a survey's edge. No smoothing removes that, so it adds to the errors.

    Returns
    -------
    On x and y: "crack_density"; "aligned_density", the part that is in the parallel set; and that set's
    "strike" in degrees, which is NaN where no set prevails. "crack_density_error" and "strike_error" are
    standard errors. "other_strike" lies at 90° to "strike", and fits about as well
    unless the fluid is known.

    Examples
    --------
    >>> from workbench.effective_media import cracked_rock
    >>> host, above = Rock(4250, 2350, 2200), Rock(4000, 2200, 2200)
    >>> layer = cracked_rock(host, 0.04, azimuth=30)
    >>> seen = reflection_coefficient(layer, above, angle=[0, 20, 36], azimuth=[0, 45, 90, 135])
    >>> found = invert_amplitudes(seen.expand_dims(x=[0], y=[0]), host, above)
    >>> round(found["crack_density"].item(), 3), round(found["strike"].item())
    (0.04, 30)
    """
    maps, filling = _checked(amplitudes), Fluid.of(fluid)
    data = maps.values.reshape(-1, maps.sizes["angle"] * maps.sizes["azimuth"])

    def response(cracks: np.ndarray) -> np.ndarray:
        medium = as_dataset(with_cracks(host, filling, *_tensors(cracks)), host.density, ("cell",))
        found = reflection_coefficient(
            medium, background, angle=maps["angle"].values, azimuth=maps["azimuth"].values
        )
        return found.transpose("cell", "angle", "azimuth").values.reshape(len(cracks), -1)

    intact, small = response(np.zeros((1, 3)))[0], 1e-4 * np.eye(3)
    design = np.vstack([intact, (response(small) - response(-small)) / 2e-4]).T
    if np.linalg.cond(design / (np.linalg.norm(design, axis=0) + 1e-30)) > 1e4:
        raise WorkbenchError(
            "These amplitudes cannot tell cracks from a change of gain. Give two or more angles, one of 20° "
            "or more, three or more azimuths that are not opposite, and a host that differs from the "
            "background."
        )
    inverse = np.linalg.pinv(design)
    # The gain multiplies the cracks too. It is smooth, so its noise is kept out of theirs.
    gain = ndimage.gaussian_filter((data @ inverse[0]).reshape(maps.shape[:2]), 1, mode="nearest").ravel()
    if abs(usual := np.median(gain)) <= 0 or np.mean(gain * usual > 0) < 0.6:
        raise WorkbenchError("The amplitudes show no reflection from this host under this background.")
    gain = usual * np.maximum(gain / usual, 0.3)
    linear = data @ inverse.T
    spare = design.shape[0] - design.shape[1]
    misfit = np.sqrt(np.mean(np.sum((data - linear @ design.T) ** 2, axis=1)) / max(spare, 1))
    noise = float(misfit + 1e-9 * abs(usual) if noise is None else positive("noise", noise))

    fields = (linear[:, 1:] / gain[:, None]).T.reshape(3, *maps.shape[:2])
    scatter = np.outer(noise * np.linalg.norm(inverse[1:], axis=1), 1 / np.abs(gain)).reshape(fields.shape)
    apparent, errors = map(np.array, zip(*map(_smoothed, fields, scatter), strict=True))
    bias = non_negative("accuracy", accuracy) * np.sqrt(np.mean(intact**2) * np.sum(inverse[1:] ** 2, axis=1))
    least = np.maximum(_CERTAIN * errors[1:].max(axis=0), bias[1:].max())
    errors = np.hypot(errors, bias[:, None, None])
    # Dense cracks soften the rock less than in proportion, so the linear answer is corrected by the full
    # theory.
    wanted = cracks = apparent.reshape(3, -1).T.clip(*_RANGE)
    for _ in range(12):
        shown = response(cracks) @ inverse.T
        cracks = (cracks + wanted - shown[:, 1:] / shown[:, :1]).clip(*_RANGE)
    density, cosine, sine = cracks.T.reshape(fields.shape)
    aligned, blur = np.hypot(cosine, sine), np.hypot(errors[1], errors[2]) / 2**0.5
    if not (apparent[0] > _SOMEWHERE * errors[0]).any() and not (aligned > _SOMEWHERE * blur).any():
        warn(
            "No cracks can be told from the noise anywhere in these maps, so their density is given as zero."
        )
        density, aligned = 0 * density, 0 * aligned
    strike = np.where(aligned > least, np.degrees(np.arctan2(sine, cosine)) / 2 % 180, np.nan)
    found = {"crack_density": density.clip(0), "crack_density_error": errors[0], "aligned_density": aligned}
    angles = {"strike": strike, "other_strike": (strike + 90) % 180}
    angles["strike_error"] = np.degrees(blur / np.where(np.isnan(strike), np.nan, 2 * aligned))
    variables = {
        name: (("x", "y"), v, {"units": "degrees" if name in angles else "1"})
        for name, v in (found | angles).items()
    }
    return xr.Dataset(variables, {"x": maps["x"], "y": maps["y"]}, {"noise": noise})


def _checked(amplitudes: xr.DataArray) -> xr.DataArray:
    axes = ("x", "y", "angle", "azimuth")
    if set(amplitudes.dims) != set(axes) or not set(axes) <= set(amplitudes.coords):
        raise WorkbenchError(
            "amplitudes must have coordinates on angle, azimuth, x and y, and has the axes "
            f"{amplitudes.dims}. Give amplitude_maps a list of angles and a list of azimuths."
        )
    if not np.isfinite(amplitudes).all():
        raise WorkbenchError("amplitudes has gaps. Fill them, or select a part of the survey that has none.")
    return amplitudes.transpose(*axes)


def _tensors(cracks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """α and β. From the whole density and the parallel set's times cos 2φ and sin 2φ of its strike."""
    aligned = np.hypot(cracks[:, 1], cracks[:, 2])[:, None]
    # Three sets at 60° to each other have the tensors of cracks of every strike.
    strikes = np.arctan2(cracks[:, 2], cracks[:, 1])[:, None] / 2 + np.arange(3) * np.pi / 3
    densities = (cracks[:, :1] - aligned) / 3 + aligned * [1, 0, 0]
    dyads = voigt.dyad(np.stack([np.cos(strikes), -np.sin(strikes), 0 * strikes], axis=-1))
    weighted = densities[..., None] * dyads
    return weighted.sum(axis=1)[:, voigt.INDEX], weighted.transpose(0, 2, 1) @ dyads


def _smoothed(values: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The map after the filter with the least error by Stein's estimate, and its `errors` then."""
    best = (np.inf, values, errors)
    for width in (width for width in _WIDTHS if 2 * width < min(values.shape)):
        rows, columns = (ndimage.gaussian_filter(np.eye(count), (width, 0)) for count in values.shape)
        smooth, own = rows @ values @ columns.T, np.outer(rows.diagonal(), columns.diagonal())
        risk = np.mean((smooth - values) ** 2 + (2 * own - 1) * errors**2)
        if risk < best[0]:
            left = rows**2 @ errors**2 @ columns.T**2
            best = (risk, smooth, np.sqrt(left + max(risk - left.mean(), 0)))  # with the detail that it blurs
    return best[1:]
