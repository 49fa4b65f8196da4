"""The paper's three-part objective, kept up to date as ellipses come and go.

f = f1 + λ2 f2 + λ3 f3, with f1 = Σ_j ξ_j d_j², f2 = Σ_i (δ + a_i b_i) / (1 + m_i) and
f3 = Σ_i (δ + V_i) / (1 + m_i). An event belongs to the nearest ellipse that it projects into. If
none is within `reach` it is an outlier, and d² is the penalty reach². ξ_j is 1 / n_j, or 1 when
n_j = 0, for the n_j ellipses that hold event j within their bandwidth.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...core.compiled import kernel
from .ellipses import SHAPE, VECTOR, in_frame
from .hull import hull_volume
from .index import HIT, EventIndex, gather

# The paper's eight parameters. Angles are in radians.
ELLIPSE = np.dtype(
    [("centre", *VECTOR)] + [(name, "f8") for name in ("dip_direction", "dip", "rotation", "major", "minor")]
)

# A fracture's events are a chain, from its `first` through each `next` to -1. The fields from
# `noted` on are the journal of the change under trial, with a chain of the events that it brings.
EVENT = np.dtype(
    [
        ("label", "i8"),
        ("bands", "i8"),
        ("squared", "f8"),
        ("next", "i8"),
        ("noted", "i8"),
        ("old_label", "i8"),
        ("old_bands", "i8"),
        ("old_squared", "f8"),
        ("new_next", "i8"),
        ("next_arrival", "i8"),
    ]
)
FRACTURE = np.dtype(
    [
        ("alive", "i8"),
        ("members", "i8"),
        ("volume", "f8"),
        ("farthest", "f8"),
        ("first", "i8"),
        ("noted", "i8"),
        ("old_alive", "i8"),
        ("old_members", "i8"),
        ("new_volume", "f8"),
        ("new_farthest", "f8"),
        ("new_first", "i8"),
        ("first_arrival", "i8"),
    ]
)
TOTALS = np.dtype(
    [(name, "f8") for name in ("f1", "f2", "f3", "weight2", "weight3", "reach", "bandwidth", "delta")]
    + [(name, "i8") for name in ("count", "slots", "events_noted", "fractures_noted")]
)


class Model(NamedTuple):
    """Ellipses in slots, of which the first `totals["slots"]` have been used, and their events.

    The last five arrays are scratch space.
    """

    xyz: np.ndarray
    parameters: np.ndarray
    shapes: np.ndarray
    events: np.ndarray
    fractures: np.ndarray
    totals: np.ndarray
    noted_events: np.ndarray
    noted_fractures: np.ndarray
    rivals: np.ndarray
    found: np.ndarray
    hits: np.ndarray


def empty_model(xyz: np.ndarray, *, reach: float, bandwidth: float, delta: float) -> Model:
    """No ellipses, so every event is an outlier. There is room for one ellipse an event."""
    count, room = len(xyz), len(xyz) + 4
    events, totals = np.zeros(count, EVENT), np.zeros(1, TOTALS)
    events["label"], events["squared"] = -1, reach**2
    totals[["f1", "reach", "bandwidth", "delta"]] = (count * reach**2, reach, bandwidth, delta)
    lists = (np.empty(room, np.int64) for _ in range(4))
    slots = np.zeros(room, ELLIPSE), np.zeros(room, SHAPE)
    return Model(xyz, *slots, events, np.zeros(room, FRACTURE), totals, *lists, np.empty(count, HIT))  # type: ignore[call-arg]


@kernel
def fill_shape(ellipse: Any, shape: Any) -> None:
    """The major axis is turned from down the dip by the rotation angle."""
    east, north = math.sin(ellipse.dip_direction), math.cos(ellipse.dip_direction)
    steep, level = math.sin(ellipse.dip), math.cos(ellipse.dip)
    sine, cosine = math.sin(ellipse.rotation), math.cos(ellipse.rotation)
    down, strike = (level * east, level * north, -steep), (-north, east, 0.0)
    for axis in range(3):
        shape.centre[axis] = ellipse.centre[axis]
        shape.first[axis] = cosine * down[axis] + sine * strike[axis]
        shape.second[axis] = cosine * strike[axis] - sine * down[axis]
    shape.normal[0], shape.normal[1], shape.normal[2] = steep * east, steep * north, level
    shape.a, shape.b = ellipse.major, ellipse.minor


@kernel
def members_of(model: Model, slot: int, members: np.ndarray, count: int) -> int:
    """Append an ellipse's events to the first `count` of `members`, and return the new count."""
    events, row = model.events, model.fractures[slot].first
    while row >= 0:
        if events[row].label == slot:
            members[count] = row
            count += 1
        row = events[row].next
    row = model.fractures[slot].first_arrival
    while row >= 0:
        members[count] = row
        count, row = count + 1, events[row].next_arrival
    return count


