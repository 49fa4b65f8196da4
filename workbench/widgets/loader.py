"""The one way into a panel: an upload, a path, a public data set or a variable, with the reader's report."""

import ast
import inspect
import os
from functools import reduce
from pathlib import Path
from typing import Any

import ipywidgets
import traitlets

from .. import datasets
from ..core.errors import WorkbenchError, held_warnings
from ..io.report import Report, arguments_named, gathering
from . import controls
from .files import Upload
from .sources import PUBLIC_OPTIONS, Source, main_files, matching, public_sets, reader_of, usable

NONE, UPLOAD, PATH, PUBLIC, VARIABLE, GIVEN = (
    "none",
    "Upload",
    "Path",
    "Public data",
    "Notebook variable",
    "given",
)
_LENGTHS = [(unit, unit) for unit in ("m", "km", "ft")]
# The readers' arguments that have few values. Any other gets a box for a Python value.
_CHOICES: dict[str, tuple[str, list[tuple[str, Any]]]] = {
    "vertical_unit": ("The unit of depths or heights", _LENGTHS),
    "vertical": ("Which way z points", [("up: elevation", "up"), ("down: depth", "down")]),
    "day_first": ("The order of a date", [("day first", True), ("month first", False)]),
    "drop": ("Whether to leave out events with no location", [("yes", True), ("no", False)]),
    "y_down": ("Whether y points down, as in an image", [("down", True), ("up", False)]),
    "plane": ("For traces with heights", [("seen in plan", "plan"), ("in their best plane", "best")]),
    "decimal": ("The decimal mark", [("point", "."), ("comma", ",")]),
    "inclination": (
        "How the collars give a hole's slope",
        [("positive down", "down"), ("positive up", "up"), ("from the vertical", "vertical")],
    ),
    "depth_unit": ("The unit of depth", _LENGTHS[::2]),
    "sonic_unit": (
        "The unit of Vp and Vs",
        [(unit, unit) for unit in ("m/s", "km/s", "ft/s", "us/ft", "us/m")],
    ),
}
_EXAMPLES = {
    "unit": "km, or 0.02 for metres a pixel",
    "types": "Fracture",
    "crs": "EPSG:32633, or local",
    "columns": "['x', 'y', 'z']",
}


