"""The modified scanline technique of Assteerawatt et al., §2: indicator fields and their statistics."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely
import xarray as xr
from numpy.typing import ArrayLike

from ...core.arguments import explained
from ...core.checks import finite, non_negative, positive, whole
from ...core.errors import WorkbenchError
from ...core.memory import require_memory
from ...core.result import Result, Saveable
from ...geometry import Domain, Network
from ...geometry.orientation import direction_from_azimuth

MOST_LAGS = 32
MOST_GAP = 48  # cells; wider gaps between fractures share the last class
# Steps in (scanline, segment) to the eight neighbours. 2 and 3 lie along the trace; k ^ 1 is opposite k.
NEIGHBOURS = ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, -1), (1, -1), (-1, 1))
NUDGE = 1e-7  # settles exact ties, which round coordinates make common, the same way everywhere


@explained
@dataclass(frozen=True)
class Scanlines(Saveable, kind="scanlines"):
    """Parallel lines laid across the traces that run along `azimuth`.

    The lines are `spacing` metres apart (d in the paper) and cut into cells `segment` metres
    long (l). The variogram reaches over `lags` lines. On a wall, azimuth 0 is vertical.
    """

    azimuth: float
    spacing: float
    segment: float
    lags: int = 16

    def __post_init__(self) -> None:
        finite("azimuth", self.azimuth)
        positive("spacing", self.spacing)
        positive("segment", self.segment)
        object.__setattr__(self, "lags", whole("lags", self.lags, minimum=1))
        if self.lags > MOST_LAGS:
            raise WorkbenchError(f"lags must be {MOST_LAGS} at most. Widen the spacing to reach further.")

    @property
    def direction(self) -> np.ndarray:
        """The unit vector along the traces."""
        return direction_from_azimuth(self.azimuth % 180).round(15)

    @property
    def distances(self) -> np.ndarray:
        """The variogram's lags in metres."""
        return self.spacing * np.arange(1, self.lags + 1)


@explained
@dataclass(frozen=True)
class VariogramModel(Saveable, kind="indicator_variogram"):
    """An exponential variogram, γ(h) = nugget + sill (1 − exp(−h / scale)), with h and `scale` in metres.

    This is eq. 4 of Assteerawatt et al.

    Examples
    --------
    >>> round(float(VariogramModel(0.14, 0.86, 0.8)(0.8)), 3)
    0.684
    """

    nugget: float
    sill: float
    scale: float

    def __post_init__(self) -> None:
        non_negative("nugget", self.nugget)
        non_negative("sill", self.sill)
        positive("scale", self.scale)

    def __call__(self, distances: ArrayLike) -> np.ndarray:
        return self.nugget - self.sill * np.expm1(-np.abs(distances) / self.scale)


