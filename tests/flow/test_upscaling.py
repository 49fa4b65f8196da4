"""Upscaling against closed forms, and GRDECL as another program reads it."""

import numpy as np
import pytest
import shapely

import workbench as wb

T, K = 1e-12 / 12, 1e-17
BOX = (0, 0, 0, 20, 20, 20)
METHODS = [{"method": "oda"}, {"method": "flow"}, {"method": "flow", "boundary": "linear"}]


def close(found, expected, tolerance=1e-4):
    return np.abs(np.asarray(found) - expected).max() <= tolerance * np.abs(expected).max()


@pytest.mark.parametrize("settings", METHODS)
@pytest.mark.parametrize("matrix", [0, K])
def test_one_aligned_fracture_conducts_in_its_own_layer_only(settings, matrix):
    sheet = wb.Network.from_squares([(10, 10, 13)], (0, 0, 1), 40.0, domain=BOX)
    grid = wb.upscale(sheet, 10, 1e-4, matrix, matrix_porosity=0.1, **settings)
    assert grid["permeability"].shape == (2, 2, 2, 3, 3)
    assert close(grid["permeability"][:, :, 1], np.diag([T / 10, T / 10, 0]) + matrix * np.eye(3))
    assert np.allclose(grid["permeability"][:, :, 0], matrix * np.eye(3), atol=0)
    assert close(grid["porosity"][0, 0], [0.1, 0.1 + 0.9e-5], 1e-12)
    assert close(grid["fracture_porosity"][0, 0], [0, 1e-5])


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("settings", METHODS)
def test_a_fracture_in_the_face_between_two_cells_is_half_in_each(settings, ndim):
    flat = wb.Network.from_segments([[(0, 10), (20, 10)]], domain=(0, 0, 20, 20))
    solid = wb.Network.from_squares([(10, 10, 10)], (0, 1, 0), 40.0, domain=BOX)
    grid = wb.upscale(flat if ndim == 2 else solid, 10, 1e-4, K, **settings)
    assert close(grid["permeability"].sel(i="x", j="x"), T / 20 + K)


@pytest.mark.parametrize("ndim", [2, 3])
def test_oblique_fractures_that_go_right_through_give_snows_tensor_by_both_methods(ndim):
    rng = np.random.default_rng(1)
    centres, normals = rng.uniform(5, 15, (4, ndim)), rng.normal(size=(4, ndim))
    if ndim == 3:
        network = wb.Network.from_squares(centres, normals, 200.0, domain=BOX)
    else:
        along = 100 * normals[:, ::-1] * [1, -1] / np.linalg.norm(normals, axis=1, keepdims=True)
        network = wb.Network.from_segments(np.stack([centres - along, centres + along], 1), (0, 0, 20, 20))
    inside = network.clip()
    sizes, n = inside.areas if ndim == 3 else inside.lengths, np.pad(inside.normals, [(0, 0), (0, 3 - ndim)])
    snow = T * (sizes.sum() * np.eye(3) - np.einsum("f,fi,fj->ij", sizes, n, n)) / 20**ndim + K * np.eye(3)
    oda, flow = (wb.upscale(network, 10, 1e-4, K, **settings)["permeability"] for settings in METHODS[::2])
    assert close(oda.mean(list("xyz"[:ndim])), snow, 1e-9)
    assert close(flow, oda.values, 1e-3)


def test_only_the_flow_method_sees_a_gap():
    halves = [[(a, 0, 7), (b, 0, 7), (b, 20, 7), (a, 20, 7)] for a, b in ((0, 9.99), (10.01, 20))]
    broken = wb.Network.from_polygons(halves, domain=BOX)
    oda, flow = (wb.upscale(broken, 20, 1e-4, **s)["permeability"].values[0, 0, 0] for s in METHODS[:2])
    assert close(np.diag(oda), np.array([1, 1, 0]) * T / 20 * 0.999)
    assert flow[0, 0] == 0
    assert flow[1, 1] == pytest.approx(T / 20 * 0.999, rel=1e-6, abs=0)


@pytest.mark.parametrize("domain", [(0, 0, 20, 20), BOX])
def test_below_percolation_the_flow_method_is_far_below_odas(domain):
    network = wb.poisson_network(domain, wb.FractureSet(count=150, size=1.5), seed=2)
    oda, flow = (wb.upscale(network, 10, 1e-4, 1e-19, **s)["permeability"].values for s in METHODS[:2])
    assert flow[..., 0, 0].max() < 0.01 * oda[..., 0, 0].mean()
    assert np.linalg.eigvalsh(flow).min() > 0


