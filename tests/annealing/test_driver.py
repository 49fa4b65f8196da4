import signal

import numpy as np
import pandas as pd
import pytest

import workbench as wb
from workbench.annealing import driver
from workbench.core.progress import Monitor, monitored

MOVES = ("orientation", "length", "position")
NETWORK = wb.poisson_network((0, 0, 5, 5), wb.FractureSet(count=120, size=1))


class Ladder:
    """Every move costs 1, so the acceptance is exp(−1 / T). Half are forbidden outright."""

    size, batch = 2000, 700

    def __init__(self):
        self.height, self.after_batch = 1, lambda: None

    def run(self, temperature, moves, rng):
        accepted = rng.binomial(moves, np.exp(-1 / temperature) / 2)
        self.height += accepted
        self.after_batch()
        return accepted

    def observe(self):
        return {"energy": float(self.height)}

    def state(self):
        return {"height": self.height}

    def restore(self, state):
        self.height = state["height"]


def test_the_starting_temperature_gives_the_acceptance_and_keeps_the_state():
    ladder = Ladder()
    temperature = driver.starting_temperature(ladder, 0.4, np.random.default_rng(0))
    assert temperature == pytest.approx(-1 / np.log(0.4), rel=0.2)
    assert ladder.height == 1


def test_a_given_schedule_is_followed():
    history = driver.drive(
        Ladder(), wb.Schedule(temperature=8, cooling=0.5, moves=1500, steps=3), seed=0
    ).history
    assert history["temperature"].tolist() == [8, 8, 4, 2]
    assert history["moves"].tolist() == [0, 1500, 3000, 4500]


def test_ctrl_c_in_mid_step_returns_the_state_and_resumes_exactly(tmp_path):
    schedule, ladder = wb.Schedule(temperature=8, sweeps=1, steps=6), Ladder()
    handler = signal.getsignal(signal.SIGINT)
    ladder.after_batch = lambda: ladder.height > 2000 and signal.raise_signal(signal.SIGINT)
    stopped = driver.drive(ladder, schedule, seed=0, checkpoint=tmp_path / "run.nc")
    assert stopped.reason == "interrupted" and stopped.history["moves"].iloc[-1] % 2000
    assert stopped.history["energy"].iloc[-1] == ladder.height
    assert signal.getsignal(signal.SIGINT) is handler
    resumed = driver.drive(Ladder(), schedule, seed=0, checkpoint=tmp_path / "run.nc")
    pd.testing.assert_frame_equal(resumed.history, driver.drive(Ladder(), schedule, seed=0).history)


@pytest.mark.parametrize(
    "options", [{"moves": (*MOVES, "swap")}, {"moves": MOVES, "far_field": True}], ids=["exact", "far"]
)
@pytest.mark.parametrize("ending", ["stop", "crash"])
def test_a_checkpointed_run_resumes_to_the_unbroken_result(options, ending, tmp_path, monkeypatch):
    options = options | {"schedule": wb.Schedule(steps=12), "snapshot_every": 4}
    monitor, path = Monitor(lambda *_: None), tmp_path / "run.nc"

    def end_early(row, _network):
        if row["step"] == 5 and ending == "crash":
            raise MemoryError
        if row["step"] == 5:
            monitor.stop.set()

    if ending == "crash":
        monkeypatch.setattr(driver, "_CHECKPOINT_SECONDS", 0)
        with pytest.raises(MemoryError):
            wb.anneal(NETWORK, checkpoint=path, watch=end_early, **options)
    else:
        with monitored(monitor):
            assert wb.anneal(NETWORK, checkpoint=path, watch=end_early, **options).reason == "interrupted"
    steps = []
    resumed = wb.anneal(NETWORK, checkpoint=path, watch=lambda row, _: steps.append(row["step"]), **options)
    unbroken = wb.anneal(NETWORK, **options)
    assert steps[0] >= 5
    np.testing.assert_array_equal(resumed.network.points, unbroken.network.points)
    pd.testing.assert_frame_equal(resumed.history, unbroken.history, check_exact=True)
    assert resumed.snapshots.identical(unbroken.snapshots)


@pytest.mark.parametrize("change", [{"seed": 1}, {"eta": 1.5}, {"fixed": np.arange(120) < 3}])
def test_another_runs_checkpoint_is_refused_and_kept(change, tmp_path):
    options = {"schedule": wb.Schedule(steps=1), "checkpoint": tmp_path / "run.nc"}
    wb.anneal(NETWORK, **options)
    before = options["checkpoint"].read_bytes()
    with pytest.raises(wb.WorkbenchError, match="not a checkpoint of this run"):
        wb.anneal(NETWORK, **options, **change)
    assert options["checkpoint"].read_bytes() == before


@pytest.mark.parametrize(
    "options", [{"cooling": 1}, {"cooling": 3}, {"temperature": -1}, {"steps": 1.5}, {"acceptance": 1}]
)
def test_impossible_schedules(options):
    with pytest.raises(wb.WorkbenchError, match=next(iter(options))):
        wb.Schedule(**options)
