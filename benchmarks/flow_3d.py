"""Flow in 3D: published cases, a peer, awkward and large synthetic networks, and upscaling.

Berre et al.'s cases need WORKBENCH_DATA, and the peer needs ``pip install andfn``.
"""

import contextlib
import importlib.util
import logging
import os
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import xarray as xr
from harness import isolated, report, start, timed
from scipy.sparse.linalg import spsolve

import workbench as wb
from workbench.flow.linear import exchange_matrix

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "flow"))
import awkward_networks
import berre_cases
import narrow_gaps

BOX = (0, 0, 0, 100, 100, 100)
TRANSMISSIVITY = 1e-4**3 / 12 / 1e-3  # over the viscosity


def discs(count: int, seed: int = 0, crowding: float = 1.0) -> wb.Network:
    """Discs of all orientations that each meet about four others, for a `crowding` of 1."""
    rng, radius = np.random.default_rng(seed), 80 * (crowding / count) ** (1 / 3)
    centres = rng.uniform(-radius / 2, 100 + radius / 2, (count, 3))
    return wb.Network.from_discs(
        centres, rng.normal(size=(count, 3)), radius * rng.uniform(0.6, 1.4, count), BOX
    )


def berre(data: Path) -> None:
    for case, target in ((1, 1.5), (2, 6)):
        seconds, flow = timed(lambda case=case: berre_cases.solve(data, case))
        measured = f"heads {100 * berre_cases.head_misfit(data, case, flow):.1f} % off, {seconds:.0f} s"
        report(
            f"Berre et al., case {case}, {len(flow.model):,} cells", measured, f"target {target} % and 30 s"
        )
        if case == 1:
            seconds, misfits = timed(lambda flow=flow: berre_cases.tracer_misfits(data, flow))
            listed = ", ".join(f"{name} {100 * misfit:.1f} %" for name, misfit in misfits.items())
            report("Its tracer, from the medians", f"{listed}; {seconds:.0f} s", "target 5 %")
    seconds, flow = timed(lambda: berre_cases.solve(data, 4))
    shares = " and ".join(f"{100 * share:.0f} %" for share in berre_cases.shares_in_band(data, flow))
    measured = f"{shares} in the band, outflow {flow.side_discharge['west']:,.0f}, {seconds:.0f} s"
    report(f"Berre et al., case 4, {len(flow.model):,} cells", measured, "90 %, 58,463 to 59,403, and 30 s")


def andfn_discharge(network: wb.Network) -> float:
    import andfn

    logging.disable(logging.WARNING)
    model = andfn.DFN("peer", SE_FACTOR=0.99, MAX_ITERATIONS=100)
    for row, (centre, normal) in enumerate(zip(network.centres, network.normals, strict=True)):
        model.add_fracture(
            andfn.Fracture(str(row), 1.0, network.lengths[row] / 2, centre.copy(), normal.copy())
        )
    model.get_fracture_intersections()
    for x, head in ((0.0, 1.0), (100.0, 0.0)):
        model.set_constant_head_boundary(np.array([x, 50, 50]), np.array([1.0, 0, 0]), 1000, head, f"x = {x}")
    model.get_elements()
    model.check_connectivity()
    with contextlib.redirect_stdout(None):
        model.solve(unconsolidate=True)
    return float(model.get_dfn_discharge()) * TRANSMISSIVITY * 1e5


def peer(counts: tuple[int, ...]) -> None:
    """The peer's discs are whole, so the box is made wide enough to cut none but at its two ends."""
    networks = [discs(count, 1, 1.6).with_domain((0, -70, -70, 100, 170, 170)) for count in counts]
    andfn_discharge(networks[0])
    for network in networks:
        theirs, expected = timed(lambda network=network: andfn_discharge(network))
        ours, flow = timed(lambda network=network: wb.solve_flow(network, 0))
        measured = f"{100 * (flow.discharge / expected - 1):+.1f} % in discharge, {ours:.1f} s"
        report(f"{len(network)} discs in tight rock", measured, f"andfn {theirs:.1f} s; target 3 %")


