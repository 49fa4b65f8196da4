"""A regional stress, and the guide that keeps a wide network's sets in one piece."""

import numpy as np
import pytest

import workbench as wb
from workbench.geometry.orientation import turn_between


def scattered(count, ndim=2, seed=0):
    box = (0,) * ndim + (count ** (1 / ndim),) * ndim
    return wb.poisson_network(box, wb.FractureSet(count=count, size=1), seed=seed)


@pytest.mark.parametrize("ndim", [2, 3])
def test_a_stress_turns_the_larger_set_and_makes_it_larger(ndim):
    shares = []
    for strength in (0.1, 0.35):
        run = wb.anneal(scattered(200, ndim), stress_azimuth=70, stress_strength=strength)
        sets = run.sets(ndim)
        assert abs(turn_between(sets.azimuths[0], 70)) < 1 and abs(sets.normals[0, 2:]).sum() < 0.02
        assert run.history["energy"].iloc[-2] == pytest.approx(wb.elastic_energy(run.network), rel=1e-3)
        shares.append(sets.counts[0] / 200)
    assert 1 / ndim < shares[0] < shares[1] - 0.05


def test_a_stress_needs_turns():
    with pytest.raises(wb.WorkbenchError, match="turning"):
        wb.anneal(scattered(20), "position", stress_azimuth=0)


def test_a_wide_network_has_one_pair_of_directions_that_the_seed_chooses():
    start, brisk = scattered(2500), wb.Schedule(cooling=0.8, sweeps=6, tolerance=3e-3, patience=3)
    with pytest.warns(wb.WorkbenchWarning, match="settled separately"):
        patchy = wb.anneal(start, cutoff=3.5, schedule=brisk)
    runs = [wb.anneal(start, cutoff=3.5, seed=seed, schedule=brisk, guide=True) for seed in range(3)]
    assert all(run.history["order"].iloc[-1] > 0.95 and run.energy < patchy.energy for run in runs)
    assert np.ptp([run.sets(2).azimuths[0] % 90 for run in runs]) > 10
    assert wb.anneal(scattered(400), cutoff=4).parameters["guide"]
