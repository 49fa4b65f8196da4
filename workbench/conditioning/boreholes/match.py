"""`match_boreholes`: networks of discs that honour the picks of some holes exactly."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...core.arguments import recorded
from ...core.checks import whole
from ...core.errors import WorkbenchError, warn
from ...core.lazy import cached_property
from ...core.result import Result
from ...geometry import Domain, Network, normal_from_dip
from ...geometry.piercing import LOGGED, pierce_discs
from .borehole import Borehole, logged_segments, named_holes
from .crowding import survivors
from .description import BoreholeDescription, describe_boreholes, pick_table
from .faults import claim_picks, split_structures
from .intensity import Intensity
from .picked import seen_discs, structure_notes, with_misfits, with_unoriented
from .sampling import Sample
from .seen import structure_picks
from .sizes import SizeClasses
from .stereology import laws_by_set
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
    parameters
        Beside the arguments, it has what was estimated: the "diameters" of each set from a trace map, the
        relative intensity of the "zones", and the variance of the "clusters" at each scale.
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
        rows = {
            "fractures": f"{len(self.network):,} discs, {picked} of them through the {len(self.picks)} picks",
            "worst misfit at a pick": f"{depth:.3f} m in depth and {angle:.2f}° in orientation",
            "P32 in the domain (1/m)": f"{self.p32:.3g}",
            "P32 from the picks (1/m)": f"{total.p32:.3g} ({total.p32_low:.3g} to {total.p32_high:.3g})",
        }
        labels = {"diameters": "diameters of set {} (m)", "zones": "relative intensity: {}"}
        for key, label in (labels | {"clusters": "variance of log intensity over {}"}).items():
            rows |= {label.format(name): value for name, value in self.parameters.get(key, {}).items()}
        return rows | ({"notes": " ".join(self.network.notes)} if self.network.notes else {})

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
    density: Any = None,
    tops: Any = None,
    damage: float | tuple[float, float] | None = None,
    clustering: bool = True,
) -> BoreholeMatch:
    """Draw a network of discs in which each pick has its fracture, and no other fracture cuts a log.

    Away from the picks the discs are random, with the orientations and the P32 that `describe_boreholes`
    finds, and with the picks' own clustering. The network remembers the logged intervals, and `anneal`
    honours them.

    Parameters
    ----------
    holes
        A `Borehole`, or a list or dict of them.
    domain
        (x0, y0, z0, x1, y1, z1). By default it is the box round the holes, widened by a typical diameter.
    size
        The discs' diameter in metres, or a distribution from `wb.geometry`, or a dict of either for each
        set. This is the distribution of sizes in the rock; the discs through picks are larger, since a hole
        meets large ones more often. Given a trace map, it finds the law that would leave those traces, for
        each set that the map shows apart. The map is taken to be level, unless it is a `section` on a wall.
    sets
        As in `describe_boreholes`.
    structures
        Fractures that are known in several holes, as in ``{"fault": {"A": 28.2, "B": 20.3}}``, with the
        measured depth in each. Each becomes one disc. A pick within 5 cm of such a depth belongs to it,
        gives it an orientation, and is left out of the statistics. Or give them as a 3D network, or as a
        microseismic fit, and they are kept as they are. A list may hold both kinds.
    resample
        Whether to draw this realisation's P32 and orientations from their uncertainty, instead of using
        the best estimates. Use it for an ensemble whose spread should include that uncertainty. Sizes from
        a trace map are then drawn too.
    density
        A trend for the unseen discs to follow: a grid such as a seismic map of crack density, a function of
        points, or a function whose argument is named ``depth``. Only its shape counts, since the picks fix
        P32.
    tops
        Formation tops, in any form that `wb.wells.simulate_volume` takes. Each formation gets the intensity
        that its own picks show.
    damage
        The width in metres of the damage zone on each side of the `structures`. Its intensity is found from
        the picks. If no hole crosses it, give ``(width, factor)``: how many times more fractured it is.
    clustering
        Whether the unseen discs cluster as the picks do. Picks that cluster no more than chance would have
        them give independent discs in any case.
    seed
        The same seed gives the same result, and another seed another.

    Returns
    -------
    A `BoreholeMatch`, with the `network` of discs and the table of `picks`.

    Examples
    --------
    >>> picks = {"md": [12.0, 31.5], "dip_direction": [90, 250], "dip": [60, 35]}
    >>> hole = Borehole.straight((0, 0, 0), azimuth=0, plunge=90, length=50, picks=picks)
    >>> match = match_boreholes([hole], domain=(-30, -30, -50, 30, 30, 0), size=10)
    >>> hole.log(match.network).picks["md"].round(9).tolist()
    [12.0, 31.5]
    """
    given, rng = named_holes(holes), np.random.default_rng(whole("seed", seed))
    by_depth, faults = split_structures(structures)
    named, claimed, notes = (given, [], []) if faults is None else claim_picks(given, faults)
    picks = structure_picks(by_depth, named, pick_table(named))
    ordinary = (picks["structure"] == "").to_numpy()
    description = describe_boreholes(_with_only(named, picks, ordinary), sets=sets)
    picks["set"] = "structure"
    picks.loc[ordinary, "set"] = description.picks["set"].to_numpy()
    picks = with_unoriented(picks, description, rng)
    ordinary = (picks["structure"] == "").to_numpy()
    laws = _from_map(size, description, rng if resample else None)
    sizes = _sizes_by_set(laws or size, list(description.sets.index[:-1]))
    region = _region(domain, named, 2 * sizes["structure"].typical_radius)
    segments = logged_segments(named)

    seen, picked, resized = seen_discs(picks, named, sizes, segments, rng)
    firsts = picks.iloc[[one.rows[0] for one in seen]]
    stochastic = (firsts["structure"] == "").to_numpy()
    intensity = Intensity.of(description, sizes, region).with_trend(density).with_formations(tops)
    if damage is not None:
        known = Network.from_discs(*picked.where(~stochastic), region)
        intensity = intensity.with_damage(known if faults is None else known.join(faults), damage)
    weights = _resampled(description, rng) if resample else description.picks["p32"].to_numpy()
    if clustering:
        intensity = intensity.with_clusters(weights.sum() / (description.p32 or 1), rng)
    unseen, models = _unconditioned(description, weights, sizes, intensity, rng)
    cuts = np.bincount(pierce_discs(*unseen, segments).rows, minlength=len(models))
    kept = cuts == 0

    picks = with_misfits(picks, seen, named)
    picks["resized"] = resized[picks["fracture_id"].to_numpy()]
    # These notes have no figures that vary with the seed, so that an ensemble warns of each only once.
    notes += structure_notes(picks)
    if (resized & stochastic).any():
        notes.append(
            "Some picked fractures were made smaller than size allows, since they would otherwise cut "
            "another hole where it has no such pick. The column 'resized' of the result's picks marks them."
        )
    if _is_crowded(cuts, picks[ordinary]):
        rivals = picked.where(stochastic), unseen.where(kept)
        kept[kept] = survivors(*rivals, segments, intensity, weights.sum(), rng)
        notes.append(
            "At this size many of the picked fractures would cut more than one hole. The picks do not say "
            "which, so each has its own disc, and the network may connect the holes less directly than the "
            "rock does. Give fractures that are known in several holes as structures=."
        )
    for note in notes:
        warn(note)

    attributes = _attributes(firsts, description.picks.iloc[models[kept]])
    parameters = {"size": laws or size, "seed": seed, "sets": sets, "resample": bool(resample)}
    first_id = 0 if faults is None else faults.ids.max() + 1
    network = Network.from_discs(
        *Discs.joined([picked, unseen.where(kept)]),
        region,
        ids=first_id + np.arange(len(attributes)),
        attributes=attributes,
        notes=notes,
        parameters=parameters | {LOGGED: segments},
        periodic=False,
    )
    if faults is not None:
        network = network.join(faults)
        network = network.with_attributes(structure=network.attributes["structure"].fillna(""))
        picks = pd.concat(
            [picks.assign(fracture_id=picks["fracture_id"] + first_id), *claimed], ignore_index=True
        )
    return BoreholeMatch(
        network, given, picks, description, intensity.findings | ({"diameters": laws} if laws else {})
    )


def _from_map(size: Any, description: BoreholeDescription, rng: np.random.Generator | None) -> dict[str, Any]:
    """The law of diameters of each set, if `size` is a trace map."""
    if not isinstance(mapped := getattr(size, "network", size), Network):
        return {}
    poles = {
        str(name): normal_from_dip(row.dip_direction, row.dip)
        for name, row in description.sets[:-1].iterrows()
    }
    return laws_by_set(mapped, poles or {"structure": np.array([0, 0, 1.0])}, rng)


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


def _unconditioned(
    description: BoreholeDescription,
    weights: np.ndarray,
    sizes: dict[str, SizeClasses],
    intensity: Intensity,
    rng: np.random.Generator,
) -> tuple[Discs, np.ndarray]:
    """The discs of all sets, drawn as if there were no holes, and the pick on which each is modelled."""
    parts, models = [], [np.empty(0, int)]
    for name, rows in description.picks.groupby("set").indices.items():
        discs, chosen = poisson_discs(intensity, description.normals[rows], weights[rows], sizes[name], rng)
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


def _is_crowded(cuts: np.ndarray, picks: pd.DataFrame) -> bool:
    """Whether many picks should have a fracture in common with another, and few are known to.

    `cuts` counts the passages of the holes through each disc of an unconditioned network.
    """
    if cuts.sum() < _FEWEST_CUTS:
        return False
    expected, known = cuts[cuts > 1].sum() / cuts.sum(), picks["fracture_id"].duplicated(keep=False).mean()
    return bool(expected > _CROWDED and known < expected / 2)
