"""The grid of a volume, and the log samples that fall in its cells."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...core.arguments import explained
from ...core.checks import finite_array, per_item, positive, whole
from ...core.errors import WorkbenchError, warn
from ...core.memory import free_memory
from ...core.result import Saveable
from .logs import curves_of, gather

AXES = ("x", "y", "depth")
_FINE_CELL = 2.0  # m
_ROUND_CELLS = np.outer(10.0 ** np.arange(7), [2, 5, 10]).ravel()
_MOST_CELLS, _MOST_LAYERS = 2e7, 1500  # of a grid that suits a large site


@explained
@dataclass(frozen=True)
class Grid(Saveable, kind="volume_grid"):
    """Cells along x, y and depth. `origin` is the first cell's centre; it and `spacing` are in metres.

    One cell along y makes a section.

    Examples
    --------
    >>> Grid(origin=(0, 0, 850), shape=(100, 1, 50), spacing=2).axes()["depth"][-1].item()
    948.0
    """

    origin: tuple[float, ...]
    shape: tuple[int, ...]
    spacing: Any

    def __post_init__(self) -> None:
        sizes = finite_array("shape", self.shape, (3,))
        object.__setattr__(self, "origin", tuple(finite_array("origin", self.origin, (3,)).tolist()))
        object.__setattr__(self, "shape", tuple(whole("shape", size, 1) for size in sizes))
        object.__setattr__(self, "spacing", _steps(self.spacing))

    @classmethod
    @explained
    def around(cls, logs: Any, *, cell: ArrayLike | None = None, margin: ArrayLike = 50.0) -> "Grid":
        """The grid over the logged depths, with `margin` metres, in x and y, on each side of the wells.

        `cell` is one side or three, in metres. By default it is 2 m, or coarser with a warning if a volume
        of such cells could not fit in memory.
        """
        table = gather(logs)
        points = table.dropna(subset=curves_of(table), how="all")[list(AXES)].to_numpy()
        steps = np.array(_steps(suitable_cell(table, 4) if cell is None else cell))
        sides = np.ceil(np.append(per_item("margin", margin, 2), 0) / steps)
        if (sides < 0).any():
            raise WorkbenchError(f"margin must be zero or more, not {margin!r}.")
        shape = np.floor(np.ptp(points, axis=0) / steps + 0.5) + 1 + 2 * sides
        return cls(tuple(points.min(axis=0) - sides * steps), tuple(shape), steps)

    @property
    def cell_volume(self) -> float:
        return float(np.prod(self.spacing))

    def axes(self) -> dict[str, np.ndarray]:
        """The cells' centres along each axis."""
        return {
            name: start + step * np.arange(size)
            for name, start, step, size in zip(AXES, self.origin, self.spacing, self.shape, strict=True)
        }

    def coordinates(self) -> dict[str, Any]:
        return {name: (name, centres, {"units": "m"}) for name, centres in self.axes().items()}


def _steps(spacing: ArrayLike) -> tuple[float, ...]:
    return tuple(positive("cell", step) for step in per_item("cell", spacing, 3))


def suitable_cell(logs: pd.DataFrame, item_size: int | None) -> tuple[float, ...]:
    """Cells of 2 m wherever numbers of `item_size` bytes leave room for them, and else as the site allows."""
    extent = np.ptp(logs[list(AXES)].to_numpy(), axis=0) + np.array([100, 100, 0])
    cells = np.prod(extent / _FINE_CELL)
    # The transform needs four bytes a cell beside the field.
    needed = cells * len(curves_of(logs)) * (item_size + 4) if item_size else np.inf
    if cells <= _MOST_CELLS or needed < free_memory()[0]:
        return _steps(_FINE_CELL)
    height = _ROUND_CELLS[np.argmax(extent[2] / _ROUND_CELLS <= _MOST_LAYERS)]
    width = _ROUND_CELLS[np.argmax(np.prod(extent) / height / _ROUND_CELLS**2 <= _MOST_CELLS)]
    warn(
        f"This site would take {cells:.2g} cells of {_FINE_CELL:g} m, so the cells are {width:g} m wide and "
        f"{height:g} m high. Set cell= or grid= to choose."
    )
    return _steps((width, width, height))


def in_cells(logs: pd.DataFrame, grid: Grid) -> tuple[pd.DataFrame, np.ndarray]:
    """The logs with each row's cell (i, j, k) and its distance from the centre, and whether it is inside."""
    position = (logs[list(AXES)].to_numpy() - grid.origin) / grid.spacing
    cells = np.floor(position + 0.5)
    located = logs.assign(miss=np.linalg.norm((position - cells) * grid.spacing, axis=1))
    located[["i", "j", "k"]] = cells.astype(np.int64)
    return located, ((cells >= 0) & (cells < grid.shape)).all(axis=1)


def samples_on_grid(logs: pd.DataFrame, grid: Grid) -> pd.DataFrame:
    """`nearest_samples` for all the logs, of which some must lie in the grid."""
    located, inside = in_cells(logs, grid)
    _report_outside(logs, inside, grid)
    if located.loc[inside, curves_of(logs)].isna().all(axis=None):
        raise WorkbenchError(
            "The logs have only gaps inside the grid. Grid.around(logs) covers their values."
        )
    return nearest_samples(located[inside])


def nearest_samples(located: pd.DataFrame) -> pd.DataFrame:
    """Rows of curve, cell (i, j, k), value and point: in each cell on a well, the sample nearest the centre.

    A sample, unlike a cell's average, keeps the logs' variance and histogram.
    """
    keys = ["curve", "i", "j", "k"]
    rows = located.melt(["well", "miss", *AXES, *keys[1:]], curves_of(located), "curve", "value").dropna()
    nearest = rows.sort_values("miss", kind="stable").drop_duplicates(["well", *keys])
    # One name may cover two logs of the same points.
    shared = rows.merge(nearest[["well", "curve", *AXES]]).groupby(keys)
    clashes = (shared.value.transform("max") > shared.value.transform("min")).to_numpy()
    if clashes.any():
        clashing = shared.obj[clashes]
        warn(
            f"The logs of {', '.join(map(repr, sorted(set(clashing.well))))} disagree in "
            f"{len(clashing.drop_duplicates(keys[1:]))} cells that they share, which take their mean. "
            "If they are in different places, use place_well or a finer grid."
        )
    return shared.agg({"value": "mean"} | dict.fromkeys(AXES, "first")).reset_index()


def _report_outside(logs: pd.DataFrame, inside: np.ndarray, grid: Grid) -> None:
    lost = logs[~logs.well.isin(logs.well[inside])].drop_duplicates("well")
    if lost.empty:
        return
    wells = "; ".join(f"{row.well!r} at x {row.x:.0f}, y {row.y:.0f}" for row in lost.head(5).itertuples())
    extent = ", ".join(f"{name} {axis[0]:.0f} to {axis[-1]:.0f}" for name, axis in grid.axes().items())
    if not inside.any():
        raise WorkbenchError(
            f"No log sample lies in the grid ({extent} m). The wells are {wells}, logged from "
            f"{logs.depth.min():.0f} to {logs.depth.max():.0f} m. Move the grid, or use Grid.around(logs)."
        )
    warn(
        f"These wells lie outside the grid ({extent} m): {wells}. Such a well shapes the trend, histogram "
        "and correlations, but no cell is tied to its log. Enlarge the grid to take it in."
    )
