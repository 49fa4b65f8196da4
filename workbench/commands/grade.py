"""``workbench grade``: mark handed-in exercises."""

import argparse
import logging
from pathlib import Path
from typing import Any

from .sweep import until_interrupted

_CAUTION = (
    "Marking runs the students' code, with your rights to files and the network. "
    "Use an account or a container that holds nothing of value."
)


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "grade",
        help="mark handed-in exercises, by running them",
        description="Run each handed-in notebook in a new kernel, and judge its answers with the package's "
        "own checks. Writes marks.csv, with a row for each file, and a web page for each with its written "
        "answers. " + _CAUTION,
    )
    add = parser.add_argument
    add(
        "source", metavar="DIR", help="the handed-in work: a folder with any subfolders, a zip, or a notebook"
    )
    add("-o", "--out", default="marks", metavar="DIR", help="where the marks go (default: %(default)s)")
    add("--roster", metavar="FILE", help="a CSV with a column 'student', so that the absent get a row too")
    add(
        "--timeout", type=float, default=90, metavar="SECONDS", help="for one notebook (default: %(default)s)"
    )
    add(
        "-j",
        "--workers",
        type=int,
        metavar="N",
        help="notebooks to mark at once (default: one for each core)",
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    return until_interrupted(lambda: _grade(arguments), "No marks were written or changed.")


def _grade(arguments: argparse.Namespace) -> int:
    from ..classroom.marking.run import grade

    print(_CAUTION, flush=True)
    # A stopped cell or a dead kernel is told in its row, where it has a file's name.
    logging.getLogger("papermill").addHandler(logging.NullHandler())
    out = Path(arguments.out).expanduser()
    roster = Path(arguments.roster).expanduser() if arguments.roster else None
    table = grade(Path(arguments.source).expanduser(), out, arguments.timeout, arguments.workers, roster)
    for row in table.itertuples():
        score = f"{row.passed} of {row.out_of}" if row.out_of else "no mark"
        print(f"{score:>7}  {row.file or row.student}{'  (see its note)' if row.note else ''}")
    print(f"\nThe table is {out / 'marks.csv'}, and the written answers are in {out / 'pages'}.")
    print(f"Enter your marks and comments on them in {out / 'written.csv'}, and mark again to add them up.")
    return 0
