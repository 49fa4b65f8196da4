"""Every kind of result goes to every function that could sensibly take it."""

import inspect

import matplotlib.pyplot as plt
import meshio
import numpy as np
import pytest
import xarray as xr
from core.public_calls import GROUPS
from same import assert_same
from small_results import BRIEF, HOST, UTM, holes, runs, trace_map

import workbench as wb
from workbench import geometry as g
from workbench import outcrop
from workbench.core.errors import held_warnings
from workbench.core.names import ALIASES
from workbench.core.result import Result

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")


def consumers(network, folder):
    """Functions of a network, each of which gives numbers that depend on it."""
    cell, centre = network.domain.size.max() / 2, network.domain.centre
    either = {
        "solve_flow": lambda n: wb.solve_flow(n, 1e-15, mesh_size=cell / 1.5).pressure,
        "upscale": lambda n: wb.upscale(n, cell)["permeability"].values,
        "effective_stiffness": lambda n: (
            wb.effective_stiffness(n, HOST, cell=cell, crack_radius=0.01)["stiffness"].values
        ),
        "crack_density": lambda n: (
            wb.effective_media.crack_density(n, cell=cell, crack_radius=0.01)["alpha"].values
        ),
        "elastic_energy": lambda n: wb.elastic_energy(n, periodic=False),
        "anneal": lambda n: wb.anneal(n, periodic=False, schedule=BRIEF).network.points,
        "order_parameter": wb.annealing.order_parameter,
        "find_sets": lambda n: wb.find_sets(n, 1).normals,
        "rotate": lambda n: g.rotate(n, 30).points,
        "align": lambda n: g.align(n, 30).points,
        "join": lambda n: network.join(n).points,
        "export": lambda n: wb.export(n, folder / "a.csv")[0].read_text(),
        "statistical_network": lambda n: (
            outcrop.statistical_network(
                network.domain, wb.FractureSet(intensity=1e-6, size=cell), known=n
            ).points
        ),
    }
    if network.ndim == 2:
        return either | {
            "topology": lambda n: wb.topology(n).points,
            "mesh_network": lambda n: wb.flow.mesh_network(n, cell).points,
            "match_outcrop": lambda n: (
                wb.match_outcrop(n, sets=1, schedule=wb.Schedule(steps=0, temperature=1)).network.points
            ),
            "describe_map": lambda n: outcrop.describe_map(n, sets=1).sets,
            "fit_lengths": lambda n: outcrop.fit_lengths(n)["AIC"],
            "spacings": lambda n: outcrop.spacings(n, 20),
            "measure_targets": lambda n: (
                outcrop.measure_targets([n, n], [outcrop.Scanlines(20, 1, 1)]).lengths
            ),
            "scanline_statistics": lambda n: outcrop.scanline_statistics(n, outcrop.Scanlines(20, 1, 1)).p,
            "infill": lambda n: wb.annealing.infill(n, 2, schedule=BRIEF).network.points,
        }
    hole = wb.Borehole.from_points([network.domain.lower, network.domain.upper])
    return either | {
        "tile": lambda n: g.tile(n, (2, 1, 1)).points,
        "find_intersections": lambda n: wb.find_intersections(n).pairs,
        "connect_wells": lambda n: wb.connect_wells(n, hole, [centre, network.domain.lower]).first_hits,
        "section": lambda n: (
            outcrop.section(n, outcrop.Wall.through(centre, (0, 0, 1), network.domain)).points
        ),
        "log": lambda n: hole.log(n).picks["md"],
        "slip_and_dilation": lambda n: wb.slip_and_dilation(n, np.diag([1e7, 2e7, 3e7])).attributes[
            "slip_tendency"
        ],
        "fit_fisher": lambda n: outcrop.fit_fisher(n, sets=1)["kappa"],
    }


def test_a_result_serves_wherever_its_network_does(tmp_path):
    holders = {
        name: result
        for name, (*_, result) in runs().items()
        if isinstance(result, Result) and hasattr(result, "network")
    }
    assert len(holders) >= 15
    failed = []
    for name, result in holders.items():
        for consumer, use in consumers(result.network, tmp_path).items():
            if (name, consumer) == ("mesh", "solve_flow"):  # it is solved as it is, and not meshed again
                continue
            try:
                assert_same(use(result), use(result.network))
            except Exception as error:
                failed.append(f"{consumer}({name}): {error!r:.200}")
    assert not failed, "\n".join(failed)


def test_a_borehole_a_well_and_points_are_one_well():
    match, (a, b) = runs()["borehole match"][2], holes().values()
    forms = [b, wb.flow.Well(b, rate=0), b.points]
    links = [wb.connect_wells(match, a, form).second_hits for form in forms]
    driven = {"A": wb.flow.Well(a, pressure=1e5)}
    flows = [
        wb.solve_flow(match, 1e-16, mesh_size=5, pressure={"right": 0}, wells=driven | {"B": form})
        for form in forms
    ]
    logs = [
        wb.wells.place_well(
            wb.wells.synthetic_logs(top=2, bottom=12, step=5).query("x == 0")[["depth", "vp"]].iloc[:2],
            well=form,
        )
        for form in forms
    ]
    assert len(links[0]) == 9 and 0 < flows[0].well_pressure["B"] < 1e5
    for link, flow, placed in zip(links, flows, logs, strict=True):
        assert link.tolist() == links[0].tolist() and flow.well_pressure == flows[0].well_pressure
        assert placed[["x", "y", "depth"]].values.tolist() == [
            [*UTM + np.array([12, 5]), 2],
            [*UTM + np.array([12, 5]), 7],
        ]


