"""Typical wrong answers, written as a student would write them, earn the hint meant for them."""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import workbench as wb
from workbench.classroom import Exercise
from workbench.classroom.lessons import LESSONS
from workbench.classroom.lessons.anisotropy import survey
from workbench.classroom.lessons.flow import broken_path
from workbench.classroom.lessons.microseismic import patch_errors, synthetic_events
from workbench.classroom.lessons.outcrop import small_map
from workbench.papers.field_study import synthetic_map

HOST = wb.Rock(vp=4250, vs=2350, density=2200)
rad, cos, sin = np.radians, np.cos, np.sin


@cache
def data(lesson):
    """What the notebook passes to each check, after the answer."""
    if lesson == "annealing":
        run = wb.anneal(wb.poisson_network((0, 0, 5, 5), wb.FractureSet(count=100, size=1)))
        return {"ordering_temperature": (run,), "schedule": (run,)}
    if lesson == "outcrop":
        mapped = synthetic_map()
        window = mapped.clip((5, 5, 15, 15))
        return {
            "p21": (mapped,),
            "nodes": (small_map(),),
            "mean_length": (window,),
            "older_azimuth": (mapped,),
        }
    if lesson == "flow":
        flow = wb.solve_flow(broken_path(), 1e-17, 1e-4, mesh_size=0.25)
        curves = SimpleNamespace(thresholds={"Poisson": 5.64})
        return {
            "permeability": (flow, 1e5),
            "bridge": (broken_path(),),
            "threshold": (curves,),
            "mean_time": (flow, 0.01),
        }
    if lesson == "anisotropy":
        rock, (speeds, delay) = wb.effective_media.cracked_rock(HOST, 0.05), survey(HOST)
        return {
            "shear_speeds": (rock,),
            "delay": (rock,),
            "strike": (speeds,),
            "hidden_density": (HOST, delay),
            "invisible": (HOST,),
        }
    if lesson == "microseismic":
        xyz = synthetic_events().xyz
        return {
            "perfect_planes": (xyz[::2],),
            "best_count": (patch_errors(xyz[::2], xyz[1::2], [1, 2, 3, 4, 12, 40]),),
        }
    lags = np.arange(1, 151)
    return {
        "scale_estimate": (pd.Series(1 - np.exp(-lags / 25), lags),),
        "next_well": (np.array([20.0, 45, 150, 175, 235]), np.arange(301.0), 25.0),
    }


class From:
    """An answer worked out from the task's data."""

    def __init__(self, work):
        self.work = work


def verdict(lesson, task, answer):
    given = data(lesson).get(task, ())
    return Exercise(lesson).check(task, answer.work(*given) if isinstance(answer, From) else answer, *given)


def plan(temperature, cooling, steps=30):
    return wb.Schedule(temperature=temperature, cooling=cooling, sweeps=5, steps=steps)


def solve(wells, target, scale):
    return np.linalg.solve(np.exp(-abs(wells[:, None] - wells) / scale), np.exp(-abs(wells - target) / scale))


def slowest(speeds):
    return np.angle(-np.sum(speeds.vp * np.exp(2j * rad(speeds.azimuth))), deg=True) / 2


