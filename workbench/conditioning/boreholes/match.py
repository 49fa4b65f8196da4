"""`match_boreholes`: networks of discs that honour the picks of some holes exactly."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...core.arguments import recorded
from ...core.checks import whole
from ...core.errors import WorkbenchError, warn
from ...core.progress import progress
from ...core.result import Result
from ...geometry import Domain, Network, normal_from_dip
from ...geometry.orientation import angle_between
from ...geometry.piercing import LOGGED, pierce_discs
from .borehole import Borehole, logged_segments, named_holes
from .crowding import survivors
from .description import BoreholeDescription, describe_boreholes, pick_table
from .sampling import Sample
from .seen import Disc, Seen, coplanar_groups, place_disc, structure_picks, structure_plane
from .sizes import SizeClasses
from .unseen import Discs, poisson_discs

_CROWDED = 0.2  # holes are crowded if more than this share of their picks should be of shared fractures
_FEWEST_CUTS = 20  # from which to judge that


@dataclass(frozen=True, eq=False, repr=False)
class BoreholeMatch(Result, kind="borehole_match"):
    """A `network` of discs that honours some holes, and the `description` that it was drawn from.

    Attributes
    ----------
    network
        Whole discs, with the attributes ``set`` and ``picked``, and ``structure`` if any was given. A picked
        disc also has the ``hole``, the ``md`` and the other columns of its pick. If those include an
        ``aperture``, an unseen disc has that of the pick whose orientation it took. The network has
        every disc that reaches the domain, wherever its centre is, so clip it to measure P32.
    picks
        Each pick with the ``fracture_id`` of its disc, and with ``depth_misfit`` (m) and ``angle_misfit``
        (degrees). These are rounding errors, except on a structure whose picks are not in one plane.
        ``resized`` is True where no disc from the distribution of sizes would fit. If any pick has no angles,
        ``oriented`` is False where they were drawn at random from those of the others.
    """

    network: Network
    holes: dict[str, Borehole]
    picks: pd.DataFrame
    description: BoreholeDescription
    parameters: dict[str, Any]

    @cached_property
    def p32(self) -> float:
        """The area of the fractures inside the domain over its volume, in 1/m."""
        return self.network.clip().intensity

    def summary(self) -> dict[str, Any]:
        picked, total = self.network.attributes["picked"].sum(), self.description.sets.iloc[-1]
        depth, angle = self.picks[["depth_misfit", "angle_misfit"]].abs().max().fillna(0)
        return {
            "fractures": f"{len(self.network):,} discs, {picked} of them through the {len(self.picks)} picks",
            "worst misfit at a pick": f"{depth:.3f} m in depth and {angle:.2f}° in orientation",
            "P32 in the domain (1/m)": f"{self.p32:.3g}",
            "P32 from the picks (1/m)": f"{total.p32:.3g} ({total.p32_low:.3g} to {total.p32_high:.3g})",
        } | ({"notes": " ".join(self.network.notes)} if self.network.notes else {})

    def plot(self) -> Any:
        """The holes with the discs through their picks, and a level section through the whole network."""
        from ...plots.boreholes import matched

        return matched(self)


@recorded("holes")
def match_boreholes(
    holes: Any,
    domain: Any = None,
    size: Any = None,
    seed: int = 0,
    *,
    sets: int | str | None = None,
    structures: Any = None,
    resample: bool = False,
) -> BoreholeMatch:
    """Draw a network of discs in which each pick has its fracture, and no other fracture cuts a log.

    Away from the picks the discs are a Poisson process, with the orientations and the P32 that
    `describe_boreholes` finds. The network remembers the logged intervals, and `anneal` honours them.

    Parameters
    ----------
    holes
        A `Borehole`, or a list or dict of them.
    domain
        (x0, y0, z0, x1, y1, z1). By default it is the box round the holes, widened by a typical diameter.
    size
        The discs' diameter in metres, or a distribution from `wb.geometry`, or a dict of either for each
        set. This is the distribution of sizes in the rock; the discs through picks are larger, since a hole
        meets large ones more often.
    sets
        As in `describe_boreholes`.
    structures
        Fractures that are known in several holes, as in ``{"fault": {"A": 28.2, "B": 20.3}}``, with the
        measured depth in each. Each becomes one disc. A pick within 5 cm of such a depth belongs to it,
        gives it an orientation, and is left out of the statistics.
    resample
        Whether to draw this realisation's P32 and orientations from their uncertainty, instead of using
        the best estimates. Use it for an ensemble whose spread should include that uncertainty.

    >>> picks = {"md": [12.0, 31.5], "dip_direction": [90, 250], "dip": [60, 35]}
    >>> hole = Borehole.straight((0, 0, 0), azimuth=0, plunge=90, length=50, picks=picks)
    >>> match = match_boreholes([hole], domain=(-30, -30, -50, 30, 30, 0), size=10)
    >>> hole.log(match.network).picks["md"].round(9).tolist()
    [12.0, 31.5]
    """
    named, rng = named_holes(holes), np.random.default_rng(whole("seed", seed))
    picks = structure_picks(structures, named, pick_table(named))
    ordinary = (picks["structure"] == "").to_numpy()
    description = describe_boreholes(_with_only(named, picks, ordinary), sets=sets)
    picks["set"] = "structure"
    picks.loc[ordinary, "set"] = description.picks["set"].to_numpy()
    picks = _with_unoriented(picks, description, rng)
    ordinary = (picks["structure"] == "").to_numpy()
    sizes = _sizes_by_set(size, list(description.sets.index[:-1]))
    region = _region(domain, named, 2 * sizes["structure"].typical_radius)
    segments = logged_segments(named)

    seen, picked, resized = _seen_discs(picks, named, sizes, segments, rng)
    firsts = picks.iloc[[one.rows[0] for one in seen]]
    stochastic = (firsts["structure"] == "").to_numpy()
    weights = _resampled(description, rng) if resample else description.picks["p32"].to_numpy()
    unseen, models = _unconditioned(description, weights, sizes, region, rng)
    cuts = np.bincount(pierce_discs(*unseen, segments).rows, minlength=len(models))
    kept = cuts == 0

    picks = _with_misfits(picks, seen, named)
    picks["resized"] = resized[picks["fracture_id"].to_numpy()]
    # These notes have no figures that vary with the seed, so that an ensemble warns of each only once.
    notes = _structure_notes(picks)
    if (resized & stochastic).any():
        notes.append(
            "Some picked fractures were made smaller than size allows, since they would otherwise cut "
            "another hole where it has no such pick. The column 'resized' of the result's picks marks them."
        )
    if _is_crowded(cuts, picks[ordinary]):
        p32 = weights.sum()
        kept[kept] = survivors(picked.where(stochastic), unseen.where(kept), segments, region, p32, rng)
        notes.append(
            "At this size many of the picked fractures would cut more than one hole. The picks do not say "
            "which, so each has its own disc, and the network may connect the holes less directly than the "
            "rock does. Give fractures that are known in several holes as structures=."
        )
    for note in notes:
        warn(note)

    attributes = _attributes(firsts, description.picks.iloc[models[kept]])
    parameters = {"size": size, "seed": seed, "sets": sets, "resample": bool(resample)}
    network = Network.from_discs(
        *Discs.joined([picked, unseen.where(kept)]),
        region,
        attributes=attributes,
        notes=notes,
        parameters=parameters | {LOGGED: segments},
        periodic=False,
    )
    return BoreholeMatch(network, named, picks, description, {})


def _with_unoriented(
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


def _attributes(firsts: pd.DataFrame, models: pd.DataFrame) -> pd.DataFrame:
    """A picked disc has all that was noted of its first pick; an unseen one, the set and aperture of its
    model.
    """
    unused = [] if any(firsts["structure"]) else ["structure"]
    noted = firsts.drop(columns=["dip_direction", "dip", *unused])
    table = pd.concat([noted, models.filter(["set", "aperture"])], ignore_index=True)
    table = table.assign(set=table["set"].astype(str), picked=table.index < len(noted))
    if "structure" in table:
        table["structure"] = table["structure"].fillna("")
    if "aperture" in table:  # a log gives 0 for an opening that is too fine to measure
        table["aperture"] = pd.to_numeric(table["aperture"], errors="coerce").where(lambda width: width > 0)
    return table[["set", "picked", *table.columns.drop(["set", "picked"])]]


def _with_only(holes: dict[str, Borehole], picks: pd.DataFrame, kept: np.ndarray) -> dict[str, Borehole]:
    """The holes with only the `kept` rows of their joint table of picks."""
    if kept.all():
        return holes
    return {
        name: replace(hole, picks=hole.picks[kept[picks["hole"] == name][: len(hole.picks)]])
        for name, hole in holes.items()
    }


def _sizes_by_set(size: Any, names: list[str]) -> dict[str, SizeClasses]:
    """A structure takes its size from the set with the largest discs."""
    if not isinstance(size, Mapping):
        return dict.fromkeys([*names, "structure"], SizeClasses.of(size))
    # Sets are numbered from 0 elsewhere, so those numbers serve for the released labels "1", "2" and so on.
    from_zero = 0 in size and "0" not in names and all(isinstance(name, int) for name in size)
    sizes = {str(name + 1 if from_zero else name): SizeClasses.of(law) for name, law in size.items()}
    if not sizes or set(names) - set(sizes):
        raise WorkbenchError(f"size has the keys {list(sizes)}, but needs one for each of the sets {names}.")
    return {"structure": max(sizes.values(), key=lambda classes: classes.typical_radius)} | sizes


def _region(domain: Any, holes: dict[str, Borehole], margin: float) -> Domain:
    if domain is None:
        points = np.concatenate([hole.points for hole in holes.values()])
        return Domain((*(points.min(axis=0) - margin), *(points.max(axis=0) + margin)))
    region = Domain.of(domain)
    if region.ndim != 3:
        raise WorkbenchError("domain must be a 3D box, (x0, y0, z0, x1, y1, z1).")
    inside, doubtful = {}, []
    for name, hole in holes.items():
        path = hole.at(np.linspace(0, hole.length, 1001)[1:])
        mirrored = path * [1, 1, -1] + [0, 0, 2 * hole.points[0, 2]]
        inside[name] = region.contains(path).mean()
        if path[-1, 2] > hole.points[0, 2] and region.contains(mirrored).mean() > 2 * inside[name] + 0.25:
            doubtful.append(name)
    if doubtful:
        message = (
            f"{', '.join(doubtful)}: the hole runs upwards out of the domain, and would lie in it if it ran "
            "downwards. Check the sign of its inclination: plunge is positive downwards, and z upwards."
        )
        # Holes do go up from a tunnel, so this is an error only if all do, and none is left in the domain.
        if len(doubtful) == len(holes) and max(inside.values()) < 0.05:
            raise WorkbenchError(message)
        warn(message)
    elif not any(inside.values()):
        warn(
            "No hole enters the domain, so the network there has the holes' statistics but none of their "
            "fractures. Check that both are in the same coordinates, with z positive upwards."
        )
    return region


def _places(picks: pd.DataFrame, holes: dict[str, Borehole]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The point of each pick, its normal, and the direction of its hole there."""
    points, tangents = np.zeros((2, len(picks), 3))
    for name, rows in picks.groupby("hole").indices.items():
        md = picks["md"].to_numpy()[rows]
        points[rows], tangents[rows] = holes[name].at(md), holes[name].direction_at(md)
    return points, normal_from_dip(picks["dip_direction"].to_numpy(), picks["dip"].to_numpy()), tangents


