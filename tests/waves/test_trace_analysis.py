from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import workbench as wb
from workbench.papers import huang_waves
from workbench.plots import waves as plots
from workbench.seismic import Ricker, waves


@pytest.fixture(scope="module")
def control():
    model = waves.Model.from_velocities(2500, 1200, 2100, spacing=1.0, shape=(200, 60))
    receivers = [(x, 45) for x in (50, 55, 120, 190)]
    return waves.simulate(model, waves.Explosion((5, 10), Ricker(80)), receivers, duration=0.135, snapshots=4)


def test_uniform_rock_has_no_attenuation_and_no_transverse_motion(control):
    inverse_q = waves.apparent_attenuation(control)["inverse_q"]
    assert np.isnan(inverse_q[:2]).all() and np.abs(inverse_q[2:]).max() < 0.001
    spectra = waves.transverse_spectra(control)
    assert spectra["ratio"].max() < 0.003 and np.abs(spectra["deflection"]).max() < 0.2
    np.testing.assert_allclose(
        spectra["arrival"], np.hypot(control.receivers[:, 0] - 5, 35) / 2500, atol=6e-4
    )


@pytest.mark.parametrize("q", [20, 80])
def test_a_known_q_is_recovered(control, q):
    time = control.traces["time"].values
    travel = np.hypot(control.receivers[:, 0] - 5, 35)[:, None] / 2500
    loss = np.exp(-np.pi * np.fft.rfftfreq(1024, time[1] - time[0]) * travel / q)
    damped = np.fft.irfft(np.fft.rfft(control.traces, 1024) * loss)[..., : len(time)]
    found = waves.apparent_attenuation(replace(control, traces=control.traces.copy(data=damped)))
    np.testing.assert_allclose(found["inverse_q"][2:], 1 / q, rtol=0.08)


def test_ringing_across_the_ray_shows_at_its_frequency(control):
    lag = control.traces["time"].values - np.hypot(115, 35) / 2500 - 0.028
    ringing = (
        np.cos(2 * np.pi * 110 * lag) * np.exp(-((lag / 0.01) ** 2)) * 0.1 * control.traces[:, 2].max().item()
    )
    traces = control.traces.copy()
    traces[:, 2] += np.outer([-35, 115], ringing) / np.hypot(115, 35)
    ratio = waves.transverse_spectra(replace(control, traces=traces))["ratio"]
    assert ratio[2].idxmax() == pytest.approx(110, abs=4) and ratio[2].max() > 30 * ratio[3].max()


def test_a_record_that_is_too_short_is_refused(control):
    for end in (0.05, 0.1):
        with pytest.raises(wb.WorkbenchError, match="longer duration"):
            waves.transverse_spectra(replace(control, traces=control.traces.sel(time=slice(None, end))))
    with pytest.raises(wb.WorkbenchError, match="one of the 4 receivers"):
        waves.apparent_attenuation(control, reference=4)


def test_the_blind_test_finds_a_signal_and_none_in_noise():
    noise = np.random.default_rng(0).normal(size=(5, 12, 4))
    features = xr.DataArray(noise, {"scale": list(huang_waves.SCALES)}, ("scale", "realisation", "feature"))
    assert (huang_waves.blind_guesses(features) == features["scale"]).mean() < 0.35
    assert (huang_waves.blind_guesses(features + 10 * np.log(features["scale"])) == features["scale"]).all()


def test_a_fast_bed_leaks_the_wave_that_runs_along_it():
    logs = wb.wells.synthetic_logs(positions=[(0, 0)], bottom=950)
    bed = np.abs(logs["depth"] - 900) < 5
    logs = logs.assign(vp=2300 + 0.1 * logs["vp"] + 900 * bed, vs=950 + 0.1 * logs["vs"] + 600 * bed)
    study = huang_waves.cross_well_study(logs)
    assert study.ratios["source"][0] == pytest.approx(900, abs=3)
    assert study.table().loc["layered", "loss"].iloc[0] > 3
    with pytest.raises(wb.WorkbenchError, match="Vp, Vs and density"):
        huang_waves.vsp_study(logs.drop(columns="vs"))


def test_recordings_draw_themselves(control):
    assert [len(ax.lines) for ax in control.plot().axes] == [4, 4]
    assert plots.snapshot(control, 1, component="x").axes[0].yaxis_inverted()
    assert plots.animate(control).to_jshtml().count("data:image/png") == 4