WRONG = {
    "annealing": [
        ("pair_energy", lambda a, b, r: (2 * abs(cos(a - b)) + abs(cos(a) * cos(b))) / r, "radians"),
        ("pair_energy", lambda a, b, r: (2 * cos(rad(a - b)) + cos(rad(a)) * cos(rad(b))) / r, "180°"),
        ("acceptance", lambda rise, t: np.exp(-rise / t), "that large"),
        ("acceptance", lambda rise, t: min(1, np.exp(rise / t)), "sign"),
        ("acceptance", lambda rise, t: 1 if rise <= 0 else 0, "quench"),
        ("order", lambda a: abs(np.mean(np.exp(2j * rad(a)))), "cancel"),
        ("order", lambda a: np.mean(abs(np.exp(4j * rad(a)))), "arrows first"),
        ("order", lambda a: np.mean(np.exp(4j * rad(a))), "complex"),
        ("ordering_temperature", From(lambda run: run.history.temperature.iloc[-1]), "that cold"),
        ("ordering_temperature", 100, "not yet passed"),
        ("schedule", plan(15, 0.9, steps=80), "budget"),
        ("schedule", plan(1e-3, 0.9), "too cold"),
        ("schedule", plan(15, 0.99), "cold enough"),
        ("schedule", wb.Schedule(), "Set both"),
    ],
    "outcrop": [
        ("p21", From(lambda mapped: mapped.lengths.sum() / 400), "outside"),
        ("p21", From(lambda mapped: len(mapped) / 400), "counts traces"),
        ("mean_azimuth", np.mean, "plain mean"),
        ("mean_azimuth", lambda a: np.degrees(np.arctan2(sin(rad(a)).sum(), cos(rad(a)).sum())), "no head"),
        ("mean_azimuth", lambda a: np.angle(np.exp(2j * rad(a)).sum(), deg=True), "left to do"),
        ("true_spacing", lambda gap, a, b: gap / abs(sin(rad(a - b))), "narrower"),
        ("true_spacing", lambda gap, a, b: gap * abs(cos(rad(a - b))), "no correction"),
        ("true_spacing", lambda gap, a, b: gap * sin(rad(a - b)), "negative"),
        ("nodes", {"X": 3, "Y": 3, "I": 11}, "leaves the map"),
        ("nodes", {"X": 6, "Y": 0, "I": 9}, "Count X again"),
        ("mean_length", From(lambda window: window.lengths.mean()), "cut short"),
        ("older_azimuth", 155, "stops against"),
        ("older_azimuth", 20, "clockwise from north"),
    ],
    "flow": [
        ("transmissivity", lambda b: b**2 / 12, "permeability, in m²"),
        ("transmissivity", lambda b: 0, "area open"),
        ("hydraulic_aperture", np.mean, "closed"),
        ("hydraulic_aperture", lambda b: np.mean(b**3) ** (1 / 3), "side by side"),
        ("permeability", From(lambda flow, drop: flow.discharge * 10 / (5 * drop)), "viscosity"),
        ("permeability", From(lambda flow, drop: flow.discharge * 1e-3 * 5 / (10 * drop)), "exchanged"),
        ("bridge", [(0, 2), (10, 2)], "10.00 m long"),
        ("bridge", [(8.9, 4), (9.5, 4.5)], "changes fastest"),
        ("bridge", [(5.05, 3.6), (5.6, 3.6)], "near miss"),
        ("threshold", 0.5, "a chance"),
        ("threshold", 8, "span already"),
        ("mean_time", From(lambda flow, porosity: porosity * 50 / flow.discharge), "seconds"),
        ("mean_time", From(lambda flow, porosity: 50 / flow.discharge / 86400), "pores"),
    ],
    "anisotropy": [
        ("crack_density", lambda a, v: len(a) * a.mean() ** 3 / v, "cube of the mean"),
        ("shear_speeds", From(lambda rock: np.sqrt(np.diag(rock.stiffness)[[4, 5]] / 2200)), "counts from 0"),
        (
            "shear_speeds",
            From(lambda rock: np.sqrt(np.diag(rock.stiffness)[[4, 3]] / 2200)),
            "faster one first",
        ),
        ("delay", From(lambda rock: np.ptp(200 / np.sqrt(np.diag(rock.stiffness)[3:5] / 2200))), "seconds"),
        ("strike", From(slowest), "slowest direction"),
        ("hidden_density", 5, "percentage"),
        ("hidden_density", 0.14, "would give"),
        ("invisible", [(0.04, 0), (0.04, 45)], "now the faster"),
        ("invisible", [(0.0, 0)], "add up"),
    ],
    "microseismic": [
        ("plane_normal", lambda p: np.linalg.svd(p)[2][-1], "Centre the events"),
        ("plane_normal", lambda p: np.linalg.svd(p - p.mean(axis=0))[2][0], "spread most"),
        ("plane_normal", lambda p: np.linalg.svd(p - p.mean(axis=0))[2][:, -1], "a column"),
        ("dip", lambda n: np.degrees(np.arcsin(abs(n[2]))), "plunge"),
        ("dip", lambda n: np.degrees(np.arccos(n[2])), "point down"),
        ("rms_distance", lambda p, c, n: np.mean(abs((p - c) @ n)), "mean distance"),
        ("perfect_planes", 120, "more than one"),
        ("best_count", 40, "its own events"),
        ("best_count", 1, "two fractures"),
        ("best_count", 4, "Fewer planes"),
    ],
    "kriging": [
        ("semivariance", lambda v, lag: np.mean((v[lag:] - v[:-lag]) ** 2), "for a reason"),
        ("semivariance", lambda v, lag: np.mean(np.diff(v, lag) ** 2) / 2, "n times over"),
        ("scale_estimate", 75, "levels off"),
        ("scale_estimate", 0.63, "other axis"),
        ("weights", lambda wells, target, a: np.exp(-abs(wells - target) / a), "repeat each other"),
        ("weights", lambda *case: solve(*case) / solve(*case).sum(), "known mean"),
        ("variance", lambda *case: 1 - solve(*case).sum(), "Multiply each weight"),
        ("next_well", 300, "on the edge"),
        ("next_well", 150, "already"),
        ("next_well", 30, "other gaps"),
    ],
}
CASES = [(lesson, *case) for lesson in WRONG for case in WRONG[lesson]]
TASKS = [(lesson, task) for lesson in LESSONS for task in Exercise(lesson).tasks]


