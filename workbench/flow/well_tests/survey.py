"""What the gauges of some tests would read in one network, and how that changes with every fracture."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...core.lazy import cached_property
from ..wells import Well, named_wells
from .circuit import FIXED, MATRIX, Circuit, Setting, build_circuit
from .laplace import Scaled, frequencies, weights
from .record import WellTest, resolution

PRESSURE, RATE, LOG = "pressure", "rate", "flow log"


def list_readings(tests: Sequence[WellTest], everything: bool = False) -> pd.DataFrame:
    """A row for each thing that was measured; or for `everything` that could have been, in each well."""
    tables = []
    for number, test in enumerate(tests):
        times = np.array([np.inf]) if test.times is None else test.times
        rows = [
            {"well": name, "kind": kind, "time": times, "measured": measured.get(name, np.nan)}
            for kind, measured in ((PRESSURE, test.pressures), (RATE, test.rates))
            for name in (test.wells if everything else measured)
        ]
        rows += [
            {"well": name, "kind": LOG, "time": times.max(), "top": top, "base": base, "measured": rates}
            for name, log in test.flow_logs.items()
            for top, base, rates in [log.T]
        ]
        if rows:
            table = pd.concat(map(pd.DataFrame, rows), ignore_index=True)
            known, is_pressure = np.nan_to_num(table["measured"]), table["kind"] == PRESSURE
            least = resolution(known[is_pressure], test.resolution), resolution(known[~is_pressure])
            tables.append(
                table.assign(test=number, error=test.error, resolution=np.where(is_pressure, *least))
            )
    columns = ["test", "well", "kind", "time", "top", "base", "measured", "error", "resolution"]
    table = (pd.concat(tables) if tables else pd.DataFrame()).reindex(columns=columns)
    return (table if everything else table.dropna(subset="measured")).reset_index(drop=True)


@dataclass(frozen=True)
class _Drive:
    """A test, in its group's order. Each reading is Σ `weights` (readings, steps, s) times a response."""

    rows: np.ndarray
    wells: np.ndarray
    kinds: np.ndarray
    stretches: np.ndarray
    is_held: np.ndarray
    storages: np.ndarray
    steps: np.ndarray
    weights: np.ndarray


@dataclass(frozen=True)
class Group:
    """Tests that have the same wells, and so share a circuit and its factors."""

    wells: dict[str, Well]
    cuts: dict[str, np.ndarray]
    soonest: dict[str, float]
    s: np.ndarray
    drives: list[_Drive]


def group_tests(tests: Sequence[WellTest], readings: pd.DataFrame, ndim: int) -> list[Group]:
    members: dict[Any, list[tuple[WellTest, pd.DataFrame]]] = {}
    for number, own in readings.groupby("test"):
        test = replace(tests[number], wells=named_wells(tests[number].wells, ndim, ()))
        key = frozenset((name, w.points.tobytes(), w.radius, w.skin) for name, w in test.wells.items())
        members.setdefault(key, []).append((test, own))
    return [_group(alike) for alike in members.values()]


def _group(members: list[tuple[WellTest, pd.DataFrame]]) -> Group:
    wells, soonest, lags = members[0][0].wells, dict[str, float](), []
    for test, own in members:
        starts, steps = test.steps()
        lags.append(own["time"].to_numpy(float)[:, None] - starts)
        for name, step in zip(test.wells, steps.T, strict=True):
            after = lags[-1][:, step != 0]
            if np.isfinite(first := after[after > 0].min(initial=soonest.get(name, np.inf))):
                soonest[name] = first
    every = np.concatenate([lag.ravel() for lag in lags])
    timed = np.unique(every[np.isfinite(every) & (every > 0)])
    is_steady = np.isinf(every).any() or len(timed) == 0
    s = np.r_[[0.0] * int(is_steady), frequencies(timed) if len(timed) else []]
    table = np.zeros((len(timed) + 2, len(s)))  # with rows for before a step, and for a steady test
    table[-1, 0] = 1
    if len(timed):
        table[1:-1, s > 0] = weights(s[s > 0], timed)

    drives, names = [], list(wells)
    for (test, own), lag in zip(members, lags, strict=True):
        order, holes = [list(test.wells).index(name) for name in names], [test.wells[name] for name in names]
        drive = _Drive(
            rows=own.index.to_numpy(),
            wells=own["well"].map(names.index).to_numpy(),
            kinds=own["kind"].to_numpy(),
            stretches=own[["top", "base"]].fillna({"top": -np.inf, "base": np.inf}).to_numpy(float),
            is_held=np.array([well.rate is None for well in holes]),
            storages=np.array([well.storage for well in holes]),
            steps=test.steps()[1][:, order],
            weights=table[np.searchsorted(np.r_[0, timed], lag)],
        )
        drives.append(drive)
    logs = pd.concat([own[own["kind"] == LOG] for _, own in members]).groupby("well")
    return Group(wells, {name: np.unique(own[["top", "base"]]) for name, own in logs}, soonest, s, drives)


