"""Vs from Vp by a published relation, for sites that have no shear log."""

import numpy as np
from numpy.polynomial import polynomial

from ...core.errors import warn
from .separable import blocks

# The source, the coefficients of Vs in rising powers of Vp, and the range of Vp. Velocities are in km/s.
RELATIONS = {
    "brocher": ("Brocher (2005)", (0.7858, -1.2344, 0.7949, -0.1238, 0.0064), (1.5, 8.0)),
    "mudrock": ("the mudrock line of Castagna et al. (1985)", (-1.1724, 0.8621), (1.5, 5.0)),
}


def derived_vs(vp: np.ndarray, relation: str) -> tuple[np.ndarray, dict[str, str]]:
    """Vs in m/s, and attributes that mark it as derived. Beyond the relation's range, Vp/Vs is held."""
    source, coefficients, (low, high) = RELATIONS[relation]
    vs, outside = np.empty_like(vp), 0
    for part in blocks(len(vp), vp[0].size):
        held = np.clip(vp[part] / 1000, low, high)
        vs[part] = vp[part] * polynomial.polyval(held, coefficients) / held
        outside += int(np.count_nonzero(held != vp[part] / 1000))
    if outside > 0.01 * vp.size:
        warn(
            f"In {outside / vp.size:.0%} of the cells Vp is outside {1000 * low:g} to {1000 * high:g} m/s, "
            f"the range used for {source}. There Vp/Vs is that at the nearer end of the range."
        )
    return vs, {"long_name": "S-wave velocity, derived from Vp", "derived": f"from vp, by {source}"}
