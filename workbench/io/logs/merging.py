"""Logs from several files or depth grids as one table."""

import numpy as np
import pandas as pd

from .wells import CURVES, curves_of, well_labels


def combined(parts: list[tuple[str, pd.DataFrame]]) -> pd.DataFrame:
    """Merge each file into an earlier one of the same well that lacks its curves; stack the rest."""
    wells: list[tuple[str, pd.DataFrame]] = []
    for stem, frame in parts:
        for index, (name, other) in enumerate(wells):
            if not set(curves_of(frame)) & set(curves_of(other)) and _same_well(frame, other):
                wells[index] = name, merged([other, frame])
                break
        else:
            wells.append((stem, frame))
    if len(wells) > 1:
        wells = [(stem, frame if "well" in frame else _named(frame, stem)) for stem, frame in wells]
    return pd.concat([frame for _, frame in wells], ignore_index=True)


def _named(frame: pd.DataFrame, stem: str) -> pd.DataFrame:
    labels = well_labels(frame)
    return frame.assign(well=stem if len(set(labels)) == 1 else [f"{stem}, {label}" for label in labels])


def _same_well(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    if "well" in one and "well" in other:
        return set(one.well) == set(other.well)
    if "x" in one and "x" in other:
        return bool(np.hypot(one.x.median() - other.x.median(), one.y.median() - other.y.median()) < 1)
    return all(frame.well.nunique() == 1 for frame in (one, other) if "well" in frame)


def merged(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Curves on one depth grid: that of the first velocity, carried on by the others where it has no rows."""
    if len(frames) == 1:
        return frames[0]
    names = list(dict.fromkeys(name for frame in frames if "well" in frame for name in frame.well))
    if len(names) > 1:
        return pd.concat([merged([f[f.well == n] for f in frames if (f.well == n).any()]) for n in names])
    frames = sorted(frames, key=lambda frame: list(CURVES).index(curves_of(frame)[0]))
    along = [frame.get("md", frame.depth).to_numpy() for frame in frames]
    grid = np.unique(along[0])
    for depths in along[1:]:
        grid = np.union1d(grid, depths[np.isnan(_resampled(grid, grid, depths))])
    table = pd.DataFrame({"well": names[0]} if names else {}, index=range(len(grid)))
    for frame, depths in zip(frames, along, strict=True):
        for name in frame.columns.difference([*table.columns, "depth", "md"]):
            if name == "formation":
                names = frame[name].groupby(depths).first().dropna()
                table[name] = names.reindex(grid, method="ffill").to_numpy()
                continue
            gaps = name.removesuffix("_trend") in CURVES
            table[name] = _resampled(depths, frame[name].to_numpy(), grid, keep_gaps=gaps)
    surveyed = next((frame for frame in frames if "md" in frame), None)
    if surveyed is None:
        return table.assign(depth=grid)
    md = surveyed.md.to_numpy()
    offsets = _resampled(md, md - surveyed.depth.to_numpy(), grid, keep_gaps=False)
    return table.assign(md=grid, depth=grid - offsets)


def _resampled(
    depths: np.ndarray, values: np.ndarray, at: np.ndarray, *, keep_gaps: bool = True
) -> np.ndarray:
    """Linear interpolation, but NaN beyond the ends and in gaps of more than a step and a half."""
    known = pd.Series(values).groupby(depths).mean().dropna()
    if known.empty:
        return np.full(len(at), np.nan)
    nodes = known.index.to_numpy()
    result = np.interp(at, nodes, known.to_numpy())
    if keep_gaps:
        above, below = np.searchsorted(nodes, at + 1e-6) - 1, np.searchsorted(nodes, at - 1e-6)
        span = np.append(nodes, np.inf)[below] - np.append(nodes, -np.inf)[above]
        result[span > (1.5 * np.median(np.diff(nodes)) if len(nodes) > 1 else 0)] = np.nan
    return result
