"""From logs to volumes, ensembles and files."""

import meshio
import numpy as np
import pandas as pd
import pytest
import segyio
import xarray as xr
from scipy import stats

import workbench as wb
from workbench.conditioning.wells import (
    Grid,
    VolumeSimulator,
    place_well,
    simulate_ensemble,
    simulate_volume,
    synthetic_logs,
)
from workbench.io import write_volume

EAST, NORTH = 513_000.25, 7_705_000.5
CURVES = ["vp", "vs", "density"]
SMALL = {"horizontal_scales": (50, 100), "spacing": (10, 10, 2)}


@pytest.fixture(scope="module")
def logs():
    return synthetic_logs(positions=[(EAST, NORTH), (EAST + 90, NORTH + 40)], bottom=1050, step=0.5)


@pytest.fixture(scope="module")
def simulator(logs):
    return VolumeSimulator(logs, **SMALL)


def at_samples(volume, logs):
    where = {name: xr.DataArray(logs[name].to_numpy()) for name in ("x", "y", "depth")}
    return volume.sel(where, method="nearest").to_dataframe()[list(volume)].reset_index(drop=True)


def on_nodes(logs):
    return logs[logs.depth % 2 == 0].reset_index(drop=True)


def test_volume_equals_the_logs_and_leaves_them_unchanged(logs, simulator):
    before = logs.copy()
    volume = simulate_volume(logs, **SMALL, seed=3)
    assert at_samples(volume, on_nodes(logs)).equals(on_nodes(logs)[CURVES])
    assert logs.equals(before)
    assert volume.equals(simulator.realisation(3))
    assert not volume.equals(simulator.realisation(3, index=1))


def test_histograms_stay_bimodal_and_curves_correlated(logs):
    grid = Grid((EAST, NORTH, 850), (40, 40, 101), (10, 10, 2))
    volume = simulate_volume(logs, horizontal_scales=2, grid=grid)
    for name in CURVES:
        assert stats.ks_2samp(volume[name].values.ravel(), logs[name]).statistic < 0.05
    slow, between, fast = np.histogram(volume.vp, [2250, 2450, 2800, 3000, 3200])[0][[0, 1, 3]] / [
        200,
        350,
        200,
    ]
    assert between < min(slow, fast)
    assert float(xr.corr(volume.vp, volume.vs)) == pytest.approx(logs.vp.corr(logs.vs), abs=0.04)


def test_a_missing_curve_is_informed_by_the_others(logs):
    blind = logs.assign(vs=logs.vs.where(logs.well == "synthetic 1"))
    hidden = on_nodes(logs[logs.well == "synthetic 2"])
    with_vp = at_samples(VolumeSimulator(blind, **SMALL).median(), hidden).vs
    assert with_vp.corr(hidden.vs) > 0.7
    assert (with_vp - hidden.vs).abs().mean() < 0.7 * (hidden.vs.median() - hidden.vs).abs().mean()


def test_survey_follows_a_circular_arc():
    md = np.linspace(0, 200, 9)
    radius = 200 / (np.pi / 2)
    placed = place_well(pd.DataFrame({"depth": md, "vp": 2000}), x=5, y=7, survey=[[0, 0, 30], [200, 90, 30]])
    reach = radius * (1 - np.cos(md / radius))
    expected = np.column_stack([5 + reach / 2, 7 + reach * np.sqrt(3) / 2, radius * np.sin(md / radius)])
    assert placed[["x", "y", "depth"]].to_numpy() == pytest.approx(expected)


def test_a_deviated_well_with_a_gap_is_honoured(logs):
    well = logs[logs.well == "synthetic 1"].query("not 900 < depth < 930")
    well = place_well(well, x=0, y=0, survey=[[850, 0, 0], [950, 60, 45]])
    grid = Grid.around(well, spacing=4, margin=4)
    volume = simulate_volume(well, horizontal_scales=40, grid=grid)
    cells = np.floor((well[["x", "y", "depth"]].to_numpy() - grid.origin) / 4 + 0.5)
    met = (at_samples(volume, well).vp == well.vp).groupby(list(cells.T))
    assert met.ngroups > 40 and met.any().all()


def test_every_cell_is_admissible_and_repairs_are_counted(logs):
    hostile = logs.assign(vs=1.9 * logs.vs[::-1].to_numpy())
    with pytest.warns(wb.WorkbenchWarning, match="negative bulk modulus"):
        volume = simulate_volume(hostile, **SMALL, dtype="float32")
    ratio = volume.vp / volume.vs
    assert ratio.min() > 2 / np.sqrt(3) and volume.vs.min() > 0
    assert volume.repaired_cells == pytest.approx(np.isclose(ratio, 1.16, rtol=1e-6).sum(), abs=10)
    assert volume.repaired_at_wells == (on_nodes(hostile).eval("vp / vs") < 2 / np.sqrt(3)).sum() > 0


def test_a_logged_vs_is_kept_where_vp_is_missing(logs):
    logs = logs.assign(vp=logs.vp.where(logs.depth < 1000), vs=logs.vs.mask(logs.depth == 1020, 3500.0))
    volume = simulate_volume(logs, **SMALL)
    assert at_samples(volume, on_nodes(logs)).vs.equals(on_nodes(logs).vs)
    assert (volume.vp / volume.vs).min() > 2 / np.sqrt(3)


def test_no_shear_log(logs):
    with pytest.warns(wb.WorkbenchWarning, match="No well has a vs log"):
        assert list(simulate_volume(logs.assign(vs=np.nan), **SMALL)) == ["vp", "density"]


