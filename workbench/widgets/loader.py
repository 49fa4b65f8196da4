"""The one way into a panel: it reads what a picker has chosen, and shows the reader's report."""

import ast
import inspect
import re
from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Any

import ipywidgets
import traitlets

from ..core.errors import WorkbenchError, held_warnings
from ..io.report import Report, arguments_named, gathering
from ..io.source import in_natural_order
from . import controls
from .picker import NONE, PATH, PUBLIC, UPLOAD, Picker
from .sources import PUBLIC_OPTIONS, Source, matching, reader_of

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
_ARGUMENT = re.compile(r"(?P<verb>\b(?:as|[Ss]et) )?\b(?P<name>[a-z_]{2,})=(?=(?P<value>[^\s.,;:)])?)")
_NAMING_FILES = ("collars", "picks", "surveys")
_EXAMPLES = {
    "unit": "km, or 0.02 for metres a pixel",
    "types": "Fracture",
    "crs": "EPSG:32633, or local",
    "columns": "['x', 'y', 'z']",
    "realisation": "in a saved result: 2, or map",
    **dict.fromkeys(_NAMING_FILES, "a.csv; b.csv, or *.txt"),
}
# What the loader asks for beside the reader's own arguments.
_OWN_OPTIONS = {"logs": ["depth_unit", "sonic_unit"], "traces": ["realisation"]}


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
        self.options = {name: _option(name, kind) for name in _OWN_OPTIONS.get(kind, []) + names}
        self.report = ipywidgets.HTML().add_class("wb-report")
        self._all_options = controls.toggle("All reading options", help="Show every argument of the reader.")
        self._doubted: set[str] = set()
        self._options_are_for, self._cleared = "", list[str]()
        self._last: tuple[Any, Source | None] | None = None
        self._option_row = controls.row([])
        pickers = [self.data, self.outline] if kind == "traces" else [self.data]
        super().__init__([*pickers, self.report, self._option_row])
        self.data.add_class("wb-data")
        self.outline.add_class("wb-outline")
        self.data.observe(self._clear_options, "changes")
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
                if not picker.paths and picker.is_waiting:
                    raise WorkbenchError(
                        f'{picker.description}: nothing is chosen under "{picker.origin.label}" yet.'
                    )
            state = self.changes, self.data.held()[1], self.data.digest(), self.outline.digest()
            if self._last is None or self._last[0] != state:
                with gathering(reports), held_warnings() as warnings:
                    source = self._read()
                self._last = state, source
                self._tell(reports, warnings, "")
            return self._last[1]
        except WorkbenchError as error:
            self._last = None
            self._tell([], [], str(error))
            raise

    def reworded(self, message: str, others: Mapping[str, str]) -> str:
        """With controls in place of the arguments that it offers. `others` are labels, by argument."""
        self._doubted |= set(arguments_named([message]))
        self._doubted |= {"depth_unit", "sonic_unit"} if "units" in self._doubted else set()
        self._show_options()
        labels = {**others, "area": self.outline.description} | {name: name for name in self.options}

        def control(found: re.Match[str]) -> str:
            if found["name"] not in labels:
                return found[0]
            verb = found["verb"] or ""
            value = " to " if verb.lower() == "set " else " set to "
            named = f'{verb.replace("as", "in")}the control "{labels[found["name"]]}"'
            return named + value if found["value"] else named

        message = _ARGUMENT.sub(control, message)
        needs_python = bool(_ARGUMENT.search(message))
        return message + " That takes Python, since this panel has no such control." * needs_python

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
        outline = str(file.resolve()) if (file := self.outline.value) else None
        return Source.of_files(self.data.paths, self.kind, outline, **self._given()).within(area)

    def _given(self) -> dict[str, Any]:
        given = {name: control.value for name, control in self.options.items() if control.value != ""}
        given = {name: value if name in _CHOICES else _literal(value) for name, value in given.items()}
        given |= {name: self._files_named(name, given[name]) for name in _NAMING_FILES if name in given}
        given = PUBLIC_OPTIONS.get(self.data.public_set, {}) | given
        units = log_units(given.pop("depth_unit", ""), given.pop("sonic_unit", ""))
        return given | {"units": units | given.get("units", {})} if units else given

    def _files_named(self, option: str, names: Any) -> list[str]:
        """A name or a pattern stands for the chosen files that it fits, or failing those for a path."""
        files = [f for path in self.data.paths for f in ([path] if path.is_file() else path.rglob("*.*"))]
        found = []
        for name in names if isinstance(names, list | tuple) else re.split("[;,]", str(names)):
            fitting = [f for f in files if f.name == name.strip() or fnmatchcase(f.name, name.strip())]
            try:
                found += in_natural_order(fitting) or matching(name)
            except WorkbenchError:
                known = ", ".join(file.name for file in files)
                raise WorkbenchError(
                    f"{name.strip()}, in {option}=, is none of the files: {known}."
                ) from None
        return [str(file.resolve()) for file in found]

    def _tell(self, reports: list[Report], warnings: list[str], error: str) -> None:
        doubts = [doubt for report in reports for doubt in report.doubts] if reports else warnings
        if cleared := ", ".join(name for name in self._cleared if self.options[name].value == ""):
            doubts.append(f"These reading options were for the last files, and were cleared: {cleared}.")
        self._doubted = set()
        parts = [controls.notice(self.reworded(error, {}), "error")] if error else []
        inside = f", inside {self.outline.value.name}" if reports and self.outline.value else ""
        for report in reports:
            files = ", ".join(report.files) if len(report.files) < 6 else f"{len(report.files)} files"
            heading = f"Read {report.content} from {files}{inside}. {self.data.credit}"
            parts.append(controls.folded(heading, report._repr_html_()))
            if self.outline.origin.value == NONE:
                doubts += [note for note in report.notes if "bounding box" in note]
        parts += [controls.notice(self.reworded(doubt, {}), "warning") for doubt in doubts]
        self.report.value = "".join(parts)
        self._show_options()

    def _show_options(self, _change: Any = None) -> None:
        wanted = set(self.options) if self._all_options.value else self._doubted
        shown = [control for name, control in self.options.items() if name in wanted or control.value != ""]
        reads_files = self.data.origin.value in (UPLOAD, PATH, PUBLIC)
        self._option_row.children = [*shown, self._all_options] if reads_files else []

    def _clear_options(self, _change: Any) -> None:
        """Options belong to the files for which they were set. A program clears them for itself."""
        before, self._options_are_for = self._options_are_for, self.data.chosen or self._options_are_for
        self._cleared = []
        if before not in ("", self._options_are_for) and not self.data.is_set_by_code:
            self._cleared = [name for name, control in self.options.items() if control.value != ""]
            with self.hold_trait_notifications():
                for name in self._cleared:
                    self.options[name].value = ""

    def _changed(self, _change: Any) -> None:
        self.changes += 1


def log_units(depth: str, sonic: str) -> dict[str, str]:
    return {name: unit for name, unit in {"depth": depth, "vp": sonic, "vs": sonic}.items() if unit}


def _option(name: str, kind: str) -> Any:
    if name in _CHOICES or (name == "unit" and kind in ("events", "boreholes")):
        meaning, values = _CHOICES.get(name, ("The unit of the coordinates", _LENGTHS))
        return controls.choice(name, [("as the file says", ""), *values], help=f"{meaning}.")
    hint = _EXAMPLES.get(name, "as the file says")
    help = f"The argument {name} of wb.read_{kind}: text, or a Python value."
    return controls.text(name, hint=hint, help="Which network to take." if name == "realisation" else help)


def _literal(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text