@kernel
def attempt(model: Model, index: EventIndex, gone: np.ndarray, new: np.ndarray, allowance: float) -> bool:
    """Swap the slots `gone` for the ellipses `new`, unless f would rise by more than `allowance`."""
    totals, fractures = model.totals[0], model.fractures
    if not 0 < totals.count + len(new) - len(gone) <= len(model.xyz):
        return False
    for slot in gone:
        _note_fracture(fractures, model.noted_fractures, totals, slot)
        fractures[slot].alive = 0
    for slot in gone:
        _release(model, index, slot)
    for row in range(len(new)):
        _insert(model, index, new[row])
    f1, f2, f3 = _changes_without_hulls(model)

    # Hulls cost most, and can only add to f, so they are built only while the change may yet pass.
    for k in range(totals.fractures_noted):
        slot = model.noted_fractures[k]
        if f1 + totals.weight2 * f2 + totals.weight3 * f3 > allowance:
            break
        if fractures[slot].alive:
            f3 += _measure(model, slot)

    accepted = f1 + totals.weight2 * f2 + totals.weight3 * f3 <= allowance
    if accepted:
        totals.f1, totals.f2, totals.f3 = totals.f1 + f1, totals.f2 + f2, totals.f3 + f3
        totals.count += len(new) - len(gone)
    _close_journal(model, accepted)
    return accepted


@kernel
def _note_fracture(fractures: np.ndarray, noted: np.ndarray, totals: np.record, slot: int) -> None:
    if slot >= 0 and not fractures[slot].noted:
        fracture = fractures[slot]
        fracture.noted, fracture.old_alive, fracture.old_members = 1, fracture.alive, fracture.members
        noted[totals.fractures_noted] = slot
        totals.fractures_noted += 1


@kernel
def _note_event(events: np.ndarray, noted: np.ndarray, totals: np.record, row: int) -> None:
    event = events[row]
    if not event.noted:
        event.noted, event.old_label = 1, event.label
        event.old_bands, event.old_squared = event.bands, event.squared
        noted[totals.events_noted] = row
        totals.events_noted += 1


@kernel
def _release(model: Model, index: EventIndex, slot: int) -> None:
    """Hand a dead ellipse's events to the nearest of the ellipses around it."""
    xyz, shapes, rivals = model.xyz, model.shapes, model.rivals
    events, noted = model.events, model.noted_events
    totals, dead, count = model.totals[0], shapes[slot], 0
    own = math.hypot(max(dead.a, dead.b), totals.reach)
    for other in range(totals.slots):
        if model.fractures[other].alive:
            shape, squared = shapes[other], 0.0
            for axis in range(3):
                squared += (dead.centre[axis] - shape.centre[axis]) ** 2
            if squared <= (own + totals.reach + max(shape.a, shape.b)) ** 2:
                rivals[count] = other
                count += 1
    for k in range(gather(index, dead, totals.reach, model.hits)):
        row, banded = model.hits[k].event, abs(model.hits[k].height) < totals.bandwidth
        event = events[row]
        if banded or event.label == slot:
            _note_event(events, noted, totals, row)
            event.bands -= banded
        if event.label == slot:
            event.label, event.squared = -1, totals.reach**2
            for r in range(count):
                shape = shapes[rivals[r]]
                u, v, height = in_frame(shape, xyz[row, 0], xyz[row, 1], xyz[row, 2])
                if height**2 < event.squared and (u / shape.a) ** 2 + (v / shape.b) ** 2 <= 1:
                    event.label, event.squared = rivals[r], height**2


