"""Maps, 3D views, roses, stereonets and length distributions."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from ..core.errors import WorkbenchError
from ..geometry import Network, Sets, dip_of
from .style import COLOURS, INK, as_block, as_map, axes_or_new, plain


def draw(network: Network, ax: Any = None, *, colour_by: Any = None, legend: bool = True) -> Figure:
    """A trace map in 2D, a perspective view in 3D."""
    return (trace_map if network.ndim == 2 else view_3d)(network, ax, colour_by=colour_by, legend=legend)


def trace_map(network: Network, ax: Any = None, *, colour_by: Any = None, legend: bool = True) -> Figure:
    """`colour_by` is an attribute's name or a value for each trace."""
    network.require(2, "A trace map")
    ax = axes_or_new(ax, (5.6, 5))
    width = float(np.clip(22 / np.sqrt(len(network) + 1), 0.4, 1.3))
    colours = _colours(network, colour_by, ax if legend else None, INK)
    ax.add_collection(LineCollection(network.vertices, colors=colours, linewidths=width))
    ax.add_collection(LineCollection(list(network.domain.edges()), colors="0.6", linewidths=0.8))
    as_map(ax, network.domain.bounds)
    return ax.figure


def view_3d(network: Network, ax: Any = None, *, colour_by: Any = None, legend: bool = True) -> Figure:
    """Without `colour_by`, the hue follows the orientation, so that sets stand out."""
    network.require(3, "A 3D view")
    ax = axes_or_new(ax, (5.6, 5), "3d")
    colours = _colours(network, colour_by, ax if legend else None, COLOURS[0])
    if len(network):
        colours = _orientation_hues(network.normals) if colour_by is None else colours
        faces = Poly3DCollection(network.vertices, facecolors=colours, edgecolors=INK, linewidths=0.2)
        faces.set_alpha(0.65)
        ax.add_collection3d(faces)
    as_block(ax, network.domain.lower, network.domain.upper)
    return ax.figure


def rose(network: Network, ax: Any = None, *, bins: int = 36, by_length: bool = False) -> Figure:
    """Azimuths of traces, or strikes, in `bins` classes over half a turn. `ax` must be polar."""
    ax = axes_or_new(ax, (4, 4), "polar")
    width = np.pi / bins
    # Classes are centred on north, so that a set along an axis is not cut in two.
    classes = np.round(np.radians(network.azimuths) / width).astype(int) % bins
    heights = np.bincount(classes, network.lengths if by_length else None, minlength=bins)
    angles = np.arange(2 * bins) * width
    corners = np.stack([angles, angles - width / 2, angles + width / 2], axis=1)
    ax.fill(corners.ravel(), np.outer(np.tile(heights, 2), [0, 1, 1]).ravel(), color=COLOURS[0], lw=0.3)
    _compass(ax)
    ax.set_ylim(0, 1.05 * heights.max() or 1)
    ax.set_xlabel(f"Azimuth; radius is {'length (m)' if by_length else 'count'}")
    return ax.figure


def stereonet(network: Network, ax: Any = None, *, colour_by: Any = None) -> Figure:
    """Poles on a lower-hemisphere equal-area net. `ax` must have the projection "stereonet"."""
    colours = _colours(network, colour_by, None, COLOURS[0])
    return _poles(network.normals, ax, colours, size=14)


def set_means(sets: Sets, ax: Any = None) -> Figure:
    """The mean pole of each set, with an area in proportion to its count."""
    return _poles(sets.normals, ax, np.resize(COLOURS, len(sets)), 200 * sets.counts / sets.counts.max())


def length_distribution(network: Network, ax: Any = None, *, cumulative: bool = False) -> Figure:
    """A histogram, or with `cumulative` the share of fractures at least so long, on log axes."""
    ax = axes_or_new(ax, (4.6, 3.4))
    lengths = np.sort(network.lengths)
    if cumulative:
        ax.loglog(lengths, 1 - np.arange(len(lengths)) / max(len(lengths), 1), ".", markersize=3)
    else:
        span = (0, 1.02 * lengths[-1]) if len(lengths) else None
        ax.hist(lengths, bins=20, range=span, color=COLOURS[0], edgecolor="white", linewidth=0.5)
    ax.set(xlabel="Length (m)", ylabel="Share at least so long" if cumulative else "Count")
    return ax.figure


