"""Set up an environment in .venv, then run the workbench in it. Needs only Python 3.11 or later.

python run.py anneal   anneal an example; any other workbench command works too
python run.py test     run the tests and check the notebooks; further arguments go to pytest
python run.py test --quick   run only the quick ones, in about two minutes
python run.py docs     build the searchable manual in build/manual
python run.py lab      open notebooks/start.ipynb in JupyterLab
python run.py lint     run import-linter, ruff and mypy
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
HOME = ROOT / ".venv"
PYTHON = HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
# Every public function's example, the releases' promises, and the parts on which all methods rest.
QUICK_TESTS = ("workbench", "tests/release", "tests/geometry", "tests/contract")


def set_up(extras: str) -> None:
    """Install the package, unless that was done here for this pyproject.toml."""
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + str(ROOT).encode()).hexdigest()
    stamp = HOME / f"installed{extras}"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == digest:
        return
    print(f"Installing into {HOME}. This takes a minute or two, once.", flush=True)
    if not PYTHON.exists() or subprocess.call([PYTHON, "-m", "pip", "-V"], stdout=subprocess.DEVNULL):
        venv.create(HOME, with_pip=True, symlinks=os.name != "nt")
    # On an Intel Mac the newest numba comes only as source, which needs a compiler. An older one has a wheel.
    options = ["--quiet", "--prefer-binary", "--editable", f".{extras}"]
    if subprocess.call([PYTHON, "-m", "pip", "install", *options], cwd=ROOT):
        raise SystemExit("The installation failed; pip's message is above. Run the command again to retry.")
    stamp.write_text(digest)


def module(*arguments: str, folder: Path | None = ROOT, **variables: str) -> int:
    search_path = f"{PYTHON.parent}{os.pathsep}{os.environ.get('PATH', '')}"
    environment = os.environ | {"PATH": search_path} | variables
    process = subprocess.Popen([PYTHON, "-m", *arguments], cwd=folder, env=environment)
    while True:
        try:
            return process.wait()
        except KeyboardInterrupt:
            continue  # the child has the interrupt too, and may be saving its work


def main(command: str = "--help", *rest: str) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        raise SystemExit(f"The workbench needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    if command in ("-h", "--help"):
        print(__doc__)
        return 0
    set_up({"test": "[test]", "lint": "[test]", "docs": "[docs]"}.get(command, ""))
    if command == "test":
        workers = min((os.cpu_count() or 1) + 1, 4)  # one more than the cores, since many tests wait
        chosen = [part for word in rest for part in (QUICK_TESTS if word == "--quick" else [word])]
        return module("pytest", f"--numprocesses={workers}", "--dist=loadfile", *chosen)
    if command == "lint":
        layers = subprocess.call([PYTHON.with_name("lint-imports"), "--no-cache"], cwd=ROOT)
        return layers or module("ruff", "check") or module("ruff", "format", "--check") or module("mypy")
    if command == "docs":
        failed = module("sphinx", "--quiet", "--fail-on-warning", "-c", "docs", ".", "build/manual", *rest)
        print(f"Open {ROOT / 'build/manual/docs/index.html'} in a browser.")
        return failed
    if command == "lab":
        return module("workbench.commands.lab", *rest)
    return module("workbench", command, *rest, folder=None)


if __name__ == "__main__":
    raise SystemExit(main(*sys.argv[1:]))
