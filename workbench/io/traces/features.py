"""Geometries with their attributes, as every kind of trace file gives them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

LINES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.LINEARRING)


@dataclass(frozen=True)
class Features:
    """Shapely geometries, with a row of attributes each.

    `unit` is metres a unit, if the file says. `image` means that the unit is a pixel or a drawing's, and
    that y points down. `area` holds any outline that came in the same file. `crs_is_guess` means
    that the file names no system, and `crs` is only the custom of its format. A `hidden` layer is one
    that its drawing does not show.
    """

    geometries: np.ndarray
    attributes: pd.DataFrame
    crs: Any = None
    unit: float | None = None
    image: bool = False
    area: "Features | None" = None
    crs_is_guess: bool = False
    hidden: bool = False

    @classmethod
    def bare(cls, geometries: Any, **fields: Any) -> "Features":
        return cls(np.array(geometries, dtype=object), pd.DataFrame(index=range(len(geometries))), **fields)

    def select(self, mask: np.ndarray) -> "Features":
        attributes = self.attributes[mask].reset_index(drop=True)
        return replace(self, geometries=self.geometries[mask], attributes=attributes)


def line_through(points: Any) -> Any:
    """A line string. A single point gives one of no length, to be counted among those dropped."""
    with np.errstate(invalid="ignore"):
        return shapely.LineString([points[0], points[0]] if len(points) == 1 else points)


def simple_parts(geometries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The single geometries inside any collections, and the index of the feature of each."""
    parts, owners = shapely.get_parts(geometries, return_index=True)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, inner = shapely.get_parts(parts, return_index=True)
        owners = owners[inner]
    return parts, owners
