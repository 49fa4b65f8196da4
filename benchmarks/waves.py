"""Finite differences beside Devito, on the same isotropic scheme, grid and threads.

Set DEVITO_PYTHON to the interpreter of an environment that has Devito.
"""

import os
import platform
import subprocess
import tempfile
from pathlib import Path

import numba
import numpy as np
from harness import report, start, timed

import workbench as wb
from workbench.seismic import Ricker, waves

SPACING, STEP, FRAME = 2.0, 2.5e-4, 20
WAVELET = Ricker(40)
# Added to Devito's own, which are -O3 -march=native -ffast-math.
C_FLAGS = (
    ["-mprefer-vector-width=256", "-mprefer-vector-width=512"] if platform.machine() == "x86_64" else [""]
)


def rock(side: int) -> dict[str, np.ndarray]:
    noise = wb.random_field(wb.VonKarman((50, 10), 0.3), (side, side), SPACING).values
    return {"vp": 3000 + 120 * noise, "vs": 1700 + 70 * noise, "density": 2200 + 40 * noise}


def ours(model: waves.Model, steps: int) -> tuple[float, waves.Recording]:
    source = waves.Explosion(np.add(model.origin, np.array(model.shape) // 2 * SPACING), WAVELET)
    duration = steps * STEP - WAVELET.half_length
    return timed(lambda: waves.simulate(model, source, duration=duration, time_step=STEP, snapshots=1), 3)


def devito(
    arrays: dict[str, np.ndarray], recording: waves.Recording, threads: int, flags: str
) -> dict[str, np.ndarray]:
    clock = np.arange(-WAVELET.half_length, recording.snapshots["time"].item(), STEP)
    settings = {
        "DEVITO_LANGUAGE": "openmp" if threads > 1 else "C",
        "DEVITO_LOGGING": "ERROR",
        "OMP_NUM_THREADS": str(threads),
        "OMP_PROC_BIND": "close",
        "OMP_WAIT_POLICY": "active",
        "CFLAGS": flags,
    }
    with tempfile.TemporaryDirectory() as folder:
        case, answer = Path(folder, "case.npz"), Path(folder, "answer.npz")
        np.savez(
            case, **arrays, spacing=SPACING, step=STEP, pulse=WAVELET(clock), source=recording.source.position
        )
        command = [os.environ["DEVITO_PYTHON"], Path(__file__).with_name("waves_devito.py"), case, answer]
        subprocess.run(command, env=os.environ | settings | {"TMPDIR": folder}, check=True)
        with np.load(answer) as saved:
            return dict(saved) | {"steps": np.array(len(clock))}


def disagreement(recording: waves.Recording, staggered: np.ndarray) -> float:
    """The RMS difference in vx between the two last wavefields."""
    shifts = [np.roll(staggered, shift, axis=0) for shift in (2, 1, 0, -1)]
    theirs = ((9 * (shifts[1] + shifts[2]) - shifts[0] - shifts[3]) / 16)[FRAME:-FRAME, FRAME:-FRAME]
    return float(np.linalg.norm(recording.snapshots.values[0, 0] - theirs) / np.linalg.norm(theirs))


def compare(side: int, steps: int, threads: int) -> None:
    """Our grid counts its absorbing frame, and our time its setting up. Devito has neither."""
    numba.set_num_threads(threads)
    arrays = rock(side)
    inner = {name: values[FRAME:-FRAME, FRAME:-FRAME] for name, values in arrays.items()}
    seconds, recording = ours(
        waves.Model.from_velocities(**inner, cell=SPACING, origin=(FRAME * SPACING,) * 2), steps
    )
    beside = "Devito not run: set DEVITO_PYTHON"
    if "DEVITO_PYTHON" in os.environ:
        peers = [devito(arrays, recording, threads, flags) for flags in C_FLAGS]
        peer = min(peers, key=lambda tried: tried["seconds"])
        beside = (
            f"Devito {peer['version']}: {side**2 * peer['steps'] / peer['seconds'] / 1e6:.0f} million "
            f"({peer['level']}); "
            f"the wavefields differ by {disagreement(recording, peer['vx']):.0e}"
        )
    case = f"Elastic waves, {side} × {side} cells, {steps} steps, {threads} thread{'s' * (threads > 1)}"
    report(case, f"{side**2 * steps / seconds / 1e6:.0f} million cell updates a second", beside)


def tilted(side: int, steps: int) -> None:
    def rate(dip: float) -> float:
        medium = wb.effective_media.cracked_rock(wb.Rock(3000, 1700, 2200), 0.05, dip=dip)
        model = waves.Model.from_medium(medium, cell=SPACING, shape=(side - 2 * FRAME,) * 2)
        return side**2 * steps / ours(model, steps)[0] / 1e6

    report(
        f"The same with dipping cracks, {side} × {side}",
        f"{rate(60):.0f} million",
        f"upright cracks: {rate(90):.0f} million",
    )


if __name__ == "__main__":
    quick, cores = start(__doc__), numba.get_num_threads()
    ours(waves.Model.from_velocities(**rock(50), cell=SPACING), 200)
    for side, steps in [(500, 500)] if quick else [(500, 560), (1000, 1100), (2000, 1100)]:
        for threads in sorted({1, cores}):
            compare(side, steps, threads)
    tilted(*((300, 300) if quick else (1000, 500)))
