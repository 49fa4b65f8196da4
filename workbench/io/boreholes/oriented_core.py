"""Oriented core: planes from the angles alpha and beta, and the direction of the hole."""

import re

import numpy as np
import pandas as pd

from ...core.errors import WorkbenchError
from ...geometry.orientation import angle_between, dip_of, normal_from_dip, unit
from ...geometry.surveys import survey_offsets
from ..report import doubt

_WORDS = ({"bottom", "top"}, {"lower", "upper"}, {"clockwise", "anticlockwise"})
_NEARLY_VERTICAL = np.sin(np.radians(2))  # in a steeper hole, no tool can find the bottom of the core
_AGREE = 15  # degrees


def beta_words(beta: str | None) -> set[str]:
    words = set(re.findall(r"[^\W_]+", str(beta or "").lower())) - {"line", "apex"}
    if words - set().union(*_WORDS) or any(pair <= words for pair in _WORDS):
        raise WorkbenchError(
            f"beta is {beta!r}. It may say 'bottom' or 'top' for the reference line, 'lower' or 'upper' "
            "for the apex, and 'clockwise' or 'anticlockwise', as in beta='top, anticlockwise'."
        )
    return words


def with_core_planes(picks: pd.DataFrame, stations: np.ndarray, beta: str | None) -> pd.DataFrame:
    """The picks of one hole, with planes from alpha and beta where they have no dip of their own."""
    if "_alpha" not in picks:
        return picks
    normals, is_vertical = _normals(picks, stations, beta_words(beta))
    stated = normal_from_dip(picks["dip_direction"].to_numpy(), picks["dip"].to_numpy())
    apart = angle_between(normals, stated)
    needed = np.isfinite(normals[:, 0]) & np.isnan(stated[:, 0])
    file = picks["_where"].iloc[0].rpartition(",")[0] if len(picks) else ""
    if (apart > _AGREE).any():
        doubt(
            f"{picks['_where'][apart > _AGREE].iloc[0]}: in {picks['_hole'].iloc[0]}, alpha and beta miss "
            f"the stated plane of {(apart > _AGREE).sum()} picks, by up to {np.nanmax(apart):.0f}°. The "
            "stated planes were read. Check beta=, or choose by calling a column 'alpha' or 'dip_direction' "
            "in pick_columns=."
        )
    elif needed.any() and beta is None and np.isnan(apart).all():
        doubt(
            f"{file}: beta was read clockwise, looking down the hole, from the bottom line to the lower apex "
            "of the ellipse. Confirm it with beta='bottom', or set beta='top', 'upper' or 'anticlockwise'."
        )
    if (is_vertical & np.isnan(stated[:, 0])).any():
        doubt(f"{file}: core from within 2° of the vertical has no bottom line, so its beta was not used.")
    angles = np.where(needed, dip_of(normals), picks[["dip_direction", "dip"]].T)
    return picks.assign(dip_direction=angles[0], dip=angles[1])


def _normals(picks: pd.DataFrame, stations: np.ndarray, words: set[str]) -> tuple[np.ndarray, np.ndarray]:
    """The normals, and which are unknown only because the hole is vertical."""
    md, alpha = picks["md"].to_numpy(), np.radians(picks["_alpha"].to_numpy())[:, None]
    along = unit((survey_offsets(stations, md + 1e-3) - survey_offsets(stations, md)) * [1, 1, -1])
    bottom = along * along[:, 2:] - [0, 0, 1]
    lean = np.linalg.norm(bottom, axis=1, keepdims=True)
    bottom /= np.where(lean < _NEARLY_VERTICAL, np.nan, lean)
    turn = -1 if "anticlockwise" in words else 1
    beta = np.radians(turn * picks["_beta"].to_numpy() + 180 * len(words & {"top", "upper"}))[:, None]
    to_apex = np.cos(beta) * bottom + np.sin(beta) * np.cross(along, bottom)
    # A plane at right angles to the core has no apex, and needs none.
    normals = np.where(alpha == np.pi / 2, along, along * np.sin(alpha) - to_apex * np.cos(alpha))
    return normals, np.isnan(normals[:, 0]) & np.isfinite(alpha + beta)[:, 0]
