import pytest

from workbench.core.resources import bundled
from workbench.widgets.well_tests import WellTestPanel

FILES = {
    "site": bundled("data") / "synthetic_boreholes",
    "tests": bundled("data") / "synthetic_packer_tests.csv",
}


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"site": FILES["site"]}, "Give both the collars and picks and the packer tests"),
        (FILES | {"injector": "A"}, "must be two of A 20-28 m, A 32-40 m"),
        (FILES | {"tests": bundled("data") / "synthetic_logs.csv"}, "synthetic_logs.csv has no column of"),
    ],
)
def test_a_wrong_input_is_named_in_the_panel(settings, cause):
    panel = WellTestPanel(**settings)
    assert panel.run() is None and cause in panel.message.value
