"""The one way in and out of the panels."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from apart import run_apart
from test_views import gesture

import workbench as wb
from workbench.core.resources import bundled
from workbench.views.sketch import Sketch
from workbench.widgets import picker as pickers
from workbench.widgets.anneal import AnnealPanel
from workbench.widgets.boreholes import BoreholePanel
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
        pickers, "_variables", lambda: {"mine": SimpleNamespace(map=NETWORK), "n": NETWORK, "k": 3}
    )
    panel = FlowPanel(across=10)
    picker = panel.inputs["traces"]
    picker.origin.value = pickers.VARIABLE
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
    panel.inputs["traces"].origin.value = pickers.PUBLIC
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
    assert panel.next is None and "Section" in panel._outlet.receipt.value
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


def test_a_drawn_outline_is_cut_by_the_maps_own_edge_and_holes():
    pierced = NETWORK.with_domain(SQUARE - shapely.box(2, 2, 3, 3))
    panel = FlowPanel(pierced, across=10)
    panel._show_input()
    gesture(panel.view, "Outline", [(0, 0), (4, 0), (4, 6), (0, 6)])
    assert panel.view.outline.area == panel.run().flow.mesh.network.domain.measure == 3 * 4 - 1
    gesture(panel.view, "Outline", [(7, 7), (9, 7), (9, 9)])
    assert panel.run() is None and "outside the mapped area" in panel.message.value


def test_an_outline_round_all_of_pontrelli_leaves_its_intensity(real_data):
    source = FlowPanel(traces=list(real_data.glob("traces/pontrelli_shp/*.shp"))).loader.load()
    loop = tuple(shapely.box(*source.data.domain.bounds).buffer(1, join_style="mitre").exterior.coords)
    inside = source.sketched(Sketch(outline=loop)).data
    assert inside.clip().intensity == pytest.approx(source.data.clip().intensity, rel=1e-9)


def test_any_change_of_the_data_makes_a_result_stale(tmp_path):
    panel = FlowPanel(NETWORK, across=10)
    for change in (
        {"traces": NETWORK.select(NETWORK.ids < 9)},
        {"area": (1, 1, 5, 5)},
        {"area": (1, 1, 4, 4)},
    ):
        panel.run()
        assert not panel.is_stale and panel.set(**change).is_stale and "press Run" in panel.status.value
    shapefile(tmp_path, "map", NETWORK.lines())
    panel.set(traces="map.shp", area=None).run()
    (tmp_path / "map.prj").unlink()
    assert panel.is_stale


def site_files(collars):
    """Holes B2 and B10, of which only the second has two picks. The browser sends B10 first."""
    picks = "md,dip_direction,dip\n5,10,20\n"
    texts = {"B10_picks.csv": picks + "6,10,20\n", "B2_picks.csv": picks, "heads.txt": collars}
    return [{"name": name, "content": text.encode()} for name, text in texts.items()]


def test_a_message_names_controls_which_take_the_names_of_uploads_and_are_cleared_for_the_next():
    panel = BoreholePanel()
    loader, options = panel.loader, panel.loader.options
    panel.inputs["site"].receive(site_files("200 0 0 10 0 90\n1000 0 0 10 0 90\n"))
    assert "the control &quot;collars&quot;" in loader.report.value and "collars=" not in loader.report.value
    assert options["collars"] in loader.children[-1].children
    options["collars"].value = "other.txt"
    assert "none of the files: B2_picks.csv, B10_picks.csv, heads.txt" in loader.report.value
    options["collars"].value = "heads.txt"
    options["columns"].value = "['x', 'y', 'z', 'length', 'azimuth', 'plunge']"
    holes = loader.load().data
    assert [(name, hole.points[0, 0], len(hole.picks)) for name, hole in holes.items()] == [
        ("B2", 200, 1),
        ("B10", 1000, 2),
    ]
    example = (bundled("data") / "synthetic_boreholes").iterdir()
    panel.inputs["site"].receive([{"name": path.name, "content": path.read_bytes()} for path in example])
    assert len(loader.load().data) == 6 and "were cleared: collars, columns" in loader.report.value


def test_a_program_keeps_its_reading_options_from_file_to_file(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.csv").write_text("x,y,z\n1,2,3\n4,5,7\n9,1,4\n")
    panel = MicroseismicPanel(unit="km", catalogue="a.csv").set(catalogue="b.csv")
    assert panel.loader.load().data["x"].tolist() == [1000, 4000, 9000]


def test_doubted_planes_are_grey_and_stay_behind_unless_they_are_asked_for():
    cloud = wb.microseismic.sample_events(
        wb.Network.from_discs([(0, 0, 0), (300, 0, 0)], [(0, 0, 1), (0, 0.2, 1)], 150), 200, location_error=1
    )
    panel = MicroseismicPanel(catalogue=cloud.events, location_error=1.0)
    fit = panel.run()
    panel.result = replace(fit, network=fit.network.with_attributes(confident=[True, False]))
    gesture(panel.view, "Section", [(-100, 1), (400, 1)])
    panel._hand_to("flow")
    assert len(panel.next.loader.load().data) == 1
    panel._sends_doubted.value = True
    panel._hand_to("flow")
    panel.next.set(across=10).run()
    assert "Send doubted planes too" in panel.next.message.value
    drawn = panel.next.view.plot.shown["figure"]["data"]
    assert {trace["name"] for trace in drawn if trace.get("showlegend")} == {"confident", "doubted"}


@pytest.mark.parametrize("suffix", [".vtu", ".obj"])
def test_another_programs_network_is_taken_in_place_of_a_map(tmp_path, suffix):
    network = wb.Network.from_squares([(0, 0, -5), (1, 0, -5)], [(1, 0, 0), (0, 1, 0)], 4)
    if suffix == ".vtu":
        wb.export(network, tmp_path / "rock.vtu")
    else:
        lines = [f"v {x} {y} {z}" for x, y, z in network.points]
        (tmp_path / "rock.obj").write_text("\n".join([*lines, "f 1 2 3 4", "f 5 6 7 8"]))
    source = FlowPanel(traces=tmp_path / f"rock{suffix}").loader.load()
    assert source.data.areas == pytest.approx([16, 16]) and "read_network" in source.code
