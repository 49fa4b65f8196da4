"""Masihi et al. (2012), Scientia Iranica 19, 594-604: fracture networks of least elastic energy."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..annealing import Annealed, Schedule, anneal
from ..energy import elastic_energy
from ..geometry import FractureSet, Network, find_sets, poisson_network
from ..geometry.distributions import Exponential, LogNormal, Normal, Size, Uniform
from ..geometry.orientation import angle_between, direction_from_azimuth
from .scorecard import (
    BY_CONSTRUCTION,
    OWN_CHECK,
    PAPERS_CLAIM,
    REPRODUCED,
    Claim,
    Evidence,
    Scorecard,
    as_list,
    seeds_at,
)

SIDE = 5.0
_ORTHOGONAL = 5  # degrees: the most that sets may lie from perpendicular axes, as an RMS
SCHEDULE = Schedule(temperature=500, cooling=0.97, moves=250)
STEP_SIZES = {"orientation": 9.0, "length": 0.5}
SIZES_2D = {
    "uniform": Uniform(0, 5),  # the range is not printed; this one has the normal case's mean
    "normal": Normal(2.5, 1),
    "log-normal": LogNormal(0.4, 0.5),
    "exponential": Exponential(2),
}
# §4.1 prints no parameters. These have a mean of about 1, the size used in §4.
SIZES_3D = {"uniform": Uniform(0.2, 1.8), "normal": Normal(1, 0.3), "log-normal": LogNormal(-0.1, 0.4)}
TABLE_1 = {"uniform": (33, 35, 32), "normal": (33, 33, 34), "log-normal": (33, 36, 31)}
FINAL_MEAN_LENGTH = 0.41

Runs = Annealed | Sequence[Annealed]  # one run, or one for each seed


def seeds(scale: str, seed: int) -> range:
    """The seeds over which a claim is checked."""
    return seeds_at(scale, seed, quick=3, paper=10)


def turning(start: Network) -> dict[str, Any]:
    """The paper's settings of `anneal` where only orientations change: §3.1 to §3.3, §4 and §4.1."""
    steps = 150 if start.ndim == 3 and np.allclose(start.lengths, 1) else None
    return {
        "cutoff": 2 * SIDE,
        "schedule": replace(SCHEDULE, moves=round(2.5 * len(start)), steps=steps),
        # In 3D the paper changes Euler angles, each by up to 9°; two of them turn the normal.
        "step_sizes": {"orientation": STEP_SIZES["orientation"] * (start.ndim - 1) ** 0.5},
    }


def shrinking(sweeps: float = 2.5) -> dict[str, Any]:
    """The settings of `anneal` in §3.4. The paper gives no `sweeps`, so the default is that of §3.1."""
    return {
        "moves": ("orientation", "length"),
        "joint": True,
        "cutoff": 60,
        "schedule": Schedule(temperature=10_000, cooling=0.93, sweeps=sweeps),
        "step_sizes": STEP_SIZES,
        "until": {"mean_length": FINAL_MEAN_LENGTH},
    }


def frame(turn: float = 0.0, *, first_id: int = 100) -> Network:
    """§3.2: 40 fractures across the boundary, turned clockwise by `turn` degrees from square to it."""
    along = np.tile((np.arange(10) + 0.5) * SIDE / 10, 2)
    across = np.repeat([0, SIDE], 10)
    centres = np.vstack([np.stack([along, across], axis=1), np.stack([across, along], axis=1)])
    arms = direction_from_azimuth(np.repeat([turn, turn + 90], 20)) / 2
    ends = np.stack([centres - arms, centres + arms], axis=1)
    return Network.from_segments(ends, ids=first_id + np.arange(40))


def orient(ndim: int, seed: int, *, size: float | Size = 1.0, count: int = 100, eta: float = 2.0) -> Annealed:
    """A random start, annealed with the settings of `turning`."""
    start = _scatter(ndim, count, size, seed)
    return anneal(start, eta=eta, seed=seed, **turning(start))


def with_boundary(seed: int, *, turn: float = 0.0) -> Annealed:
    """The same in 2D, inside a fixed `frame`."""
    free = _scatter(2, 100, 1, seed)
    return anneal(free.join(frame(turn)), fixed=np.arange(140) >= 100, seed=seed, **turning(free))


def shrink(seed: int, *, count: int = 400, sweeps: float = 2.5) -> Annealed:
    """A random start, annealed with the settings of `shrinking`. The paper gives no count."""
    return anneal(_scatter(2, count, Uniform(0, 7.5), seed, side=30), seed=seed, **shrinking(sweeps))


def misfit_to_axes(network: Network) -> float:
    """The RMS angle in degrees from each fracture to the nearest of the perpendicular axes that fit best.

    The angle between the sets' means would not do: two halves of any even scatter lie 90° apart.
    """
    return float(np.sqrt(np.mean(_angles_to(network.normals, _axes(network)) ** 2)))


