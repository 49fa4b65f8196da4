"""One function of a seed, run many times."""

import threading
import time

import numpy as np
import pytest
from small_results import trace_map

import workbench as wb
from workbench.core.errors import warn
from workbench.core.progress import Monitor, monitored, progress


def discharge(seed):
    network = wb.poisson_network(trace_map().domain, wb.FractureSet(count=20, size=3), seed=seed)
    return wb.solve_flow(network, 1e-15, mesh_size=2).discharge


def test_the_percentiles_are_those_of_a_known_law():
    ensemble = wb.run_ensemble(lambda seed: {"x": np.random.default_rng(seed).normal(), "name": "a"}, 2000)
    assert ensemble.table().loc["x", ["P10", "P50", "P90"]].tolist() == pytest.approx(
        [-1.28, 0, 1.28], rel=1e-6, abs=0.1
    )
    marks = ensemble.plot().axes[0].lines[1].get_xdata()
    assert list(marks) == np.percentile(ensemble.values()["x"], [10, 50, 90]).tolist()


def test_the_workers_change_nothing_and_all_work():
    meeting = threading.Barrier(2)
    assert len(wb.run_ensemble(lambda seed: meeting.wait(20), 2, workers=2)) == 2
    alone, shared = (wb.run_ensemble(discharge, 6, seed=3, workers=n) for n in (1, 3))
    assert alone.realisations == shared.realisations == tuple(map(discharge, range(3, 9)))


def test_results_are_kept_measured_and_saved(tmp_path):
    ensemble = wb.run_ensemble(lambda seed: wb.topology(trace_map(seed)), 3)
    loaded = wb.load(wb.save(ensemble, tmp_path / "ensemble.nc"))
    assert loaded.values()["P21 (1/m)"].tolist() == [trace_map(seed).clip().intensity for seed in range(3)]
    assert loaded.values(lambda nodes: nodes.nodes)["X"][1] == wb.topology(trace_map(1)).nodes["X"]


def test_gaps_and_infinities_are_not_hidden():
    table = wb.run_ensemble(
        lambda seed: {"gap": np.nan if seed < 4 else 1.0, "time": np.inf if seed > 5 else seed}, 10
    ).table()
    assert table.loc["gap", "missing"] == 4 and table.loc["time", "P90"] == np.inf


def test_warnings_are_counted_and_an_error_names_its_seed():
    with pytest.warns(wb.WorkbenchWarning, match="In 3 of 6 realisations: odd") as caught:
        wb.run_ensemble(lambda seed: warn("odd") if seed % 2 else 0, 6)
    assert len(caught) == 1
    with pytest.raises(ZeroDivisionError) as error:
        wb.run_ensemble(lambda seed: 1 / (seed - 4), 6)
    assert "for 4" in error.value.__notes__[0]


def test_an_interrupt_stops_the_work_in_hand_and_a_checkpoint_resumes(tmp_path):
    calls, hang = [], True

    def work(seed):
        calls.append(seed)
        with progress(None, "Waiting") as bar:
            while hang and seed >= 2:
                bar.advance(), time.sleep(0.01)
        return seed**2

    monitor = Monitor(lambda label, share: monitor.stop.set() if share >= 0.4 else None)
    with monitored(monitor):
        first = wb.run_ensemble(work, 5, workers=2, checkpoint=tmp_path / "kept")
    assert (first.reason, first.seeds) == ("interrupted", (0, 1))
    calls, hang = [], False
    second = wb.run_ensemble(work, 5, checkpoint=tmp_path / "kept")
    assert second.realisations == (0, 1, 4, 9, 16) and sorted(calls) == [0, 2, 3, 4]
    with pytest.raises(wb.WorkbenchError, match="another function"):
        wb.run_ensemble(lambda seed: seed + 1, 5, checkpoint=tmp_path / "kept")


def test_on_dask():
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
    ) as cluster:
        offset = 5
        ensemble = wb.run_ensemble(lambda seed: seed + offset, 4, scheduler=cluster.scheduler_address)
    assert ensemble.realisations == (5, 6, 7, 8)
