"""A borehole: its path, the intervals that were logged, and the fractures picked in them."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...core.arguments import explained
from ...core.checks import finite, finite_array, positive, shown
from ...core.errors import WorkbenchError, warn
from ...core.lazy import cached_property
from ...core.result import Result
from ...core.units import FOOT
from ...geometry import Network
from ...geometry.orientation import dip_of, normal_from_dip, normal_from_pole, unit
from ...geometry.piercing import pierce
from ...geometry.surveys import checked_survey, survey_offsets, tangents_of
from ...io.logs import read_survey

_PICKED = ["md", "dip_direction", "dip"]
_GREATEST_BEND = 0.25  # degrees between the straight pieces that stand for a curve
_INCLINED = 20.0  # degrees from the vertical, beyond which a hole may well have been collared at an angle
_SAME_DEPTH = 1e-6  # metres


@dataclass(frozen=True, eq=False, repr=False)
class Borehole(Result, kind="borehole"):
    """A hole and the fractures picked in it. Build one with a method here, or with `read_boreholes`.

    Attributes
    ----------
    points, md
        The path as points (k, 3) with z up, joined by straight pieces, and the measured depth of each.
    picks
        A row for each fracture, by increasing ``md``, with its true ``dip_direction`` and ``dip``.
    logged
        The intervals (n, 2) of measured depth in which every fracture would have been picked.
    unoriented
        The picks that lack an angle, as in core that could not be oriented. They count in P10 and P32.

    Examples
    --------
    >>> picks = {"md": [12.0, 31.5], "dip_direction": [90, 250], "dip": [60, 35]}
    >>> Borehole.straight((0, 0, 0), azimuth=0, plunge=90, length=50, picks=picks).p10
    0.04
    """

    points: np.ndarray
    md: np.ndarray
    picks: pd.DataFrame
    logged: np.ndarray
    name: str | None = None
    unoriented: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __post_init__(self) -> None:
        points = finite_array("points", self.points, (None, 3))
        md = finite_array("md", self.md, (len(points),))
        if len(md) < 2 or md[0] != 0 or (np.diff(md) <= 0).any() or not np.diff(points, axis=0).any(1).all():
            raise WorkbenchError("A path needs two or more distinct points, with md increasing from 0.")
        label = "the hole" if self.name is None else f"hole {self.name}"
        logged = _checked_intervals(self.logged, md[-1], label)
        picks = _checked_picks(self.picks, md[-1], logged, label)
        bare = picks[_PICKED].isna().any(axis=1)
        tables = [_checked_picks(self.unoriented, md[-1], logged, label), picks[bare]]
        unoriented = joined_rows(tables).sort_values("md", ignore_index=True)
        checked = {"points": points, "md": md, "logged": logged, "unoriented": unoriented}
        for name, value in (checked | {"picks": picks[~bare].reset_index(drop=True)}).items():
            object.__setattr__(self, name, value)

    @classmethod
    @explained
    def straight(
        cls,
        head: ArrayLike,
        azimuth: float,
        plunge: float,
        length: float,
        picks: Any = None,
        *,
        logged: ArrayLike | None = None,
        name: str | None = None,
    ) -> "Borehole":
        """A straight hole from `head` (x, y, z). `plunge` is from the horizontal, and positive downwards.

        `picks` is a table with the columns md (m), dip_direction and dip (degrees), and any others.
        A row whose angles are NaN is kept as `unoriented`.
        `logged` is one interval (top, bottom) of md or several, and is by default the whole hole.
        With no `picks` the hole counts as not logged; an empty table says that the log showed nothing.
        """
        if abs(finite("plunge", plunge)) > 90:
            raise WorkbenchError(
                f"plunge is {plunge}°, but it is measured from the horizontal: 90 is straight down and −90 "
                "straight up. For an inclination from the vertical, give 90 minus the inclination."
            )
        md = np.array([0, positive("length", length)])
        steps = -md[:, None] * normal_from_pole(finite("azimuth", azimuth), float(plunge))
        return cls._along(finite_array("head", head, (3,)) + steps, md, picks, logged, name)

    @classmethod
    @explained
    def from_survey(
        cls,
        head: ArrayLike,
        survey: Any,
        picks: Any = None,
        *,
        length: float | None = None,
        logged: ArrayLike | None = None,
        name: str | None = None,
    ) -> "Borehole":
        """A deviated hole, placed by minimum curvature as `wb.wells.place_well` places a log.

        `survey` is a file or a table for `wb.io.read_survey`, or bare rows of measured depth,
        inclination from the vertical and azimuth. The hole ends at the last station, unless a `length`
        cuts it short or carries it straight on. The other arguments are those of `straight`.
        """
        stations = _from_the_head(_stations(survey, name))
        if length is None and len(stations) == 1:
            raise WorkbenchError("The survey has one station, at the head. Give the hole's length too.")
        end = stations[-1, 0] if length is None else positive("length", length)
        tangents = tangents_of(stations)
        bends = np.degrees(np.arccos(np.clip(np.sum(tangents[1:] * tangents[:-1], axis=1), -1, 1)))
        counts = np.concatenate([[0], np.cumsum(bends // _GREATEST_BEND + 1)])
        md = np.interp(np.arange(counts[-1] + 1), counts, stations[:, 0])
        md = np.append(md[md < end - _SAME_DEPTH], end)
        points = finite_array("head", head, (3,)) + survey_offsets(stations, md) * [1, 1, -1]
        return cls._along(points, md, picks, logged, name)

    @classmethod
    @explained
    def from_points(
        cls,
        points: ArrayLike,
        picks: Any = None,
        *,
        md: ArrayLike | None = None,
        logged: ArrayLike | None = None,
        name: str | None = None,
    ) -> "Borehole":
        """A hole whose path is already known, as `points` (k, 3) from its head, with z up.

        `md` is the measured depth of each, and by default the distance along the straight pieces.
        """
        path = finite_array("points", points, (None, 3))
        along = np.append(0, np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1)))
        depths = along if md is None else finite_array("md", md, along.shape)
        if not np.allclose(depths, along, rtol=0.02, atol=0.1):
            raise WorkbenchError(
                f"md runs from {depths[0]:g} to {depths[-1]:g}, but the points run from 0 to {along[-1]:g} m "
                "along the hole. Both must be in metres, and start at the head."
            )
        return cls._along(path, depths, picks, logged, name)

    @classmethod
    def _along(cls, points: np.ndarray, md: np.ndarray, picks: Any, logged: Any, name: Any) -> "Borehole":
        if logged is None:
            logged = [] if picks is None else [0, md[-1]]
        return cls(points, md, picks, logged, None if name is None else str(name))

    @property
    def length(self) -> float:
        return float(self.md[-1])

    @property
    def logged_length(self) -> float:
        return float(np.diff(self.logged).sum())

    @property
    def p10(self) -> float:
        """Picks for each metre that was logged, with or without angles."""
        return (len(self.picks) + len(self.unoriented)) / self.logged_length if len(self.logged) else np.nan

    @property
    def normals(self) -> np.ndarray:
        """The upward unit normal of each pick."""
        return normal_from_dip(self.picks["dip_direction"].to_numpy(), self.picks["dip"].to_numpy())

    def at(self, md: ArrayLike) -> np.ndarray:
        """The points (x, y, z) at these measured depths."""
        depths = finite_array("md", md)
        if ((depths < 0) | (depths > self.length + _SAME_DEPTH)).any():
            raise WorkbenchError(f"md must lie from 0 to the hole's length, {self.length:g} m.")
        return np.stack([np.interp(depths, self.md, axis) for axis in self.points.T], axis=-1)

    def direction_at(self, md: ArrayLike) -> np.ndarray:
        """Unit vectors down the hole."""
        pieces = np.clip(np.searchsorted(self.md, np.asarray(md)) - 1, 0, len(self.md) - 2)
        return unit(np.diff(self.points, axis=0))[pieces]

    @explained
    def between(self, top: float, bottom: float) -> np.ndarray:
        """The points along the hole from one measured depth to another, such as a well's open section."""
        if finite("top", top) >= finite("bottom", bottom):
            raise WorkbenchError(f"top ({top}) must be less than bottom ({bottom}).")
        return self.at(self._breaks(top, bottom))

    @cached_property
    def pieces(self) -> np.ndarray:
        """The top and bottom md (m, 2) of each straight piece that was logged."""
        breaks = [self._breaks(*interval) for interval in self.logged]
        return np.concatenate([np.empty((0, 2)), *(np.column_stack([md[:-1], md[1:]]) for md in breaks)])

    @explained
    def log(self, network: Network) -> "Borehole":
        """This hole with the synthetic log of a 3D network: a pick wherever it passes through a fracture.

        Each pick has the ``fracture_id`` and the attributes of its fracture. Only the logged intervals
        are cut, or the whole hole if it was not logged.
        """
        network.require(3, "A synthetic log")
        hole = self if len(self.logged) else replace(self, logged=np.array([0, self.length]))
        found = pierce(network, hole.at(hole.pieces))
        top, bottom = hole.pieces[found.segments].T
        md = np.clip(top + found.shares * (bottom - top), top, bottom)
        order = np.lexsort((md, found.rows))
        rows, md = found.rows[order], md[order]
        # A fracture at the joint of two pieces is found in both.
        once = (np.diff(rows, prepend=-1) != 0) | (np.diff(md, prepend=0) > _SAME_DEPTH)
        rows, md = rows[once], md[once]
        columns = dict(zip(_PICKED, (md, *dip_of(network.normals[rows])), strict=True))
        picks = pd.DataFrame(columns | {"fracture_id": network.ids[rows]})
        others = network.attributes.drop(columns=list(picks), errors="ignore").iloc[rows]
        return replace(hole, picks=picks.join(others.reset_index(drop=True)), unoriented=pd.DataFrame())

    def summary(self) -> dict[str, Any]:
        east, north, up = self.points[-1] - self.points[0]
        bearing = np.degrees(np.arctan2(east, north)) % 360
        plunge = np.degrees(np.arctan2(-up, np.hypot(east, north)))
        return ({"name": self.name} if self.name else {}) | {
            "path": f"{self.length:g} m, plunging {plunge:.0f}° towards {bearing:03.0f}° from head to end",
            "logged (m)": self.logged_length,
            "picks": f"{len(self.picks)}, and {bare} with no angles"
            if (bare := len(self.unoriented))
            else len(self.picks),
            "P10 (1/m)": self.p10,
        }

    def plot(self, ax: Any = None) -> Any:
        """A tadpole plot: each pick's dip against its depth, with a tail towards its dip direction."""
        from ...plots.boreholes import tadpoles

        return tadpoles(self, ax)

    def _breaks(self, top: float, bottom: float) -> np.ndarray:
        inner = self.md[(self.md > top + _SAME_DEPTH) & (self.md < bottom - _SAME_DEPTH)]
        return np.concatenate([[top], inner, [bottom]])


