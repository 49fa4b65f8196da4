"""How every figure is made and shown."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
INK = "#222222"
_DPI = 90

_detached: ContextVar[bool] = ContextVar("detached", default=False)


class NotebookFigure(Figure):
    """Shows once, not twice, as the last value of a cell, and as a small file."""

    def _ipython_display_(self) -> None:
        from IPython.display import display

        compact = io.BytesIO()
        image = Image.open(io.BytesIO(png(self))).convert("RGB")
        # This method bounds the worst error, so the rare colours at the ends of a colour bar survive.
        image.quantize(256, Image.Quantize.MAXCOVERAGE).save(compact, "png", optimize=True)
        display({"image/png": compact.getvalue(), "text/plain": "<Figure>"}, raw=True)
        plt.close(self)


def png(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=_DPI, pil_kwargs={"compress_level": 1})
    return image.getvalue()


@contextmanager
def detached() -> Iterator[None]:
    """Keep the figures made in this block out of pyplot, which is not safe in a thread."""
    token = _detached.set(True)
    try:
        yield
    finally:
        _detached.reset(token)


def blank_figure(size: tuple[float, float]) -> Figure:
    """A figure with no axes yet; `size` is in inches."""
    if not _detached.get():
        return plt.figure(figsize=size, layout="constrained", FigureClass=NotebookFigure)
    figure = NotebookFigure(figsize=size, layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def subplots(
    rows: int = 1, columns: int = 1, size: tuple[float, float] | None = None, **options: Any
) -> tuple[Figure, Any]:
    """A figure and its axes, as from `pyplot.subplots`."""
    figure = blank_figure(size or (min(4.6 * columns + 0.6, 11.5), 3.6 * rows + 0.2))
    axes = figure.subplots(rows, columns, **options)
    for ax in figure.axes:
        ax.set_prop_cycle(color=COLOURS)
    return figure, axes


def axes_or_new(ax: Any, size: tuple[float, float] | None = None, projection: str | None = None) -> Any:
    return subplots(size=size, subplot_kw={"projection": projection})[1] if ax is None else ax


def as_map(ax: Any, bounds: Any = None) -> None:
    """Equal aspect, metres on both axes, and UTM coordinates written out in full."""
    ax.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    if bounds is not None:
        x0, y0, x1, y1 = bounds
        margin = 0.02 * max(x1 - x0, y1 - y0)
        ax.set(xlim=(x0 - margin, x1 + margin), ylim=(y0 - margin, y1 + margin))
    ax.ticklabel_format(style="plain", useOffset=False)
    ax.locator_params(axis="x", nbins=3 if max(map(abs, ax.get_xlim())) >= 1e4 else 5)


def as_block(ax: Any, lower: Any, upper: Any) -> None:
    """The 3D `as_map`. Long labels lie across the y and z axes, so these stand further off."""
    x, y, z = zip(lower, upper, strict=True)
    ax.set(xlim=x, ylim=y, zlim=z, xlabel="x (m)", ylabel="y (m)", zlabel="z (m)")
    ax.set_box_aspect([high - low for low, high in (x, y, z)], zoom=0.8)
    ax.ticklabel_format(style="plain", useOffset=False)
    ax.locator_params(nbins=3)
    ax.tick_params(labelsize=8, pad=1)
    for axis, limits in ((ax.yaxis, y), (ax.zaxis, z)):
        width = 1.5 * max(0, *(len(f"{limit:.0f}") - 2 for limit in limits))
        axis.set_tick_params(pad=1 + width)
        axis.labelpad = 3 + 2 * width


def legend_above(figure: Figure, ax: Any, columns: int) -> None:
    """One legend over all the panes, for the labelled lines of `ax`."""
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=columns, frameon=False)


def plain(text: Any) -> str:
    """A user's text for a label, where matplotlib would take dollar signs for mathematics."""
    return str(text).replace("$", r"\$")
