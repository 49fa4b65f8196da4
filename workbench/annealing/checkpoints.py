"""Recognising a checkpoint of `anneal` that another processor, or release 0.1, has written.

A checkpoint is known by a digest of the run's settings and first state. That state holds the first
energy, whose last digits depend on the order of the sum, so the checkpoint's own value is tried instead.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .driver import fingerprint
from .schedule import Schedule
from .systems import ExactSystem

_CHANNELS_THEN = 32


def recogniser(
    system: ExactSystem, identity: tuple[Any, ...], default_schedule: bool
) -> Callable[[dict[str, Any]], bool]:
    """A test of whether the contents of a checkpoint belong to the run that `system` is about to begin."""
    start, seed = system.state(), identity[0]["seed"]
    runs = [(identity, start), _in_the_first_release(identity, start, default_schedule, system.size)]

    def recognises(saved: dict[str, Any]) -> bool:
        energies = (saved["cursor"].rows[0]["energy"], saved["state"].get("checked_energy"))
        return saved["fingerprint"] in (
            fingerprint((known[0]["schedule"], seed, known), state | {"energy": e, "checked_energy": e})
            for known, state in runs
            for e in energies
        )

    return recognises


def _in_the_first_release(
    identity: tuple[Any, ...], state: dict[str, Any], default_schedule: bool, free: int
) -> tuple[tuple[Any, ...], dict[str, Any]]:
    parameters, bounds, edges, background, *holes = identity
    parameters = parameters | {"far_field": bool(parameters["far_field"])}
    if default_schedule:
        sweeps, tolerance = (5, 2e-3) if free >= 2000 else (7, 5e-4)
        schedule = Schedule(cooling=0.9, sweeps=sweeps * len(set(parameters["moves"])), tolerance=tolerance)
        parameters = parameters | {"schedule": schedule}
    if parameters["density"] is False:
        parameters = parameters | {"density": None}
    elif parameters["density"] is not None:
        state = {name: value for name, value in state.items() if name != "background"}
    if parameters["far_field"]:
        state = state | {f"source_{k}": state[name] for k, name in enumerate(("centres", "axes", "lengths"))}
    background = np.pad(background[..., None], [(0, 0)] * 3 + [(0, _CHANNELS_THEN - 1)])
    return (parameters, bounds, edges, background, *holes), state
