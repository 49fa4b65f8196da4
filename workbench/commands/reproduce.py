"""``workbench reproduce``: run the paper notebooks and write one report."""

import argparse
from typing import Any

from .sweep import add_running_options, until_interrupted


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "reproduce",
        help="run the paper notebooks and write one report",
        description="Run the paper notebooks, and write one HTML report of their scorecards and figures. "
        "The exit status is 1 if a notebook fails; a verdict of 'differs' is a result, not a failure.",
    )
    add = parser.add_argument
    add("papers", nargs="*", metavar="PAPER", help="a paper's name, or the start of it (default: all)")
    add("--scale", choices=("quick", "paper"), default="quick", help="reduced sizes, or the paper's own")
    add("-o", "--out", default="results/reproduce", metavar="DIR", help="default: %(default)s")
    add("--resume", action="store_true", help="keep the notebooks that have already run in DIR")
    add("--seed", type=int, help="the first seed, in place of each notebook's own")
    add_running_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    return until_interrupted(lambda: _reproduce(arguments), "Finished runs are kept. Add --resume to go on.")


def _reproduce(arguments: argparse.Namespace) -> int:
    from ..sweep import reproduce

    passed_on = ("scale", "out", "timeout", "workers", "scheduler", "resume", "seed")
    table = reproduce(arguments.papers, **{name: getattr(arguments, name) for name in passed_on})
    print(table.drop(columns="error").to_string(index=False))
    print(f"\nThe report is {table.attrs['report']}")
    return int((table["status"] != "ok").any())
