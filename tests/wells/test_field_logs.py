"""Public field logs through the whole workflow."""

import lasio
import numpy as np
import pytest
from scipy import stats

import workbench as wb
from workbench.conditioning.wells import fit_logs, leave_one_well_out, simulate_volume
from workbench.papers.huang_2012 import PUBLISHED, misfit_at_wells


@pytest.fixture(scope="module")
def mallik(real_data):
    return wb.read_logs(real_data / "logs/mallik/Logs_3V.txt")


def test_mallik_fit_lies_near_the_published_one(mallik):
    assert list(mallik.groupby("well").size()) == [3099, 1460]
    table = fit_logs(mallik, resamples=0).table
    for pair in ("vp", "vs", "vp–vs"):
        assert table.scale[pair] == pytest.approx(PUBLISHED[pair].scales[0], rel=0.2)
    for curve in ("vp", "vs"):
        assert table.hurst[curve] == pytest.approx(PUBLISHED[curve].hurst, abs=0.1)


def test_mallik_intervals_cover(mallik):
    coverage = leave_one_well_out(mallik, horizontal_scales=(50, 100)).coverage((0.5, 0.9))
    assert coverage.to_numpy() == pytest.approx(np.tile([0.5, 0.9], (3, 1)), abs=0.05)


@pytest.mark.parametrize("name", ["mallik", "p135_las", "odp995b_blake_ridge_hydrate"])
def test_logs_become_an_admissible_volume(real_data, name):
    logs = wb.read_logs(real_data / "logs" / name)
    fit = fit_logs(logs, tops=False, resamples=0)
    volume = simulate_volume(fit, horizontal_scales=1, spacing=(10, 10, 2))
    assert misfit_at_wells(volume, logs) == 0
    assert (volume.vp / volume.vs).min() > 2 / np.sqrt(3) and volume.vs.min() > 0
    for curve, transform in fit.transforms.items():
        simulated = volume[curve].values - transform.trend_at(volume.depth.values)
        logged = (logs[curve] - transform.trend_at(logs.depth)).dropna()
        assert stats.ks_2samp(simulated.ravel(), logged).statistic < 0.05


def test_las_data_agree_with_lasio(real_data):
    path = real_data / "logs/p135_las/P-135_out.LAS"
    logs, peer = wb.read_logs(path).dropna(), lasio.read(path).df()[["DT", "DTS", "RHOB"]].dropna()
    expected = np.column_stack([peer.index, 304_800 / peer.DT, 304_800 / peer.DTS, 1000 * peer.RHOB])
    np.testing.assert_allclose(logs[["depth", "vp", "vs", "density"]], expected)


@pytest.mark.parametrize("name", ["sample", "sample_2.0", "sample_3.0", "mnemonic_duplicate"])
def test_standard_las_samples(real_data, name):
    logs = wb.read_logs(real_data / f"logs/lasio_examples/{name}.las")
    assert len(logs) == 3 and logs.depth.is_monotonic_increasing
    assert logs.vs.isna().all() and logs.vp.between(8000, 8200).all()
