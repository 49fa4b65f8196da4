import numpy as np
import pandas as pd
import pytest
import shapely
from same import assert_same

import workbench as wb
from workbench.annealing.order import order_parameter
from workbench.core.errors import warn
from workbench.papers import field_study as study

COARSE = study.Physics(across=15)
pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")


@pytest.fixture(scope="module")
def mapped():
    return study.synthetic_map()


def test_parallel_fractures_have_the_closed_form_values():
    network = wb.Network.from_segments([[(0, y), (10, y)] for y in (1, 3, 5, 7, 9)], (0, 0, 10, 10))
    values = study.measure(network, COARSE, crack_radius=0.2)
    nu, density = study.HOST.poisson_ratio, 0.5 * 0.2 / np.pi
    slow_over_fast = (1 + 16 * (1 - nu) / (3 * (2 - nu)) * density) ** -0.5
    assert values["splitting"] == pytest.approx(100 * (1 - slow_over_fast))
    assert values["local_splitting"] == pytest.approx(values["splitting"])
    assert (values["p21"], values["fast_azimuth"]) == pytest.approx((0.5, 90))
    assert values["k_max"] * 9.869233e-16 == pytest.approx(1e-15 + 0.5 * 1e-12 / 12, rel=1e-3, abs=0)
    assert values["k_min"] * 9.869233e-16 == pytest.approx(1e-15, rel=1e-3, abs=0)
    # Nearly all the water takes the fractures, at b² / 12μ times the gradient.
    assert values["median_arrival"] * 86400 == pytest.approx(10 / (1e-8 / 12e-3 * 1e3), rel=0.01)


def test_poisson_networks_keep_the_intensity_up_to_the_edge_of_a_far_polygon(mapped):
    origin = np.array([4e5, 6e6])
    disc = shapely.Point(origin + 10).buffer(9)
    far = wb.Network.from_polylines([trace + origin for trace in mapped.vertices], disc)
    networks = [study.poisson_like(far, seed) for seed in range(30)]
    rim = disc.difference(disc.buffer(-1))
    assert all(network.domain == far.domain for network in networks)
    for area in (disc, rim):
        mean = np.mean([network.clip(area).intensity for network in networks])
        assert mean == pytest.approx(far.clip().intensity, rel=0.06)


def test_the_energy_generator_makes_orthogonal_sets_along_the_maps_main_one(mapped):
    network = study.energy_like(mapped)
    assert order_parameter(network) > 0.95
    assert sorted(wb.find_sets(network, 2).azimuths) == pytest.approx([70, 160], abs=3)


def test_the_geostatistical_generator_keeps_the_abutments_that_poisson_loses(mapped):
    own, matched, scattered = (
        wb.topology(network).proportions["Y"]
        for network in (mapped, study.geostatistical_like(mapped), study.poisson_like(mapped))
    )
    assert matched == pytest.approx(own, abs=0.05) and scattered < 0.02


def test_the_map_as_its_own_generator_is_a_perfect_one(mapped, tmp_path):
    def thinned(network, seed):
        warn("Half is gone.")
        return network.select(slice(None, None, 2))

    generators = {"same": lambda network, seed: network, "thinned": thinned}
    result = study.compare_generators(mapped, realisations=1, generators=generators, physics=COARSE)
    assert result.ratios()["same"].to_numpy() == pytest.approx(1)
    assert result.covers()["same"].all() and not result.covers()["thinned"].any()
    assert result.ratios().loc["k_max", "thinned"] < 1 and "Half is gone." in result.notes
    wb.save(result, tmp_path / "study.nc")
    assert_same(wb.load(tmp_path / "study.nc"), result)


def test_azimuths_either_side_of_north_are_neighbours():
    rows = pd.DataFrame(1.0, range(4), list(study.MEASURES))
    result = study.FieldStudy(rows.assign(generator=["map", *"aaa"], fast_azimuth=[1, 178, 179, 4]), {})
    assert result.table().loc["Fast azimuth (°)", "a"] == "-1 (-2 to 4)"


def test_the_source_of_the_map_is_named(mapped, tmp_path):
    assert "synthetic" in study.load_map()[1]
    wb.export(mapped, tmp_path / "mine.csv")
    own, label = study.load_map(tmp_path / "mine.csv", (2, 2, 12, 12))
    assert "mine.csv" in label and own.domain.measure == 100


def test_kb11_is_used_where_it_is_to_be_had(real_data, monkeypatch):
    monkeypatch.setenv("WORKBENCH_DATA", str(real_data))
    kb11, label = study.load_map()
    assert "Ovaskainen" in label and kb11.clip().intensity == pytest.approx(1.2631, abs=1e-3)


@pytest.mark.parametrize(
    "call, cause",
    [
        (lambda m: study.compare_generators(m.select([0])), "fewer than two"),
        (lambda m: study.compare_generators("map.shp"), "must be a Network"),
        (lambda m: study.compare_generators(m, realisations=0), "realisations"),
        (lambda m: study.compare_generators(m, generators={"map": study.poisson_like}), "generators"),
        (lambda m: study.Physics(aperture=-1), "aperture"),
        (lambda m: study.load_map(area=(0, 0, 1, 1)), "no traces"),
    ],
)
def test_bad_input_is_named(mapped, call, cause):
    with pytest.raises(wb.WorkbenchError, match=cause):
        call(mapped)
