"""The wave experiments of Huang et al. (2012): resonance scattering in a VSP, and cross-well attenuation.

The paper's geometries and field records are not available, so the layouts here are our own. Both take
logs with Vp, Vs and density, use the first well, and build sections that are conditioned on it.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from scipy import ndimage, stats

from ..conditioning.wells import Grid, LogFit, VolumeSimulator, fit_logs
from ..conditioning.wells.logs import gather
from ..core.checks import one_of, positive, whole
from ..core.errors import WorkbenchError
from ..core.progress import progress
from ..plots import waves as plots
from ..plots.style import COLOURS, subplots
from ..seismic import Ricker
from ..seismic.waves import Explosion, Model, Recording, apparent_attenuation, simulate, transverse_spectra
from .scorecard import Claim

SCALES = (10.0, 20.0, 50.0, 150.0, 500.0)  # horizontal, in metres
MALLIK_SCALE = 50.0
KINDS = ("homogeneous", "layered", "patchy")
_POINTS = 5.05  # in the shortest wavelength, just above what the solver asks for
_MOST_DEPTH = 320.0  # m of log that the VSP covers


@dataclass(frozen=True)
class VspStudy:
    models: dict[float, Model]  # the first realisation at each scale
    shots: dict[float, Recording]
    spectra: xr.Dataset  # on (scale, realisation, receiver, frequency)
    guesses: xr.DataArray  # the scale that each record was taken for, blind

    def confusion(self) -> pd.DataFrame:
        """How many records of each true scale (rows) were taken for each scale (columns)."""
        counts = (self.guesses.values[..., None] == SCALES).sum(axis=1)
        return pd.DataFrame(counts, pd.Index(SCALES, name="true scale"), pd.Index(SCALES, name="taken for"))


@dataclass(frozen=True)
class CrossWellStudy:
    models: dict[str, Model]  # around the first source
    shots: dict[str, Recording]
    ratios: xr.Dataset  # on (kind, source, receiver, frequency); "loss" is in dB beyond the control's

    def table(self) -> pd.DataFrame:
        """Apparent 1/Q and loss at the far well, for each kind of model and each source depth."""
        return self.ratios[["inverse_q", "loss"]].isel(receiver=-1, drop=True).to_dataframe()


class _Site:
    """Sections through one well, at a spacing, and the highest Ricker wavelet that they carry."""

    def __init__(self, logs: Any, spacing: float) -> None:
        table = gather(logs.logs if isinstance(logs, LogFit) else logs)
        names = ["vp", "vs", "density"]
        complete = table.dropna(subset=names) if set(names) <= set(table) else table[:0]
        if complete.empty:
            raise WorkbenchError("The wave experiments need a well with Vp, Vs and density logs.")
        well = table[table["well"] == complete["well"].iloc[0]].assign(x=0.0, y=0.0)
        self.fit, self.spacing = fit_logs(well, resamples=0), spacing
        self.top, self.base = well["depth"].min(), min(well["depth"].max(), well["depth"].min() + _MOST_DEPTH)
        self.mean = well[names].mean()
        # The slowest hundredth would set the frequency for all the rest, so it is raised to this floor.
        self.floor = well["vs"].quantile(0.01)
        self.wavelet = Ricker(self.floor / (_POINTS * spacing * Ricker(1).highest_frequency))

    def simulator(self, scale: float, left: float, right: float) -> VolumeSimulator:
        before, after = round(-left / self.spacing), round(right / self.spacing)
        shape = (before + after + 1, 1, int((self.base - self.top) / self.spacing) + 1)
        grid = Grid((-before * self.spacing, 0, self.top), shape, self.spacing)
        return VolumeSimulator(self.fit, horizontal_scales=scale, grid=grid)

    def model(self, volume: xr.Dataset) -> Model:
        vs = volume["vs"].clip(min=self.floor)
        return Model.from_volume(volume.assign(vs=vs, vp=np.maximum(volume["vp"], 1.16 * vs)))


def vsp_study(logs: Any, scale: str = "quick", seed: int = 0) -> VspStudy:
    """Near-offset VSPs through sections of each horizontal scale, and a blind test of telling them apart.

    An explosion lies in 60 m of uniform rock above the logs, 20 m from the well.
    """
    spacing, count = (1.25, 20) if _is_full(scale) else (2.5, 10)
    site = _Site(logs, spacing)
    cover = round(70 / spacing)
    source = Explosion((20.0, site.top - 60), site.wavelet)
    depths = np.arange(site.top, site.base - 5, 5.0)
    duration = (site.base - site.top + 60) / (0.92 * site.mean["vp"]) + 4.5 / site.wavelet.dominant_frequency
    models, shots, spectra = {}, {}, []
    with progress(len(SCALES) * count, "VSP shots") as bar:
        for number, length in enumerate(SCALES):
            simulator = site.simulator(length, -120, 120)
            for index in range(count):
                model = _covered(site.model(simulator.realisation(seed, index=number * count + index)), cover)
                shot = simulate(model, source, np.column_stack([0 * depths, depths]), duration=duration)
                spectra.append(transverse_spectra(shot))
                if index == 0:
                    models[length], shots[length] = model, shot
                bar.advance()
    rows = [spectra[first : first + count] for first in range(0, len(spectra), count)]
    stacked = xr.concat([xr.concat(row, "realisation") for row in rows], pd.Index(SCALES, name="scale"))
    return VspStudy(models, shots, stacked, blind_guesses(_features(stacked)))


def blind_guesses(features: xr.DataArray) -> xr.DataArray:
    """Give each record the scale whose other records it is most like, by linear discriminant analysis.

    `features` is on (scale, realisation, feature). A record has no part in the rule that judges it.
    """
    values, guesses = features.values, np.empty(features.shape[:2])
    for held in range(values.shape[1]):
        known = np.delete(values, held, axis=1)
        means = known.mean(axis=1)
        covariance = np.cov((known - means[:, None]).reshape(-1, values.shape[2]).T)
        gaps = values[:, held, None] - means
        distances = np.einsum("tsf,fg,tsg->ts", gaps, np.linalg.pinv(np.atleast_2d(covariance)), gaps)
        guesses[:, held] = features["scale"].values[distances.argmin(axis=1)]
    return features.isel(feature=0).copy(data=guesses)


def cross_well_study(
    logs: Any,
    scale: str = "quick",
    seed: int = 0,
    *,
    patch_scale: float = MALLIK_SCALE,
    separation: float = 120.0,
) -> CrossWellStudy:
    """Shots along the fastest beds of the log, in elastic rock that is uniform, layered or patchy.

    Receivers lie level with the source, from 40 m (the reference) to `separation` metres away.
    """
    spacing, count = (0.35, 6) if _is_full(scale) else (0.7, 4)
    if positive("separation", separation) < 80:
        raise WorkbenchError(
            f"separation must be at least 80 m, twice the reference's distance, not {separation}."
        )
    site = _Site(logs, spacing)
    patchy = site.simulator(patch_scale, -10, separation + 10).realisation(whole("seed", seed))
    at_well = patchy.sel(x=0, method="nearest", drop=True)
    volumes = {
        "homogeneous": 0 * patchy + xr.Dataset(site.mean.to_dict()),
        "layered": 0 * patchy + at_well,
        "patchy": patchy,
    }
    depths, offsets = _fast_beds(at_well["vp"].squeeze(), count), np.linspace(40, separation, 9)
    duration = separation / site.fit.logs["vp"].quantile(0.02) + 3 / site.wavelet.dominant_frequency
    models: dict[str, Model] = {}
    shots: dict[str, Recording] = {}
    ratios = []
    for kind, volume in volumes.items():
        row = []
        for depth in depths[:1] if kind == "homogeneous" else depths:
            model = site.model(volume.sel(depth=slice(depth - 50, depth + 50)))
            receivers = np.column_stack([offsets, 0 * offsets + depth])
            shot = simulate(
                model, Explosion((0, depth), site.wavelet), receivers, duration=duration, snapshots=5
            )
            row.append(apparent_attenuation(shot).drop_vars("depth"))
            models.setdefault(kind, model)
            shots.setdefault(kind, shot)
        ratios.append(xr.concat(row * (len(depths) // len(row)), pd.Index(depths.round(1), name="source")))
    stacked = xr.concat(ratios, pd.Index(KINDS, name="kind"))
    level = 20 / np.log(10) * stacked["log_ratio"].mean("frequency")
    return CrossWellStudy(
        models, shots, stacked.assign(loss=level.sel(kind="homogeneous", drop=True) - level)
    )


def claims(vsp: VspStudy, cross_well: CrossWellStudy) -> list[Claim]:
    right = vsp.guesses == vsp.guesses["scale"]
    by_chance = stats.binom.isf(0.01, right.size, 1 / len(SCALES)) + 1
    far = cross_well.table().groupby("kind").median()
    control = np.abs(cross_well.table().loc["homogeneous", "inverse_q"]).max()
    return [
        Claim.untestable(
            "The Mallik VSP shows a horizontal scale near 50 m",
            "about 50 m",
            "The field record is not public.",
        ),
        Claim.between(
            "Transverse spectra tell horizontal scales apart, better than chance",
            "they do",
            100 * right.mean(),
            low=100 * by_chance / right.size,
            unit="% right",
            why="Records differ as much between realisations as between scales.",
        ),
        Claim.between(
            "One record made with 50 m is recognised as 50 m, nine times in ten",
            "one record is enough",
            100 * right.sel(scale=MALLIK_SCALE).mean(),
            low=90,
            unit="%",
            why="Realisations of one scale scatter so widely that a record is often taken for the next.",
        ),
        Claim.between("Uniform elastic rock shows no attenuation (|1/Q|)", "none", control, high=0.003),
        *(
            Claim.between(
                f"A {kind} elastic model loses energy between the wells",
                cause,
                far["loss"][kind],
                low=1,
                unit="dB",
                why="In these sections the direct wave is focused about as often as it is weakened.",
            )
            for kind, cause in (("layered", "by leaky modes"), ("patchy", "by scattering"))
        ),
        *(
            Claim.between(
                f"Spectral ratios read the {kind} model as attenuating (1/Q)",
                "apparent attenuation",
                far["inverse_q"][kind],
                low=0.01,
                why=why,
            )
            for kind, why in (
                (
                    "layered",
                    "Leakage and interference do not rise with frequency as a constant Q would.",
                ),
                ("patchy", "Interference tilts each spectrum either way, by more than the mean loss does."),
            )
        ),
    ]


def vsp_figure(study: VspStudy) -> Figure:
    """A section of each scale, above the resonance spectrum of its record."""
    figure, axes = subplots(2, len(SCALES), (11.5, 6.4), sharey="row")
    limits = _velocity_range(study.models[MALLIK_SCALE])
    first = study.spectra.isel(realisation=0)
    for (upper, lower), length in zip(axes.T, SCALES, strict=True):
        plots.model(study.models[length], upper, limits=limits, colour_bar=False)
        plots.geometry(study.shots[length], upper)
        plots.resonance(
            first.sel(scale=length), lower, limit=first["ratio"].quantile(0.995).item(), colour_bar=False
        )
        upper.set_title(f"Scale {length:g} m")
    for ax in axes[:, 1:].flat:
        ax.set_ylabel("")
    figure.colorbar(axes[0, 0].images[0], ax=axes[0], label="P velocity (m/s)", pad=0.01)
    figure.colorbar(axes[1, 0].collections[0], ax=axes[1], label="Transverse over radial", pad=0.01)
    return figure


def blind_test_figure(study: VspStudy) -> Figure:
    """The strength of every record's transverse motion, and what each record was taken for."""
    figure, (left, right) = subplots(1, 2, (9.5, 3.8))
    strength = (study.spectra["ratio"] ** 2).mean(["receiver", "frequency"]) ** 0.5
    left.semilogx(SCALES, strength, "o", color=COLOURS[0], alpha=0.5, markersize=4)
    left.semilogx(SCALES, strength.median("realisation"), color=COLOURS[1])
    left.set(
        xlabel="Horizontal scale (m)",
        ylabel="RMS transverse over radial",
        title="Every record, and the median",
    )
    counts, labels = study.confusion().to_numpy(), [f"{length:g}" for length in SCALES]
    left.set_xticks(SCALES, labels)
    right.imshow(counts, cmap="Blues", vmin=0)
    for (row, column), count in np.ndenumerate(counts):
        right.text(
            column,
            row,
            count,
            ha="center",
            va="center",
            color="white" if count > counts.max() / 2 else "black",
        )
    right.set_xticks(range(len(SCALES)), labels)
    right.set_yticks(range(len(SCALES)), labels)
    right.set(xlabel="Taken for (m)", ylabel="True scale (m)", title="Blind test")
    return figure


