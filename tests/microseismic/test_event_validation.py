"""Held-out scores, recurrence, activation, and the views of a fit."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import workbench as wb
from workbench.conditioning import microseismic as ms
from workbench.conditioning.microseismic.mechanisms import nodal_poles
from workbench.plots import microseismic as plots
from workbench.widgets.microseismic import MicroseismicPanel


@pytest.fixture(scope="module")
def cloud():
    centres, normals = [(0, 0, 0), (300, 0, 0), (0, 300, 0)], [(0, 0, 1), (1, 0, 1), (0, 1, 0)]
    cloud = ms.sample_events(wb.Network.from_discs(centres, normals, [120, 90, 60]), 450, location_error=1)
    days = np.array([10, 20, 0])[cloud.labels] + np.random.default_rng(0).random(450)
    days[np.argmax(cloud.labels == 1)] = -5  # one stray early event on the last fracture to wake
    return replace(
        cloud, events=cloud.events.assign(time=pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D"))
    )


@pytest.fixture(scope="module")
def fit(cloud):
    return wb.fit_fractures(cloud.events, np.ones(450))


def test_the_rand_index_matches_a_count_of_pairs():
    first, second = np.random.default_rng(0).integers(-1, 3, (2, 40))
    second[:20] = first[:20]
    a, b = np.array([(first[i] == first[j], second[i] == second[j]) for i, j in combinations(range(40), 2)]).T
    chance = a.mean() * b.mean()
    expected = ((a & b).mean() - chance) / ((a.mean() + b.mean()) / 2 - chance)
    assert ms.adjusted_rand_index(first, second) == pytest.approx(expected)


def test_true_planes_beat_the_null_model_on_held_out_events(fit):
    score = ms.held_out_score(fit)
    assert score["fractures"].tolist() == [3, 3]
    assert score.loc["model", "fitted_p95"] == pytest.approx(0.95 * np.sqrt(3), rel=0.1)
    assert score.loc["model", "held_out_within"] > 0.9 > 0.2 > score.loc["model", "one_plane_within"]
    assert score.loc["null", "held_out_within"] < 0.2


def test_held_out_events_expose_planes_fitted_to_noise():
    xyz = np.random.default_rng(0).uniform(0, 10, (600, 3))
    settings = ms.PaperSettings(iterations=800, share=1e-4)
    model = ms.held_out_score(wb.fit_fractures(xyz, 0.02, mode="paper", settings=settings), share=0.5).loc[
        "model"
    ]
    assert model["fitted_within"] > 1.5 * model["held_out_within"]


@pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
@pytest.mark.parametrize("spreads", [(100, 100, 100), (400, 80, 80)])
def test_a_compact_blob_does_not_beat_the_null(spreads):
    xyz = np.random.default_rng(0).normal(size=(1000, 3)) * spreads
    score = ms.held_out_score(wb.fit_fractures(xyz, (10, 10, 50)), share=0.4)
    assert score.loc["null", "held_out_within"] > 0.2
    assert score.loc["model", "held_out_within"] == pytest.approx(
        score.loc["null", "held_out_within"], abs=0.08
    )


def test_nodal_planes_match_the_double_couple():
    strike, dip, rake = np.random.default_rng(0).uniform((0, 1, -180), (360, 90, 180), (20, 3)).T
    poles = nodal_poles(pd.DataFrame({"Strike A (deg)": strike, "Dip A (deg)": dip, "Rake A (deg)": rake}))
    s, d, r = np.radians([strike, dip, rake])
    # Aki and Richards' slip vector, turned from north, east, down to east, north, up.
    east, north = (
        np.cos(r) * np.sin(s) - np.cos(d) * np.sin(r) * np.cos(s),
        np.cos(r) * np.cos(s) + np.cos(d) * np.sin(r) * np.sin(s),
    )
    assert poles[:, 1] == pytest.approx(np.column_stack([east, north, np.sin(r) * np.sin(d)]))
    assert np.sum(poles[:, 0] * poles[:, 1], axis=1) == pytest.approx(0, abs=1e-12)


def test_mechanisms_agree_with_their_own_planes_and_not_with_others(cloud, fit):
    direction, dip = wb.geometry.dip_of(cloud.network.normals[cloud.labels])
    table = cloud.events[["time"]].assign(strike=direction - 90, dip=dip, rake=90.0)
    own = ms.compare_mechanisms(fit, table[::5], seconds=0.01)
    assert own["mechanisms"].tolist()[-1] == own["mechanisms"][:3].sum() > 85
    assert (own["angle"] < 1).all()
    assert own.loc["confident", "chance"] < 0.01
    assert 30 < own.loc["confident", "random_angle"] < 50
    wrong = ms.compare_mechanisms(fit, table.assign(strike=45.0, dip=90.0, rake=0.0), seconds=0.01)
    assert wrong.loc["confident", "chance"] > 0.2
    with pytest.warns(wb.WorkbenchWarning, match="450 of 450"):
        late = ms.compare_mechanisms(fit, table.assign(time=table["time"] + pd.Timedelta(days=99)))
    assert late["mechanisms"].tolist() == [0]
    with pytest.raises(wb.WorkbenchError, match="strike, dip and rake"):
        ms.compare_mechanisms(fit)
    both = wb.fit_fractures(cloud.events.join(table.drop(columns="time")), 1.0, repeats=0)
    assert "a median of 0° away" in both.summary()["focal mechanisms"]


@pytest.mark.parametrize("wrong", [None, "text", {"a": 1}, object()])
def test_an_argument_of_the_wrong_type_is_named(cloud, fit, wrong):
    calls = [
        lambda: wb.fit_fractures(wrong),
        lambda: wb.fit_fractures(cloud.xyz, 1.0, repeats=wrong),
        lambda: wb.fit_fractures(cloud.xyz, 1.0, on_step=wrong or 3),
        lambda: wb.fit_fractures(cloud.events.assign(z_error=[wrong or "a"] * 450)),
        lambda: ms.event_distances(wrong, cloud.xyz),
        lambda: ms.null_network(wrong, cloud.xyz),
        lambda: ms.sample_events(wrong, 5, location_error=1),
        lambda: ms.held_out_score(wrong),
        lambda: ms.recurrence(wrong),
        lambda: ms.compare_mechanisms(wrong),
        lambda: ms.compare_mechanisms(fit, wrong),
        lambda: ms.adjusted_rand_index(wrong, [1, 2]),
        lambda: ms.PaperSettings(share=wrong),
        lambda: cloud.recovery(wrong),
        lambda: cloud.recovery(fit, angle=wrong),
        lambda: fit.view(steps=wrong),
    ]
    for call in calls:
        with pytest.raises(wb.WorkbenchError):
            call()


def test_work_that_cannot_fit_is_refused_with_its_estimate(cloud, monkeypatch):
    monkeypatch.setattr("workbench.core.memory.free_memory", lambda: (1e8, ""))
    with pytest.raises(wb.WorkbenchError, match="Fitting 100,000 events needs about"):
        wb.fit_fractures(np.random.default_rng(0).random((100_000, 3)), 0.01)
    with pytest.raises(wb.WorkbenchError, match="Drawing 1,000,000,000 events needs about"):
        ms.sample_events(cloud.network, 10**9, location_error=1)


def test_the_null_model_keeps_sizes_and_sits_on_events(cloud, fit):
    null = ms.null_network(fit.network, cloud.events)
    assert null.areas == pytest.approx(fit.network.areas)
    assert all((cloud.xyz == centre).all(axis=1).any() for centre in null.centres)


def test_true_fractures_recur_and_a_turned_one_does_not(fit):
    normals = fit.network.normals.copy()
    normals[2] = (1, 0, 0)
    checked = ms.recurrence(replace(fit, network=fit.network.moved(normals=normals)), runs=3, share=0.8)
    assert checked.network.attributes["recurrence"].tolist() == [1, 1, 0]
    assert checked.network.attributes["orientation_spread"][:2].between(1e-4, 0.5).all()


def test_activation_follows_the_bulk_of_events_not_the_first(fit):
    assert fit.activation().index.tolist() == [2, 0, 1]
    assert fit.activation()["first"].idxmin() == 1
    assert fit.network.attributes["activation_order"].tolist() == [2, 3, 1]
    with pytest.raises(wb.WorkbenchError, match="time"):
        replace(fit, events=fit.events.drop(columns="time")).activation()


@pytest.mark.parametrize("clock", ["dates", "durations", "numbers"])
def test_the_time_slider_adds_events_and_fractures_in_order(fit, clock):
    since = fit.events["time"] - fit.events["time"].min()
    times = {"dates": fit.events["time"], "durations": since, "numbers": since.dt.total_seconds()}[clock]
    timed = replace(fit, events=fit.events.assign(time=times))
    figure, counts = timed.view(steps=5), []
    for step in figure.layout.sliders[0].steps:
        shown = [trace for trace, on in zip(figure.data, step.args[0]["visible"], strict=True) if on]
        dots = [trace for trace in shown if trace.type == "scatter3d"]
        counts.append([sum(len(t.x) for t in dots if bool(t.text) == named) for named in (False, True)])
    assert [events for events, _ in counts] == [90, 180, 270, 360, 450]
    assert (counts[0][1], counts[-1][1]) == (1, 3)
    dots, rims = plots.overview(timed, until=0.2, colour_by="time").axes[0].collections
    assert (len(dots.get_offsets()), len(rims.get_paths())) == (90, 1)


def test_a_fit_with_no_fractures_still_shows_and_scores():
    fit = wb.fit_fractures(np.random.default_rng(0).random((200, 3)), 1e-3)
    assert "0, of which 0" in repr(fit)
    assert len(fit.view().data[0].x) == 200
    assert len(plots.overview(fit).axes[0].collections[0].get_offsets()) == 200
    assert fit.plot().axes[0].get_title() == "200 events"
    assert ms.held_out_score(fit)["held_out_within"].tolist() == [0, 0]
    assert len(ms.recurrence(fit, runs=1).network) == 0


def test_the_panel_fits_an_upload_and_names_what_it_lacks(cloud):
    panel = MicroseismicPanel()
    table = cloud.events.assign(z=3000 - cloud.events["z"]).set_axis(
        ["x (m)", "y (m)", "depth", "time"], axis=1
    )
    panel.inputs["catalogue"].receive([{"name": "events.csv", "content": table.to_csv(index=False).encode()}])
    panel.run()
    assert "vertical_unit" in panel.message.value
    panel.inputs["vertical_unit"].value = "m"
    assert len(panel.run().confident) == 3
    assert panel.error is None
    assert "application/vnd.plotly.v1+json" in panel.scene.outputs[0]["data"]