@dataclass(frozen=True, eq=False, repr=False)
class ScanlineStatistics(Result, kind="scanline_statistics"):
    """The statistics of one set of traces on its scanlines. The equations are those of Assteerawatt et al.

    A fracture cell is one that a trace crosses, and any other is a matrix cell. A statistic that the map
    cannot define is NaN, and is left out of every misfit.

    Attributes
    ----------
    p
        The share of fracture cells (eq. 3).
    variogram
        The standardised variogram along the traces (eq. 2), at ``scanlines.distances``.
    fracture_neighbours, matrix_neighbours
        The chance that the neighbour in each of eight directions is a fracture cell, from a
        fracture cell and from a matrix cell (eq. 5). Directions 2 and 3 lie along the trace.
    density
        H(z): the share of fracture cells on each scanline, at `heights`.
    gaps
        The share of gaps between fracture cells on a scanline that span at most 1, 2, ... cells.
    """

    scanlines: Scanlines
    p: float
    variogram: np.ndarray
    fracture_neighbours: np.ndarray
    matrix_neighbours: np.ndarray
    density: np.ndarray
    gaps: np.ndarray

    @property
    def heights(self) -> np.ndarray:
        """The distance of each scanline from the start of the area, along the traces."""
        return self.scanlines.spacing * (np.arange(len(self.density)) + 0.5)

    def fit_variogram(self) -> VariogramModel:
        """The least-squares nugget and exponential, with a total sill of 1 as in the paper."""
        from scipy.optimize import least_squares

        known = np.isfinite(self.variogram)
        if known.sum() < 2:
            raise WorkbenchError("A variogram fit needs two lags, and both fracture and matrix cells.")
        lags, values = np.flatnonzero(known) + 1, self.variogram[known]
        fit = least_squares(
            lambda x: 1 - (1 - x[0]) * np.exp(-lags / x[1]) - values, (0.2, 3), bounds=((0, 0.1), (1, 1e4))
        )
        return VariogramModel(float(fit.x[0]), float(1 - fit.x[0]), float(fit.x[1] * self.scanlines.spacing))

    def summary(self) -> dict[str, Any]:
        return {
            "trace azimuth": self.scanlines.azimuth,
            "cell, along by across the traces (m)": [self.scanlines.spacing, self.scanlines.segment],
            "p": self.p,
            "variogram": self.variogram.round(2),
            "fracture neighbours": self.fracture_neighbours.round(2),
            "matrix neighbours": self.matrix_neighbours.round(2),
        }

    def plot(self) -> Any:
        from ...plots.outcrop import scanline_curves

        return scanline_curves({"": [self]})


class Grid(NamedTuple):
    """The cells of a set of scanlines over a domain.

    ``frame @ (x, y, 1)``, for a point measured from the domain's lower corner, gives a place
    that is whole on a scanline, and one whose floor is the cell's column.
    """

    frame: np.ndarray
    inside: np.ndarray
    centres: np.ndarray


def lay_grid(domain: Domain, scanlines: Scanlines) -> Grid:
    """A cell belongs to the domain if its centre does."""
    along = scanlines.direction
    axes = np.array([along / scanlines.spacing, along[::-1] * [1, -1] / scanlines.segment])
    outline = (shapely.get_coordinates(domain.polygon) - domain.lower) @ axes.T
    first = outline.min(axis=0)
    rows, columns = (max(int(size), 1) for size in np.ceil(outline.max(axis=0) - first - NUDGE))
    require_memory(80.0 * rows * columns, f"A grid of {rows:,} × {columns:,} cells", "Use wider cells.")
    places = np.moveaxis(np.indices((rows, columns)), 0, -1) + 0.5 + first
    centres = places @ np.linalg.inv(axes).T + domain.lower
    inside = domain.contains(centres)
    if not inside.any():
        raise WorkbenchError(f"No cell of {scanlines} fits in the area. Use a smaller spacing and segment.")
    return Grid(np.column_stack([axes, -first + [-0.5 - NUDGE, NUDGE]]), inside, centres)


def families_of(network: Network, scanlines: Sequence[Scanlines]) -> np.ndarray:
    """For each trace, the index of the scanlines whose azimuth is nearest to its own."""
    alignment = np.abs(network.directions @ np.array([lines.direction for lines in scanlines]).T)
    return np.argmax(alignment * (1 - NUDGE * np.arange(len(scanlines))), axis=1)


