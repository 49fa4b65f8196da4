import json
import subprocess
import sys
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from unittest import mock

import nbformat
import numpy as np
import pandas as pd
import psutil
import pytest

import workbench as wb
from workbench.cli import main
from workbench.core.resources import bundled
from workbench.plots.sweeps import against
from workbench.sweep import reproduce, run_sweep
from workbench.sweep.job import Outcome
from workbench.sweep.notebook import Notebook
from workbench.sweep.plan import override, parameter_sets, parse_yaml, read_sweep_file

COMMAND = [sys.executable, "-m", "workbench"]

# Each run signs in with its process ids. The run with a == 2 then waits while the file "hold" exists.
STUDY = """
import os, pathlib, time
import workbench as wb
signs = pathlib.Path(signs)
(signs / f"{a}-{os.getpid()}-{os.getppid()}").touch()
while a == 2 and (signs.parent / "hold").exists():
    time.sleep(0.05)
if a == -1:
    os._exit(1)
factor = float(pathlib.Path("factor.txt").read_text())
wb.record(ratio=factor / a + seed, a=a, threads=os.environ["NUMBA_NUM_THREADS"], status="=1+1")
"""


def write_notebook(path, parameters, *code, prose="# A study"):
    cells = [nbformat.v4.new_code_cell(source) for source in (parameters, *code)]
    cells[0].metadata["tags"] = ["parameters"]
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell(prose), *cells]), path)
    return path


@pytest.fixture
def study(tmp_path):
    for folder in ("signs", "user"):
        (tmp_path / folder).mkdir()
    (tmp_path / "user/factor.txt").write_text("12")
    return write_notebook(
        tmp_path / "user/study.ipynb", f"a = 1\nseed = 0\nsigns = {str(tmp_path / 'signs')!r}", STUDY
    )


def started(tmp_path):
    """The parameter, kernel and parent process of every run so far."""
    return sorted(tuple(map(int, sign.name.rsplit("-", 2))) for sign in (tmp_path / "signs").iterdir())


def wait_for(condition):
    deadline = time.monotonic() + 240
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return value


def has_ended(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    return True


@contextmanager
def running(*command, **options):
    with subprocess.Popen(list(map(str, command)), **options) as process:
        try:
            yield process
        finally:
            process.kill()


def test_parameter_sets():
    sets = parameter_sets({"a": np.arange(2)}, [{"b": (1, 2)}, {}], {"c": "x"}, "3..4")
    assert len(sets) == 8
    assert json.dumps(sets[1]) == '{"c": "x", "b": [1, 2], "a": 0, "seed": 4}'
    assert parameter_sets({"a": [1, 1, True]}) == [{"a": 1}, {"a": True}]


def test_yaml_means_what_a_scientist_means():
    assert parse_yaml("[1e-3, 010, no, 1:30, 2020-01-01, true, None]", "") == [
        *(0.001, 10, "no", "1:30", "2020-01-01", True, None)
    ]
    with pytest.raises(wb.WorkbenchError, match="'a' is given twice"):
        parse_yaml("a: 1\na: 2", "")


def test_arguments_override_a_file():
    merged = override(
        {"grid": {"a": [1, 2], "b": [3]}, "seeds": [1]}, {"fixed": {"a": 5, "seed": 0}, "runs": None}
    )
    assert merged == {"grid": {"b": [3]}, "fixed": {"a": 5, "seed": 0}}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"grid": {"sead": [1]}}, "Did you mean 'seed'"),
        ({"runs": [{"a": 1}, {"b": 1}]}, "'b' is not a parameter"),
        ({"grid": {"a": 1}}, "must be a list"),
        ({"grid": {"a": [1]}, "fixed": {"a": 2}}, "both grid and fixed"),
        ({"grid": {"a": range(10**12)}}, "limit of one sweep"),
        ({"fixed": {"a": object()}}, "type object"),
        ({"seeds": 5}, "list or a range"),
        ({"inputs": ["missing.txt"]}, "matches no file"),
        ({"workers": 0}, "workers"),
    ],
)
def test_bad_plans_are_refused_before_anything_runs(study, tmp_path, arguments, message):
    with pytest.raises(wb.WorkbenchError, match=message):
        run_sweep(study, out=tmp_path / "out", **arguments)
    assert not (tmp_path / "out").exists()