@kernel
def _insert(model: Model, index: EventIndex, ellipse: Any) -> None:
    """Put an ellipse in a free slot, and give it the events to which it is nearest."""
    events, fractures, noted = model.events, model.fractures, model.noted_events
    totals, slot = model.totals[0], np.int64(0)
    while fractures[slot].alive or fractures[slot].noted:
        slot += 1
    totals.slots = max(totals.slots, slot + 1)
    _note_fracture(fractures, model.noted_fractures, totals, slot)
    fractures[slot].alive, fractures[slot].first, fractures[slot].first_arrival = 1, -1, -1
    model.parameters[slot] = ellipse
    fill_shape(ellipse, model.shapes[slot])
    for k in range(gather(index, model.shapes[slot], totals.reach, model.hits)):
        hit = model.hits[k]
        event, banded, squared = events[hit.event], abs(hit.height) < totals.bandwidth, hit.height**2
        if banded or squared < event.squared:
            _note_event(events, noted, totals, hit.event)
            event.bands += banded
        if squared < event.squared:
            event.label, event.squared = slot, squared


@kernel
def _changes_without_hulls(model: Model) -> tuple[float, float, float]:
    """Recount the members, and return the changes in f1, f2 and f3 as if every new hull were empty."""
    totals, fractures, noted = model.totals[0], model.fractures, model.noted_fractures
    f1 = f2 = f3 = 0.0
    for k in range(totals.events_noted):
        event = model.events[model.noted_events[k]]
        f1 += event.squared / max(event.bands, 1) - event.old_squared / max(event.old_bands, 1)
        if event.label != event.old_label:
            for slot, change in ((event.old_label, -1), (event.label, 1)):
                if slot >= 0:
                    _note_fracture(fractures, noted, totals, slot)
                    fractures[slot].members += change
            if event.label >= 0:
                event.next_arrival = fractures[event.label].first_arrival
                fractures[event.label].first_arrival = model.noted_events[k]
    for k in range(totals.fractures_noted):
        fracture = fractures[noted[k]]
        before = fracture.old_alive / (1 + fracture.old_members)
        after = fracture.alive / (1 + fracture.members)
        f2 += (totals.delta + model.shapes[noted[k]].a * model.shapes[noted[k]].b) * (after - before)
        f3 += totals.delta * after - (totals.delta + fracture.volume) * before
    return f1, f2, f3


@kernel
def _measure(model: Model, slot: int) -> float:
    """Chain an ellipse's events as they now are, and return their hull's part of f3."""
    fracture, count = model.fractures[slot], members_of(model, slot, model.found, np.int64(0))
    fracture.new_first, farthest = -1, 0.0
    for k in range(count):
        event = model.events[model.found[k]]
        event.new_next, fracture.new_first = fracture.new_first, model.found[k]
        farthest = max(farthest, event.squared)
    fracture.new_volume = hull_volume(model.xyz, model.found, count)
    fracture.new_farthest = math.sqrt(farthest)
    return fracture.new_volume / (1 + count)


@kernel
def _close_journal(model: Model, accepted: bool) -> None:
    totals = model.totals[0]
    for k in range(totals.events_noted):
        event = model.events[model.noted_events[k]]
        event.noted = 0
        if not accepted:
            event.label, event.bands, event.squared = event.old_label, event.old_bands, event.old_squared
    for k in range(totals.fractures_noted):
        fracture = model.fractures[model.noted_fractures[k]]
        fracture.noted, fracture.first_arrival = 0, -1
        if not accepted:
            fracture.alive, fracture.members = fracture.old_alive, fracture.old_members
        elif fracture.alive:
            fracture.volume, fracture.farthest = fracture.new_volume, fracture.new_farthest
            row = fracture.first = fracture.new_first
            while row >= 0:
                model.events[row].next = model.events[row].new_next
                row = model.events[row].next
    totals.events_noted = totals.fractures_noted = 0
