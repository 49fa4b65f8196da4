import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import workbench as wb
from workbench.conditioning import outcrop
from workbench.geometry import Erlang, Exponential, Fisher, LogNormal, VonMises, dip_of

UNIT_CELLS = outcrop.Scanlines(azimuth=0, spacing=1, segment=1, lags=2)
TRACES = [[(0.5, 0), (0.5, 3)], [(2.5, 0), (2.5, 1)]]


def test_a_worked_grid():
    network = wb.Network.from_segments(TRACES, (0, 0, 4, 3))
    assert outcrop.indicator_field(network, UNIT_CELLS).values.tolist() == [
        [1, 0, 1, 0],
        [1, 0, 0, 0],
        [1, 0, 0, 0],
    ]
    found = outcrop.scanline_statistics(network, UNIT_CELLS)
    assert found.p == pytest.approx(1 / 3)
    np.testing.assert_allclose(found.variogram, np.array([1 / 8, 1 / 4]) / (2 * 2 / 9))
    np.testing.assert_allclose(found.density, [1 / 2, 1 / 4, 1 / 4])
    np.testing.assert_allclose(found.fracture_neighbours[:4], [0, 0, 2 / 3, 1])
    np.testing.assert_allclose(found.matrix_neighbours[:4], [1 / 5, 4 / 8, 0, 1 / 6])
    np.testing.assert_allclose(found.gaps[:3], [0, 1, 1])


def test_cells_outside_the_area_do_not_count():
    area = shapely.box(0, 0, 4, 3).difference(shapely.box(2, 1, 4, 3))
    found = outcrop.scanline_statistics(wb.Network.from_segments(TRACES, area), UNIT_CELLS)
    assert found.p == 4 / 8 and found.variogram.tolist() == [0, 0]


def test_the_variogram_of_exponential_traces_has_their_mean_length_as_its_scale():
    family = wb.FractureSet(intensity=0.4, size=Exponential(2), orientation=VonMises(0, np.inf))
    network = outcrop.statistical_network((0, 0, 200, 60), family)
    model = outcrop.scanline_statistics(network, outcrop.Scanlines(0, 0.4, 0.1)).fit_variogram()
    assert model.scale == pytest.approx(2, rel=0.12) and model.nugget < 0.03


@given(seed=st.integers(0, 999), azimuth=st.floats(0, 179))
def test_the_compiled_objective_equals_eq_7_from_numpy(seed, azimuth):
    area, lines = shapely.Point(5e5, 6e6).buffer(6), outcrop.Scanlines(azimuth, 0.5, 0.3, lags=5)
    first, second = (
        wb.poisson_network(area, wb.FractureSet(count=70, size=3), seed=seed + k) for k in (0, 1)
    )
    goal, found = (outcrop.scanline_statistics(network, lines) for network in (first, second))
    terms = outcrop.misfit_terms(second, outcrop.measure_targets(first, [lines]))
    for name in ("variogram", "fracture_neighbours", "matrix_neighbours", "density"):
        target = getattr(goal, name)
        errors = np.abs(getattr(found, name) - target) / np.maximum(target, 0.1 * np.nanmean(target))
        assert terms[name] == pytest.approx(np.nanmean(errors))
    assert terms["variance"] == pytest.approx(abs(found.p * (1 - found.p) / (goal.p * (1 - goal.p)) - 1))


def test_a_description_recovers_the_generating_values():
    sets = [
        wb.FractureSet(intensity=1, size=LogNormal(0.5, 0.5), orientation=VonMises(20, 200)),
        wb.FractureSet(intensity=0.5, size=LogNormal(0.5, 0.5), orientation=VonMises(100, 200)),
    ]
    found = outcrop.describe_map(outcrop.statistical_network(shapely.Point(0, 0).buffer(25), sets))
    np.testing.assert_allclose(found.sets["azimuth"], [20, 100], atol=0.5)
    np.testing.assert_allclose(found.sets[["P21", "P10"]], [[1, 1], [0.5, 0.5]], rtol=0.01)
    np.testing.assert_allclose(found.sets["P20"], np.array([1, 0.5]) / np.exp(0.625), rtol=0.06)
    np.testing.assert_allclose(found.sets[["spacing", "spacing CV"]], [[1, 1], [2, 1]], rtol=0.12)
    assert found.lengths.index[0] == "log-normal" and found.plot().axes


def test_censoring_undoes_the_bias_of_a_narrow_window():
    family = wb.FractureSet(intensity=2, size=Exponential(3), orientation=VonMises(0, np.inf))
    lines = outcrop.statistical_network((0, 0, 900, 6), family).clip()
    # With both ends free to be cut, only traces that start in the window are an unbiased sample.
    starting_inside = lines.select(np.array([line[:, 1].min() > 0.01 for line in lines.vertices]))
    assert starting_inside.lengths.mean() < 2
    assert outcrop.fit_lengths(starting_inside).loc["exponential", "mean"] == pytest.approx(3, rel=0.07)


def test_fisher_fits_agree_with_scipy():
    rng = np.random.default_rng(0)
    steep, flat = Fisher(120, 88, 30).sample(400, rng), Fisher(300, 10, 80).sample(200, rng)
    table = dict(zip(("dip_direction", "dip"), dip_of(np.vstack([steep, flat])), strict=True))
    fits = outcrop.fit_fisher(pd.DataFrame(table))
    for (_, fit), sample in zip(fits.iterrows(), (steep, flat), strict=True):
        mean, kappa = stats.vonmises_fisher.fit(sample)
        assert fit["kappa"] == pytest.approx(kappa, rel=0.01)
        np.testing.assert_allclose([fit["dip_direction"], fit["dip"]], dip_of(mean), atol=0.01)
        assert fit["cone"] == pytest.approx(140 / np.sqrt(kappa * len(sample)), rel=0.03)


def test_too_little_to_fit():
    with pytest.raises(wb.WorkbenchError, match="three traces"):
        outcrop.fit_lengths(wb.Network.from_segments(TRACES))
    with pytest.raises(wb.WorkbenchError, match="no trace"):
        outcrop.describe_map(wb.poisson_network((0, 0, 1, 1), wb.FractureSet(count=0, size=Erlang(1))))
