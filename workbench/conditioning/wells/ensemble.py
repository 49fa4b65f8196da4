"""Statistics over many realisations, with and without conditioning."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from ...core.arguments import recorded
from ...core.checks import one_of, positive, whole
from ...core.ensemble import PERCENTILES, realise
from ...core.errors import WorkbenchError
from ...core.memory import require_memory
from ...core.result import Result
from ...core.units import CURVE_QUANTITIES, check_unit
from .grid import AXES
from .logs import CURVES
from .volume import VolumeSimulator

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CASES = ("conditional", "unconditional")
_OWN_COLUMNS = ("realisation", "case", "volume", "share", "repaired_cells")


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble(Result, kind="volume_ensemble"):
    """What `simulate_ensemble` found.

    `mean`, `std` and `probability` (of passing the cut-off) lie on (case, x, y, depth), where case is
    "conditional" or "unconditional". `members` has a row for each realisation and case: the volume
    above the cut-off in m³, its share of the grid, the cells repaired, and each of the totals. `wells`
    holds their paths. With no cut-off there is no probability, volume or share.
    """

    mean: xr.Dataset
    std: xr.Dataset
    probability: xr.DataArray | None
    members: pd.DataFrame
    wells: pd.DataFrame
    parameters: dict[str, Any]

    def table(self) -> pd.DataFrame:
        """P10 (the low case), P50, P90, the mean and the standard deviation of each total, in each case."""
        totals = self.members.drop(columns=["realisation", "share", "repaired_cells"], errors="ignore")
        values = totals.melt("case", var_name="total").groupby(["total", "case"], sort=False).value
        columns = {name: values.quantile(share) for name, share in PERCENTILES.items()}
        return pd.DataFrame(columns | {"mean": values.mean(), "std": values.std()})

    def summary(self) -> dict[str, Any]:
        curve, cutoff = self.parameters["curve"], self.parameters["cutoff"]
        rows = {"realisations": self.parameters["realisations"]}
        for case, one in self.members.groupby("case") if cutoff else ():
            rows[f"{case} volume with {curve} above {cutoff:g} {CURVES[curve]}"] = (
                f"{one.volume.mean():.3g} ± {one.volume.std():.2g} m³ ({one.share.mean():.1%} of the grid)"
            )
        for (name, case), row in self.table().drop("volume", errors="ignore").iterrows():
            rows[f"{case} {name}"] = f"{row['mean']:.3g} ± {row['std']:.2g}"
        return rows | {"cells repaired, at most": int(self.members.repaired_cells.max())}

    def plot(self) -> "Figure":
        """Sections of the mean and the spread, and each member's totals."""
        from ...plots.volumes import plot_ensemble

        return plot_ensemble(self)


@recorded("simulator")
def simulate_ensemble(
    simulator: VolumeSimulator,
    *,
    cutoff: float | None = None,
    curve: str = "vp",
    totals: Mapping[str, Callable[[xr.Dataset], Any]] | None = None,
    realisations: int = 20,
    seed: int = 0,
) -> Ensemble:
    """The mean, the spread and the volume with `curve` above `cutoff` (SI), with and without conditioning.

    `totals` names anything else to add up. Each is a function that takes a volume, with its vp, vs, density
    and any zone, and returns the amount in a cubic metre of each cell. That is summed over the grid, so
    ``{"mass": lambda rock: rock.density}`` gives kilograms. `Ensemble.table` has the range of each.

    The statistics are updated one realisation at a time, so memory does not grow with their number. Member
    n is ``simulator.realisation(seed, index=n)``, and both cases start from the same random numbers.

    Parameters
    ----------
    realisations
        How many to make.

    Returns
    -------
    An `Ensemble`, with a row of `members` for each realisation and case.

    Examples
    --------
    >>> logs = wb.wells.synthetic_logs(top=850, bottom=1000, step=1)
    >>> simulator = wb.wells.VolumeSimulator(logs, horizontal_scales=50, cell=25)
    >>> len(wb.wells.simulate_ensemble(simulator, cutoff=2800, realisations=3).members)
    6
    """
    names, grid, totals = simulator.curves, simulator.grid, dict(totals or {})
    curve = one_of("curve", curve, names)
    if cutoff is not None:
        check_unit("cutoff", cutoff := positive("cutoff", cutoff), CURVE_QUANTITIES[curve])
    for name, amount in totals.items():
        if name in _OWN_COLUMNS or not callable(amount):
            raise WorkbenchError(
                f"totals[{name!r}] must be a function, with a name not among {_OWN_COLUMNS}."
            )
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
            row = {"realisation": index, "case": _CASES[c]}
            if cutoff is not None:
                above[c] += (passed := volume[curve].values > cutoff)
                row |= {"volume": passed.sum() * grid.cell_volume, "share": passed.mean()}
            sums = {
                name: _sum(name, amount(volume), volume[curve]) * grid.cell_volume
                for name, amount in totals.items()
            }
            members.append(row | {"repaired_cells": volume.repaired_cells} | sums)
    dims, coords = ("case", *AXES), {"case": list(_CASES), **grid.coordinates()}

    def dataset(arrays: np.ndarray) -> xr.Dataset:
        return xr.Dataset({n: (dims, v, volume[n].attrs) for n, v in zip(names, arrays, strict=True)}, coords)

    squares /= count - 1
    return Ensemble(
        mean=dataset(mean),
        std=dataset(np.sqrt(squares, out=squares)),
        probability=xr.DataArray(above / count, coords, dims, "probability") if cutoff else None,
        members=pd.DataFrame(members),
        wells=simulator.fit.logs[["well", *AXES]],
        parameters={"cutoff": cutoff, "realisations": count, "model": simulator.model, "grid": grid},
    )


def _sum(name: str, amounts: Any, cells: xr.DataArray) -> float:
    if isinstance(amounts, xr.DataArray) and amounts.ndim:
        amounts = amounts.broadcast_like(cells).transpose(*AXES, ...)
    if np.shape(amounts) != cells.shape or not np.isfinite(total := np.asarray(amounts).sum(dtype=float)):
        raise WorkbenchError(
            f"totals[{name!r}] must give a finite amount for each cell, and not their sum. To leave cells "
            "out, set them to zero, as in .where(rock.zone == 2, 0)."
        )
    return float(total)
