"""Large realisations of KB11: their time, and whether windows cut from them are as good as small ones.

AREAS lists the areas to fill, as multiples of the map's. Set WORKBENCH_RELEASE to a folder that holds an
earlier release, to time the first of them with that too.
"""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from harness import report, start, timed

import workbench as wb


def kb11() -> wb.Network:
    parts = ("traces", "area")
    return wb.read_traces(*(wb.datasets.fetch("kb11", f"KB11_{part}.geojson", quiet=True) for part in parts))


def filled(mapped: wb.Network, times: float) -> tuple[float, wb.Network]:
    wb.match_outcrop(mapped, schedule=wb.Schedule(temperature=0, moves=1, steps=1))
    half, centre = (times * mapped.domain.measure) ** 0.5 / 2, mapped.domain.centre
    # Every release knows the domain as "area".
    return timed(lambda: wb.match_outcrop(mapped, area=(*centre - half, *centre + half)).network)


def windows(large: wb.Network, mapped: wb.Network, count: int) -> list[wb.Network]:
    """Of the map's shape, at random places that do not touch the map itself."""
    rng, outline, found = np.random.default_rng(0), mapped.domain.polygon, []
    while len(found) < count:
        corner = large.domain.lower + rng.random(2) * (large.domain.size - mapped.domain.size)
        window = shapely.affinity.translate(outline, *(corner - mapped.domain.lower))
        if not window.intersects(outline):
            found.append(
                replace(large.select(shapely.intersects(large.lines(), window)).clip(window), notes=())
            )
    return found


def judged(networks: list[wb.Network], mapped: wb.Network) -> str:
    from workbench.conditioning.outcrop.check import measure_like

    def measures(network: wb.Network) -> list[float]:
        tensor = wb.solve_flow(network, 1e-15, 1e-4).permeability_tensor()
        return [*list(measure_like(mapped, network, 1e-3).values())[:7], *tensor.diagonal()]

    ratios = pd.DataFrame(map(measures, networks)) / measures(mapped)
    x, y = ratios.median()[[7, 8]]
    misses = (ratios.iloc[:, :7] - 1).abs().mean(axis=1)
    return f"unfitted geometry misses by {misses.median():.1%}; permeability {x:.2f} and {y:.2f} of the map's"


if __name__ == "__main__" and sys.argv[1:2] == ["--time"]:
    print(filled(kb11(), float(sys.argv[2]))[0])
elif __name__ == "__main__":
    quick, mapped = start(__doc__), kb11().clip()
    for place, times in enumerate(
        map(float, os.environ.get("AREAS", "10" if quick else "10.6,151").split(","))
    ):
        (seconds, large), beside = filled(mapped, times), ""
        if place == 0 and "WORKBENCH_RELEASE" in os.environ:
            environment = os.environ | {"PYTHONPATH": str(Path(os.environ["WORKBENCH_RELEASE"]).resolve())}
            command = [sys.executable, __file__, "--time", str(times)]
            beside = f"The release: {float(subprocess.check_output(command, env=environment)):.0f} s"
        report(f"Filling {times:g} times KB11's area, with {len(large):,} traces", f"{seconds:.0f} s", beside)
        small = wb.outcrop.match_ensemble(mapped, 1 if quick else 4).realisations
        report(
            "Windows of the map's shape, cut from that",
            judged(windows(large, mapped, 2 if quick else 12), mapped),
            f"Small realisations: {judged([one.network for one in small], mapped)}",
        )
