"""The last results of a chain as ordinary outputs of its cell, for git hosts, exports and closed kernels."""

import io
from html import escape
from typing import Any, NamedTuple

from IPython.display import display
from matplotlib.font_manager import findfont
from PIL import Image, ImageDraw, ImageFont

_HEADING = 34  # pixels
_ADVICE = "These are the results as they were last seen. Run this cell in JupyterLab to go on with the study."


class Frame(NamedTuple):
    """One panel's result: a PNG, and a summary in HTML."""

    heading: str
    picture: bytes
    summary: str
    is_stale: bool


class Still:
    """Two outputs that follow the chain. A live panel hides them by a rule of its style."""

    def __init__(self) -> None:
        self._frames: list[Frame] = []
        self._outputs = [display(bundle, raw=True, display_id=True) for bundle in _bundles([])]

    def show(self, frames: list[Frame]) -> None:
        if frames != self._frames:
            self._frames = frames
            for output, bundle in zip(self._outputs, _bundles(frames), strict=True):
                output.update(bundle, raw=True)


def _bundles(frames: list[Frame]) -> list[dict[str, Any]]:
    if not frames:
        return [{"text/html": "<div class='wb-still'></div>", "text/plain": ""}, {"text/plain": ""}]
    parts = "".join(f"<h4>{escape(_heading(frame))}</h4><div>{frame.summary}</div>" for frame in frames)
    headings = "\n".join(map(_heading, frames))
    return [
        {"text/html": f"<div class='wb-still'><p><i>{_ADVICE}</i></p>{parts}</div>", "text/plain": headings},
        {"image/png": _stacked(frames), "text/plain": "The panels' figures"},
    ]


def _heading(frame: Frame) -> str:
    return "OUT OF DATE. " * frame.is_stale + frame.heading


def _stacked(frames: list[Frame]) -> bytes:
    """One picture, since a cell that has finished can change its outputs but cannot add to them."""
    pictures = [Image.open(io.BytesIO(frame.picture)).convert("RGBA") for frame in frames]
    size = max(p.width for p in pictures), sum(p.height + _HEADING for p in pictures)
    sheet, top = Image.new("RGB", size, "white"), 0
    font = ImageFont.truetype(findfont("DejaVu Sans"), 15)
    for frame, picture in zip(frames, pictures, strict=True):
        ImageDraw.Draw(sheet).text((8, top + 8), _heading(frame), "black", font)
        cover = picture.getchannel("A").point(lambda level: level // 2) if frame.is_stale else picture
        sheet.paste(picture, (0, top + _HEADING), cover)
        top += picture.height + _HEADING
    sheet.save(file := io.BytesIO(), "png")
    return file.getvalue()
