"""The one container of fractures: traces in 2D, flat convex shapes in 3D."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from ..core.arguments import as_double, explained
from ..core.checks import finite_array, non_negative, shown
from ..core.errors import WorkbenchError, warn
from ..core.lazy import cached_property
from ..core.result import Result
from . import shapes
from .domain import Domain
from .orientation import azimuth_of, dip_of, rotation_between

_PER_FRACTURE = ("centres", "normals", "lengths", "shapes", "ids")
# The parameters and attributes by which a network of a real site is known, in files that do not say.
_OF_A_SITE = {"files", "wall", "logged_segments", "confident", "family"}


class _NoSuchFracture(WorkbenchError, IndexError):
    pass


@dataclass(frozen=True, eq=False, repr=False)
class Network(Result, kind="network"):
    """Fractures in a domain, in metres. Build one with a ``from_`` method, a reader or a generator.

    Every ``from_`` method takes `domain` (bounds or a polygon; the bounding box by default),
    `ids` (distinct integers), `attributes` (a table or dict, a row a fracture), `crs`, `periodic` and
    `tolerance`. Wherever a network is asked for, a result that holds one will do.

    Attributes
    ----------
    points, offsets
        All vertices in one array. Fracture k owns ``points[offsets[k]:offsets[k + 1]]``.
    centres, normals
        The centroid and unit normal; for a trace, those of its chord.
    lengths
        Along the trace in 2D. In 3D, a square's side, the diameter of the disc with an
        ellipse's area, or the square root of a polygon's area.
    shapes
        "trace", "square", "ellipse" or "polygon". An ellipse has 32 vertices, the first on its major axis.
    notes
        What was dropped, merged or clipped on the way here.
    periodic
        Whether the domain is one cell of an endless repeat, in which a fracture that leaves by one side
        comes in by the other. Unless it is stated, that is so of a box that holds every centre, if the
        fractures were not mapped, logged or fitted to events.
    tolerance
        The precision of the mapping (m): fractures that come this near to each other are joined. Where it
        is None, each method has a default of its own.

    Examples
    --------
    >>> network = Network.from_segments([[(0, 0), (3, 4)]], domain=(0, 0, 5, 5))
    >>> network.lengths, network.intensity
    (array([5.]), 0.2)
    """

    points: np.ndarray
    offsets: np.ndarray
    centres: np.ndarray
    normals: np.ndarray
    lengths: np.ndarray
    shapes: np.ndarray
    ids: np.ndarray
    attributes: pd.DataFrame
    domain: Domain
    crs: str | None = None
    notes: tuple[str, ...] = ()
    parameters: dict[str, Any] = field(default_factory=dict)
    periodic: bool | None = None
    tolerance: float | None = None

    held_as: ClassVar[str] = "network"  # by the results that `explained` takes in its place

    def __post_init__(self) -> None:
        if self.domain.ndim != self.ndim:
            raise WorkbenchError(f"The fractures are {self.ndim}D, but the domain is {self.domain.ndim}D.")
        for name in ("points", "offsets", *_PER_FRACTURE):
            getattr(self, name).flags.writeable = False
        if self.periodic is None:
            is_of_a_site = _OF_A_SITE & {*self.parameters, *self.attributes}
            fills_box = self.domain.is_box and self.domain.contains(self.centres).all()
            object.__setattr__(self, "periodic", bool(fills_box and not is_of_a_site))
        if self.periodic and not self.domain.is_box:
            raise WorkbenchError("Only a box can be periodic, and this domain is a polygon.")
        if self.tolerance is not None:
            object.__setattr__(self, "tolerance", non_negative("tolerance", self.tolerance))

    @classmethod
    @explained
    def from_segments(cls, xy: ArrayLike, domain: Any = None, **labels: Any) -> "Network":
        """Straight traces from their end points, (n, 2, 2)."""
        ends = finite_array("xy", xy, (None, 2, 2))
        return _build(shapes.traces(ends.reshape(-1, 2), 2 * np.arange(len(ends) + 1)), domain, **labels)

    @classmethod
    @explained
    def from_polylines(cls, lines: Iterable[ArrayLike], domain: Any = None, **labels: Any) -> "Network":
        """Traces from an array (k, 2) of vertices each."""
        return _build(shapes.polylines(lines), domain, **labels)

    @classmethod
    @explained
    def from_squares(
        cls,
        centres: ArrayLike,
        normals: ArrayLike,
        sizes: ArrayLike,
        domain: Any = None,
        *,
        axes: ArrayLike | None = None,
        **labels: Any,
    ) -> "Network":
        """Squares of side `sizes`, with one edge along `axes`, or else along strike."""
        return _build(shapes.squares(centres, normals, sizes, axes), domain, **labels)

    @classmethod
    @explained
    def from_discs(
        cls, centres: ArrayLike, normals: ArrayLike, radii: ArrayLike, domain: Any = None, **labels: Any
    ) -> "Network":
        """Discs, which are ellipses with equal axes."""
        return _build(shapes.ellipses(centres, normals, radii, radii, None), domain, **labels)

    @classmethod
    @explained
    def from_ellipses(
        cls,
        centres: ArrayLike,
        normals: ArrayLike,
        semi_axes: ArrayLike,
        domain: Any = None,
        *,
        axes: ArrayLike | None = None,
        **labels: Any,
    ) -> "Network":
        """Ellipses with `semi_axes` (n, 2), the first along `axes`, or else along strike."""
        major, minor = finite_array("semi_axes", semi_axes, (None, 2)).T
        return _build(shapes.ellipses(centres, normals, major, minor, axes), domain, **labels)

    @classmethod
    @explained
    def from_polygons(cls, polygons: Iterable[ArrayLike], domain: Any = None, **labels: Any) -> "Network":
        """Flat convex polygons from an array (k, 3) of corners each, in order."""
        return _build(shapes.polygons(polygons), domain, **labels)

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def ndim(self) -> int:
        return self.points.shape[1]

    @cached_property
    def vertices(self) -> list[np.ndarray]:
        """An array of vertices for each fracture."""
        return np.split(self.points, self.offsets[1:-1]) if len(self) else []

    @property
    def owners(self) -> np.ndarray:
        """For each row of `points`, the index of its fracture."""
        return np.repeat(np.arange(len(self)), np.diff(self.offsets))

    @property
    def directions(self) -> np.ndarray:
        """Unit vectors along the chords of 2D traces."""
        self.require(2, "A trace direction")
        return np.stack([self.normals[:, 1], -self.normals[:, 0]], axis=1)

    @property
    def azimuths(self) -> np.ndarray:
        """The azimuth of each chord in 2D, or of each strike in 3D, in [0, 180)."""
        return azimuth_of(np.stack([self.normals[:, 1], -self.normals[:, 0]], axis=1))

    @property
    def areas(self) -> np.ndarray:
        """The exact areas of 3D fractures."""
        self.require(3, "A fracture area")
        return self.lengths**2 * np.where(self.shapes == "ellipse", np.pi / 4, 1.0)

    @property
    def intensity(self) -> float:
        """The total trace length divided by the domain's area, or in 3D fracture area by its volume (1/m).

        Parts of fractures outside the domain count too, so use ``network.clip().intensity`` for P21 or
        P32.
        """
        return float((self.lengths if self.ndim == 2 else self.areas).sum() / self.domain.measure)

    def require(self, ndim: int, purpose: str) -> None:
        """Raise unless the network has `ndim` dimensions."""
        if self.ndim != ndim:
            raise WorkbenchError(f"{purpose} needs a {ndim}D network, and this one is {self.ndim}D.")

    def segments(self) -> tuple[np.ndarray, np.ndarray]:
        """The straight pieces (m, 2, 2) of 2D traces, and the index of the trace of each."""
        self.require(2, "A list of segments")
        owners = self.owners
        starts = np.flatnonzero((owners[:-1] == owners[1:]) & np.diff(self.points, axis=0).any(axis=1))
        return np.stack([self.points[starts], self.points[starts + 1]], axis=1), owners[starts]

    def lines(self) -> np.ndarray:
        """2D traces as shapely line strings."""
        self.require(2, "A list of lines")
        return shapely.linestrings(self.points, indices=self.owners) if len(self) else np.empty(0, object)

    @explained
    def select(self, which: Any) -> "Network":
        """The fractures picked by a mask, a slice or indices."""
        try:
            rows = np.atleast_1d(np.arange(len(self))[which])
        except IndexError as error:
            raise _NoSuchFracture(f"which must pick among {len(self)} fractures: {error}.") from None
        if rows.ndim > 1:
            raise WorkbenchError(f"which must be a mask, a slice or a list of indices, not {shown(which)}.")
        counts = np.diff(self.offsets)[rows]
        offsets = np.concatenate([[0], np.cumsum(counts)])
        taken = np.arange(offsets[-1]) + np.repeat(self.offsets[rows] - offsets[:-1], counts)
        picked: dict[str, Any] = {name: getattr(self, name)[rows] for name in _PER_FRACTURE}
        attributes = self.attributes.iloc[rows].reset_index(drop=True)
        return replace(self, points=self.points[taken], offsets=offsets, attributes=attributes, **picked)

    @explained
    def join(self, other: "Network") -> "Network":
        """These fractures, then `other`'s, in this domain. If ids clash, `other`'s are raised."""
        other.require(self.ndim, f"Joining to a {self.ndim}D network")
        if self.crs and other.crs and self.crs != other.crs:
            raise WorkbenchError(f"Cannot join networks in different systems, {self.crs} and {other.crs}.")
        notes = self.notes + tuple(note for note in other.notes if note not in self.notes)
        if np.isin(other.ids, self.ids).any():
            shift = int(self.ids.max() + 1 - other.ids.min())
            other = replace(other, ids=other.ids + shift)
            notes += (f"The ids of {len(other)} joined fractures were raised by {shift} to stay distinct.",)
        names = ("points", *_PER_FRACTURE)
        both: dict[str, Any] = {n: np.concatenate([getattr(self, n), getattr(other, n)]) for n in names}
        return replace(
            self,
            offsets=np.concatenate([self.offsets, other.offsets[1:] + self.offsets[-1]]),
            attributes=pd.concat([self.attributes, other.attributes], ignore_index=True),
            crs=self.crs or other.crs,
            periodic=self.periodic and other.periodic,
            tolerance=max(self.tolerance or 0, other.tolerance or 0) or None,
            notes=notes,
            **both,
        )

    def with_attributes(self, **columns: Any) -> "Network":
        """A copy with these attributes added or replaced."""
        for name, values in columns.items():
            if np.ndim(values) and len(values) != len(self):
                raise WorkbenchError(f"{name} has {len(values)} values for {len(self)} fractures.")
        doubles = {name: as_double(values) for name, values in columns.items()}
        plain = {name: v.array if isinstance(v, pd.Series) else v for name, v in doubles.items()}
        return replace(self, attributes=self.attributes.assign(**plain))

    @explained
    def with_domain(self, domain: Any) -> "Network":
        """The same whole fractures in another domain."""
        region = Domain.of(domain)
        periodic = self.periodic if region == self.domain or not self.periodic else None
        return replace(self, domain=region, periodic=periodic)

    @explained
    def with_tolerance(self, tolerance: float | None) -> "Network":
        """The same fractures, taken to be joined wherever they come within `tolerance` metres."""
        return replace(self, tolerance=tolerance)

    def with_note(self, note: str) -> "Network":
        return replace(self, notes=(*self.notes, note))

    def moved(self, centres: Any = None, normals: Any = None, lengths: Any = None) -> "Network":
        """Each fracture shifted, turned and scaled, keeping its shape. Unchanged ones stay bit for bit."""
        centres = finite_array("centres", self.centres if centres is None else centres, self.centres.shape)
        normals = finite_array("normals", self.normals if normals is None else normals, self.normals.shape)
        lengths = finite_array("lengths", self.lengths if lengths is None else lengths, self.lengths.shape)
        if (lengths <= 0).any() or not np.allclose(np.linalg.norm(normals, axis=1), 1):
            raise WorkbenchError("lengths must be above zero, and normals must be unit vectors.")
        turns = rotation_between(self.normals, normals)
        kept = [centres == self.centres, normals == self.normals, lengths == self.lengths]
        same = np.all(np.column_stack(kept), axis=1)
        normals *= np.where(np.sum(normals * self.normals, axis=1, keepdims=True) < 0, -1, 1)
        owners = self.owners
        arms = np.einsum("nij,nj->ni", turns[owners], self.points - self.centres[owners])
        points = centres[owners] + arms * (lengths / self.lengths)[owners, None]
        points[same[owners]] = self.points[same[owners]]
        return replace(self, points=points, centres=centres, normals=normals, lengths=lengths)

    @explained
    def clip(self, domain: Any = None) -> "Network":
        """The parts inside `domain` (by default its own). The pieces of a cut trace share its id."""
        from .clipping import clip

        return clip(self, self.domain if domain is None else Domain.of(domain))

    def table(self) -> pd.DataFrame:
        """A row for each fracture, indexed by id: its centre, size, angles and attributes."""
        columns = dict(zip("xyz", self.centres.T, strict=False)) | {"length": self.lengths}
        if self.ndim == 2:
            columns["azimuth"] = self.azimuths
        else:
            columns["dip_direction"], columns["dip"] = dip_of(self.normals)
        attributes = self.attributes.rename(columns={name: f"{name}_attribute" for name in columns})
        table = pd.concat([pd.DataFrame(columns), attributes], axis=1)
        return table.set_axis(pd.Index(self.ids, name="id"))

    def summary(self) -> dict[str, Any]:
        sides = " × ".join(f"{side:.5g}" for side in self.domain.size)
        rows: dict[str, Any] = {
            "fractures": f"{len(self)} in {self.ndim}D",
            "domain": f"{'box of' if self.domain.is_box else 'polygon within'} {sides} m",
        }
        if len(self):
            rows["length: least, mean, most (m)"] = [f(self.lengths) for f in (np.min, np.mean, np.max)]
        extras = {"tolerance (m)": self.tolerance, "crs": self.crs, "attributes": list(self.attributes)}
        extras["notes"] = " ".join(self.notes)
        return rows | {label: value for label, value in extras.items() if value}

    def plot(self, ax: Any = None, *, colour_by: Any = None) -> Any:
        """A trace map or a 3D view. `colour_by` is an attribute's name or a value for each fracture."""
        from ..plots.networks import draw

        return draw(self, ax, colour_by=colour_by)

    def view(self, *, colour_by: str | None = None) -> Any:
        """A live picture for a notebook, to zoom, point at, select from and draw on.

        `colour_by` names an attribute. The view's ``selection`` is the network of the selected fractures.
        """
        from ..views.view import view_of

        return view_of(self, colour_by)


