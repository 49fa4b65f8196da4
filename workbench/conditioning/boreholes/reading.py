"""`read_boreholes`: collars, surveys and picks, joined by the names of their holes."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...core.arguments import explained
from ...core.errors import WorkbenchError
from ...io.boreholes.paths import Hole
from ...io.boreholes.site import Site, read_site
from ...io.tables.options import Names
from .borehole import Borehole


@explained
def read_boreholes(
    files: Any = None,
    *,
    collars: Any = None,
    picks: Any = None,
    surveys: Any = None,
    inclination: str | None = None,
    types: str | Sequence[str] | None = None,
    logged: Mapping[str, Any] | None = None,
    names: Sequence[str] | None = None,
    unit: str | None = None,
    columns: Names = None,
    pick_columns: Names = None,
    survey_columns: Names = None,
    survey_inclination: str | None = None,
    beta: str | None = None,
    crs: Any = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> dict[str, Borehole]:
    """Read a site's boreholes, by name, from tables of collars, picks and deviation surveys.

    A collar has the hole's name, place and elevation, and for a straight hole its length, azimuth and
    inclination. Picks have a measured depth, and either angles as for `read_orientations`, or the alpha and
    beta of oriented core, or no angles at all. Surveys are read as by `read_survey`. Each row belongs to
    the hole that a column names, or that the file is named after. A hole with no picks counts as not
    logged. ``wb.io.inspect(holes)`` shows how everything was read.

    Parameters
    ----------
    files
        A folder, an AGS file, a workbook, or a list of files and DataFrames. The tables are told apart by
        their columns, their names and their values.
    collars, picks, surveys
        Files, folders or DataFrames of each kind, instead of `files` or beside them.
    inclination
        How a hole's slope is given: from the horizontal and positive "down" or positive "up", or from the
        "vertical". It is needed where the header and the signs leave that in doubt. It holds for the
        surveys too, unless the collars have slopes which show that the surveys follow another custom.
    types
        The kinds of pick to keep, such as "Fracture", where a column gives each one's type.
    logged
        The interval (top, bottom) of md in metres that was logged, or several, by the name of each hole
        that was not logged from end to end.
    names
        The holes' names in order, where the collars have none.
    unit
        The unit of the lengths that state none, which are otherwise metres.
    columns, pick_columns, survey_columns
        Names for the columns of the collars, the picks and the surveys, as for `workbench.io.read_table`.
    survey_inclination
        As `inclination`, for the surveys alone.
    beta
        How beta was measured. By default it runs "clockwise", looking down the hole, from the "bottom" line
        to the "lower" apex of the ellipse. Give any of "top", "upper" and "anticlockwise" that hold instead,
        as in ``"top, anticlockwise"``.
    crs
        The grid to project longitude and latitude to, which is by default their UTM zone. Give a
        geographic system, such as "EPSG:4326", if x and y are degrees.
    delimiter, decimal, encoding
        As for `workbench.io.read_table`, for all the files.

    Returns
    -------
    A dictionary from each hole's name to its `Borehole`, in metres with z up.

    Examples
    --------
    >>> list(wb.read_boreholes("data/synthetic_boreholes"))
    ['A', 'B', 'C', 'D', 'E', 'F']
    """
    site = read_site(**locals())
    if not logged and all(hole.picks is None for hole in site.values()):
        raise WorkbenchError("No file of picks was found. Give one as picks=.")
    holes = {name: _borehole(name, hole, (logged or {}).get(name)) for name, hole in site.items()}
    return Site(holes, site.attrs["report"])


def _borehole(name: str, hole: Hole, logged: Any) -> Borehole:
    head, stations, picks = hole
    place, length = head[["x", "y", "z"]].to_numpy(float), float(head["length"])
    if stations is not None:
        return Borehole.from_survey(place, stations, picks, length=length, logged=logged, name=name)
    return Borehole.straight(place, head["azimuth"], head["plunge"], length, picks, logged=logged, name=name)
