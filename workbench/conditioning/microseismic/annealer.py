"""The paper's mode: a prior model, annealed on the shared driver."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ...annealing.driver import drive
from ...annealing.schedule import Schedule
from ...core.arguments import explained
from ...core.checks import finite_array, non_negative, positive, whole
from ...core.errors import WorkbenchError
from ...core.progress import progress
from ...core.result import Saveable
from ...geometry.piercing import path_of
from . import proposals
from .cloud import Cloud
from .ellipses import SHAPE
from .index import build_index, gather
from .objective import ELLIPSE, attempt, empty_model, fill_shape

_STEPS = 100
_CHANGING = ("parameters", "shapes", "events", "fractures", "totals")
Labelled = tuple[np.ndarray, np.ndarray]  # the shapes, and the label of each event


@explained
@dataclass(frozen=True, kw_only=True)
class PaperSettings(Saveable, kind="microseismic_settings"):
    """The settings of the method of Seifollahi, Dowd and Xu. Those left as None are taken from the cloud.

    Lengths are in metres. The method first builds a prior model, by centring random ellipses on events, and
    then anneals it to lower f1 + λ2 f2 + λ3 f3. Here f1 sums the squared distances from the events to their
    ellipses, f2 sums the ellipses' areas per event, and f3 the volumes of their events' convex hulls per
    event.

    Attributes
    ----------
    size_mean, size_variance
        The mean and variance of the major semi-axis, which is lognormal. By default the mean is the median
        distance from an event to its 30th neighbour, and the variance is twice the square of that, as in
        the paper's synthetic case. The minor semi-axis is a uniform share of the major.
    threshold
        In building the prior, an event gets a new fracture unless it lies within this distance of an
        existing one, along its normal and inside its rim. By default twice `size_mean`, again as in that
        case.
    outlier_penalty
        What an event that belongs to no fracture adds to f1, in m². An event is an outlier wherever that
        is cheaper than its squared distance. By default the square of a quarter of `threshold`, or of
        three location errors if that is more, but at most of `threshold`.
    bandwidth
        Half the thickness of the band about each ellipse; by default twice the location error, but
        at most a quarter of `threshold`.
    delta
        The cost δ that each ellipse adds to f2 and f3 whatever its size, as a multiple of the outlier
        penalty.
    share
        Sets the weights λ2 and λ3: in the prior, λ2 f2 and λ3 f3 are each this share of f1.
    prior_count
        Stop the prior at this many fractures, or fill it up to that many with random ones.
    well
        The well's position (x, y), or a borehole, whose end is taken. The prior is built inwards, from the
        event farthest from it. By default distances are measured in 3D from the cloud's centre.
    iterations
        Passes through the paper's steps 2 to 7, of ten or eleven proposals each.
    temperatures
        The first and the last temperature, as multiples of the prior's objective per event.
    """

    size_mean: float | None = None
    size_variance: float | None = None
    threshold: float | None = None
    outlier_penalty: float | None = None
    bandwidth: float | None = None
    delta: float = 1.0
    share: float = 0.01
    prior_count: int | None = None
    well: tuple[float, float] | None = None
    iterations: int = 10_000
    temperatures: tuple[float, float] = (1.0, 1e-4)

    def __post_init__(self) -> None:
        optional = dict.fromkeys(("size_mean", "threshold", "outlier_penalty", "bandwidth"), positive)
        for name, check in (optional | {"size_variance": non_negative}).items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, check(name, getattr(self, name)))
        for name in ("delta", "share"):
            object.__setattr__(self, name, non_negative(name, getattr(self, name)))
        object.__setattr__(self, "iterations", whole("iterations", self.iterations))
        if self.prior_count is not None:
            object.__setattr__(self, "prior_count", whole("prior_count", self.prior_count, 1))
        if self.well is not None:
            if np.shape(path := path_of(self.well))[1:] in ((2,), (3,)):
                object.__setattr__(self, "well", tuple(np.asarray(path)[-1, :2].tolist()))
            finite_array("well", self.well, (2,))
        first, last = finite_array("temperatures", self.temperatures, (2,))
        if not first >= last > 0:
            raise WorkbenchError(f"temperatures must fall and stay above zero, not {self.temperatures}.")
        if self.bandwidth and self.threshold and self.bandwidth > self.threshold:
            raise WorkbenchError(
                f"bandwidth ({self.bandwidth:g} m) must not exceed threshold ({self.threshold:g} m)."
            )
        if self.bandwidth and self.outlier_penalty and self.bandwidth > math.sqrt(self.outlier_penalty):
            raise WorkbenchError(
                f"outlier_penalty ({self.outlier_penalty:g} m²) must be at least the square of bandwidth."
            )

    def completed(self, xyz: np.ndarray, location_error: float) -> "PaperSettings":
        """These settings with every length filled in for the events `xyz`."""
        mean = self.size_mean
        if mean is None:
            distinct = np.unique(xyz, axis=0)
            mean = float(np.median(KDTree(distinct).query(distinct, [min(31, len(distinct))])[0]))
        threshold = self.threshold or max(2 * mean, self.bandwidth or 0)
        variance = 2 * mean**2 if self.size_variance is None else self.size_variance
        reach = min(max(threshold / 4, 3 * location_error, self.bandwidth or 0), threshold)
        penalty = self.outlier_penalty or reach**2
        bandwidth = self.bandwidth or min(2 * location_error, threshold / 4, math.sqrt(penalty))
        return replace(
            self,
            size_mean=mean,
            size_variance=variance,
            threshold=threshold,
            outlier_penalty=penalty,
            bandwidth=bandwidth,
        )


class Annealed(NamedTuple):
    """`prior` and `final` are each (shapes, labels)."""

    prior: Labelled
    final: Labelled
    settings: PaperSettings
    history: pd.DataFrame
    proposals: pd.DataFrame
    reason: str


def lognormal_parameters(mean: float, variance: float) -> tuple[float, float]:
    """The mean and standard deviation of the logarithm of a lognormal with this mean and variance."""
    spread = math.log(1 + variance / mean**2)
    return math.log(mean) - spread / 2, math.sqrt(spread)


def random_ellipses(centres: np.ndarray, sizes: Any, rng: np.random.Generator) -> np.ndarray:
    """Eight parameters for each centre: uniform angles, and a lognormal major axis of `sizes` (μ, σ)."""
    angles = rng.uniform((0, -np.pi / 2, -np.pi), (2 * np.pi, np.pi / 2, np.pi), (len(centres), 3))
    ellipses = np.empty(len(centres), ELLIPSE)
    ellipses["centre"] = centres
    ellipses["dip_direction"], ellipses["dip"], ellipses["rotation"] = angles.T
    ellipses["major"] = rng.lognormal(sizes[0], sizes[1], len(centres))
    ellipses["minor"] = ellipses["major"] * (1 - rng.random(len(centres)))
    return ellipses


def shapes_from(parameters: np.ndarray) -> np.ndarray:
    shapes = np.empty(len(parameters), SHAPE)
    for row, shape in zip(parameters, shapes, strict=True):
        fill_shape(row, shape)
    return shapes


class EllipseSystem:
    """What the driver anneals. A move is one iteration, and lengths are in mean major semi-axes.

    That unit makes the method independent of the user's: eq. 6 and the sum δ + V are not.
    """

    size, batch = 1, 100

    def __init__(self, xyz: np.ndarray, settings: Any, rng: np.random.Generator) -> None:
        self.unit, self.iterations, self.done = settings.size_mean, settings.iterations, 0
        reach = math.sqrt(settings.outlier_penalty) / self.unit
        self.model = empty_model(
            np.ascontiguousarray(xyz / self.unit),
            reach=reach,
            bandwidth=settings.bandwidth / self.unit,
            delta=settings.delta * reach**2,
        )
        self.index = build_index(self.model.xyz)
        sizes = lognormal_parameters(1.0, settings.size_variance / self.unit**2)
        self.draft = proposals.empty_draft(len(xyz), *sizes)
        self.tally = np.zeros(len(proposals.NAMES), proposals.TALLY)
        offsets = xyz if settings.well is None else xyz[:, :2] - settings.well
        order = np.argsort(-np.linalg.norm(offsets, axis=1), kind="stable")
        self._build_prior(order, settings.threshold / self.unit, settings.prior_count, rng)
        totals = self.model.totals[0]
        for weight, part in (("weight2", "f2"), ("weight3", "f3")):
            totals[weight] = settings.share * totals["f1"] / totals[part] if totals[part] > 0 else 0.0

    def _build_prior(
        self, order: np.ndarray, threshold: float, count: int | None, rng: np.random.Generator
    ) -> None:
        """Centre a random ellipse on each event, in `order`, that is not within `threshold` over one."""
        xyz, totals = self.model.xyz, self.model.totals[0]
        if count is not None and count > len(xyz):
            raise WorkbenchError(f"prior_count ({count}) must not exceed the number of events ({len(xyz)}).")
        hits, covered = self.model.hits, np.zeros(len(xyz), bool)
        with progress(None, "Building the prior") as bar:
            for event in order:
                if not covered[event] and totals["count"] != count:
                    shape = self._add_random(event, rng)
                    covered[hits["event"][: gather(self.index, shape, threshold, hits)]] = True
                    bar.advance()
        for event in rng.choice(len(xyz), max((count or 0) - totals["count"], 0), replace=False):
            self._add_random(event, rng)

    def _add_random(self, event: int, rng: np.random.Generator) -> np.ndarray:
        ellipse = random_ellipses(self.model.xyz[[event]], (self.draft.mu, self.draft.sigma), rng)
        attempt(self.model, self.index, self.draft.gone[:0], ellipse, np.inf)
        return shapes_from(ellipse)[0]

    def propose(self, kinds: np.ndarray, temperature: float, rng: np.random.Generator) -> None:
        """Try these proposals, at a temperature in m²."""
        cooled = temperature / self.unit**2
        proposals.run_proposals(self.model, self.index, self.draft, kinds, cooled, self.tally, rng)

    def run(self, temperature: float, moves: int, rng: np.random.Generator) -> int:
        before, count = self.tally.copy(), min(moves, self.iterations - self.done)
        self.propose(proposals.iterations(count, rng).ravel(), temperature, rng)
        self.done += count
        tried, accepted = (np.sum(self.tally[name] - before[name]) for name in ("tried", "accepted"))
        return round(moves * accepted / max(tried, 1))

    def observe(self) -> dict[str, float]:
        totals, area = self.model.totals[0], self.unit**2
        energy = totals["f1"] + totals["weight2"] * totals["f2"] + totals["weight3"] * totals["f3"]
        return {
            "iteration": self.done,
            "energy": float(energy * area),
            "f1": float(totals["f1"] * area),
            "f2": float(totals["f2"] * area),
            "f3": float(totals["f3"] * area * self.unit),
            "fractures": int(totals["count"]),
            "outliers": int(np.count_nonzero(self.model.events["label"] < 0)),
        }

    def state(self) -> dict[str, Any]:
        # Records are saved as plain 8-byte words.
        arrays = {name: getattr(self.model, name).view(np.int64).copy() for name in _CHANGING}
        return arrays | {"tally": self.tally.view(np.int64).copy(), "done": self.done}

    def restore(self, state: dict[str, Any]) -> None:
        for name in _CHANGING:
            getattr(self.model, name).view(np.int64)[:] = state[name]
        self.tally.view(np.int64)[:], self.done = state["tally"], state["done"]

    def ellipses(self) -> Labelled:
        """The living shapes in metres, and each event's row among them."""
        alive = self.model.fractures["alive"] == 1
        shapes = self.model.shapes[alive]
        for length in ("centre", "a", "b"):
            shapes[length] *= self.unit
        return shapes, np.append(np.cumsum(alive) - 1, -1)[self.model.events["label"]]


def fit_annealed(cloud: Cloud, settings: PaperSettings, seed: int, checkpoint: Any, on_step: Any) -> Annealed:
    xyz, origin = cloud.xyz, cloud.origin
    settings = settings.completed(xyz, float(cloud.typical_errors.mean()))
    local = settings if settings.well is None else replace(settings, well=tuple(settings.well - origin[:2]))
    system = EllipseSystem(xyz, local, np.random.default_rng([seed, 1]))
    prior, (first, last) = system.ellipses(), settings.temperatures
    moves = max(math.ceil(settings.iterations / _STEPS), 1)
    steps = math.ceil(settings.iterations / moves)
    schedule = Schedule(
        temperature=first * system.observe()["energy"] / len(xyz),
        cooling=(last / first) ** (1 / max(steps - 1, 1)),
        moves=moves,
        steps=steps,
    )
    outcome = drive(system, schedule, seed=seed, checkpoint=checkpoint, identity=settings, on_step=on_step)
    tally = pd.DataFrame(system.tally, pd.Index(proposals.NAMES, name="proposal"))
    tally["rate"] = tally["accepted"] / tally["tried"]
    history = outcome.history.drop(columns="moves")
    return Annealed(prior, system.ellipses(), settings, history, tally, outcome.reason)
