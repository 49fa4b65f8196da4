"""Values in a customary unit draw a warning that names it. Values in SI draw none."""

import numpy as np
import pytest

import workbench as wb
from workbench import effective_media as em
from workbench import seismic

pytestmark = pytest.mark.filterwarnings("error::workbench.WorkbenchWarning")
ACROSS = wb.Network.from_segments([[(0, 0.3), (1, 0.3)], [(0, 0.7), (1, 0.7)]], domain=(0, 0, 1, 1))
HOST = {"vp": 4100, "vs": 2200, "density": 2500}


def logs():
    return wb.wells.synthetic_logs(step=1)


def simulator():
    return wb.wells.VolumeSimulator(logs(), horizontal_scales=50, spacing=25)


def flow(network=ACROSS, **options):
    return wb.solve_flow(network, mesh_size=0.3, **options)


@pytest.mark.parametrize(
    "call, name, unit",
    [
        (lambda: flow(aperture=150), "aperture", "µm"),
        (lambda: flow(aperture=0.15), "aperture", "mm"),
        (lambda: flow(ACROSS.with_attributes(aperture=[100, 200])), "aperture", "µm"),
        (lambda: flow(matrix_permeability=5), "matrix_permeability", "mD"),
        (lambda: flow(matrix_permeability=lambda xy: 0.01 + xy[:, 0]), "matrix_permeability", "mD"),
        (lambda: flow(permeability=5000), "permeability", "mD"),
        (lambda: flow(viscosity=1), "viscosity", "cP"),
        (lambda: flow(pressure={"left": 25, "right": 20}), "pressure", "MPa"),
        (lambda: flow(pressure={"right": 0}, inflow={"left": 0.5}), "inflow", "m/day"),
        (lambda: wb.flow.solve_transport(flow(), diffusion=0.03, end_time=1), "diffusion", "m²/year"),
        (lambda: wb.Rock(**HOST | {"vs": 2.2}), "vs", "km/s"),
        (lambda: wb.Rock(**HOST | {"vp": 13500}), "vp", "ft/s"),
        (lambda: wb.Rock(**HOST | {"density": 156}), "density", "lb/ft³"),
        (lambda: wb.wells.fit_logs(logs().eval("vs = vs / 1000"), resamples=0), "vs", "km/s"),
        (lambda: wb.wells.simulate_ensemble(simulator(), cutoff=2.6), "cutoff", "km/s"),
        (lambda: em.Fluid(2250), "bulk_modulus", "MPa"),
        (lambda: em.elastic_medium(wb.Rock(**HOST).stiffness / 6895, 2500), "stiffness", "psi"),
        (lambda: seismic.SampledWavelet([0, 1, 0], 2), "time_step", "ms"),
        (
            lambda: seismic.Scatterers.from_points([(0, 0, 9)], wb.Rock(**HOST), density=0.1),
            "density",
            "g/cm³",
        ),
        (lambda: seismic.waves.Model.from_velocities(4100, 2.2, 2500, spacing=1, shape=(3, 3)), "vs", "km/s"),
    ],
)
def test_the_likely_unit_is_named(call, name, unit):
    with pytest.raises(wb.WorkbenchWarning, match=f"^{name} is read in .* If it is in {unit}, multiply"):
        call()


def test_unusual_but_real_values_pass():
    fault = wb.Network.from_segments([[(0, 500), (1000, 500)]], domain=(0, 0, 1000, 1000))
    assert wb.solve_flow(fault, 1e-21, aperture=0.5, permeability=1e-12, mesh_size=300).discharge > 0
    assert flow(matrix_permeability=1e-9, aperture=0.01, viscosity=1.8e-5).discharge > 0
    assert wb.Rock(vp=1550, vs=40, density=1400).poisson_ratio > 0.49


def test_a_dimensionless_problem_passes():
    solved = flow(matrix_permeability=1, permeability=1e4, viscosity=1, pressure={"left": 1, "right": 0})
    assert solved.discharge == pytest.approx(3)


def cubic_law(*apertures):
    return pytest.approx(1e5 / 1e-3 * (1e-13 + sum(b**3 / 12 for b in apertures)))


@pytest.mark.parametrize("name", ["aperture", "APERTURE"])
def test_flow_takes_the_apertures_of_the_network(name):
    mapped = ACROSS.with_attributes(**{name: [2e-4, 5e-4]})
    assert flow(mapped).discharge == cubic_law(2e-4, 5e-4)
    assert wb.solve_flow(wb.flow.mesh_network(mapped, 0.3)).discharge == cubic_law(2e-4, 5e-4)
    assert flow(mapped, aperture=1e-4).discharge == flow().discharge == cubic_law(1e-4, 1e-4)


def test_apertures_that_cannot_be_used_are_not_passed_over_in_silence():
    with pytest.warns(wb.WorkbenchWarning, match="1 of 2 fractures have no number"):
        assert flow(ACROSS.with_attributes(aperture=[2e-4, np.nan])).discharge == cubic_law(2e-4, 1e-4)
    with pytest.warns(wb.WorkbenchWarning, match="'aperture_mm' is not used"):
        assert flow(ACROSS.with_attributes(aperture_mm=[1, 2])).discharge == cubic_law(1e-4, 1e-4)
