import pytest

import workbench as wb
from workbench.core.resources import bundled
from workbench.widgets.boreholes import BoreholePanel

SITE = bundled("data") / "synthetic_boreholes"


def test_the_flow_runs_between_the_named_holes_and_goes_as_the_apertures_cube():
    panel = BoreholePanel(site=SITE, injector="B", producer="A", realisations=1, margin=3, open_share=0.3)
    narrow, wide = (panel.set(aperture=aperture).run() for aperture in (0.05, 0.1))
    assert list(narrow["wells"]) == ["B", "A"]
    assert wide["discharges"] == pytest.approx(8 * narrow["discharges"], rel=1e-4)
    assert narrow["discharges"][0] > 0
    assert "wb.read_boreholes(" in panel.source


def test_an_unknown_hole_is_named_and_a_list_of_holes_is_taken():
    panel = BoreholePanel(site=list(wb.read_boreholes(SITE).values()), injector="Z")
    panel.run()
    assert "must be two of A, B, C, D, E, F" in str(panel.error)


def test_an_aperture_that_looks_like_metres_is_still_millimetres_and_warns():
    with pytest.warns(wb.WorkbenchWarning, match=r'set "Aperture \(mm\)" to 0.1\.'):
        assert BoreholePanel(aperture=1e-4).inputs["aperture"].value == 1e-4


def test_grimsel_loads_as_public_data(real_data, monkeypatch):
    monkeypatch.setenv("WORKBENCH_DATA", str(real_data))
    loader = BoreholePanel().loader
    loader.data.origin.value = "Public data"
    loader.data.children[-1].value = "grimsel_isc"
    assert sum(len(hole.picks) for hole in loader.load().data.values()) == 412
    assert "Krietsch" in loader.report.value
