"""``workbench bundle``: make the exercises to hand out."""

import argparse
from pathlib import Path
from typing import Any

from ..classroom.lessons import LESSONS


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "bundle",
        help="make the exercises to hand out, with no solutions",
        description="Write the students' versions of the exercises, with no solutions and no outputs.",
    )
    add = parser.add_argument
    add("out", nargs="?", default="exercises", help="a new folder, or a .zip file (default: %(default)s)")
    add("--only", nargs="+", choices=LESSONS, default=LESSONS, help="by default, all the exercises")
    add(
        "--students",
        metavar="FILE",
        help="a file with one student's name on each line; each gets a folder, and a seed of their own",
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from ..classroom.bundle import read_students, write_bundle

    students = read_students(Path(arguments.students)) if arguments.students else []
    count = write_bundle(Path(arguments.out).expanduser(), arguments.only, students)
    for_whom = f", for {len(students)} students" if students else ""
    print(f"Wrote {count} notebooks to {arguments.out}{for_whom}.")
    return 0
