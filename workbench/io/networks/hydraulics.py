"""The apertures and transmissivities of a file's fractures, in SI and under the names that flow reads."""

import numpy as np
import pandas as pd

from ...core.units import RANGES, WATER_VISCOSITY, WATER_WEIGHT
from ..report import doubt, note, passed_over, took
from ..tables.table import table_of
from ..tables.units import UNITS
from ..vocabulary import QUANTITIES, Columns

_WATER = WATER_VISCOSITY / WATER_WEIGHT


def with_hydraulics(attributes: pd.DataFrame, name: str) -> pd.DataFrame:
    """Flow follows the cubic law unless it has a fracture_permeability, so each is given as needed."""
    rows = _in_si(_in_si(attributes, "aperture", "m", name), "transmissivity", "m2/s", name)
    passed_over(map(str, rows.columns.difference(["aperture", "transmissivity", "id"], sort=False)))
    stated = rows.reindex(columns=["aperture", "transmissivity"]).astype(float)
    aperture, transmissivity = (values.where(values > 0) for _, values in stated.items())
    if (aperture > RANGES["aperture"].most).mean() > 0.5:
        doubt(
            f"{name}: the apertures are about {aperture.median():.3g} m. If they are in another unit, say so "
            "in columns=, as in {'aperture': 'aperture (mm)'}."
        )
    cubic = np.cbrt(12 * _WATER * transmissivity)
    if (cubic.notna() & aperture.isna()).any():
        note(f"{name}: apertures that it lacks follow from the transmissivities, by the cubic law for water.")
        rows["aperture"] = aperture = aperture.fillna(cubic)
    if (np.abs(cubic / aperture - 1) > 0.02).any() and "fracture_permeability" not in rows:
        note(
            f"{name}: its apertures and transmissivities do not follow the cubic law. The attribute "
            "fracture_permeability lets flow honour both."
        )
        rows["fracture_permeability"] = (_WATER * transmissivity / aperture).fillna(aperture**2 / 12)
    return rows


def _in_si(rows: pd.DataFrame, key: str, usual: str, name: str) -> pd.DataFrame:
    headers = Columns(table_of(name, {str(label): [] for label in ["", *rows]}), "fractures")
    if (column := headers.find(key)) is None:
        return rows
    label, unit = column.label, column.unit or usual
    values = pd.to_numeric(rows[label], errors="coerce")
    if not QUANTITIES[key].fits(unit) or (values.isna() & rows[label].notna()).any():
        doubt(f"{name}: {label!r} is not numbers in a known unit, so it was not read as the {key}.")
        return rows.rename(columns={key: f"{key}_in_file"})
    if not (values > 0).any():  # dfnWorks writes zeros until it has made the values
        note(f"{name} gives no {key}: {label!r} is empty or zero throughout.")
        return rows.drop(columns=label)
    took(name, label, key, unit, "stated" if column.unit else "assumed")
    rows = rows.rename(columns={key: f"{key}_in_file"} | {label: key})
    return rows.assign(**{key: values.where(values >= 0) * UNITS[unit].size})
