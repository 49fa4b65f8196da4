"""Settings shared by the tests, the doctests and the notebook checks."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ["WORKBENCH_PROGRESS"] = "0"
REAL_DATA = Path(os.environ.pop("WORKBENCH_DATA", Path(__file__).parents[1] / "shared" / "data"))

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


def pytest_collectstart(collector):
    # These carry raw digits, which vary between processors. The plain text has the verdicts.
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += (
            "stderr",
            "text/html",
            "application/vnd.workbench.record+json",
            "application/vnd.workbench.scorecard+json",
        )
