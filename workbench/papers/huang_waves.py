"""The wave experiments of Huang et al. (2012): resonance scattering in a VSP, and cross-well attenuation.

The paper's geometries and field records are not available, so the layouts here are our own. Both take
logs with Vp, Vs and density, use the first well, and build sections that are conditioned on it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from scipy import ndimage, stats

from ..conditioning.wells import Grid, LogFit, VolumeSimulator, fit_logs
from ..conditioning.wells.logs import gather
from ..core.checks import positive, whole
from ..core.errors import WorkbenchError
from ..core.progress import progress
from ..plots import waves as plots
from ..plots.style import COLOURS, subplots
from ..seismic import Ricker
from ..seismic.waves import Explosion, Model, Recording, apparent_attenuation, simulate, transverse_spectra
from .scorecard import OWN_CHECK, Claim, as_list, is_full

SCALES = (10.0, 20.0, 50.0, 150.0, 500.0)  # horizontal, in metres
MALLIK_SCALE = 50.0
KINDS = ("homogeneous", "layered", "patchy")
_SLOW, _FAINT = "layered, slow beds", "patchy, faint"  # controls, which should lose nothing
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
    trials: pd.DataFrame | None = None  # the far well by kind, seed and source, with repeats and controls

    def table(self) -> pd.DataFrame:
        """Apparent 1/Q and loss at the far well, for each kind of model and each source depth."""
        return _at_far_well(self.ratios)


class _Site:
    """Sections through the first well, at x = 0, and the highest wavelet that `spacing` carries."""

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
        """Draws sections with this horizontal `scale`, from x = `left` to `right`."""
        before, after = round(-left / self.spacing), round(right / self.spacing)
        shape = (before + after + 1, 1, int((self.base - self.top) / self.spacing) + 1)
        grid = Grid((-before * self.spacing, 0, self.top), shape, self.spacing)
        return VolumeSimulator(self.fit, horizontal_scales=scale, grid=grid)

    def model(self, section: xr.Dataset, *, cover: float = 0.0) -> Model:
        """A section as the wave solver takes it, under `cover` metres of uniform rock."""
        vs = section["vs"].clip(min=self.floor)
        model = Model.from_volume(section.assign(vs=vs, vp=np.maximum(section["vp"], 1.16 * vs)))
        return _covered(model, round(cover / self.spacing)) if cover else model

    def beds(self, count: int, *, fast: bool = True) -> np.ndarray:
        """The depths of the fastest (or slowest) 6 m of the log, and of the next, 15 m or more apart."""
        log = self.fit.logs.dropna(subset="vp")
        depth = np.arange(self.top, self.base, 0.5)
        smooth = ndimage.uniform_filter1d(np.interp(depth, log["depth"], log["vp"]), 13)
        chosen: list[float] = []
        for place in depth[np.argsort(-smooth if fast else smooth)]:
            if len(chosen) < count and all(abs(place - at) >= 15 for at in [self.top, self.base, *chosen]):
                chosen.append(place)
        if not chosen:
            raise WorkbenchError("The cross-well experiment needs more than 30 m of log.")
        return np.array(chosen)


def vsp_study(logs: Any, scale: str = "quick", seed: int = 0) -> VspStudy:
    """Near-offset VSPs through sections of each horizontal scale, and a blind test of telling them apart.

    An explosion lies in 60 m of uniform rock above the logs, 20 m from the well.
    """
    spacing, count = (1.25, 20) if is_full(scale) else (3.0, 6)
    site = _Site(logs, spacing)
    source = Explosion((20.0, site.top - 60), site.wavelet)
    depths = np.arange(site.top, site.base - 5, 5.0)
    duration = (site.base - site.top + 60) / (0.92 * site.mean["vp"]) + 4.5 / site.wavelet.dominant_frequency
    models, shots, spectra = {}, {}, []
    with progress(len(SCALES) * count, "VSP shots") as bar:
        for number, length in enumerate(SCALES):
            simulator = site.simulator(length, -120, 120)
            for index in range(count):
                model = site.model(simulator.realisation(seed, index=number * count + index), cover=70)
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
    repeats: int = 1,
    spacing: float | None = None,
) -> CrossWellStudy:
    """Shots along the fastest beds of the log, in elastic rock that is uniform, layered or patchy.

    Receivers lie level with the source, from 40 m (the reference) to `separation` metres away. The patchy
    rock is drawn with `repeats` seeds. A finer `spacing` (m) than the scale's own carries a higher wavelet.
    """
    usual, count = (0.35, 6) if is_full(scale) else (0.7, 4)
    if positive("separation", separation) < 80:
        raise WorkbenchError(
            f"separation must be at least 80 m, twice the reference's distance, not {separation}."
        )
    site = _Site(logs, usual if spacing is None else positive("spacing", spacing))
    simulator = site.simulator(patch_scale, -10, separation + 10)
    offsets, fast = np.linspace(40, separation, 9), site.beds(count)
    duration = separation / site.fit.logs["vp"].quantile(0.02) + 3 / site.wavelet.dominant_frequency
    models: dict[str, Model] = {}
    shots: dict[str, Recording] = {}

    def shoot(kind: str, section: xr.Dataset, depths: np.ndarray) -> xr.Dataset:
        ratios = []
        for depth in depths:
            model = site.model(section.sel(depth=slice(depth - 50, depth + 50)))
            source, receivers = Explosion((0, depth), site.wavelet), [(x, depth) for x in offsets]
            shown = kind in KINDS and kind not in shots
            shot = simulate(model, source, receivers, duration=duration, snapshots=5 * shown)
            ratios.append(apparent_attenuation(shot).drop_vars("depth"))
            if shown:
                models[kind], shots[kind] = model, shot
        return xr.concat(ratios, pd.Index(depths.round(1), name="source"))

    patchy = simulator.realisation(whole("seed", seed))
    uniform = 0 * patchy + xr.Dataset(site.mean.to_dict())
    layered = 0 * patchy + patchy.sel(x=0, method="nearest", drop=True)
    control = shoot("homogeneous", uniform, fast[:1]).isel(source=0, drop=True)
    found = {
        ("layered", seed): shoot("layered", layered, fast),
        ("patchy", seed): shoot("patchy", patchy, fast),
        (_SLOW, seed): shoot(_SLOW, layered, site.beds(count, fast=False)),
        (_FAINT, seed): shoot(_FAINT, uniform + (patchy - uniform) / 10, fast),
    }
    for other in range(seed + 1, seed + whole("repeats", repeats, minimum=1)):
        found["patchy", other] = shoot("patchy", simulator.realisation(other), fast)
    found["homogeneous", seed] = control.expand_dims(source=fast.round(1))
    for case, ratios in found.items():
        loss = 20 / np.log(10) * (control["log_ratio"] - ratios["log_ratio"]).mean("frequency")
        found[case] = ratios.assign(loss=loss.transpose("source", ...))
    stacked = xr.concat([found[kind, seed] for kind in KINDS], pd.Index(KINDS, name="kind"))
    trials = pd.concat({case: _at_far_well(ratios) for case, ratios in found.items()}, names=["kind", "seed"])
    return CrossWellStudy(models, shots, stacked, trials)


def claims(vsp: VspStudy, cross_well: CrossWellStudy | Sequence[CrossWellStudy]) -> list[Claim]:
    """`cross_well` is one study, or one for each frequency, which our copy of the paper does not give."""
    return _vsp_claims(vsp) + _cross_well_claims(_by_frequency(cross_well))


def _vsp_claims(vsp: VspStudy) -> list[Claim]:
    def percent_right(guesses: xr.DataArray) -> xr.DataArray:
        return 100 * (guesses == guesses["scale"])

    def sampling(right: xr.DataArray) -> str:
        error = float(right.std()) / np.sqrt(right.size)
        return f"Of {right.size} records, each from its own random section; standard error {error:.0f} %."

    right, features = percent_right(vsp.guesses), _features(vsp.spectra)
    records = np.random.default_rng(0).permutation(features.values.reshape(right.size, -1))
    shuffled = blind_guesses(features.copy(data=records.reshape(features.shape)))
    return [
        Claim.untestable(
            "The Mallik VSP shows a horizontal scale near 50 m",
            "about 50 m",
            "The field record is not public.",
        ),
        Claim.between(
            "Transverse spectra name one of five horizontal scales better than chance",
            "assumed",
            right.mean(),
            low=100 * (stats.binom.isf(0.01, right.size, 1 / len(SCALES)) + 1) / right.size,
            unit="%",
            basis=OWN_CHECK,
            control=("records shuffled", percent_right(shuffled).mean()),
            note=sampling(right),
            why="Records differ as much between realisations as between scales.",
        ),
        Claim.between(
            "Records made with 50 m that are named 50 m",
            "–",
            right.sel(scale=MALLIK_SCALE).mean(),
            unit="%",
            note=sampling(right.sel(scale=MALLIK_SCALE)),
        ),
    ]


def _cross_well_claims(trials: dict[str, pd.DataFrame]) -> list[Claim]:
    def medians(kind: str, column: str) -> dict[str, np.ndarray]:
        """At each frequency, the median over the beds for each seed."""
        return {
            name: table.xs(kind, level="kind")[column].groupby("seed").median().values
            for name, table in trials.items()
        }

    def greatest(kind: str) -> float:
        return max(values.max() for values in medians(kind, "loss").values())

    beds = pd.concat(trials.values()).xs("layered", level="kind")["loss"]
    return [
        Claim.between(
            "Uniform elastic rock shows no attenuation (|1/Q|)",
            "–",
            np.abs(list(medians("homogeneous", "inverse_q").values())),
            high=0.003,
            basis=OWN_CHECK,
        ),
        Claim.between(
            "Elastic layers weaken a wave along the fast beds (median of the beds)",
            "by leaky modes",
            medians("layered", "loss"),
            low=1,
            unit="dB",
            control=("along the slow beds", greatest(_SLOW)),
            note=f"The layers are the log itself. Single beds give {beds.min():.1f} to {beds.max():.1f} dB.",
            why="What a bed leaks depends on its thickness in wavelengths, and thin beds act as one rock.",
        ),
        Claim.between(
            "Elastic patches weaken it too (median of the beds)",
            "by scattering",
            medians("patchy", "loss"),
            low=1,
            unit="dB",
            by_seed=True,
            control=("a tenth of the contrast", greatest(_FAINT)),
            why="Patches can focus the direct wave on a receiver as well as scatter it away.",
        ),
        Claim.between("Spectral ratios in the layers give a 1/Q of", "–", medians("layered", "inverse_q")),
        Claim.between(
            "Spectral ratios in the patches give a 1/Q of", "–", medians("patchy", "inverse_q"), by_seed=True
        ),
    ]


def _by_frequency(studies: CrossWellStudy | Sequence[CrossWellStudy]) -> dict[str, pd.DataFrame]:
    tables = {}
    for study in as_list(studies):
        if study.trials is None:
            raise WorkbenchError("This study holds no trials and no controls. Make it with cross_well_study.")
        tables[f"{study.shots['patchy'].source.wavelet.dominant_frequency:.0f} Hz"] = study.trials
    return tables


def _at_far_well(ratios: xr.Dataset) -> pd.DataFrame:
    return ratios[["inverse_q", "loss"]].isel(receiver=-1, drop=True).to_dataframe()


def loss_figure(studies: CrossWellStudy | Sequence[CrossWellStudy]) -> Figure:
    """The loss of every shot, and the median over the beds, for each seed and each control."""
    tables = _by_frequency(studies)
    figure, axes = subplots(len(tables), 1, (9.5, 0.6 + 2.6 * len(tables)), sharey=True, squeeze=False)
    for ax, (frequency, table) in zip(axes[:, 0], tables.items(), strict=True):
        kinds = {kind: table.xs(kind, level="kind")["loss"] for kind in ("layered", _SLOW, "patchy", _FAINT)}
        cases = pd.concat(kinds, names=["kind"]).groupby(["kind", "seed"], sort=False)
        labels = []
        for place, ((kind, seed), losses) in enumerate(cases):
            colour = COLOURS[0] if kind in KINDS else COLOURS[7]
            ax.plot([place] * len(losses), losses, "o", color=colour, markersize=4)
            ax.plot(place, losses.median(), "_", color=COLOURS[1], markersize=22, markeredgewidth=2)
            labels.append(f"patchy,\nseed {seed}" if kind == "patchy" else kind.replace(", ", ",\n"))
        ax.axhline(1, color="0.5", linestyle=":")
        ax.set_xticks(range(len(labels)), labels, fontsize="small")
        ax.set(ylabel="Loss beyond uniform rock's (dB)", title=f"{frequency}: each bed, and their median")
    return figure


def vsp_figure(study: VspStudy) -> Figure:
    """A section of each scale, above the resonance spectrum of its record."""
    figure, axes = subplots(2, len(SCALES), (11.5, 6.4), sharey="row")
    limits = _velocity_range(study.models[MALLIK_SCALE])
    first = study.spectra.isel(realisation=0)
    limit = first["ratio"].quantile(0.995).item()
    for (upper, lower), length in zip(axes.T, SCALES, strict=True):
        plots.model(study.models[length], upper, limits=limits, colour_bar=False)
        plots.geometry(study.shots[length], upper)
        plots.resonance(first.sel(scale=length), lower, limit=limit, colour_bar=False)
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
    left.set(xlabel="Horizontal scale (m)", ylabel="RMS transverse over radial")
    left.set_title("Every record, and the median")
    counts, labels = study.confusion().to_numpy(), [f"{length:g}" for length in SCALES]
    left.set_xticks(SCALES, labels)
    right.imshow(counts, cmap="Blues", vmin=0)
    for (row, column), count in np.ndenumerate(counts):
        colour = "white" if count > counts.max() / 2 else "black"
        right.text(column, row, count, ha="center", va="center", color=colour)
    right.set_xticks(range(len(SCALES)), labels)
    right.set_yticks(range(len(SCALES)), labels)
    right.set(xlabel="Taken for (m)", ylabel="True scale (m)", title="Blind test")
    return figure


def cross_well_figure(study: CrossWellStudy) -> Figure:
    """Each kind of model, a wavefield in it, and the spectral ratios at the far well for every source."""
    figure, axes = subplots(3, len(KINDS), (11.5, 9.6), sharey="row")
    limits, far = _velocity_range(study.models["patchy"]), study.ratios.isel(receiver=-1)
    for (upper, middle, lower), kind in zip(axes.T, KINDS, strict=True):
        plots.model(study.models[kind], upper, limits=limits, colour_bar=False)
        plots.geometry(study.shots[kind], upper)
        upper.set(title=kind.capitalize(), xlabel="")
        plots.snapshot(study.shots[kind], 1, middle, colour_bar=False)
        for depth in far["source"].values[: 1 if kind == "homogeneous" else None]:
            one = far.sel(kind=kind, source=depth)
            label = f"{depth:.0f} m: 1/Q = {one['inverse_q'].item():z.3f}"
            lower.plot(one["frequency"], 20 / np.log(10) * one["log_ratio"], label=label)
        lower.set(xlabel="Frequency (Hz)", ylabel="Far over near amplitude (dB)")
        lower.legend(
            fontsize="x-small", frameon=False, ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.25)
        )
    for ax in axes[:, 1:].flat:
        ax.set_ylabel("")
    figure.colorbar(axes[0, 0].images[0], ax=axes[0], label="P velocity (m/s)", pad=0.01)
    figure.colorbar(axes[1, 0].images[0], ax=axes[1], label="Relative particle speed", pad=0.01)
    return figure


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
    features = xr.concat([bands, roughness.expand_dims("feature")], "feature")
    return features.transpose("scale", "realisation", "feature")


def _velocity_range(model: Model) -> np.ndarray:
    return np.percentile(np.sqrt(model.moduli[2] / model.density), [1, 99])