@explained
def indicator_field(network: Network, scanlines: Scanlines) -> xr.DataArray:
    """The cells of the scanlines: 1 where a trace crosses one, 0 where none does, NaN outside the domain.

    This is eq. 1 of Assteerawatt et al.

    Parameters
    ----------
    network
        A `Network`, or a result that holds one.

    Returns
    -------
    A DataArray with a row for each scanline.

    Examples
    --------
    >>> trace = Network.from_segments([[(1.5, 0), (1.5, 1)]], domain=(0, 0, 3, 2))
    >>> indicator_field(trace, Scanlines(azimuth=0, spacing=1, segment=1)).values
    array([[0., 1., 0.],
           [0., 0., 0.]])
    """
    network.require(2, "An indicator field (take a section first)")
    grid = lay_grid(network.domain, scanlines)
    segments = (network.clip().segments()[0] - network.domain.lower) @ grid.frame[:, :2].T + grid.frame[:, 2]
    first, last = np.ceil(np.sort(segments[:, :, 0], axis=1)).astype(int).T
    counts = last - first
    start, end = np.repeat(segments[:, 0], counts, axis=0).T, np.repeat(segments[:, 1], counts, axis=0).T
    rows = np.arange(counts.sum()) + np.repeat(last - np.cumsum(counts), counts)
    columns = np.floor(start[1] + (rows - start[0]) * (end[1] - start[1]) / (end[0] - start[0])).astype(int)
    cells = np.zeros(grid.inside.shape)
    valid = (rows >= 0) & (rows < len(cells)) & (columns >= 0) & (columns < len(cells.T))
    cells[rows[valid], columns[valid]] = 1
    dims = ("scanline", "segment")
    places = {axis: (dims, grid.centres[..., k], {"units": "m"}) for k, axis in enumerate("xy")}
    return xr.DataArray(np.where(grid.inside, cells, np.nan), places, dims, name="indicator")


@explained
def scanline_statistics(network: Network, scanlines: Scanlines) -> ScanlineStatistics:
    """The statistics of the indicator field of all of a map's traces. Select one set first.

    Parameters
    ----------
    network
        A `Network`, or a result that holds one.
    scanlines
        The `Scanlines` along which traces are counted.

    Returns
    -------
    `ScanlineStatistics`, with the share `p` of the cells that are cut, the variogram and the rest.

    Examples
    --------
    >>> trace = wb.Network.from_segments([[(1.5, 0), (1.5, 8)]], domain=(0, 0, 4, 8))
    >>> wb.outcrop.scanline_statistics(trace, wb.outcrop.Scanlines(0, spacing=1, segment=1)).p
    0.25
    """
    return field_statistics(indicator_field(network, scanlines).values, scanlines)


def field_statistics(cells: np.ndarray, scanlines: Scanlines) -> ScanlineStatistics:
    """Pairs with either cell outside the area (NaN) are left out of every sum."""
    p = float(np.nanmean(cells))
    mismatches = [
        mean_known(np.abs(np.subtract(*pairs(cells, (lag + 1, 0))))) for lag in range(scanlines.lags)
    ]
    variogram = np.array(mismatches) / (2 * p * (1 - p) or np.nan)
    sides = [pairs(cells, step) for step in NEIGHBOURS]
    fracture, matrix = (np.array([mean_known(b[a == kind]) for a, b in sides]) for kind in (1, 0))
    return ScanlineStatistics(scanlines, p, variogram, fracture, matrix, mean_known(cells, 1), _gaps(cells))


def pairs(cells: np.ndarray, step: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """Each cell that has another at `step` from it, and that other."""

    def window(sign: int) -> np.ndarray:
        return cells[tuple(slice(max(sign * s, 0), sign * s if sign * s < 0 else None) for s in step)]

    return window(-1), window(1)


def mean_known(values: Any, axis: int | None = None) -> Any:
    """The mean of what is not NaN; NaN, with no warning, if that is nothing."""
    with np.errstate(invalid="ignore"):
        return np.nansum(values, axis) / np.isfinite(values).sum(axis)


def _gaps(cells: np.ndarray) -> np.ndarray:
    flat = np.pad(cells, ((0, 0), (0, 1)), constant_values=np.nan).ravel()
    stops = np.flatnonzero(flat != 0)
    widths = np.diff(stops)[(flat[stops[:-1]] == 1) & (flat[stops[1:]] == 1)]
    counts = np.bincount(np.minimum(widths, MOST_GAP) - 1, minlength=MOST_GAP)
    return np.cumsum(counts) / (len(widths) or np.nan)
