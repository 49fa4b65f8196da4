"""How networks connect as fractures are added: annealed beside Poisson."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import isotonic_regression

from ..annealing import Schedule, anneal
from ..annealing.driver import finished
from ..core.arguments import recorded
from ..core.checks import finite_array, whole
from ..core.ensemble import in_order
from ..core.errors import WorkbenchError
from ..core.result import Result
from ..geometry import Domain, FractureSet, Network, poisson_network
from ..geometry.distributions import Isotropic, Orientation, Size
from ..geometry.topology import topology

Model = Callable[[Network, int], Network]


@dataclass(frozen=True, eq=False, repr=False)
class Percolation(Result, kind="percolation"):
    """What `percolation_curves` found. `trials` has a row for each network.

    Its column "spanning" is 1 if a cluster crosses the box along both x and y, 0.5 if along one, and 0 if
    along neither.
    """

    trials: pd.DataFrame
    parameters: dict[str, Any] = field(default_factory=dict)

    def table(self) -> pd.DataFrame:
        """The mean of each measure, by model and intensity."""
        return self.trials.drop(columns="seed").groupby(["model", "intensity"], sort=False).mean()

    @property
    def thresholds(self) -> dict[str, float]:
        """For each model, the P21 (1/m) at which half its networks span; NaN if that is out of range."""
        found = {}
        for model, curve in self.table()["spanning"].groupby("model", sort=False):
            rising = isotonic_regression(curve.to_numpy()).x
            intensities = curve.index.get_level_values("intensity")
            found[str(model)] = float(np.interp(0.5, rising, intensities, left=np.nan, right=np.nan))
        return found

    def summary(self) -> dict[str, Any]:
        thresholds = {f"threshold P21, {model} (1/m)": value for model, value in self.thresholds.items()}
        return {"networks": len(self.trials)} | thresholds

    def plot(self) -> Any:
        """The chance of spanning, the largest cluster and the connections a branch, against intensity."""
        from ..plots.flow import percolation_chart

        return percolation_chart(self)


@recorded()
def percolation_curves(
    intensities: ArrayLike,
    *,
    domain: Any = (0, 0, 5, 5),
    size: float | Size = 1.0,
    orientation: Orientation | None = None,
    models: Mapping[str, Model | None] | None = None,
    realisations: int = 20,
    seed: int = 0,
) -> Percolation:
    """Connectivity against P21 (1/m), for traces of length `size` in a box.

    `models` maps a name to a function of a Poisson network and a seed, which returns the network
    to measure; None leaves it as it is. By default "Poisson" is compared with "annealed", whose
    fractures have turned to lower their elastic energy. All models start from the same networks.
    A trace that leaves the box comes back in at the opposite side, so that the sides are as dense as the
    middle.

    Isotropic Poisson traces of length L percolate at P21 = 5.64 / L.

    Parameters
    ----------
    intensities
        The values of P21 to try, in 1/m.
    domain
        (x0, y0, x1, y1) or a polygon in 2D, or (x0, y0, z0, x1, y1, z1), in metres.
    orientation
        A distribution from `wb.geometry`. By default all directions are equally likely.

    Returns
    -------
    A `Percolation`, whose `table()` has the share of the networks that span the box.

    Examples
    --------
    >>> curves = percolation_curves([1, 12], models={"Poisson": None}, realisations=2)
    >>> curves.table()["spanning"].tolist()
    [0.0, 1.0]
    """
    levels, box = np.unique(finite_array("intensities", intensities, (None,))), Domain.of(domain)
    if len(levels) == 0 or levels[0] <= 0:
        raise WorkbenchError("intensities must be one or more values of P21, each above zero.")
    if box.ndim != 2 or not box.is_box:
        raise WorkbenchError("domain must be a 2D box, (x0, y0, x1, y1).")
    makers = {"Poisson": None, "annealed": _annealed} if models is None else models
    functions = list(makers.values()) if isinstance(makers, Mapping) else []
    if not functions or not all(one is None or callable(one) for one in functions):
        raise WorkbenchError('models must map names to functions, as in {"Poisson": None, "mine": function}.')
    shape = len(levels), whole("realisations", realisations, 1)
    seeds = np.random.default_rng(whole("seed", seed)).integers(2**31, size=shape)

    def trial(case: tuple[str, tuple[int, ...]]) -> dict[str, Any]:
        name, place = case
        intensity, own_seed, model = float(levels[place[0]]), int(seeds[place]), makers[name]
        family = FractureSet(intensity=intensity, size=size, orientation=orientation or Isotropic())
        network = poisson_network(box, family, seed=own_seed)
        measures = _measure(network if model is None else model(network, own_seed))
        return {"model": name, "intensity": intensity, "seed": own_seed} | measures

    rows = in_order(trial, list(product(makers, np.ndindex(shape))), "Percolation")
    return Percolation(pd.DataFrame(rows), {"domain": box})


def _annealed(network: Network, seed: int) -> Network:
    if len(network) < 2:
        return network
    schedule = Schedule(cooling=0.75, sweeps=4, steps=20)
    return finished(anneal(network, periodic=True, schedule=schedule, seed=seed)).network


def _measure(network: Network) -> dict[str, float]:
    box = network.domain
    segments, _ = network.segments()
    shifts = np.array(list(product((-1, 0, 1), repeat=2))) * box.size
    copies = (segments + shifts[:, None, None]).reshape(-1, 2, 2)
    visible = ((copies.max(axis=1) > box.lower) & (copies.min(axis=1) < box.upper)).all(axis=1)
    nodes = topology(Network.from_segments(copies[visible], box), tolerance=0)
    return {
        "spanning": float(np.mean(list(nodes.spans.values()))),
        "largest_cluster": nodes.largest_cluster,
        "connections_per_branch": nodes.connections_per_branch,
    }
