"""Adding the short fractures that a map does not show."""

from typing import Any

import numpy as np
import shapely

from ..core.arguments import explained
from ..core.checks import positive, whole
from ..core.errors import WorkbenchError
from ..geometry import FractureSet, Network, Uniform, poisson_network
from .elastic import anneal
from .result import Annealed

_ATTEMPTS = 50


@explained
def infill(
    mapped: Network,
    count: int,
    *,
    length: float | None = None,
    abut: bool = False,
    seed: int = 0,
    **options: Any,
) -> Annealed:
    """Anneal `count` random traces, wholly inside the domain, among mapped ones that stay fixed.

    Their lengths are uniform within a third of `length`, which is by default half the mapped median.
    The attribute "added" marks them. `abut` and the `options` go to `anneal`, which can repeat the run.

    Parameters
    ----------
    seed
        The same seed gives the same result, and another seed another.

    Returns
    -------
    An `Annealed`, whose `network` has the mapped traces and then the added ones.

    Examples
    --------
    >>> cross = wb.Network.from_segments([[(0, 2), (4, 2)], [(1, 0), (1, 3)]], domain=(0, 0, 4, 4))
    >>> int(wb.annealing.infill(cross, 10, length=0.5).network.attributes["added"].sum())
    10
    """
    mapped.require(2, "Infilling a map")
    count = whole("count", count)
    if length is None and len(mapped) == 0:
        raise WorkbenchError("The map has no traces to take a length from. Give length.")
    length = float(np.median(mapped.lengths)) / 2 if length is None else positive("length", length)
    added = _wholly_inside(mapped, count, length, whole("seed", seed))
    start = mapped.with_attributes(added=False).join(added.with_attributes(added=True))
    options = {"periodic": False, "keep_inside": not options.get("periodic")} | options
    return anneal(start, fixed=np.arange(len(start)) < len(mapped), seed=seed, abut=abut, **options)


def _wholly_inside(mapped: Network, count: int, length: float, seed: int) -> Network:
    family = FractureSet(count=2 * count + 100, size=Uniform(2 * length / 3, 4 * length / 3))
    area, kept = mapped.domain.polygon, np.empty((0, 2, 2))
    for attempt in np.random.SeedSequence(seed).generate_state(_ATTEMPTS):
        drawn = poisson_network(mapped.domain, family, seed=int(attempt))
        kept = np.concatenate([kept, drawn.points.reshape(-1, 2, 2)[shapely.covers(area, drawn.lines())]])
        if len(kept) >= count:
            ids = mapped.ids.max(initial=-1) + 1 + np.arange(count)
            return Network.from_segments(kept[:count], mapped.domain, ids=ids)
    raise WorkbenchError(f"Traces about {length:.3g} m long hardly fit in the area. Give a shorter length.")