def _seen_discs(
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


def _unconditioned(
    description: BoreholeDescription,
    weights: np.ndarray,
    sizes: dict[str, SizeClasses],
    region: Domain,
    rng: np.random.Generator,
) -> tuple[Discs, np.ndarray]:
    """The discs of all sets, drawn as if there were no holes, and the pick on which each is modelled."""
    parts, models = [], [np.empty(0, int)]
    for name, rows in description.picks.groupby("set").indices.items():
        discs, chosen = poisson_discs(region, description.normals[rows], weights[rows], sizes[name], rng)
        parts.append(discs)
        models.append(rows[chosen])
    return Discs.joined(parts), np.concatenate(models)


def _resampled(description: BoreholeDescription, rng: np.random.Generator) -> np.ndarray:
    """A Bayesian bootstrap of the picks' weights, with the variance that each set's clustering implies."""
    sample, weights = Sample.of(description.holes), description.picks["p32"].to_numpy(copy=True)
    for name, rows in description.picks.groupby("set").indices.items():
        excess = sample.clustering(sample.weights * (description.picks["set"] == name).to_numpy()) - 1
        variance = excess * np.sum(weights[rows] ** 2) / weights[rows].sum() ** 2
        weights[rows] *= rng.standard_exponential(len(rows))
        weights[rows] *= rng.gamma(1 / variance, variance) if variance > 0 else 1
    return weights


def _with_misfits(picks: pd.DataFrame, seen: list[Seen], holes: dict[str, Borehole]) -> pd.DataFrame:
    points, normals, tangents = _places(picks, holes)
    ids, origins, planes = np.zeros(len(picks), int), points.copy(), normals.copy()
    for number, one in enumerate(seen):
        ids[one.rows], origins[one.rows], planes[one.rows] = number, one.points.mean(axis=0), one.normal
    climbs = np.sum(tangents * planes, axis=1)
    depths = np.sum((origins - points) * planes, axis=1) / np.where(np.abs(climbs) > 1e-6, climbs, 1)
    return picks.assign(fracture_id=ids, depth_misfit=depths, angle_misfit=angle_between(normals, planes))


def _structure_notes(picks: pd.DataFrame) -> list[str]:
    notes = []
    for name, rows in picks[picks["structure"] != ""].groupby("structure"):
        depth, angle = rows[["depth_misfit", "angle_misfit"]].abs().max().fillna(0)
        if depth > 0.01 or angle > 1:
            notes.append(
                f"The structure {name} is not flat. Its disc misses its depths by up to {depth:.2f} m"
                + (f", and its picks' orientations by up to {angle:.0f}°." if angle else ".")
            )
    return notes


def _is_crowded(cuts: np.ndarray, picks: pd.DataFrame) -> bool:
    """Whether many picks should have a fracture in common with another, and few are known to.

    `cuts` counts the passages of the holes through each disc of an unconditioned network.
    """
    if cuts.sum() < _FEWEST_CUTS:
        return False
    expected, known = cuts[cuts > 1].sum() / cuts.sum(), picks["fracture_id"].duplicated(keep=False).mean()
    return bool(expected > _CROWDED and known < expected / 2)
