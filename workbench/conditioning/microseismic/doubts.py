"""Whether a sheet of events is a plane to believe, and if not, why.

benchmarks/microseismic_calibration.py measures how often these rules err, either way.
"""

import math

import numpy as np

from .sheets import Sheet, thinned

FEWEST_EVENTS = 8
LEAST_EVIDENCE = math.log(100)
_OVER_VOLUME, _AFTER_SEARCH = 8.0, 2.0  # nats, before and after the cost of finding the plane
_CONTRAST, _SIGNIFICANT = 2.0, 2.5  # a ratio of counts, and their difference in standard deviations
_FLATNESS, _CLEARLY_FLAT, _ASPECT = 2.5, 5.0, 1.4
# The seismogenic crust limits a long, steep fault's height, so such a ribbon may be thicker for its width.
_RIBBON_HEIGHT, _RIBBON_DIP, _RIBBON_FLATNESS = 1000.0, 60.0, 1.8
_RESOLVED = 1.5  # location errors of true width
_WORST_ORIENTATION = 10.0
_SMALL = 50  # events
_FILLED, _FLAT_SHARE, _FLAT_SHARE_IN_A_BED, _FLAT_IN_CLUMPS = 0.72, 0.4, 0.7, 4.5
_SPARSEST, _MANY_CLUSTERS = 0.25, 7.0

# Rock, velocity models and locators are all layered, so a level sheet has more to prove.
_LEVEL, _GENTLE = 2.0, 15.0  # degrees of dip
_THICK = 1.35  # location errors
_THIN_LAYER, _CRUST = 300.0, 1500.0  # metres of scatter
_PEAKED = 3.0  # nats in favour of a Gaussian profile over an even one
_WAFER = 20.0  # a flatness that no evenly filled layer is taken to have
_HALF_FILLED = 0.5
BEDDING = 35.0  # degrees; a plane that dips less may be the bed that holds the events
_HOLLOW, _GRAINED = 0.2, 0.15

FEW = "too few events"
CHANCE = "could be chance"
SLICE = "no denser than the volume beside it"
LINE = "a line or a point, within the location errors"
VOLUME = "a volume fits as well"
ORIENTATION = "poorly oriented"
CLUSTERS = "a few clusters that happen to line up"
LAYER = "a level layer, not a fracture"
ARTEFACT = "on rounded or fixed coordinates"
BED = "a bed of lineaments, not a fracture"
LINEAMENT = "a lineament: its strike is known, but not its dip"
UNSTABLE = "not found with other seeds"


def stands_out(sheet: Sheet) -> bool:
    """Whether it is denser than both slabs beside it, beyond chance."""
    core, flank = sheet.counts
    return sheet.contrast >= _CONTRAST and core - flank >= _SIGNIFICANT * math.sqrt(core + flank)


def doubt(sheet: Sheet, evidence: float = math.inf) -> str:
    """The first reason not to believe `sheet`, or "". `evidence` is the search's, in nats."""
    if len(sheet.members) < FEWEST_EVENTS:
        return FEW
    if is_artefact(sheet):
        return ARTEFACT
    if evidence < LEAST_EVIDENCE:
        return CHANCE
    if not stands_out(sheet):
        return SLICE
    if sheet.least_variance(1 + _RESOLVED**2) <= 0 or sheet.width <= sheet.error:
        return LINE
    least, least_if_even = (_RIBBON_FLATNESS, _FLATNESS) if _is_ribbon(sheet) else (_FLATNESS, _CLEARLY_FLAT)
    if sheet.flatness < least or sheet.aspect < _ASPECT or sheet.over_volume < _OVER_VOLUME:
        return VOLUME
    if sheet.evidence < _AFTER_SEARCH:
        return CHANCE
    if _is_layer(sheet):
        return LAYER
    if _is_thick(sheet) and sheet.flatness < least_if_even and sheet.peakedness < 0:
        return VOLUME
    if sheet.aspect < least and sheet.peakedness < -_PEAKED:
        return VOLUME  # its faces are too sharp to be location error
    if sheet.orientation_error > _WORST_ORIENTATION:
        return ORIENTATION
    if reason := unfilled(sheet):
        return reason
    # Aftershocks come in clumps, and a few clumps make a thick sheet by chance.
    if sheet.flatness < _FLAT_IN_CLUMPS and not _is_ribbon(sheet) and sheet.is_clumped(1.5):
        return CLUSTERS
    filled, flat = sheet.pieces
    is_flat = flat >= (_FLAT_SHARE if sheet.dip > BEDDING else _FLAT_SHARE_IN_A_BED)
    lie_apart = filled < _HALF_FILLED and sheet.texture[0] > _HOLLOW
    if filled >= _FILLED or (is_flat and not lie_apart):
        return ""
    # Any three clusters lie on a plane, and a search finds six that do. A fault has more, and closer.
    aligned = sheet.dip > BEDDING and filled > _SPARSEST and sheet.scattered_clusters > _MANY_CLUSTERS
    return "" if aligned else CLUSTERS


