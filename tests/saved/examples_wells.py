"""One tiny instance of each kind that the well logs save."""

import warnings

import pandas as pd

from workbench.conditioning import wells


def examples() -> list:
    logs = wells.synthetic_logs(bottom=890, step=1)[["well", "x", "y", "depth", "vp"]]
    rock = wells.VonKarman((50, 100, 10), 0.3, nugget=0.1)
    grid = wells.Grid((0, 0, 850), (2, 2, 3), (90, 40, 2))
    tops = pd.DataFrame({"well": logs.well.unique(), "name": "Sand", "depth": [868, 872]})
    with warnings.catch_warnings(action="ignore"):
        layered = wells.fit_logs(logs, tops=tops, resamples=0)
        fit = wells.fit_logs(logs, resamples=2)
        validation = wells.leave_one_well_out(logs, horizontal_scales=50, spacing=10)
        simulator = wells.VolumeSimulator(fit, model=wells.JointModel({"vp": rock}), grid=grid)
    ensemble = wells.simulate_ensemble(simulator, cutoff=2700, realisations=2)
    joint = wells.JointModel({"vp": rock, "vs": rock}, 0.8)
    return [
        rock,
        joint,
        grid,
        fit.transforms["vp"],
        fit,
        validation,
        ensemble,
        layered.layering,
        layered.intervals[0],
    ]
