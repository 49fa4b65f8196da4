import numpy as np
import pytest
import shapely
import xarray as xr
from scipy import stats

import workbench as wb
from workbench import geometry as g

SQUARE, CUBE = (0, 0, 10, 10), (0, 0, 0, 10, 10, 10)


def draw(domain=SQUARE, count=4000, density=None, **family):
    return wb.poisson_network(domain, wb.FractureSet(count=count, **{"size": 1} | family), density=density)


@pytest.mark.parametrize(
    "size, peer",
    [
        (g.Uniform(1, 3), stats.uniform(1, 2)),
        (g.Normal(1, 1), stats.truncnorm(-1, np.inf, 1, 1)),
        (g.LogNormal(0.4, 0.5), stats.lognorm(0.5, scale=np.exp(0.4))),
        (g.Exponential(2), stats.expon(scale=2)),
        (g.Erlang(3, 2), stats.erlang(2, scale=1.5)),
        (g.PowerLaw(2.5, 1), stats.pareto(1.5)),
        (g.PowerLaw(1.8, 1, 20), stats.truncpareto(0.8, 20)),
        (g.PowerLaw(1, 1, 20), stats.loguniform(1, 20)),
    ],
)
def test_sizes_follow_scipys_distributions(size, peer):
    assert stats.kstest(draw(size=size).lengths, peer.cdf).pvalue > 0.001


def test_orientations_follow_their_closed_forms():
    doubled = np.radians(2 * ((draw(orientation=g.VonMises(170, 4)).azimuths - 80) % 180 - 90))
    assert stats.kstest(doubled, stats.vonmises(4).cdf).pvalue > 0.001
    cosines = draw(CUBE, orientation=g.Fisher(120, 60, 9)).normals @ g.normal_from_dip(120, 60)
    assert stats.kstest(1 - cosines, stats.truncexpon(18, scale=1 / 9).cdf).pvalue > 0.001
    assert stats.kstest(draw(CUBE).normals[:, 2], stats.uniform(-1, 2).cdf).pvalue > 0.001


@pytest.mark.parametrize("domain, shape", [(SQUARE, "square"), (CUBE, "square"), (CUBE, "disc")])
def test_an_intensity_is_met(domain, shape):
    network = wb.poisson_network(domain, wb.FractureSet(intensity=3, size=g.Erlang(0.5)), shape=shape)
    assert network.intensity == pytest.approx(3, rel=0.005)


def test_centres_fill_a_polygon_evenly():
    area = shapely.box(0, 0, 10, 10).difference(shapely.box(1, 1, 5, 9))
    centres = draw(area).centres
    assert shapely.intersects_xy(area, *centres.T).all()
    assert np.mean(centres[:, 0] > 5) == pytest.approx(50 / 68, abs=0.025)


@pytest.mark.parametrize(
    "density",
    [
        lambda points: np.where(points[:, 0] < 5, 1, 3),
        [[1, 1], [3, 3]],
        xr.DataArray([[1, 3], [1, 3]], {"y": [7.5, 2.5], "x": [2.5, 7.5]}),
    ],
    ids=["function", "array", "DataArray"],
)
def test_centres_follow_a_density_map(density):
    np.testing.assert_allclose(np.mean(draw(density=density).centres > 5, axis=0), [0.75, 0.5], atol=0.025)


@pytest.mark.parametrize(
    "domain, orientations",
    [
        (SQUARE, [g.VonMises(178, 10)]),
        (SQUARE, [g.VonMises(5, 20), g.VonMises(50, 40)]),
        (SQUARE, [g.VonMises(0, 30), g.VonMises(60, 30), g.VonMises(120, 30)]),
        (CUBE, [g.Fisher(10, 88, 40), g.Fisher(100, 70, 40), g.Fisher(0, 5, 60)]),
    ],
)
def test_planted_sets_are_found(domain, orientations):
    sets = [wb.FractureSet(count=300 - 80 * k, size=1, orientation=o) for k, o in enumerate(orientations)]
    network = wb.poisson_network(domain, sets)
    found = wb.find_sets(network)
    assert len(found) == len(sets)
    assert np.mean(found.labels == network.attributes["set"]) > 0.98
    if network.ndim == 2:
        assert np.abs((found.azimuths - [o.azimuth for o in orientations] + 90) % 180 - 90).max() < 2
    assert found.plot().axes


@pytest.mark.parametrize("domain", [SQUARE, CUBE])
def test_random_orientations_are_one_broad_set(domain):
    assert len(wb.find_sets(draw(domain, 500))) == 1


@pytest.mark.parametrize(
    "build, cause",
    [
        (lambda: wb.FractureSet(size=1), "count or an intensity"),
        (lambda: wb.FractureSet(size=0, count=1), "above zero"),
        (lambda: g.PowerLaw(1, 1), "finite high"),
        (lambda: g.Fisher(30, 120, 5), "dip direction comes first"),
        (lambda: draw(orientation=g.Fisher(0, 0, 5)), "VonMises"),
        (lambda: draw(density=[[-1.0]]), "negative"),
        (lambda: draw(count=10**13), "GB"),
        (lambda: wb.find_sets(draw(count=0)), "at least one"),
    ],
)
def test_bad_requests(build, cause):
    with pytest.raises(wb.WorkbenchError, match=cause):
        build()