def tail_fit(lengths: np.ndarray) -> dict[str, float]:
    """The log-log slope of the cumulative frequency above the mean length, and a test of that shape.

    `evidence` is Vuong's statistic for a power law against an exponential, each fitted to the
    tail by maximum likelihood: above 2 favours the power law, and below −2 the exponential.
    """
    tail = np.sort(lengths[lengths > lengths.mean()] / lengths.mean())
    slope = np.polyfit(np.log(tail), np.log(np.arange(len(tail), 0, -1)), 1)[0]
    power, rate = 1 / np.log(tail).mean(), 1 / (tail - 1).mean()
    ratios = np.log(power) - (power + 1) * np.log(tail) - np.log(rate) + rate * (tail - 1)
    return {"exponent": -slope, "evidence": ratios.mean() * np.sqrt(len(tail)) / ratios.std()}


def tail_study(scale: str, seed: int) -> pd.DataFrame:
    """§3.4 over seeds and counts at the 2.5 sweeps a temperature of §3.1, and with slower cooling."""
    # With fewer fractures, Vuong's test can seldom decide either way.
    cases = [(1000, 2.5), (400, 10), *([(100, 2.5), (400, 2.5), (100, 25)] if scale == "paper" else [])]
    rows = [
        {"count": count, "sweeps": sweeps, "seed": each}
        | tail_fit(shrink(each, count=count, sweeps=sweeps).network.lengths)
        for count, sweeps in cases
        for each in seeds(scale, seed)
    ]
    return pd.DataFrame(rows)


def plot_tail(result: Annealed) -> Any:
    """Fig. 14, with both candidate shapes."""
    from ..plots.style import subplots

    lengths = np.sort(result.network.lengths / result.network.lengths.mean())
    tail, share = lengths[lengths > 1], np.mean(lengths > 1)
    figure, ax = subplots(size=(5.6, 3.8))
    ax.loglog(lengths, np.arange(len(lengths), 0, -1) / len(lengths), ".", markersize=4, label="Annealed")
    ax.loglog(tail, share * tail**-1.8, label="Power law, the paper's exponent of 1.8")
    ax.loglog(tail, share * np.exp(-(tail - 1) / (tail - 1).mean()), "--", label="Exponential, fitted")
    ax.set(xlabel="Length / mean length", ylabel="Share at least so long", xlim=(0.05, None))
    ax.legend(loc="lower left")
    return figure


def plot_tail_study(tails: pd.DataFrame) -> Any:
    """The exponent and the evidence of every run in `tail_study`."""
    from ..plots.style import COLOURS, subplots

    figure, axes = subplots(1, 2, (10.5, 3.4))
    cases = tails.groupby(["sweeps", "count"])
    for ax, column, marks in zip(axes, ("exponent", "evidence"), ([1.8], [-2, 2]), strict=True):
        ax.plot(cases.ngroup(), tails[column], "o", color=COLOURS[0], alpha=0.6)
        ax.hlines(marks, -0.5, cases.ngroups - 0.5, color=COLOURS[1], linestyle="--")
        labels = [f"{n} fractures\n{k:g} sweeps" for (k, n), _ in cases]
        ax.set_xticks(range(cases.ngroups), labels, fontsize=8)
    axes[0].set(ylabel="Exponent of the tail", title="The dashed line is the paper's value")
    axes[1].set(ylabel="Vuong's statistic", title="Power law above 2, exponential below −2")
    return figure


def table_1(results: Mapping[str, Annealed]) -> pd.DataFrame:
    """Fractures in each set, largest first."""
    rows = {
        name: {"paper": sorted(TABLE_1[name], reverse=True), "this run": result.sets(3).counts.tolist()}
        for name, result in results.items()
    }
    return pd.DataFrame(rows).T


def scorecard(
    plane: Sequence[Annealed],
    framed: Mapping[float, Runs],
    sized: Mapping[str, Runs],
    shrunk: Annealed,
    tails: pd.DataFrame,
    solid: Sequence[Annealed],
    solid_sized: Mapping[str, Runs],
    *,
    parallel: Sequence[Annealed] = (),
) -> Scorecard:
    """`framed` maps the turn of the boundary fractures to its runs. `parallel` runs start as one set."""
    claims = [
        *_plane_claims(plane, parallel),
        *(_boundary_claim(turn, as_list(runs), plane) for turn, runs in framed.items()),
        orthogonality("§3.3 They are orthogonal for four length distributions", sized.values()),
        *_length_claims(shrunk, tails),
        _count_claim("§4 Three sets form", 3, solid),
        _solid_orthogonality(solid),
        orthogonality("§4.1 They are orthogonal for three size distributions", solid_sized.values()),
        _table_1_claim(solid_sized),
        _coordinate_planes_claim(solid),
        _one_plane_claim(solid),
        Claim.untestable(
            "Anisotropy of the medium was investigated", "in the abstract", "No anisotropic energy is given."
        ),
    ]
    return Scorecard("Masihi et al. (2012)", claims)


