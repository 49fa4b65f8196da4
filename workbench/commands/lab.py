"""``workbench lab``: copy the notebooks to a working folder and open them."""

import argparse
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..core.atomic import atomic_path
from ..core.resources import bundled, is_writable
from .warm import warming

_LEFT_BEHIND = {".ipynb_checkpoints", "__pycache__", "results", "panel-inputs"}


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "lab",
        help="open the notebooks in JupyterLab",
        description="Copy the notebooks and example data to a folder, and open JupyterLab there. A file that "
        "is already in the folder is never replaced: delete it to get a fresh copy. While JupyterLab runs, "
        "any method that has not been compiled yet is compiled in the background.",
    )
    add = parser.add_argument
    add("folder", nargs="?", default="workbench-notebooks", help="default: %(default)s")
    add("--copy-only", action="store_true", help="do not start JupyterLab")
    add("--solutions", action="store_true", help="for a teacher: copy the exercises' solutions too")
    add("--no-browser", action="store_true", help="start JupyterLab, and only print its address")
    add("--allow-root", action="store_true", help="let JupyterLab run as root, as in a container")
    add("--port", type=int, help="for JupyterLab")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    folder = Path(arguments.folder).expanduser()
    copied, kept = copy_examples(folder, arguments.solutions)
    print(f"Copied {copied} files to {folder}, and left {kept} that were there as they are.", flush=True)
    if arguments.copy_only:
        return 0
    trust_examples(folder)
    flags = ["--no-browser"] * arguments.no_browser + [f"--port={arguments.port}"] * (
        arguments.port is not None
    )
    return open_lab(folder, flags + ["--allow-root"] * arguments.allow_root)


def open_lab(folder: Path, flags: list[str]) -> int:
    """Run JupyterLab in `folder` with these flags of its own, and compile the methods meanwhile."""
    command = [sys.executable, "-m", "jupyterlab", "--ServerApp.root_dir=.", "notebooks/start.ipynb", *flags]
    environment = folders_instead_of_home(folder) | os.environ
    with warming(environment, background=True):
        return subprocess.call(command, cwd=folder, env=environment)


def trust_examples(folder: Path) -> None:
    """Sign the copies that nobody has changed, since Jupyter reloads no panel in an untrusted notebook."""
    import nbformat
    from jupyter_core.paths import jupyter_data_dir
    from nbformat.sign import NotebookNotary

    shipped, copies = bundled("notebooks"), folder / "notebooks"
    if copies.resolve() == shipped.resolve():  # there, a user's notebooks cannot be told from ours
        return
    place = Path((folders_instead_of_home(folder) | os.environ).get("JUPYTER_DATA_DIR") or jupyter_data_dir())
    with suppress(OSError, ValueError, sqlite3.Error):  # running the panel's cell brings it back all the same
        place.mkdir(parents=True, exist_ok=True)
        notary = NotebookNotary(data_dir=str(place))
        for source in shipped.rglob("*.ipynb"):
            copy = copies / source.relative_to(shipped)
            if copy.is_file() and copy.read_bytes() == source.read_bytes():
                notary.sign(nbformat.read(copy, 4))


def folders_instead_of_home(folder: Path) -> dict[str, str]:
    """Where the home folder is read-only, settings that keep Jupyter's and numba's files in `folder`."""
    if is_writable(Path.home()):
        return {}
    names = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "IPYTHONDIR", "MPLCONFIGDIR", "NUMBA_CACHE_DIR")
    return {name: str(folder.resolve() / ".settings" / name.lower()) for name in names}


def copy_examples(folder: Path, solutions: bool = False) -> tuple[int, int]:
    """Copy what `folder` lacks. Returns the numbers of files copied and left alone."""
    copied = kept = 0
    left_behind = _LEFT_BEHIND if solutions else _LEFT_BEHIND | {"solutions"}
    for name in ("notebooks", "data"):
        for source in sorted(bundled(name).rglob("*")):
            relative = source.relative_to(bundled(name))
            is_a_study = any(part.endswith(".study") for part in relative.parts)
            if source.is_dir() or is_a_study or left_behind & set(relative.parts):
                continue
            if (folder / name / relative).exists():
                kept += 1
                continue
            with atomic_path(folder / name / relative) as temporary:
                shutil.copyfile(source, temporary)
            copied += 1
    return copied, kept


if __name__ == "__main__":  # for run.py, which works in the clone itself and passes on any flag
    raise SystemExit(open_lab(Path(), sys.argv[1:]))
