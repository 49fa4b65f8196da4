"""Networks from other programs, and from our own exports. Every input is made up."""

import runpy
from collections import defaultdict
from unittest import mock

import meshio
import numpy as np
import pandas as pd
import pytest
import shapely
from reading import DELIVERED, heard, written

import workbench as wb

NETWORKS = DELIVERED / "networks"
FAB = (NETWORKS / "network.fab").read_text()
ORIGIN = np.array([465_000.0, 6_691_000.0, -400.0])
EXPORTS = {"a.geojson": None, "a.gpkg": None, "a.csv": None, "a.vtu": None, "a.vtk": None}
EXPORTS |= {"new.csv": "porepy", "old.csv": "porepy-1.12"}


@pytest.mark.parametrize(
    ("name", "areas"),
    [("network.fab", [20]), ("surface.ts", [20]), ("surface.obj", [20]), ("polygons.dat", [40] * 4)],
)
def test_the_cases(name, areas):
    network = heard(wb.read_network, NETWORKS / name)
    assert (network.areas.tolist(), network.periodic) == (pytest.approx(areas), False)
    assert wb.io.inspect(NETWORKS / name).kind == "network"


@pytest.mark.parametrize("aperture", [None, 1e-3])
def test_a_fracture_carries_the_water_that_its_transmissivity_says(tmp_path, aperture):
    text = FAB.replace("1 3 1", "1 4 1").replace(" 3 0 0 5\n", " 3 8 0 5\n 4 0 0 5\n")
    if aperture:
        text = text.replace("END PROP", 'Prop2 = (Real*4) "Aperture"\nEND PROP').replace(
            "e-7", f"e-7 {aperture}"
        )
    network = heard(wb.read_network, written(tmp_path, text), domain=(0, -1, 0, 8, 1, 5))
    assert network.attributes.transmissivity[0] == 2e-7
    conductance = wb.upscale(network, cell=(8, 2, 5))["permeability"].values.flat[0] * 2  # k times width
    assert conductance * 1000 * 9.81 / 1e-3 == pytest.approx(2e-7, rel=1e-6)


def test_fracman_in_feet_with_a_tessellated_fracture(tmp_path):
    nodes = "7 4 2 1\n1 0 0 0\n2 10 0 0\n3 10 10 0\n4 0 10 0\n1 1 2 3 0 1e-6\n2 1 3 4 0 3e-6\n"
    text = (
        FAB.replace("END FORMAT", "Length_Unit = Feet\nEND FORMAT")
        + f"BEGIN TESSFRACTURE\n{nodes}END TESSFRACTURE\n"
    )
    heard(wb.read_network, written(tmp_path, text), "properties were read in SI.*columns=")
    network = heard(
        wb.read_network, written(tmp_path, text), columns={"Transmissivity": "transmissivity (m2/s)"}
    )
    assert (network.ids.tolist(), network.areas / 0.3048**2) == ([1, 7], pytest.approx([20, 100]))
    assert network.attributes.transmissivity.tolist() == pytest.approx([2e-7, 2e-6])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FAB.replace("2 8 0 0", "2 8 o 0"), "line 12 should have 4 numbers"),
        (FAB.replace(" 3 0 0 5\n", ""), "line 10: the 3 corners"),
        (FAB.partition(" 3 0 0")[0], "cut short"),
        ("nPolygons: 1\n4 {0,0,0} {1,0,0} {1,1,0}\n", "line 2 should have 12 numbers"),
        ("GOCAD TSurf 1\nVRTX 1 0 0 0\nTRGL 1 2 3\n", "line 3 needs 3 vertices"),
        ("0,0,0,9,9,9\n0,0,0,1,0,0,1,1,0\n0,0,0,1,0,0,1,1\n", "line 3 is not x, y and z"),
        ("5,5,5,2,1,0,30,60,16\n", "table of ellipses"),
        ("x,y,z,dd,dip,radius\n1,2,3,4,5,6\n1,2,3,4,5,\n", "line 3 lacks"),
    ],
)
def test_a_broken_file_is_refused_by_its_line(tmp_path, text, message):
    with pytest.raises(wb.WorkbenchError, match=f"^file.txt.*{message}"):
        wb.read_network(written(tmp_path, text))


def mixed(seed):
    rng = np.random.default_rng(seed)
    centres, normals = ORIGIN + rng.uniform(0, 20, (3, 3, 3)), rng.normal(size=(3, 3, 3))
    box, sizes = (*(ORIGIN - 5), *(ORIGIN + 25)), rng.uniform(1, 4, (3, 2))
    pentagons = [one[[0, 5, 13, 20, 27]] for one in wb.Network.from_discs(centres[2], normals[2], 3).vertices]
    network = wb.Network.from_squares(
        centres[0], normals[0], sizes[:, 0], box, ids=[3, 5, 8], crs="EPSG:3067"
    )
    network = network.join(wb.Network.from_ellipses(centres[1], normals[1], sizes, ids=[20, 21, 22]))
    network = network.join(wb.Network.from_polygons(pentagons, ids=[30, 40, 50]))
    return network.with_attributes(aperture=rng.uniform(1e-5, 1e-3, 9), family=rng.integers(3, size=9))