def _build(
    geometry: dict[str, Any],
    domain: Any,
    *,
    ids: ArrayLike | None = None,
    attributes: Any = None,
    crs: str | None = None,
    notes: Iterable[str] = (),
    parameters: dict[str, Any] | None = None,
    periodic: bool | None = None,
    tolerance: float | None = None,
) -> Network:
    count = len(geometry["lengths"])
    numbers = np.arange(count) if ids is None else np.array(ids)
    if numbers.shape != (count,) or (count and numbers.dtype.kind not in "iu"):
        raise WorkbenchError(f"ids must be {count} integers. Keep other labels as an attribute.")
    if len(np.unique(numbers)) < count:
        raise WorkbenchError("ids must be distinct. Keep repeated labels as an attribute.")
    table = pd.DataFrame(attributes).reset_index(drop=True)
    table = table.astype({name: float for name, dtype in table.dtypes.items() if dtype == np.longdouble})
    if table.shape[1] and len(table) != count:
        raise WorkbenchError(f"attributes has {len(table)} rows for {count} fractures.")
    return Network(
        **geometry,
        ids=numbers.astype(np.int64),
        attributes=table.reindex(range(count)),
        domain=Domain.around(geometry["points"]) if domain is None else Domain.of(domain),
        crs=crs,
        notes=tuple(notes),
        parameters=dict(parameters or {}),
        periodic=periodic,
        tolerance=tolerance,
    )


def warn_of_doubts(network: Network) -> None:
    """A fit keeps the planes that it doubts, and a prediction should not rest on them unawares."""
    if doubted := np.sum(np.isin(network.attributes.get("confident", True), False)):
        warn(
            f"{doubted} of these {len(network)} fractures are planes that the fit doubts, and all were used. "
            "To leave them out, pass fit.confident."
        )