@dataclass(frozen=True)
class Survey:
    """Groups of tests, which have `count` readings in all, in one setting."""

    setting: Setting
    groups: Sequence[Group]
    count: int

    @cached_property
    def circuits(self) -> list[Circuit]:
        return [build_circuit(self.setting, g.wells, g.cuts, g.soonest) for g in self.groups]

    @property
    def unscaled(self) -> np.ndarray:
        """The `logs` of the setting as it is: one for each fracture, and then those from MATRIX to FIXED."""
        return np.zeros(len(self.setting.rock.network) - MATRIX)

    def read(
        self, logs: np.ndarray, with_slopes: bool = True
    ) -> tuple[np.ndarray, np.ndarray, dict[str, float]]:
        """The readings, their derivatives (readings, logs), and how ill each active well's cells resolve
        them.

        A reading is infinite if its water has nowhere to go.
        """
        values, slopes = np.zeros(self.count), np.zeros((self.count, len(logs) * with_slopes))
        unresolved: dict[str, float] = {}
        for group, circuit in zip(self.groups, self.circuits, strict=True):
            scaled, ports = Scaled(circuit, logs), np.eye(len(group.wells))[circuit.port_wells]
            for column, (s, field) in enumerate(zip(group.s, scaled.fields(group.s), strict=True)):
                admittance = scaled.energy(field, s)
                changes = scaled.slopes(field, s).reshape(len(logs), -1) if with_slopes else None
                for drive in group.drives:
                    if (shares := drive.weights[..., column]).any():
                        found, state, adjoint = _respond(drive, circuit, ports, admittance, s, shares)
                        values[drive.rows] += found
                        if changes is not None:
                            pairs = adjoint[:, :, None] * state[:, None, :]
                            slopes[drive.rows] += pairs.reshape(len(found), -1) @ changes.T
                for name, time in group.soonest.items():
                    if s * time <= 1 and not with_slopes:
                        raised = field @ ports[:, list(group.wells).index(name)]
                        unresolved[name] = scaled.unresolved(raised, s)
        slopes[:, FIXED:] = 0
        return values, slopes, unresolved


def _respond(
    drive: _Drive, circuit: Circuit, ports: np.ndarray, admittance: np.ndarray, s: float, shares: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One s's part of each reading; and the ports' pressures in the test and in the reading's adjoint."""
    between = ports.T @ admittance @ ports + np.diag(s * drive.storages)
    held, groups = drive.is_held, circuit.well_groups
    # A group of wells that nothing holds, drains or fills has no pressure of its own, and can take no rate.
    has_outlet = ports.T @ (circuit.is_drained | circuit.is_storing & (s > 0)) + s * drive.storages + held
    leaks = np.bincount(groups, has_outlet) > 0
    free, sealed = ~held & leaks[groups], ~leaks[groups]
    is_balanced = np.abs(np.bincount(groups, drive.steps[0])) <= 1e-9 * np.abs(drive.steps).max()
    floats = sealed & (is_balanced & (np.bincount(groups) > 1))[groups]
    compliance = np.zeros_like(between)
    compliance[np.ix_(free, free)] = np.linalg.inv(between[np.ix_(free, free)])
    if floats.any():
        compliance[np.ix_(floats, floats)] = np.linalg.pinv(between[np.ix_(floats, floats)], 1e-12)

    drives = shares @ drive.steps
    pressures = drives * held + (drives * ~held - (drives * held) @ between) @ compliance
    is_pressure, own = drive.kinds == PRESSURE, np.eye(len(held))[drive.wells]
    top, base = drive.stretches.T[:, :, None]
    is_within = (circuit.port_places >= top) & (circuit.port_places < base)
    summed = (own @ ports.T) * ~is_pressure[:, None] * is_within
    gauged = own * np.where(is_pressure, 1, (drive.kinds == RATE) * s * drive.storages[drive.wells])[:, None]
    functional = gauged + summed @ admittance @ ports
    found = np.sum(functional * pressures, axis=1)
    pushed = (drives * (sealed & ~floats)) @ (groups[:, None] == groups)
    stuck = np.sum(own * pushed, axis=1) * is_pressure
    found[stuck != 0] = np.copysign(np.inf, stuck[stuck != 0]) if s == 0 else np.nan
    return found, pressures @ ports.T, summed - functional @ compliance @ ports.T