class Picker(ipywidgets.HBox):
    """Where one input comes from. `value` is its first file, if it has any."""

    changes = traitlets.Int(0)

    def __init__(self, label: str, kind: str, empty: str, help: str) -> None:
        self.description, self.kind, self.help = label, kind, help
        self._given: tuple[Any, str] = (None, "")
        self._sets = {} if kind == "area" else dict(public_sets(kind))
        origins = [
            (empty, NONE),
            ("Uploaded files", UPLOAD),
            (PATH, PATH),
            (PUBLIC, PUBLIC),
            (VARIABLE, VARIABLE),
        ]
        self.origin = controls.choice(
            label, [pair for pair in origins if self._sets or pair[1] != PUBLIC], help=help
        )
        self.origin.layout.width = "340px"
        self.button = Upload()
        wide = {"layout": {"width": "330px"}}
        self._boxes = {
            UPLOAD: ipywidgets.Label(**wide),
            PATH: ipywidgets.Text(
                placeholder="map.shp, sets/*.shp, or a.las; b.las", continuous_update=False, **wide
            ),
            PUBLIC: ipywidgets.Dropdown(options=list(self._sets), value=None, **wide),
            VARIABLE: ipywidgets.Combobox(placeholder="its name", continuous_update=False, **wide),
        }
        super().__init__([self.origin, self.button])
        self.button.observe(self._uploaded, "files")
        for control in (self.origin, *(self._boxes[origin] for origin in (PATH, PUBLIC, VARIABLE))):
            control.observe(self._changed, "value")

    @property
    def paths(self) -> list[Path]:
        if self.origin.value == UPLOAD:
            if isinstance(self.button.files, Exception):
                raise self.button.files
            return self.button.files
        if self.origin.value == PATH:
            return matching(self._boxes[PATH].value)
        if self.origin.value == PUBLIC and self._boxes[PUBLIC].value:
            name, *files = self._sets[self._boxes[PUBLIC].value]
            return [datasets.fetch(name, file, quiet=True) for file in files or (None,)]
        return []

    @property
    def value(self) -> Path | None:
        paths = self.paths
        return main_files(paths)[0] if paths else None

    @value.setter
    def value(self, given: Any) -> None:
        self.give(given)

    @property
    def is_waiting(self) -> bool:
        """Whether a kind of source is chosen, and nothing of that kind yet."""
        return self.origin.value in self._boxes and not self._boxes[self.origin.value].value

    @property
    def public_set(self) -> str:
        """The name of the chosen set of public data, if there is one."""
        chosen = self.origin.value == PUBLIC and self._boxes[PUBLIC].value
        return self._sets[chosen][0] if chosen else ""

    @property
    def credit(self) -> str:
        return datasets.credit(self.public_set) if self.public_set else ""

    def receive(self, files: Any) -> None:
        """Take `files` as if they were uploaded: each is a mapping with a "name" and a "content"."""
        if files:
            self.button.receive(files)

    def give(self, given: Any, label: str = "given to the panel") -> None:
        """Use a path, several paths, or a value; or with None, nothing."""
        paths = given if isinstance(given, list | tuple) else [given]
        if given is None:
            self.origin.value = NONE
        elif all(isinstance(path, str | os.PathLike) for path in paths):
            self._boxes[PATH].value, self.origin.value = "; ".join(map(os.fspath, paths)), PATH
        else:
            self._given = given, label
            self.origin.options = [
                *(pair for pair in self.origin.options if pair[1] != GIVEN),
                (label, GIVEN),
            ]
            self.origin.value = GIVEN

    def held(self) -> tuple[Any, str]:
        """The value that was given or named, and its label; None if the source is files."""
        if self.origin.value == GIVEN:
            return self._given
        name = self._boxes[VARIABLE].value.strip()
        if self.origin.value != VARIABLE or not name:
            return None, ""
        first, *rest = name.split(".")
        try:
            return reduce(getattr, rest, _variables()[first]), name
        except (KeyError, AttributeError):
            raise WorkbenchError(
                f"The notebook has no variable {name}. Run the cell that makes it."
            ) from None

    def _uploaded(self, change: Any) -> None:
        files = change["new"]
        self._boxes[UPLOAD].value = (
            "none" if isinstance(files, Exception) else ", ".join(path.name for path in files)
        )
        if self.origin.value == UPLOAD:
            self._changed()
        self.origin.value = UPLOAD

    def _changed(self, _change: Any = None) -> None:
        if self.origin.value == VARIABLE:
            named = _variables().items()
            self._boxes[VARIABLE].options = [
                n for n, v in named if n[0] != "_" and usable(v, self.kind) is not None
            ]
        box = self._boxes.get(self.origin.value)
        self.children = [self.origin, self.button, *([box] if box else [])]
        self.changes += 1


