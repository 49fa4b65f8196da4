"""How long `workbench grade` takes for a class, beside running the same notebooks whole with nbclient."""

import os
import subprocess
import sys
import tempfile
import time
from itertools import cycle, islice
from pathlib import Path

import nbformat
import pandas as pd
from harness import report, start

from workbench.classroom.lessons import LESSONS
from workbench.classroom.notebooks import build

GRADE = [sys.executable, "-m", "workbench", "grade"]
PLAIN = "import sys, nbclient, nbformat; nbclient.execute(nbformat.read(sys.argv[1], 4))"


def hand_in(folder: Path, lessons: list[str]) -> list[Path]:
    """Solved notebooks, each with a seed of its own, so that no two share their data."""
    folder.mkdir()
    for seed, lesson in enumerate(lessons, 1):
        notebook = build(lesson, solved=True)
        next(
            c for c in notebook.cells if "parameters" in c.metadata.get("tags", [])
        ).source = f"seed = {seed}"
        nbformat.write(notebook, folder / f"{seed:02}.ipynb")
    return sorted(folder.iterdir())


def seconds_of(command: list[str | Path]) -> tuple[float, float]:
    """The wall time, and the CPU time of the command and its kernels, which Windows does not report."""
    began, before = time.perf_counter(), os.times()
    subprocess.run(command, check=True, capture_output=True)
    after = os.times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return time.perf_counter() - began, cpu


def grade(folder: Path, count: int) -> tuple[float, float]:
    out = folder.with_suffix(".marks")
    seconds = seconds_of([*GRADE, folder, "--out", out, "--timeout", "600"])
    table = pd.read_csv(out / "marks.csv")
    assert len(table) == count and table["passed"].equals(table["out_of"])
    return seconds


def marking(folder: Path, label: str, kinds: tuple[str, ...], count: int) -> None:
    one_each = hand_in(folder.with_name(f"{folder.name}-first"), list(kinds))
    grade(one_each[0].parent, len(kinds))  # to compile
    hand_in(folder, list(islice(cycle(kinds), count)))
    wall, cpu = grade(folder, count)
    # Each is run twice, since a whole notebook compiles methods that marking never calls.
    plain = [min(seconds_of([sys.executable, "-c", PLAIN, file])[1] for _ in range(2)) for file in one_each]
    report(
        f"Marking {count} notebooks, {label}",
        f"{wall:.0f} s; {cpu:.0f} s of CPU, or {cpu / count:.1f} s each",
        f"{sum(plain) / len(plain):.1f} s of CPU to run one whole, with no marking",
    )


if __name__ == "__main__":
    quick = start(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        if quick:
            marking(Path(scratch, "quick"), "of the kriging exercise", ("kriging",), 2)
        else:
            marking(Path(scratch, "mixed"), "five of each exercise", LESSONS, 30)
            marking(Path(scratch, "flow"), "all of the flow exercise", ("flow",), 30)
