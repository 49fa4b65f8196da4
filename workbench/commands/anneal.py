"""``workbench anneal``: anneal an example, or new fractures among the traces of a map."""

import argparse
from pathlib import Path
from typing import Any

from ..core.errors import WorkbenchError


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "anneal",
        help="anneal a network, and write it with a figure",
        description="With no map, anneal a synthetic example. With a map, anneal all of its traces, or with "
        "--add keep them fixed and anneal new ones among them. Ctrl-C writes the state so far.",
        epilog="Example: workbench anneal traces.geojson --area area.geojson --add 1000 --abut",
    )
    add = parser.add_argument
    add("traces", nargs="*", metavar="TRACES", help="a trace map: GeoJSON, GeoPackage, shapefile or table")
    add("--area", metavar="FILE", help="the outline of the mapped area")
    add("--crs", help="the map's coordinate system, if the file does not say, or 'local'")
    add("--unit", help="the unit of the map's coordinates, such as ft, if not metres")
    add("--layer", help="the layer of a GeoPackage")
    add("--layout", help="the form of a table, if it is ambiguous")
    add("--add", type=int, metavar="N", help="the number of fractures to add (example: 100)")
    add("--length", type=float, metavar="M", help="their mean length (default: half the mapped median)")
    add("--abut", action="store_true", help="let them end on other traces, as often as the mapped ones do")
    add("--dimensions", type=int, choices=(2, 3), default=2, help="of the example (default: 2)")
    add("--moves", nargs="+", default=["orientation"], choices=("orientation", "length", "position", "swap"))
    add("--eta", type=float, help="3 - 4 x the Poisson ratio (default: 2)")
    add("--cutoff", type=float, metavar="M", help="the range of the interaction")
    add("--seed", type=int, default=0)
    add("--checkpoint", metavar="FILE", help="save progress here, and resume from it")
    add("-o", "--out", default="results/anneal", metavar="DIR", help="default: %(default)s")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from ..core.atomic import atomic_path
    from ..core.storage import save
    from ..io import export
    from ..plots.style import detached

    out = Path(arguments.out)
    if out.exists() and not out.is_dir():
        raise WorkbenchError(f"--out {out} is a file. Name a folder.")
    result = _anneal(arguments)
    network = result.network
    written = [save(network, out / "network.nc"), save(result, out / "run.nc")]
    suffix = "vtu" if network.ndim == 3 else "geojson" if network.crs else "csv"
    written += [out / f"network.{suffix}", out / "before_after.png"]
    export(network, written[-2])
    with detached(), atomic_path(written[-1]) as path:
        figure = result.plot()
        title = Path(arguments.traces[0]).stem if arguments.traces else "Synthetic example"
        figure.suptitle(title, parse_math=False)
        figure.savefig(path, dpi=150)
    print(result, *network.notes, *(f"Wrote {path}" for path in written), sep="\n")
    return 130 if result.reason == "interrupted" else 0


def _anneal(arguments: argparse.Namespace) -> Any:
    from ..annealing import anneal, infill
    from ..geometry import FractureSet, poisson_network
    from ..io import read_traces

    options = {name: getattr(arguments, name) for name in ("moves", "eta", "cutoff", "seed", "checkpoint")}
    if arguments.abut and not (arguments.traces and arguments.add):
        raise WorkbenchError("--abut is for traces that are added to a map. Give the map, and --add.")
    if not arguments.traces:
        if arguments.area:
            raise WorkbenchError("--area outlines a trace map. Give the map too.")
        count = 100 if arguments.add is None else arguments.add
        family = FractureSet(count=count, size=1.0 if arguments.length is None else arguments.length)
        side = 5 * max(count / 100, 1) ** (1 / arguments.dimensions)
        box = (0,) * arguments.dimensions + (side,) * arguments.dimensions
        return anneal(poisson_network(box, family, seed=arguments.seed), **options)
    reading = {name: getattr(arguments, name) for name in ("area", "crs", "unit", "layer", "layout")}
    mapped = read_traces(arguments.traces if len(arguments.traces) > 1 else arguments.traces[0], **reading)
    if arguments.add is None:
        return anneal(mapped, periodic=False, **options)
    return infill(mapped, arguments.add, length=arguments.length, abut=arguments.abut, **options)
