"""The outcrop generators on real maps and the paper's block, and topology beside fractopo.

outcrop_maps.py judges the realisations.
Set FRACTOPO_PYTHON to the interpreter of an environment that has fractopo.
"""

import json
import os
import subprocess
import tempfile
from functools import partial
from typing import Any

import numpy as np
from harness import report, start, timed
from scipy.stats import ks_2samp

import workbench as wb
from workbench.conditioning.outcrop.check import CORE_P32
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


def block(quick: bool) -> None:
    """The paper's generator beside the default, on targets that suit the start and on the paper's own."""
    box, walls = ((0, 0, 0, 4, 2, 2), paper.WALLS[3:4]) if quick else (paper.BLOCK, paper.WALLS)
    first, other = (
        wb.outcrop.statistical_network(box, paper.fracture_sets("A"), seed=seed) for seed in (0, 1)
    )
    alike = wb.outcrop.measure_targets([wb.outcrop.section(other, wall) for wall in walls], paper.SCANLINES)
    for name, targets in (("a block of the same statistics", alike), ("the paper", paper.targets())):
        cells = []
        for options in ({}, paper.AS_PUBLISHED):
            seconds, run = timed(partial(wb.outcrop.match_walls, first, walls, targets, **options))
            misfits, core = run.misfits["misfit"], run.check.loc[CORE_P32]
            cells.append(
                f"{seconds:.1f} s; misfit {misfits['annealed']:.3f} on the walls and "
                f"{misfits['annealed, unscored']:.2f} on unscored sections; "
                f"P32 {run.network.clip().intensity:.1f}, "
                f"and {100 * (core['realisation'] / core['statistical'] - 1):+.1f} % in the core"
            )
        before = f"The start: misfit {misfits['start']:.2f} and {misfits['start, unscored']:.2f}"
        report(
            f"`match_walls`, {len(first):,} fractures, targets from {name}",
            cells[0],
            f"The paper's generator: {cells[1]}. {before}; P32 {first.clip().intensity:.1f}",
        )


if __name__ == "__main__":
    quick = start(__doc__)
    seeds = 1 if quick else 5
    kb11 = [wb.datasets.fetch("kb11", f"KB11_{part}.geojson") for part in ("traces", "area")]
    tile = [wb.datasets.fetch("fracpaq", "Tile_1.txt")]
    topology(kb11)
    matching("KB11", kb11, seeds)
    matching("FracPaQ's Tile_1", tile, seeds)
    block(quick)
