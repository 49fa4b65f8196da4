"""What the picks of some holes say of the rock: its sets, and their intensities."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...core.arguments import explained, recorded
from ...core.checks import finite, positive
from ...core.errors import WorkbenchError, warn
from ...core.memory import require_memory
from ...core.result import Result
from ...geometry import dip_of, find_sets, normal_from_dip
from ...geometry.orientation import BLIND_ZONE, angle_between, terzaghi_weights
from .borehole import Borehole, joined_rows, named_holes
from .sampling import Sample

_SPANNED, _BY_CHANCE = 0.6, 1e-4  # picks in less of a hole than this, with less chance than that, are suspect
_MOSTLY_BLIND = 0.5  # of a set's P32


@dataclass(frozen=True, eq=False, repr=False)
class BoreholeDescription(Result, kind="borehole_description"):
    """The fracture sets and intensities that some `holes` show. Picks say nothing of the fractures' size.

    Attributes
    ----------
    picks
        Every oriented pick, with its ``hole``, its ``set``, the angle ``alpha`` between it and its hole, its
        ``terzaghi_weight``, whether it is in the hole's ``blind`` zone, and the ``p32`` that it stands for.
    sets
        A row for each set and one for "all": the count, the mean plane and the RMS ``spread`` about it
        (corrected for the holes' directions), ``p10``, ``p10_terzaghi``, and ``p32`` with its interval.
        Picks with no angles add to these intensities, in the proportions of the others in their hole.
    clustering
        How many times more the counts vary between holes, or stretches of hole, than they would if the
        fractures were independent. It is a ratio of variances, and 1 means no clustering.
    blind_share
        The share of all orientations that the holes, taken together, are nearly blind to.
    """

    holes: dict[str, Borehole]
    picks: pd.DataFrame
    sets: pd.DataFrame
    clustering: float
    blind_share: float
    parameters: dict[str, Any]

    @property
    def p32(self) -> float:
        """Fracture area for each unit of volume, in 1/m, of all sets together."""
        return float(self.sets["p32"].iloc[-1])

    @property
    def normals(self) -> np.ndarray:
        return normal_from_dip(self.picks["dip_direction"].to_numpy(), self.picks["dip"].to_numpy())

    def by_hole(self) -> pd.DataFrame:
        """A row for each hole: its logged length, its picks, and its P10 as counted and with weights."""
        lengths = pd.Series({name: hole.logged_length for name, hole in self.holes.items()})
        sums = self.picks.groupby("hole")["terzaghi_weight"].agg(["size", "sum"])
        counts, weighted = (sums[name].reindex(lengths.index, fill_value=0) for name in sums)
        bare = pd.Series({name: len(hole.unoriented) for name, hole in self.holes.items()})
        counts, weighted = counts + bare, weighted + bare * (weighted / counts).fillna(1)
        columns = {"logged": lengths, "picks": counts, "p10": counts / lengths}
        return pd.DataFrame(columns | {"p10_terzaghi": weighted / lengths}).rename_axis("hole")

    @explained
    def along(self, hole: str, window: float | None = None) -> pd.DataFrame:
        """P10 along one hole, in intervals of `window` metres; by default, about five picks to each."""
        if hole not in self.holes:
            raise WorkbenchError(f"There is no hole {hole!r}. The holes are {', '.join(self.holes)}.")
        path, picks = self.holes[hole], self.picks[self.picks["hole"] == hole]
        step = (
            path.length / np.clip(len(picks) // 5, 1, 100) if window is None else positive("window", window)
        )
        require_memory(200 * path.length / step, "Counting picks in so short a window", "Give a longer one.")
        edges = np.append(np.arange(0, path.length - 1e-6 * min(step, path.length), step), path.length)
        logged = np.diff(np.clip(edges[:, None], *path.logged.T).sum(axis=1))
        md = np.minimum(np.append(picks["md"], path.unoriented["md"]), path.length)
        weights = np.full(len(md), picks["terzaghi_weight"].mean() if len(picks) else 1.0)
        weights[: len(picks)] = picks["terzaghi_weight"]
        counts, weighted = (np.histogram(md, edges, weights=w)[0] for w in (None, weights))
        seen = np.where(logged > 0, logged, np.nan)
        columns = {"top": edges[:-1], "bottom": edges[1:], "logged": logged, "picks": counts}
        return pd.DataFrame(columns | {"p10": counts / seen, "p10_terzaghi": weighted / seen})

    def summary(self) -> dict[str, Any]:
        total, level = self.sets.iloc[-1], f"{100 * self.parameters['confidence']:g} %"
        (logged, picked), count = self.by_hole()[["logged", "picks"]].sum(), len(self.holes)
        rows = {
            "picks": f"{picked:.0f} in {logged:.5g} m of {count} hole{'s' * (count > 1)}",
            "P10 (1/m)": f"{total.p10:.3g}, or {total.p10_terzaghi:.3g} with Terzaghi's weights",
            "P32 (1/m)": f"{total.p32:.3g} ({level} interval: {total.p32_low:.3g} to {total.p32_high:.3g})",
        }
        for name, row in self.sets.iloc[:-1].iterrows():
            rows[f"set {name}"] = (
                f"{row.picks:.0f} picks about {row.dip_direction:03.0f}/{row.dip:02.0f}; "
                f"P32 {row.p32:.3g} ({row.p32_low:.3g} to {row.p32_high:.3g})"
            )
        return rows | {
            "clustering": f"counts vary {self.clustering:.1f} times as much as with independent fractures",
            "blind to": f"{100 * self.blind_share:.0f} % of all orientations",
        }

    def plot(self, hole: str | None = None) -> Any:
        """The poles and the blind zone, each set's P32, and the log of one hole: by default the fullest."""
        from ...plots.boreholes import description

        return description(self, self.by_hole()["picks"].idxmax() if hole is None else hole)


@recorded("holes")
def describe_boreholes(
    holes: Any, *, sets: int | str | None = None, blind_zone: float = BLIND_ZONE, confidence: float = 0.9
) -> BoreholeDescription:
    """Find the sets among the picks of some holes, and estimate each set's P32 with an interval.

    Parameters
    ----------
    holes
        A `Borehole`, or a list or dict of them.
    sets
        How many sets there are, or the column of the picks that names them. By default `find_sets` decides.
    blind_zone
        A hole is nearly blind to planes within so many degrees of its axis, and Terzaghi's weight,
        1 / sin α, grows no further there. P32 does not use this cap, which would make it too low.
    confidence
        The probability of the interval of P32, which allows for clustering.

    Returns
    -------
    A `BoreholeDescription`, whose `sets` have P10 and P32 in 1/m.

    Examples
    --------
    >>> picks = {"md": np.arange(5.0, 100, 10), "dip_direction": 90, "dip": 60}
    >>> round(describe_boreholes(Borehole.straight((0, 0, 0), 0, 90, 100, picks)).p32, 6)
    0.2
    """
    named = named_holes(holes)
    if not 0 < finite("blind_zone", blind_zone) < 90:
        raise WorkbenchError(f"blind_zone is in degrees, and must lie between 0 and 90, not {blind_zone}.")
    check_confidence(confidence)
    sample, least = Sample.of(named), np.sin(np.radians(blind_zone))
    picks = pick_table(named)
    tangents = np.concatenate([hole.direction_at(hole.picks["md"]) for hole in named.values()])
    sines = np.minimum(np.abs(np.sum(sample.normals * tangents, axis=1)), 1)
    picks = picks.assign(
        set=_set_labels(picks, sample.normals, sets),
        alpha=np.degrees(np.arcsin(sines)),
        terzaghi_weight=terzaghi_weights(sines, blind_zone),
        blind=sines < least,
        p32=sample.weights,
    )
    members = {name: (picks["set"] == name).to_numpy() for name in picks["set"].value_counts().index}
    members["all"] = np.ones(len(picks), bool)
    by_set = {name: _set_row(sample, picks, rows, confidence) for name, rows in members.items()}
    table = pd.DataFrame(by_set).T
    table.loc["all", ["dip_direction", "dip", "spread"]] = np.nan
    table = table.astype({"picks": int}).rename_axis("set")

    _warn_of_repeats(picks)
    _warn_of_bare_ends(named)
    _warn_of_blind_sets(sample, members, least)
    blind_share = float(np.mean(sample.exposure_everywhere < least * sample.length))
    return BoreholeDescription(named, picks, table, sample.clustering(sample.weights), blind_share, {})


def check_confidence(confidence: float) -> None:
    if not 0 < finite("confidence", confidence) < 1:
        raise WorkbenchError(f"confidence must lie between 0 and 1, as in 0.9, not {confidence}.")


def pick_table(holes: dict[str, Borehole]) -> pd.DataFrame:
    """The picks of all holes, in order, with the name of each one's hole first."""
    picks = joined_rows([hole.picks.assign(hole=name) for name, hole in holes.items()])
    picks.attrs = {}
    return picks[["hole", *picks.columns.drop("hole")]]


def _set_labels(picks: pd.DataFrame, normals: np.ndarray, sets: int | str | None) -> np.ndarray:
    if not isinstance(sets, str):
        return (find_sets(normals, sets).labels + 1 if len(normals) else np.empty(0, int)).astype(str)
    if sets not in picks or picks[sets].isna().any() or (picks[sets] == "all").any():
        raise WorkbenchError(
            f'sets={sets!r} must name a column in which every pick has a set, and none is called "all". '
            f"The picks have the columns {list(picks)}."
        )
    return picks[sets].astype(str).to_numpy()


def _set_row(sample: Sample, picks: pd.DataFrame, rows: np.ndarray, confidence: float) -> dict[str, float]:
    normals, weights = sample.normals[rows], sample.weights[rows]
    mean = np.linalg.eigh(normals.T * weights @ normals)[1][:, -1]
    dip_direction, dip = dip_of(mean)
    return {
        "picks": rows.sum(),
        "dip_direction": float(dip_direction),
        "dip": float(dip),
        "spread": np.sqrt(angle_between(normals, mean) ** 2 @ weights / (weights.sum() or 1)),
        "p10": sample.counts[rows].sum() / sample.length,
        "p10_terzaghi": (picks["terzaghi_weight"] * sample.counts)[rows].sum() / sample.length,
    } | sample.p32(rows, confidence).to_dict()


def _warn_of_repeats(picks: pd.DataFrame) -> None:
    repeats = picks[picks.duplicated(["hole", "md", "dip_direction", "dip"])]
    if len(repeats):
        warn(
            f"{len(repeats)} picks repeat another exactly, the first at {repeats['md'].iloc[0]:g} m in "
            f"{repeats['hole'].iloc[0]}. Each counts as a fracture; remove them if they are copies."
        )


def _warn_of_bare_ends(holes: dict[str, Borehole]) -> None:
    """A cased or unlogged stretch that counts as logged would make the rock seem less fractured."""
    for name, hole in holes.items():
        md = pd.Series(np.append(hole.picks["md"], hole.unoriented["md"]))
        spanned = (md.max() - md.min()) / hole.length
        is_bunched = 0 < spanned < _SPANNED and spanned ** (len(md) - 2) < _BY_CHANCE
        if is_bunched and hole.logged_length == hole.length:
            warn(
                f"All {len(md)} picks of {name} lie between {md.min():g} and {md.max():g} m, but its whole "
                f"{hole.length:g} m count as logged and as free of other fractures. If only part of it was "
                "logged, give that interval as logged=."
            )


def _warn_of_blind_sets(sample: Sample, members: dict[str, np.ndarray], least: float) -> None:
    blind = sample.exposures.sum(axis=1) < least * sample.length
    for name, rows in list(members.items())[:-1]:
        if sample.weights @ (rows & blind) > _MOSTLY_BLIND * (sample.weights @ rows):
            warn(
                f"Set {name} lies mostly in the blind zone, nearly along the holes, so its P32 rests on "
                "heavily weighted picks and may be far too low. A hole in another direction would settle it."
            )
