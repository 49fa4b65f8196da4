"""A panel's input, read from files or taken from the notebook, with the Python that reads it again."""

import glob
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from .. import datasets, io
from ..conditioning.boreholes import Borehole, read_boreholes
from ..conditioning.boreholes.borehole import named_holes
from ..core.errors import WorkbenchError, warn
from ..core.lazy import cached_property
from ..core.storage import load
from ..geometry import Domain, Network
from ..io.inspection import kind_of
from ..io.report import apart
from ..io.source import in_natural_order
from ..views.sketch import Sketch
from .files import code_for
from .script import evaluated, filled

_SIDECARS = (".dbf", ".shx", ".prj", ".cpg", ".qix", ".qpj", ".qmd", ".sbn", ".sbx", ".shp.xml", ".aux.xml")
_GIS = (".shp", ".gpkg", ".geojson", ".json", ".kml", ".zip")
_OUTLINE_NAME = re.compile(r"(?<![a-z])(area|boundary|outline)(?![a-z])")
# What the files of a public set leave unsaid.
PUBLIC_OPTIONS: dict[str, dict[str, Any]] = {
    "grimsel_isc": {
        "columns": ["x", "y", "z", "length", "diameter (mm)", "azimuth", "inclination"],
        "pick_columns": {"Azimuth": "dip_direction"},
        "inclination": "up",
        "types": "Fracture",
    }
}
BLANK = Sketch()
_WANTED = {"traces": "a Network, or a result that holds one", "boreholes": "a list or dict of Boreholes"}
_MOST_LISTED = 12  # points of drawn fractures, beyond which they go to a file


