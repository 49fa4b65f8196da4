"""Synthetic clouds whose fractures are known, and how well a fit recovers them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.sparse import coo_array

from ...core.arguments import explained
from ...core.checks import non_negative, whole
from ...core.errors import WorkbenchError
from ...core.memory import require_memory
from ...core.result import Result
from ...geometry import Network
from ...geometry.orientation import angle_between
from .ellipses import frames_of, semi_axes_of, shapes_of
from .fit import FractureFit


@dataclass(frozen=True, eq=False, repr=False)
class SyntheticCloud(Result, kind="synthetic_cloud"):
    """`events` drawn on `network`. `labels` is each event's row in it, or -1 for a scattered one."""

    events: pd.DataFrame
    labels: np.ndarray
    network: Network
    location_error: float
    parameters: dict[str, Any] = field(default_factory=dict)

    @property
    def xyz(self) -> np.ndarray:
        return np.array(self.events[["x", "y", "z"]], order="C")

    @explained
    def recovery(self, fit: FractureFit, *, fewest: int = 15, angle: float = 5.0) -> dict[str, float]:
        """How well `fit` recovers the truth.

        "rand_index" is the adjusted Rand index on the events that lie on fractures. "found" is the
        share of fractures with `fewest` events or more for which one fitted fracture holds over
        half of those events and lies within `angle` degrees.
        """
        if len(fit.labels) != len(self.labels):
            raise WorkbenchError(f"The fit has {len(fit.labels)} events, and this cloud {len(self.labels)}.")
        true, fitted = self.labels[self.labels >= 0], fit.labels[self.labels >= 0]
        found = []
        for fracture in np.flatnonzero(np.bincount(true) >= fewest):
            votes = np.bincount(fitted[true == fracture] + 1)
            match = votes.argmax() - 1
            found.append(
                match >= 0
                and 2 * votes.max() > votes.sum()
                and angle_between(self.network.normals[fracture], fit.network.normals[match]) <= angle
            )
        share = float(np.mean(found)) if found else np.nan
        rand_index = adjusted_rand_index(true, fitted)
        return {"fractures": len(fit.network), "rand_index": rand_index, "found": share}

    def summary(self) -> dict[str, Any]:
        return {
            "synthetic events": len(self.events),
            "of which scattered": int((self.labels < 0).sum()),
            "fractures": len(self.network),
            "location error (m)": self.location_error,
        }

    def plot(self, ax: Any = None) -> Any:
        """The events and their true fractures in 3D."""
        from ...plots.microseismic import cloud

        return cloud(self.events, self.network, ax, labels=self.labels)


@explained
def sample_events(
    network: Network, count: int, *, location_error: float, outliers: float = 0.0, seed: int = 0
) -> SyntheticCloud:
    """Draw `count` synthetic events, spread evenly over each ellipse of `network`.

    An ellipse with the semi-axes a and b gets a share of them in proportion to √(ab).

    Each is moved along its normal by uniform noise of standard deviation `location_error`.
    `outliers` adds that share of events, scattered through the cloud's bounding box. Times are
    made up too: a front spreads from the cloud's centre, and activates each fracture that it reaches.

    Parameters
    ----------
    seed
        The same seed gives the same result, and another seed another.

    Returns
    -------
    A `SyntheticCloud`, with the `events` and the fracture that each came from.

    Examples
    --------
    >>> disc = wb.Network.from_discs([(0, 0, 0)], (0, 0, 1), 50.0)
    >>> len(wb.microseismic.sample_events(disc, 300, location_error=1.0).events)
    300
    """
    shapes = shapes_of(network)
    if not len(shapes):
        raise WorkbenchError("The network has no fractures to draw events on.")
    count, error = whole("count", count, 1), non_negative("location_error", location_error)
    extra = round(non_negative("outliers", outliers) * count)
    require_memory(300 * (count + extra), f"Drawing {count + extra:,} events", "Ask for fewer.")
    rng = np.random.default_rng(whole("seed", seed))
    labels = rng.choice(len(shapes), count, p=network.lengths / network.lengths.sum())
    radius, bearing = np.sqrt(rng.random(count)), rng.uniform(0, 2 * np.pi, count)
    in_disc = np.column_stack([radius * np.cos(bearing), radius * np.sin(bearing)])
    in_plane = in_disc * semi_axes_of(shapes)[labels]
    local = np.column_stack([in_plane, rng.uniform(-1, 1, count) * np.sqrt(3) * error])
    xyz = shapes["centre"][labels] + np.einsum("ni,nij->nj", local, frames_of(shapes)[labels])

    ranges = np.linalg.norm(network.centres - xyz.mean(axis=0), axis=1)
    days = 10 * (ranges[labels] / (ranges.max() or 1)) ** 2 + rng.exponential(0.5, count)
    xyz = np.vstack([xyz, rng.uniform(xyz.min(axis=0), xyz.max(axis=0), (extra, 3))])
    days = np.append(days, rng.uniform(0, days.max(), extra))
    order = np.argsort(days)
    events = pd.DataFrame(xyz[order], columns=["x", "y", "z"])
    events["time"] = pd.Timestamp("2000-01-01") + pd.to_timedelta(np.round(days[order] * 86400), unit="s")
    parameters = {"count": count, "outliers": outliers, "seed": seed}
    return SyntheticCloud(events, np.append(labels, np.full(extra, -1))[order], network, error, parameters)


def adjusted_rand_index(first: ArrayLike, second: ArrayLike) -> float:
    """The agreement of two labellings: 1 if they group alike, about 0 by chance (Hubert and Arabie, 1985).

    Parameters
    ----------
    first, second
        A label for each event, in the same order.

    Returns
    -------
    A number of at most 1.

    Examples
    --------
    >>> adjusted_rand_index([0, 0, 1, 1], [5, 5, 2, 2])
    1.0
    """
    try:
        rows, columns = (np.unique(np.asarray(labels), return_inverse=True)[1] for labels in (first, second))
        alike = np.ndim(first) == 1 and np.shape(first) == np.shape(second) and len(rows) > 0
    except (TypeError, ValueError):
        alike = False
    if not alike:
        raise WorkbenchError("first and second must each list one label for every event, so be equally long.")
    table = coo_array((np.ones(len(rows)), (rows, columns))).tocsr()
    both, in_first, in_second, every = (
        float(np.sum(counts * (counts - 1) / 2))
        for counts in (table.data, table.sum(axis=1), table.sum(axis=0), np.array(len(rows)))
    )
    chance = in_first * in_second / every if every else 0.0
    best = (in_first + in_second) / 2
    return 1.0 if best == chance else (both - chance) / (best - chance)
