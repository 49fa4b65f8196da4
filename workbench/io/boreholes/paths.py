"""The path of one hole, from its collar and its survey."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...core.errors import WorkbenchError
from ...core.units import FOOT
from ..report import doubt, note, some_of
from .oriented_core import with_core_planes

_AGREE = 20.0  # degrees, within which two measurements of a hole's direction are the same
_WORDS = {"plunge": "inclination", "z": "elevation"}
_HELD = "{}: the survey starts below the head, and the direction of its first station holds from there."
_HELD_FAR = _HELD + " If the hole began otherwise, add its azimuth and inclination to the collars."
_ASKEW = (
    "{}: the collar and the survey, which was used, give different directions. Check the signs of both, "
    "with inclination= and survey_inclination=."
)
_CARRIED_ON = "{}: the collar gives no length, so the hole was carried straight on to its deepest pick."


class Hole(NamedTuple):
    """All that the files say of a hole. A straight one has no `stations`."""

    head: pd.Series
    stations: np.ndarray | None
    picks: pd.DataFrame | None


def placed_holes(
    heads: pd.DataFrame, surveys: dict[str, pd.DataFrame], logs: dict[str, pd.DataFrame], beta: str | None
) -> dict[str, Hole]:
    """The holes that can be placed. It is an error if one that cannot has picks."""
    holes: dict[str, Hole] = {}
    remarks: dict[str, list[str]] = {}
    for name, row in heads.iterrows():
        survey, picks, head = surveys.get(str(name)), logs.get(str(name)), row.copy()
        if abs(head["plunge"]) == 90:
            head["azimuth"] = 0.0
        if np.isnan(head["length"]) and survey is not None and survey["md"].max() > 0:
            head["length"] = _length(survey, picks, remarks.setdefault(_CARRIED_ON, []), str(name))
        needed = ["x", "y", "z", "length", *(["plunge", "azimuth"] if survey is None else [])]
        if missing := [_WORDS.get(what, what) for what in needed if np.isnan(head[what])]:
            needs_survey = survey is None and missing[0] not in ("x", "y", "elevation")
            lack = f"no {' or '.join(missing)}" + ", and no survey" * needs_survey
            if picks is not None:
                raise WorkbenchError(
                    f"{head['where']}: {name} has {lack}. Add what it lacks to the collars, or name "
                    "that column in columns=. A vertical hole has a plunge of 90."
                )
            remarks.setdefault(f"{{}}: left out, for having no picks and {lack}.", []).append(str(name))
            continue
        straight = np.array([[0, 90 - head["plunge"], head["azimuth"]]])
        stations = None if survey is None else _from_the_head(straight[0], survey, remarks, str(name))
        if picks is not None:
            _check_depths(picks, head["length"], str(name))
            picks = with_core_planes(picks, straight if stations is None else stations, beta)
            picks = picks.drop(columns=["_hole", "_where", "_kind", "_alpha", "_beta"], errors="ignore")
        holes[str(name)] = Hole(head, stations, picks)
    for text, names in remarks.items():
        if names:
            (note if text == _HELD else doubt)(text.format(some_of(names)))
    return holes


def _length(survey: pd.DataFrame, picks: pd.DataFrame | None, carried_on: list[str], name: str) -> Any:
    """A survey often stops a little short of the end."""
    last, deepest = survey["md"].max(), 0 if picks is None else picks["md"].max()
    if last < deepest <= 1.5 * last:
        carried_on.append(name)
        return deepest
    return last


def _from_the_head(
    collar: np.ndarray, survey: pd.DataFrame, remarks: dict[str, list[str]], name: str
) -> np.ndarray:
    """A hole starts in the direction of its collar, or failing that, in that of its first station."""
    stations = survey[["md", "inclination", "azimuth"]].to_numpy()
    md, inclination, azimuth = stations[0]
    sideways = abs((collar[2] - azimuth + 180) % 360 - 180) * np.sin(np.radians(min(collar[1], inclination)))
    miss = np.fmax(abs(collar[1] - inclination), sideways)
    if miss > _AGREE:
        remarks.setdefault(_ASKEW, []).append(name)
    if md == 0:
        return stations
    if miss <= _AGREE and np.isfinite(collar).all():
        return np.vstack([collar, stations])
    is_far = md * np.sin(np.radians(inclination)) > 20 and np.isnan(miss)
    remarks.setdefault(_HELD_FAR if is_far else _HELD, []).append(name)
    return np.vstack([[0, inclination, azimuth], stations])


def _check_depths(picks: pd.DataFrame, length: float, name: str) -> None:
    if len(outside := picks[~picks["md"].between(0, length + 1e-6)]):
        md, where = outside[["md", "_where"]].iloc[0]
        fault = "before the head" if md < 0 else f"past the end, which is at {length:g} m"
        in_feet = 2 * length < picks["md"].max() <= length / FOOT
        raise WorkbenchError(
            f"{where}: the pick at {md:g} m in hole {name} lies {fault}. Mend the pick or the length."
            + " If the depths are in feet, call them 'md (ft)' in pick_columns=." * bool(in_feet)
        )
