"""Diffusion of a solute or of heat from the fractures into the rock, in closed form along particles' paths.

A path that takes the time τ, and along which the wetted area over the flow sums to β, answers a step with
erfc(φ β √D / (2 √(t − τ))). That is Neretnieks's solution for a porosity φ and a pore diffusivity D. It is
Lauwerier's if φ is the rock's heat capacity over the water's, and D is its thermal diffusivity.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from scipy.optimize import brentq
from scipy.special import erfc

from ..geometry.fields import values_at
from ..geometry.piercing import pierce
from .plane import Flow
from .rock import fractions
from .three_d.flow import Flow3D

# Between fractures this many times √(D t) apart, the rock takes up 4 % less than endless rock would.
_REACH = 4.0
_PROBES = 200
_MOST_SHARED = 1 / 3  # of the walls; some always face another fracture, near where the two cross
_LEAST_FLOW = 0.1  # of a fracture's own, for a neighbour to compete with it


@dataclass(frozen=True)
class Arrivals:
    """For each particle, the water's travel time τ (s), and φ β √D / 2 (√s). Both are NaN if it is lost."""

    times: np.ndarray
    lags: np.ndarray

    @property
    def share(self) -> float:
        """Of the particles that ever arrive."""
        return float(np.isfinite(self.times).mean())

    def by(self, time: float) -> float:
        """The share that has arrived by a time, which is also the response to a step."""
        early = self.times < time
        return float(erfc(self.lags[early] / np.sqrt(time - self.times[early])).sum() / len(early))

    def time_of(self, share: float) -> float:
        """When `share` has arrived, or infinity if so much never does."""
        if share >= self.share:
            return np.inf
        return float(np.exp(brentq(lambda log: self.by(np.exp(log)) - share, -100, 200, xtol=1e-6)))

    def drawn(self, rng: np.random.Generator) -> np.ndarray:
        """A time of arrival for each particle, with its stay in the matrix drawn at random."""
        return self.times + 2 * (self.lags / rng.standard_normal(len(self.lags))) ** 2


def porous_walls(flow: Flow | Flow3D, porosity: Any) -> np.ndarray:
    """The area of both walls of each cell, times the porosity behind them. It is 0 off the fractures."""
    if isinstance(flow, Flow3D):
        model, areas = flow.model, np.zeros(len(flow.model))
        own, places = model.in_fractures, model.nodes + model.network.domain.lower
        areas[own] = model.volumes[own] / model.apertures[model.owners[own]]
    else:
        mesh, places = flow.mesh, flow.mesh.vertices[flow.cells.vertex]
        areas = flow.cells.volumes(0 * mesh.areas, mesh.lengths(mesh.fracture_half_edges))
    behind = values_at("matrix_porosity", porosity, places[areas > 0])
    areas[areas > 0] *= 2 * fractions("matrix_porosity", behind, len(behind))
    return areas


def is_crowded(flow: Flow | Flow3D, depth: float) -> bool:
    """Whether flowing fractures compete for the same rock, once diffusion has gone `depth` = √(D t) into it.

    Probes are sent at right angles from both walls, at places that are spread as the water's paths are.
    """
    network, carried = flow.mesh.network, flow.network.attributes["flow"].to_numpy()
    if isinstance(flow, Flow3D):
        model, own = flow.model, flow.model.in_fractures
        rows, places = model.owners[own], model.nodes[own] + network.domain.lower
        through = np.bincount(flow.links.ravel(), np.repeat(np.abs(flow.fluxes), 2), len(model))[own]
        weights = through * np.sqrt(model.volumes[own] / model.apertures[rows])
        normals = network.normals[rows]
    else:
        rows, (start, end) = flow.medium.owners, flow.mesh.vertices[flow.mesh.fracture_edges.T]
        places, lengths = (start + end) / 2, np.linalg.norm(end - start, axis=1)
        weights = np.abs(flow.fracture_flux) * lengths
        normals = (end - start)[:, ::-1] * (1, -1) / lengths[:, None]
    if not weights.any():
        return False
    levels = (np.arange(_PROBES) + 0.5) / _PROBES * weights.sum()
    chosen = np.searchsorted(np.cumsum(weights), levels).repeat(2)
    steps = min(_REACH * depth, np.linalg.norm(network.domain.size)) * normals[chosen]
    steps[::2] *= -1
    probes = places[chosen, None] + np.array([[1e-3], [1]]) * steps[:, None]
    if isinstance(flow, Flow3D):
        met, probe = pierce(network, probes)[:2]
    else:
        probe, met = shapely.STRtree(network.lines()).query(shapely.linestrings(probes), "intersects")
    source = rows[chosen[probe]]
    competes = (met != source) & (carried[met] > _LEAST_FLOW * carried[source])
    return len(np.unique(probe[competes])) > _MOST_SHARED * len(probes)
