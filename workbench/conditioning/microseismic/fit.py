"""The entry point: from events to a network of ellipses."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ...core.arguments import explained, recorded
from ...core.checks import file_path, one_of, whole
from ...core.errors import WorkbenchError, warn
from ...core.result import Result
from ...geometry import Domain, Network
from . import diagnostics, doubts
from .adaptive import fit_adaptive
from .annealer import Labelled, PaperSettings, fit_annealed
from .cloud import AXES, Cloud, event_table, prepare
from .ellipses import SHAPE, distances_to, frames_of, network_of, semi_axes_of, shapes_of
from .mechanisms import agreement, nodal_poles
from .sheets import Gauge
from .zones import Fracture


@dataclass(frozen=True, eq=False, repr=False)
class FractureFit(Result, kind="fracture_fit"):
    """Fractures fitted to events.

    Attributes
    ----------
    network
        Ellipses, those with most events first. Their attributes are:

        - `events`, and the semi-axes `major` and `minor` (m);
        - `scatter`, the RMS distance of the events from the plane, and `thickness`, the width of the zone
          that holds 95 % of them once known location errors are taken out (m);
        - `orientation_error`, the standard error of the normal (degrees);
        - `strike`, by the right-hand rule, and the 95 % intervals `strike_low` to `strike_high` and `dip_low`
          to `dip_high` (degrees). A dip over 90° leans the other way, so 0° to 180° means any dip;
        - `strike_length`, how far its events reach along the strike (m);
        - `contrast`, the number of events on the plane divided by that in an equal slab beside it;
        - `flatness`, its width divided by its thickness, once the location errors are taken out;
        - `over_volume`, the natural logarithm of how much likelier the events are on a plane than in a
          volume with no plane;
        - in the default mode, `evidence`, by how much the fit's penalised log-likelihood would fall without
          this fracture, and `stability`, the share of searches with other seeds that are confident of it too;
        - `confident`, which is False if there is a `doubt`; that gives the reason in words;
        - `strike_known`, which is True for a confident plane, and for a lineament: a line of epicentres
          whose dip is in doubt. A lineament is drawn upright if its events allow that;
        - `activation_order`, if the events have times.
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
        """The fractures against which there is no `doubt`."""
        return self.network.select(self.network.attributes["confident"].to_numpy(bool))

    @property
    def lineaments(self) -> Network:
        """The fractures whose strike is known, but which are not confident planes."""
        table = self.network.attributes
        known = table.get("strike_known", table["confident"])  # which a fit saved earlier lacks
        return self.network.select((known & ~table["confident"]).to_numpy(bool))

    def activation(self) -> pd.DataFrame:
        """The `order` in which fractures became active, with their first, onset, median and last times.

        The onset, which sets the order, is the time by which a tenth of a fracture's events had occurred,
        so that one stray early event does not decide it.
        """
        if not has_times(self.events):
            raise WorkbenchError("The order of activation needs a 'time' column of dates or numbers.")
        return diagnostics.activation(self.events["time"], self.labels, self.network.ids)

    def summary(self) -> dict[str, Any]:
        rows: dict[str, Any] = {"finding": self.parameters["finding"]} if "finding" in self.parameters else {}
        rows |= {
            "mode": self.parameters["mode"],
            "events": f"{len(self.labels)}, of which {(self.labels < 0).sum()} are outliers",
            "fractures": f"{len(self.network)}, of which {len(self.confident)} are confident",
            "location error x, y, z (m)": self.parameters["typical_error"],
        }
        if count := len(self.lineaments):
            rows["fractures"] += f" and {count} are lineaments"
        if "doubt" in self.network.attributes and len(self.confident) + count < len(self.network):
            reasons = self.network.attributes["doubt"].value_counts()
            reasons = reasons.drop(["", doubts.LINEAMENT], errors="ignore")
            rows["doubts"] = "; ".join(f"{reason} ({count})" for reason, count in reasons.items())
        if "mechanisms" in self.parameters:
            rows["focal mechanisms"] = self.parameters["mechanisms"]
        if (self.labels >= 0).any():
            rows["95 % of associated events within (m)"] = np.quantile(self.distances[self.labels >= 0], 0.95)
        return rows | ({"notes": " ".join(self.network.notes)} if self.network.notes else {})

    def plot(self, ax: Any = None) -> Any:
        """A map, two sections and the poles. On your own `ax` it draws the map, or in 3D the whole fit."""
        from ...plots.microseismic import fit_figure

        return fit_figure(self, ax)

    def view(self, *, steps: int = 12) -> Any:
        """A plotly figure that rotates, with a time slider if the events have times."""
        from ...views.microseismic import timeline

        return timeline(self, steps)