def unfilled(sheet: Sheet) -> str:
    """Whatever lies in one bed is nearly coplanar, so a gentle plane must be filled with events."""
    if sheet.dip > BEDDING or len(sheet.members) < _SMALL:
        return ""
    hollow, grain = sheet.texture
    return BED if grain > _GRAINED else CLUSTERS if hollow > _HOLLOW else ""


def instability(count: int, stability: float) -> str:
    """Some other search must find a fracture too, and every one must if it is small enough to be chance."""
    return UNSTABLE if stability == 0 or (stability < 1 and count < _SMALL) else ""


def _is_ribbon(sheet: Sheet) -> bool:
    runs_level = abs(sheet.frame[0, 2]) < 0.5 and sheet.spreads[0] > 1.5 * sheet.spreads[1]
    return bool(runs_level and sheet.dip > _RIBBON_DIP and sheet.width > _RIBBON_HEIGHT)


def _is_thick(sheet: Sheet) -> bool:
    """Whether the known errors fail to account for its thickness."""
    return sheet.scatter > _THICK * min(sheet.error, math.sqrt(sheet.blur[2, 2]))


def is_artefact(sheet: Sheet) -> bool:
    """Whether it lies square to an axis, and a rounding or a fixed value on that axis could have made it."""
    axis, events = int(np.abs(sheet.normal).argmax()), sheet.gauge.events
    if abs(sheet.normal[axis]) < math.cos(math.radians(_LEVEL + min(2 * sheet.orientation_error, _GENTLE))):
        return False
    members = thinned(sheet.members, 1000)
    values, step, piles = events.xyz[members, axis], np.mean(events.steps[members, axis]), events.piles[axis]
    if values.std() < max(0.7 * step, 0.3 * sheet.error):
        return True
    if 2 * np.unique(values, return_counts=True)[1].max() > len(values):
        return True
    # A locator that piles events on some depths also draws them towards others, such as a velocity step.
    one_of_several = sheet.dip < _LEVEL and len(sheet.members) < 0.75 * len(events.xyz)
    if len(piles) and sheet.dip < _GENTLE and (one_of_several or not _is_error_known(sheet)):
        return True
    # Events crowd against the edge of a locator's grid, which shows as a pile just beyond them.
    beyond = piles[(piles <= values.min()) | (piles >= values.max())]
    return bool((np.abs(beyond - np.median(values)) < 3 * sheet.scatter).any())


def _is_error_known(sheet: Sheet) -> bool:
    return sheet.blur[2, 2] > (0.7 * sheet.error) ** 2


def _is_layer(sheet: Sheet) -> bool:
    if sheet.dip > _GENTLE:
        return False
    if sheet.scatter > _CRUST:
        return True
    if sheet.dip > _LEVEL + 2 * sheet.orientation_error:
        like_a_layer = sheet.scatter > _THIN_LAYER or sheet.peakedness < 0
        too_thick = _is_thick(sheet) and sheet.flatness < (_WAFER / 2 if like_a_layer else _CLEARLY_FLAT)
        return too_thick or (sheet.pieces[0] < _HALF_FILLED and sheet.aspect < _CLEARLY_FLAT)
    if sheet.pieces[0] < _HALF_FILLED:
        return True
    if not _is_thick(sheet):
        return False
    peaked = _is_error_known(sheet) and sheet.peakedness > _PEAKED
    return sheet.scatter > _THIN_LAYER or sheet.flatness < (_CLEARLY_FLAT if peaked else _WAFER)
