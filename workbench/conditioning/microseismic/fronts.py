"""How the events spread across each fracture with time, which the fit never sees."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from ...core.arguments import explained
from ...core.checks import finite_array, whole
from ...core.errors import WorkbenchError
from .cloud import AXES
from .fit import FractureFit, has_times
from .intervals import strike_frame

_FEWEST, _PERIODS, _SHUFFLES = 40, 16, 2000
_BEHIND = 0.95  # the share of the events that lie behind the front
_CHANCE = 0.01
_COLUMNS = ["events", "start", "growth", "chance", "spreads", "diffusivity", "shuffled_diffusivity"]


class Spread(NamedTuple):
    """One fracture's events in order of time: `seconds` since `start`, and `distances` in metres."""

    start: Any
    seconds: np.ndarray
    distances: np.ndarray


@explained
def front_growth(fit: FractureFit, *, start: Any = None, origin: Any = None, seed: int = 0) -> pd.DataFrame:
    """Whether the events on each confident plane and lineament spread outwards, and how fast.

    A front of pressure that diffuses from a point reaches the distance r = √(4π D t) after the time t.
    Distances are measured within a plane, and along a lineament. Times that are plain numbers are seconds.

    Parameters
    ----------
    start
        When the spreading began, such as the start of injection, in the form of the events' times.
        Earlier events are left out. None takes each fracture's first event that is not a stray.
    origin
        Where it began, as x, y and z in metres. None takes the middle of each fracture's first events.
    fit
        The result of `fit_fractures`.
    seed
        The same seed gives the same result, and another seed another.

    Returns
    -------
    A row for each fracture with 40 timed events or more, by id:

    - `events` and `start`, as used;
    - `growth`, the rank correlation between time and the distance of the front, from -1 to 1;
    - `chance`, the share of shuffles that grow as steadily. Whole runs of events are shuffled, since
      events come in bursts. The front `spreads` if that is under 1 %;
    - `diffusivity`, the apparent D in m²/s whose front holds 95 % of the events; NaN unless it spreads;
    - `shuffled_diffusivity`, what the same events give with their times shuffled. Any cloud has some
      such envelope, so a diffusivity means nothing without `chance`.

    Examples
    --------
    >>> disc = wb.Network.from_discs([(0, 0, 0)], (0, 0, 1), 50.0)
    >>> cloud = wb.microseismic.sample_events(disc, 300, location_error=1.0)
    >>> fit = wb.fit_fractures(cloud.events, location_error=1.0, repeats=0)
    >>> len(wb.microseismic.front_growth(fit))
    1
    """
    rng, rows = np.random.default_rng(whole("seed", seed)), {}
    for fracture, (began, seconds, distances) in spreads_of(fit, start, origin).items():
        # The first period may have set the origin, so it is near by construction and is not counted.
        periods = np.array_split(np.arange(len(seconds)), min(_PERIODS, len(seconds) // 5))[1:]
        ranks = rankdata([np.quantile(distances[period], 0.9) for period in periods])
        steps, later = np.arange(len(ranks)) - (len(ranks) - 1) / 2, np.concatenate(periods)
        shuffled = rng.permuted(np.tile(ranks, (_SHUFFLES, 1)), axis=1) @ steps
        chance = (1 + np.count_nonzero(shuffled >= ranks @ steps)) / (1 + _SHUFFLES)
        found = _diffusivity(seconds[later], distances[later])
        control = _diffusivity(seconds[later], rng.permutation(distances)[later])
        spreads = bool(chance < _CHANCE)
        growth = ranks @ steps / (steps @ steps)
        rows[fracture] = (len(seconds), began, growth, chance, spreads, found if spreads else np.nan, control)
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), int, name="id"), _COLUMNS)


def spreads_of(fit: FractureFit, start: Any, origin: Any) -> dict[int, Spread]:
    if not has_times(fit.events):
        raise WorkbenchError("The spread of a front needs a 'time' column of dates or numbers.")
    origin = None if origin is None else finite_array("origin", origin, (3,))
    times, xyz, spreads = fit.events["time"], fit.events[AXES].to_numpy(float), {}
    seconds = seconds_since(times, times.min() if start is None else start, "start")
    order = np.argsort(seconds, kind="stable")[: np.count_nonzero(~np.isnan(seconds))]
    for network, dimensions in ((fit.confident, 2), (fit.lineaments, 1)):
        for fracture, normal in zip(network.ids.tolist(), network.normals, strict=True):
            rows = order[(fit.labels[order] == fracture) & (seconds[order] >= 0)]
            if start is None and len(rows):
                early, onset = np.quantile(seconds[rows], [0.05, 0.1])
                rows = rows[seconds[rows] >= early - 4 * (onset - early)]
            # Events with one time are in the file's order, which may well be by place.
            if len(rows) >= _FEWEST and len(np.unique(seconds[rows])) >= _PERIODS:
                earliest = xyz[rows[: max(5, len(rows) // 100)]]
                source = np.median(earliest, axis=0) if origin is None else origin
                distances = np.linalg.norm((xyz[rows] - source) @ strike_frame(normal)[:dimensions].T, axis=1)
                began, zero = (times.iloc[rows[0]], seconds[rows[0]]) if start is None else (start, 0.0)
                spreads[fracture] = Spread(began, seconds[rows] - zero, distances)
    return dict(sorted(spreads.items()))


def seconds_since(times: pd.Series, start: Any, name: str) -> np.ndarray:
    """`name` is the argument to blame if `times` and `start` are not on one kind of clock."""
    try:
        if times.dtype.kind not in "Mm":
            return times.to_numpy(float, na_value=np.nan) - float(start)
        if not isinstance(start, int | float):
            since = times - (pd.Timestamp(start) if times.dtype.kind == "M" else pd.Timedelta(start))
            return since.dt.total_seconds().to_numpy(float)
    except (TypeError, ValueError):
        pass
    raise WorkbenchError(
        f"{name} must be on the same clock as the events: both dates (in a time zone or not), both "
        "durations, or both numbers."
    )


def _diffusivity(seconds: np.ndarray, distances: np.ndarray) -> float:
    begun = seconds > 0
    return float(np.quantile(distances[begun] ** 2 / (4 * np.pi * seconds[begun]), _BEHIND))
