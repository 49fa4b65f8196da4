"""Six kinds of synthetic cloud with their right answers, for the tests and the benchmarks."""

import numpy as np
import pandas as pd


def strip(rng, count, east, north, strike, length, height, scatter):
    """Events on a vertical rectangle, about z = 0."""
    sin, cos = np.sin(np.radians(strike)), np.cos(np.radians(strike))
    along, across = rng.uniform(-0.5, 0.5, count) * length, rng.normal(0, scatter, count)
    z = rng.uniform(-0.5, 0.5, count) * height
    return np.column_stack([east + along * sin + across * cos, north + along * cos - across * sin, z])


def table(xyz, **errors):
    return pd.DataFrame(xyz, columns=list("xyz")).assign(**errors)


def strata_bound(seed=0):
    """Twelve vertical N-S fractures, 400 m long and 80 m apart, in a 50 m bed that dips 10° west."""
    rng = np.random.default_rng(seed)
    xyz = np.vstack([strip(rng, 80, 80 * k, rng.uniform(-200, 200), 0, 400, 50, 12) for k in range(12)])
    xyz[:, 2] += np.tan(np.radians(10)) * xyz[:, 0] - 2000 + rng.normal(0, 12, len(xyz))
    return table(xyz)


def lineaments(seed=0):
    """Six vertical faults that strike 030°, 400 m long and 150 m high, with stated depth errors of 80 m."""
    rng = np.random.default_rng(seed)
    xyz = np.vstack([strip(rng, 300, 140 * k, rng.uniform(-150, 150), 30, 400, 150, 15) for k in range(6)])
    xyz[:, 2] += rng.normal(-3300, 80, len(xyz))
    return table(xyz, z_error=80.0)


def depth_smear(seed=0):
    """One cluster, in which a tenth of the depths are off by up to 1.5 km."""
    rng = np.random.default_rng(seed)
    xyz = rng.normal(0, 1, (800, 3)) * (30, 80, 60)
    xyz[:80, 2] = rng.uniform(-1500, 1500, 80)
    return table(xyz - (0, 0, 3400))


def twin_strands(seed=0):
    """Two vertical strands that strike 150°, 45 m apart, with 10 m of scatter and errors of 5 m."""
    rng = np.random.default_rng(seed)
    xyz = np.vstack([strip(rng, 100, 52 * k, 0, 150, 600, 180, 10) for k in range(2)])
    return table(xyz - (0, 0, 4500), x_error=5.0, y_error=5.0, z_error=5.0)


def thin_beside_thick(seed=0):
    """A wide fault zone, and far from it a small fault that is 20 m thick. No errors are given."""
    rng = np.random.default_rng(seed)
    parts = [strip(rng, 1500, 0, 0, 140, 12000, 6000, 200), strip(rng, 60, 7000, 5000, 40, 2000, 1500, 5)]
    return table(np.vstack(parts) - (0, 0, 6000))


def cross_fault(seed=0):
    """A clustered 50 km fault that strikes 140°, and one of 14 km at 045° that ends on it, in a halo."""
    rng, parts = np.random.default_rng(seed), []
    for count, place, strike, length, scatter in ((70, 0, 140, 50e3, 550), (16, -4200, 45, 14e3, 250)):
        for centre in strip(rng, count, place, place, strike, length, 9000, scatter):
            parts.append(centre + rng.normal(0, 1, (rng.integers(8, 50), 3)) * rng.uniform(80, 400, 3))
    parts.append(rng.normal(0, 1, (500, 3)) * (3500, 3500, 2500))
    return table(np.vstack(parts) - (0, 0, 7000))


STRIKES = {
    strata_bound: [0] * 12,
    lineaments: [30] * 6,
    depth_smear: [],
    twin_strands: [150, 150],
    thin_beside_thick: [140, 40],
    cross_fault: [140, 45],
}


def fault_in(fit, cloud):
    """What is wrong with a fit of one of these clouds, or ""."""
    found, strikes = fit.network.table().query("strike_known"), STRIKES[cloud]
    if len(found) != len(strikes):
        return f"{len(found)} found, and not {len(strikes)}"
    if (np.abs((found["strike"] - strikes + 90) % 180 - 90) > 5).any() or (found["dip"] < 80).any():
        return "a wrong strike or dip"
    if cloud not in (strata_bound, lineaments) and not found["confident"].all():
        return "a lineament, and not a plane"
    if cloud is thin_beside_thick and not 14 < found["thickness"].iloc[1] < 26:
        return "a wrong thickness"
    return ""
