import csv
import re
import runpy
from collections import defaultdict
from dataclasses import replace
from unittest import mock

import meshio
import numpy as np
import pandas as pd
import pyogrio
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import workbench as wb
from workbench.io import export

ORIGIN = np.array([465993.9355, 6691562.9084, -4100.1])
REMARKS = ['=HYPERLINK("x")', "a;b,\n<i>é</i>", None]


def traces(seed=0):
    rng = np.random.default_rng(seed)
    lines = [ORIGIN[:2] + 50 * rng.random((count, 2)) for count in (2, 4, 3)]
    attributes = {"aperture": rng.random(3) / 1e3, "remark": REMARKS, "ID": [1.5, np.nan, 1.5]}
    area = shapely.Point(ORIGIN[:2] + 25).buffer(40)
    return wb.Network.from_polylines(lines, area, ids=[7, 2**40, 5], attributes=attributes, crs="EPSG:3067")


def planes():
    triangle = wb.Network.from_polygons([ORIGIN + np.array([[0, 0, 0], [4, 0, 1], [0, 3, 2]])], ids=[9])
    squares = wb.Network.from_squares(ORIGIN + np.array([[5, 5, 5], [9, 2, 4]]), [1, 2, 3], 3)
    discs = wb.Network.from_discs([ORIGIN + 3], [0, 1, 1], 2, ids=[4])
    joined = squares.join(triangle).join(discs).with_domain((*(ORIGIN - 1), *(ORIGIN + 12)))
    return replace(joined, crs="EPSG:3067")


@given(st.integers(0, 999), st.sampled_from(["map.geojson", "map.gpkg", "map.csv"]))
def test_traces_come_back_whole(tmp_path_factory, seed, name):
    network = traces(seed)
    [path] = export(network, tmp_path_factory.mktemp("export") / name)
    back = wb.read_traces(path, path if name == "map.gpkg" else None)
    for field in ("points", "offsets", "ids"):
        np.testing.assert_array_equal(getattr(back, field), getattr(network, field))
    pd.testing.assert_frame_equal(back.attributes.rename(columns={"ID_attribute": "ID"}), network.attributes)
    assert back.crs == (None if name == "map.csv" else network.crs)
    assert name != "map.gpkg" or back.domain.polygon.equals(network.domain.polygon)


@pytest.mark.parametrize("name", ["map.geojson", "map.gpkg"])
@pytest.mark.parametrize("make", [traces, planes])
def test_gdal_reads_geometry_ids_and_system(tmp_path, name, make):
    network = make()
    export(network, tmp_path / name)
    meta, _, shapes, fields = pyogrio.raw.read(tmp_path / name, layer=0)
    assert pyproj.CRS(meta["crs"]).to_2d().to_epsg() == 3067
    np.testing.assert_array_equal(fields[0], network.ids)
    for shape, corners in zip(shapely.from_wkb(shapes), network.vertices, strict=True):
        found = shapely.get_coordinates(shape, include_z=network.ndim == 3)
        np.testing.assert_array_equal(found[: len(corners)], corners)


@pytest.mark.parametrize("name", ["unit.geojson", "unit.gpkg", "unit.csv"])
def test_local_metres_are_not_taken_for_degrees(tmp_path, name):
    export(wb.Network.from_segments([[(0.1, 0.1), (0.4, 0.5)]]), tmp_path / name)
    back = wb.read_traces(tmp_path / name)
    assert (back.crs, back.lengths[0]) == (None, pytest.approx(0.5))
    if name == "unit.geojson":
        assert pyproj.CRS(pyogrio.read_info(tmp_path / name)["crs"]).is_engineering


def test_the_pieces_of_a_clipped_trace_stay_apart_in_csv(tmp_path):
    clipped = wb.Network.from_polylines([[(1, 1), (1, 2), (1, 9), (3, 9), (3, 1)]], (0, 0, 5, 5)).clip()
    export(clipped, tmp_path / "map.csv")
    assert wb.read_traces(tmp_path / "map.csv").lengths.tolist() == [4, 4]


def test_a_spreadsheet_finds_no_formula(tmp_path):
    export(traces().with_attributes(**{"@name": "-x", "number": -1.5}), tmp_path / "map.csv")
    with (tmp_path / "map.csv").open(encoding="utf-8", newline="") as file:
        first = next(csv.DictReader(file))
    assert (first["remark"], first["'@name"], first["number"]) == ("'" + REMARKS[0], "'-x", "-1.5")


@pytest.mark.parametrize("name", ["map.vtu", "map.vtk"])
def test_meshio_reads_traces(tmp_path, name):
    network = traces().with_attributes(**{'a "b" <c>': [True, False, True]})
    with pytest.warns(wb.WorkbenchWarning, match="left out: remark"):
        export(network, tmp_path / name)
    mesh = meshio.read(tmp_path / name)
    segments, owners = network.segments()
    np.testing.assert_array_equal(mesh.points[mesh.cells[0].data][..., :2], segments)
    np.testing.assert_array_equal(mesh.cell_data["id"][0].ravel(), network.ids[owners])