@pytest.mark.parametrize(("name", "format"), (EXPORTS | {"a.dat": "dfnworks"}).items())
@pytest.mark.parametrize("seed", [0, 1])
def test_every_export_in_3d_comes_back(tmp_path, name, format, seed):
    network = mixed(seed)
    back = heard(wb.read_network, wb.export(network, tmp_path / name, format)[0])
    assert (back.ids.tolist(), back.shapes.tolist()) == (network.ids.tolist(), network.shapes.tolist())
    np.testing.assert_allclose(back.points, network.points, rtol=0, atol=1e-8)
    np.testing.assert_allclose(back.areas, network.areas, rtol=1e-7)
    pd.testing.assert_frame_equal(back.attributes, network.attributes, check_like=True, atol=0)
    assert not format or back.domain.bounds == pytest.approx(network.domain.bounds, abs=1e-8)
    assert back.crs == (network.crs if name in ("a.geojson", "a.gpkg") else None)


@pytest.mark.parametrize(("name", "format"), EXPORTS.items())
def test_every_export_in_2d_comes_back(tmp_path, name, format):
    lines = [ORIGIN[:2] + np.random.default_rng(k).uniform(0, 9, (k, 2)) for k in (2, 5, 3)]
    network = wb.Network.from_polylines(lines, ids=[9, 4, 6], attributes={"aperture": [1e-4, 2e-4, 3e-4]})
    back = heard(wb.read_network, wb.export(network, tmp_path / name, format)[0])
    np.testing.assert_allclose(back.points, network.points, rtol=0, atol=1e-8)
    assert (back.ids.tolist(), back.attributes.aperture.tolist()) == ([9, 4, 6], [1e-4, 2e-4, 3e-4])


@pytest.mark.parametrize(
    "apertures",
    ["1e-4\n2e-4\n3e-4\n4e-4\n", "aperture\n-7 0 0 1e-4\n-8 0 0 2e-4\n-9 0 0 3e-4\n-10 0 0 4e-4\n"],
)
def test_the_output_of_dfnworks(tmp_path, apertures):
    (inner := tmp_path / "dfnGen_output").mkdir()
    written(inner, (NETWORKS / "polygons.dat").read_text(), "polygons.dat")
    written(inner, "num_connections perm aperture\n" + "0 0 0\n" * 4, "fracture_info.dat")
    written(tmp_path, "4\n0.1\n0\n0\n20\n30\n40\n", "params.txt")
    assert "aperture" not in heard(wb.read_network, tmp_path).attributes
    written(tmp_path, apertures, "aperture.dat")
    network = heard(wb.read_network, tmp_path)
    assert network.attributes.aperture.tolist() == [1e-4, 2e-4, 3e-4, 4e-4]
    assert network.domain.bounds == (-10, -15, -20, 10, 15, 20)


def test_porepy_takes_corners_in_any_order(tmp_path):
    path = written(tmp_path, "# box\n0,0,0,9,9,9\n0,0,1, 2,3,1, 2,0,1, 0,3,1\n0,0,0,4,0,0,0,0,4\n")
    network = heard(wb.read_network, path)
    assert (network.areas.tolist(), network.domain.measure) == (pytest.approx([6, 8]), 729)
    assert wb.io.inspect(path).kind == "network"


def test_tables_of_discs():
    table = pd.DataFrame(
        {"X (ft)": [10], "Y (ft)": 20, "Depth (ft)": 100, "Strike": 0, "Dip": 30, "Size (m)": 4}
    )
    table["Transmissivity (m2/day)"] = 0.0864
    with pytest.raises(wb.WorkbenchError, match="no column of radius or diameter"):
        wb.read_network(table)
    disc = heard(wb.read_network, table, columns={"Size": "diameter"}).table().iloc[0]
    assert disc.iloc[:7].tolist() == pytest.approx([3.048, 6.096, -30.48, 4, 90, 30, 1e-6])
    discs = heard(wb.read_network, DELIVERED / "orientations/poles_and_strike.csv", "different planes")
    assert discs.areas == pytest.approx(np.pi * np.array([12, 9, 15, 8, 11]) ** 2)


