"""From what a user gives as tops to a point in every well for every top."""

import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import WorkbenchError, warn
from ...io.logs import read_tops
from ...io.logs.datum import DATUM
from ...io.logs.tops import DEPTHS
from ...io.report import some_of
from ...io.tables.headers import key_of
from ...io.vocabulary import quantity_of
from .grid import AXES
from .logs import curves_of, depth_units

# A top that was not picked moves a metre from where the other wells put it only for this much likelihood.
_PULL = 0.3
_LEAST_SPREAD = 0.1  # of the logarithm of a curve, since one formation can differ so much between wells
_UNKNOWN_MISFIT = 2.0  # standard deviations, for a zone that no well shows


def picks_in_wells(tops: Any, logs: pd.DataFrame) -> pd.DataFrame:
    """Rows of well, name, x, y, depth and picked, for every top in every well, from the highest top down."""
    table = _table(tops, logs)
    table["name"] = table.name.groupby(table.name.str.casefold().str.replace(" ", "")).transform("first")
    wells = {name: logs[logs.well == name] for name in table.well.unique()}
    table = table.sort_values("along", kind="stable")
    if len(again := table[table.duplicated(["well", "name"])]):
        warn(f"A formation cannot repeat, so only its highest top was kept: {_listed(again)}.")
    table = table.drop_duplicates(["well", "name"])
    for name, own in table.groupby("well"):
        table.loc[own.index, "depth"] = _points(wells[str(name)], own.along.to_numpy())[:, 2]
    depths = table.pivot(index="well", columns="name", values="depth")[table.sort_index().name.unique()]
    places = logs.groupby("well")[["x", "y"]].median().loc[depths.index].to_numpy()
    depths = _in_order(depths, _expected(depths, places).mean())
    # The first name in a log's own column says only that the well was in that formation already.
    seen = table.pivot(index="well", columns="name", values="seen")[depths.columns].eq(True) & depths.notna()
    expected = _expected(depths.where(seen), places).fillna(depths.min() - 1)
    filled = (
        _as_listed(depths, seen, expected, logs) if "listed" in table else _completed(depths, expected, wells)
    )
    rows = filled.stack().rename("depth").to_frame().assign(picked=seen.stack()).reset_index()
    along = rows.merge(table[["well", "name", "along"]], how="left").along
    for name, own in rows.groupby("well"):
        path = wells[str(name)].sort_values("depth")
        md = np.where(own.picked, along[own.index], np.interp(own.depth, path.depth, _measured(path)))
        rows.loc[own.index, ["x", "y"]] = _points(path, md)[:, :2]
    return rows[["well", "name", *AXES, "picked"]]


def _listed(rows: pd.DataFrame) -> str:
    return some_of(dict.fromkeys(f"{row.name} in {row.well}" for row in rows.itertuples()), 6)


def _measured(well: pd.DataFrame) -> pd.Series:
    return well.get("md", well.depth).fillna(well.depth)


def _table(tops: Any, logs: pd.DataFrame) -> pd.DataFrame:
    """Rows of the logs' own well, name, and the depth `along` the hole."""
    if isinstance(tops, str) and not os.path.exists(tops):
        for column in (tops, quantity_of(tops, "strata")):
            if column in logs:
                return _from_column(logs, str(column))
    if isinstance(tops, Mapping):
        table = pd.concat([read_tops(one).assign(well=str(well)) for well, one in tops.items()])
    else:
        table = read_tops(tops)
    is_bare = not isinstance(tops, pd.DataFrame) and ("m", "assumed") in depth_units(table)
    if is_bare and ("ft", "stated") in depth_units(logs):
        warn('The tops were read in metres, unlike the logs. See wb.wells.read_tops(path, unit="ft").')
    table = _matched(table.reset_index(drop=True), list(logs.well.unique())).assign(seen=True)
    wells = logs.sort_values("depth").groupby("well")
    table["along"] = pd.concat([_along(own, wells.get_group(name)) for name, own in table.groupby("well")])
    if "base" not in table:
        return table
    # A base is a surface of its own, unless the next top is there or the log has ended.
    pairs = table.reset_index().merge(table[["well", "along"]], on="well", suffixes=("", "_next"))
    gaps = (pairs.base - pairs.along_next).abs().groupby(pairs["index"]).min()
    bases = table[(gaps > 0.5) & (table.base < table.well.map(_measured(logs).groupby(logs.well).max()) - 1)]
    if bases.empty and table.base.notna().all():
        return table.assign(listed=True)
    return pd.concat([table, bases.assign(name="below " + bases.name, along=bases.base)], ignore_index=True)


