"""The intensity of the unseen discs from place to place, built up from all that is known of it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.checks import finite_array
from ...core.errors import WorkbenchError
from ...core.lazy import cached_property
from ...geometry import Domain, Network
from .clustering import Clusters
from .description import BoreholeDescription
from .faults import within
from .sizes import SizeClasses
from .trend import Relative, Stretches, formations, given_trend

_PROBES = 5000


@dataclass(frozen=True)
class Intensity:
    """A product of `factors`, each scaled so that the holes would have as many picks as they do."""

    description: BoreholeDescription
    domain: Domain
    logs: Stretches
    factors: tuple[Relative, ...]
    findings: dict[str, dict[str, float]]

    @classmethod
    def of(
        cls, description: BoreholeDescription, sizes: dict[str, SizeClasses], domain: Domain
    ) -> "Intensity":
        """Uniform, as yet."""
        p32, radii = (
            description.picks["p32"].to_numpy(),
            {name: law.typical_radius for name, law in sizes.items()},
        )
        radius = (
            np.average(description.picks["set"].map(radii), weights=p32) if len(p32) else radii["structure"]
        )
        return cls(
            description, domain, Stretches.of(description.holes, description.normals, p32, radius), (), {}
        )

    def __call__(self, points: np.ndarray) -> np.ndarray:
        return np.prod([np.ones(len(points)), *(factor(points) for factor in self.factors)], axis=0)

    @cached_property
    def peak(self) -> float:
        """About its greatest value. The few places that pass it get only this."""
        return (
            float(self(self.domain.sample(_PROBES, np.random.default_rng(0))).max()) if self.factors else 1.0
        )

    def with_trend(self, density: Any) -> "Intensity":
        return self if density is None else self._times(given_trend(density, self.domain))

    def with_formations(self, tops: Any) -> "Intensity":
        return (
            self
            if tops is None or tops is False
            else self._by_zone(*formations(tops, self.description.holes))
        )

    def with_damage(self, structures: Network, damage: Any) -> "Intensity":
        numbers = np.atleast_1d(finite_array("damage", damage))
        if numbers.shape not in ((1,), (2,)) or (numbers <= 0).any():
            raise WorkbenchError(
                f"damage must be a width in metres, or (width, factor), above zero, not {damage}."
            )
        if not len(structures):
            raise WorkbenchError(
                "damage is the width of a zone round the structures, so give structures= too."
            )
        zone_of = within(structures, numbers[0])
        if len(numbers) == 1 and not self.logs.mean(zone_of).any():
            raise WorkbenchError(
                "No hole comes near the damage zone, so the picks cannot say how fractured it is. Give "
                f"damage=({numbers[0]:g}, factor), where it is so many times more fractured than the rest."
            )
        rates = np.array([1, numbers[1]]) if len(numbers) == 2 else None
        return self._by_zone(zone_of, ["the rock beyond the damage zone", "the damage zone"], rates)

    def with_clusters(self, scale: float, rng: np.random.Generator) -> "Intensity":
        """This realisation's mean P32 is `scale` times the best estimate."""
        if not self.logs.counts.any() or (clusters := Clusters.of(self.logs)) is None:
            return self
        drawn = clusters.draw(replace(self.logs, expected=scale * self.logs.expected), rng)
        found = {
            f"{size:.2g} m": float(part)
            for size, part in zip(clusters.scales, clusters.variances, strict=True)
        }
        return replace(self, factors=(*self.factors, drawn), findings=self.findings | {"clusters": found})

    def _times(self, trend: Relative) -> "Intensity":
        logs, scaled = self.logs.following(trend)
        return replace(self, logs=logs, factors=(*self.factors, scaled))

    def _by_zone(
        self, zone_of: Callable[[np.ndarray], np.ndarray], names: list[str], rates: Any = None
    ) -> "Intensity":
        rates = self.logs.rates(zone_of, names) if rates is None else rates
        zones = self.findings.get("zones", {}) | dict(zip(names, rates.tolist(), strict=True))
        return replace(
            self._times(lambda points: rates[zone_of(points)]), findings=self.findings | {"zones": zones}
        )
