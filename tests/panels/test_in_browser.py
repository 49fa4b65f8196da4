"""Chromium works the views and the panels with the mouse, as a user would.

Set WORKBENCH_SCREENSHOTS to a folder to keep pictures of the screen.
"""

import ast
import re

import numpy as np
import pytest
import shapely
from browsing import Picture, expect, laboratory, require_chromium

import workbench as wb
from workbench.core.resources import bundled

UPLOADS = {
    "anneal": "synthetic_traces.geojson",
    "boreholes": "synthetic_boreholes",
    "flow": "synthetic_traces.geojson",
    "microseismic": "synthetic_events.csv",
    "outcrop": "synthetic_traces.geojson",
    "seismic_response": "synthetic_traces.geojson",
    "well_logs": "synthetic_logs.csv",
    "well_tests": "synthetic_boreholes",
}
# nbval runs these notebooks with their defaults.
QUICKER = {
    "boreholes": {"realisations": 1, "margin": 3, "open_share": 0.3},
    "flow": {"across": 20},
    "seismic_response": {"frequency": 10},
    "well_logs": {"spacing": 6.0},
    "well_tests": {"realisations": 2, "error_percent": 50, "tests": "../../data/synthetic_packer_tests.csv"},
}
THREE_TRACES = """import workbench as wb
ends = [[(1, 1), (9, 1)], [(2, 4), (2, 9)], [(7, 4), (7, 9)]]
network = wb.Network.from_segments(ends, (0, 0, 10, 10), ids=[11, 12, 13], attributes={"fill": list("abc")})
view = network.view()
view"""


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    require_chromium()
    with laboratory(tmp_path_factory.mktemp("browser"), shares_page=True) as running:
        yield running


def nudge(control):
    """Move a slider by ten steps, the way that has room."""
    handle = control.locator(".noUi-handle")
    at_top = float(handle.get_attribute("aria-valuenow")) >= float(handle.get_attribute("aria-valuemax"))
    handle.press("PageDown" if at_top else "PageUp")


def test_a_map_answers_to_the_mouse(lab):
    with lab.open(lab.write("map", THREE_TRACES)) as tab:
        picture = tab.picture.ready()
        tab.page.mouse.move(*picture.pixel(7, 6))
        expect(picture.plot.locator(".wb-tip")).to_have_text(re.compile(r"Fracture 13.*fill: c", re.DOTALL))

        picture.tool("Select")
        picture.drag((1, 5), (8, 5), (8, 7), (1, 7))
        expect(picture.readout).to_contain_text("2 of 3")
        assert tab.python("view.selection.ids.tolist()") == "[12, 13]"
        picture.drag((0.3, -0.2), (0.7, -0.2), (0.7, 0.2), (0.3, 0.2), pane="2")  # the rose's eastern petal
        expect(picture.readout).to_contain_text("1 of 3")
        assert tab.python("view.selection.ids.tolist()") == "[11]"

        picture.tool("Scanline")
        picture.drag((1, 6), (9, 6))
        expect(picture.readout).to_contain_text("has 2 crossings")
        picture.tool("Outline")
        with picture.redrawn():
            picture.drag((1, 2), (9, 2), (9, 8), (1, 8))
        assert float(tab.python("view.outline.area")) == pytest.approx(48, rel=0.05)

        picture.tool("Zoom")
        picture.drag((4, 4), (8, 8))
        picture.graph.page.wait_for_function(
            "g => g._fullLayout.yaxis.range[0] > 3", arg=picture.graph.element_handle()
        )
        zoomed = picture.range("yaxis")
        with picture.redrawn():
            picture.view.locator(".wb-colour select").select_option("Colour: fill")
        expect(picture.graph.locator(".legend")).to_have_text("Fracturesabc")
        assert picture.range("yaxis") == pytest.approx(zoomed)
        with picture.redrawn():
            picture.graph.locator("[data-title='Show the whole picture']").click()
        assert picture.range("yaxis")[0] < 0


