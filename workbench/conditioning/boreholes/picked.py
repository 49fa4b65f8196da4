"""From the table of all picks to their discs, and how well each disc fits its picks."""

import numpy as np
import pandas as pd

from ...core.errors import WorkbenchError
from ...core.progress import progress
from ...geometry import normal_from_dip
from ...geometry.orientation import angle_between
from .borehole import Borehole
from .description import BoreholeDescription
from .seen import Disc, Seen, coplanar_groups, place_disc, structure_plane
from .sizes import SizeClasses
from .unseen import Discs


def with_unoriented(
    picks: pd.DataFrame, description: BoreholeDescription, rng: np.random.Generator
) -> pd.DataFrame:
    """Each pick with no angles takes the plane and set of another, as often as its hole would meet it."""
    tables, known = [], description.picks
    for name, hole in description.holes.items():
        claimed = picks["md"][(picks["hole"] == name) & picks["dip"].isna()].to_numpy()  # by structures
        gaps = np.abs(hole.unoriented["md"].to_numpy()[:, None] - claimed)
        bare = hole.unoriented[~(gaps <= 0.05).any(axis=1)]
        if len(bare):
            cosines = np.abs(hole.direction_at(bare["md"]) @ description.normals.T)
            odds = cosines * known["p32"].to_numpy() + 1e-12
            models = known.iloc[[rng.choice(len(row), p=row / row.sum()) for row in odds]]
            drawn = {column: models[column].to_numpy() for column in ("dip_direction", "dip", "set")}
            tables.append(bare.assign(hole=name, structure="", oriented=False, **drawn))
    return pd.concat([picks.assign(oriented=True), *tables], ignore_index=True) if tables else picks


def seen_discs(
    picks: pd.DataFrame,
    holes: dict[str, Borehole],
    sizes: dict[str, SizeClasses],
    segments: np.ndarray,
    rng: np.random.Generator,
) -> tuple[list[Seen], Discs, np.ndarray]:
    """The fractures that the picks belong to, their discs, and which had to leave the law of sizes."""
    points, normals, _ = _places(picks, holes)
    structures, sets = picks["structure"].to_numpy(), picks["set"].to_numpy()
    hole_of_pick = pd.Index(list(holes)).get_indexer(picks["hole"])
    hole_of_segment = np.repeat(np.arange(len(holes)), [len(hole.pieces) for hole in holes.values()])
    copies = picks.duplicated(["hole", "md", "dip_direction", "dip"]).to_numpy()
    waiting = coplanar_groups(np.flatnonzero(structures == ""), points, normals, copies)[::-1]
    for name, rows in picks.groupby("structure").indices.items():
        waiting += [structure_plane(name, rows.tolist(), points[rows], normals[rows])] if name else []

    seen, discs = [], []
    with progress(len(picks), "Placing the picked fractures") as bar:
        while waiting:
            one = waiting.pop()
            first, own = one.rows[0], hole_of_segment[:, None] == hole_of_pick[one.rows]
            may_part = len(one.rows) > 1 and not structures[first] and np.ptp(one.points, axis=0).max() > 1e-3
            disc = place_disc(one, sizes[sets[first]], segments, own, rng, may_resize=not may_part)
            if isinstance(disc, Disc):
                seen.append(one)
                discs.append(disc)
                bar.advance(len(one.rows))
            elif may_part:  # in one plane, but too far apart for one disc
                waiting += [Seen([row], points[[row]], normals[row]) for row in one.rows]
            else:
                raise _conflict(picks.iloc[first], disc, holes, np.unique(hole_of_pick[one.rows]))
    centres = np.reshape([disc.centre for disc in discs], (-1, 3))
    planes = np.reshape([one.normal for one in seen], (-1, 3))
    placed = Discs(centres, planes, np.array([disc.radius for disc in discs]))
    return seen, placed, np.array([disc.resized for disc in discs], bool)


def _places(picks: pd.DataFrame, holes: dict[str, Borehole]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The point of each pick, its normal, and the direction of its hole there."""
    points, tangents = np.zeros((2, len(picks), 3))
    for name, rows in picks.groupby("hole").indices.items():
        md = picks["md"].to_numpy()[rows]
        points[rows], tangents[rows] = holes[name].at(md), holes[name].direction_at(md)
    return points, normal_from_dip(picks["dip_direction"].to_numpy(), picks["dip"].to_numpy()), tangents


def _conflict(
    pick: pd.Series, point: np.ndarray, holes: dict[str, Borehole], own: np.ndarray
) -> WorkbenchError:
    """Name the hole that a fracture cannot help cutting, and the depth."""
    nearest = []
    for number, (name, hole) in enumerate(holes.items()):
        md = np.linspace(0, hole.length, 5001)
        gaps = np.linalg.norm(hole.at(md) - point, axis=1)
        nearest.append((gaps.min() + hole.length / 2500 * (number in own), name, md[gaps.argmin()]))
    _, name, depth = min(nearest)
    if pick["structure"]:
        return WorkbenchError(
            f"The structure {pick['structure']!r} cannot be one disc without cutting {name} near "
            f"{depth:.1f} m, where it was not seen. Give its depth there too, or give it as two structures."
        )
    return WorkbenchError(
        f"The fracture picked at {pick['md']:g} m in {pick['hole']} must also cut {name} near {depth:.1f} m, "
        "where it has no pick. If the holes share that stretch, count it as logged in only one of them."
    )


def with_misfits(picks: pd.DataFrame, seen: list[Seen], holes: dict[str, Borehole]) -> pd.DataFrame:
    points, normals, tangents = _places(picks, holes)
    ids, origins, planes = np.zeros(len(picks), int), points.copy(), normals.copy()
    for number, one in enumerate(seen):
        ids[one.rows], origins[one.rows], planes[one.rows] = number, one.points.mean(axis=0), one.normal
    climbs = np.sum(tangents * planes, axis=1)
    depths = np.sum((origins - points) * planes, axis=1) / np.where(np.abs(climbs) > 1e-6, climbs, 1)
    return picks.assign(fracture_id=ids, depth_misfit=depths, angle_misfit=angle_between(normals, planes))


def structure_notes(picks: pd.DataFrame) -> list[str]:
    notes = []
    for name, rows in picks[picks["structure"] != ""].groupby("structure"):
        depth, angle = rows[["depth_misfit", "angle_misfit"]].abs().max().fillna(0)
        if depth > 0.01 or angle > 1:
            notes.append(
                f"The structure {name} is not flat. Its disc misses its depths by up to {depth:.2f} m"
                + (f", and its picks' orientations by up to {angle:.0f}°." if angle else ".")
            )
    return notes
