"""The ways out of a panel: downloads, saved files, the notebook of its chain, and the panels below."""

import tempfile
from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

import ipywidgets

from ..core.atomic import atomic_path
from ..core.errors import WorkbenchError
from ..core.storage import save
from ..io import export, write_grdecl, write_volume
from . import controls
from .files import Courier
from .plain_notebook import as_notebook

if TYPE_CHECKING:
    from .panel import Panel

_SAVED = {"Result (NetCDF)": ".nc", "Figure (PNG)": ".png", "Code (Python)": ".py"}
_GRIDS = {".grdecl": "Grid (GRDECL)", ".vtk": "Grid (VTK)"}


class Outlet(ipywidgets.VBox):
    """Its buttons, and under them the `receipt` that says how the last one fared."""

    def __init__(self, panel: "Panel") -> None:
        self.panel, self.courier = panel, Courier()
        self.receipt = ipywidgets.HTML().add_class("wb-receipt")
        self.folder = ipywidgets.Text("results", tooltip="The folder for Save", layout={"width": "110px"})
        self.save_button = controls.button("Save", "save", panel.save)
        files = _SAVED | ({"Fractures (GeoJSON)": ".geojson"} if panel.onward else {})
        files |= {_GRIDS[suffix]: suffix for suffix in panel._grids}
        file = ipywidgets.Dropdown(options=files, layout={"width": "160px"}).add_class("wb-download")
        download = controls.button("Download", "download", lambda: self.download(file.value))
        onward = [
            *(
                controls.button(f"Send to {to}", "arrow-down", partial(panel._hand_to, to))
                for to in panel.onward
            ),
            controls.button("Write as a notebook", "book", self.write_notebook),
            controls.button("Show the input", "pencil", panel._show_input),
        ]
        files_row = controls.row([file, download, self.courier, self.folder, self.save_button])
        super().__init__([controls.row([files_row, controls.row(onward)]), self.receipt])

    def attempt(self, action: Callable[[], str]) -> None:
        """`action` returns what to tell the user."""
        with self.panel._errors_shown(self.receipt):
            done = action()
        if self.panel.error is None and done:
            self.receipt.value += controls.notice(done, "done")

    def save(self) -> None:
        def action() -> str:
            stem = _unused(Path(self.folder.value).expanduser(), self.panel.name)
            for suffix in (".py", ".nc", ".png"):
                self._write(stem.with_suffix(suffix))
            self.panel.status.value = f"Saved as {stem.name}."
            return f"Saved {stem}.nc, .png and .py"

        self.attempt(action)

    def download(self, suffix: str) -> None:
        def action() -> str:
            with tempfile.TemporaryDirectory() as folder:
                self._write(path := Path(folder, self.panel.name + suffix))
                self.courier.download(path.name, path.read_bytes())
            return f"Sent {path.name} to your browser."

        self.attempt(action)

    def write_notebook(self) -> None:
        import nbformat

        def action() -> str:
            notebook = as_notebook(self.panel._top._chain())
            with atomic_path(path := _unused(Path(), "study").with_suffix(".ipynb")) as temporary:
                nbformat.write(notebook, temporary)
            return f"Wrote {path}, in {Path.cwd()}."

        self.attempt(action)

    def _write(self, path: Path) -> None:
        panel = self.panel
        if panel.result is None:
            raise WorkbenchError("There is nothing to save yet. Press Run first.")
        if path.suffix == ".py" and not panel.source:
            raise WorkbenchError("This result is out of date, and cannot be repeated. Press Run first.")
        if path.suffix == ".nc":
            save(panel.result, path)
        elif path.suffix in _GRIDS:
            (write_grdecl if path.suffix == ".grdecl" else write_volume)(
                panel.result[panel._grids[path.suffix]], path
            )
        elif path.suffix == ".geojson":
            if not (network := panel.fractures()):
                raise WorkbenchError("This result has no fractures.")
            export(network, path)
        else:
            with panel._one_drawing, atomic_path(path) as temporary:
                if path.suffix == ".py":
                    temporary.write_text(panel.source + "\n", encoding="utf-8")
                elif panel.figure is not None:
                    panel.figure.savefig(temporary, dpi=200)


def _unused(folder: Path, name: str) -> Path:
    """A stem with a number that no earlier file has."""
    stems = (folder / f"{name}-{number}" for number in count(1))
    return next(stem for stem in stems if not any(folder.glob(f"{stem.name}.*")))