def test_a_vertical_borehole_is_a_point_on_a_map():
    hole = wb.Borehole.straight((*UTM + 2, 0), 0, 90, 50)
    by_hole, by_point = (
        wb.solve_flow(
            trace_map(), 1e-15, mesh_size=2, pressure={"left": 0}, wells=[wb.flow.Well(w, 0.05, pressure=1e5)]
        )
        for w in (hole, UTM + 2)
    )
    assert by_hole.discharge == by_point.discharge > 0


@pytest.mark.parametrize("ndim", [2, 3])
def test_a_grid_of_two_layers_gives_their_harmonic_mean(ndim):
    corner = np.r_[UTM, -100][:ndim]
    box = (*corner, *corner + 8)
    rock = wb.poisson_network(box, wb.FractureSet(count=0, size=1))
    grid = xr.DataArray([1e-15, 4e-15], {"x": UTM[0] + np.array([2, 6])})
    forms = [
        grid,
        lambda points: np.where(points[:, 0] < UTM[0] + 4, 1e-15, 4e-15),
        grid.values.reshape(2, *[1] * (ndim - 1)),
    ]
    for form in forms:
        flow = wb.solve_flow(rock, form, mesh_size=0.25 if ndim == 2 else 2)
        assert flow.discharge == pytest.approx(1.6e-15 * 1e5 / 1e-3 * 8 ** (ndim - 2), rel=0.02, abs=0)
        assert wb.upscale(rock, 4, matrix_permeability=form)["permeability"].values[
            ..., 0, 0
        ].max() == pytest.approx(4e-15, rel=1e-6, abs=0)
    curve = wb.flow.track_particles(flow, 200, matrix_porosity=grid * 1e14 / 2).breakthrough
    assert curve.pore_volume == pytest.approx(0.125 * 8**ndim, rel=0.02)


def test_a_grid_in_other_coordinates_is_refused_and_a_short_one_is_warned_of():
    field = 1e-15 * np.exp(wb.random_field(wb.VonKarman((3, 3), 0.5), (6, 14)))
    with pytest.raises(wb.WorkbenchError, match="same coordinates"):
        wb.solve_flow(trace_map(), field)
    with pytest.warns(wb.WorkbenchWarning, match="Beyond the grid"):
        wb.upscale(
            trace_map(),
            5,
            matrix_permeability=field.assign_coords(x=field.x + UTM[0], y=field.y + UTM[1] - 6.5),
        )


def test_a_volume_is_a_host_and_scatters():
    depth, vp = np.array([805.0, 815.0]), np.array([3000.0, 4000.0])
    axes = {"x": UTM[0] + np.array([5, 15]), "y": UTM[1] + np.array([5, 15]), "depth": depth}
    speeds = xr.DataArray(np.broadcast_to(vp, (2, 2, 2)), axes)
    volume = xr.Dataset({"vp": speeds, "vs": speeds / 1.8, "density": 0 * speeds + 2300})
    network = wb.poisson_network((*UTM, -820, *UTM + 20, -800), wb.FractureSet(count=40, size=3))
    medium = wb.effective_stiffness(network, volume, cell=10)
    for level, speed in zip(-depth, vp, strict=True):
        uniform = wb.effective_stiffness(network, wb.Rock(speed, speed / 1.8, 2300), cell=10)
        np.testing.assert_allclose(
            medium["stiffness"].sel(z=level), uniform["stiffness"].sel(z=level), atol=1
        )
    points = wb.seismic.Scatterers.from_medium(volume, HOST)
    assert set(points.centres[:, 2]) == set(depth) and points.volumes.tolist() == [1000] * 8
    np.testing.assert_allclose(
        points.stiffness[:, 2, 2] + 2400 * 4000**2, 2300 * np.interp(points.centres[:, 2], depth, vp) ** 2
    )
    with pytest.raises(wb.WorkbenchError, match="Select one place"):
        wb.effective_stiffness(trace_map(), volume, cell=5, thickness=5)


