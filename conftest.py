"""Settings shared by the tests, the doctests and the notebook checks."""

import math
import os
import shutil
import tempfile
from functools import partial
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from jupyter_client import KernelManager

# No download, and no cached data set that would change a notebook's outputs.
_EMPTY_CACHE = tempfile.TemporaryDirectory()
os.environ.update(WORKBENCH_PROGRESS="0", WORKBENCH_OFFLINE="1", WORKBENCH_CACHE=_EMPTY_CACHE.name)
# Test processes already fill the cores, and threads that spin while they wait would slow some tenfold.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_WAIT_POLICY="passive")
# Containers often set this, and each of a hundred kernels and child processes would parse the package anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
# Notebooks must not see the field data, but the worker processes of pytest-xdist must.
if "WORKBENCH_DATA" in os.environ:
    os.environ["WORKBENCH_TEST_DATA"] = os.environ.pop("WORKBENCH_DATA")
REAL_DATA = Path(os.environ.get("WORKBENCH_TEST_DATA", Path(__file__).parents[1] / "shared" / "data"))

# Workers take whole files in this order, and then the rest. Each of the first files compiles another method,
# so no two workers need the same compilation at once. The slowest come next, so that none is left to the end.
FIRST_FILES = (
    "tests/outcrop/test_generators.py",
    "tests/annealing/test_anneal.py",
    "tests/microseismic/test_event_fits.py",
    "tests/flow/test_flow_transport.py",
    "tests/seismic/test_born_and_migration.py",
    "tests/waves/test_finite_differences.py",
    "tests/microseismic/test_event_annealing.py",
    "tests/panels/test_in_browser.py",
    "tests/panels/test_study_in_browser.py",
    "tests/classroom/test_marking.py",
    "tests/files/test_sweeps.py",
    "tests/test_notebook_checks.py",
    "tests/test_docs.py",
    "notebooks/papers/",
    "notebooks/",
)

# The blank exercises run the lessons' figures, and tests/classroom marks the solutions' answers.
collect_ignore = ["notebooks/classroom/solutions"]

# A kernel's ports are chosen before it starts. If another process takes one meanwhile, the kernel dies or
# never answers. Socket files cannot clash.
_SOCKETS = tempfile.TemporaryDirectory()
_TRANSPORT = {"transport": "ipc", "ip": f"{_SOCKETS.name}/kernel"} if os.name == "posix" else {}

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure(config):
    config.option.loadscopereorder = False  # pytest-xdist would hand out the files with most tests first


def pytest_collection_modifyitems(items):
    def turn(item):
        return next((k for k, start in enumerate(FIRST_FILES) if item.nodeid.startswith(start)), math.inf)

    items.sort(key=turn)


@pytest.fixture(scope="session")
def real_data():
    """The folder of public field data, which is not part of the repository."""
    if not REAL_DATA.is_dir():
        pytest.skip("needs the public field data: set WORKBENCH_DATA to its folder")
    return REAL_DATA


@pytest.fixture(autouse=True)
def as_a_user_has_it(request):
    """A docstring's example runs in a new folder, with the example data and the usual imports."""
    if isinstance(request.node, pytest.DoctestItem):
        import numpy as np
        import pandas as pd

        import workbench as wb

        folder = request.getfixturevalue("tmp_path")
        shutil.copytree(Path(__file__).parent / "data", folder / "data")
        request.getfixturevalue("monkeypatch").chdir(folder)
        request.getfixturevalue("doctest_namespace").update(wb=wb, np=np, pd=pd)


@pytest.fixture
def kernel_manager():
    return KernelManager(**_TRANSPORT)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item):
    with pytest.MonkeyPatch.context() as patch:
        if item.path.suffix == ".ipynb":  # its kernel starts here
            patch.setenv("NUMBA_NUM_THREADS", "1")
            patch.setattr("nbval.kernel.KernelManager", partial(KernelManager, **_TRANSPORT))
        return (yield)


def pytest_collectstart(collector):
    # These carry raw digits, which vary between processors. The plain text has the verdicts.
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += (
            "stderr",
            "text/html",
            "application/vnd.workbench.record+json",
            "application/vnd.workbench.scorecard+json",
        )