def test_what_is_painted_stays_on_its_axes_and_a_new_frame_spares_plotly(lab):
    code = """import numpy as np
from workbench.views import marks, panes, scene, view as views
def frame(values):
    image = marks.field([5, 15], [25, 15, 5], values, "Value", ["#ff0000", "#0000ff"], (0, 1))
    maps = [panes.Map(under=[image], x={"range": [0, 20]}, y={"range": [0, 30]}) for _ in range(2)]
    curve = marks.line([(1, 1), (100, 3)], "#00ff00", 6)
    return scene.Scene(maps, [panes.chart("x", "y", curve, log=True)])
view = views.View()
view.show(frame([[0, 1, np.nan], [1, 0, 0]]))
view"""
    red, green, blue, white = [255, 0, 0], [0, 255, 0], [0, 0, 255], [255, 255, 255]
    with lab.open(lab.write("paint", code)) as tab:
        picture = tab.picture.ready()

        def has_cells(*colours):
            tab.page.wait_for_timeout(500)
            corners = [(9, 21), (9, 19), (11, 19), (11, 21)]
            found = [picture.colour(*corner, pane) for pane in ("", "2") for corner in corners]
            np.testing.assert_allclose(found, 2 * colours, atol=2)

        has_cells(red, blue, red, blue)
        assert [picture.colour(9, 5), picture.colour(10, 2, "3"), picture.colour(50, 2, "3")] == [
            white,
            green,
            white,
        ]
        picture.drag((10, 15), (14, 10))
        has_cells(red, blue, red, blue)
        tab.page.mouse.click(*picture.pixel(8, 18))
        tab.page.mouse.wheel(0, -300)
        tab.page.set_viewport_size({"width": 1200, "height": 768})
        tab.page.wait_for_function(
            "graph => graph._fullLayout.width < 800", arg=picture.graph.element_handle()
        )
        has_cells(red, blue, red, blue)

        tab.page.evaluate("Plotly.react = null")  # no later test gets this page, since it was resized
        with picture.redrawn():
            tab.python("view.show(frame([[1, 1, 1], [0, 0, 0]]))")
        has_cells(blue, blue, red, red)


def test_a_block_answers_to_the_mouse(lab):
    code = """import workbench as wb
network = wb.Network.from_discs([(0, 0, 0), (0, 0, 8)], [(0, -1, 0.2), (1, 0, 0)], 2, (-9, -9, -9, 9, 9, 9))
view = network.view()
view"""
    with lab.open(lab.write("block", code)) as tab:
        picture = tab.picture.ready()
        box = picture.plot.locator("#scene").bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] * 0.43
        tab.page.mouse.move(x, y)
        expect(picture.plot.locator(".wb-tip")).to_contain_text("Fracture 0")
        picture.tool("Select")
        picture.drag_pixels((x - 25, y - 25), (x + 25, y - 25), (x + 25, y + 25), (x - 25, y + 25))
        expect(picture.readout).to_contain_text("1 of 2")
        assert tab.python("view.selection.ids.tolist()") == "[0]"
        picture.tool("Section")
        picture.drag((-8, 0.5), (8, 0.5))
        expect(picture.plot).to_contain_text("Section: 1 trace")
        assert tab.python("view.section.ids.tolist()") == "[1]"


def test_draw_a_fixed_fracture_and_watch_the_annealing(lab):
    code = "from workbench.widgets.anneal import AnnealPanel\npanel = AnnealPanel(count=40)\npanel"
    with lab.open(lab.write("draw", code)) as tab:
        picture = tab.picture.ready()
        picture.tool("Fracture")
        with picture.redrawn():
            picture.drag((1, 1), (4, 3))
        tab.run()
        fixed = ast.literal_eval(
            tab.python("panel.result.network.select(panel.result.fixed).points.tolist()")
        )
        np.testing.assert_allclose(fixed, [(1, 1), (4, 3)], atol=0.05)
        picture.ready().tool("Hold fixed")
        picture.drag((0, 4), (5, 4), (5, 5), (0, 5))
        expect(tab.panel.locator(".wb-stale")).to_be_visible()
        tab.photograph("stale", tab.panel.locator(".wb-status"))


def test_upload_a_large_map_with_its_outline_then_place_wells_and_download(lab, tmp_path):
    outline = shapely.Point(466_000, 6_691_000).buffer(3)
    network = wb.poisson_network(outline, wb.FractureSet(count=40, size=2))
    traces = wb.export(network.with_attributes(remark="x" * 300_000), tmp_path / "traces.geojson")[0]
    area = tmp_path / "edge.geojson"
    crs = re.search(r'"crs": (\{.*?\}\}),', traces.read_text())[1]
    area.write_text(
        f'{{"type": "Feature", "crs": {crs}, "properties": {{}}, "geometry": {shapely.to_geojson(outline)}}}'
    )
    assert traces.stat().st_size > 12e6
    code = """from workbench.widgets.flow import FlowPanel
panel = FlowPanel(across=24, aperture=2e-4, porosity=0.135)
panel"""
    with lab.open(lab.write("upload", code)) as tab:
        tab.picture.ready()
        tab.upload(".wb-data", traces)
        expect(tab.panel.locator(".wb-report")).to_contain_text("bounding box")
        tab.upload(".wb-outline", area)
        expect(tab.panel.locator(".wb-report")).to_contain_text("edge.geojson")
        tab.run()
        mapped = wb.read_traces(traces, area)
        direct = wb.solve_flow(mapped, 1e-13, 2e-4, mesh_size=0.25, pressure={"left": 1e4, "right": 0})
        expect(tab.panel.locator(".wb-findings")).to_contain_text(f"{direct.discharge:.4g} m²/s")
        assert tab.python("panel.result.parameters['porosity']") == "0.135"  # no slider has snapped it

        picture = tab.picture.ready()
        handle = tab.panel.locator(".wb-views .noUi-handle")
        way = -40 if float(handle.get_attribute("aria-valuenow")) > 20 else 40  # the network varies with GEOS
        handle.hover()
        tab.page.mouse.down()
        with picture.redrawn():  # while the button is still down
            tab.page.mouse.move(handle.bounding_box()["x"] + way, handle.bounding_box()["y"], steps=3)
        tab.page.mouse.up()

        picture.ready().tool("Well")
        for x in (465_998, 466_002):
            with picture.redrawn():
                picture.drag((x, 6_691_000))
        tab.run()
        expect(tab.panel.locator(".wb-findings")).to_contain_text("from well 1")
        tab.photograph("wells", tab.panel.locator(".wb-status"))
        with tab.page.expect_download() as download:
            tab.panel.locator("button[title=Download]").click()
        saved = wb.load(download.value.path())
        assert saved.flow.discharge == pytest.approx(float(tab.python("panel.result.flow.discharge")))


