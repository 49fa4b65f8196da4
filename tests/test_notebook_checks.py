import os
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted(
    path for path in (ROOT / "notebooks").rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts
)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: str(path.relative_to(ROOT / "notebooks")))
def test_a_notebook_has_its_parameters_and_is_small_and_clean(path):
    cells = nbformat.read(path, 4).cells
    assert sum("parameters" in cell.metadata.get("tags", []) for cell in cells) == 1
    assert path.stat().st_size < 1.5e6
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    assert not [
        output for output in outputs if output.output_type == "error" or output.get("name") == "stderr"
    ]


def test_nbval_fails_when_the_energy_kernel_is_broken(tmp_path):
    shutil.copytree(ROOT / "workbench", tmp_path / "workbench", ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("conftest.py", "notebooks/explore/anneal.ipynb"):
        shutil.copy(ROOT / file, tmp_path)
    kernel = tmp_path / "workbench" / "energy" / "pairs.py"
    source = kernel.read_text("utf-8")
    assert source.count("abs(dot(u, v)) + ") == 1
    kernel.write_text(source.replace("abs(dot(u, v)) + ", "abs(dot(u, v)) - "), "utf-8")

    command = [sys.executable, "-m", "pytest", "--nbval-lax", "--nbval-current-env", "anneal.ipynb"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False)
    assert run.returncode == 1 and "1 failed" in run.stdout and "Cell outputs differ" in run.stdout
