"""From logs to volumes of Vp, Vs and density (Huang et al. 2012)."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, DTypeLike

from ...core.arguments import explained, recorded
from ...core.checks import one_of, whole
from ...core.errors import WorkbenchError, warn
from ...core.lazy import cached_property
from ...io.logs.datum import DATUM
from ...io.report import some_of
from .covariance import JointModel
from .fitting import LogFit, fit_logs
from .grid import AXES, Grid, samples_on_grid, suitable_cell
from .logs import CURVES
from .separable import blocks
from .shear import RELATIONS, derived_vs
from .simulation import generator, item_size
from .slabs import Slab, laid_flat, model_of, sites_of
from .zones import flattened

# At Vp / Vs = 2 / √3 the bulk modulus is zero. The margin outlasts rounding to single precision.
_LEAST_RATIO = 2 / np.sqrt(3) * (1 + 1e-6)
_REPAIRED_RATIO = 1.16
_LONG_NAMES = {"vp": "P-wave velocity", "vs": "S-wave velocity", "density": "Density"}


class VolumeSimulator:
    """Draws any number of volumes from one set of logs, with the fit and the factorisation done once.

    Parameters
    ----------
    logs, tops
        What `fit_logs` takes. `logs` may also be its result.
    horizontal_scales, model
        Logs say nothing of the horizontal, so give the scales in metres (see `LogFit.model_3d`), or else
        a whole model of the normal scores. Either holds in every zone.
    grid, cell
        Without a grid, one with cells of `cell` metres is put around the wells. By default they are of
        2 m, or coarser, with a warning, if the site is too large for that.
    vs_relation
        Where no well has a shear log, "brocher" derives Vs from Vp by Brocher's (2005) regression for
        crustal rock, and "mudrock" by the line of Castagna et al. (1985) for wet sand and shale.
    """

    @explained
    def __init__(
        self,
        logs: Any,
        *,
        horizontal_scales: Any = None,
        model: JointModel | None = None,
        grid: Grid | None = None,
        cell: ArrayLike | None = None,
        tops: Any = None,
        vs_relation: str | None = None,
    ) -> None:
        self.fit = fit = _fitted(logs, tops)
        self.model = chosen_model(fit, horizontal_scales, model)
        self.grid = grid or _grid_around(fit, cell, 4)
        self._relation = _checked_relation(vs_relation, self.model.names)
        self.curves = self.model.names + ["vs"] * bool(self._relation)
        grids, self._zone, self._layer = laid_flat(fit, self.grid)
        flat = flattened(fit.logs[["well", *AXES, *self.model.names]], fit.layering)
        self._slabs, first = [], 0
        for interval, own in grids:
            joint = model_of(fit, interval, horizontal_scales) if fit.intervals and not model else self.model
            layers = slice(first, first := first + own.shape[2])
            self._slabs.append(Slab(interval, joint, own, layers, flat[interval.holds(flat.depth)]))
        self._require_memory(4)
        if missing := [name for name in CURVES if name not in [*fit.transforms, *self.curves]]:
            warn(
                f"No well has a {' or '.join(missing)} log, so the volume holds only "
                f"{' and '.join(self.curves)}. One well with such a log would inform all the others."
                + ' vs_relation="brocher" derives Vs from Vp.'
                * ("vs" in missing and "vp" in self.curves)
            )
        _warn_of_unlogged(fit, self._slabs)
        self._ratio_checked = not {"vp", "vs"} <= set(self.model.names)
        if not self._ratio_checked:
            _warn_of_short_log(fit, self.grid.axes()["depth"])

    @explained
    def realisation(
        self, seed: int = 0, *, index: int = 0, conditioned: bool = True, dtype: DTypeLike = "float64"
    ) -> xr.Dataset:
        """The volume numbered `index` in the ensemble of `seed`. See `simulate_volume`."""
        volume = self._volume(generator(seed, whole("index", index)), conditioned, dtype)
        return volume.assign_attrs({} if seed is None else {"seed": seed}, index=index)

    def median(self) -> xr.Dataset:
        """The cokriged scores, transformed back: each cell's median over all realisations."""
        return self._volume(None, True, "float64")

    def _require_memory(self, bytes_each: int) -> None:
        copies = 1 if self._layer is None else 1 + self._slabs[-1].layers.stop / self.grid.shape[2]
        largest = max(self._slabs, key=lambda slab: slab.grid.shape[2])
        largest.sampler.require_memory(bytes_each * (copies + bool(self._relation)), self.grid.shape)

    @cached_property
    def _samples(self) -> pd.DataFrame:
        return samples_on_grid(self.fit.logs[["well", *AXES, *self.model.names]], self.grid)

    def _volume(self, rng: np.random.Generator | None, conditioned: bool, dtype: DTypeLike) -> xr.Dataset:
        self._require_memory(item_size(dtype))
        names = self.model.names
        samples = self._samples if conditioned else None
        fields = np.empty((len(names), *self.grid.shape[:2], self._slabs[-1].layers.stop), dtype)
        for slab in self._slabs:
            scores = fields[..., slab.layers]
            if rng is None:
                scores[:] = 0
            else:
                slab.sampler.fill(scores, rng)
            if conditioned:
                slab.condition(scores)
            slab.to_values(scores)
        if self._layer is not None:
            fields = np.take_along_axis(fields, self._layer[None], 3)
        repaired, at_wells = (0, 0) if samples is None else self._honour_wells(fields, samples)
        floors, rows = [self.fit.logs[name].min() / 2 for name in names], fields.reshape(len(names), -1)
        repaired += sum(_repair(names, rows[:, part], floors) for part in blocks(rows.shape[1], 1))
        if not self._ratio_checked:
            self._ratio_checked = True
            _warn_of_low_ratios(self.fit, *(fields[names.index(name)] for name in ("vp", "vs")))
        variables = {
            name: (AXES, values, {"units": CURVES[name], "long_name": _LONG_NAMES[name]})
            for name, values in zip(names, fields, strict=True)
        }
        if self._relation:
            vs, marks = derived_vs(fields[names.index("vp")], self._relation)
            variables["vs"] = (AXES, vs, {"units": CURVES["vs"], **marks})
        counts = {"repaired_cells": repaired, "repaired_at_wells": at_wells}
        attributes = {"conditioned": int(conditioned), "spacing": list(self.grid.spacing), **counts}
        attributes |= {DATUM: float(self.fit.logs[DATUM].iloc[0])} if DATUM in self.fit.logs else {}
        return self._with_zones(xr.Dataset(variables, self.grid.coordinates(), attributes), samples)

    def _with_zones(self, volume: xr.Dataset, samples: pd.DataFrame | None) -> xr.Dataset:
        layering = self.fit.layering
        if layering is None:
            # As a coordinate, it leaves a program that loops over the variables with the curves alone.
            return volume.assign_coords(zone=("depth", self._zone)) if self.fit.intervals else volume
        zone = self._zone.copy()
        if samples is not None:  # a well may pass far from the centres of its cells
            zone[samples.i, samples.j, samples.k] = layering.locate(samples)[0]
        return volume.assign(zone=(AXES, zone, {"long_name": "Zone", "names": layering.zone_names}))

    def _honour_wells(self, fields: np.ndarray, samples: pd.DataFrame) -> tuple[int, int]:
        """Set the logged values exactly. Counts cells mended here, and those where the logs are at fault."""
        names = self.model.names
        sites = sites_of(samples, names)
        fields[tuple(sites.T)] = samples.value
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
    cell: ArrayLike | None = None,
    tops: Any = None,
    vs_relation: str | None = None,
    conditioned: bool = True,
    seed: int = 0,
    dtype: DTypeLike = "float64",
) -> xr.Dataset:
    """A volume of vp, vs (m/s) and density (kg/m³) on (x, y, depth) that equals the logs at the wells.

    It fits the logs, simulates their normal scores, adds the cokriging of the misfit at the wells, and
    transforms back. A cell on a well takes the sample nearest its centre. The arguments are those of
    `VolumeSimulator`, which is the faster way to many realisations.

    With `tops`, each zone is simulated alone, with its beds following the surfaces. The variable `zone`
    numbers the zones from the top, and its attribute `names` names them. Without tops, any level breaks
    that were found are in the coordinate `zone`. Depth is below sea level if the wells state different
    elevations, and the attribute `datum_elevation` is the height of its zero wherever that is known. A Vs
    that comes from `vs_relation` has the attribute `derived`.

    Every cell is physically possible rock. Where the bulk modulus would not be positive, Vs is lowered to
    Vp / 1.16, and no value is left under half the lowest one logged. The attribute `repaired_cells` counts
    both. If one velocity is logged over fewer depths than the other, its trend is continued beyond them
    with a constant Vp/Vs.

    Parameters
    ----------
    model, grid
        As in `VolumeSimulator`.
    conditioned
        False gives a volume with the same statistics that does not equal the logs.
    seed
        The same seed gives the same result, and another seed another.
    dtype
        "float64", or "float32" for half the memory.

    Returns
    -------
    A Dataset.

    Examples
    --------
    >>> from workbench.conditioning.wells import synthetic_logs
    >>> volume = simulate_volume(synthetic_logs(), horizontal_scales=(50, 100), cell=(10, 10, 4))
    >>> list(volume), volume.vp.dims
    (['vp', 'vs', 'density'], ('x', 'y', 'depth'))
    """
    fit = _fitted(logs, tops)
    grid = grid or _grid_around(fit, cell, item_size(dtype))
    simulator = VolumeSimulator(
        fit, horizontal_scales=horizontal_scales, model=model, grid=grid, vs_relation=vs_relation
    )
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


