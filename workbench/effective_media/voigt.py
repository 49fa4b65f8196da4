"""Fourth-order tensors as 6 × 6 matrices, in the order xx, yy, zz, yz, xz, xy."""

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.orientation import normal_from_dip

FIRST = np.array([0, 1, 2, 1, 0, 0])
SECOND = np.array([0, 1, 2, 2, 2, 1])
INDEX = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])
ENGINEERING = np.array([1.0, 1, 1, 2, 2, 2])  # a Voigt shear strain is twice the tensor's
DIMS = ("row", "column")
COORDS = {dim: np.arange(1, 7) for dim in DIMS}


def dyad(vectors: np.ndarray) -> np.ndarray:
    """The six distinct products v_i v_j."""
    return vectors[..., FIRST] * vectors[..., SECOND]


def traction(normals: np.ndarray) -> np.ndarray:
    """Matrices (..., 3, 6) that take a Voigt stress to its traction on planes with these normals."""
    return np.einsum("...j,ijk->...ik", normals, np.eye(6)[INDEX])


def in_frame(stiffness: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """The stiffness along new axes, the rows of `axes` (..., 3, 3), by Bond's transformation."""
    bond = np.einsum("...ai,...aj,ijb->...ab", axes[..., FIRST, :], axes[..., SECOND, :], np.eye(6)[INDEX])
    return bond @ stiffness @ np.swapaxes(bond, -1, -2)


def frame_towards(azimuth: ArrayLike) -> np.ndarray:
    """Right-handed axes, as rows: the first horizontal at `azimuth`, the third up."""
    along = normal_from_dip(azimuth, 90) * [1, 1, 0]
    up = np.broadcast_to([0.0, 0.0, 1.0], along.shape)
    return np.stack([along, np.cross(up, along), up], axis=-2)