def test_a_layered_matrix_has_its_arithmetic_and_harmonic_means():
    empty = wb.Network.from_polygons([], domain=BOX)
    grid = wb.upscale(empty, 20, None, lambda xyz: np.where(xyz[:, 2] < 10, K, 9 * K), method="flow")
    assert close(grid["permeability"], np.diag([5, 5, 1.8]) * K, 1e-8)


def test_cells_outside_an_outline_have_no_values():
    outline = shapely.Polygon([(0, 0), (20, 0), (0, 20)])
    network = wb.Network.from_segments([[(-1, 4), (21, 4)]], domain=outline)
    grid = wb.upscale(network, 10, 1e-4, K, method="flow")
    assert np.isnan(grid["permeability"][1, 1]).all()
    assert close(grid["permeability"][:, 0, 0, 0], np.array([T / 10, T * 6 / 50]) + K)


def test_what_would_mislead_is_warned_of_or_refused():
    sheet = wb.Network.from_squares([(10, 10, 13)], (1, 1, 1), 40.0, domain=BOX)
    with pytest.warns(wb.WorkbenchWarning, match="tighter than the matrix"):
        wb.upscale(sheet, 10, 1e-4, 1e-13, permeability=1e-20)
    with pytest.warns(wb.WorkbenchWarning, match="only cut their corners"):
        wb.upscale(sheet, 7, method="flow")
    for settings, message in [
        ({"method": "Oda's"}, "method must be one of"),
        ({"matrix_porosity": 13}, "a fraction from 0 to 1"),
        ({"matrix_permeability": -1e-15}, "zero or more"),
        ({"method": "flow", "matrix_permeability": 1e-13, "permeability": 1e-20}, "is a barrier"),
    ]:
        with pytest.raises(wb.WorkbenchError, match=message):
            wb.upscale(sheet, 20, **settings)


def read_grdecl(path):
    grids = pytest.importorskip("resdata.grid")
    from cwrap import open as open_for_resdata
    from resdata.resfile import ResdataKW

    with open_for_resdata(str(path)) as stream:
        names = ("PORO", "PERMX", "PERMY", "PERMZ")
        fields = {name: np.array(list(ResdataKW.read_grdecl(stream, name))) for name in names}
    return grids.Grid.load_from_grdecl(str(path)), fields


def test_resdata_finds_each_cell_in_its_place_with_its_values(tmp_path):
    domain = (512_345.5, 6_712_345.25, -3000, 512_375.5, 6_712_370.25, -2980)
    network = wb.poisson_network(domain, wb.FractureSet(count=12, size=7), seed=1)
    grid = wb.upscale(network, (10, 10, 5), 1e-4)
    read, fields = read_grdecl(wb.io.write_grdecl(grid, tmp_path / "a.grdecl"))
    assert (read.nx, read.ny, read.nz) == (3, 3, 4)
    assert 0 < read.get_num_active() == (grid["porosity"] > 0).sum() < 36
    for number in range(36):
        x, y, depth = read.get_xyz(global_index=number)
        cell = grid.sel(x=x, y=y, z=-depth, method="nearest", tolerance=1e-3)
        assert read.cell_volume(global_index=number) == pytest.approx(float(cell.dx * cell.dy * cell.dz))
        assert fields["PORO"][number] == pytest.approx(float(cell["porosity"]), rel=1e-5)
        found = [fields[f"PERM{axis}"][number] for axis in "XYZ"]
        assert found == pytest.approx(np.diag(cell["permeability"]) * 1.01325e15, rel=1e-5)
    assert wb.load(wb.save(grid, tmp_path / "a.nc")).identical(grid)


def test_a_2d_grid_becomes_one_layer(tmp_path):
    grid = wb.upscale(wb.Network.from_segments([[(0, 4), (20, 4)]], (0, 0, 20, 20)), 10, 1e-4, K)
    with pytest.raises(wb.WorkbenchError, match="Give its thickness"):
        wb.io.write_grdecl(grid, tmp_path / "a.grdecl")
    with pytest.warns(wb.WorkbenchWarning, match="2 permeable cells have no pores"):
        read, fields = read_grdecl(wb.io.write_grdecl(grid, tmp_path / "a.grdecl", thickness=4, top=100))
    assert read.get_xyz(ijk=(1, 0, 0)) == pytest.approx((15, 5, 102))
    assert fields["PERMZ"] == pytest.approx((K + np.array([1, 1, 0, 0]) * T / 10) * 1.01325e15, rel=1e-5)
