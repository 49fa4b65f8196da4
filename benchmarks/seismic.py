"""Effective media, ray-Born surveys and migration."""

import numpy as np
import shapely
from harness import report, start, timed

import workbench as wb
from workbench import seismic
from workbench.effective_media.cracks import cell_faces
from workbench.papers import shekhar_annealing
from workbench.papers import shekhar_gibson_2011 as paper


def stiffness_maps(count: int) -> None:
    network = shekhar_annealing.field_start(count=count)
    seconds, medium = timed(lambda: wb.effective_stiffness(network, paper.HOST, cell=44, crack_radius=0.5), 3)
    x, y = cell_faces(medium, "x"), cell_faces(medium, "y")

    def by_shapely() -> np.ndarray:
        cells, lines = shapely.box(x[:-1, None], y[:-1], x[1:, None], y[1:]).ravel(), network.lines()
        cell, line = shapely.STRtree(lines).query(cells)
        return np.bincount(cell, shapely.length(shapely.intersection(cells[cell], lines[line])))

    report(
        f"Stiffness map of {count:,} traces",
        f"{seconds:.3f} s",
        f"shapely, cutting alone: {timed(by_shapely)[0]:.3f} s",
    )


def stiffness_volume(count: int) -> None:
    network = wb.poisson_network(
        (0, 0, 0, 1000, 1000, 200), wb.FractureSet(count=count, size=40), shape="disc"
    )
    seconds, medium = timed(lambda: wb.effective_stiffness(network, paper.HOST, cell=20, crack_radius=0.5), 2)
    report(f"Stiffness of {count:,} discs in {medium['density'].size:,} cells", f"{seconds:.2f} s")


def surveys(count: int) -> None:
    medium = paper.reservoir(shekhar_annealing.field_start(count=count))
    seconds, result = timed(lambda: paper.surveys(medium), 2)
    migrating, _ = timed(lambda: [seismic.migrate(section) for section in result.sections])
    side = result.amplitudes.sizes["x"]
    report(
        f"Three {side} × {side} surveys, modelled and migrated",
        f"{seconds:.1f} s, of which migration {migrating:.1f} s",
        "target for 37 × 37: 30 s",
    )


if __name__ == "__main__":
    quick = start(__doc__)
    stiffness_maps(3000 if quick else 300_000)
    stiffness_volume(500 if quick else 10_000)
    surveys(500 if quick else 3000)