class Loader(ipywidgets.VBox):
    """Reads "traces", "events", "logs" or "boreholes", with the report and a control for each doubt."""

    changes = traitlets.Int(0)

    def __init__(self, label: str, kind: str) -> None:
        self.kind = kind
        self.data = Picker(
            label, kind, "Synthetic example", f"Your {kind}: one file or several, or a variable."
        )
        self.outline = Picker(
            "Outline", "area", "The file's own, or a box", "The edge of the area that was mapped."
        )
        arguments = inspect.signature(reader_of(kind)).parameters.values()
        names = [argument.name for argument in arguments if argument.kind == argument.KEYWORD_ONLY]
        self.options = {
            name: _option(name, kind) for name in ["depth_unit", "sonic_unit"] * (kind == "logs") + names
        }
        self.report = ipywidgets.HTML().add_class("wb-report")
        self._all_options = controls.toggle("All reading options", help="Show every argument of the reader.")
        self._doubted: set[str] = set()
        self._last: tuple[Any, Source | None] | None = None
        self._option_row = controls.row([])
        pickers = [self.data, self.outline] if kind == "traces" else [self.data]
        super().__init__([*pickers, self.report, self._option_row])
        self.data.add_class("wb-data")
        self.outline.add_class("wb-outline")
        for picker in pickers:
            picker.observe(self._changed, "changes")
        for control in self.options.values():
            control.observe(self._changed, "value")
        self._all_options.observe(self._show_options, "value")

    def load(self) -> Source | None:
        """The chosen input, or None for the synthetic example. It is read again only if it has changed."""
        reports: list[Report] = []
        try:
            for picker in (self.data, self.outline):
                if picker.is_waiting:
                    raise WorkbenchError(
                        f'{picker.description}: nothing is chosen under "{picker.origin.label}" yet.'
                    )
            paths = self.data.paths + self.outline.paths
            state = (
                self.changes,
                [path.stat().st_mtime_ns for path in paths],
                id(self.data.held()[0]),
                id(self.outline.held()[0]),
            )
            if self._last is None or self._last[0] != state:
                with gathering(reports), held_warnings():  # the report has them
                    source = self._read()
                self._last = state, source
                self._tell(reports, "")
            return self._last[1]
        except WorkbenchError as error:
            self._last = None
            self._tell([], str(error))
            raise

    def _read(self) -> Source | None:
        (value, label), area = self.data.held(), self.outline.held()[0]
        if self.data.origin.value == NONE:
            return None
        if value is not None and self.outline.paths:
            raise WorkbenchError(
                "An outline file goes with files of traces. For this network, draw the outline."
            )
        if value is not None:
            return Source.of_value(value, label, self.kind).within(area)
        outline = self.outline.value
        return Source.of_files(
            self.data.paths, self.kind, outline and str(outline.resolve()), **self._given()
        ).within(area)

    def _given(self) -> dict[str, Any]:
        given = {name: control.value for name, control in self.options.items() if control.value != ""}
        given = {name: value if name in _CHOICES else _literal(value) for name, value in given.items()}
        given = PUBLIC_OPTIONS.get(self.data.public_set, {}) | given
        units = log_units(given.pop("depth_unit", ""), given.pop("sonic_unit", ""))
        return given | {"units": units | given.get("units", {})} if units else given

    def _tell(self, reports: list[Report], error: str) -> None:
        doubts = [doubt for report in reports for doubt in report.doubts]
        self._doubted = set(arguments_named([error, *doubts]))
        self._doubted |= {"depth_unit", "sonic_unit"} if "units" in self._doubted else set()
        parts = [controls.notice(error, "error")] if error else []
        inside = f", inside {self.outline.value.name}" if reports and self.outline.value else ""
        for report in reports:
            files = ", ".join(report.files) if len(report.files) < 6 else f"{len(report.files)} files"
            heading = f"Read {report.content} from {files}{inside}. {self.data.credit}"
            parts.append(controls.folded(heading, report._repr_html_()))
            doubts += [
                note for note in report.notes if "bounding box" in note and self.outline.origin.value == NONE
            ]
        self.report.value = "".join(parts + [controls.notice(doubt, "warning") for doubt in doubts])
        self._show_options()

    def _show_options(self, _change: Any = None) -> None:
        wanted = set(self.options) if self._all_options.value else self._doubted
        shown = [control for name, control in self.options.items() if name in wanted or control.value != ""]
        reads_files = self.data.origin.value in (UPLOAD, PATH, PUBLIC)
        self._option_row.children = [*shown, self._all_options] if reads_files else []

    def _changed(self, _change: Any) -> None:
        self.changes += 1


def log_units(depth: str, sonic: str) -> dict[str, str]:
    return {name: unit for name, unit in {"depth": depth, "vp": sonic, "vs": sonic}.items() if unit}


def _option(name: str, kind: str) -> Any:
    if name in _CHOICES or (name == "unit" and kind in ("events", "boreholes")):
        meaning, values = _CHOICES.get(name, ("The unit of the coordinates", _LENGTHS))
        return controls.choice(name, [("as the file says", ""), *values], help=f"{meaning}.")
    hint = _EXAMPLES.get(name, "as the file says")
    return controls.text(
        name, hint=hint, help=f"The argument {name} of wb.read_{kind}: text, or a Python value."
    )


def _literal(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text


def _variables() -> dict[str, Any]:
    from IPython import get_ipython

    return dict(getattr(get_ipython(), "user_ns", {}))
