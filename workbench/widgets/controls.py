"""Labelled controls of one look. Put the unit in the label, as in "Length (m)", and give a line of help."""

from collections.abc import Callable, Iterable
from html import escape
from typing import Any

import ipywidgets
import numpy as np

from ..core.checks import positive

_COLOURS = {"error": "#d55e00", "warning": "#e69f00", "stale": "#0072b2", "done": "#009e73"}


def _look(label: str, help: str) -> dict[str, Any]:
    return {
        "description": label,
        "tooltip": help,
        "style": {"description_width": "165px"},
        "layout": {"width": "400px"},
    }


def slider(label: str, value: float, low: float, high: float, step: float = 1, *, help: str = "") -> Any:
    """Whole numbers if `value` and `step` are both integers."""
    options = {"value": value, "min": low, "max": high, "step": step} | _look(label, help)
    if isinstance(value, int) and isinstance(step, int):
        return ipywidgets.IntSlider(**options)
    return ipywidgets.FloatSlider(**options, readout_format=f".{_decimals(step)}f")


def log_slider(label: str, value: float, low: float, high: float, *, help: str = "") -> Any:
    return ipywidgets.FloatLogSlider(
        value, min=np.log10(low), max=np.log10(high), step=0.1, **_look(label, help)
    )


def choice(label: str, options: Any, value: Any = None, *, help: str = "") -> Any:
    """`options` is a list of values, or of (text, value) pairs. The first is the default."""
    return ipywidgets.Dropdown(
        options=options, **({} if value is None else {"value": value}), **_look(label, help)
    )


def toggle(label: str, value: bool = False, *, help: str = "") -> Any:
    return ipywidgets.Checkbox(value=value, **_look(label, help))


def number(label: str, value: float, low: float = -(2**53), high: float = 2**53, *, help: str = "") -> Any:
    kind = ipywidgets.BoundedIntText if isinstance(value, int) else ipywidgets.BoundedFloatText
    return kind(value, min=low, max=high, **_look(label, help))


def seed() -> Any:
    return number(
        "Seed", 0, 0, 2**53 - 1, help="One seed always gives one result. Change it for another realisation."
    )


def text(label: str, value: str = "", hint: str = "", *, help: str = "") -> Any:
    return ipywidgets.Text(value, placeholder=hint, continuous_update=False, **_look(label, help))


def button(label: str, icon: str, action: Callable[[], Any], style: str = "") -> Any:
    made = ipywidgets.Button(description=label, icon=icon, button_style=style, layout={"width": "auto"})
    made.on_click(lambda _: action())
    return made


def row(children: Iterable[Any]) -> Any:
    return ipywidgets.Box(list(children), layout={"flex_flow": "row wrap", "align_items": "center"})


def notice(words: str, role: str) -> str:
    """HTML for an "error", a "warning", a "stale" result or a thing that is "done"."""
    colour = _COLOURS[role]
    style = f"border-left:4px solid {colour};background:{colour}22;padding:4px 8px;line-height:1.4"
    return f"<div class='wb-{role}' style='{style}'>{escape(words)}</div>"


def folded(title: str, html: str) -> str:
    return f"<details><summary>{escape(title)}</summary>{html}</details>"


def set_value(control: Any, value: Any) -> None:
    """A control would clip a value to its range and snap it to a step, so these give way to the value."""
    if isinstance(control, ipywidgets.FloatLogSlider):
        place = np.log10(positive(control.description, value))
        steps_below = max(np.ceil((place - control.min) / control.step - 1e-9), 0)
        control.max, control.min = max(control.max, place), place - steps_below * control.step
    elif hasattr(control, "min"):
        control.min, control.max = min(control.min, value), max(control.max, value)
        if control.step and round((value - control.min) / control.step, 9) % 1:
            decimals = max(map(_decimals, (value, control.min, control.step)))
            control.step = type(control.step)(10**-decimals)
            if isinstance(control, ipywidgets.FloatSlider):
                control.readout_format = f".{decimals}f"
    control.value = value


def _decimals(value: float) -> int:
    return len(np.format_float_positional(value, precision=8).partition(".")[2])


def values(controls: dict[str, Any]) -> dict[str, Any]:
    """Floats lose the binary noise of a slider's steps, so that the listed code is both short and exact.

    A picker, which is a box of several controls, gives None.
    """
    found = {name: None if isinstance(c, ipywidgets.Box) else c.value for name, c in controls.items()}
    # A browser rounds a logarithmic slider's exponent to seven places.
    digits = {name: 6 if hasattr(control, "base") else 12 for name, control in controls.items()}
    return {name: float(f"{v:.{digits[name]}g}") if isinstance(v, float) else v for name, v in found.items()}