def test_failures_are_recorded_and_the_rest_run(study, tmp_path):
    with pytest.warns(wb.WorkbenchWarning, match="2 of 3 runs"):
        table = run_sweep(study, grid={"a": [0, -1, 3]}, seeds=[1], out=tmp_path / "out", workers=64)
    assert table["status"].tolist() == ["failed", "failed", "ok"]
    assert table.loc[0, "error"].startswith("ZeroDivisionError")
    assert "kernel died" in table.loc[1, "error"]
    assert table.loc[2, "ratio"] == 5
    assert int(table.loc[2, "threads"]) <= max(1, psutil.cpu_count() // 3)
    assert pd.read_csv(tmp_path / "out/table.csv").loc[2, "recorded_status"] == "'=1+1"
    for name in table["notebook"]:
        nbformat.validate(nbformat.read(tmp_path / "out" / name, 4))


def test_a_fresh_sweep_keeps_the_old_runs_until_a_new_one_comes_back(tmp_path, monkeypatch):
    notebook = write_notebook(tmp_path / "n.ipynb", "a = 1", "import workbench as wb; wb.record(b=2 * a)")
    plan = {"grid": {"a": [1, 2]}, "out": tmp_path / "out"}
    run_sweep(notebook, **plan)
    table = (tmp_path / "out/table.csv").read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr("distributed.Client", mock.Mock(side_effect=OSError("timed out")))
        with pytest.raises(wb.WorkbenchError, match="No Dask scheduler"):
            run_sweep(notebook, scheduler="tcp://127.0.0.1:8786", fresh=True, **plan)
    assert (tmp_path / "out/table.csv").read_bytes() == table
    assert run_sweep(notebook, **plan).attrs["reused"] == 2

    def one_run_then_an_interrupt(_work, jobs, *_):
        future = Future()
        future.set_result(Outcome("ok", values={"b": 5}, notebook="{}"))
        yield jobs[0], future
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("workbench.sweep.run.run_all", one_run_then_an_interrupt)
        run_sweep(notebook, fresh=True, **plan)
    assert len(list(tmp_path.glob("out/runs/*/notebook.ipynb"))) == 2
    resumed = run_sweep(notebook, **plan)
    assert (resumed.attrs["reused"], list(resumed["b"])) == (1, [5, 4])


def test_a_table_that_cannot_be_replaced_does_not_cost_the_run(tmp_path):
    notebook = write_notebook(tmp_path / "n.ipynb", "a = 1", "import workbench as wb; wb.record(b=2 * a)")
    (tmp_path / "out/table.csv").mkdir(parents=True)
    with pytest.warns(wb.WorkbenchWarning, match=r"The new one is table-2\.csv"):
        assert list(run_sweep(notebook, fixed={"a": 4}, out=tmp_path / "out")["b"]) == [8]
    assert list(pd.read_csv(tmp_path / "out/table-2.csv")["b"]) == [8]


@pytest.mark.parametrize("inputs", [None, ["mine.py"]])
def test_a_notebook_imports_the_module_beside_it(tmp_path, inputs):
    (tmp_path / "mine.py").write_text("value = 7")
    notebook = write_notebook(
        tmp_path / "n.ipynb", "a = 1", "import mine, workbench as wb; wb.record(b=mine.value)"
    )
    assert list(run_sweep(notebook, inputs=inputs, out=tmp_path / "out")["b"]) == [7]


def test_a_run_that_hangs_is_ended_and_sets_the_exit_status(study, tmp_path):
    (tmp_path / "hold").touch()
    assert main(["sweep", str(study), "--set", "a=2", "--timeout", "1", "--out", str(tmp_path / "out")]) == 1
    assert pd.read_csv(tmp_path / "out/table.csv")["status"].tolist() == ["timed out"]
    assert all(has_ended(kernel) for _, kernel, _ in started(tmp_path))


def test_changes_invalidate_what_they_should(tmp_path):
    code = "open('made.txt', 'w').write(open('given.txt').read() * a)"
    (tmp_path / "given.txt").write_text("x")
    (tmp_path / "plan.yaml").write_text("notebook: n.ipynb\ngrid: {a: [1]}\ninputs: [given.txt]")

    def reused(code, prose="", **arguments):
        write_notebook(tmp_path / "n.ipynb", "a = 1", code, prose=prose)
        table = run_sweep(tmp_path / "plan.yaml", out=tmp_path / "out", **arguments)
        made = tmp_path / "out/runs" / table["run"].iloc[-1] / "files/made.txt"
        return table.attrs["reused"], made.read_text()

    assert reused(code) == (0, "x")
    assert reused(code, prose="New words") == (1, "x")
    assert reused(code, grid={"a": [1, 2]}) == (1, "xx")
    assert reused(code.replace("* a", "* 3")) == (0, "xxx")
    (tmp_path / "given.txt").write_text("y")
    assert reused(code) == (0, "y")


@pytest.mark.parametrize("blow", ["kill", "terminate"])
def test_a_killed_sweep_resumes_and_repeats_nothing_that_finished(study, tmp_path, blow):
    (tmp_path / "hold").touch()
    arguments = ["sweep", str(study), "--grid", "a=1,2", "--workers", "1", "--out", str(tmp_path / "out")]
    with running(*COMMAND, *arguments) as sweep:
        wait_for(lambda: len(started(tmp_path)) == 2 and list(tmp_path.glob("out/runs/*/result.json")))
        getattr(sweep, blow)()
        assert sweep.wait() != 0
    wait_for(lambda: has_ended(started(tmp_path)[1][1]))
    (tmp_path / "hold").unlink()

    assert main(arguments) == 0
    assert [a for a, *_ in started(tmp_path)] == [1, 2, 2]
    assert pd.read_csv(tmp_path / "out/table.csv")["ratio"].tolist() == [12, 6]


def test_dask_survives_the_loss_of_a_worker(study, tmp_path):
    distributed = pytest.importorskip("distributed")
    plan = {"grid": {"a": [1, 2, 3]}, "inputs": ["factor.txt"], "threads": 1}
    local = run_sweep(study, out=tmp_path / "local", **plan)
    for sign in (tmp_path / "signs").iterdir():
        sign.unlink()
    (tmp_path / "hold").touch()

    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        ThreadPoolExecutor(1) as background,
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **loopback) as cluster,
    ):
        sweep = background.submit(
            run_sweep, study, out=tmp_path / "dask", scheduler=cluster.scheduler_address, **plan
        )
        [worker] = wait_for(lambda: [parent for a, _, parent in started(tmp_path) if a == 2])
        # Whatever runs from here on cannot have read the user's disk.
        study.parent.rename(tmp_path / "gone")
        assert worker in [child.pid for child in psutil.Process().children()]
        psutil.Process(worker).kill()
        (tmp_path / "hold").unlink()
        remote = sweep.result(240)

    assert len({parent for a, _, parent in started(tmp_path) if a == 2}) == 2
    assert remote["ratio"].tolist() == [12, 6, 4]
    pd.testing.assert_frame_equal(remote.drop(columns="seconds"), local.drop(columns="seconds"))
    assert all((tmp_path / "dask" / name).is_file() for name in remote["notebook"])