@dataclass(frozen=True, eq=False)
class Source:
    """`data`, a `label` for titles, and a function that gives the Python for it.

    `steps` are the expressions that have changed a ``network`` since. Data that were made here and not
    read have a `template`, with ``$name`` for each setting.
    """

    data: Any
    label: str
    make_code: Callable[[], str]
    steps: tuple[str, ...] = ()
    template: str = ""

    @cached_property
    def code(self) -> str:
        return self.make_code()

    def lines(self, name: str, origin: str) -> list[str]:
        """The Python that sets `name` from `origin`, and takes it through the steps."""
        return [f"{name} = {expression}" for expression in (origin, *self.steps)]

    @classmethod
    def made(cls, template: str, label: str, **values: Any) -> "Source":
        code = filled(template, values)
        return cls(evaluated(code), label, lambda: code, template=template)

    @classmethod
    def of_value(cls, value: Any, label: str, kind: str) -> "Source":
        data = usable(value, kind)
        if data is None:
            wanted = _WANTED.get(kind, f"a table of {kind}")
            raise WorkbenchError(
                f"{label} has the type {type(value).__name__}, and this panel needs {wanted}."
            )
        if isinstance(value, dict) and "realisations" in value:
            label = f"Realisation 1 in {label}"
        return cls(data, label, lambda: code_for(data, kind))

    @classmethod
    def of_saved(cls, file: str, kind: str, realisation: Any = None) -> "Source":
        """The outcrop panel's result holds a map and several realisations, and one of them is chosen."""
        value, name = load(file), Path(file).name
        if not (kind == "traces" and isinstance(value, dict) and value.get("realisations")):
            return cls.of_value(value, name, kind)
        runs = value["realisations"]
        choice = f'a number from 1 to {len(runs)}, or "map" for the mapped traces'
        if realisation is None:
            warn(f"{name} holds realisations, and the first was taken. In realisation=, give {choice}.")
        if realisation == "map":
            return cls.of_value(runs[0].mapped, f"The map in {name}", kind)
        if realisation not in (None, *range(1, len(runs) + 1)):
            raise WorkbenchError(f"In realisation=, give {choice}.")
        number = int(realisation or 1)
        return cls.of_value(runs[number - 1], f"Realisation {number} in {name}", kind)

    @classmethod
    def of_files(cls, paths: list[Path], kind: str, area: Any = None, **options: Any) -> "Source":
        """Among several files of traces, one that holds an outline becomes the `area`."""
        files = [str(path.resolve()) for path in main_files(paths)]
        if kind == "traces" and len(files) > 1 and area is None:
            outlines = [file for file in files if is_outline(Path(file))]
            if len(outlines) == 1:
                files, area = [file for file in files if file not in outlines], outlines[0]
        label = ", ".join(Path(file).name for file in files) if len(files) < 6 else f"{len(files)} files"
        if len(files) == 1 and files[0].endswith(".nc"):
            if area is not None:
                raise WorkbenchError("A saved result has an outline of its own. Draw another on the picture.")
            return cls.of_saved(files[0], kind, options.get("realisation"))
        options.pop("realisation", None)
        if kind == "traces" and area is None and (networks := [f for f in files if _is_network(Path(f))]):
            kind, files = "network", networks[:1]  # the rest lie beside it, as dfnWorks' apertures do
        reader, options = reader_of(kind), options | ({} if area is None else {"area": area})
        listed = "".join(f", {name}={value!r}" for name, value in options.items())
        if kind == "events" and len(files) > 1:
            tables = [reader(file, **options) for file in files]
            if len({str(table.attrs.get("crs")) for table in tables}) > 1:
                raise WorkbenchError(f"{label} are in different coordinate systems. Give one with crs=.")
            code = f"pd.concat([wb.read_events(file{listed}) for file in {files!r}], ignore_index=True)"
            return cls(pd.concat(tables, ignore_index=True), label, lambda: code)
        chosen = files if len(files) > 1 else files[0]
        return cls(reader(chosen, **options), label, lambda: f"wb.read_{kind}({chosen!r}{listed})")

    def then(self, step: str) -> "Source":
        return replace(self, data=evaluated(step, network=self.data), steps=(*self.steps, step))

    def within(self, area: Any) -> "Source":
        """The same traces in another area, which is any polygon or bounds."""
        if area is None:
            return self
        return self.then(f"network.with_domain({code_for(Domain.of(area), 'area')})")

    @lru_cache(4)  # noqa: B019  (it holds on to a few sources only)
    def sketched(self, sketch: Sketch) -> "Source":
        """Inside the drawn outline and with the drawn fractures; or if it is 3D, on the drawn section."""
        if self.data.ndim == 3:
            wall = f"wb.outcrop.Wall.between(*{sketch.section}, *network.domain.bounds[2::3])"
            return self.then(f"wb.outcrop.section(network, {wall})") if sketch.section else self
        source = self
        if sketch.outline:
            if sketch.area_in(self.data).is_empty:
                raise WorkbenchError('The drawn outline lies outside the mapped area. Press "Undo".')
            # buffer(0) drops any line along which the two only touch.
            shared = f"network.domain.polygon & shapely.Polygon({list(sketch.outline)})"
            source = self.then(f"network.with_domain(({shared}).buffer(0))")
        if sketch.fixed is None or np.isin(sketch.fixed.ids, self.data.ids).all():
            return source
        added = fixed_source(sketch.fixed.select(~np.isin(sketch.fixed.ids, self.data.ids)))
        return source.then(f"network.join({added.code})")


@lru_cache(1)  # the code is listed anew for each frame of a slider
def fixed_source(fixed: Network) -> Source:
    """Drawn or picked fractures, with their ids and their shapes alone."""
    if fixed.ndim == 3 or len(fixed.points) > _MOST_LISTED:
        plain = replace(fixed, attributes=fixed.attributes[[]])
        return Source(plain, "", lambda: code_for(plain, "fixed"))
    lines, bounds, ids = [line.tolist() for line in fixed.vertices], fixed.domain.bounds, fixed.ids.tolist()
    return Source.made(f"wb.Network.from_polylines({lines}, {bounds}, ids={ids})", "")


def _is_network(file: Path) -> bool:
    """Whether it is another program's network in 3D, and not a map of traces."""
    with suppress(WorkbenchError), apart():
        return kind_of(file, {}) == "network"
    return False


