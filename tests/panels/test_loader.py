"""The one way in and out of the panels."""

from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from apart import run_apart
from test_views import gesture

import workbench as wb
from workbench.widgets import loader
from workbench.widgets.anneal import AnnealPanel
from workbench.widgets.flow import FlowPanel
from workbench.widgets.microseismic import MicroseismicPanel

NETWORK = wb.poisson_network((0, 0, 6, 6), wb.FractureSet(count=30, size=1.5), seed=2)
SQUARE = shapely.box(1, 1, 5, 5)


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def shapefile(folder, name, geometries):
    import pyogrio

    kind = geometries[0].geom_type
    pyogrio.raw.write(
        folder / f"{name}.shp", shapely.to_wkb(geometries), [], [], geometry_type=kind, crs="EPSG:3067"
    )
    return [{"name": path.name, "content": path.read_bytes()} for path in folder.glob(f"{name}.*")]


def discharge_in_a_new_process(panel):
    return float(run_apart(f"{panel.source}\nprint(result.flow.discharge)", "/", MPLBACKEND="agg"))


def test_three_shapefiles_and_their_outline_go_up_together(tmp_path):
    parts = [shapefile(tmp_path, f"set_{k}", NETWORK.lines()[k::3]) for k in range(3)]
    panel = FlowPanel(across=10)
    panel.inputs["traces"].receive([f for part in (*parts, shapefile(tmp_path, "z", [SQUARE])) for f in part])
    mapped = panel.run().flow.mesh.network
    assert (len(mapped), mapped.domain.measure) == (30, 16) and "30 traces" in panel.loader.report.value
    gesture(panel.view, "Fracture", [(1, 3), (5, 3)])
    gesture(panel.view, "Outline", [(1, 1), (5, 1), (5, 4), (1, 4)])
    assert panel.is_stale and len(panel.run().flow.mesh.network) == 31
    assert discharge_in_a_new_process(panel) == panel.result.flow.discharge


def test_a_variable_is_saved_for_the_listed_code(monkeypatch):
    monkeypatch.setattr(
        loader, "_variables", lambda: {"mine": SimpleNamespace(map=NETWORK), "n": NETWORK, "k": 3}
    )
    panel = FlowPanel(across=10)
    picker = panel.inputs["traces"]
    picker.origin.value = loader.VARIABLE
    assert picker.children[-1].options == ("n",) and panel.run() is None
    picker.children[-1].value = "k"
    assert panel.run() is None and "k has the type int, and this panel needs a Network" in panel.message.value
    picker.children[-1].value = "mine.map"
    assert len(panel.run().flow.mesh.network) == 30
    assert discharge_in_a_new_process(panel) == panel.result.flow.discharge


def test_an_upload_that_is_too_large_says_so_and_the_last_file_is_not_used(tmp_path):
    panel = FlowPanel(across=10)
    panel.inputs["traces"].receive(shapefile(tmp_path, "small", NETWORK.lines()))
    assert panel.run() is not None
    panel.inputs["traces"].button.take({"type": "begin", "size": 3e8}, [])
    assert "300 MB" in panel.loader.report.value and "Path" in panel.loader.report.value
    assert panel.run() is None and "300 MB" in panel.message.value


def test_a_failed_run_leaves_nothing_of_the_last():
    panel = FlowPanel(across=10)
    panel.run()
    panel.inputs["traces"].receive([{"name": "../broken.geojson", "content": b"{"}])
    assert panel.inputs["traces"].value.parents[1].name == "panel-inputs"
    assert panel.run() is None and panel.status.value == "Failed."
    assert (panel.figure, panel.source, panel.view.widget.layout.display) == (None, "", "none")


def test_a_doubt_brings_up_its_control():
    panel = MicroseismicPanel()
    panel.inputs["catalogue"].receive(
        [{"name": "a.csv", "content": b"x (m),y (m),depth\n1,2,3\n4,5,7\n9,1,4\n"}]
    )
    assert panel.inputs["vertical_unit"] in panel.loader.children[-1].children
    assert panel.inputs["day_first"] not in panel.loader.children[-1].children
    panel.inputs["vertical_unit"].value = "km"
    assert panel.loader.load().data["z"].tolist() == [-3000, -7000, -4000]


def test_a_map_that_does_not_reach_its_box_draws_a_warning():
    panel = FlowPanel(NETWORK.with_domain(wb.Domain.around(NETWORK.points)), across=10)
    panel.run()
    assert "may be far too low" in panel.message.value
    panel.set(area=SQUARE).run()
    assert panel.message.value == ""


def test_kb11_from_the_public_sets_has_its_outline(real_data, monkeypatch):
    monkeypatch.setenv("WORKBENCH_DATA", str(real_data))
    panel = FlowPanel()
    panel.inputs["traces"].origin.value = loader.PUBLIC
    panel.inputs["traces"].children[-1].value = "kb11"
    assert panel.loader.load().data.domain.measure == pytest.approx(1237.9, abs=0.01)
    assert "Ovaskainen" in panel.loader.report.value


@pytest.mark.parametrize("ndim", [2, 3])
def test_picked_fractures_stay_where_they_were_seen(ndim):
    panel = AnnealPanel(ndim, count=30, sweeps=1, cooling=0.5)
    seen = panel.run().network
    gesture(panel.view, "Hold fixed", [(0, 0), (5, 0), (5, 2), (0, 2)])
    held = panel.view.drawn
    result = panel.run()
    assert 0 < result.fixed.sum() == len(held) < len(result.network) == 30
    np.testing.assert_allclose(result.network.select(result.fixed).points, seen.select(held.ids).points)
    exec(panel.source, names := {})
    assert names["result"].energy == result.energy


def test_a_block_goes_on_to_flow_as_its_section():
    panel = AnnealPanel(3, count=60, sweeps=1, cooling=0.5)
    panel.run()
    panel._hand_to("flow")
    assert panel.next is None and "Section" in panel.message.value
    gesture(panel.view, "Section", [(0, 2), (5, 2)])
    panel._hand_to("flow")
    assert panel.next.set(across=10).run().flow.mesh.network.ids.tolist() == panel.view.section.ids.tolist()


def test_a_parameter_beyond_a_slider_is_not_clipped():
    assert AnnealPanel(count=4000, length=0.01).inputs["count"].value == 4000
    assert FlowPanel(aperture=1e-6).inputs["aperture"].value == pytest.approx(1e-6)
    with pytest.raises(wb.WorkbenchError, match="must be one of"):
        AnnealPanel(cuont=3)


def test_wells_placed_on_the_map_give_the_doublet_s_discharge():
    """Far from the closed sides, it is π k Δp / (μ ln(distance / radius))."""
    panel = FlowPanel(wb.Network.from_segments([], (0, 0, 40, 40)), across=60, injection="step")
    for place in ((18, 20), (22, 20)):
        gesture(panel.view, "Well", [place])
    flow = panel.run().flow
    assert flow.discharge == pytest.approx(np.pi * 1e-13 * 1e4 / 1e-3 / np.log(4 / 0.1), rel=0.05)
    assert discharge_in_a_new_process(panel) == flow.discharge
