"""Values that a notebook leaves in its outputs, for a sweep to gather."""

from typing import Any

import numpy as np

from .errors import WorkbenchError

RECORD_MIME = "application/vnd.workbench.record+json"


def record(**values: Any) -> None:
    """Show named numbers, text or truth values. Each becomes a column of a sweep's table.

    Returns
    -------
    Nothing. The values are printed, and kept in the notebook's output.

    Examples
    --------
    >>> wb.record(p21=1.25, spans=True)
    p21 = 1.25
    spans = True
    """
    from IPython import get_ipython
    from IPython.display import display

    plain = {name: _scalar(name, value) for name, value in values.items()}
    text = "\n".join(
        f"{name} = {value:.5g}" if isinstance(value, float) else f"{name} = {value}"
        for name, value in plain.items()
    )
    if get_ipython() is None:
        print(text)
    else:
        display({RECORD_MIME: plain, "text/plain": text}, raw=True)


def _scalar(name: str, value: Any) -> Any:
    array = np.asarray(value)
    if value is not None and (array.ndim != 0 or array.dtype.kind not in "biufU"):
        raise WorkbenchError(f"record takes one number, text or truth value a name; {name} is not one.")
    # JSON has no NaN or infinity.
    return None if array.dtype.kind == "f" and not np.isfinite(array) else array.item()
