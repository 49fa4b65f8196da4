"""A plotly figure as a widget, with the pointer's gestures sent back to Python.

plotly's own FigureWidget puts its 5 MB of script in the state of every widget, cannot lasso in 3D, and
points only at vertices. This one sends nothing until a browser asks, so a run under papermill pays nothing.
"""

import base64
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import anywidget
import numpy as np
import traitlets


@dataclass(frozen=True)
class Pointer:
    """Where the pointer went, in the coordinates of the pane on plotly's `axis`.

    In a 3D pane the `points` are on the screen, from -1 to 1, and `camera` projects onto that screen.
    """

    axis: str
    points: np.ndarray
    pixel: float = 0.0
    adds: bool = False
    camera: np.ndarray | None = None

    @classmethod
    def of(cls, message: dict[str, Any]) -> "Pointer":
        camera = None
        if "camera" in message:
            projection, view, model = (np.reshape(matrix, (4, 4)).T for matrix in message["camera"])
            camera = projection @ view @ model @ np.diag([*message["scale"], 1])
        points = np.array(message["points"], float)
        return cls(message["axis"], points, message.get("pixel") or 0.0, message.get("adds", False), camera)

    def on_screen(self, points: np.ndarray) -> np.ndarray:
        """Screen x, screen y and the distance into the screen, of 3D points."""
        projected = np.column_stack([points, np.ones(len(points))]) @ np.asarray(self.camera).T
        return projected[:, :3] / projected[:, 3:]


class Plot(anywidget.AnyWidget):
    """`gesture` is what a drag does: "pan", "zoom", "lasso", "line" or "point"."""

    _esm = "".join(Path(__file__).with_name(f"{name}.js").read_text("utf-8") for name in ("paint", "plot"))
    gesture = traitlets.Unicode("pan").tag(sync=True)
    is_watched = traitlets.Bool(False)
    viewings = traitlets.Int(0)  # how often a page has asked for it, as one does again when it is reloaded

    def __init__(self, on_hover: Callable[[Pointer], str], on_gesture: Callable[[Pointer], None]) -> None:
        super().__init__()
        self.on_hover, self.on_gesture = on_hover, on_gesture
        self.shown: dict[str, Any] = {}
        self.on_msg(lambda _widget, message, _buffers: self.receive(message))

    def show(self, **parts: Any) -> None:
        """Replace the "figure", or the traces of the "overlay" that is drawn on it, or both."""
        self.shown |= parts
        if self.is_watched:
            self.send(as_json(parts))

    def receive(self, message: dict[str, Any]) -> None:
        if message["type"] == "hello":
            from plotly.offline import get_plotlyjs

            if message["needs_library"]:
                self.send({"library": get_plotlyjs()})
            self.is_watched = True
            self.viewings += 1
            self.show(**self.shown)
        elif message["type"] == "gesture":
            self.on_gesture(Pointer.of(message))
        else:
            text = ""
            try:
                text = self.on_hover(Pointer.of(message))
            finally:  # the browser asks nothing more until it has an answer
                self.send({"tip": text})


def as_json(value: Any) -> Any:
    """Arrays go as plotly's typed arrays, which are quick to send and keep their NaN."""
    if isinstance(value, np.ndarray):
        kind = {"f": "f4" if value.itemsize == 4 else "f8"}.get(value.dtype.kind, "i4")
        data = base64.b64encode(np.ascontiguousarray(value, f"<{kind}").tobytes()).decode()
        return {"dtype": kind, "bdata": data, "shape": ",".join(map(str, value.shape))} if value.size else []
    if isinstance(value, dict):
        return {key: as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value
