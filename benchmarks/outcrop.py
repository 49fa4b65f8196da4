"""The outcrop generators on real maps and the paper's block, and topology beside fractopo.

Set FRACTOPO_PYTHON to the interpreter of an environment that has fractopo.
"""

import json
import os
import subprocess
import tempfile
from typing import Any

import numpy as np
from harness import report, start, timed
from scipy.stats import ks_2samp

import workbench as wb
from workbench.papers import assteerawatt_generation as paper

FRACTOPO = """
import json, sys, time, geopandas, fractopo
traces, area = (geopandas.read_file(path) for path in sys.argv[1:])
began = time.perf_counter()
network = fractopo.Network(
    traces, area, name="map", determine_branches_nodes=True, truncate_traces=True, snap_threshold=0.001
)
counts, p21 = network.node_counts, network.trace_length_array.sum() / network.total_area
print(json.dumps([time.perf_counter() - began, float(p21), {kind: int(counts[kind]) for kind in "XYI"}]))
"""


def nodes(seconds: float, p21: float, counts: dict[str, int]) -> str:
    return f"{seconds:.2f} s; P21 {p21:.4f}; " + ", ".join(f"{kind} {counts[kind]}" for kind in "XYI")


def topology(files: list[Any]) -> None:
    mapped = wb.read_traces(*files)
    seconds, found = timed(lambda: wb.topology(mapped), 3)
    beside = "fractopo not run"
    if "FRACTOPO_PYTHON" in os.environ:
        with tempfile.TemporaryDirectory() as folder:  # fractopo caches results in its working folder
            command = [os.environ["FRACTOPO_PYTHON"], "-c", FRACTOPO, *files]
            output = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout
        beside = f"fractopo: {nodes(*json.loads(output.splitlines()[-1]))}"
    report("Topology of KB11", nodes(seconds, found.p21, found.nodes), beside)


def matching(name: str, files: list[Any], seeds: int) -> None:
    mapped = wb.read_traces(*files).clip()
    wb.match_outcrop(mapped, schedule=wb.Schedule(temperature=0, moves=1, steps=1))
    goal, rows = wb.topology(mapped).proportions, []
    for seed in range(seeds):
        seconds, run = timed(lambda seed=seed: wb.match_outcrop(mapped, seed))
        found, shares = run.network, wb.topology(run.network).proportions
        distances = [
            ks_2samp(getattr(found, q), getattr(mapped, q)).statistic for q in ("lengths", "azimuths")
        ]
        off = [abs(found.intensity / mapped.intensity - 1), max(abs(shares[k] - goal[k]) for k in goal)]
        rows.append([seconds, run.misfit, run.misfit / run.misfits["misfit"]["start"], *distances, *off])
    seconds, misfit, ratio, lengths, azimuths, p21, node_error = np.max(rows, axis=0)
    report(
        f"Matching {name}, worst of {seeds} seeds",
        f"{seconds:.1f} s; misfit {misfit:.3f}; P21 off by {100 * p21:.2f} %; "
        f"KS distance {lengths:.3f} in length and {azimuths:.3f} in azimuth; "
        f"nodes off by {100 * node_error:.1f} points",
        f"{ratio:.2f} of the statistical generator's misfit",
    )


def block() -> None:
    paper.targets()
    seconds, run = timed(lambda: paper.generate("GFG-A"))
    misfits = run.misfits["misfit"]
    report(
        f"GFG-A on the whole block, {len(run.start):,} fractures",
        f"{seconds:.1f} s; misfit {misfits['annealed']:.3f} on the walls, "
        f"{misfits['annealed, unscored']:.2f} inside",
        f"Its statistical start: {misfits['start']:.2f} and {misfits['start, unscored']:.2f}",
    )


if __name__ == "__main__":
    seeds = 1 if start(__doc__) else 5
    kb11 = [wb.datasets.fetch("kb11", f"KB11_{part}.geojson") for part in ("traces", "area")]
    tile = [wb.datasets.fetch("fracpaq", "Tile_1.txt")]
    topology(kb11)
    matching("KB11", kb11, seeds)
    matching("FracPaQ's Tile_1", tile, seeds)
    block()