@pytest.mark.parametrize("name", ["planes.vtu", "planes.vtk"])
def test_vtk_itself_reads_polygons(tmp_path, name):
    xml, legacy = (pytest.importorskip(f"vtkmodules.vtkIO{part}") for part in ("XML", "Legacy"))
    network = planes()
    export(network, tmp_path / name)
    reader = xml.vtkXMLUnstructuredGridReader() if name.endswith("u") else legacy.vtkUnstructuredGridReader()
    reader.SetFileName(str(tmp_path / name))
    reader.Update()
    grid, corners = reader.GetOutput(), dict(zip(network.ids, network.vertices, strict=True))
    assert grid.GetNumberOfCells() == len(network)
    for cell in range(len(network)):
        points = grid.GetCell(cell).GetPoints()
        found = [points.GetPoint(k) for k in range(points.GetNumberOfPoints())]
        np.testing.assert_array_equal(found, corners[grid.GetCellData().GetArray("id").GetValue(cell)])


@pytest.mark.parametrize("layout", ["porepy", "porepy-1.12", "porepy-1.11"])
def test_porepy_in_2d(tmp_path, layout):
    network = traces()
    path, beside = export(network, tmp_path / "map.csv", layout)
    head, table = path.read_text().splitlines()[0], pd.read_csv(beside)
    rows = np.loadtxt(path, delimiter=",", skiprows=1)
    if layout == "porepy":
        np.testing.assert_allclose(np.array(head.split(","), float), [0, 0, 80, 80])
        assert wb.read_traces(path, layout="porepy").domain.measure == pytest.approx(6400)
    else:
        assert head == "FID,START_X,START_Y,END_X,END_Y"
        np.testing.assert_array_equal(rows[:, 0], table["number"])
    segments, owners = network.segments()
    world = rows[:, -4:].reshape(-1, 2, 2) + table[["origin_x", "origin_y"]].to_numpy()[:, None]
    np.testing.assert_allclose(world, segments, rtol=0, atol=1e-8)
    np.testing.assert_array_equal(table["id"], network.ids[owners])
    np.testing.assert_allclose(table["aperture"], network.attributes["aperture"][owners])


def test_porepy_in_3d(tmp_path):
    network = planes()
    path, _ = export(network, tmp_path / "planes.csv", "porepy")
    box, *rows = (np.array(line.split(","), float) for line in path.read_text().splitlines())
    np.testing.assert_allclose(box, [0, 0, 0, 13, 13, 13])
    for row, corners in zip(rows, network.vertices, strict=True):
        np.testing.assert_allclose(row.reshape(-1, 3) + ORIGIN - 1, corners, rtol=0, atol=1e-8)


def read_dfnworks(path):
    head, *lines = path.read_text().splitlines()
    polygons = [np.array([p.split(",") for p in re.findall(r"{(\S+)}", line)], float) for line in lines]
    assert head == f"nPolygons: {len(lines)}"
    assert all(int(line.split()[0]) == len(p) >= 4 for line, p in zip(lines, polygons, strict=True))
    return wb.Network.from_polygons(polygons)


def test_dfnworks_is_centred_and_keeps_each_shape(tmp_path):
    network = planes()
    path, beside = export(network, tmp_path / "polygons.dat", "dfnworks", aperture=1e-4)
    back, table = read_dfnworks(path), pd.read_csv(beside)
    np.testing.assert_allclose(back.centres + ORIGIN + 5.5, network.centres, rtol=0, atol=1e-7)
    np.testing.assert_allclose(back.areas, network.areas, rtol=0.007)  # a disc has 32 corners
    assert table[["id", "aperture"]].to_numpy().tolist() == [[k, 1e-4] for k in network.ids]


def test_dfnworks_raises_traces_into_walls(tmp_path):
    with pytest.raises(wb.WorkbenchError, match="thickness="):
        export(traces(), tmp_path / "walls.dat", "dfnworks")
    path, _ = export(traces(), tmp_path / "walls.dat", "dfnworks", thickness=3)
    assert read_dfnworks(path).areas.sum() == pytest.approx(3 * traces().lengths.sum())


def test_dfnworks_gets_one_wall_a_trace_and_settings_that_keep_them_all(tmp_path):
    bent, loop = [(1, 1), (2, 3), (4, 5)], [(5, 5), (6, 5), (8, 9), (5, 5)]
    network = wb.Network.from_polylines([bent, loop], (0, 0, 10, 12), attributes={"aperture": [2e-4, np.nan]})
    path, _ = export(network, tmp_path / "walls.dat", "dfnworks", thickness=3, walls="traces")
    np.testing.assert_allclose(read_dfnworks(path).areas, [15, 15])

    configure = runpy.run_path(tmp_path / "walls_settings.py")["configure"]
    program = mock.Mock(params=defaultdict(dict))
    with pytest.raises(ValueError, match="no aperture"):
        configure(program)
    configure(program, aperture=1e-4)
    settings = {name: entry["value"] for name, entry in program.params.items()}
    assert settings["domainSize"] == [10, 12, 3] and settings["nPoly"] == 2
    assert settings["disableFram"] and settings["keepIsolatedFractures"] and settings["ignoreBoundaryFaces"]
    program.add_user_fract_from_file.assert_called_once_with(
        shape="poly", filename=str(path), nPolygons=2, aperture=[2e-4, 1e-4]
    )
    with pytest.warns(wb.WorkbenchWarning, match="1 polygons lie outside"):
        export(network.with_domain((0, 0, 4.5, 12)), path, "dfnworks", thickness=3, walls="traces")


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def fill_the_disk(path, *_, **__):
        path.write_bytes(b"half")
        raise pyogrio.errors.DataLayerError("No space left on device")

    [path] = export(traces(), tmp_path / "map.gpkg")
    before = path.read_bytes()
    monkeypatch.setattr(pyogrio.raw, "write", fill_the_disk)
    with pytest.raises(wb.WorkbenchError, match="No space"):
        export(traces(1), path)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])