def named_holes(holes: Any) -> dict[str, Borehole]:
    """One hole, a list or a dict of them, by name. Those with none are "hole 1", "hole 2" and so on."""
    if isinstance(holes, Mapping):
        pairs = [(str(name), hole) for name, hole in holes.items()]
    else:
        listed = holes if isinstance(holes, list | tuple) else [holes]
        pairs = [(getattr(hole, "name", None) or f"hole {k}", hole) for k, hole in enumerate(listed, 1)]
    for _, hole in pairs:
        if not isinstance(hole, Borehole):
            raise WorkbenchError(f"holes must be Boreholes, in a list or a dict, not {shown(hole)}.")
    names = [name for name, _ in pairs]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise WorkbenchError(f"Two holes are named {repeated[0]!r}. Give each its own name.")
    if not any(len(hole.logged) for _, hole in pairs):
        raise WorkbenchError("No hole was logged. Give at least one Borehole with picks=.")
    return dict(pairs)


def logged_segments(holes: Mapping[str, Borehole]) -> np.ndarray:
    """The two ends (m, 2, 3) of every straight piece that was logged."""
    return np.concatenate([hole.at(hole.pieces) for hole in holes.values()])


def joined_rows(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """The rows of all the tables. Empty ones are passed over, so that they settle no column's type."""
    return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)


