"""Which folder holds the study of the cell that is running."""

import json
import os
from collections.abc import Collection
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

FILE, SUFFIX = "study.json", ".study"


class Cell(NamedTuple):
    """`request` tells one running of the cell from the next."""

    notebook: Path
    id: str
    request: str


def running_cell() -> Cell | None:
    """None unless a person ran it in JupyterLab.

    A program that runs notebooks may inherit the notebook's name from a kernel that started it, but only
    JupyterLab sends the id of a cell with its code.
    """
    from IPython import get_ipython

    shell, name = get_ipython(), Path(os.environ.get("JPY_SESSION_NAME", "")).name
    request = getattr(shell, "parent_header", None) or {}
    cell = request.get("metadata", {}).get("cellId")
    if not (cell and name.endswith(".ipynb")):
        return None
    return Cell(Path(shell.starting_dir).resolve() / name, cell, request["header"]["msg_id"])


def folder_for(cell: Cell, kind: str, taken: Collection[Path], in_use: Collection[Path]) -> Path:
    """The folder of this cell's panel of that `kind`: its own, one that it inherits, or a new one.

    Other panels of this very cell have `taken` some, and those of any cell have some `in_use`.
    """
    home = cell.notebook.with_suffix(SUFFIX)
    files = sorted(home.parent.glob(f"*{SUFFIX}/{kind}-[0-9]*/{FILE}"))
    cells = {file.parent: _cell_in(file) for file in files if file.parent not in taken}
    own = [folder for folder in cells if folder.parent == home]
    names = (home / f"{kind}-{number}" for number in count(1))
    new = next(folder for folder in names if not folder.exists() and folder not in in_use)
    if found := [folder for folder in own if cells[folder] == cell.id]:
        return found[0]
    for folder in cells:  # the notebook has been renamed
        if cells[folder] == cell.id and not _has_cell(folder.parent.with_suffix(".ipynb"), cell.id):
            with suppress(OSError):
                home.mkdir(exist_ok=True)
                folder = folder.rename(new)
            return folder
    # A cell that was typed anew has another id, as has every cell of a notebook in an older format.
    notebooks = list(home.parent.glob("*.ipynb"))
    left = (f for f in own if f not in in_use and not any(_has_cell(n, cells[f]) for n in notebooks))
    return next(left, new)


def _cell_in(file: Path) -> str | None:
    """None if the file is damaged, so that the next panel of its kind takes it up, and reports it."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        return json.loads(file.read_bytes())["cell"]
    return None


def _has_cell(notebook: Path, cell: str | None) -> bool:
    try:
        return f'"id": "{cell}"'.encode() in notebook.read_bytes()
    except OSError:
        return False
