"""From logs to volumes of Vp, Vs and density (Huang et al. 2012)."""

from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, DTypeLike

from ...core.arguments import explained, recorded
from ...core.checks import one_of, whole
from ...core.errors import WorkbenchError, warn
from ...core.progress import progress
from .covariance import JointModel
from .fitting import LogFit, fit_logs
from .grid import AXES, Grid, samples_on_grid
from .kriging import Cokriging
from .logs import CURVES
from .separable import blocks
from .simulation import FieldSampler, generator

# At Vp / Vs = 2 / √3 the bulk modulus is zero. The margin outlasts rounding to single precision.
_LEAST_RATIO = 2 / np.sqrt(3) * (1 + 1e-6)
_REPAIRED_RATIO = 1.16
_LONG_NAMES = {"vp": "P-wave velocity", "vs": "S-wave velocity", "density": "Density"}


class VolumeSimulator:
    """Draws any number of volumes from one set of logs, with the fit and the factorisation done once.

    `logs` is what `fit_logs` takes, or its result. Logs say nothing of the horizontal, so give
    `horizontal_scales` in metres (see `LogFit.model_3d`), or else a whole `model` of the normal scores.
    Without a `grid`, one with cells of `cell` metres is put around the wells.
    """

    @explained
    def __init__(
        self,
        logs: Any,
        *,
        horizontal_scales: Any = None,
        model: JointModel | None = None,
        grid: Grid | None = None,
        cell: ArrayLike = 2.0,
    ) -> None:
        self.fit = logs if isinstance(logs, LogFit) else fit_logs(logs, resamples=0)
        self.model = chosen_model(self.fit, horizontal_scales, model)
        self.grid = grid or Grid.around(self.fit.logs, cell=cell)
        self._sampler = FieldSampler(self.model, self.grid.shape, np.array(self.grid.spacing))
        missing = [name for name in CURVES if name not in self.fit.transforms]
        if missing:
            warn(
                f"No well has a {' or '.join(missing)} log, so the volume holds only "
                f"{' and '.join(self.model.names)}. One well with such a log would inform all the others."
            )
        self._ratio_checked = not {"vp", "vs"} <= set(self.model.names)
        if not self._ratio_checked:
            _warn_of_short_log(self.fit, self.grid.axes()["depth"])

    @explained
    def realisation(
        self, seed: int = 0, *, index: int = 0, conditioned: bool = True, dtype: DTypeLike = "float64"
    ) -> xr.Dataset:
        """The volume numbered `index` in the ensemble of `seed`. See `simulate_volume`."""
        scores = self._sampler.draw(generator(seed, whole("index", index)), dtype)
        if conditioned:
            self._kriging.condition(scores, self._data[2])
        volume = self._to_volume(scores, conditioned)
        return volume.assign_attrs({} if seed is None else {"seed": seed}, index=index)

    def median(self) -> xr.Dataset:
        """The cokriged scores, transformed back: each cell's median over all realisations."""
        self._sampler.require_memory(8)
        scores = np.zeros((len(self.model.names), *self.grid.shape))
        self._kriging.condition(scores, self._data[2])
        return self._to_volume(scores, True)

    @cached_property
    def _data(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return conditioning_data(self.fit, self.model.names, self.grid)

    @cached_property
    def _kriging(self) -> Cokriging:
        return Cokriging(self._sampler.mixture, self._data[0])

    def _to_volume(self, fields: np.ndarray, conditioned: bool) -> xr.Dataset:
        """Turn normal scores into properties, in place."""
        names, depth = self.model.names, self.grid.axes()["depth"]
        rows = fields.reshape(len(names), -1, len(depth))
        with progress(rows.shape[1], "Transforming back") as bar:
            for part in blocks(rows.shape[1], len(depth), 1 << 15):
                for name, values in zip(names, rows, strict=True):
                    values[part] = self.fit.transforms[name].to_values_in_bulk(values[part], depth)
                bar.advance(part.stop - part.start)
        repaired, at_wells = self._honour_wells(fields) if conditioned else (0, 0)
        floors = [self.fit.logs[name].min() / 2 for name in names]
        repaired += sum(_repair(names, rows[:, part], floors) for part in blocks(rows.shape[1], len(depth)))
        if not self._ratio_checked:
            self._ratio_checked = True
            _warn_of_low_ratios(self.fit, *(fields[names.index(name)] for name in ("vp", "vs")))
        variables = {
            name: (AXES, values, {"units": CURVES[name], "long_name": _LONG_NAMES[name]})
            for name, values in zip(names, fields, strict=True)
        }
        counts = {"repaired_cells": repaired, "repaired_at_wells": at_wells}
        attributes = {"conditioned": int(conditioned), "spacing": list(self.grid.spacing), **counts}
        return xr.Dataset(variables, self.grid.coordinates(), attributes)

    def _honour_wells(self, fields: np.ndarray) -> tuple[int, int]:
        """Set the logged values exactly. Counts cells mended here, and those where the logs are at fault."""
        names, (sites, logged, _) = self.model.names, self._data
        fields[tuple(sites.T)] = logged
        if "vp" not in names or "vs" not in names:
            return 0, 0
        vp, vs = (fields[names.index(name)] for name in ("vp", "vs"))
        with_vp, with_vs = (set(map(tuple, sites[sites[:, 0] == names.index(n), 1:])) for n in ("vp", "vs"))
        unstable = {cell for cell in with_vs if vp[cell] < _LEAST_RATIO * vs[cell]}
        # Where Vs is logged and Vp is not, it is Vp that gives way.
        for cell in unstable - with_vp:
            vp[cell] = _REPAIRED_RATIO * vs[cell]
        if at_fault := len(unstable & with_vp):
            warn(
                f"In {at_fault} cells the logs give a negative bulk modulus, so Vs there was lowered below "
                "its logged value."
            )
        return len(unstable - with_vp), at_fault


@recorded("logs")
def simulate_volume(
    logs: Any,
    *,
    horizontal_scales: Any = None,
    model: JointModel | None = None,
    grid: Grid | None = None,
    cell: ArrayLike = 2.0,
    conditioned: bool = True,
    seed: int = 0,
    dtype: DTypeLike = "float64",
) -> xr.Dataset:
    """A volume of vp, vs (m/s) and density (kg/m³) on (x, y, depth) that equals the logs at the wells.

    It fits the logs, simulates their normal scores, adds the cokriging of the misfit at the wells, and
    transforms back. A cell on a well takes the sample nearest its centre. The arguments are those of
    `VolumeSimulator`, which is the faster way to many realisations.

    Every cell is physically possible rock. Where the bulk modulus would not be positive, Vs is lowered to
    Vp / 1.16, and no value is left under half the lowest one logged. The attribute `repaired_cells` counts
    both. If one velocity is logged over fewer depths than the other, its trend is continued beyond them
    with a constant Vp/Vs.

    >>> from workbench.conditioning.wells import synthetic_logs
    >>> volume = simulate_volume(synthetic_logs(), horizontal_scales=(50, 100), cell=(10, 10, 4))
    >>> list(volume), volume.vp.dims
    (['vp', 'vs', 'density'], ('x', 'y', 'depth'))
    """
    simulator = VolumeSimulator(logs, horizontal_scales=horizontal_scales, model=model, grid=grid, cell=cell)
    return simulator.realisation(seed, conditioned=conditioned, dtype=dtype)


def chosen_model(fit: LogFit, horizontal_scales: Any, model: JointModel | None) -> JointModel:
    if (horizontal_scales is None) == (model is None):
        raise WorkbenchError(
            "Logs give only the vertical scale. Set either horizontal_scales=(a_x, a_y) in metres, "
            "or model= to a JointModel."
        )
    if model is None:
        return fit.model_3d(horizontal_scales)
    for name, one in model.variables.items():
        one_of("Each variable of the model", name, list(fit.transforms))
        if one.std != 1:
            raise WorkbenchError(f"The model describes normal scores, so the std of {name} must be 1.")
    return model


def conditioning_data(fit: LogFit, names: list[str], grid: Grid) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sites (variable, i, j, k) where the wells cross the grid, and the values and scores there."""
    samples = samples_on_grid(fit.logs[["well", *AXES, *names]], grid)
    sites = np.column_stack([samples.curve.map(names.index), samples[["i", "j", "k"]]]).astype(np.int64)
    values, scores = samples.value.to_numpy(), np.empty(len(samples))
    depth = grid.origin[2] + grid.spacing[2] * sites[:, 3]
    for a, name in enumerate(names):
        own = sites[:, 0] == a
        scores[own] = fit.transforms[name].to_scores(values[own], depth[own])
    return sites, values, scores


def _warn_of_short_log(fit: LogFit, depths: np.ndarray) -> None:
    logged = {name: fit.logs.depth[fit.logs[name].notna()] for name in ("vp", "vs")}
    covered = {name: (depths >= own.min()) & (depths <= own.max()) for name, own in logged.items()}
    for short, other in (("vs", "vp"), ("vp", "vs")):
        if (share := np.mean(covered[other] & ~covered[short])) > 0.25:
            warn(
                f"{short} is logged only from {logged[short].min():g} to {logged[short].max():g} m. In "
                f"{share:.0%} of the grid's depths it follows {other}, with the Vp/Vs at the nearer end of "
                "its log. If the rock there differs, give a grid within those depths, or leave it out "
                f"with logs.drop(columns={short!r})."
            )


def _warn_of_low_ratios(fit: LogFit, vp: np.ndarray, vs: np.ndarray) -> None:
    """Under Vp/Vs = √2 Poisson's ratio is negative, which is all but unknown in rock."""
    step = vp.size // 100_000 + 1
    share = np.mean(vp.flat[::step] < np.sqrt(2) * vs.flat[::step])
    ratios = (fit.logs.vp / fit.logs.vs).dropna()
    logged = np.mean(ratios < np.sqrt(2)) if len(ratios) else 0.0
    if share > 0.05 + 1.5 * logged:
        warn(
            f"Vp/Vs is under √2 in {share:.0%} of the volume, against {logged:.0%} of the logs. Either vp "
            "and vs are logged together over too few depths, or the model correlates them too weakly. Give "
            "a grid within the depths that have both, or leave one out with logs.drop(columns='vs')."
        )


def _repair(names: list[str], fields: np.ndarray, floors: list[float]) -> int:
    """Make `fields` admissible in place, and count the cells changed."""
    changed = np.zeros(fields.shape[1:], bool)
    for values, floor in zip(fields, floors, strict=True):
        changed |= values < floor
        np.maximum(values, floor, out=values)
    if "vp" in names and "vs" in names:
        vp, vs = fields[names.index("vp")], fields[names.index("vs")]
        unstable = vp < _LEAST_RATIO * vs
        vs[unstable] = vp[unstable] / _REPAIRED_RATIO
        changed |= unstable
    return int(changed.sum())
