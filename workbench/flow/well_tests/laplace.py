"""The admittance between a circuit's ports, at real values of Laplace's s, and the way back to time.

The flows into the ports are Y(s) times their pressures. Y is the energy of the fields in which one port has
unit pressure and the others none, so the products of those fields give its derivative for every fracture.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from ...core.compiled import fast_kernel
from ...core.lazy import cached_property
from ..linear import exchange_matrix, inverse
from .circuit import Circuit

_PER_DECADE = 5  # values of s
_DECADES_A_SHIFT, _MOMENTS = 1.25, 3  # of the reduced basis


def frequencies(lags: np.ndarray) -> np.ndarray:
    """The values of s from which `weights` finds a response at these times."""
    least, most = np.log10([0.01 / lags.max(), 300 / lags.min()])
    return np.logspace(least, most, int(_PER_DECADE * (most - least)) + 2)


def weights(s: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """w (lags, s), such that the response to a step is Σ w H(s), for a transfer function H of diffusion.

    Such an H is a sum of terms 1 / (s + λ), whose responses are (1 - exp(-λ t)) / λ. So the weights are
    fitted to that, by least squares over all λ. It needs no complex arithmetic, and its error is about 1e-5.
    """
    rates, found = np.geomspace(s[0] / 1000, s[-1] * 1000, 8 * len(s)), np.zeros((len(lags), len(s)))
    for row, lag in zip(found, lags, strict=True):
        near, scales = (s * lag > 0.002) & (s * lag < 2000), rates + 1 / lag
        terms = scales[:, None] / (s[near] + rates[:, None])
        sizes = np.abs(terms).max(axis=0)
        row[near] = np.linalg.lstsq(terms / sizes, -np.expm1(-rates * lag) / rates * scales, 1e-10)[0] / sizes
    return found


@dataclass(frozen=True)
class Scaled:
    """A circuit in which each owner of a link or a store is scaled by the exponential of its `logs`."""

    circuit: Circuit
    logs: np.ndarray

    @cached_property
    def resistances(self) -> np.ndarray:
        return self.circuit.shares * np.exp(-self.logs)[self.circuit.owners]

    @cached_property
    def conductances(self) -> np.ndarray:
        return self.circuit.conductances / self.resistances.sum(axis=1)

    @cached_property
    def capacities(self) -> np.ndarray:
        # An aperture is the cube root of a transmissivity.
        return self.circuit.capacities * np.exp(self.logs[self.circuit.keepers] @ (1, 1 / 3))

    @cached_property
    def stored(self) -> np.ndarray:
        return np.bincount(self.circuit.cells, self.capacities, self.circuit.count)

    def fields(self, s: np.ndarray) -> Iterator[np.ndarray]:
        """The pressures (nodes, ports) at each s. Those above 0 come from one reduced basis."""
        circuit, inner = self.circuit, self.circuit.inner
        matrix = exchange_matrix(circuit.links, self.conductances, self.conductances, circuit.count)

        def solver(shift: float) -> Callable[[np.ndarray], np.ndarray]:
            storing = sparse.diags_array(shift * self.stored[:inner])
            return inverse(matrix[:inner, :inner] + storing, circuit.is_solid)

        def exact(shift: float) -> np.ndarray:
            field = np.eye(circuit.count, len(circuit.port_wells), -inner)
            field[:inner] = solver(shift)(-matrix[:inner, inner:-1].toarray())
            return field

        if s[0] == 0:
            yield exact(0)
        if len(s := s[s > 0]) == 0:
            return
        middle, least, most = np.sqrt(s[0] * s[-1]), 10 * s[0], s[-1] / 30
        base, columns = exact(middle), []
        for shift in np.geomspace(least, most, int(np.log10(most / least) / _DECADES_A_SHIFT) + 2):
            solve, vectors = solver(shift), base[:inner]
            for _ in range(_MOMENTS):
                vectors = solve(self.stored[:inner, None] * vectors)
                columns.append(vectors := vectors / np.abs(vectors).max(axis=0, initial=1e-300))
        basis = np.pad(np.hstack(columns), ((0, circuit.count - inner), (0, 0)))
        for _ in range(2):  # once leaves the vectors far from orthogonal, since they were nearly parallel
            gram = self.energy(basis, middle)
            sizes = np.sqrt(np.maximum(gram.diagonal(), 1e-300))
            values, turns = linalg.eigh(gram / sizes / sizes[:, None])
            basis = basis @ (turns[:, values > 1e-13] / np.sqrt(values[values > 1e-13]) / sizes[:, None])
        slowness, turns = np.linalg.eigh(basis.T @ (self.stored[:, None] * basis))
        basis = basis @ turns
        loads = basis.T @ (self.stored[:, None] * base)
        for step in s - middle:
            yield base - basis @ (loads * (step / (1 + step * slowness))[:, None])

    def energy(self, field: np.ndarray, s: float) -> np.ndarray:
        """Summed from differences, since along an open fracture pressures hardly differ."""
        total = s * field.T @ (self.stored[:, None] * field)
        for start in range(0, len(self.conductances), 20_000):
            first, second = self.circuit.links[start : start + 20_000].T
            drops = field[first] - field[second]
            total += drops.T @ (self.conductances[start : start + 20_000, None] * drops)
        return total

    def slopes(self, field: np.ndarray, s: float) -> np.ndarray:
        """The derivative of the `energy` with respect to each of the `logs`: (logs, ports, ports)."""
        circuit, slopes = self.circuit, np.zeros((len(self.logs), field.shape[1], field.shape[1]))
        parts = self.resistances * (self.conductances / self.resistances.sum(axis=1))[:, None]
        _add_products(slopes, field, circuit.links, circuit.owners, parts)
        if s > 0:
            to_ground = np.column_stack([circuit.cells, np.full(len(circuit.cells), circuit.count - 1)])
            parts = np.outer(s * self.capacities, (1, 1 / 3))
            _add_products(slopes, field, to_ground, circuit.keepers, parts)
        return slopes

    def unresolved(self, pressures: np.ndarray, s: float) -> float:
        """The share of a field's energy that is in cells which pressure takes longer than 1 / s to cross."""
        links, sizes = self.circuit.links, np.abs(self.conductances)
        totals = np.bincount(links.ravel(), np.repeat(sizes, 2), self.circuit.count)
        ratios = np.minimum(s * self.stored / np.maximum(totals, 1e-300), 1)[links].max(axis=1)
        losses = sizes * np.subtract(*pressures[links.T]) ** 2
        return float(losses @ ratios / (losses.sum() or 1))


@fast_kernel
def _add_products(
    sums: np.ndarray, field: np.ndarray, links: np.ndarray, owners: np.ndarray, factors: np.ndarray
) -> None:
    drops = np.empty(field.shape[1])
    for link in range(len(links)):
        for port in range(len(drops)):
            drops[port] = field[links[link, 0], port] - field[links[link, 1], port]
        for end in range(2):
            if factors[link, end] != 0:
                own = sums[owners[link, end]]
                for one in range(len(drops)):
                    scaled = factors[link, end] * drops[one]
                    for other in range(len(drops)):
                        own[one, other] += scaled * drops[other]