@pytest.mark.parametrize("name", ["flow", "flow in 3D"])
@pytest.mark.parametrize("suffix", [".vtk", ".vtu"])
def test_an_upscaled_grid_is_drawn_and_written(name, suffix, tmp_path):
    flow = runs()[name][2]
    grid = wb.upscale(flow, 2.2)
    mesh = meshio.read(wb.io.write_volume(grid, tmp_path / f"grid{suffix}"))
    middles, axes = mesh.points[mesh.cells[0].data].mean(axis=1), "xyz"[: flow.ndim]
    cells = grid.sel(
        {axis: xr.DataArray(middles[:, k]) for k, axis in enumerate(axes)}, method="nearest", tolerance=1e-6
    )
    np.testing.assert_array_equal(mesh.cell_data["permeability"][0].reshape(-1, 3, 3), cells["permeability"])
    np.testing.assert_allclose(mesh.points.max(axis=0)[: flow.ndim], flow.network.domain.upper)
    drawn = wb.plot_grid(grid, variable="porosity", z=0).axes[0].collections[0].get_array().filled(np.nan)
    np.testing.assert_array_equal(
        drawn, (grid["porosity"].isel(z=0) if flow.ndim == 3 else grid["porosity"]).T
    )


def test_the_two_flows_have_the_same_members():
    flat, solid = ({name for name in dir(runs()[key][2]) if name[0] != "_"} for key in ("flow", "flow in 3D"))
    assert flat == solid


def test_every_plot_of_one_pane_takes_ax():
    results = [result for *_, result in runs().values() if isinstance(result, Result)]
    results += [wb.find_sets(trace_map()), holes()["A"], runs()["transport"][2].breakthrough]
    for result in {type(result): result for result in results}.values():
        if "ax" not in inspect.signature(result.plot).parameters:
            assert len([ax for ax in result.plot().axes if ax.get_label() != "<colorbar>"]) > 1, type(result)
            plt.close("all")


@pytest.mark.parametrize("group", GROUPS, ids=lambda group: group.__name__)
def test_names_seeds_and_numbers_in_text(group, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for function, arguments in group():
        parameters, expected = inspect.signature(function).parameters, function(**arguments)
        for name in [name for name, value in arguments.items() if type(value) is float]:
            try:
                found = function(**arguments | {name: repr(arguments[name])})
            except wb.WorkbenchError:
                continue
            assert repr(found).partition("Attributes")[0] == repr(expected).partition("Attributes")[0], name
        for alias, name in ALIASES.items():
            if name in arguments and alias not in parameters and hasattr(function, "aliases"):
                others = {key: value for key, value in arguments.items() if key != name}
                assert repr(function(**others, **{alias: arguments[name]})) == repr(expected)
        if "seed" in parameters:
            drawn = np.random.default_rng(3).integers(2**31)
            assert repr(function(**arguments, seed=np.random.default_rng(3))) == repr(
                function(**arguments, seed=drawn)
            )


def test_released_spellings():
    mapped = trace_map()
    assert (
        wb.topology(mapped, snap=0.3).nodes
        == wb.topology(mapped, tolerance=0.3).nodes
        != wb.topology(mapped).nodes
    )
    with pytest.raises(wb.WorkbenchError, match="snap is another name for tolerance"):
        wb.topology(mapped, snap=0.3, tolerance=0.1)
    described, matched = runs()["described map"][2], runs()["matched"][2]
    assert described.sets["P21"].equals(described.sets["p21"]) and "P21" not in described.table()
    assert matched.initial is matched.start and wb.wells.Grid((0, 0, 0), (1, 1, 1), cell=2).cell == (2, 2, 2)
    by_number, by_label = (
        wb.match_boreholes(holes(), size=size, sets=2).network for size in ({0: 3, 1: 6}, {"1": 3, "2": 6})
    )
    assert np.array_equal(by_number.points, by_label.points)


def test_a_cooling_in_text_does_not_fail_in_mid_run():
    history = wb.anneal(trace_map(), schedule=wb.Schedule(cooling="0.9", sweeps="1", steps="3")).history
    assert history["temperature"].iloc[-1] == pytest.approx(0.81 * history["temperature"].iloc[0])


def test_a_plane_that_is_doubted_is_not_used_in_silence():
    network = runs()["flow in 3D"][2].network
    network = network.with_attributes(confident=network.ids % 3 > 0)
    for name in ("solve_flow", "upscale", "effective_stiffness", "connect_wells"):
        for given, count in ((network, 1), (network.select(network.ids % 3 > 0), 0)):
            with held_warnings() as said:
                consumers(network, None)[name](given)
            assert sum("that the fit doubts" in text for text in said) == count, name


def test_apertures_go_from_the_picks_and_the_map_to_the_flow():
    match = runs()["borehole match"][2]
    table, measured = match.network.table(), match.picks["aperture"]
    ordinary = match.picks["structure"] == ""
    assert table["aperture"][match.picks["fracture_id"][ordinary]].tolist() == measured[ordinary].tolist()
    assert table["aperture"].isin(measured).all() and table["aperture"][~table["picked"]].nunique() > 5
    assert np.array_equal(wb.solve_flow(match, 0, mesh_size=8).parameters["aperture"], table["aperture"])

    realised, mapped = runs()["matched"][2].network, trace_map()
    assert np.array_equal(
        realised.attributes["aperture"], mapped.table()["aperture"][realised.attributes["source_id"]]
    )
    assert realised.tolerance == 0.01 and not realised.periodic
