"""Checks for "Planes in a microseismic cloud", and a model that is free to overfit."""

from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import cut_tree, linkage
from scipy.spatial import KDTree

from ...conditioning.microseismic import SyntheticCloud, sample_events
from ...geometry import Network, normal_from_dip
from ..hints import Hint, call, compare, compare_function, numbers, require
from . import Draws


def given(seed: int, first_release: bool = False) -> SimpleNamespace:
    """Synthetic events on two to seven discs, located to 5 m, and the numbers of planes to try on them."""
    if first_release:
        counts = [1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 40]
        return SimpleNamespace(cloud=synthetic_events(seed), plane_counts=counts)
    rng = Draws(seed).rng
    count = int(rng.integers(2, 8))
    ring = 150 / np.sin(np.pi / count) * np.exp(2j * np.pi * np.arange(count) / count)  # 300 m apart
    centres = np.column_stack([ring.real, ring.imag, rng.uniform(-3060, -2940, count)])
    # Neighbours face different ways, so that no one plane fits two of them.
    directions = rng.uniform(0, 360) + 110 * np.arange(count)
    normals = normal_from_dip(dip=[60, *rng.uniform(35, 80, count - 1)], dip_direction=directions % 360)
    discs = Network.from_discs(centres, normals, [110] * count)
    cloud = sample_events(discs, 70 * count + int(rng.integers(70)), location_error=5.0, seed=seed)
    return SimpleNamespace(cloud=cloud, plane_counts=[*range(1, 11), 12, 16, 24, 32, 40])


def task_data(given: SimpleNamespace, seed: int) -> dict[str, tuple[Any, ...]]:
    fitted, held_out = given.cloud.xyz[::2], given.cloud.xyz[1::2]
    return {"perfect_planes": (fitted,), "best_count": (patch_errors(fitted, held_out, given.plane_counts),)}


def synthetic_events(seed: int = 0) -> SyntheticCloud:
    """240 synthetic events on three discs, located to 5 m."""
    centres = [(-260, 0, -3000), (0, 80, -3050), (260, -40, -2980)]
    normals = normal_from_dip(dip=[60, 25, 75], dip_direction=[90, 200, 330])
    discs = Network.from_discs(centres, normals, [110, 110, 110])
    return sample_events(discs, 240, location_error=5.0, seed=seed)


def patch_errors(fitted: np.ndarray, held_out: np.ndarray, counts: Iterable[int]) -> pd.DataFrame:
    """Cut the `fitted` events into so many compact patches, and give each its best plane.

    Returns the RMS distance (m) of each group of events from their planes. A held-out event
    belongs to the patch of its nearest fitted one.
    """
    tree, nearest = linkage(fitted, "ward"), KDTree(fitted).query(held_out)[1]
    rows = {}
    for count in counts:
        labels = cut_tree(tree, count).ravel()
        patches = [fitted[labels == patch] for patch in range(count)]
        centres = np.array([patch.mean(axis=0) for patch in patches])
        normals = np.array([_axes(patch)[-1] for patch in patches])
        rows[count] = {
            name: np.sqrt(np.mean(np.sum((points - centres[own]) * normals[own], axis=1) ** 2))
            for name, points, own in (("fitted", fitted, labels), ("held_out", held_out, labels[nearest]))
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("planes")


def _axes(points: np.ndarray) -> np.ndarray:
    return np.linalg.svd(points - points.mean(axis=0))[2]


def plane_normal(answer: Any) -> None:
    """This is the plane with the least squared distance, measured at right angles, whatever its dip."""
    cloud = synthetic_events()
    for label in range(3):
        points = cloud.xyz[cloud.labels == label]
        normal = numbers(call(answer, points), (3,))
        require(abs(np.linalg.norm(normal) - 1) < 1e-3, "A normal should have a length of 1.")
        axes, uncentred = _axes(points), np.linalg.svd(points)[2]
        slips = {
            "That is the direction in which the events spread most.": axes[0],
            "That plane passes through the origin, 3 km above. Centre the events.": uncentred[-1],
            "np.linalg.svd gives the directions as rows, and you took a column.": axes[:, -1],
        }
        if abs(normal @ axes[-1]) < 0.9999:
            earned = (hint for hint, wrong in slips.items() if abs(normal @ wrong) > 0.9999)
            raise Hint(next(earned, "Find the direction in which the centred events spread least."))


def dip(answer: Any) -> None:
    """The normal leans from the vertical as far as the plane leans from the horizontal."""

    def right(normal: np.ndarray) -> float:
        return np.degrees(np.arccos(abs(normal[2])))

    compare_function(
        answer,
        [(np.array(normal),) for normal in ([0.6, 0, 0.8], [0, 0.96, -0.28], [0, 0, 1.0])],
        right,
        {
            "That is the plunge of the normal. What is the dip of a level plane?": lambda n: 90 - right(n),
            "A normal may point down, but no dip exceeds 90°.": lambda n: np.degrees(np.arccos(n[2])),
            "Your answer is in radians.": lambda n: np.radians(right(n)),
        },
        "Only the vertical part of the normal matters. Try a level plane and an upright one.",
    )


def rms_distance(answer: Any) -> None:
    """For the true plane this is the location error. A fit that does much better is fitting the noise."""
    points = np.random.default_rng(0).normal(5, 3, (7, 3))
    compare_function(
        answer,
        [(points, np.array([1.0, 6, 4]), np.array(normal)) for normal in ([0.6, 0, 0.8], [0, -1.0, 0])],
        lambda p, c, n: np.sqrt(np.mean(((p - c) @ n) ** 2)),
        {
            "That is in square metres.": lambda p, c, n: np.mean(((p - c) @ n) ** 2),
            "That is the mean distance. Square before you average.": lambda p, c, n: np.mean(
                abs((p - c) @ n)
            ),
            "The plane passes through `centre`, not the origin.": lambda p, c, n: np.sqrt(
                np.mean((p @ n) ** 2)
            ),
            "That is the distance to the centre. Only the part along the normal counts.": lambda p, c, n: (
                np.sqrt(np.mean(np.sum((p - c) ** 2, axis=1)))
            ),
        },
        "An event's distance is its offset from the centre, projected on the normal.",
    )


def perfect_planes(answer: Any, fitted: np.ndarray) -> None:
    """Any three points lie on a plane. So a perfect fit is always to be had, and proves nothing."""
    slips = {
        "That would do, but one plane can pass exactly through more than one event.": len(fitted),
        "A plane through two events is still free to turn.": np.ceil(len(fitted) / 2),
        "One or two events are left over, and they need a plane too.": len(fitted) // 3,
        "That is how many events one plane can take. How many planes does it make?": 3,
    }
    require(numbers(answer) % 1 == 0, "Give a whole number of planes.")
    otherwise = "Through how many arbitrary points can a plane always pass?"
    compare(answer, np.ceil(len(fitted) / 3), slips, otherwise, rtol=0)


def best_count(answer: Any, errors: pd.DataFrame) -> None:
    """Only events that the fit never saw can tell structure from noise."""
    count = float(numbers(answer))
    require(count in errors.index, "Give one of the numbers of planes in the table, not an error.")
    require(
        count != errors["fitted"].idxmin(), "That fits its own events best, as the most planes always will."
    )
    good = errors.index[errors["held_out"] <= 1.1 * errors["held_out"].min()]
    require(count >= good.min(), "With so few, one plane has to serve two fractures. Both errors still fall.")
    require(count == good.min(), "Fewer planes predict the held-out events as well, or better.")


TASKS = (plane_normal, dip, rms_distance, perfect_planes, best_count)