@recorded("events")
def fit_fractures(
    events: Any,
    location_error: Any = None,
    *,
    mode: str = "adaptive",
    settings: PaperSettings | None = None,
    seed: int = 0,
    checkpoint: str | os.PathLike[str] | None = None,
    on_step: Callable[[dict[str, float]], None] | None = None,
    repeats: int = 2,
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
        "adaptive" fits thin fractures and thick fault zones, and keeps only those that improve the fit by
        more than their parameters would by chance. "paper" is the simulated annealing of Seifollahi, Dowd
        and Xu.
    settings, checkpoint
        For the paper's mode: its parameters, and a file to resume from.
    on_step
        Called with each row of the history as it is made.
    repeats
        For the default mode: further searches with other seeds, which give each fracture's `stability`.
        The search that agrees best with the rest is kept. 0 skips them, and is up to three times as fast.
    seed
        The same seed gives the same result, and another seed another.

    Returns
    -------
    A `FractureFit`, with the `network`, each event's label and distance (m), and the `confident` planes.

    Examples
    --------
    >>> xyz = np.random.default_rng(0).uniform(-1, 1, (200, 3)) * (100, 50, 1.7)
    >>> fit = fit_fractures(xyz, location_error=1.0)
    >>> len(fit.confident), round(fit.network.table()["dip"][0])
    (1, 0)
    """
    one_of("mode", mode, ("adaptive", "paper"))
    if mode != "paper" and (settings is not None or checkpoint is not None):
        raise WorkbenchError("settings and checkpoint belong to the paper's method. Add mode='paper'.")
    if on_step is not None and not callable(on_step):
        raise WorkbenchError(f"on_step must be a function that takes a row of the history, not {on_step!r}.")
    checkpoint = None if checkpoint is None else file_path("checkpoint", checkpoint)
    seed, repeats, cloud = whole("seed", seed), whole("repeats", repeats), prepare(events, location_error)
    gauge = Gauge(cloud.located)
    parameters: dict[str, Any] = {
        "mode": mode,
        "location_error": None if location_error is None else np.asarray(location_error, float)[()],
        "typical_error": cloud.typical_errors,
        "seed": seed,
    }
    if mode == "adaptive":
        return _adaptive_fit(cloud, gauge, parameters, repeats, on_step)
    run = fit_annealed(cloud, settings or PaperSettings(), seed, checkpoint, on_step)
    parameters |= {"settings": run.settings, "stopped": run.reason}
    prior = _annealed_fit(cloud, gauge, run.prior, parameters, history=run.history[:1])
    return _annealed_fit(
        cloud, gauge, run.final, parameters, history=run.history, prior=prior, proposals=run.proposals
    )


@explained
def event_distances(network: Network, events: Any) -> np.ndarray:
    """The distance in metres from each event to the nearest ellipse of `network`; infinite if it is empty.

    Parameters
    ----------
    events
        A table with x, y and z in metres, or an array (n, 3).

    Returns
    -------
    An array with a value for each event.

    Examples
    --------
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


def _adaptive_fit(
    cloud: Cloud, gauge: Gauge, parameters: dict[str, Any], repeats: int, on_step: Any
) -> FractureFit:
    fractures, history = fit_adaptive(gauge, parameters["seed"], repeats, on_step)
    shapes = np.array([f.shape for f in fractures], SHAPE)
    labels = np.full(len(gauge.events.xyz) + 1, -1)
    for k, fracture in enumerate(fractures):
        labels[fracture.events] = k
    labels = labels[cloud.place]
    _place_fixed_depths(cloud, fractures, labels)
    table = diagnostics.describe(gauge, shapes, [f.sheet for f in fractures], _counts(labels, shapes))
    table["evidence"] = np.array([f.evidence for f in fractures], float)
    table["stability"] = np.array([f.stability for f in fractures], float)
    reasons = [f.doubt for f in fractures]
    slices = (table["contrast"] < 2) & (np.array(reasons, str) != doubts.LINEAMENT)
    if table["events"][slices].sum() > 0.5 * table["events"].sum():
        warn(
            "Most fitted planes have nearly as many events beside them as on them. Either the cloud fills "
            "a volume, or location_error is too small for the thickness of its fault zones."
        )
    return _assemble(cloud, gauge, shapes, labels, table, reasons, parameters, history=history)


def _annealed_fit(
    cloud: Cloud, gauge: Gauge, state: Labelled, parameters: dict[str, Any], **extras: Any
) -> FractureFit:
    shapes, labels = state
    rows = pd.Series(labels).groupby(labels).indices
    groups = (np.setdiff1d(cloud.place[rows.get(k, [])], -1) for k in range(len(shapes)))
    sheets = [
        gauge.measure(group, shape) if len(group) > 3 else None
        for group, shape in zip(groups, shapes, strict=True)
    ]
    table = diagnostics.describe(gauge, shapes, sheets, _counts(labels, shapes))
    reasons = [doubts.FEW if sheet is None else doubts.doubt(sheet) for sheet in sheets]
    return _assemble(cloud, gauge, shapes, labels, table, reasons, parameters, **extras)


def _counts(labels: np.ndarray, shapes: np.ndarray) -> np.ndarray:
    return np.bincount(labels + 1, minlength=len(shapes) + 1)[1:]


def _place_fixed_depths(cloud: Cloud, fractures: list[Fracture], labels: np.ndarray) -> None:
    """Label the events of unknown depth whose epicentres lie on a confident fracture steep enough to tell."""
    rows = np.flatnonzero((cloud.place < 0) & ~cloud.fixed[:, :2].any(axis=1))
    nearest = np.full(len(rows), 2.5)
    for k, fracture in enumerate(fractures):
        sheet, doubt, shape = fracture.sheet, fracture.doubt, fracture.shape
        lean = abs(sheet.normal[2]) * cloud.located.xyz[sheet.members, 2].std()
        if len(rows) and not doubt and sheet.dip > 45 and lean < 2 * sheet.scatter:
            local = (cloud.xyz[rows, :2] - shape["centre"][:2]) @ frames_of(shape)[:, :2].T
            heights = np.abs(local[:, 2]) / np.hypot(sheet.scatter, lean)
            closer = (heights < nearest) & (np.linalg.norm(local[:, :2] / semi_axes_of(shape), axis=1) <= 1)
            labels[rows[closer]], nearest[closer] = k, heights[closer]


def _assemble(
    cloud: Cloud,
    gauge: Gauge,
    shapes: np.ndarray,
    labels: np.ndarray,
    attributes: pd.DataFrame,
    reasons: list[str],
    parameters: dict[str, Any],
    **extras: Any,
) -> FractureFit:
    """Number the fractures by their events, and return to world coordinates."""
    order = np.argsort(-attributes["events"].to_numpy(), kind="stable")
    shapes, labels = shapes[order], np.append(np.argsort(order), -1)[labels]
    doubt = np.array(reasons, str)
    strike_known = np.isin(doubt, ["", doubts.LINEAMENT])
    attributes = attributes.assign(confident=doubt == "", strike_known=strike_known, doubt=doubt)
    attributes = attributes.iloc[order].reset_index(drop=True)
    every_label = np.full(len(cloud.events), -1)
    every_label[cloud.used] = labels
    if has_times(cloud.events):
        active = diagnostics.activation(cloud.events["time"], every_label, np.arange(len(shapes)))
        attributes["activation_order"] = active["order"].reindex(attributes.index).astype(float)
    reach = np.hypot(shapes["first"] * shapes["a"][:, None], shapes["second"] * shapes["b"][:, None])
    extremes = np.vstack([cloud.xyz, shapes["centre"] - reach, shapes["centre"] + reach])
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
    parameters = parameters | {"finding": diagnostics.finding(network, gauge, len(labels))}
    if (poles := nodal_poles(cloud.events)) is not None:
        total = agreement(network, every_label, poles).loc["confident"]
        if total["mechanisms"]:
            parameters["mechanisms"] = (
                f"The {total['mechanisms']:.0f} mechanisms on confident planes have a nodal plane that is a "
                f"median of {total['angle']:.0f}° away from the fitted one. Randomly turned planes give "
                f"{total['random_angle']:.0f}°."
            )
    return FractureFit(network, every_label, distances, cloud.events, parameters=parameters, **extras)
