"""Reading measured orientations of planes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...core.arguments import explained
from ...core.errors import WorkbenchError
from ...geometry.orientation import normal_from_dip
from ..report import counted, doubt, reporting, with_report
from ..source import PathLike
from ..tables.las import LasHeader, las_nulls
from ..tables.options import Names, Source, TableOptions, source_of
from ..tables.table import Table, renamed
from ..vocabulary import NULLS, Columns
from .conventions import has_angles, read_planes
from .notation import has_pairs, split_pairs, stereonet_planes
from .scanlines import read_scanline, with_line_named

_NULLS = (*NULLS, 999.0, 9999.0, 999.9, 999.99)


@explained
def read_orientations(
    path: PathLike | pd.DataFrame,
    *,
    columns: Names = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    scanline: Sequence[float] | None = None,
) -> pd.DataFrame:
    """Read planes given by dip direction and dip, strike and dip, their poles or their normals.

    Returns ``dip_direction`` and ``dip`` in degrees, the upward unit normal as ``normal_x``,
    ``normal_y`` and ``normal_z``, and the file's other columns. Picks in a borehole also have
    ``depth`` in metres. Rows that lack an angle are left out, and counted in a warning and in
    ``attrs["notes"]``. ``wb.io.inspect(planes)`` shows how each column was read.

    A strike follows the right-hand rule, unless letters give the side of the dip or the header
    names the left-hand rule. Numbers alone cannot tell the conventions apart, so a file with no
    header needs `columns`, such as ``["strike", "dip"]``.

    A scanline sheet also gives ``distance`` and ``spacing`` in metres and ``terzaghi_weight``,
    and ``attrs["scanline"]`` holds the line's trend, plunge, length and P10.

    Parameters
    ----------
    path
        A table, Stereonet's export, picks in a LAS file, or a DataFrame.
    scanline
        The line's trend and plunge in degrees and its length in metres, where the sheet omits them.
    columns, delimiter, decimal, encoding, sheet
        As for `workbench.io.read_table`.

    Examples
    --------
    >>> table = pd.DataFrame({"dip direction": [120], "dip": [45]})
    >>> wb.read_orientations(table)[["normal_z"]].round(3).values.tolist()
    [[0.707]]
    """
    source = source_of(path)
    with reporting("orientations", source.name) as report:
        table, header = open_planes(source, TableOptions(columns, delimiter, decimal, encoding, sheet))
        known = Columns(with_line_named(table), "planes", "depths", nulls=nulls_of(header))
        if scanline is not None and known.find("distance") and not has_angles(known):
            doubt(f"{table.name} has no angles that are known by name, so it gives only spacings and P10.")
            (dip_direction, dip), kept = np.full((2, len(table)), np.nan), np.ones(len(table), bool)
        else:
            dip_direction, dip = read_planes(known)
            kept = np.isfinite(dip_direction + dip)
        angles = {label for label, column in known.taken.items() if column.quantity.key != "dip_side"}
        if not kept.any():
            raise WorkbenchError(f"No row of {table.name} has all of {sorted(angles)}.")
        if not kept.all():
            doubt(f"{table.name}: {(~kept).sum()} of {len(table)} rows lack an angle and were left out.")

        normals = normal_from_dip(dip_direction, dip)
        found: dict[str, Any] = {"dip_direction": dip_direction % 360, "dip": dip}
        found |= dict(zip(("normal_x", "normal_y", "normal_z"), normals.T, strict=True))
        along, line = read_scanline(known, normals, scanline)
        found |= _depth(known) | along
        known.finish()
        planes = with_others(found, table, angles)[kept].reset_index(drop=True)
        planes.attrs |= {"scanline": line} if line else {}
        return with_report(planes, report, counted(len(planes), "plane"))


def open_planes(source: Source, options: TableOptions) -> tuple[Table, LasHeader]:
    """A table in which each angle has a column of its own."""
    if options.listed_names and not any("/" in str(name) for name in options.listed_names):
        table, header = options.with_own_names().read_with_header(source, ragged=True)
        if has_pairs(table):  # the names are for the angles, which are more than the columns
            return renamed(split_pairs(table), options.listed_names), header
    table, header = options.read_with_header(source)
    return stereonet_planes(split_pairs(table)), header


def nulls_of(header: LasHeader) -> list[float]:
    return [*_NULLS, *filter(None, las_nulls(header))]  # zero is always an angle


def _depth(columns: Columns) -> dict[str, np.ndarray]:
    """The depth of each pick along its hole."""
    column = columns.find("measured_depth", "depth")
    if column is None or not columns.is_length(column):
        return {}
    return {"depth": columns.metres(column)}


def with_others(found: dict[str, Any], table: Table, angles: set[str]) -> pd.DataFrame:
    """The file's own columns follow. One that a new column merely repeats under its name stands once."""
    planes = dict(found)
    for label in (label for label in table.columns if label not in angles):
        values = table.values(label)
        repeats = label in ("depth", "distance") and label in found and table.units.get(label, "m") == "m"
        if repeats:
            values = values.mask(np.isnan(found[label]))  # a null is no depth
        is_own = label not in found or repeats or label in ("spacing", "terzaghi_weight")
        planes[label if is_own else f"{label}_in_file"] = values
    return pd.DataFrame(planes)
