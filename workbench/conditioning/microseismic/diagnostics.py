"""What each fitted fracture rests on, when it was active, and what the cloud as a whole supports."""

import numpy as np
import pandas as pd

from ...core.units import figures
from ...geometry import Network
from . import doubts
from .ellipses import semi_axes_of
from .intervals import orientation_ranges, strike_frame
from .sheets import Gauge, Sheet

_WIDTH = 4.0  # standard deviations; they hold 95 % of a Gaussian zone's events
_WHOLE_CLOUD = {
    doubts.FEW: "There are too few events to tell.",
    doubts.ARTEFACT: "The events lie on one rounded or fixed value.",
    doubts.LINE: "Within their location errors, the events lie on a line or at a point.",
    doubts.LAYER: "The events fill a level layer.",
    doubts.BED: "The events lie along lines within a bed, too few on each to trace it.",
    doubts.CLUSTERS: "The events form a few separate clusters.",
    doubts.VOLUME: "A volume of events fits the cloud as well as a plane does.",
    doubts.SLICE: "A volume of events fits the cloud as well as a plane does.",
}


def describe(
    gauge: Gauge, shapes: np.ndarray, sheets: list[Sheet | None], counts: np.ndarray
) -> pd.DataFrame:
    """The measures that `FractureFit` explains. A fracture with under four events has no sheet."""
    names = ["scatter", "thickness", "orientation_error", "contrast", "flatness", "over_volume"]
    names += ["strike", "strike_low", "strike_high", "dip_low", "dip_high", "strike_length"]
    rows = [(np.nan, np.nan, 90.0, 0.0, 0.0, 0.0, *[np.nan] * 6)] * len(sheets)
    for k, (shape, sheet) in enumerate(zip(shapes, sheets, strict=True)):
        if sheet is not None:
            xyz = gauge.events.xyz[sheet.members]
            scatter = np.sqrt(np.mean(((xyz - shape["centre"]) @ shape["normal"]) ** 2))
            along = strike_frame(shape["normal"])[0]
            strike = np.degrees(np.arctan2(along[0], along[1])) % 360
            turn, *dips = orientation_ranges(sheet)
            ends = np.quantile(xyz @ along, [0.025, 0.975])
            widths = (scatter, _WIDTH * sheet.own_scatter)
            quality = (sheet.orientation_error, sheet.contrast, sheet.flatness, sheet.over_volume)
            rows[k] = (*widths, *quality, strike, strike - turn, strike + turn, *dips, np.ptp(ends) / 0.95)
    semi_axes = semi_axes_of(shapes)
    sizes = pd.DataFrame({"events": counts, "major": semi_axes.max(axis=1), "minor": semi_axes.min(axis=1)})
    return sizes.join(pd.DataFrame(np.reshape(rows, (-1, len(names))), columns=names))


def finding(network: Network, gauge: Gauge, count: int) -> str:
    """What a cloud of `count` events supports, in plain words."""
    table = network.table()
    sure, lines = table[table["confident"]], table[table["doubt"] == doubts.LINEAMENT]
    if sure.empty and len(lines):
        return f"The cloud supports no plane of known dip, but it has {_lineaments_text(lines)}"
    if sure.empty:
        whole = doubts.doubt(gauge.measure(np.arange(len(gauge.events.xyz))))
        return f"The cloud supports no planes. {_WHOLE_CLOUD.get(whole, '')}".strip()
    main, normal = sure.iloc[0], network.normals[table["confident"].argmax()]
    error = np.linalg.norm(np.median(gauge.events.blur, axis=0) * normal)
    planes = "one plane, which holds" if len(sure) == 1 else f"{len(sure)} planes, which hold"
    it = "It" if len(sure) == 1 else "The largest"
    thickness = (
        f"is a zone about {figures(main.thickness, 2)} m thick"
        if main.thickness > _WIDTH * error
        else "is about as thin as the location errors can show"
    )
    text = (
        f"The cloud supports {planes} {sure['events'].sum():,} of the {count:,} events. "
        f"{it} dips {main.dip:.0f}° towards {main.dip_direction:03.0f}°, and {thickness}."
    )
    if "stability" in sure and (shaky := (sure["stability"] < 1).sum()):
        text += " Not every seed finds it." if len(sure) == 1 else f" Not every seed finds {shaky} of them."
    return text + (f" The cloud also has {_lineaments_text(lines)}" if len(lines) else "")


def _lineaments_text(lines: pd.DataFrame) -> str:
    main = lines.iloc[0]
    count, it = ("one lineament", "It") if len(lines) == 1 else (f"{len(lines)} lineaments", "The largest")
    low, high = sorted(min(dip, 180 - dip) for dip in (main.dip_low, main.dip_high))
    steepest = 90 if main.dip_low <= 90 <= main.dip_high else high
    dips = "may have any dip" if steepest - low > 85 else f"dips at {low:.0f}° to {steepest:.0f}°"
    return (
        f"{count}, with {lines['events'].sum():,} events. {it} strikes {round(main.strike) % 180:03d}°, "
        f"is about {figures(main.strike_length, 2)} m long, and {dips}."
    )


def activation(times: pd.Series, labels: np.ndarray, ids: np.ndarray) -> pd.DataFrame:
    """When each fracture was active, earliest first. The onset is its tenth-percentile event time."""
    timed = (labels >= 0) & times.notna().to_numpy()
    groups = times[timed].groupby(ids[labels[timed]])
    table = pd.DataFrame({"first": groups.min(), "onset": groups.quantile(0.1)})
    table = table.assign(median=groups.median(), last=groups.max()).sort_values("onset", kind="stable")
    table.insert(0, "order", np.arange(1, len(table) + 1))
    return table.rename_axis("id")
