"""What a sweep gains from a second core and adds to each run, and how fast tables are read."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
from harness import report, start, timed

from workbench.io import read_table

# A fixed amount of arithmetic, not a wait, so that runs do compete for the cores.
WORK = """
import time
import workbench as wb
began = time.perf_counter()
total = sum((k * k + seed) % 7 for k in range(steps))
wb.record(total=total, work_seconds=time.perf_counter() - began)
"""
COMMAND = [sys.executable, "-m", "workbench"]


def sweep(notebook: Path, runs: int, workers: int) -> tuple[float, pd.DataFrame]:
    """The wall time of the whole command, its own start included, and its table."""
    out = notebook.with_name(f"on-{workers}")
    flags = ["--seeds", f"1..{runs}", "--workers", str(workers), "--threads", "1", "--out", str(out)]
    seconds, _ = timed(
        lambda: subprocess.run([*COMMAND, "sweep", notebook, *flags], check=True, capture_output=True)
    )
    return seconds, pd.read_csv(out / "table.csv")


def sweeps(folder: Path, runs: int, steps: int) -> None:
    cells = [nbformat.v4.new_code_cell(f"seed = 0\nsteps = {steps}"), nbformat.v4.new_code_cell(WORK)]
    cells[0].metadata["tags"] = ["parameters"]
    notebook = folder / "work.ipynb"
    nbformat.write(nbformat.v4.new_notebook(cells=cells), notebook)

    one, serial = sweep(notebook, runs, 1)
    two, parallel = sweep(notebook, runs, 2)
    assert serial["total"].equals(parallel["total"])
    work = serial["work_seconds"].mean()
    report(
        f"Sweep of {runs} runs on 2 cores", f"{two:.1f} s, {one / two:.2f} times as fast", f"{one:.1f} s on 1"
    )
    report(
        "Time that a sweep adds to a run",
        f"{one / runs - work:.2f} s",
        f"{work:.2f} s of work in the notebook",
    )
    report(
        "The same command again, all runs finished",
        f"{sweep(notebook, runs, 2)[0]:.1f} s",
        f"{two:.1f} s at first",
    )


def tables(folder: Path, rows: int) -> None:
    path = folder / "events.csv"
    xyz = np.random.default_rng(0).normal([4.6e5, 6.7e6, -3e3], 300, (rows, 3))
    pd.DataFrame(xyz.round(3), columns=list("xyz")).to_csv(path, index=False)
    ours, found = timed(lambda: read_table(path).frame, repeats=2)
    theirs, expected = timed(lambda: pd.read_csv(path), repeats=2)
    assert np.allclose(found, expected, rtol=1e-14, atol=0)
    case = f"Read a table of {rows:,} rows, {os.path.getsize(path) / 1e6:.1f} MB"
    report(case, f"{ours:.2f} s", f"{theirs:.3f} s for pandas.read_csv, which needs a clean file")


if __name__ == "__main__":
    quick = start(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        sweeps(Path(scratch), *((2, 10**6) if quick else (16, 3 * 10**7)))
        tables(Path(scratch), 10_000 if quick else 200_000)
