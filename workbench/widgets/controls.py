"""Labelled controls of one look. Put the unit in the label, as in "Length (m)"."""

import tempfile
from pathlib import Path
from typing import Any

import ipywidgets
import numpy as np

MAP_FILES = ".geojson,.json,.gpkg,.shp,.zip,.dxf,.kml,.kmz,.gml,.fgb,.svg,.csv,.txt,.dbf,.shx,.prj"


def _look(label: str) -> dict[str, Any]:
    return {"description": label, "style": {"description_width": "165px"}, "layout": {"width": "410px"}}


def slider(label: str, value: float, low: float, high: float, step: float = 1) -> Any:
    """Whole numbers if `value` and `step` are both integers."""
    options = {"value": value, "min": low, "max": high, "step": step, "continuous_update": False}
    if isinstance(value, int) and isinstance(step, int):
        return ipywidgets.IntSlider(**options, **_look(label))
    decimals = len(np.format_float_positional(step, precision=8).partition(".")[2])
    return ipywidgets.FloatSlider(**options, readout_format=f".{decimals}f", **_look(label))


def log_slider(label: str, value: float, low: float, high: float) -> Any:
    limits = {"min": np.log10(low), "max": np.log10(high), "step": 0.1}
    return ipywidgets.FloatLogSlider(value, **limits, continuous_update=False, **_look(label))


def choice(label: str, options: Any, value: Any = None) -> Any:
    """`options` is a list of values, or of (text, value) pairs. The first is the default."""
    return ipywidgets.Dropdown(options=options, **({} if value is None else {"value": value}), **_look(label))


def toggle(label: str, value: bool = False) -> Any:
    return ipywidgets.Checkbox(value=value, **_look(label))


def number(label: str, value: float) -> Any:
    return (ipywidgets.IntText if isinstance(value, int) else ipywidgets.FloatText)(value, **_look(label))


def text(label: str, value: str = "", hint: str = "") -> Any:
    return ipywidgets.Text(value, placeholder=hint, continuous_update=False, **_look(label))


def picture(image: bytes) -> Any:
    return ipywidgets.Box([ipywidgets.Image(value=image, layout={"max_width": "100%"})])


def summary(result: Any) -> Any:
    return ipywidgets.HTML(result._repr_html_())


class Upload(ipywidgets.HBox):
    """A user's file. `value` is its path in a temporary folder, or None until one is uploaded.

    Several files may go up together, as a shapefile's do; `value` is then the one whose
    suffix comes first in `accept`, and `paths` lists all.
    """

    def __init__(self, label: str, accept: str = "", empty: str = "none: synthetic") -> None:
        self.description, self.accept = label, accept
        self.paths: list[Path] = []
        self.button = ipywidgets.FileUpload(accept=accept, multiple=True, description="Upload")
        self.button.layout.width = "110px"
        self.button.observe(lambda change: self.receive(change["new"]), "value")
        self._name = ipywidgets.Label(empty, layout={"width": "120px"})
        caption = ipywidgets.Label(
            label, layout={"width": "167px", "display": "flex", "justify_content": "flex-end"}
        )
        super().__init__([caption, self.button, self._name], layout={"width": "414px"})

    @property
    def value(self) -> Path | None:
        suffixes = [suffix.strip() for suffix in self.accept.lower().split(",")]
        ranks = {suffix: rank for rank, suffix in enumerate(suffixes)}
        return min(self.paths, key=lambda path: ranks.get(path.suffix.lower(), len(ranks)), default=None)

    def receive(self, files: Any) -> None:
        """Take `files`, each a mapping with a "name" and a "content"."""
        if not files:
            return
        self._folder = tempfile.TemporaryDirectory(prefix="workbench-")
        self.paths = [Path(self._folder.name) / Path(file["name"]).name for file in files]
        for path, file in zip(self.paths, files, strict=True):
            path.write_bytes(bytes(file["content"]))
        self._name.value = self.value.name if self.value else ""
