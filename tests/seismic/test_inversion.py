"""Crack density and strike from amplitudes."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import workbench as wb
from workbench.effective_media import cracked_rock
from workbench.papers.shekhar_annealing import field_start
from workbench.papers.shekhar_gibson_2011 import BACKGROUND, HOST
from workbench.seismic import invert_amplitudes, reflection_coefficient

SURVEY = {"angle": [0, 20, 36], "azimuth": [0, 45, 90, 135]}


def one_point(layer):
    return reflection_coefficient(layer, BACKGROUND, **SURVEY).expand_dims(x=[0], y=[0])


def shot(network):
    medium = wb.effective_stiffness(network, HOST, cell=44, thickness=10, crack_radius=0.5)
    clean = wb.seismic.amplitude_maps(
        wb.seismic.Scatterers.from_medium(medium, BACKGROUND, depth=1000), **SURVEY
    )
    noise = np.random.default_rng(7).normal(0, np.sqrt(np.mean(clean.values**2)) / 5, clean.shape)
    return medium["crack_density"].interp(x=clean.x, y=clean.y), clean + noise


@settings(max_examples=8)
@given(st.floats(0.03, 0.1), st.floats(0, 180), st.sampled_from(["dry", "water"]), st.sampled_from([1, -300]))
def test_one_set_comes_back_at_any_gain(density, strike, fluid, gain):
    seen = gain * one_point(cracked_rock(HOST, density, azimuth=strike, fluid=fluid))
    found = invert_amplitudes(seen, HOST, BACKGROUND, fluid=fluid, noise=1e-9, accuracy=0)
    assert found["crack_density"].item() == pytest.approx(density, rel=0.03)
    assert abs((found["strike"].item() - strike + 90) % 180 - 90) < 1


def test_equal_sets_have_a_density_and_no_strike():
    found = invert_amplitudes(
        one_point(cracked_rock(HOST, [0.02, 0.02], azimuth=[20, 110])), HOST, BACKGROUND
    )
    assert found["crack_density"].item() == pytest.approx(0.04, rel=0.03) and np.isnan(found["strike"].item())


def test_the_papers_model_in_noise_and_its_map_as_a_trend():
    network = field_start(seed=5, floor=0)
    truth, amplitudes = shot(network)
    found = invert_amplitudes(amplitudes, HOST, BACKGROUND)
    assert xr.corr(found["crack_density"], truth) > 0.8
    misses = (abs(found["crack_density"] - truth) / found["crack_density_error"]).values
    assert np.mean(misses[np.isfinite(misses)] < 2) > 0.75
    steered = wb.poisson_network(
        network.domain, wb.FractureSet(count=3000, size=40), density=found["crack_density"]
    )
    assert (
        xr.corr(
            *(
                wb.effective_media.crack_density(one, cell=115, crack_radius=1)["crack_density"]
                for one in (steered, network)
            )
        )
        > 0.85
    )


def test_unfractured_rock_gives_none():
    with pytest.warns(wb.WorkbenchWarning, match="No cracks can be told"):
        found = invert_amplitudes(shot(field_start().select([]))[1], HOST, BACKGROUND)
    assert not found["crack_density"].any() and found["strike"].isnull().all()


def test_a_survey_that_cannot_tell_is_refused():
    seen = one_point(cracked_rock(HOST, 0.04))
    with pytest.raises(wb.WorkbenchError, match="three or more azimuths"):
        invert_amplitudes(seen.isel(azimuth=[0, 2]), HOST, BACKGROUND)
    with pytest.raises(wb.WorkbenchError, match="list of azimuths"):
        invert_amplitudes(seen.isel(azimuth=0), HOST, BACKGROUND)
