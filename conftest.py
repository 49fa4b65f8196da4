"""Settings shared by the tests, the doctests and the notebook checks."""

import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# No download, and no cached data set that would change a notebook's outputs.
_EMPTY_CACHE = tempfile.TemporaryDirectory()
os.environ.update(WORKBENCH_PROGRESS="0", WORKBENCH_OFFLINE="1", WORKBENCH_CACHE=_EMPTY_CACHE.name)
# Test processes already fill the cores, and threads that spin while they wait would slow some tenfold.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_WAIT_POLICY="passive")
# Notebooks must not see the field data, but the worker processes of pytest-xdist must.
if "WORKBENCH_DATA" in os.environ:
    os.environ["WORKBENCH_TEST_DATA"] = os.environ.pop("WORKBENCH_DATA")
REAL_DATA = Path(os.environ.get("WORKBENCH_TEST_DATA", Path(__file__).parents[1] / "shared" / "data"))

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of public field data, which is not part of the repository."""
    if not REAL_DATA.is_dir():
        pytest.skip("needs the public field data: set WORKBENCH_DATA to its folder")
    return REAL_DATA


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item):
    with pytest.MonkeyPatch.context() as patch:
        if item.path.suffix == ".ipynb":  # its kernel starts here
            patch.setenv("NUMBA_NUM_THREADS", "1")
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