def test_gocad_with_depths_in_feet_and_a_bent_surface(tmp_path):
    head = 'GOCAD TSurf 1\nHEADER {\nname: F 1\n}\nAXIS_UNIT "m" "m" "ft"\n'
    head += "ZPOSITIVE Depth\nPROPERTIES aperture\n"
    body = "PVRTX 1 0 0 0 1e-4\nPVRTX 2 4 0 0 1e-4\nPVRTX 3 4 0 10 1e-4\nATOM 4 1\nPVRTX 5 0 {} 10 1e-4\n"
    text = "".join(head + body.format(bend) + "TRGL 1 2 3\nTRGL 4 3 5\nEND\n" for bend in (0, 2))
    network = heard(wb.read_network, written(tmp_path, text), "2 fractures are triangles")
    assert (network.areas[0], network.points[:, 2].min()) == pytest.approx((4 * 3.048, -3.048))
    assert network.attributes.part_of.tolist() == [1, 2, 2]
    assert (set(network.attributes.name), network.attributes.aperture.tolist()) == (
        {"F 1"},
        pytest.approx([1e-4] * 3),
    )


@pytest.mark.parametrize("suffix", ["stl", "ply", "obj", "vtu", "off"])
def test_the_triangles_of_crossing_fractures_make_whole_fractures(tmp_path, suffix):
    u, v = np.mgrid[-2:3, -1:2].reshape(2, -1).astype(float)
    points = np.vstack([np.column_stack([u, v, 0 * u]), np.column_stack([0 * u, v, 2 * u])])
    corners = [3 * i + j for i in range(4) for j in range(2)]
    cells = np.array([np.add(k, step) for k in corners for step in ([0, 3, 4], [0, 4, 1])])
    meshio.Mesh(points, [("triangle", np.vstack([cells, cells + 15]).astype("int32"))]).write(
        tmp_path / f"a.{suffix}"
    )
    network = heard(wb.read_network, tmp_path / f"a.{suffix}")
    assert (network.areas.tolist(), len(network.points)) == (pytest.approx([8, 16]), 8)


def test_a_concave_polygon_keeps_its_area(tmp_path):
    path = written(tmp_path, "nPolygons: 1\n6 {0,0,0} {2,0,0} {2,1,0} {1,1,0} {1,2,0} {0,2,0}\n")
    network = heard(wb.read_network, path, "not convex")
    assert (network.areas.sum(), set(network.attributes.part_of)) == (pytest.approx(3), {1})


def test_the_benchmark_networks(real_data):
    for name, count in (("berre2_regular", 9), ("berre4_field", 52)):
        [path] = (real_data / "flow3d" / name).glob("*network*.csv")
        assert len(wb.read_network(path)) == count


def walls_of(path):
    return shapely.linestrings([wall[:2, :2] for wall in wb.read_network(path).vertices])


def test_a_tip_that_abuts_passes_through_in_dfnworks(tmp_path):
    traces = [[(0, 0), (10, 0)], [(3, 4), (3, 4e-4)], [(5, 9e-4), (9, 0.5)], [(1, -3), (1, -0.01)]]
    path, _ = wb.export(wb.Network.from_segments(traces), tmp_path / "a.dat", "dfnworks", thickness=2)
    host, *others = walls_of(path)
    assert shapely.crosses(host, others).tolist() == [True, True, False]
    assert shapely.length(others) == pytest.approx(shapely.length(shapely.linestrings(traces[1:])), abs=0.02)

    program = mock.Mock(params=defaultdict(dict))
    runpy.run_path(tmp_path / "a_settings.py")["configure"](program, 1e-4, conforming=True)
    assert (program.params["framOn"]["value"], program.params["disableFram"]["value"]) == (True, False)


def test_every_abutment_of_a_real_map_crosses_in_dfnworks(real_data, tmp_path):
    network = wb.read_traces(real_data / "traces/kb11/KB11_traces.geojson")
    walls = walls_of(wb.export(network, tmp_path / "a.dat", "dfnworks", thickness=2)[0])
    segments, owners = network.segments()
    tips = np.array([line[[0, -1]] for line in network.vertices]).reshape(-1, 2)
    tip, host = shapely.STRtree(shapely.linestrings(segments)).query(shapely.points(tips), "dwithin", 1e-3)
    abutting = {(a, b) for a, b in zip(tip // 2, owners[host], strict=True) if a != b}
    crossing = set(map(tuple, owners[shapely.STRtree(walls).query(walls, "crosses")].T))
    assert len(abutting) > 800 and not abutting - crossing


def test_a_piece_that_dfnworks_would_drop_is_warned_of(tmp_path):
    network = wb.Network.from_segments([[(1, 1), (9, 1)], [(9.9, 5), (15, 5)]], (0, 0, 10, 10))
    options = {"path": tmp_path / "a.dat", "format": "dfnworks", "thickness": 2}
    heard(lambda one: wb.export(one, **options), network, "cut 1 polygons so short.*clip")
    heard(lambda one: wb.export(one, **options), network.clip())