def gaps() -> None:
    for name in narrow_gaps.TRACES:
        discharge, pressure = narrow_gaps.misfits(name)
        measured = f"{100 * discharge:+.1f} % in discharge, {100 * pressure:.1f} % in pressure"
        report(name.capitalize(), measured, "the 2D scheme on a mesh five times finer")


def awkward(count: int) -> None:
    faults, imbalances, flowing = zip(*map(awkward_networks.faults, range(count)), strict=True)
    measured = f"{sum(map(bool, faults))} with a fault, imbalance at most {max(imbalances):.0e}"
    report(f"{count} awkward networks, {sum(flowing)} of them with a path", measured, "target 0 and 1e-8")


def large(count: int, matrix: float) -> tuple[float, float, int, float]:
    network, began = discs(count), time.process_time()
    seconds, flow = timed(lambda: wb.solve_flow(network, matrix))
    return seconds, time.process_time() - began, len(flow.model), flow.imbalance


def sizes(count: int, target: str) -> None:
    for matrix in (0, 1e-18):
        (seconds, cpu, cells, imbalance), memory = isolated(large, count, matrix)
        measured = f"{seconds:.0f} s ({cpu:.0f} s of CPU), {memory:.1f} GB, imbalance {imbalance:.0e}"
        report(f"{count:,} discs, matrix {matrix:g} m², {cells:,} cells", measured, target)


def coarse_discharge(grid: xr.Dataset) -> float:
    """From left to right as a reservoir simulator finds it: two-point fluxes and the tensor's diagonal."""
    halves = 2 * grid["dx"].values[0] * np.diagonal(grid["permeability"].values, axis1=-2, axis2=-1)
    cells = np.arange(halves.size // 3).reshape(halves.shape[:3])
    links, conductances = [], []
    for axis in range(3):
        first, second = (np.delete(cells, end, axis).ravel() for end in (-1, 0))
        links.append(np.column_stack([first, second]))
        conductances.append(1 / (1 / halves[..., axis].flat[first] + 1 / halves[..., axis].flat[second]))
    matrix = exchange_matrix(np.concatenate(links), *[np.concatenate(conductances)] * 2, cells.size)
    inlet, outlet = (
        np.bincount(cells[end].ravel(), halves[end, ..., 0].ravel(), cells.size) for end in (0, -1)
    )
    matrix.setdiag(matrix.diagonal() + inlet + outlet)
    return float(outlet @ spsolve(matrix, 1e5 * inlet)) / 1e-3


def upscaling(count: int) -> None:
    methods = {"Oda": {}, "sealed": {"method": "flow"}, "linear": {"method": "flow", "boundary": "linear"}}
    for crowding in (0.25, 1.0, 3.0):
        network, found = discs(count, 0, crowding), []
        whole = wb.solve_flow(network, 1e-18).discharge
        for name, settings in methods.items():
            seconds, grid = timed(lambda n=network, s=settings: wb.upscale(n, 25, None, 1e-18, **s))
            found.append(f"{name} {coarse_discharge(grid) / whole:.2f} ({seconds:.1f} s)")
        meetings = 2 * len(wb.find_intersections(network)) / count
        case = f"Discharge of a 4³ grid over {count:,} discs that each meet {meetings:.1f}"
        report(case, ", ".join(found), "1 for the network itself")


def main() -> None:
    quick = start(__doc__)
    warnings.simplefilter("ignore", wb.WorkbenchWarning)
    wb.flow.solve_transport(wb.solve_flow(discs(20), mesh_size=30))
    if "WORKBENCH_DATA" in os.environ and not quick:
        berre(Path(os.environ["WORKBENCH_DATA"]))
    if importlib.util.find_spec("andfn") and not quick:
        peer((40, 100))
    if not quick:
        gaps()
    awkward(10 if quick else 500)
    sizes(100 if quick else 10_000, "target 30 s")
    if not quick:
        sizes(100_000, "target 600 s and 10 GB")
    upscaling(50 if quick else 2000)


if __name__ == "__main__":
    main()
