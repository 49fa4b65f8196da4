"""What a reservoir simulator is given. The run in OPM Flow needs the packages opm and opm-simulators."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import workbench as wb

# Water of 1 cP goes in at 1 m³ a day at one end of a row of four cells, and comes out at the other.
DECK = """RUNSPEC
DIMENS
{0} {1} 1 /
WATER
METRIC
TABDIMS
/
WELLDIMS
2 1 1 2 /
START
1 JAN 2020 /
GRID
INCLUDE
'rock.grdecl' /
PROPS
PVTW
100 1 1e-7 1 0 /
DENSITY
800 1000 1 /
ROCK
100 0 /
SOLUTION
PRESSURE
4*100 /
SCHEDULE
WELSPECS
IN G 1 1 1* WATER /
OUT G {0} {1} 1* WATER /
/
COMPDAT
IN 2* 1 1 OPEN 1* 100 0.2 /
OUT 2* 1 1 OPEN 1* 100 0.2 /
/
WCONINJE
IN WATER OPEN RATE 1 1* 1000 /
/
WCONPROD
OUT OPEN BHP 5* 100 /
/
TSTEP
2*10 /
END
"""
RUN = """
from opm.simulators import OnePhaseSimulator
flow = OnePhaseSimulator("ROW.DATA")
flow.step_init()
flow.step(), flow.step()
print("pressures", *flow.get_primary_variable("pressure"))
"""


@pytest.mark.parametrize(("axis", "sides"), [(0, ("left", "right")), (1, ("front", "back"))])
def test_opm_flow_needs_the_pressure_that_solve_flow_does(tmp_path, axis, sides):
    pytest.importorskip("opm.simulators")
    size = np.where(np.arange(3) == axis, 40.0, 10.0)
    domain = (0, 0, -2010, *size[:2], -2000)
    centres = np.add([*size[:2] / 2, -2005], [[0, 0, 1], [0.5, 0, 0], [0, 0.5, 0]])
    network = wb.Network.from_squares(centres, np.eye(3)[[2, 0, 1]], 100, domain)
    rock = {"aperture": [1e-4, 2e-4, 3e-4], "matrix_permeability": 1e-15}
    wb.io.write_grdecl(wb.upscale(network, 10, **rock, matrix_porosity=0.1), tmp_path / "rock.grdecl")
    (tmp_path / "ROW.DATA").write_text(DECK.format(*(size[:2] // 10).astype(int)))
    run = subprocess.run(
        [sys.executable, "-c", RUN], cwd=tmp_path, capture_output=True, text=True, timeout=120
    )
    assert run.returncode == 0, run.stdout[-2000:] + run.stderr
    pressures = np.array(run.stdout.rpartition("pressures")[2].split()[:4], float)

    across = dict(zip(sides, ((pressures[0] - pressures[3]) * 4 / 3, 0), strict=True))
    flow = wb.solve_flow(network, **rock, viscosity=1e-3, pressure=across, mesh_size=2.5)
    assert abs(flow.side_discharge[sides[1]]) * 86400 == pytest.approx(1, rel=1e-3)


def test_the_shape_factor_is_kazemis_for_blocks_that_are_turned_any_way():
    spacings, turn = np.array([1.0, 2.0, 4.0]), Rotation.random(random_state=1).as_matrix()
    offsets = [
        (np.arange(-40, 40, spacing) + 0.3, normal) for spacing, normal in zip(spacings, turn, strict=True)
    ]
    centres = np.concatenate([np.outer(places, normal) for places, normal in offsets])
    normals = np.concatenate([np.tile(normal, (len(places), 1)) for places, normal in offsets])
    network = wb.Network.from_squares(centres, normals, 100, (-20, -20, -20, 20, 20, 20))
    grid = wb.upscale(network, 40, aperture=1e-4, matrix_permeability=1e-10 / 2)
    assert grid["shape_factor"].item() == pytest.approx(4 * np.sum(spacings**-2.0), rel=0.01)


def test_the_shape_factor_of_slabs_and_of_unbroken_rock():
    network = wb.Network.from_segments([[(x, 0), (x, 10)] for x in (1, 3, 5, 7, 9)], (0, 0, 20, 10))
    grid = wb.upscale(network, 10, aperture=1e-4, matrix_permeability=1e-12)
    assert grid["shape_factor"].values.ravel().tolist() == pytest.approx([4 / 2**2, 0])