def _from_column(logs: pd.DataFrame, column: str) -> pd.DataFrame:
    rows = logs.assign(name=logs[column].astype("string").fillna("").str.strip(), along=_measured(logs))
    rows = rows[rows.name != ""].sort_values("along", kind="stable")[["well", "name", "along"]]
    if rows.empty:
        raise WorkbenchError(f"The logs' column {column!r} names no formation.")
    above = rows.groupby("well").name.shift()
    begins = rows.along > rows.well.map(_measured(logs).groupby(logs.well).min())
    return rows.assign(seen=begins, listed=True)[rows.name != above.fillna("")].astype({"name": str})


def _matched(tops: pd.DataFrame, wells: list[str]) -> pd.DataFrame:
    """The tops of the logged wells, under the logs' names for them."""

    def parts(name: str) -> str:
        return " ".join(word.lstrip("0") or "0" for word in re.findall(r"[^\W\d_]+|\d+", name.casefold()))

    def well_of(name: str) -> str | None:
        # A file's name may add a word such as "tops". A number or a letter makes it another well.
        bare = re.sub(r"\b(?:[a-z]{3,}|fm|md)\b", lambda word: word[0] * (word[0] in known), parts(name))
        alike = [w for w in free if parts(w).split() == bare.split() or key_of(w) == key_of(name)]
        if not alike and len(free) == len(wells) == tops.well.nunique() == 1:
            if bare.strip() and wells != ["well 1"]:
                warn(f"The tops of {name!r} were taken to be those of the only log, {wells[0]!r}.")
            return wells[0]
        return name if name in wells else alike[0] if len(alike) == 1 else None

    known = {word for well in wells for word in parts(well).split()}
    free = [well for well in wells if well not in set(tops.well)]
    names = tops.well.map({name: well_of(name) for name in tops.well.unique()})
    strays = list(tops.well[names.isna()].unique()[:8])
    if names.isna().all():
        raise WorkbenchError(
            f"The tops are of the wells {strays}, and the logs of {wells[:8]}. Give the tops a column "
            '"well" with the logs\' names, or give a dictionary from each well to its file.'
        )
    if lacking := [well for well in wells if well not in set(names)]:
        warn(
            f"These wells have no tops, so the surfaces there come from the others: {', '.join(lacking)}."
            + f" The tops of {strays} match no log." * bool(strays)
        )
    return tops.assign(well=names).dropna(subset="well")


def _along(tops: pd.DataFrame, well: pd.DataFrame) -> pd.Series:
    """The measured depths of tops that may be given as true ones."""
    along, md = tops.get("depth", pd.Series(np.nan, tops.index)).copy(), _measured(well)
    elevation = well.get(DATUM, np.nan * md)
    own = {"tvd": well.get("tvd", well.depth.where(elevation != 0)), "tvdss": well.depth - elevation}
    for key in DEPTHS.keys() & own.keys() & set(tops):
        if (given := tops[key].dropna()).size and own[key].isna().any():
            raise WorkbenchError(
                f"The tops of {tops.well.iloc[0]} are given as {key}, and its log does not say how high its "
                f"head is. Give measured depths, or set the logs' column {DATUM}."
            )
        along[given.index] = given + np.interp(given, own[key], md - own[key])
    return along


def _points(well: pd.DataFrame, along: Any) -> np.ndarray:
    """x, y and depth at measured depths. Beyond its log, a well keeps the direction of the nearer end."""
    md, first = np.unique(_measured(well), return_index=True)
    path, along = well[list(AXES)].to_numpy()[first], np.asarray(along)

    def at(depths: Any) -> np.ndarray:
        return np.column_stack([np.interp(depths, md, axis) for axis in path.T])

    ends = np.clip(along, md[0], md[-1])
    inner = np.clip(ends + 30 * np.sign(ends - along), md[0], md[-1])
    run = np.where(inner == ends, np.inf, ends - inner)[:, None]
    direction = (at(ends) - at(inner)) / run + np.isinf(run) * np.array([0, 0, 1])
    return at(ends) + direction * (along - ends)[:, None]


def _expected(depths: pd.DataFrame, places: np.ndarray) -> pd.DataFrame:
    """Every top in every well. Each other well offers its own, in proportion between the tops they share."""
    known, filled = depths.to_numpy(), []
    for own, place in zip(known, places, strict=True):
        offers = known.copy()
        for other in offers:
            if len(shared := np.flatnonzero(np.isfinite(own + other))):
                shared = shared[np.argsort(other[shared])]
                other += np.interp(other, other[shared], (own - other)[shared])
        weights = np.isfinite(offers) / (1 + ((places - place) ** 2).sum(axis=1))[:, None]
        total = weights.sum(axis=0)
        guess = np.nansum(weights * offers, axis=0) / np.where(total > 0, total, np.nan)
        filled.append(np.where(np.isfinite(own), own, guess))
    return pd.DataFrame(filled, depths.index, depths.columns)


