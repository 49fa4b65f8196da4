"""What a view makes of the pointer, without a browser."""

import base64

import ipywidgets
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import workbench as wb
from workbench.views import marks
from workbench.views.panes import Map
from workbench.views.plot import as_json
from workbench.views.scene import Scene
from workbench.views.sketch import scanline_reading

UTM = np.array([466_000, 6_691_000])


def gesture(view, tool, points, axis="x", **more):
    view.tool.value = tool
    view.plot.receive(
        {"type": "gesture", "axis": axis, "points": np.asarray(points).tolist(), "pixel": 0.01} | more
    )


@given(seed=st.integers(0, 99))
def test_a_lasso_takes_the_traces_that_it_touches(seed):
    network = wb.poisson_network((*UTM, *(UTM + 9)), wb.FractureSet(count=40, size=2), seed=seed)
    corners = UTM + np.random.default_rng(seed).uniform(0, 9, (3, 2))
    view = network.view()
    gesture(view, "Select", corners)
    touched = [shapely.Polygon(corners).intersects(shapely.LineString(line)) for line in network.vertices]
    assert view.selection.ids.tolist() == network.ids[touched].tolist()


def test_a_click_picks_one_and_shift_adds():
    view = wb.Network.from_segments([[(0, 0), (4, 0)], [(0, 2), (4, 2)]]).view()
    assert isinstance(view.widget, ipywidgets.Widget)
    for place, adds, selected in [((1, 0), False, [1, 0]), ((1, 2), True, [1, 1]), ((1, 1), False, [0, 0])]:
        gesture(view, "Select", [place], adds=adds)
        assert view.selected.tolist() == selected


def test_poles_lie_where_an_equal_area_net_puts_them():
    network = wb.Network.from_discs(np.zeros((3, 3)), wb.geometry.normal_from_dip([90, 0, 0], [60, 90, 0]), 1)
    radius = np.sqrt(2) * np.sin(np.radians(30))  # the pole of a plane that dips 60° east plunges 30° west
    np.testing.assert_allclose(np.abs(marks.poles(network)), [(radius, 0), (0, 1), (0, 0)], atol=1e-12)
    view = network.view()
    gesture(view, "Select", [(-0.8, -0.1), (-0.6, -0.1), (-0.7, 0.1)], axis="x2")
    assert view.selection.ids.tolist() == [0]


def test_a_scanline_gives_the_true_spacing_of_an_oblique_set():
    ends = [[(x, -50), (x, 5), (x, 50)] for x in np.arange(0.25, 10, 0.5)]
    reading = scanline_reading(((-5, -5), (10, 10)), wb.Network.from_polylines(ends, (0, -50, 10, 50)))
    assert "14.1 m towards 045° and has 20 crossings. P10 is 1.41 /m, or 2 /m" in reading


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("count", [0, 1, 30])
def test_any_attribute_colours_any_network(ndim, count):
    network = wb.poisson_network((0,) * ndim + (9,) * ndim, wb.FractureSet(count=count, size=2))
    numbers = np.arange(count, dtype=float)
    network = network.with_attributes(
        wide=10**numbers,
        gaps=np.where(numbers % 2, np.nan, numbers),
        none=None,
        text=[f"<{n}>" for n in numbers],
    )
    view = network.view()
    for name in (*network.attributes, "length", None):
        view.colour_by = name
        drawn = [
            t for t in view.plot.shown["figure"]["data"] if t.get("xaxis") == "x" and t["mode"] == "lines"
        ]
        assert sum(np.isnan(np.array(t["x"], float)).sum() for t in drawn if len(t["x"]) > 1) == count + 1
    with pytest.raises(wb.WorkbenchError, match="colour_by must be one of"):
        network.view(colour_by="nothing")


def test_map_coordinates_reach_the_browser_whole():
    sent = as_json({"x": np.array([6_691_000.001, np.nan])})["x"]
    np.testing.assert_array_equal(np.frombuffer(base64.b64decode(sent["bdata"])), [6_691_000.001, np.nan])


def test_undo_takes_back_one_drawing_at_a_time():
    view = wb.Network.from_segments([[(0, 0), (4, 4)]]).view()
    for y in (1, 2):
        gesture(view, "Fracture", [(0, y), (3, y)])
    gesture(view, "Fracture", [(1, 1)])  # a click draws nothing
    assert view.drawn.lengths.tolist() == [3, 3] and len(set(view.drawn.ids)) == 2
    view._undo.click()
    assert view.drawn.centres.tolist() == [[1.5, 1]]


def test_maps_that_zoom_together_are_equally_wide():
    network = wb.Network.from_segments([[(0, 0), (4, 4)]])
    image = marks.field([0, 4], [0, 4], np.eye(2), "With a colour bar", ["black", "white"], (0, 1))
    layout = Scene([Map("", network), Map("", under=[image]), Map("", network)]).figure(None, 0)["layout"]
    widths = [np.ptp(layout[axis]["domain"]) for axis in ("xaxis", "xaxis2", "xaxis3")]
    assert widths == pytest.approx([widths[0]] * 3) and layout["xaxis3"]["matches"] == "x"
