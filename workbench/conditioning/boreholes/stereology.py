"""The diameters of the discs that would leave the traces of a map.

A plane cuts a disc of diameter D in proportion to D, and leaves a chord of the length D √(1 − u²), with u
uniform. A window then shows long chords more often than short ones, and cuts them. Laslett's (1982)
likelihood allows for both, by counting the traces that have two, one or no tips in sight.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from ...core.errors import WorkbenchError, warn
from ...geometry import LogNormal, Network, PowerLaw
from ...geometry.orientation import angle_between
from ...geometry.topology import on_boundary, tip_tolerance, tips

_MISSED = 0.1  # the shortest traces, this share of all, are left out, since a mapper misses many like them
_FEWEST = 30  # traces from which a law is fitted
_BINS, _CLASSES = 48, 240  # of the traces' lengths, and of the discs' diameters
# In degrees: a set's least angle to the map, and from its traces to those of another set.
_STEEP, _APART = 30.0, 30.0
_LENGTHWISE = 20.0  # degrees within which a trace runs along a set

Law = LogNormal | PowerLaw


def laws_by_set(
    mapped: Network, poles: dict[str, np.ndarray], rng: np.random.Generator | None
) -> dict[str, Law]:
    """A law for each set with these mean `poles`: from its own traces if the map shows them, or else from
    all.

    With `rng`, the traces are weighted at random, so that the laws vary by their sampling error.
    """
    if mapped.ndim != 2:
        raise WorkbenchError("size must be a 2D trace map, and this network is 3D. Take a section of it.")
    inside = mapped.clip()
    if len(inside) < _FEWEST:
        raise WorkbenchError(
            f"A law of sizes needs a map of {_FEWEST} traces or more, and this one has {len(inside)}. "
            "Give size as a diameter, or as a distribution."
        )
    axes = mapped.parameters["wall"].axes if "wall" in mapped.parameters else np.eye(3)
    across = {name: axes[:2] @ pole for name, pole in poles.items()}
    sines = {name: np.linalg.norm(normal) for name, normal in across.items()}
    steep = {name: across[name] / sine for name, sine in sines.items() if sine > np.sin(np.radians(_STEEP))}
    laws, pooled = {}, None
    for name in poles:
        others = [normal for other, normal in steep.items() if other != name]
        own = np.zeros(len(inside), bool)
        if name in steep and all(angle_between(steep[name], normal) > _APART for normal in others):
            own = angle_between(inside.normals, steep[name]) < _LENGTHWISE
        if len(poles) > 1 and own.sum() >= _FEWEST:
            laws[name] = fit_diameters(inside.select(own), rng)
        else:
            laws[name] = pooled = pooled or fit_diameters(inside, rng)
    return laws


@dataclass(frozen=True)
class _Window:
    """`counts` of the traces by length and by tips in sight, and what a disc of each diameter adds."""

    edges: np.ndarray
    counts: np.ndarray
    chances: np.ndarray
    totals: np.ndarray

    @classmethod
    def of(cls, traces: Network, rng: np.random.Generator | None) -> "_Window":
        lengths, domain = traces.lengths, traces.domain
        least, most = np.quantile(lengths, _MISSED), 1.001 * lengths.max()
        cuts = on_boundary(tips(traces), domain, tip_tolerance(traces, None)).sum(axis=1)
        bins: Any = np.geomspace(least, most, _BINS + 1)
        weights = None if rng is None else rng.standard_exponential(len(traces))
        counts = np.histogram2d(cuts, lengths, [np.arange(4.0), bins], weights=weights)[0]
        if (
            np.mean(cuts[lengths >= np.quantile(lengths, 0.5, weights=lengths, method="inverted_cdf")] > 0)
            > 0.8
        ):
            warn(
                "The map's outline cuts nearly all of its long traces, so the sizes that it gives rest on "
                "the shape of the fitted law, and may be far out. A larger map would settle them."
            )

        edges = np.geomspace(least / 2, 30 * most, _CLASSES + 1)
        diameters = np.sqrt(edges[:-1] * edges[1:])
        ratios = np.minimum(bins[:, None] / diameters, 1)
        longer = np.sqrt(1 - ratios**2)  # the chance that a chord is longer than each bin's edge
        excess = diameters * (np.arccos(ratios) - ratios * longer) / 2  # and by how much, on average
        chances = np.vstack([-np.diff(longer, axis=0), -np.diff(excess, axis=0), excess[:-1] + excess[1:]])
        # The window's width across the traces, which is how many more of them each metre of length brings in.
        steps = np.diff(domain.edges(), axis=1)[:, 0]
        width = np.abs(traces.normals[:: len(traces) // 200 + 1] @ steps.T).sum(axis=1).mean() / 2
        totals = max(domain.measure - least * width, 0) * longer[0] + width * excess[0]
        return cls(edges, counts.ravel(), chances * diameters, totals * diameters)

    def cost(self, shares: np.ndarray) -> float:
        """Minus the logarithm of the likelihood of these `shares` of the diameters, whatever their number."""
        return float(-self.counts @ np.log(self.chances @ shares / (self.totals @ shares + 1e-300) + 1e-30))


def fit_diameters(traces: Network, rng: np.random.Generator | None = None) -> Law:
    """The log-normal or bounded power law that best explains a clipped map, by Akaike's criterion."""
    window = _Window.of(traces, rng)
    logs, middle = np.log(window.edges), np.log(np.median(traces.lengths))

    def log_normal(values: np.ndarray) -> np.ndarray:
        return np.diff(scipy.special.ndtr((logs - values[0]) / values[1]))

    def power_law(values: np.ndarray) -> np.ndarray:
        exponent, low, span = values
        inside = np.clip(logs, low, low + span)
        return np.diff(inside) * np.exp((1 - exponent) * ((inside[:-1] + inside[1:]) / 2 - low))

    def best(shares: Callable[[np.ndarray], np.ndarray], start: list, bounds: list) -> tuple[float, list]:
        start = np.clip(start, *np.transpose(bounds)).tolist()
        simplex = {
            "initial_simplex": start + np.eye(len(start) + 1, len(start)) / 4,
            "xatol": 0.003,
            "fatol": 0.01,
        }
        found = scipy.optimize.minimize(
            lambda values: window.cost(shares(values)),
            start,
            method="Nelder-Mead",
            bounds=bounds,
            options=simplex,
        )
        return found.fun + len(start), found.x.tolist()

    least, longest = logs[0] + np.log(2), np.log(traces.lengths.max())
    first, (mu, sigma) = best(log_normal, [middle, 0.6], [(least - 1, longest + 2), (0.02, 1.5)])
    start = [3, middle, longest - middle + 0.2]
    second, (exponent, low, span) = best(
        power_law, start, [(0, 8), (least, longest + 1), (0.05, longest - least + 2)]
    )
    if first <= second:
        return LogNormal(round(mu, 4), round(sigma, 4))
    return PowerLaw(round(exponent, 3), *(float(f"{np.exp(log):.4g}") for log in (low, low + span)))