def cross_well_figure(study: CrossWellStudy) -> Figure:
    """Each kind of model, a wavefield in it, and the spectral ratios at the far well for every source."""
    figure, axes = subplots(3, len(KINDS), (11.5, 8.6), sharey="row")
    limits, far = _velocity_range(study.models["patchy"]), study.ratios.isel(receiver=-1)
    for (upper, middle, lower), kind in zip(axes.T, KINDS, strict=True):
        plots.model(study.models[kind], upper, limits=limits, colour_bar=False)
        plots.geometry(study.shots[kind], upper)
        upper.set_title(kind.capitalize())
        plots.snapshot(study.shots[kind], 1, middle, colour_bar=False)
        for depth in far["source"].values[: 1 if kind == "homogeneous" else None]:
            one = far.sel(kind=kind, source=depth)
            label = f"{depth:.0f} m: 1/Q = {one['inverse_q'].item():.3f}"
            lower.plot(one["frequency"], 20 / np.log(10) * one["log_ratio"], label=label)
        lower.set(xlabel="Frequency (Hz)", ylabel="Far over near amplitude (dB)")
        lower.legend(fontsize="small", frameon=False)
    for ax in axes[:, 1:].flat:
        ax.set_ylabel("")
    figure.colorbar(axes[0, 0].images[0], ax=axes[0], label="P velocity (m/s)", pad=0.01)
    figure.colorbar(axes[1, 0].images[0], ax=axes[1], label="Relative particle speed", pad=0.01)
    return figure


