"""Large areas, which are annealed in tiles."""

import numba
import numpy as np
import pytest
import shapely

import workbench as wb
from workbench.papers.field_study import synthetic_map

BRISK = wb.Schedule(acceptance=0.7, cooling=0.7, sweeps=5, steps=13)


@pytest.fixture(autouse=True)
def small_tiles(monkeypatch):
    monkeypatch.setattr("workbench.conditioning.outcrop.match.tile_side", lambda t: 14 * t.spread)


@pytest.fixture(scope="module")
def mapped():
    return synthetic_map().clip()


def round_about(mapped):
    return shapely.Point(mapped.domain.centre).buffer(1.1 * mapped.domain.size.max(), 3)


def test_a_ragged_area_gets_the_maps_pattern_and_keeps_the_map(mapped):
    run = wb.match_outcrop(mapped, domain=round_about(mapped), schedule=BRISK)
    network, is_new = run.network, ~run.network.attributes["fixed"].to_numpy()
    assert np.array_equal(network.select(~is_new).points, mapped.points)
    assert not shapely.intersects(network.select(is_new).lines(), mapped.domain.polygon.buffer(-1e-3)).any()
    assert (
        network.clip().intensity
        == pytest.approx(network.intensity)
        == pytest.approx(mapped.intensity, rel=0.04)
    )
    assert run.history["count"].iloc[-1] == len(network)
    ours, start, goal = (wb.topology(one).proportions["Y"] for one in (network, run.start, mapped))
    assert abs(ours - goal) < 0.08 < abs(start - goal)


def test_a_large_map_is_matched_in_its_own_window(mapped):
    large = wb.match_outcrop(mapped, domain=round_about(mapped), fixed=False, schedule=BRISK).network
    run = wb.match_outcrop(large, 1, schedule=BRISK)
    assert run.misfit < run.misfits["misfit"]["start"]
    assert wb.topology(run.network).proportions["Y"] == pytest.approx(
        wb.topology(large).proportions["Y"], abs=0.08
    )


def test_one_result_for_a_seed_whatever_the_threads_and_interrupts(mapped, tmp_path):
    options = {"domain": round_about(mapped), "schedule": wb.Schedule(sweeps=1, steps=9)}
    whole = wb.match_outcrop(mapped, **options).network

    def stop(row):
        if row["step"] == 5:
            raise KeyboardInterrupt

    threads = numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        assert (
            wb.match_outcrop(mapped, checkpoint=tmp_path / "run.nc", on_step=stop, **options).reason
            == "interrupted"
        )
        resumed = wb.match_outcrop(mapped, checkpoint=tmp_path / "run.nc", **options).network
    finally:
        numba.set_num_threads(threads)
    assert np.array_equal(resumed.points, whole.points)
