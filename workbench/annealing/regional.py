"""Directions that hold throughout the domain: a regional stress, and a guide that keeps the sets in one
piece.

Each is a term like that of a distant fracture, |u·v|, with a fixed vector v that is called a pull. Its cusp
lays one set square to v, where a smooth term would turn two equal sets neither way.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.checks import finite, non_negative
from ..geometry.orientation import direction_from_azimuth

_GUIDE = 0.15  # its strength, on the scale of a stress's
_FADED = (0.15, 0.5)  # of the temperature at which sets form: the guide fades between these


@dataclass(frozen=True)
class Regional:
    """Pulls (k, 3), as shares of the mean energy of a unit length of fracture. A guide `fades` as the run
    cools.
    """

    pulls: np.ndarray
    fades: bool = False

    @classmethod
    def stress(cls, azimuth: Any, strength: Any, ndim: int) -> "Regional":
        """It favours the fractures that hold this azimuth, and in 3D the vertical too."""
        east, north = direction_from_azimuth(finite("stress_azimuth", azimuth))
        # In 2D u lies along the trace, and in 3D along the normal.
        pulls = [(north, -east, 0)] if ndim == 2 else [(east, north, 0), (0, 0, 1)]
        return cls(non_negative("stress_strength", strength) * np.array(pulls, float))

    @classmethod
    def guide(cls, ndim: int, seed: int) -> "Regional":
        """Equal pulls along axes that the seed turns at random, so that no set or direction is favoured."""
        axes = np.linalg.qr(np.random.default_rng([seed, 2]).normal(size=(ndim, ndim)))[0]
        return cls(_GUIDE * np.pad(axes, ((0, 0), (0, 3 - ndim))), fades=True)

    def at(self, warmth: float) -> np.ndarray:
        """The pulls at `warmth` times the temperature at which sets form."""
        return self.pulls * (np.interp(warmth, _FADED, (0, 1)) if self.fades else 1)


NO_DIRECTION = Regional(np.empty((0, 3)))