def _stations(survey: Any, name: str | None) -> Any:
    if not isinstance(survey, str | os.PathLike | pd.DataFrame):
        return survey
    table = read_survey(survey)
    if "well" in table and table.well.nunique() > 1:
        if name not in set(table.well):
            raise WorkbenchError(
                f"The survey has the holes {list(table.well.unique())}. Choose one with name=."
            )
        table = table[table.well == name]
    return table[["md", "inclination", "azimuth"]]


def _from_the_head(survey: Any) -> np.ndarray:
    """A survey with no station at the head is tied to a vertical start, as is the custom for wells."""
    stations = checked_survey(survey)
    if len(stations) > len(survey) and stations[1, 1] > _INCLINED:
        md, inclination, azimuth = stations[1]
        warn(
            f"The survey starts {md:g} m along the hole, already {inclination:g}° from the vertical. The "
            "hole was taken to start vertically and to bend until there. If it was drilled at that angle, "
            f"add the station (0, {inclination:g}, {azimuth:g})."
        )
    return stations


def _checked_intervals(logged: Any, length: float, label: str) -> np.ndarray:
    """In order, and with those that overlap made one."""
    given = finite_array("logged", logged)
    given = finite_array("logged", given.reshape(-1, 2) if given.size in (0, 2) else given, (None, 2))
    merged: list[list[float]] = []
    for top, bottom in sorted(given.tolist()):
        if not 0 <= top < bottom <= length + _SAME_DEPTH:
            raise WorkbenchError(
                f"The logged interval from {top:g} to {bottom:g} m must run downwards, and lie within "
                f"{label}, which is {length:g} m long."
            )
        if merged and top <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], bottom)
        else:
            merged.append([top, bottom])
    return np.array(merged).reshape(-1, 2)


