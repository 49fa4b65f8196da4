"""The curves of a table of logs, and telling its wells apart."""

import numpy as np
import pandas as pd

CURVES = {"vp": "m/s", "vs": "m/s", "density": "kg/m³"}
# Samples of one well are never this many metres apart on the map.
_JUMP = 20.0


def curves_of(logs: pd.DataFrame) -> list[str]:
    return [name for name in CURVES if name in logs]


def well_labels(logs: pd.DataFrame) -> np.ndarray:
    """Tell unnamed wells apart: vertical ones by their position, deviated ones by a jump between rows."""
    if "x" not in logs or "y" not in logs:
        return np.full(len(logs), "well 1")
    places = logs.groupby(["x", "y"], sort=False, dropna=False)
    if (places.depth.max() - places.depth.min()).sum() > np.ptp(logs.depth):
        numbers = places.ngroup().to_numpy()
    else:
        moves = np.hypot(logs.x.diff(), logs.y.diff()).fillna(0).to_numpy()
        numbers = np.cumsum(moves > max(_JUMP, 10 * np.median(moves)))
    return np.array([f"well {number + 1}" for number in numbers])
