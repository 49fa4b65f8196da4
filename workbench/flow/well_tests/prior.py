"""What is believed before the tests, as a function of independent standard normal numbers."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...geometry import LogNormal
from .circuit import FIXED, FRACTURE_STORAGE, MATRIX, STORAGE

# The numbers of a member: one for each fracture, and then these.
SHARED = ("median aperture", "sigma", "matrix_permeability", "storage", "fracture_storage")
_SLOTS = [MATRIX, STORAGE, FRACTURE_STORAGE]


def central(given: Any) -> Any:
    return float(np.exp(given.mu)) if isinstance(given, LogNormal) else given


@dataclass(frozen=True)
class Prior:
    """ln b scatters by `sigma` about each fracture's central value. `errors` are those of the SHARED logs."""

    sigma: float
    errors: np.ndarray

    def factors(self, numbers: np.ndarray) -> np.ndarray:
        """What each of the SHARED quantities is multiplied by."""
        return np.exp(self.errors * numbers[-len(SHARED) :])

    def logs(self, numbers: np.ndarray) -> np.ndarray:
        """Of the scale of everything in a circuit. A transmissivity goes as the cube of the aperture."""
        own, (median, sigma, *rest) = numbers[: -len(SHARED)], self.factors(numbers)
        return np.r_[3 * (np.log(median) + self.sigma * sigma * own), np.log(rest), np.zeros(-FIXED)]

    def slopes(self, numbers: np.ndarray, by_logs: np.ndarray) -> np.ndarray:
        """From derivatives with respect to the `logs`, to those with respect to the numbers."""
        own, by_own = numbers[: -len(SHARED)], 3 * by_logs[:, :MATRIX]
        spread = self.sigma * self.factors(numbers)[1]
        shared = np.column_stack([by_own.sum(axis=1), spread * by_own @ own, by_logs[:, _SLOTS]])
        return np.column_stack([spread * by_own, shared * self.errors])
