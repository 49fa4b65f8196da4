"""The strikes and dips that a sheet's events allow."""

import math

import numpy as np
from scipy.special import stdtrit

from .sheets import Sheet, thinned

_HOPEFUL = 1.2  # stated errors may be too small by this factor
_POOR_DEPTHS = 2.0  # depth errors that are not stated may be this many times the scatter
_BLOCKS = 4  # along each side


def strike_frame(normal: np.ndarray) -> np.ndarray:
    """Unit vectors along the strike (by the right-hand rule), down the dip, and along the upward normal."""
    normal = -normal if normal[2] < 0 else normal
    towards = math.atan2(normal[0], normal[1])
    strike = np.array([-math.cos(towards), math.sin(towards), 0.0])
    return np.array([strike, np.cross(strike, normal), normal])


def orientation_ranges(sheet: Sheet) -> tuple[float, float, float]:
    """95 % intervals in degrees: how far the strike may turn either way, and the least and greatest dip.

    A dip over 90° leans the other way, so 0° to 180° is any dip. Neighbouring events share their errors
    and their strand, so the variance is taken between blocks of them, where that is the greater.
    """
    frame, members = strike_frame(sheet.normal), thinned(sheet.gauge.without_smear(sheet.members), 20_000)
    local = sheet.gauge.events.xyz[members] @ frame.T
    local -= local.mean(axis=0)
    count, blur = len(local), frame @ sheet.frame.T @ sheet.blur @ sheet.frame @ frame.T
    block = (local[:, :2].argsort(axis=0).argsort(axis=0) * _BLOCKS // count) @ (_BLOCKS, 1)
    heights, tilts = local[:, 2], []
    thickness = max(heights.var() - blur[2, 2], 0.0)
    unstated = 0.0 if sheet.gauge.events.blur[members, 2].any() else (_POOR_DEPTHS**2 - 1) * thickness
    for k in range(2):
        # Only the spread along one axis that the other does not account for can fix a tilt.
        share = local[:, 0] @ local[:, 1] / max(local[:, 1 - k] @ local[:, 1 - k], 1e-300)
        axis = np.insert([-share, 0.0], k, 1.0)
        arms = local @ axis
        noise = _HOPEFUL**2 * axis @ blur @ axis + thickness + unstated * (axis @ frame[:, 2]) ** 2
        true_variance = arms.var() - noise * (1 + 3 / math.sqrt(count))
        products = arms * heights
        # A block pulls the plane towards itself, which hides that much of its misfit.
        pulls = np.bincount(block, 1 / count + arms**2 / max(arms @ arms, 1e-300))
        blocks = np.bincount(block, products - products.mean()) / np.maximum(1 - pulls, 0.3)
        alone = arms.var() * heights.var() / max(count - 3, 1)
        standard_error = math.sqrt(max(alone, blocks @ blocks / count**2))
        margin = stdtrit(min(count - 3, _BLOCKS**2 - 3), 0.975) * standard_error
        moments = products.mean() - axis @ blur[2] + np.array([-margin, margin])
        slopes = np.outer(moments, [1 / arms.var(), 1 / true_variance]) if true_variance > 0 else None
        tilts.append([-90, 90] if slopes is None else np.degrees(np.arctan([slopes.min(), slopes.max()])))
    dips = sheet.dip - np.array(tilts[1][::-1])
    swing = math.sin(math.radians(np.abs(tilts[0]).max())) / max(math.sin(math.radians(sheet.dip)), 1e-9)
    turn = math.degrees(math.asin(swing)) if swing < 1 and (dips[0] >= 0 or sheet.dip > 45) else 180.0
    if np.ptp(dips) >= 180:
        return turn, 0.0, 180.0
    return turn, max(min(dips[0], sheet.dip), 0.0), max(dips[1], sheet.dip, -dips[0])
