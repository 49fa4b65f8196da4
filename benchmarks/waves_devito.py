"""Devito on the scheme of workbench.seismic.waves; benchmarks/waves.py runs it, in Devito's own environment.

Arguments: an .npz of the case, and one to write the seconds and the traces to.
"""

import sys
import time

import devito
import numpy as np

case = np.load(sys.argv[1])
spacing, step, pulse = float(case["spacing"]), float(case["step"]), case["pulse"]
shape = case["vp"].shape
grid = devito.Grid(shape, extent=tuple(spacing * (n - 1) for n in shape), dtype=np.float32)
x, z = grid.dimensions


def field(name: str, staggered: object) -> object:
    return devito.TimeFunction(
        name=name, grid=grid, space_order=4, time_order=1, staggered=staggered, save=devito.Buffer(1)
    )


def coefficient(name: str, values: np.ndarray, staggered: object) -> object:
    """Staggered already, as ours are, so that Devito has no averaging to do in its loop."""
    function = devito.Function(name=name, grid=grid, space_order=0, staggered=staggered)
    function.data[:] = values * step
    return function


vx, vz, sxz = field("vx", x), field("vz", z), field("sxz", (x, z))
sxx, szz = field("sxx", devito.NODE), field("szz", devito.NODE)
density = case["density"]
shear, axial = density * case["vs"] ** 2, density * case["vp"] ** 2
softness = 1 / shear + np.roll(1 / shear, -1, 0)
bx = coefficient("bx", 2 / (density + np.roll(density, -1, 0)), x)
bz = coefficient("bz", 2 / (density + np.roll(density, -1, 1)), z)
mu = coefficient("mu", 4 / (softness + np.roll(softness, -1, 1)), (x, z))
modulus, lame = coefficient("m", axial, devito.NODE), coefficient("lame", axial - 2 * shear, devito.NODE)

source = devito.SparseTimeFunction(
    name="source", grid=grid, npoint=1, nt=len(pulse), coordinates=case["source"][None]
)
source.data[:, 0] = -np.diff(pulse, append=0) / spacing**2
operator = devito.Operator(
    [
        devito.Eq(vx.forward, vx + bx * (sxx.dx + sxz.dy)),
        devito.Eq(vz.forward, vz + bz * (sxz.dx + szz.dy)),
        devito.Eq(sxx.forward, sxx + modulus * vx.forward.dx + lame * vz.forward.dy),
        devito.Eq(szz.forward, szz + lame * vx.forward.dx + modulus * vz.forward.dy),
        devito.Eq(sxz.forward, sxz + mu * (vx.forward.dy + vz.forward.dx)),
        source.inject(sxx.forward, source),
        source.inject(szz.forward, source),
    ],
    subs=grid.spacing_map,
)
seconds = []
for _ in range(4):  # the first compiles
    for unknown in (vx, vz, sxx, szz, sxz):
        unknown.data_with_halo[:] = 0
    began = time.perf_counter()
    operator.apply(time_M=len(pulse) - 1)
    seconds.append(time.perf_counter() - began)
np.savez(sys.argv[2], seconds=min(seconds[1:]), vx=vx.data[0], version=devito.__version__)