def test_the_report_holds_scorecards_figures_and_failures(tmp_path):
    card = """
from workbench.papers.scorecard import Claim, Scorecard
display({"image/png": "AAAA"}, raw=True)
Scorecard(f"At {scale} scale", [Claim.near("<b>One</b>", 1, 1, 0.1), Claim.near("Two", 2, 3, 0.1)])
"""
    good = write_notebook(tmp_path / "good.ipynb", "scale = 'quick'", card)
    bad = write_notebook(tmp_path / "bad.ipynb", "scale = 'quick'", "raise ValueError('<script>')")
    with pytest.warns(wb.WorkbenchWarning, match="bad did not succeed"):
        table = reproduce([good, bad], scale="paper", out=tmp_path / "out")
    assert table[["reproduced", "differs", "status"]].to_numpy().tolist() == [[1, 1, "ok"], [0, 0, "failed"]]
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    for text in ("At paper scale", "&lt;b&gt;One", "base64,AAAA", "ValueError: &lt;script&gt;"):
        assert text in page
    with pytest.raises(wb.WorkbenchError, match="not a paper"):
        reproduce("nobody_1999", out=tmp_path / "out")


def test_every_paper_has_a_sweep_file_that_fits_its_notebook():
    covered = set()
    for file in (bundled("notebooks") / "sweeps").glob("*.yaml"):
        settings = read_sweep_file(file)
        sets = parameter_sets(*(settings.get(key) for key in ("grid", "runs", "fixed", "seeds")))
        notebook = Notebook.read(settings["notebook"])
        notebook.check_names({name for values in sets for name in values})
        assert len(sets) > 1
        covered.add(notebook.path.name)
    assert covered >= {path.name for path in (bundled("notebooks") / "papers").glob("*.ipynb")}


def test_the_plot_averages_the_runs_that_succeeded():
    table = pd.DataFrame({"a": [1, 1, 2, 2], "b": [3, 5, 7, 100], "status": ["ok", "ok", "ok", "failed"]})
    dots, means = against(table, "a", "b").axes[0].lines
    assert len(dots.get_xdata()) == 3
    assert means.get_xydata().tolist() == [[1, 4], [2, 7]]


def test_the_shipped_table_is_what_its_sweep_gives(tmp_path):
    shipped = pd.read_csv(bundled("notebooks") / "sweeps/connectivity.csv").set_index(
        ["angle", "intensity", "seed"]
    )
    [run] = run_sweep(
        "connectivity", fixed={"angle": 90, "intensity": 6}, seeds=[1], out=tmp_path
    ).itertuples()
    assert run.largest_cluster == pytest.approx(shipped.loc[(90, 6, 1), "largest_cluster"])
