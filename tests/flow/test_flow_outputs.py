"""Percolation curves, files, figures and the panel."""

from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
from flow_cases import UTM, segments

import workbench as wb
from workbench.flow import percolation_curves, solve_transport, track_particles
from workbench.geometry.distributions import VonMises
from workbench.io import write_flow
from workbench.plots.style import png
from workbench.widgets.flow import FlowPanel


@pytest.fixture(scope="module")
def transport():
    xy = UTM + np.array([[(0, 0.5), (1, 0.5)]])
    network = wb.Network.from_segments(xy, (*UTM, *(UTM + 1)), ids=[42])
    return solve_transport(wb.solve_flow(network, mesh_size=0.2), snapshots=3)


def test_poisson_sticks_percolate_at_the_known_density():
    curves = percolation_curves(
        [4.5, 5.2, 5.9, 6.6], domain=(0, 0, 8, 8), models={"Poisson": None}, realisations=25
    )
    assert curves.thresholds["Poisson"] == pytest.approx(5.637, abs=0.3)


def test_parallel_traces_never_percolate():
    parallel = VonMises(30, np.inf)
    curves = percolation_curves([2, 10], orientation=parallel, models={"Poisson": None}, realisations=1)
    assert np.isnan(curves.thresholds["Poisson"])
    assert (curves.trials["connections_per_branch"] == 0).all()


def test_annealed_networks_start_from_the_poisson_ones(tmp_path):
    curves = percolation_curves([3, 7], domain=(0, 0, 3, 3), realisations=2)
    poisson, annealed = (curves.trials.query("model == @name") for name in ("Poisson", "annealed"))
    assert poisson["seed"].tolist() == annealed["seed"].tolist()
    assert poisson["connections_per_branch"].tolist() != annealed["connections_per_branch"].tolist()
    assert len(wb.load(wb.save(curves, tmp_path / "curves.nc")).plot().axes) == 3


@pytest.mark.parametrize("name", ["flow.vtu", "flow.vtk"])
def test_a_flow_reads_back_from_vtk(transport, tmp_path, name):
    grid = meshio.read(*write_flow(transport.flow, tmp_path / name))
    assert grid.point_data["pressure"].ravel() == pytest.approx(
        1e5 * (1 + UTM[0] - grid.points[:, 0]), abs=1e-3
    )
    assert [block.type for block in grid.cells] == ["triangle", "line"]
    assert [set(ids.ravel()) for ids in grid.cell_data["fracture_id"]] == [{-1}, {42}]
    for velocity, permeability in zip(grid.cell_data["velocity"], (1e-13, 1e-8 / 12), strict=True):
        assert velocity[:, 0] == pytest.approx(permeability * 1e8)


def test_a_transport_is_a_time_series(transport, tmp_path):
    index = write_flow(transport, tmp_path / "a & b.pvd")[-1]
    entries = ElementTree.parse(index).findall("Collection/DataSet")
    assert [float(entry.get("timestep")) for entry in entries] == transport.times.tolist()
    last = meshio.read(tmp_path / entries[-1].get("file"))
    assert (last.point_data["concentration"] == transport.concentration[-1]).all()
    with pytest.raises(wb.WorkbenchError, match=r"written as \.pvd"):
        write_flow(transport, tmp_path / "plume.vtu")


def test_rock_with_no_fractures_is_written_and_drawn(tmp_path):
    flow = wb.solve_flow(segments([]), mesh_size=0.3)
    for result in (flow.mesh, flow):
        assert len(meshio.read(*write_flow(result, tmp_path / "plain.vtu")).cells[0]) == len(
            flow.mesh.triangles
        )
        assert result.plot().axes[0].get_xlabel() == "x (m)"


def test_results_survive_saving_and_can_be_carried_on(transport, tmp_path):
    particles = track_particles(transport.flow, 200, paths=3)
    loaded, tracked = wb.load(wb.save([transport, particles], tmp_path / "run.nc"))
    assert repr(loaded) == repr(transport) and repr(tracked) == repr(particles)
    assert loaded.flow.pressure_at(UTM + 0.25) == pytest.approx(75e3)
    assert (solve_transport(loaded.flow).breakthrough.flux == transport.breakthrough.flux).all()
    assert png(loaded.plot()) and len(tracked.plot().axes) == 2


def test_the_time_slider_redraws_without_solving_again():
    panel = FlowPanel()
    panel.inputs["count"].value, panel.inputs["across"].value = 10, 10
    panel.inputs["barriers"].value = True
    result, first = panel.run(), panel.image.value
    assert panel.error is None
    assert result.flow.discharge < 1e-13 / 1e-3 * 1e4 / 2
    panel.views["snapshot"].value = 0
    assert panel.result is result and panel.image.value != first
    namespace = {}
    exec(panel.source, namespace)
    assert namespace["result"].breakthrough.mean_time == result.breakthrough.mean_time


@pytest.mark.parametrize("matrix", [1e-13, 1e-15])
def test_most_snapshots_show_the_breakthrough(matrix):
    network = wb.poisson_network((0, 0, 4, 2), wb.FractureSet(count=60, size=0.8))
    transport = wb.flow.solve_transport(wb.solve_flow(network, matrix, mesh_size=0.2), snapshots=40)
    curve = transport.breakthrough
    assert len(transport.times) == 40 and (np.diff(transport.times) > 0).all()
    assert 2 <= np.sum(transport.times < curve.arrival_time(0.01)) <= 16
    assert transport.times[-1] == pytest.approx(curve.arrival_time(0.9), rel=0.1)