def reader_of(kind: str) -> Callable[..., Any]:
    return read_boreholes if kind == "boreholes" else getattr(io, f"read_{kind}")


def as_source(given: Any, kind: str, **options: Any) -> Source | None:
    """What a panel's `compute` and `code` were given for their input, which may be a plain path."""
    if given is None or isinstance(given, Source):
        return given
    options = {name: value for name, value in options.items() if value not in ("", None, {})}
    return Source.of_files([Path(given)], kind, **options)


def usable(value: Any, kind: str) -> Any:
    """The network or the table in `value` that a panel of this `kind` can take, or None."""
    if kind == "area":
        return value if isinstance(value, Domain | shapely.Polygon | shapely.MultiPolygon) else None
    if kind == "boreholes":
        holes = list(value.values()) if isinstance(value, dict) else value
        are_holes = isinstance(holes, list | tuple) and all(isinstance(hole, Borehole) for hole in holes)
        return named_holes(value) if are_holes and any(len(hole.logged) for hole in holes) else None
    if kind == "tops":
        return value if isinstance(value, pd.DataFrame) else None
    if kind == "traces":
        if isinstance(value, dict):
            value = value.get("network") or (value.get("realisations") or [None])[0]
        if type(value).__module__.startswith("workbench") and not isinstance(value, Network):
            value = getattr(value, "network", None)
        return value if isinstance(value, Network) else None
    if type(value).__module__.startswith("workbench"):
        value = getattr(value, kind, None)
    needed = {"x", "y", "z"} if kind == "events" else {"depth"}
    return value if isinstance(value, pd.DataFrame) and needed <= set(value.columns) else None


def main_files(paths: list[Path]) -> list[Path]:
    """Without the parts of a shapefile that are read along with it."""
    files = [path for path in paths if not path.name.lower().endswith(_SIDECARS)]
    if not files:
        raise WorkbenchError("These are only the side files of a shapefile. Include the .shp file too.")
    return files


def is_outline(path: Path) -> bool:
    """Whether a file holds only polygons, or is named as an outline."""
    import pyogrio

    kinds = []
    if path.suffix.lower() in _GIS and path.exists():
        try:
            kinds = [str(kind) for _, kind in pyogrio.list_layers(path)]
        except pyogrio.errors.DataSourceError:
            return False  # the reader will say what is wrong with it
    only_polygons = bool(kinds) and all("Polygon" in kind for kind in kinds)
    name = path.stem.lower()
    is_named_so = _OUTLINE_NAME.search(name) and not re.search("trace|fract|fault|joint", name)
    return only_polygons or bool(is_named_so)


def matching(text: str) -> list[Path]:
    """The files that paths or patterns name, with semicolons between them."""
    found = []
    for part in filter(None, (part.strip().strip("\"'") for part in text.split(";"))):
        path = Path(part).expanduser()
        matches = [path] if path.exists() else in_natural_order(map(Path, glob.glob(str(path))))
        if not matches:
            raise WorkbenchError(f"There is no file at {part}. A relative path starts from {Path.cwd()}.")
        found += matches
    return found


def public_sets(kind: str) -> list[tuple[str, tuple[str, ...]]]:
    """Choices of public data: a label, and the set's name followed by its files and any outline."""
    if kind == "boreholes":  # a site is a whole folder
        return [(name, (name,)) for name in PUBLIC_OPTIONS]
    choices = []
    for name, entry in datasets.catalogue().query("kind == @kind").iterrows():
        files = [path for path in main_files(list(map(Path, entry["files"]))) if "HEADER" not in path.name]
        outlines = [str(path) for path in files if kind == "traces" and is_outline(Path(path.name))]
        others = [str(path) for path in files if str(path) not in outlines]
        if len(others) > 1 and (outlines or (kind == "logs" and len(others) == 2)):
            choices.append((name, (name, *others, *outlines)))
        else:
            for file in others:
                choices.append((f"{name}: {file}" if others[1:] else name, (name, file, *outlines)))
    return choices
