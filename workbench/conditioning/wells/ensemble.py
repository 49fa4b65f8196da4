"""Statistics over many realisations, with and without conditioning."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from ...core.arguments import recorded
from ...core.checks import one_of, positive, whole
from ...core.ensemble import realise
from ...core.memory import require_memory
from ...core.result import Result
from ...core.units import CURVE_QUANTITIES, check_unit
from .grid import AXES
from .logs import CURVES
from .volume import VolumeSimulator

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CASES = ("conditional", "unconditional")


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble(Result, kind="volume_ensemble"):
    """What `simulate_ensemble` found.

    `mean`, `std` and `probability` (of passing the cut-off) lie on (case, x, y, depth), where case is
    "conditional" or "unconditional". `members` has a row for each realisation and case: the volume
    above the cut-off in m³, its share of the grid, and the cells repaired. `wells` holds their paths.
    """

    mean: xr.Dataset
    std: xr.Dataset
    probability: xr.DataArray
    members: pd.DataFrame
    wells: pd.DataFrame
    parameters: dict[str, Any]

    def summary(self) -> dict[str, Any]:
        curve, cutoff = self.parameters["curve"], self.parameters["cutoff"]
        rows = {"realisations": self.parameters["realisations"]}
        for case, one in self.members.groupby("case"):
            rows[f"{case} volume with {curve} above {cutoff:g} {CURVES[curve]}"] = (
                f"{one.volume.mean():.3g} ± {one.volume.std():.2g} m³ ({one.share.mean():.1%} of the grid)"
            )
        return rows | {"cells repaired, at most": int(self.members.repaired_cells.max())}

    def plot(self) -> "Figure":
        """Sections of the mean and the spread, and the volumes above the cut-off."""
        from ...plots.volumes import plot_ensemble

        return plot_ensemble(self)


@recorded("simulator")
def simulate_ensemble(
    simulator: VolumeSimulator, *, cutoff: float, curve: str = "vp", realisations: int = 20, seed: int = 0
) -> Ensemble:
    """The mean, the spread and the volume with `curve` above `cutoff` (SI), with and without conditioning.

    The statistics are updated one realisation at a time, so memory does not grow with their number. Member
    n is ``simulator.realisation(seed, index=n)``, and both cases start from the same random numbers.
    """
    names, grid = simulator.model.names, simulator.grid
    curve, cutoff = one_of("curve", curve, names), positive("cutoff", cutoff)
    check_unit("cutoff", cutoff, CURVE_QUANTITIES[curve])
    count = whole("realisations", realisations, 2)
    require_memory(math.prod(grid.shape) * (88 * len(names) + 40), "This ensemble", "Use a coarser grid.")
    mean, squares = np.zeros((2, len(names), len(_CASES), *grid.shape))
    above, members = np.zeros((len(_CASES), *grid.shape)), []

    def both_cases(index: int) -> list[xr.Dataset]:
        return [simulator.realisation(seed, index=index, conditioned=tied) for tied in (True, False)]

    # One at a time, since a single volume already uses every core.
    for index, volumes in realise(both_cases, range(count), workers=1):
        for c, volume in enumerate(volumes):
            for a, name in enumerate(names):
                # Welford's update, which leaves the spread at the wells exactly zero.
                change = volume[name].values - mean[a, c]
                mean[a, c] += change / (index + 1)
                squares[a, c] += change**2 * (index / (index + 1))
            passed = volume[curve].values > cutoff
            above[c] += passed
            size = passed.sum() * grid.cell_volume
            members.append((index, _CASES[c], size, passed.mean(), volume.repaired_cells))
    dims, coords = ("case", *AXES), {"case": list(_CASES), **grid.coordinates()}

    def dataset(arrays: np.ndarray) -> xr.Dataset:
        return xr.Dataset({n: (dims, v, volume[n].attrs) for n, v in zip(names, arrays, strict=True)}, coords)

    squares /= count - 1
    return Ensemble(
        mean=dataset(mean),
        std=dataset(np.sqrt(squares, out=squares)),
        probability=xr.DataArray(above / count, coords, dims, "probability"),
        members=pd.DataFrame(members, columns=["realisation", "case", "volume", "share", "repaired_cells"]),
        wells=simulator.fit.logs[["well", *AXES]],
        parameters={"cutoff": cutoff, "realisations": count, "model": simulator.model, "grid": grid},
    )