@pytest.mark.parametrize("lesson, task, answer, hint", CASES, ids=[f"{case[1]}: {case[3]}" for case in CASES])
def test_a_slip_earns_its_hint(lesson, task, answer, hint):
    outcome = verdict(lesson, task, answer)
    assert outcome.status == "Not yet" and hint in outcome.message


def test_every_task_has_a_slip_on_trial():
    assert {case[:2] for case in CASES} == set(TASKS)


@pytest.mark.parametrize("lesson, task", TASKS)
def test_nonsense_gets_a_hint_and_never_a_crash(lesson, task):
    functions = [lambda *_: None, lambda *_: 1 / 0, lambda *_: "three", lambda *_: [], lambda: 1]
    for answer in [None, "3 m", [], [[1, 2], [3]], {}, np.nan, -np.inf, 2j, np.zeros((3, 3, 3)), *functions]:
        assert verdict(lesson, task, answer).status == "Not yet"
    assert verdict(lesson, task, ...).status == "Unanswered"


@pytest.mark.parametrize(
    "lesson, task, answer",
    [
        ("outcrop", "older_azimuth", 250),
        ("flow", "bridge", [(4.4, 3.3), (5.7, 4.0)]),
        ("anisotropy", "invisible", [(0.08 / 3, strike) for strike in (10, 70, 130)]),
        ("microseismic", "plane_normal", lambda p: -np.linalg.eigh(np.cov(p.T))[1][:, 0]),
        ("kriging", "next_well", 97.5),
    ],
)
def test_other_right_answers_pass(lesson, task, answer):
    assert verdict(lesson, task, answer).status == "Passed"


@given(st.floats(0, 180))
def test_two_equal_sets_at_right_angles_hide_at_any_strike(strike):
    assert verdict("anisotropy", "invisible", [(0.04, strike), (0.04, strike + 90)]).status == "Passed"


def test_the_score_follows_the_latest_answer_and_text_stays_text():
    exercise = Exercise("flow")
    exercise.check("transmissivity", lambda b: b**3 / 12)
    assert exercise.passed("transmissivity") and repr(exercise).startswith("1 of 6")
    assert "<i>" not in exercise.check("transmissivity", lambda b: float("<i>"))._repr_html_()
    assert not exercise.passed("transmissivity")
    with pytest.raises(wb.WorkbenchError, match="transmissivity"):
        exercise.check("transmisivity", 1)
