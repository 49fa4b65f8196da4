"""``workbench sweep``: run a notebook over many parameters."""

import argparse
import re
import signal
import sys
from collections.abc import Callable
from typing import Any

from ..core.errors import WorkbenchError

_EXAMPLES = """examples:
  workbench sweep study.ipynb --grid eta=1,2,4 --seeds 0..4
  workbench sweep study.ipynb --run "eta=1, count=50" --run "eta=2, count=200"
  workbench sweep study.yaml --set scale=paper --scheduler tcp://HOST:8786

The same command resumes after an interrupt. The exit status is 1 if any run failed."""


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "sweep",
        help="run a notebook over many parameters",
        description="Run a notebook once for each set of parameters, and gather one table.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("source", metavar="NOTEBOOK", help="a notebook, a YAML sweep file, or the name of a shipped sweep")
    add("-g", "--grid", action="append", default=[], metavar="NAME=A,B", help="values to combine; repeatable")
    add("-s", "--set", action="append", default=[], metavar="NAME=VALUE", help="a value for every run")
    add("--run", dest="runs", action="append", metavar="'A=1, B=2'", help="one listed run; repeatable")
    add("--seeds", nargs="+", metavar="SEED", help="seeds, or an inclusive range such as 0..9")
    add("-f", "--file", metavar="YAML", help="a sweep file for NOTEBOOK; flags override it")
    add("--input", dest="inputs", action="append", metavar="PATTERN", help="files that the notebook reads")
    add("-o", "--out", metavar="DIR", help="where the table and runs go (default: results/NAME)")
    add("--threads", type=int, metavar="N", help="numba and BLAS threads in each run")
    add("--fresh", action="store_true", help="repeat the runs that have finished too")
    add_running_options(parser)
    parser.set_defaults(run=run)


def add_running_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-j", "--workers", type=int, metavar="N", help="runs at once on this machine")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler instead")
    parser.add_argument("--timeout", type=float, metavar="SECONDS", help="the limit for one run")


def run(arguments: argparse.Namespace) -> int:
    return until_interrupted(lambda: _sweep(arguments), "Finished runs are kept. The same command resumes.")


def until_interrupted(work: Callable[[], int], advice: str) -> int:
    """Take a batch system's SIGTERM, like Ctrl-C, as the sign to end the kernels and write what there is."""
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return work()
    except KeyboardInterrupt:
        print(f"Interrupted. {advice}", file=sys.stderr)
        return 130
    finally:
        signal.signal(signal.SIGTERM, previous)


def _sweep(arguments: argparse.Namespace) -> int:
    from ..sweep import run_sweep

    passed_on = ("file", "inputs", "timeout", "out", "workers", "threads", "scheduler", "fresh")
    table = run_sweep(
        arguments.source,
        grid=_assignments(arguments.grid, "--grid", several=True),
        fixed=_assignments(arguments.set, "--set"),
        runs=arguments.runs
        and [_assignments(re.split(r"[,\s]\s*(?=\w+=)", r), "--run") for r in arguments.runs],
        seeds=arguments.seeds and " ".join(arguments.seeds),
        **{name: getattr(arguments, name) for name in passed_on},
    )
    shown = table.drop(columns=["error", "notebook"])
    print(shown.to_string(index=False, max_rows=40, max_colwidth=30, float_format="{:.5g}".format))
    folder = table.attrs["folder"]
    counts = ", ".join(f"{count} {status}" for status, count in table["status"].value_counts().items())
    print(f"\nRuns: {counts}; {table.attrs['reused']} kept from before.\nSee table.csv in {folder}")
    return int((table["status"] != "ok").any())


def _assignments(flags: list[str], option: str, several: bool = False) -> dict[str, Any]:
    """Values are read as YAML, so ``size=[1,2],[3,4]`` on a grid is two lists."""
    from ..sweep.plan import parse_yaml

    values = {}
    for flag in flags:
        name, _, text = (part.strip() for part in flag.partition("="))
        if not name or not text:
            raise WorkbenchError(f"{option} takes NAME=VALUE, not {flag!r}.")
        if name in values:
            raise WorkbenchError(f"{option} sets {name!r} twice. For several values, use --grid {name}=A,B.")
        parsed = parse_yaml(f"[{text}]", f"{option} {flag}")
        if len(parsed) > 1 and not several:
            raise WorkbenchError(
                f"{option} {flag} has several values. Use --grid for a run with each, "
                "brackets for a list, or quotes for text."
            )
        values[name] = parsed if several else parsed[0]
    return values
