"""Checks for "Connectivity and flow", and the broken path that students mend."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from ...flow import Flow, Percolation, percolation_curves, solve_flow
from ...geometry import Network
from ..hints import compare, compare_function, numbers, require
from . import Draws

_LONGEST_BRIDGE, _GAIN = 1.5, 20


def given(seed: int, first_release: bool = False) -> SimpleNamespace:
    """A broken path, its matrix's permeability (m²), and the length (m) of the traces that percolate."""
    if first_release:
        return SimpleNamespace(broken=broken_path(), matrix_permeability=1e-17, trace_length=1)
    draws = Draws(seed)
    ends = np.array(broken_path().vertices)
    # Each side of the gap is stretched as a whole, so that the same traces meet.
    gap = draws.between(3.5, 6.5)
    ends[..., 0] = np.interp(ends[..., 0], [0, 5, 5.4, 10], [0, gap, gap + 0.4, 10])
    ends = np.where(draws.rng.random(2) < 0.5, ends, (10, 5) - ends)
    return SimpleNamespace(
        broken=Network.from_segments(ends, (0, 0, 10, 5)),
        matrix_permeability=draws.between(2e-18, 2e-17),
        trace_length=draws.between(0.3, 3),
    )


def task_data(given: SimpleNamespace, seed: int) -> dict[str, tuple[Any, ...]]:
    matrix, length, drop = given.matrix_permeability, given.trace_length, 1e5
    flow = solve_flow(given.broken, matrix, 1e-4, mesh_size=0.25, pressure={"left": drop, "right": 0})
    intensities, box = np.arange(3, 10) / length, (0, 0, 5 * length, 5 * length)
    curves = percolation_curves(
        intensities, domain=box, size=length, models={"Poisson": None}, realisations=12, seed=seed
    )
    return {
        "permeability": (flow, drop),
        "bridge": (given.broken, matrix),
        "threshold": (curves,),
        "mean_time": (flow, 0.01),
    }


def broken_path() -> Network:
    """Made-up traces that all but join the left side to the right."""
    traces = [
        *[(0, 1, 3, 2), (2, 0.5, 2.5, 4), (1, 3, 5, 3.6), (2, 1, 4.5, 0.6)],
        *[(5.5, 4.5, 6, 1.5), (5.4, 2, 10, 1), (8, 0.5, 8.5, 4), (3.5, 2.4, 4.6, 1.7), (0.5, 4.2, 2, 4.7)],
    ]
    return Network.from_segments(np.reshape(traces, (-1, 2, 2)), (0, 0, 10, 5))


def transmissivity(answer: Any) -> None:
    """This is the cubic law: twice the aperture carries eight times the water."""
    compare_function(
        answer,
        [(1e-4,), (3e-4,), (2e-3,)],
        lambda b: b**3 / 12,
        {
            "That is the slot's permeability, in m². A wider slot also has more room.": lambda b: b**2 / 12,
            "The power is right, but a constant is missing.": lambda b: b**3,
        },
        "Multiply the permeability by the area open to flow in one metre of height. The unit is m³.",
        atol=0,
    )


def hydraulic_aperture(answer: Any) -> None:
    """The narrowest stretch rules, as the largest resistor does in a series."""
    compare_function(
        answer,
        [(np.array([1e-4, 3e-4]),), (np.array([5e-4, 5e-4, 5e-5, 1e-3]),)],
        lambda b: np.mean(b**-3) ** (-1 / 3),
        {
            "If one stretch closed, the flow would stop. Would your mean be zero?": np.mean,
            "That is for stretches side by side. In a row, the pressure drops add.": lambda b: (
                np.mean(b**3) ** (1 / 3)
            ),
            "The right kind of mean, but of what? Resistance is not 1 / b.": lambda b: 1 / np.mean(1 / b),
            "Try equal apertures: you should get that aperture back.": lambda b: np.sum(b**-3) ** (-1 / 3),
        },
        "Average the resistances, then find the one aperture that has that resistance.",
    )


def permeability(answer: Any, flow: Flow, drop: float) -> None:
    """That one number is what a reservoir simulator would be given for this whole block."""
    length, width = flow.mesh.network.domain.size
    viscosity = flow.parameters["viscosity"]
    right = flow.discharge * viscosity * length / (width * drop)
    slips = {
        "You have exchanged the length along the flow and the width across it.": right
        * (width / length) ** 2,
        "Permeability belongs to the rock alone. Where is the viscosity?": right / viscosity,
        "The discharge is through the whole side, not through one metre of it.": right * width,
        "Darcy's law has the gradient of pressure, not its drop.": right / length,
    }
    otherwise = "Solve the equation for k, and check that the unit comes to m²."
    compare(answer, right, slips, otherwise, rtol=0.015)


def bridge(answer: Any, broken: Network, matrix: float = 1e-17) -> None:
    """A few per cent more length, and many times the flow. Place can matter more than size."""
    ends = numbers(answer, (2, 2))
    length = float(np.linalg.norm(ends[1] - ends[0]))
    require(
        0 < length <= _LONGEST_BRIDGE + 0.005, f"Your fracture is {length:.2f} m long. See the limit above."
    )
    require(broken.domain.contains(ends).all(), "Both ends must lie in the block. Each is (x, y), in metres.")
    before, after = (
        solve_flow(network, matrix, 1e-4, mesh_size=0.25).discharge
        for network in (broken, broken.join(Network.from_segments([ends], broken.domain)))
    )
    require(
        after >= _GAIN * before,
        f"The flow grows {after / before:.2f} times. Find where the colour changes fastest between two "
        "fractures, and cross both: a near miss leaves rock in the way.",
    )


def threshold(answer: Any, curves: Percolation) -> None:
    """For an endless map the threshold is sharp, at 5.64 / length. A small one blurs it."""
    value, right = float(numbers(answer)), curves.thresholds["Poisson"]
    require(value > 1, "That looks like a chance. The task asks for the intensity at which it is a half.")
    require(value > 0.9 * right, "At that intensity most networks do not yet span.")
    require(value < 1.1 * right, "At that intensity most networks span already.")


def mean_time(answer: Any, flow: Flow, porosity: float) -> None:
    """The mean depends on volume and discharge alone, whatever the paths. Now see how few arrive near it."""
    right = porosity * flow.mesh.network.domain.measure / flow.discharge / 86400
    slips = {
        "That is in seconds.": right * 86400,
        "Water fills only the pores, not the whole block.": right / porosity,
    }
    compare(answer, right, slips, "How long does the discharge take to replace all the water?", rtol=0.03)


TASKS = (transmissivity, hydraulic_aperture, permeability, bridge, threshold, mean_time)
