"""Fronts on synthetic fractures whose diffusivity is known, and on some that have none."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import workbench as wb
from workbench.conditioning.microseismic import front_growth
from workbench.plots.microseismic import distance_time

DIFFUSIVITY, COUNT, START = 0.3, 800, pd.Timestamp("2020-03-01")


@pytest.fixture(scope="module")
def fit():
    """Events fill an upright disc behind a diffusing front, for a day."""
    rng = np.random.default_rng(0)
    seconds, bearing = rng.uniform(0, 86400, COUNT), rng.uniform(0, 2 * np.pi, COUNT)
    radius = np.sqrt(4 * np.pi * DIFFUSIVITY * seconds * rng.random(COUNT))
    xyz = np.column_stack([0 * radius, radius * np.cos(bearing), radius * np.sin(bearing)])
    events = pd.DataFrame(xyz + rng.normal(0, 3, xyz.shape), columns=list("xyz"))
    return wb.fit_fractures(events.assign(time=START + pd.to_timedelta(seconds, "s")), 3, repeats=0)


def timed(fit, times):
    return replace(fit, events=fit.events.assign(time=times))


def test_the_diffusivity_is_recovered_on_any_clock_and_despite_early_strays(fit):
    since = fit.events["time"] - START
    strays = fit.events["time"].mask(fit.events.index < 4, START - pd.Timedelta(days=30))
    for times in (fit.events["time"], since, since.dt.total_seconds(), strays, strays.mask(strays < START)):
        row = front_growth(timed(fit, times)).loc[0]
        assert row["spreads"]
        assert row["diffusivity"] == pytest.approx(DIFFUSIVITY, rel=0.15)
    row = front_growth(fit, start="2020-03-01", origin=(0, 0, 0)).loc[0]
    assert row["diffusivity"] == pytest.approx(0.95 * DIFFUSIVITY, rel=0.03)


def test_shuffled_times_and_bursts_at_random_places_show_no_front(fit):
    rng, spreading = np.random.default_rng(1), []
    cells = pd.factorize(fit.events["y"] // 120 * 100 + fit.events["z"] // 120)[0]
    for _ in range(40):
        bursts = rng.permutation(cells.max() + 1)[cells] + 0.1 * rng.random(COUNT)
        for times in (rng.permutation(COUNT), bursts):
            row = front_growth(timed(fit, times)).loc[0]
            assert row["spreads"] == np.isfinite(row["diffusivity"])
            spreading.append(row["spreads"])
    assert np.mean(spreading) <= 0.05


def test_events_with_one_time_have_no_front(fit):
    assert front_growth(timed(fit, START)).empty


def test_the_figure_draws_the_front_the_shuffle_and_the_injection(fit):
    injection = pd.DataFrame({"time": START + pd.to_timedelta([1, 2, 3], "h"), "rate": [0.01, 0.02, 0]})
    real, shuffled, pumps = distance_time(fit, injection=injection, start=START).axes
    hours, metres = real.lines[0].get_data()
    assert metres[-1] == pytest.approx(np.sqrt(4 * np.pi * DIFFUSIVITY * 3600 * hours[-1]), rel=0.1)
    links = [np.corrcoef(ax.collections[0].get_offsets().T)[0, 1] for ax in (real, shuffled)]
    assert links[0] > 0.5 > 0.1 > abs(links[1])
    assert pumps.lines[0].get_xdata() == pytest.approx([1, 2, 3])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"start": 5}, "same clock"),
        ({"start": "soon"}, "same clock"),
        ({"origin": (1, 2)}, "origin"),
        ({"fractures": 7}, "ids"),
        ({"injection": [1, 2]}, "time and rate"),
        ({"injection": pd.DataFrame({"time": [1.0], "rate": [1.0]})}, "same clock"),
    ],
)
def test_bad_arguments_are_named(fit, options, words):
    with pytest.raises(wb.WorkbenchError, match=words):
        distance_time(fit, **options)
    with pytest.raises(wb.WorkbenchError, match="'time' column"):
        front_growth(replace(fit, events=fit.events.drop(columns="time")))