def orientation_projection(ndim: int) -> str:
    """The matplotlib projection that `rose` (2D) or `stereonet` (3D) draws on."""
    if ndim == 2:
        return "polar"
    import mplstereonet  # noqa: F401  (importing it registers the projection)

    return "stereonet"


def _poles(normals: np.ndarray, ax: Any, colours: Any, size: Any) -> Figure:
    import mplstereonet

    ax = axes_or_new(ax, (4, 4), orientation_projection(3))
    dip_direction, dip = dip_of(np.pad(normals, ((0, 0), (0, 3 - normals.shape[1]))))
    ax.scatter(*mplstereonet.pole(dip_direction - 90, dip), s=size, c=colours, linewidths=0, clip_on=False)
    ax.grid(True, alpha=0.3)
    # The net's own azimuth labels sit on hidden axes that an automatic layout leaves behind.
    ax.set_azimuth_ticks([])
    ax._polar.set_visible(False)
    for letter, place in (("N", (0.5, 1.04)), ("E", (1.04, 0.5)), ("S", (0.5, -0.05)), ("W", (-0.05, 0.5))):
        ax.text(*place, letter, transform=ax.transAxes, ha="center", va="center")
    ax.text(0.5, -0.13, "Poles, lower hemisphere", transform=ax.transAxes, ha="center", va="center")
    return ax.figure


def _orientation_hues(normals: np.ndarray) -> np.ndarray:
    """A blend of three colours, in a frame taken from the fractures so that orthogonal sets get one each."""
    frame = np.linalg.qr(normals[[0, np.abs(normals @ normals[0]).argmin()]].T, mode="complete")[0]
    return np.minimum((normals @ frame) ** 2 @ to_rgba_array(COLOURS[:3])[:, :3], 1)


def _compass(ax: Any) -> None:
    ax.set_theta_zero_location("N")
    ax.set_theta_direction(-1)
    ax.set_thetagrids([0, 90, 180, 270], ["N", "E", "S", "W"])
    ax.yaxis.set_major_locator(MaxNLocator(3, prune="lower"))
    ax.tick_params(axis="y", labelsize=8)
    ax.grid(alpha=0.4)


def _colours(network: Network, colour_by: Any, key_ax: Any, default: str) -> np.ndarray:
    """A colour for each fracture, with a legend or a colour bar on `key_ax`."""
    if colour_by is None or len(network) == 0:
        return to_rgba_array([default])
    if isinstance(colour_by, str):
        table = network.attributes if colour_by in network.attributes else network.table()
        if colour_by not in table:
            raise WorkbenchError(f"Cannot colour by {colour_by!r}: the columns are {list(table)}.")
        colour_by = table[colour_by]
    values = pd.Series(colour_by)
    if len(values) != len(network):
        raise WorkbenchError(f"colour_by has {len(values)} values for {len(network)} fractures.")
    title = None if values.name is None else plain(values.name)
    if pd.api.types.is_numeric_dtype(values) and values.nunique() > len(COLOURS):
        shades = colormaps["viridis"].with_extremes(bad="0.7")
        scale = ScalarMappable(Normalize(values.min(), values.max()), shades)
        if key_ax is not None:
            key_ax.figure.colorbar(scale, ax=key_ax, label=title, shrink=0.8)
        return scale.to_rgba(values.to_numpy(float))
    codes, labels = pd.factorize(values, sort=True, use_na_sentinel=False)
    palette = to_rgba_array(COLOURS)
    if key_ax is not None and 1 < len(labels) <= len(COLOURS):
        handles = [Line2D([], [], color=colour) for colour in COLOURS[: len(labels)]]
        key_ax.legend(handles, map(plain, labels), title=title, loc="upper right", fontsize=8, framealpha=0.9)
    return palette[codes % len(palette)]