def test_compared_maps_share_their_zoom_and_a_realisation_goes_on_to_flow(lab):
    code = "from workbench.widgets.outcrop import OutcropPanel\npanel = OutcropPanel(count=1)\npanel"
    with lab.open(lab.write("chain", code)) as tab:
        tab.picture.ready()
        tab.run()
        expect(tab.picture.plot).to_contain_text("Realisation 1")
        picture = tab.picture.ready()
        before = picture.range("xaxis2")
        middle = [np.mean(picture.range(axis)) for axis in ("xaxis", "yaxis")]
        top = picture.plot.bounding_box()["y"]
        tab.page.mouse.move(*picture.pixel(*middle))
        tab.page.mouse.wheel(0, -60)
        tab.page.wait_for_function(
            "([plot, top]) => plot.getBoundingClientRect().top > top + 30",
            arg=[picture.plot.element_handle(), top],
        )
        assert picture.ready().range("xaxis2") == before
        tab.page.mouse.click(*picture.pixel(*middle))
        tab.page.mouse.wheel(0, -300)
        tab.page.wait_for_function(
            "([graph, low]) => graph.layout.xaxis.range[0] > low",
            arg=[picture.graph.element_handle(), before[0]],
        )
        assert picture.range("xaxis2") == pytest.approx(picture.range("xaxis")) != before

        tab.panel.get_by_role("button", name="Send to flow").click()
        following = tab.panel.locator(".wb-panel")
        expect(following.get_by_role("button", name="Run")).to_be_in_viewport()
        Picture(tab.page, following.locator(".wb-view")).ready()
        tab.run(following)
        sent, used = "panel.result['realisations'][0].network", "panel.next.result.flow.mesh.network"
        assert tab.python(f"{sent}.points.tolist() == {used}.points.tolist()") == "True"
        tab.photograph("handed_on", following)


def test_every_explore_notebook_with_a_panel_is_driven():
    notebooks = (bundled("notebooks") / "explore").glob("*.ipynb")
    assert {path.stem for path in notebooks if "Panel(" in path.read_text("utf-8")} == set(UPLOADS)


@pytest.mark.parametrize("name", UPLOADS)
def test_explore_notebook(lab, name):
    with lab.open(f"notebooks/explore/{name}.ipynb") as tab:
        picture = tab.picture.ready()
        tab.photograph(f"{name}_1", tab.panel)
        tab.python(f"_.set(**{QUICKER.get(name, {})}) and None")
        path = lab.folder / "data" / UPLOADS[name]
        files = sorted(path.iterdir()) if path.is_dir() else [path]
        tab.upload(".wb-data", *files)
        expect(tab.panel.locator(".wb-report")).to_contain_text(files[0].name)
        tab.panel.locator(".wb-report summary").click()
        expect(tab.panel.locator(".wb-report table")).to_contain_text("quantity")
        tab.run()
        picture.ready()
        with picture.redrawn():
            nudge(tab.panel.locator(".wb-views .widget-slider").first)
        expect(picture.plot).to_contain_text(files[0].name)
        tab.photograph(f"{name}_2", tab.panel.locator(".wb-status"))

        tab.panel.get_by_role("button", name="Save").click()
        expect(tab.panel.locator(".wb-receipt")).to_contain_text("Saved")
        nudge(tab.panel.locator(".wb-inputs .widget-slider").first)
        expect(tab.panel.locator(".wb-stale")).to_be_visible()
        assert tab.panel.locator(".wb-error").all_inner_texts() == []