def _fitted(logs: Any, tops: Any) -> LogFit:
    if not isinstance(logs, LogFit):
        return fit_logs(logs, tops=tops, resamples=0)
    settings = {key: logs.parameters[key] for key in ("trend", "max_lag", "nugget") if key in logs.parameters}
    return logs if tops is None else fit_logs(logs.logs, tops=tops, resamples=0, **settings)


def _grid_around(fit: LogFit, cell: ArrayLike | None, bytes_each: int) -> Grid:
    """With tops, the stack of zones takes as much memory again, so a large site is always coarsened."""
    cell = suitable_cell(fit.logs, None if fit.layering else bytes_each) if cell is None else cell
    return Grid.around(fit.logs, cell=cell)


def _checked_relation(relation: str | None, names: list[str]) -> str | None:
    if relation is not None and one_of("vs_relation", relation, RELATIONS) and "vs" in names:
        warn("The logs have Vs, so vs_relation was not used. To use it, give logs.drop(columns='vs').")
        return None
    if relation is not None and "vp" not in names:
        raise WorkbenchError("vs_relation derives Vs from Vp, and no well has a vp log.")
    return relation


def _warn_of_unlogged(fit: LogFit, slabs: list[Slab]) -> None:
    for curves in sorted({slab.interval.borrowed for slab in slabs} - {()}):
        zones = [slab.interval.zone for slab in slabs if slab.interval.borrowed == curves]
        labels = [fit.layering.zone_names[zone] if fit.layering else zone for zone in zones]
        names = some_of(map(repr, dict.fromkeys(labels)), 6)
        warn(
            f"No well logged {' or '.join(curves)} in all or part of these zones: {names}. One velocity "
            "follows the other there, and the rest is copied from the nearest zone, which may be other rock."
        )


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