def _is_full(scale: str) -> bool:
    return one_of("scale", scale, ("quick", "paper")) == "paper"


def _covered(model: Model, cells: int) -> Model:
    """The model under `cells` of uniform rock, the mean of its top tenth."""

    def extended(values: np.ndarray) -> np.ndarray:
        mean = values[:, : values.shape[1] // 10 + 1].mean(axis=(0, 1))
        return np.concatenate([np.broadcast_to(mean, (len(values), cells, *mean.shape)), values], axis=1)

    origin = (model.origin[0], model.origin[1] - cells * model.spacing)
    return replace(model, stiffness=extended(model.stiffness), density=extended(model.density), origin=origin)


def _features(spectra: xr.Dataset) -> xr.DataArray:
    """The log of transverse power in three bands, and of the change in deflection between receivers."""
    power = (spectra["ratio"] ** 2).coarsen(frequency=spectra.sizes["frequency"] // 3).mean()
    bands = xr.apply_ufunc(np.log, power).mean("receiver").drop_vars("frequency").rename(frequency="feature")
    roughness = xr.apply_ufunc(np.log, (spectra["deflection"].diff("receiver") ** 2).mean("receiver"))
    return xr.concat([bands, roughness.expand_dims("feature")], "feature").transpose(
        "scale", "realisation", "feature"
    )


def _fast_beds(vp: xr.DataArray, count: int) -> np.ndarray:
    """The depths of the fastest 6 m of the log, and of the next fastest at least 15 m from those before."""
    depth = vp["depth"].values
    smooth = ndimage.uniform_filter1d(vp.values, max(round(6 / (depth[1] - depth[0])), 1))
    chosen: list[float] = []
    for place in depth[np.argsort(-smooth)]:
        if len(chosen) < count and all(abs(place - other) >= 15 for other in [depth[0], depth[-1], *chosen]):
            chosen.append(place)
    if not chosen:
        raise WorkbenchError("The cross-well experiment needs more than 30 m of log.")
    return np.array(chosen)


def _velocity_range(model: Model) -> np.ndarray:
    return np.percentile(np.sqrt(model.moduli[2] / model.density), [1, 99])