def _count_claim(claim: str, count: int, runs: Sequence[Annealed]) -> Claim:
    control = ("the random start", [len(find_sets(run.initial)) for run in runs])
    return Claim.near(claim, count, [len(run.sets()) for run in runs], 0, by_seed=True, control=control)


def orthogonality(claim: str, cases: Iterable[Runs]) -> Claim:
    """The row for a claim that annealing gives orthogonal sets in all of some `cases`."""
    by_seed = list(zip(*map(as_list, cases), strict=True))
    return Claim.between(
        f"{claim} (RMS angle to perpendicular axes)",
        "orthogonal",
        [[misfit_to_axes(run.network) for run in runs] for runs in by_seed],
        high=_ORTHOGONAL,
        unit="°",
        by_seed=True,
        control=("the random start", [[misfit_to_axes(run.initial) for run in runs] for runs in by_seed]),
    )


def _solid_orthogonality(solid: Sequence[Annealed]) -> Claim:
    def cooled_on(run: Annealed) -> Network:
        last = run.history["temperature"].iloc[-1]
        schedule = replace(run.parameters["schedule"], temperature=last, steps=None)
        same = {name: run.parameters[name] for name in ("eta", "cutoff", "seed", "step_sizes")}
        return anneal(run.network, schedule=schedule, **same).network

    row = orthogonality("§4 The sets are orthogonal", [solid])
    if row.verdict == REPRODUCED:
        return row
    worst = max(misfit_to_axes(cooled_on(run)) for run in solid)
    return replace(
        row,
        why="The paper's 150 steps end before the network has frozen.",
        tested_by=f"with further cooling, the worst seed gives {worst:.2g}°." if worst <= _ORTHOGONAL else "",
    )


def _plane_claims(plane: Sequence[Annealed], parallel: Sequence[Annealed]) -> list[Claim]:
    def larger_share(network: Network) -> float:
        return 100 * find_sets(network).counts[0] / len(network)

    # Chance alone splits a random start nearly in half, so only an uneven start puts this to the test.
    starts = {"random start": plane} | ({"parallel start": parallel} if parallel else {})
    evidence: Evidence = {"by_seed": True}
    if parallel:
        evidence["control"] = ("that start itself", [larger_share(run.initial) for run in parallel])

    def refused(run: Annealed, copies: int) -> float:
        """A move in so many copies of the cell costs about that much more, as if it were that colder."""
        schedule = replace(run.parameters["schedule"], temperature=500 / copies, moves=1000, steps=1)
        return 100 * (
            1 - anneal(run.initial, **{**run.parameters, "schedule": schedule}).history["acceptance"][1]
        )

    sums = {"one cell with its images": 1, "all 25 cells": 25, "25 cells, each pair twice": 50}
    return [
        _count_claim("§3.1 Two sets form", 2, plane),
        orthogonality("§3.1 The sets are orthogonal", [plane]),
        Claim.near(
            "§3.1 Each set holds about half (the larger)",
            50,
            {name: [larger_share(run.network) for run in runs] for name, runs in starts.items()},
            5,
            unit="%",
            **evidence,
        ),
        Claim.near(
            "§3.1 Moves refused at T = 500",
            5,
            {name: [refused(run, copies) for run in plane] for name, copies in sums.items()},
            2.5,
            unit="%",
            by_seed=True,
            why="The paper does not say how it sums the images, and the ways lie on both sides of 5 %.",
            tested_by="the three sums in this row.",
        ),
    ]


def _boundary_claim(turn: float, runs: Sequence[Annealed], unframed: Sequence[Annealed]) -> Claim:
    def misalignments(of: Sequence[Annealed]) -> list[float]:
        axes = direction_from_azimuth([turn, turn + 90])
        return [_angles_to(_axes(run.network.select(~run.fixed)), axes).max() for run in of]

    return Claim.between(
        "§3.2 The sets line up with fixed boundary fractures" + (f" turned by {turn:g}°" if turn else ""),
        "–" if turn else "they do",
        misalignments(runs),
        high=2,
        unit="°",
        basis=OWN_CHECK if turn else PAPERS_CLAIM,
        by_seed=True,
        control=("no fixed fractures", misalignments(unframed)),
    )


