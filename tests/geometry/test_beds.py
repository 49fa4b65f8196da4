"""Maps as beds of vertical joints."""

import numpy as np
import pytest
import shapely

import workbench as wb
from workbench.geometry import stack_beds

# The only path is by a bend and two abutments.
LINES = [[(0, 2), (3, 3), (6, 2)], [(3, 3), (3.5, 8)], [(3.3, 6), (10, 7)]]
MAP = wb.Network.from_polylines(
    LINES, (0, 0, 10, 10), ids=[4, 5, 6], attributes={"aperture": [1e-4, 2e-4, 3e-4]}
)


def test_a_bed_carries_what_its_map_does():
    bed = stack_beds(MAP, [-1, -4])
    assert bed.intensity == pytest.approx(MAP.intensity)
    assert bed.attributes["trace_id"].tolist() == [4, 4, 5, 6]
    assert wb.solve_flow(bed, 0).discharge == pytest.approx(
        3 * wb.solve_flow(MAP, 0).discharge, rel=0.01, abs=0
    )


def test_only_partings_join_the_beds(tmp_path):
    turned, down = wb.geometry.rotate(MAP, 90), {"top": 1e5, "bottom": 0}
    apart, joined = (stack_beds([MAP, turned], [0, -2, -5], partings=choice) for choice in (False, True))
    assert wb.solve_flow(apart, 0, 1e-4, mesh_size=1, pressure=down).discharge == 0
    assert wb.solve_flow(joined, 0, 1e-4, mesh_size=1, pressure=down).discharge > 1e-5
    assert joined.attributes["parting"].sum() == 1

    grid = wb.upscale(stack_beds([MAP, None], [0, -2, -4]), (10, 10, 2), matrix_permeability=1e-16)
    assert grid["intensity"].values.ravel() == pytest.approx([0, MAP.intensity])
    wb.io.write_grdecl(grid, tmp_path / "beds.grdecl")
    assert "PERMX" in (tmp_path / "beds.grdecl").read_text()


def test_bad_levels_and_ragged_maps():
    with pytest.raises(wb.WorkbenchError, match="2 elevations that fall"):
        stack_beds(MAP, [0, 3])
    with pytest.warns(wb.WorkbenchWarning, match="fills only 50%"):
        bed = stack_beds(MAP.with_domain(shapely.Polygon([(0, 0), (10, 0), (0, 10)])), [1, 0])
    assert np.all(bed.points[:, :2].sum(axis=1) < 10 + 1e-9)
