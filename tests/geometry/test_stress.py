import numpy as np
import pytest

import workbench as wb
from workbench.geometry import normal_from_dip, stress_tensor

pytestmark = pytest.mark.filterwarnings("error::workbench.WorkbenchWarning")
NORMAL_FAULTING = [(50e6, 0, 90), (30e6, 0, 0), (20e6, 90, 0)]


def planes(dip_direction, dip):
    normals = normal_from_dip(dip_direction, dip)
    return wb.Network.from_discs(np.zeros_like(normals), normals, 1.0)


def test_planes_that_hold_the_middle_stress_lie_on_mohrs_circle():
    dip = np.linspace(0, 90, 19)
    found = wb.slip_and_dilation(
        planes(90, dip), stress_tensor(NORMAL_FAULTING), pore_pressure=5e6
    ).attributes
    normal, shear = 35e6 + 15e6 * np.cos(np.radians(2 * dip)), 15e6 * np.sin(np.radians(2 * dip))
    np.testing.assert_allclose(found.slip_tendency, shear / (normal - 5e6), atol=1e-9)
    np.testing.assert_allclose(found.dilation_tendency, np.sin(np.radians(dip)) ** 2, atol=1e-9)


def test_published_axes_that_are_not_quite_square_keep_their_magnitudes():
    tensor = stress_tensor([(13.1e6, 104.5, 39.2), (9.2e6, 259.1, 47.9), (8.7e6, 3.7, 12.9)])
    np.testing.assert_allclose(np.linalg.eigvalsh(tensor), [8.7e6, 9.2e6, 13.1e6])
    across_the_greatest = wb.slip_and_dilation(planes([284.5], [50.8]), tensor).attributes
    assert across_the_greatest.dilation_tendency.item() < 1e-4


def test_stress_and_pressure_may_grow_with_depth():
    network = wb.Network.from_discs([(0, 0, -1000), (0, 0, -3000)], (1, 0, 1), 1.0)
    found = wb.slip_and_dilation(
        network,
        lambda xyz: -xyz[:, 2, None, None] * np.diag([15e3, 20e3, 25e3]),
        pore_pressure=lambda xyz: -1e4 * xyz[:, 2],
    ).attributes
    assert (found.shear_stress.tolist(), found.slip_tendency.tolist()) == (
        pytest.approx([5e6, 15e6]),
        pytest.approx([0.5, 0.5]),
    )


def test_doubtful_stresses_are_named():
    network, tensor = planes([90], [60]), stress_tensor(NORMAL_FAULTING)
    for stress, message in (
        (NORMAL_FAULTING, "symmetric"),
        (-tensor, "compression as positive"),
        (3e7, "shape"),
    ):
        with pytest.raises(wb.WorkbenchError, match=message):
            wb.slip_and_dilation(network, stress)
    with pytest.raises(wb.WorkbenchError, match="right angles"):
        stress_tensor([(3e7, 0, 0), (2e7, 40, 0), (1e7, 0, 90)])
    with pytest.warns(wb.WorkbenchWarning, match="MPa"):
        wb.slip_and_dilation(network, tensor / 1e6)
    with pytest.warns(wb.WorkbenchWarning, match="no effective normal stress"):
        assert (
            wb.slip_and_dilation(network, tensor, pore_pressure=4e7).attributes.slip_tendency.item() == np.inf
        )
