"""The pores of a 3D flow's cells, and the dispersion between them."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ...geometry.fields import Field
from ..rock import fractions
from .flow import Flow3D
from .model import Model
from .parts import MATRIX

if TYPE_CHECKING:
    from ..tracer import Dispersion


def porosities(model: Model, porosity: Field, fracture_porosity: Any) -> np.ndarray:
    """Of each cell. That of the matrix may be a function of world points."""
    first, found = model.in_fractures.start, np.ones(len(model))
    if first:
        given = porosity(model.nodes[:first] + model.network.domain.lower) if callable(porosity) else porosity
        found[:first] = fractions("matrix_porosity", given, first)
    of_fractures = fractions("fracture_porosity", fracture_porosity, len(model.network))
    found[model.in_fractures] = of_fractures[model.owners[model.in_fractures]]
    return found


def spreading(flow: Flow3D, pores: np.ndarray, dispersion: "Dispersion") -> tuple[np.ndarray, np.ndarray]:
    """The dispersive conductance of each link, and which links lead through a fracture's wall.

    Links along the axes cannot hold the cross terms of the tensor. So the excess of longitudinal over
    transverse dispersion is shared among the axes in such a way that it is exact along the flow.
    """
    model, links = flow.model, flow.model.links
    in_matrix = model.owners[links.cells] == MATRIX
    is_wall = in_matrix[:, 0] != in_matrix[:, 1]
    # A link through a wall lies wholly in the matrix.
    first, second = np.where(is_wall[:, None] & ~in_matrix, links.cells[:, ::-1], links.cells).T
    diffusion = dispersion.diffusion * 2 / (1 / pores[first] + 1 / pores[second])
    if not (dispersion.longitudinal or dispersion.transverse or dispersion.fracture):
        return links.openings * diffusion, is_wall
    velocity = (flow.velocity[first] + flow.velocity[second]) / 2
    speeds = np.linalg.norm(velocity, axis=1)
    cosines = np.abs(velocity) / np.maximum(speeds, 1e-300)[:, None]
    axes = np.abs(model.nodes[second] - model.nodes[first]).argmax(axis=1)
    shares = cosines[np.arange(len(axes)), axes] / np.maximum(np.sum(cosines**3, axis=1), 0.5)
    excess = (dispersion.longitudinal - dispersion.transverse) * shares * ~is_wall
    of_matrix = np.maximum(dispersion.transverse + excess, 0)
    lengths = np.where(in_matrix.any(axis=1), of_matrix, dispersion.fracture)
    return links.openings * (diffusion + lengths * speeds), is_wall


def unresolved_diffusion(
    flow: Flow3D, porosity: Field, fracture_porosity: Any, diffusion: float, time: float
) -> str:
    """A warning if, by `time`, the matrix would take up much tracer in a skin far thinner than its cells."""
    model, depth = flow.model, np.sqrt(diffusion * time)
    if model.grid is None or len(model.uv) == 0 or depth > model.mesh_size / 4:
        return ""
    pores, own = porosities(model, porosity, fracture_porosity), model.in_fractures
    carried = np.bincount(flow.links.ravel(), np.repeat(np.abs(flow.fluxes), 2), len(model))
    if carried[own].sum() < 0.1 * carried.sum():
        return ""
    beside = pores[model.grid.cell_at(model.nodes[own])]
    ratios = 2 * beside * depth / (pores[own] * model.apertures[model.owners[own]])
    if np.average(ratios, weights=carried[own]) < 0.3:
        return ""
    return (
        f"By the time of the peak, tracer diffuses only {depth:.2g} m into the matrix, whose cells are "
        f"{model.mesh_size:.2g} m wide. So the matrix holds back too little, and the curve is too early and "
        "too high. Use track_particles with this diffusion, which needs no small cells."
    )