def _checked_picks(picks: Any, length: float, logged: np.ndarray, label: str) -> pd.DataFrame:
    if picks is not None and not isinstance(picks, pd.DataFrame | Mapping | list):
        raise WorkbenchError(
            f"picks must be a table with the columns {', '.join(_PICKED)}, not {shown(picks)}. "
            "wb.read_orientations makes one from a file."
        )
    try:
        table = pd.DataFrame(picks)
    except ValueError:
        raise WorkbenchError(
            f"Each column of the picks of {label} must be a list of the same length."
        ) from None
    table = table if table.shape[1] else pd.DataFrame(columns=_PICKED)
    if "md" not in table:
        table = table.rename(columns={"depth": "md"})  # as read_orientations calls it
    if missing := [name for name in _PICKED if name not in table]:
        raise WorkbenchError(
            f"The picks of {label} have no column {missing[0]!r}. They need {', '.join(_PICKED)}, and have "
            f"{list(table)}. wb.read_orientations converts other conventions."
        )
    gaps = table[_PICKED].isna().assign(md=False)
    filled = table[_PICKED].mask(gaps, 0)
    values = {name: finite_array(f"The {name} of the picks of {label}", filled[name]) for name in _PICKED}
    md, dip_direction, dip = values.values()

    def refuse(bad: np.ndarray, fault: str) -> None:
        if bad.any():
            others = f" (like {bad.sum() - 1} more)" if bad.sum() > 1 else ""
            raise WorkbenchError(f"The pick at {md[bad][0]:g} m in {label}{others} {fault}")

    refuse(md < 0, "lies before the head. md is the distance along the hole, and is positive.")
    fits_in_feet = length * 2 < md.max(initial=0) <= length / FOOT
    feet = " The depths would fit if they were in feet." if fits_in_feet else ""
    refuse(
        md > length + _SAME_DEPTH,
        f"lies past the end of the hole, which is {length:g} m long. Mend the pick or the length.{feet}",
    )
    covered = (np.abs(md[:, None] - logged.mean(axis=1)) <= np.diff(logged).T / 2 + _SAME_DEPTH).any(axis=1)
    refuse(~covered, "lies outside the logged intervals. Widen logged=, or remove the pick.")
    refuse((dip < 0) | (dip > 90), "has a dip outside 0 to 90°. Are dip and dip_direction swapped?")
    refuse(np.abs(dip_direction) > 360, "has a dip direction outside 0 to 360°.")
    if len(md) > 5 and np.abs(dip_direction).max() < 6.3 and dip.max() < 1.6 and (dip % 1).any():
        warn(f"The angles of the picks of {label} are small enough to be radians. They are read as degrees.")
    table = table.assign(**values | {"dip_direction": dip_direction % 360})
    table[_PICKED] = table[_PICKED].mask(gaps)
    table = table[_PICKED + [name for name in table if name not in _PICKED]]
    return table.sort_values("md", kind="stable", ignore_index=True)
