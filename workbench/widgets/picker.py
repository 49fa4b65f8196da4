"""Where one input of a panel comes from: an upload, a path, public data, a variable, or the panel above."""

import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache, reduce
from pathlib import Path
from typing import Any

import ipywidgets
import traitlets

from .. import datasets
from ..core.errors import WorkbenchError
from ..core.storage import load
from ..geometry import Domain
from . import controls
from .digests import digest_of, digest_of_files
from .files import Upload, keep_value, portable
from .sources import Source, main_files, matching, public_sets, usable

NONE, GIVEN, ABOVE = "none", "given", "above"
UPLOAD, PATH, PUBLIC, VARIABLE = "Upload", "Path", "Public data", "Notebook variable"


class Picker(ipywidgets.HBox):
    """`value` is its first file, if it has any. Any picker can stand among a panel's inputs."""

    changes = traitlets.Int(0)

    def __init__(self, label: str, kind: str, empty: str, help: str) -> None:
        self.description, self.kind, self.help = label, kind, help
        self.is_set_by_code = False
        self._suppliers: dict[str, Callable[[], tuple[Any, str]]] = {}
        self._sets = {} if kind == "area" else dict(public_sets(kind))
        origins = [(empty, NONE), ("Uploaded files", UPLOAD), *((o, o) for o in (PATH, PUBLIC, VARIABLE))]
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
    def chosen(self) -> str:
        """The names of the files, the set or the variable, as they stand beside the menu."""
        return (self._boxes[self.origin.value].value or "") if self.origin.value in self._boxes else ""

    @property
    def paths(self) -> list[Path]:
        if self.origin.value == UPLOAD:
            if isinstance(self.button.files, Exception):
                raise self.button.files
            if lost := [portable(path) for path in self.button.files if not path.is_file()]:
                raise WorkbenchError(
                    f"The uploaded file {lost[0]} has gone. Put it back, or upload it again."
                )
            return self.button.files
        if self.origin.value == PATH:
            return matching(self.chosen)
        if self.public_set:
            name, *files = self._sets[self.chosen]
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
        return self.origin.value in self._boxes and not self.chosen

    @property
    def public_set(self) -> str:
        """The name of the chosen set of public data, if there is one."""
        return self._sets[self.chosen][0] if self.origin.value == PUBLIC and self.chosen else ""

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
            self._choose(NONE)
        elif all(isinstance(path, str | os.PathLike) for path in paths):
            self._choose(PATH, "; ".join(map(os.fspath, paths)))
        else:
            self.supply(GIVEN, label, lambda: (given, label))

    def supply(self, origin: str, label: str, supplier: Callable[[], tuple[Any, str]]) -> None:
        """Add an `origin` to the menu and choose it. Its `supplier` gives a value and a title."""
        self._suppliers[origin] = supplier
        if (label, origin) not in self.origin.options:
            self.origin.options = [*(p for p in self.origin.options if p[1] != origin), (label, origin)]
        self._choose(origin)

    def held(self) -> tuple[Any, str]:
        """The value that was given or named, and its label; None if the source is files."""
        if self.origin.value in self._suppliers:
            return self._suppliers[self.origin.value]()
        name = self.chosen.strip()
        if self.origin.value != VARIABLE or not name:
            return None, ""
        first, *rest = name.split(".")
        try:
            return reduce(getattr, rest, _variables()[first]), name
        except (KeyError, AttributeError):
            raise WorkbenchError(
                f"The notebook has no variable {name}. Run the cell that makes it."
            ) from None

    def source(self) -> Source | None:
        """The value, or else the file's path, for a function that reads the file itself."""
        value, label = self.held()
        if value is not None:
            return Source.of_value(value, label, self.kind)
        if self.kind == "tops" and (files := [str(path.resolve()) for path in self.paths]):
            chosen = files if len(files) > 1 else files[0]  # which may be a folder
            return Source(chosen, "Tops", lambda: repr(chosen))
        path = self.value
        return None if path is None else Source(str(path), path.name, lambda: repr(str(path.resolve())))

    def digest(self) -> str | None:
        """It changes whenever the data do."""
        if self.origin.value == NONE:
            return None
        try:
            if self.held()[0] is not None:
                return digest_of(self._data())
            return self.chosen if self.origin.value == PUBLIC else digest_of_files(self.paths)
        except (WorkbenchError, OSError):
            return "unreadable"

    def record(self) -> dict[str, Any]:
        """The choice as plain values, with paths that still hold when the notebook's folder is moved."""
        origin, chosen = self.origin.value, self.chosen
        if origin == UPLOAD:
            return {"from": origin, "files": list(map(portable, self.button.files if chosen else []))}
        if origin == GIVEN and (data := self._data()) is not None:
            return {"from": origin, "label": self.held()[1], "file": portable(keep_value(data, self.kind))}
        if origin == PATH:
            chosen = ";".join(
                portable(p.strip()) if os.path.isabs(p.strip()) else p for p in chosen.split(";")
            )
        return {"from": NONE if origin == GIVEN else origin} | ({"chosen": chosen} if chosen else {})

    def restore(self, record: dict[str, Any]) -> None:
        if record["from"] == GIVEN:
            read = cache(lambda: load(record["file"]))
            self.supply(GIVEN, record["label"], lambda: (read(), record["label"]))
        self._choose(record["from"], record.get("files", record.get("chosen")))

    def _data(self) -> Any:
        """What a panel would use of the value that is held, or None."""
        value = self.held()[0]
        with suppress(WorkbenchError):
            return Domain.of(value) if self.kind == "area" else usable(value, self.kind)

    def _choose(self, origin: str, chosen: Any = None) -> None:
        self.is_set_by_code = True
        try:
            if origin == UPLOAD:
                self.button.files = [Path(file).resolve() for file in chosen]
            elif chosen is not None:
                self._boxes[origin].value = chosen
            if self.origin.value == origin and origin in self._suppliers:
                self._changed()
            self.origin.value = origin
        finally:
            self.is_set_by_code = False

    def _uploaded(self, change: Any) -> None:
        files = change["new"]
        self._boxes[UPLOAD].value = "" if isinstance(files, Exception) else ", ".join(p.name for p in files)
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


def _variables() -> dict[str, Any]:
    from IPython import get_ipython

    return dict(getattr(get_ipython(), "user_ns", {}))
