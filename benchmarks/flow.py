"""Meshing, flow, transport and particle tracking on a synthetic network of 400 fractures."""

import numpy as np
from harness import isolated, report, start, timed
from scipy import sparse
from scipy.sparse.linalg import splu

import workbench as wb
from workbench.flow import Flow, linear, solve_transport, track_particles
from workbench.flow.tracer import Dispersion, build_tracer

MATRIX = 1e-16  # m²; tight rock, so that arrivals span five decades


def solve(mesh_size: float) -> Flow:
    network = wb.poisson_network((0, 0, 1, 1), wb.FractureSet(count=400, size=0.12), seed=0)
    return wb.solve_flow(network, MATRIX, mesh_size=mesh_size)


def large_flow(mesh_size: float) -> tuple[float, int, float]:
    seconds, flow = timed(lambda: solve(mesh_size))
    return seconds, len(flow.mesh.points), flow.imbalance


def superlu_seconds(flow: Flow, steps: np.ndarray) -> float:
    """The same steps by SuperLU, from the cost of one factorisation and ten solves."""
    tracer = build_tracer(flow, 0.13, 1.0, Dispersion(0, 0, 0, 1e-9), False)
    matrix = sparse.csc_array(tracer.rates + sparse.diags_array(tracer.volumes / np.median(steps)))
    options = {"diag_pivot_thresh": 0, "relax": 1, "options": {"SymmetricMode": True}}
    factorising, factors = timed(lambda: splu(matrix, "MMD_AT_PLUS_A", **options))
    solving, _ = timed(lambda: factors.solve(tracer.volumes), 10)
    return len(np.unique(np.log(steps).round(3))) * factorising + len(steps) * solving


def main() -> None:
    quick = start(__doc__)
    small = solve(0.1)
    solve_transport(small), track_particles(small, 10)

    size = 0.02 if quick else 0.0035
    seconds, flow = timed(lambda: solve(size), 2)
    vertices = f"{len(flow.mesh.points):,} vertices"
    linear.MULTIGRID_FROM, usual = 10**12, linear.MULTIGRID_FROM
    direct, _ = timed(lambda: solve(size))
    linear.MULTIGRID_FROM = usual
    report(f"Mesh and flow, {vertices}", f"{seconds:.1f} s", f"{direct:.1f} s with SuperLU; target 5 s")

    seconds, transport = timed(lambda: solve_transport(flow))
    curve = transport.breakthrough
    report(
        f"Whole breakthrough curve, {vertices}",
        f"{seconds:.1f} s, {len(curve.flux)} steps, "
        f"mean time {curve.mean_time / curve.turnover_time:.3f} of PV/Q",
        f"{superlu_seconds(flow, np.diff(curve.edges)):.1f} s with SuperLU (estimated); target 30 s",
    )
    tracking, _ = timed(lambda: track_particles(flow))
    report(f"100,000 particles, {vertices}", f"{tracking:.1f} s", f"{seconds:.1f} s by finite volumes")

    (seconds, count, imbalance), memory = isolated(large_flow, 0.01 if quick else 0.00106)
    measured = f"{seconds:.0f} s, {memory:.1f} GB, imbalance {imbalance:.0e}"
    report(f"Mesh and flow, {count:,} vertices", measured, "target 120 s and 6 GB")


if __name__ == "__main__":
    main()
