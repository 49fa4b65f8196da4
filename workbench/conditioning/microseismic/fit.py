"""The entry point: from events to a network of ellipses."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ...core.checks import one_of, whole
from ...core.errors import WorkbenchError, warn
from ...core.result import Result
from ...geometry import Domain, Network
from . import diagnostics
from .adaptive import fit_adaptive
from .annealer import PaperSettings, fit_annealed
from .cloud import AXES, Cloud, event_table, prepare
from .ellipses import CENTRE, FIRST, SECOND, distances_to, network_of, shapes_of


@dataclass(frozen=True, eq=False, repr=False)
class FractureFit(Result, kind="fracture_fit"):
    """Fractures fitted to events.

    Attributes
    ----------
    network
        Ellipses, those with most events first. Their attributes are `events`; the semi-axes `major`
        and `minor` (m); `scatter`, the RMS distance of their events from the plane (m);
        `orientation_error`, the standard error of the normal (degrees); `contrast`, the events in
        the plane over those in an equal slab beside it; `evidence`, the score lost without it (nats;
        default mode); `confident`; and `activation_order`, if the events have times.
    labels
        Each event's fracture, as both its id and its row in `network`; -1 for an outlier.
    distances
        From each event to its own ellipse, or from an outlier to the nearest, in metres.
    history
        A row for each round of the default mode, or each temperature of the paper's.
    prior, proposals
        In the paper's mode: the fit before annealing, and how often each proposal was tried and accepted.
    """

    network: Network
    labels: np.ndarray
    distances: np.ndarray
    events: pd.DataFrame
    history: pd.DataFrame
    prior: "FractureFit | None" = None
    proposals: pd.DataFrame | None = None
    parameters: dict[str, Any] = field(default_factory=dict)

    @property
    def confident(self) -> Network:
        """The fractures that are well supported, sheet-like and well oriented."""
        return self.network.select(self.network.attributes["confident"].to_numpy(bool))

    def activation(self) -> pd.DataFrame:
        """The `order` in which fractures became active, with their first, onset, median and last times.

        The onset, which sets the order, is the time of a tenth of a fracture's events, so that
        one stray early event does not decide it.
        """
        if not has_times(self.events):
            raise WorkbenchError("The order of activation needs a 'time' column of dates or numbers.")
        return diagnostics.activation(self.events["time"], self.labels, self.network.ids)

    def summary(self) -> dict[str, Any]:
        rows: dict[str, Any] = {
            "mode": self.parameters["mode"],
            "events": f"{len(self.labels)}, of which {(self.labels < 0).sum()} are outliers",
            "fractures": f"{len(self.network)}, of which {len(self.confident)} are confident",
            "location error x, y, z (m)": self.parameters["typical_error"],
        }
        if (self.labels >= 0).any():
            rows["95 % of associated events within (m)"] = np.quantile(self.distances[self.labels >= 0], 0.95)
        return rows | ({"notes": " ".join(self.network.notes)} if self.network.notes else {})

    def plot(self, ax: Any = None) -> Any:
        """The events and ellipses in 3D."""
        from ...plots.microseismic import cloud

        return cloud(self.events, self.network, ax, labels=self.labels)

    def view(self, *, steps: int = 12) -> Any:
        """A plotly figure that rotates, with a time slider if the events have times."""
        from ...plots.microseismic_3d import view

        return view(self, steps=steps)


def fit_fractures(
    events: Any,
    location_error: Any = None,
    *,
    mode: str = "adaptive",
    settings: PaperSettings | None = None,
    seed: int = 0,
    checkpoint: str | os.PathLike[str] | None = None,
    on_step: Callable[[dict[str, float]], None] | None = None,
) -> FractureFit:
    """Fit elliptical fractures to a cloud of events.

    Parameters
    ----------
    events
        A table with x, y and z in metres, or an array (n, 3). Rows that `read_events` flagged are left out.
    location_error
        A standard deviation in metres: one number, three (x, y, z), or one or three for each event.
        None takes the table's x_error, y_error and z_error, or else estimates it and warns.
    mode
        "adaptive" fits a mixture of planes as thick as the location error, and keeps those that
        the data pay for. "paper" is the simulated annealing of Seifollahi, Dowd and Xu.
    settings, checkpoint
        For the paper's mode: its parameters, and a file to resume from.
    on_step
        Called with each row of the history as it is made.

    >>> xyz = np.random.default_rng(0).uniform(-1, 1, (200, 3)) * (100, 50, 1.7)
    >>> fit = fit_fractures(xyz, location_error=1.0)
    >>> len(fit.confident), round(fit.network.table()["dip"][0])
    (1, 0)
    """
    one_of("mode", mode, ("adaptive", "paper"))
    if mode != "paper" and (settings is not None or checkpoint is not None):
        raise WorkbenchError("settings and checkpoint belong to the paper's method. Add mode='paper'.")
    if not isinstance(settings, PaperSettings | None):
        raise WorkbenchError(f"settings must be a PaperSettings, not {settings!r}.")
    seed, cloud = whole("seed", seed), prepare(events, location_error)
    parameters: dict[str, Any] = {
        "mode": mode,
        "location_error": None if location_error is None else np.asarray(location_error, float)[()],
        "typical_error": cloud.typical_errors,
        "seed": seed,
    }
    if mode == "adaptive":
        shapes, labels, evidence, history = fit_adaptive(cloud, seed, on_step)
        fit = _assemble(cloud, shapes, labels, parameters, evidence, history=history)
        _warn_if_too_thick(fit)
        return fit
    run = fit_annealed(cloud, settings or PaperSettings(), seed, checkpoint, on_step)
    parameters |= {"settings": run.settings, "stopped": run.reason}
    prior = _assemble(cloud, *run.prior, parameters, history=run.history[:1])
    return _assemble(cloud, *run.final, parameters, history=run.history, prior=prior, proposals=run.proposals)


def event_distances(network: Network, events: Any) -> np.ndarray:
    """The distance in metres from each event to the nearest ellipse of `network`; infinite if it is empty.

    >>> disc = Network.from_discs([(0, 0, 0)], (0, 0, 1), 1.0)
    >>> event_distances(disc, [(0, 0, 2), (4, 0, 4)]).round(9)
    array([2., 5.])
    """
    xyz = event_table(events)[AXES].to_numpy(float)
    located = np.isfinite(xyz).all(axis=1)
    distances = np.full(len(xyz), np.nan)
    distances[located] = distances_to(shapes_of(network), xyz[located])
    return distances


def has_times(events: pd.DataFrame) -> bool:
    return "time" in events and events["time"].dtype.kind in "Mmfiu" and bool(events["time"].notna().any())


def _assemble(
    cloud: Cloud,
    shapes: np.ndarray,
    labels: np.ndarray,
    parameters: dict[str, Any],
    evidence: np.ndarray | None = None,
    **extras: Any,
) -> FractureFit:
    """Number the fractures by their events, describe them, and return to world coordinates."""
    order = np.argsort(-np.bincount(labels + 1, minlength=len(shapes) + 1)[1:], kind="stable")
    shapes, labels = shapes[order], np.append(np.argsort(order), -1)[labels]
    attributes = diagnostics.describe(cloud, shapes, labels, None if evidence is None else evidence[order])
    every_label = np.full(len(cloud.events), -1)
    every_label[cloud.used] = labels
    if has_times(cloud.events):
        active = diagnostics.activation(cloud.events["time"], every_label, np.arange(len(shapes)))
        attributes["activation_order"] = active["order"].reindex(attributes.index).astype(float)
    reach = np.hypot(shapes[:, FIRST] * shapes[:, 12:13], shapes[:, SECOND] * shapes[:, 13:14])
    extremes = np.vstack([cloud.xyz, shapes[:, CENTRE] - reach, shapes[:, CENTRE] + reach])
    margin = cloud.typical_errors
    network = network_of(
        shapes,
        cloud.origin,
        domain=Domain.around(np.vstack([extremes - margin, extremes + margin]) + cloud.origin),
        attributes=attributes,
        crs=cloud.events.attrs.get("crs"),
        notes=cloud.notes,
    )
    distances = np.empty(len(cloud.events))
    distances[cloud.used] = distances_to(shapes, cloud.xyz, labels)
    distances[~cloud.used] = event_distances(network, cloud.events[~cloud.used])
    return FractureFit(network, every_label, distances, cloud.events, parameters=parameters, **extras)


def _warn_if_too_thick(fit: FractureFit) -> None:
    table = fit.network.attributes
    if table["events"][table["contrast"] < 2].sum() > 0.5 * table["events"].sum():
        warn(
            "Most fitted planes have nearly as many events beside them as on them. Either the cloud fills "
            "a volume, or location_error is too small for the thickness of its sheets."
        )
