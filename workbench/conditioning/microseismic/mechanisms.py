"""Focal mechanisms, which a fit never sees, as a check of its planes."""

import re

import numpy as np
import pandas as pd

from ...core.errors import WorkbenchError
from ...geometry import Network
from ...geometry.orientation import normal_from_dip, unit

_TURNS = 1000
_MOST_COMPARED = 2000  # mechanisms on one fracture


def nodal_poles(table: pd.DataFrame) -> np.ndarray | None:
    """The poles (n, 2, 3) of both nodal planes of each row, NaN where it has none; None with no columns.

    The columns are strike, dip and rake by Aki and Richards' rule, with any common suffix such as 1 or A.
    The second plane's pole is the first one's slip.
    """
    names = {re.sub(r"\(.*\)|\[.*\]|deg(rees)?|[\W_]", "", str(name).lower()): name for name in table}
    for strike_name in sorted(name for name in names if "strike" in name):
        wanted = [strike_name.replace("strike", angle) for angle in ("strike", "dip", "rake")]
        if all(name in names for name in wanted):
            angles = table[[names[name] for name in wanted]].apply(pd.to_numeric, errors="coerce")
            strike, dip, rake = angles.to_numpy(float).T
            # Three zeros, like an angle out of range, stand for no mechanism.
            in_range = (abs(strike) <= 360) & (dip >= 0) & (dip <= 90) & (abs(rake) <= 360)
            known = in_range & angles.any(axis=1).to_numpy()
            normals = normal_from_dip(strike + 90, dip)
            along, up_dip = normal_from_dip(strike, 90), normal_from_dip(strike + 90, dip - 90)
            slips = np.cos(np.radians(rake))[:, None] * along + np.sin(np.radians(rake))[:, None] * up_dip
            return np.where(known[:, None, None], np.stack([normals, slips], axis=1), np.nan)
    return None


def match_in_time(mechanisms: pd.DataFrame, events: pd.DataFrame, seconds: float) -> np.ndarray:
    """The row in `events` of each mechanism, or -1: the largest event within `seconds`, or the nearest."""
    if not all("time" in table and table["time"].dtype.kind == "M" for table in (mechanisms, events)):
        raise WorkbenchError(
            "Mechanisms are matched to events by date and time, so both need a 'time' column of dates."
        )
    wanted, times = (
        (pd.to_datetime(table["time"], utc=True) - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()
        for table in (mechanisms, events)
    )
    magnitudes = events.get("magnitude", pd.Series(0.0, events.index))
    sizes = pd.to_numeric(magnitudes, errors="coerce").fillna(-np.inf).to_numpy()
    order, rows = np.argsort(times), np.full(len(wanted), -1)
    starts, ends = np.searchsorted(times[order], [wanted - seconds, wanted + seconds])
    for k in np.flatnonzero(ends > starts):
        near = order[starts[k] : ends[k]]
        rows[k] = near[np.lexsort((np.abs(times[near] - wanted[k]), -sizes[near]))[0]]
    return rows


def agreement(network: Network, labels: np.ndarray, poles: np.ndarray, seed: int = 0) -> pd.DataFrame:
    """The table of `compare_mechanisms`, for mechanisms on the fractures `labels`."""
    rng, known = np.random.default_rng(seed), np.isfinite(poles).all(axis=(1, 2)) & (labels >= 0)
    angles = {}
    for fracture in np.unique(labels[known]):
        own = poles[known & (labels == fracture)]
        normals = np.vstack([network.normals[fracture], unit(rng.normal(size=(_TURNS, 3)))])
        cosines = np.abs(own[:: len(own) // _MOST_COMPARED + 1] @ normals.T).max(axis=1)
        angles[int(fracture)] = np.degrees(np.arccos(np.minimum(cosines, 1))).astype(np.float32)
    sure = [part for k, part in angles.items() if network.attributes["confident"].iloc[k]]
    rows: dict[int | str, tuple[float, ...]] = {name: _row(part) for name, part in angles.items()}
    rows["confident"] = _row(np.vstack(sure)) if sure else (0, *[np.nan] * 3)
    columns = ["mechanisms", "angle", "random_angle", "chance"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("id")


def _row(angles: np.ndarray) -> tuple[int, float, float, float]:
    """From the angles of each mechanism (rows) to the fitted plane, and then to each random one."""
    medians = np.median(angles, axis=0).astype(float)
    return len(angles), medians[0], float(np.median(medians[1:])), float(np.mean(medians <= medians[0]))
