"""The links between the cells of a 3D flow, and the faces that they have on the boundary."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from ...core.result import Saveable

SIDES = ("left", "right", "front", "back", "bottom", "top")
MATRIX, WELL = -1, -2  # the owner of whatever belongs to no fracture


class Table(Saveable):
    """A dataclass of arrays with a row an item."""

    def _columns(self: Any) -> list[np.ndarray]:
        return [getattr(self, column.name) for column in fields(self)]

    def __len__(self) -> int:
        return len(self._columns()[0])

    def __getitem__(self, rows: np.ndarray) -> Self:
        return type(self)(*(column[rows] for column in self._columns()))

    @classmethod
    def joined(cls, tables: Sequence[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*(table._columns() for table in tables), strict=True)))


@dataclass(frozen=True, eq=False, repr=False)
class Links(Table, kind="flow_links"):
    """Pairs of `cells`, the flux (m³/s) between them for unit pressure difference and viscosity, and the
    link's cross-section over its length (m), which is what diffusion sees.
    """

    cells: np.ndarray
    conductances: np.ndarray
    openings: np.ndarray


@dataclass(frozen=True, eq=False, repr=False)
class Faces(Table, kind="flow_faces"):
    """Pieces of the boundary, each of one cell.

    Attributes
    ----------
    walls
        The index in SIDES of the side of the box that the face is on.
    owners
        The fracture whose end the face is, or MATRIX.
    conductances, areas
        From the cell to the boundary; and the area (m²) through which an inflow enters.
    middles, feet
        The face's centre, and the point of the boundary that is square on from the cell's node.
    """

    cells: np.ndarray
    walls: np.ndarray
    owners: np.ndarray
    conductances: np.ndarray
    areas: np.ndarray
    middles: np.ndarray
    feet: np.ndarray


def beyond_sides(xyz: np.ndarray, size: np.ndarray) -> np.ndarray:
    """How far points are outside each of the six sides."""
    return np.stack([-xyz, xyz - size], axis=2).reshape(-1, 6)
