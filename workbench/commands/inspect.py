"""``workbench inspect``: show how a file would be read."""

import argparse
import ast
from typing import Any

from ..core.errors import WorkbenchError


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "inspect",
        help="show how traces, orientations, events, logs, boreholes or a network are read",
        description="Show which column becomes which quantity, in which unit, what is assumed, what is left "
        "out and what is in doubt. The exit status is 2 if the file is refused.",
    )
    add = parser.add_argument
    add("file", metavar="FILE", help="a file, or a folder of logs or of boreholes")
    add("options", nargs="*", metavar="NAME=VALUE", help="arguments of the reader, such as vertical_unit=km")
    add(
        "--kind",
        choices=("traces", "orientations", "events", "logs", "survey", "boreholes", "network", "tops"),
        help="default: from its content",
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from ..io import inspect

    options = {"kind": arguments.kind} | dict(map(_option, arguments.options))
    print(inspect(arguments.file, **options))
    return 0


def _option(text: str) -> tuple[str, Any]:
    """A value is a Python literal, or else plain text."""
    name, equals, value = text.partition("=")
    if not equals or name == "source":
        raise WorkbenchError(
            f"{text!r} is not an argument of a reader. Write it as NAME=VALUE, and give one file."
        )
    try:
        return name, ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return name, value
