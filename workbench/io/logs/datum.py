"""The elevation from which a well's depths are measured."""

import re

import numpy as np
import pandas as pd

from ..report import doubt, took
from ..tables.las import LasHeader
from ..tables.units import METRES, unit_of
from ..vocabulary import Column, quantity_of
from .curves import LogColumns

DATUM = "datum_elevation"
# What a LAS header says that its depths are measured from, and the item that has the elevation of that.
_REFERENCES = {r"g\.?l|ground": "EGL", r"d\.?f|drill": "EDF", r"r?k\.?b|kelly": "EKB"}
_SEA = re.compile(r"(?i)\b(m?b?sl|msl|tvdss|sea level)\b")
_LENGTH = re.compile(r"\s*([-+]?\d+(?:[.,]\d+)?)\s*([a-zA-Z]*)")


def stated_elevation(columns: LogColumns, depth: Column, header: LasHeader) -> np.ndarray | float | None:
    """The height above sea level (m) of the zero of `depth`, from its name, a column or a LAS header."""
    if depth.quantity.datum == "sea level" or _SEA.search(depth.wording):
        return 0.0
    if depth.quantity.key == "z":
        return None
    unit = unit_of(str(columns.units.get("depth") or depth.unit or "m"))
    if (column := columns.pick(DATUM)) and columns.has_values(column):
        return columns.metres(column, column.unit or unit)
    heights = {}
    for item, (text, own) in header.items():
        found = _LENGTH.match(str(text))
        # Headers are full of zeros that stand for "not known".
        if found and (value := float(found[1].replace(",", "."))) and value not in columns.nulls:
            size = next((METRES[u] for u in (unit_of(own), unit_of(found[2]), unit) if u in METRES), 1)
            heights[item.upper()] = value * size
    reference = " ".join(str(header.get(item, [""])[0]) for item in ("LMF", "DREF")).strip().lower()
    named = [item for words, item in _REFERENCES.items() if re.match(words, reference)]
    known = [item for item in heights if quantity_of(item, "strata") == DATUM]
    if "APD" in heights and ("EPD" in heights or _SEA.search(str(header.get("PDAT", [""])[0]))):
        heights["EPD + APD"] = heights.get("EPD", 0) + heights["APD"]
    # On land the ground is within a few metres of the drill floor. The sea bed is not.
    ground = ["EGL"] * (heights.get("EGL", 0) > 0)
    for item in (*named, *sorted(known, key=lambda item: item != "EKB"), "EPD + APD", *ground):
        if item in heights:
            took(columns.name, item, "elevation from which depths are measured", "m", "from the header")
            return heights[item]
    return None


def every_elevation(logs: pd.DataFrame) -> pd.DataFrame:
    """The logs, with an elevation for the wells that state none, if others do."""
    if DATUM not in logs or not (lacking := logs[DATUM].isna()).any():
        return logs
    if lacking.all():
        return logs.drop(columns=DATUM)
    wells = logs.get("well", pd.Series("", logs.index))
    usual = float(logs[DATUM].groupby(wells).first().median())
    doubt(
        f"Unlike the others, these wells state no elevation: {', '.join(wells[lacking].unique())}. Their "
        f"depths were taken to start {usual:g} m above sea level. Set the logs' column {DATUM} to mend that."
    )
    return logs.fillna({DATUM: usual})
