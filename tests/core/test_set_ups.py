"""Set-ups that users have: memory limits, threads of their own, a read-only home, a Windows terminal."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from apart import run_apart

import workbench as wb
from workbench.commands.lab import folders_instead_of_home
from workbench.core import memory

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits")


@linux
def test_large_work_is_refused_with_its_estimate_under_an_address_limit():
    printed = run_apart(
        """
        import resource
        resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
        from workbench import seismic
        def network(count, size, ndim=2):
            return wb.poisson_network((0,) * ndim + (100,) * ndim, wb.FractureSet(count=count, size=size))
        point = seismic.Scatterers.from_points([(0, 0, 500)], wb.Rock(4000, 2200, 2400), density=100)
        section = seismic.ray_born(point, seismic.Survey(np.arange(40.0) * 10, np.arange(40.0) * 10))
        for work in (
            lambda: wb.topology(network(100_000, 50)),
            lambda: wb.topology(network(20_000, 1), snap=60),
            lambda: wb.solve_flow(network(30_000, 50), mesh_size=50),
            lambda: wb.find_intersections(network(20_000, 50, 3)),
            lambda: wb.geometry.tile(network(1000, 1), (150, 150)),
            lambda: seismic.ray_born(point, seismic.Survey(np.arange(2e4), np.arange(2e4))),
            lambda: seismic.migrate(section, depths=np.linspace(400, 600, 300_000)),
            lambda: wb.random_field(wb.VonKarman((9, 9, 9), 0.5), (800, 800, 800)),
        ):
            try:
                work()
            except wb.WorkbenchError as error:
                print(error)
        print(wb.topology(network(2000, 2)).nodes["X"] > 0)
        """
    )
    *refusals, last = printed.splitlines()
    assert len(refusals) == 8 and last == "True"
    assert all("needs about" in line and "limit of 2.0 GB (ulimit -v)" in line for line in refusals), refusals


@pytest.mark.parametrize(
    "line, files",
    [
        (
            "0::/hub/user",
            {
                "hub/user/memory.max": "max",
                "hub/memory.max": "1000000000",
                "hub/memory.current": "700000000",
                "hub/memory.stat": "anon 300000000\ninactive_file 300000000\nactive_file 100000000",
            },
        ),
        (
            "5:cpu,memory:/docker/not-seen-from-inside",
            {"memory/memory.limit_in_bytes": "1000000000", "memory/memory.usage_in_bytes": "300000000"},
        ),
    ],
)
def test_a_container_s_limit_binds(tmp_path, monkeypatch, line, files):
    for name, content in (files | {"cgroup": line}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content + "\n")
    monkeypatch.setattr(memory, "_PROC", tmp_path)
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    memory.require_memory(0.5e9, "This", "")
    with pytest.raises(
        wb.WorkbenchError, match=r"0\.60 GB.*0\.55 GB is free under this container's.*1\.0 GB"
    ):
        memory.require_memory(0.6e9, "This", "")


def test_an_allocation_that_no_estimate_foresaw():
    with pytest.raises(wb.WorkbenchError, match=r"needs more memory.*Unable to allocate"):
        wb.geometry.dip_of(np.broadcast_to(1.0, (2**57, 3)))


def test_user_threads_share_the_parallel_kernels():
    printed = run_apart(
        """
        from concurrent.futures import ThreadPoolExecutor
        from workbench import seismic
        point = seismic.Scatterers.from_points([(0, 0, 500)], wb.Rock(4000, 2200, 2400), density=100)
        survey = seismic.Survey(np.arange(20.0) * 10, np.arange(20.0) * 10)
        model = seismic.waves.Model.from_velocities(3000, 1700, 2200, spacing=2, shape=(60, 60))
        source = seismic.waves.Explosion((50, 50), seismic.Ricker(40))
        def image(_):
            shot = seismic.waves.simulate(model, source, [(80, 80)], duration=0.02).traces
            migrated = seismic.migrate(seismic.ray_born(point, survey)).traces
            return migrated.values.tobytes(), shot.values.tobytes()
        with ThreadPoolExecutor(4) as pool:
            print(len({image(0), *pool.map(image, range(8))}))
        """,
        NUMBA_THREADING_LAYER="workqueue",
        NUMBA_NUM_THREADS="2",
    )
    assert printed == "1\n"


@linux
def test_nowhere_to_keep_compiled_code(tmp_path):
    """A file in the place of each folder stops even root from writing."""
    package = Path(wb.__file__).parent
    shutil.copytree(package, tmp_path / "workbench", ignore=shutil.ignore_patterns("__pycache__"))
    for module in tmp_path.rglob("__init__.py"):
        module.with_name("__pycache__").touch()
    (tmp_path / "home").touch()
    printed = run_apart(
        """
        import warnings
        with warnings.catch_warnings(record=True) as caught:
            cross = wb.Network.from_squares([(0, 0, 0)] * 2, [(1, 0, 0), (0, 1, 0)], 2.0)
            lengths = wb.find_intersections(cross).lengths
        print(lengths, sum("NUMBA_CACHE_DIR" in str(w.message) for w in caught))
        print(wb.datasets._cache_folder("kb11"))
        """,
        tmp_path,
        HOME=str(tmp_path / "home"),
        XDG_CACHE_HOME=str(tmp_path / "home/cache"),
        **dict.fromkeys(["NUMBA_CACHE_DIR", "WORKBENCH_CACHE", "PYTHONPATH"], ""),
    )
    assert printed.splitlines() == ["[2.] 1", str(tmp_path / "workbench-data/traces/kb11")]


@linux
def test_jupyter_gets_folders_of_its_own_only_if_the_home_is_read_only(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    assert folders_instead_of_home(tmp_path / "work") == {}
    (tmp_path / "home").touch()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    assert Path(folders_instead_of_home(tmp_path / "work")["JUPYTER_DATA_DIR"]).is_relative_to(
        tmp_path / "work"
    )


def test_a_cp1252_terminal():
    printed = run_apart(
        """
        import contextlib, pathlib, warnings
        from workbench.cli import main
        from workbench.papers.scorecard import Claim, Scorecard
        warnings.simplefilter("ignore")
        for path in pathlib.Path("saved").glob("format_*/*.nc"):
            print(wb.load(path))
        print(Scorecard("A paper", [Claim.near("η ≥ 2, Δρ", 1, 1.1, 0.2)]))
        for command in ("anneal", "lab", "sweep", "reproduce", "bundle", "grade"):
            with contextlib.suppress(SystemExit):
                main([command, "--help"])
        """,
        Path(__file__).parents[1],
        PYTHONIOENCODING="cp1252",
    )
    assert "eta >= 2, deltarho" in printed and printed.count("usage:") == 6