def _length_claims(shrunk: Annealed, tails: pd.DataFrame) -> list[Claim]:
    cases = {f"{n} fractures, {k:g} sweeps": runs for (k, n), runs in tails.groupby(["sweeps", "count"])}
    samples = (np.random.default_rng(seed).exponential(size=400) for seed in tails["seed"].unique())
    exponential = [tail_fit(lengths)["evidence"] for lengths in samples]
    return [
        Claim.near(
            "§3.4 The mean length falls to the target",
            FINAL_MEAN_LENGTH,
            shrunk.network.lengths.mean(),
            0.05,
            unit="m",
            basis=BY_CONSTRUCTION,
            note="The run is told to stop there.",
        ),
        Claim.near(
            "§3.4 The tail exponent of the lengths",
            1.8,
            {name: runs["exponent"] for name, runs in cases.items()},
            0.2,
            by_seed=True,
            why="The slope depends on the count and the sweeps, which the paper does not give.",
            tested_by="the settings in this row.",
        ),
        Claim.between(
            "§3.4 The tail is a power law, and not exponential (Vuong's statistic)",
            "a power law",
            {name: runs["evidence"] for name, runs in cases.items()},
            low=2,
            by_seed=True,
            control=("exponential lengths", exponential),
            why="The heavy tail is left by fast cooling, and goes with more sweeps at each temperature.",
            tested_by="the settings in this row.",
        ),
    ]


def _table_1_claim(solid_sized: Mapping[str, Runs]) -> Claim:
    def unevenness(counts: ArrayLike) -> float:
        shares = np.asarray(counts) / np.sum(counts, axis=1, keepdims=True)
        return 100 * np.abs(shares - 1 / 3).max(axis=1).mean()

    by_seed = list(zip(*map(as_list, solid_sized.values()), strict=True))
    rng, published = np.random.default_rng(0), unevenness(list(TABLE_1.values()))
    dealt = rng.multinomial(len(by_seed[0][0].network), [1 / 3] * 3, (10, len(solid_sized)))
    return Claim.between(
        "Table 1 Each set holds about a third (largest departure, mean of the distributions)",
        f"{published:.2g} %",
        [unevenness([run.sets(3).counts for run in runs]) for runs in by_seed],
        high=2 * published,
        unit="%",
        by_seed=True,
        control=("sets dealt by chance", [unevenness(counts) for counts in dealt]),
        why="The energy balances the sets' total size, which is not their count where sizes vary.",
    )


def _coordinate_planes_claim(solid: Sequence[Annealed]) -> Claim:
    tilts, changes = [], []
    for run in solid:
        axes, energy = _axes(run.network), run.history["energy"]
        tilts.append(_angles_to(axes, np.eye(3)).max())
        upright = run.network.moved(normals=run.network.normals @ axes.T)
        turned = elastic_energy(upright, run.parameters["eta"], run.parameters["cutoff"])
        changes.append(100 * (turned - run.energy) / (energy[0] - run.energy))
    return Claim.near(
        "§4.1 The sets lie in the coordinate planes",
        0,
        tilts,
        5,
        unit="°",
        by_seed=True,
        note="These runs turn fractures about random axes. The next row has the paper's own moves.",
        why="The energy does not favour those planes, so the seed picks the directions.",
        tested_by=f"turning the sets into them changes the energy by {min(changes):+.1f} to "
        f"{max(changes):+.1f} % of its fall.",
    )


def _one_plane_claim(solid: Sequence[Annealed]) -> Claim:
    def tilt(run: Annealed, **changes: Any) -> float:
        network = anneal(run.initial, **{**run.parameters, **changes}).network if changes else run.network
        return float(_angles_to(np.eye(3)[2:], _axes(network))[0])

    as_published = {"euler_angles": True, "step_sizes": {"orientation": STEP_SIZES["orientation"]}}
    return Claim.between(
        "§4.1 At least one set is horizontal (its dip)",
        "all lie in coordinate planes",
        {
            "turns by Euler angles, as in the paper": [tilt(run, **as_published) for run in solid],
            "turns about random axes": [tilt(run) for run in solid],
        },
        high=5,
        unit="°",
        by_seed=True,
        why="Steps in Euler angles crowd the normals towards the z axis, so the moves level a set.",
        tested_by="the two kinds of turn in this row.",
    )


def _scatter(ndim: int, count: int, size: float | Size, seed: int, side: float = SIDE) -> Network:
    return poisson_network((0,) * ndim + (side,) * ndim, FractureSet(count=count, size=size), seed=seed)


def _axes(network: Network) -> np.ndarray:
    """The perpendicular unit vectors, one a row, that lie nearest the poles of the network's sets."""
    left, _, right = np.linalg.svd(find_sets(network, network.ndim).normals)
    return left @ np.eye(len(left), len(right)) @ right


def _angles_to(directions: np.ndarray, axes: np.ndarray) -> np.ndarray:
    return angle_between(directions[:, None], axes).min(axis=1)
