"""What a steady flow has and does, in 2D and in 3D alike."""

from dataclasses import replace
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from ..core.errors import WorkbenchError
from ..core.lazy import cached_property
from ..core.result import Result
from ..geometry import Network
from .cells import net_outflow

_STRAY = 0.01  # of the flow through a side: so little against the rest is the scheme's own error
_ROUNDING = 1e-13  # of the discharge


class SteadyFlow(Result):
    """The members that `Flow` and `Flow3D` share. Each has cells, links between them, and exits.

    An exit is a face on the boundary or in a well. ``exits`` has the cell and the outflow of each, and
    ``exit_names`` the index of its side or well in ``names``.
    """

    ndim: ClassVar[int]
    pressure: np.ndarray
    fluxes: np.ndarray
    outflows: np.ndarray
    notes: tuple[str, ...]
    parameters: dict[str, Any]
    mesh: Any
    links: Any
    exits: Any
    exit_names: Any
    well_pressure: Any

    @property
    def names(self) -> tuple[str, ...]:
        """Of the sides, and then of the wells."""
        return (*self.mesh.side_names, *self.well_pressure)

    @property
    def unit(self) -> str:
        """Of a discharge."""
        return "m³/s" if self.ndim == 3 else "m²/s"

    @cached_property
    def returning(self) -> np.ndarray:
        """The share of each exit's flow that only goes out and comes back in, and so is no inlet or outlet.

        Water passes through a wide well from one side to the other. A trace of it also runs the wrong way at
        a side that has the highest or the lowest pressure, where triangles are obtuse.
        """
        outflows, which, count = self.exits[1], self.exit_names, len(self.names)
        leaving, entering = (np.bincount(which, np.maximum(sign * outflows, 0), count) for sign in (1, -1))
        both, known = np.minimum(leaving, entering), self._range
        given = map(self.parameters["pressure"].get, self.names)
        held = np.array([value if isinstance(value, Real) else np.nan for value in given])
        is_extreme = np.abs(held - known.mean()) >= (0.5 - _STRAY) * np.ptp(known)
        is_well = np.arange(count) >= len(self.mesh.side_names)
        both *= is_well | is_extreme | (both < _STRAY * np.maximum(leaving, entering))
        return both[which] / np.maximum(np.where(outflows > 0, leaving[which], entering[which]), 1e-300)

    @property
    def discharge(self) -> float:
        """All that leaves the domain, by its sides and its wells, which equals all that enters."""
        return float(np.maximum(self.exits[1], 0) @ (1 - self.returning))

    @property
    def side_discharge(self) -> dict[str, float]:
        """The net outflow through each side, patch and well."""
        totals = np.bincount(self.exit_names, self.exits[1], len(self.names))
        present = range(len(totals)) if self.ndim == 3 else np.unique(self.exit_names)
        return {self.names[k]: float(totals[k]) for k in present}

    @property
    def imbalance(self) -> float:
        """The fluid gained or lost in all cells, summed without sign, as a share of the discharge."""
        count = len(self.pressure)
        net = net_outflow(self.links, self.fluxes, count) + np.bincount(self.exits[0], self.exits[1], count)
        return float(np.abs(net).sum() / (self.discharge or 1))

    @cached_property
    def network(self) -> Network:
        """The network with more attributes, for `plot`, `view` and `export` to colour by.

        "flow" is what passes through each fracture: all of it in 3D, and in 2D the most at any one place.
        "pressure" is its mean pressure (Pa), and "aperture" is as the flow took it (m). So is
        "fracture_permeability" (m²), where that is not the cubic law's.
        """
        apertures, permeabilities = self.parameters["aperture"], self.parameters["permeability"]
        carried, rows, weights, pressures = self._by_fracture()
        weights = weights * np.isfinite(pressures)
        sums, totals = (np.bincount(rows, weights * v, len(carried)) for v in (np.nan_to_num(pressures), 1))
        means = np.divide(sums, totals, out=np.full(len(carried), np.nan), where=totals > 0)
        network = self.mesh.network.with_attributes(flow=carried, pressure=means, aperture=apertures)
        network = network.with_attributes(fracture_permeability=permeabilities)
        is_cubic = np.array_equal(permeabilities, apertures**2 / 12)
        needless = ["fracture_permeability"] * is_cubic
        return replace(network, attributes=network.attributes.drop(columns=needless))

    @property
    def matrix_share(self) -> float:
        """The share of the pressure that the flow loses in the matrix, and not in the fractures.

        It is also the change in the discharge, in percent, for each percent of the matrix's permeability.
        """
        losses = np.nan_to_num(self.fluxes * np.subtract(*self.pressure[self.links.T]))
        return float(losses[self._in_matrix()].sum() / (losses.sum() or 1))

    def summary(self) -> dict[str, Any]:
        rows: dict[str, Any] = {f"discharge ({self.unit})": self.discharge}
        rows["pressure: least, most (Pa)"] = self._range if np.isfinite(self._range[0]) else "none"
        for name, pressure in self.well_pressure.items():
            label = f"{name}: injection ({self.unit}), pressure (Pa)"
            rows[label] = [0 - self.side_discharge[name], pressure]
        rows |= {"imbalance": f"{self.imbalance:.0e}"} | self._about_cells()
        return rows | ({"notes": " ".join(self.notes)} if self.notes else {})

    def plot(self, ax: Any = None) -> Any:
        """The pressure, with the wells: in 2D as a map, and in 3D on the fractures that carry the flow."""
        from ..plots.flow import pressure_map

        return pressure_map(self, ax)

    @property
    def _range(self) -> np.ndarray:
        return np.array([extreme.reduce(np.r_[np.nan, self.pressure]) for extreme in (np.fmin, np.fmax)])

    def _without_rounding(self, *names: str) -> Any:
        """With none of the rounding errors by which a tracer would seem to reach dead ends."""
        least = _ROUNDING * self.discharge
        parts = {name: getattr(self, name) * (np.abs(getattr(self, name)) > least) for name in names}
        return replace(self, **parts)  # type: ignore[type-var]

    def _by_fracture(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The flow in each fracture; and the fracture, the size and the pressure of each of their cells."""
        raise NotImplementedError

    def _in_matrix(self) -> np.ndarray:
        """Which links lead through the matrix."""
        raise NotImplementedError

    def _about_cells(self) -> dict[str, Any]:
        raise NotImplementedError


def require_flow(flow: Any) -> None:
    """Raise unless `flow` is a flow field in which something moves."""
    if flow.discharge == 0:
        raise WorkbenchError(
            "Nothing flows, so no tracer can enter. Give different pressures to two sides or wells "
            "that have a path between them."
        )
