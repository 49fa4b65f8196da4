import multiprocessing
import os
import threading
import time
from contextlib import nullcontext
from pathlib import Path

import pytest

import workbench
from workbench.core.errors import WorkbenchWarning, held_warnings, ignoring, warn
from workbench.core.threads import in_threads


def squares():
    return list(in_threads(lambda k: k * k, range(5)))


def test_work_may_share_out_work_of_its_own():
    assert list(in_threads(lambda _: squares(), range(6))) == [[0, 1, 4, 9, 16]] * 6


def test_threads_are_kept_between_calls():
    before = set(in_threads(lambda _: threading.current_thread(), range(50)))
    assert all(thread.is_alive() for thread in before)


def test_a_failure_waits_for_the_work_in_hand_and_drops_the_rest():
    begun, ended = [], []

    def work(k):
        if k == 0:
            raise ValueError("the first")
        begun.append(k), time.sleep(0.05), ended.append(k)

    with pytest.raises(ValueError, match="the first"):
        list(in_threads(work, range(5000)))
    assert sorted(begun) == sorted(ended) and len(begun) < 4999


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_starts_threads_of_its_own():
    expected = squares()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(squares).get(60) == expected


def test_warnings_held_in_two_threads_leave_the_others_warning():
    inside, leave = threading.Barrier(3), threading.Event()
    found = {}

    def hold(name):
        with held_warnings() as found[name], ignoring("of another library") if name == "a" else nullcontext():
            list(in_threads(warn, [name, name]))
            inside.wait(30), leave.wait(30)

    threads = [threading.Thread(target=hold, args=[name]) for name in "ab"]
    with pytest.warns(WorkbenchWarning) as caught:
        [thread.start() for thread in threads]
        inside.wait(30), warn("meanwhile"), leave.set()
        [thread.join() for thread in threads]
        warn("afterwards")
    assert [str(item.message) for item in caught] == ["meanwhile", "afterwards"]
    assert found == {"a": ["a"], "b": ["b"]}


def test_only_the_command_and_one_helper_touch_the_filters_of_the_process():
    package = Path(workbench.__file__).parent
    users = {file.name for file in package.rglob("*.py") if "catch_warnings" in file.read_text("utf-8")}
    assert users == {"cli.py", "errors.py"}
