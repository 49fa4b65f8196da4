"""A grid laid flat: one slab of level cells for each interval, and the way back to true depths."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import held_warnings
from ...core.lazy import cached_property
from ...core.memory import require_memory
from ...core.progress import progress
from .covariance import JointModel
from .fitting import LogFit
from .grid import Grid, in_cells, nearest_samples
from .kriging import Cokriging
from .separable import blocks
from .simulation import FieldSampler
from .zones import Interval


@dataclass(frozen=True, eq=False)
class Slab:
    """One interval's `grid` in stratigraphic depth, the `layers` that it takes in the stack, and its logs."""

    interval: Interval
    model: JointModel
    grid: Grid
    layers: slice
    logs: pd.DataFrame

    @cached_property
    def sampler(self) -> FieldSampler:
        return FieldSampler(self.model, self.grid.shape, np.array(self.grid.spacing))

    def condition(self, scores: np.ndarray) -> None:
        if len(self._data[0]):
            self._kriging.condition(scores, self._data[1])

    def to_values(self, fields: np.ndarray) -> None:
        """Turn normal scores into properties, in place."""
        depth = self.grid.axes()["depth"]
        rows = fields.reshape(len(fields), -1, len(depth))
        with progress(rows.shape[1], "Transforming back") as bar:
            for part in blocks(rows.shape[1], len(depth), 1 << 15):
                for name, values in zip(self.model.names, rows, strict=True):
                    values[part] = self.interval.transforms[name].to_values_in_bulk(values[part], depth)
                bar.advance(part.stop - part.start)

    @cached_property
    def _data(self) -> tuple[np.ndarray, np.ndarray]:
        located, inside = in_cells(self.logs, self.grid)
        with held_warnings():  # wells that share a cell are reported for the volume's own grid
            return scores_at(nearest_samples(located[inside]), self.interval, self.model.names, self.grid)

    @cached_property
    def _kriging(self) -> Cokriging:
        return Cokriging(self.sampler.mixture, self._data[0])


def sites_of(samples: pd.DataFrame, names: list[str]) -> np.ndarray:
    """Rows of variable and cell: (a, i, j, k)."""
    return np.column_stack([samples.curve.map(names.index), samples[["i", "j", "k"]]]).astype(np.int64)


def scores_at(
    samples: pd.DataFrame, interval: Interval, names: list[str], grid: Grid
) -> tuple[np.ndarray, np.ndarray]:
    """The sites of an interval's `nearest_samples`, and their normal scores."""
    sites, values, scores = sites_of(samples, names), samples.value.to_numpy(), np.empty(len(samples))
    depth = grid.origin[2] + grid.spacing[2] * sites[:, 3]
    for a, name in enumerate(names):
        own = sites[:, 0] == a
        scores[own] = interval.transforms[name].to_scores(values[own], depth[own])
    return sites, scores


def model_of(fit: LogFit, interval: Interval, horizontal_scales: Any) -> JointModel:
    with held_warnings():  # a repair of the pooled model has been reported
        return replace(fit, model=interval.model or fit.model).model_3d(horizontal_scales)


def laid_flat(fit: LogFit, grid: Grid) -> tuple[list[tuple[Interval, Grid]], np.ndarray, np.ndarray | None]:
    """The intervals in `grid` with a grid for each, each cell's zone, and its layer in the stack of those.

    With no tops the stack is the grid itself, so there are no layers to look up and zones vary only down.
    """
    axes, height, slabs = grid.axes(), grid.spacing[2], []

    def slab(first: float, count: int, step: float) -> Grid:
        return Grid((*grid.origin[:2], first), (*grid.shape[:2], count), (*grid.spacing[:2], step))

    if fit.layering is None:
        for one in fit.parts:
            if len(depths := axes["depth"][one.holds(axes["depth"])]):
                slabs.append((one, slab(depths[0], len(depths), height)))
        return slabs, np.repeat([one.zone for one, _ in slabs], [own.shape[2] for _, own in slabs]), None
    require_memory(14 * np.prod(grid.shape, dtype=float), "Laying out the zones", "Use larger cells.")
    x, y = (axis.ravel() for axis in np.meshgrid(axes["x"], axes["y"], indexing="ij"))
    zone, level = np.empty((len(x), grid.shape[2]), np.int16), np.empty((len(x), grid.shape[2]))
    for part in blocks(len(x), grid.shape[2], 1 << 20):
        surfaces = fit.layering.surfaces(x[part], y[part])
        zone[part], level[part] = fit.layering.flatten(surfaces, axes["depth"][None])
    present, faces = np.unique(zone), []
    low, high = level.min() - height / 2, level.max() + height / 2
    for one in fit.parts:
        top, base = max(one.top, low), min(one.base, high)
        if base > top and one.zone in present:
            count = int(np.ceil((base - top) / height - 1e-6)) or 1
            step = (base - top) / count
            slabs.append((one, slab(top + step / 2, count, step)))
            faces.append(top + step * np.arange(count))
    layer, tops = np.empty(level.shape, np.int32), np.concatenate(faces)
    for part in blocks(len(x), grid.shape[2]):
        layer[part] = np.searchsorted(tops[1:], level[part], "right")
    return slabs, zone.reshape(grid.shape), layer.reshape(grid.shape)
