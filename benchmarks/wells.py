"""Random fields beside gaussianfft, and the conditional models of Huang et al. (2012) at their sizes."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from harness import isolated, report, start, timed

import workbench as wb
from workbench.conditioning.wells import Grid, JointModel, VolumeSimulator, VonKarman, synthetic_logs

EXTENT = np.array([200.0, 400.0, 220.0])


def unconditional(size: int, scales: tuple[float, float, float]) -> None:
    """The exponential covariance, ν = 0.5, which both have. gaussianfft's range is three scales."""
    shape = (size,) * 3
    model = VonKarman(scales, 0.5)
    one, _ = timed(lambda: wb.random_field(model, shape), 3)
    joint = JointModel(dict.fromkeys("abc", model), 0.6)
    three, _ = timed(lambda: wb.random_field(joint, shape), 2)
    try:
        import gaussianfft
    except ImportError:
        beside = "gaussianfft is not installed"
    else:
        variogram = gaussianfft.variogram("exponential", *(3 * scale for scale in scales))
        peer, _ = timed(lambda: gaussianfft.simulate(variogram, *(size, 1.0) * 3), 2)
        beside = f"gaussianfft {peer:.2f} s: {peer / one:.1f} and {3 * peer / three:.1f} times as long"
    case = f"Random field, {size}³, scales {scales} cells"
    report(case, f"{one:.2f} s alone; {three / 3:.2f} s each for three correlated", beside)


def conditional(
    spacing: float, curves: list[str], further: int, deviated: bool = False
) -> tuple[float, float, int]:
    """Seconds from logs to the first volume, seconds for each further one, and the cells."""
    logs = synthetic_logs(positions=[(50, 180), (140, 220)], step=0.1)[["well", "x", "y", "depth", *curves]]
    warnings.filterwarnings("ignore", "No well has")
    if deviated:
        logs["x"] += 0.15 * (logs.depth - 850)
        logs["y"] += 0.4 * (logs.depth - 850)
    grid = Grid((0, 0, 890), tuple(np.rint(EXTENT / spacing)), spacing)

    def first() -> VolumeSimulator:
        simulator = VolumeSimulator(logs, horizontal_scales=(50, 100), grid=grid)
        simulator.realisation(0)
        return simulator

    seconds, simulator = timed(first)
    later = [timed(partial(simulator.realisation, seed))[0] for seed in range(1, further + 1)]
    return seconds, max(later, default=np.nan), int(np.prod(grid.shape))


def formations(count: int, quick: bool) -> float:
    """Seconds from four synthetic wells and their tops to a volume of Vp and density, on the default grid."""
    places = [(0, 0), (12e3, 9e3), (17e3, 2e3), (1e3, -3e3)]
    logs = synthetic_logs(positions=places, top=0, bottom=300 if quick else 2000).drop(columns="vs")
    thickness = logs.depth.max() / (count + 2)
    rows = [
        (well, f"top {k}", thickness * (k + 1 + n / 4))
        for n, well in enumerate(logs.well.unique())
        for k in range(count)
    ]
    tops = pd.DataFrame(rows, columns=["well", "name", "depth"])
    warnings.simplefilter("ignore", wb.WorkbenchWarning)
    cell = (1000, 1000, 4) if quick else None
    return timed(lambda: wb.wells.simulate_volume(logs, tops=tops, horizontal_scales=2000, cell=cell))[0]


def main() -> None:
    quick = start(__doc__)
    for scales in ((10, 10, 10), (25, 50, 5)):
        unconditional(64 if quick else 256, scales)
    for deviated in (False, True):
        (first, further, cells), peak = isolated(
            conditional, 8 if quick else 2, ["vp", "vs", "density"], 3, deviated
        )
        report(
            f"Logs to three curves, {cells:.2g} cells, two {'deviated' if deviated else 'vertical'} wells",
            f"{first:.2f} s first, with the fit; {further:.2f} s each further; {peak:.2f} GB",
            "targets 20 s and 3 s",
        )
    (first, _, cells), peak = isolated(conditional, 4 if quick else 0.4, ["vp"], 0)
    report(
        f"Logs to Vp, {cells:.3g} cells, two vertical wells",
        f"{first:.1f} s; {peak:.2f} GB",
        "targets 300 s and 10 GB; the authors needed 16.8 GB and at least 8 cores",
    )
    count = 3 if quick else 25
    seconds, peak = isolated(formations, count, quick)
    report(f"Logs and {count} tops to two curves, four wells 17 km apart", f"{seconds:.1f} s; {peak:.2f} GB")


if __name__ == "__main__":
    main()