def _in_order(depths: pd.DataFrame, usual: pd.Series) -> pd.DataFrame:
    """The tops from the highest down, as the wells order them, and else by their `usual` depth."""
    values = depths.to_numpy()
    above = (values[:, :, None] < values[:, None, :]).sum(axis=0)
    left, order = list(np.argsort(usual.round(6).to_numpy(), kind="stable")), []
    while left:
        order.append(left.pop(int(np.maximum(above - above.T, 0)[np.ix_(left, left)].sum(axis=0).argmin())))
    depths = depths.iloc[:, order]
    apart = np.flatnonzero(~np.isfinite(np.diff(depths)).any(axis=0))
    if pairs := [" above ".join(depths.columns[k : k + 2]) for k in apart]:
        warn(
            f"No well has both tops of these pairs, so their order was taken from their depths: "
            f"{some_of(pairs, 6)}. If two names stand for one surface, give them the same name."
        )
    if (crossed := depths < depths.cummax(axis=1)).any(axis=None):
        rows = crossed.stack().loc[lambda s: s].reset_index()
        warn(f"Surfaces cannot cross, so these tops, which are out of order, were left out: {_listed(rows)}.")
    return depths.mask(crossed)


def _as_listed(
    depths: pd.DataFrame, seen: pd.DataFrame, expected: pd.DataFrame, logs: pd.DataFrame
) -> pd.DataFrame:
    """Where every metre of a log is named, a formation that it lacks is absent, or else beyond its ends."""
    below = expected.clip(lower=logs.groupby("well").depth.max()[depths.index] + 1, axis=0).cummax(axis=1)
    above = expected.clip(upper=depths.min(axis=1), axis=0).iloc[:, ::-1].cummin(axis=1)
    entered = depths.ffill(axis=1).notna() & (seen | depths.isna())
    return depths.bfill(axis=1).fillna(below).where(entered, above[depths.columns])


def _completed(depths: pd.DataFrame, expected: pd.DataFrame, wells: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """A top that a well lacks lies where it is `expected`, unless the log there is plainly of other rock.

    So a formation that is absent pinches out, one that was not reached stays below the log, and one that
    was merely not picked is found.
    """
    if depths.notna().all(axis=None):
        return depths
    expected = expected.clip(depths.ffill(axis=1), depths.bfill(axis=1)).cummax(axis=1)
    logs = {name: np.log(well.groupby("depth")[curves_of(well)].mean()) for name, well in wells.items()}
    sure = []
    for name, log in logs.items():
        zone = np.searchsorted(expected.loc[name], log.index, "right")
        sure.append(log.set_axis(zone)[np.append(depths.loc[name].iloc[0], depths.loc[name])[zone] > -np.inf])
    low, middle, high = (
        pd.concat(sure).groupby(level=0).quantile(share).reindex(range(depths.shape[1] + 1)).to_numpy()
        for share in (0.16, 0.5, 0.84)
    )
    spread, filled = np.maximum((high - low) / 2, _LEAST_SPREAD), depths.copy()
    for name, log in logs.items():
        misfits = np.minimum(np.abs(log.to_numpy()[:, None] - middle) / spread, 5) ** 2
        counts = np.isfinite(misfits).sum(axis=2)
        costs = np.where(counts, np.nansum(misfits, axis=2) / np.maximum(counts, 1), _UNKNOWN_MISFIT**2) / 2
        picked = depths.loc[name].notna().to_numpy()
        filled.loc[name] = _cheapest(log.index.to_numpy(), costs, expected.loc[name].to_numpy(), picked)
    logged = pd.DataFrame({name: log.index[[0, -1]] for name, log in logs.items()}).T.loc[depths.index]
    guessed = depths.isna() & filled.gt(logged[0], axis=0) & filled.lt(logged[1], axis=0)
    if guessed.any(axis=None):
        warn(
            "These tops were not picked, and were placed from the other wells and the logs: "
            f"{_listed(guessed.stack().loc[lambda s: s].reset_index())}. fit_logs(...).layering.picks has "
            "their depths. Give a formation that is absent the depth of the next top."
        )
    return filled


def _cheapest(depth: np.ndarray, costs: np.ndarray, expected: np.ndarray, picked: np.ndarray) -> np.ndarray:
    """The tops, in order, with the least sum of `costs` (samples, zones) a metre, by dynamic programming."""
    steps = np.append(np.diff(depth), 1.0)
    faces = np.append(depth, depth[-1] + np.median(steps))
    amounts = costs * np.minimum(steps, 3 * np.median(steps))[:, None]
    sums = np.cumsum(np.vstack([0 * costs[:1], amounts]), axis=0)
    places, totals = np.union1d(faces, expected), [np.zeros(1)]
    for k, usual in enumerate(expected):
        moved = np.where(places == usual, 0, np.inf) if picked[k] else _PULL * np.abs(places - usual)
        change = np.interp(places, faces, sums[:, k] - sums[:, k + 1])
        totals.append(moved + change + np.minimum.accumulate(totals[-1]))
    chosen = [len(places)]
    for total in totals[:0:-1]:
        chosen.append(int(total[: chosen[-1] + 1].argmin()))
    return places[chosen[:0:-1]]