def test_wells_outside_the_grid(logs):
    with pytest.warns(wb.WorkbenchWarning, match="outside the grid.*synthetic 2"):
        volume = simulate_volume(logs, horizontal_scales=50, grid=Grid((EAST, NORTH, 850), (5, 1, 20), 2))
    assert (volume.vp[0, 0] == on_nodes(logs).vp[:20].to_numpy()).all()
    with pytest.raises(wb.WorkbenchError, match="No log sample lies in the grid"):
        simulate_volume(logs, horizontal_scales=50, grid=Grid((0, 0, 850), (5, 5, 5), 2))


def test_two_wells_at_one_place(logs):
    one, other = (well[["depth", *CURVES]] for _, well in logs.groupby("well"))
    with pytest.warns(wb.WorkbenchWarning, match="'A', 'B' disagree in 101 cells"):
        volume = simulate_volume({"A": one, "B": other}, **SMALL)
    assert volume.vp.sel(x=0, y=0).values == pytest.approx((on_nodes(one).vp + on_nodes(other).vp) / 2)
    with pytest.warns(wb.WorkbenchWarning, match="disagree in 101 cells"):
        stacked = simulate_volume(pd.concat([one, other]), **SMALL)
    assert stacked.vp.sel(x=0, y=0).equals(volume.vp.sel(x=0, y=0))
    assert (simulate_volume([one, one], **SMALL).vp.sel(x=0, y=0) == on_nodes(one).vp.to_numpy()).all()


def test_ensemble_is_the_statistics_of_its_members(simulator, tmp_path):
    ensemble = wb.load(wb.save(simulate_ensemble(simulator, cutoff=2700, realisations=4), tmp_path / "e.nc"))
    for case in ("conditional", "unconditional"):
        vp = np.array(
            [simulator.realisation(index=n, conditioned=case == "conditional").vp for n in range(4)]
        )
        np.testing.assert_allclose(ensemble.mean.vp.sel(case=case), vp.mean(axis=0))
        np.testing.assert_allclose(ensemble.std.vp.sel(case=case), vp.std(axis=0, ddof=1), atol=1e-8)
        np.testing.assert_allclose(ensemble.probability.sel(case=case), (vp > 2700).mean(axis=0))
        assert list(ensemble.members.query("case == @case").volume) == list(
            200 * (vp > 2700).sum(axis=(1, 2, 3))
        )
    assert (ensemble.std.vp.sel(case="conditional", x=EAST, y=NORTH) == 0).all()
    assert "m³" in repr(ensemble) and len(ensemble.plot().axes) == 10


def test_netcdf_opens_in_plain_xarray(simulator, tmp_path):
    volume = simulator.realisation()
    path = write_volume(volume, tmp_path / "rock.nc")
    with xr.open_dataset(path) as opened:
        assert opened.equals(volume) and opened.vp.units == "m/s"
    assert wb.load(path).identical(volume)


def test_vtk_puts_each_value_at_its_world_position(simulator, tmp_path):
    volume = simulator.realisation().isel(x=slice(4), y=slice(3), depth=slice(5))
    mesh = meshio.read(write_volume(volume, tmp_path / "rock.vtk"))
    points = pd.DataFrame(mesh.points * [1, 1, -1], columns=["x", "y", "depth"])
    assert points.min().tolist() == [EAST - 50, NORTH - 50, 850]
    for name in CURVES:
        assert mesh.point_data[name].ravel() == pytest.approx(at_samples(volume, points)[name], rel=1e-6)


@pytest.mark.parametrize("shift", [0, 0.3])
def test_segy_is_a_cube_in_depth(simulator, tmp_path, shift):
    volume = simulator.realisation()
    volume["depth"] = volume.depth + shift
    with segyio.open(write_volume(volume, tmp_path / "vs.sgy", variable="vs")) as file:
        np.testing.assert_allclose(segyio.tools.cube(file), volume.vs, rtol=1e-6)
        assert file.samples == pytest.approx(volume.depth.values)
        last = file.header[-1]
        assert last[segyio.su.cdpy] / -last[segyio.su.scalco] == float(volume.y[-1])


def test_a_field_with_z_up_keeps_its_place(tmp_path):
    field = wb.random_field(wb.VonKarman(3, 0.5), (4, 3), dims=("x", "z"))
    mesh = meshio.read(write_volume(field, tmp_path / "field.vtk"))
    i, _, k = mesh.points.astype(int).T
    assert mesh.point_data["field"].ravel() == pytest.approx(field.values[i, k], rel=1e-6)


def test_refusals(logs, simulator, tmp_path):
    volume = simulator.realisation()
    for call, message in [
        (lambda: simulate_volume(logs), "horizontal_scales"),
        (lambda: simulate_volume(logs, horizontal_scales={"vp": 50}), "no entry for vs"),
        (lambda: simulate_volume(logs, horizontal_scales=50, spacing=0.001), "GB of memory"),
        (lambda: write_volume(volume, tmp_path / "a.sgy"), "Set variable="),
        (lambda: write_volume(volume, tmp_path / "a.txt"), "suffix"),
        (lambda: write_volume(volume.isel(x=[0, 1, 3]), tmp_path / "a.vtk"), "even steps along x"),
    ]:
        with pytest.raises(wb.WorkbenchError, match=message):
            call()
    assert not list(tmp_path.iterdir())
