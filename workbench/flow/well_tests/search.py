"""From members that were fitted one by one to an ensemble in which each fits, and all are equally likely."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import chdtri, softmax

from ...core.ensemble import in_order
from ...core.errors import WorkbenchError
from ..rock import Rock
from .grafting import graft
from .members import Member, losses
from .record import WellTest

_STEPS, _STEPS_AFTER_GRAFT, _ROUNDS = 5, 3, 7
_SHARED_GAIN = 0.5  # of what a donor gains in the other readings of a well, the part that comes with a graft
# Misfits in standard deviations, as a root mean square. Between the last two, a fit is only rough.
_GOOD, CLOSE, _ROUGH = 1.3, 2.0, 4.0


def limit(least: float, count: int) -> float:
    """Few readings can have a large misfit by chance."""
    return max(least, float(np.sqrt(chdtri(count, 0.001) / count)))


def fitting(members: list[Member]) -> np.ndarray:
    """Those that fit closely or about as well as the best, without needing what the prior forbids."""
    count, misfits = len(members[0].noise), np.array([one.misfit for one in members])
    most = np.clip(1.5 * misfits.min(), limit(CLOSE, count), limit(_ROUGH, count))
    surprises = np.array([one.surprise for one in members])
    return (misfits <= most) & (surprises <= count * limit(_ROUGH, count) ** 2)


@dataclass(frozen=True)
class Search:
    readings: pd.DataFrame
    tests: list[WellTest]
    seed: int
    workers: int | None

    @property
    def paths(self) -> dict[str, np.ndarray]:
        return {name: well.points for test in self.tests for name, well in test.wells.items()}

    def fit(self, members: list[Member]) -> list[Member]:
        return in_order(lambda one: one.fitted(_STEPS, 4), members, "Fitting apertures", workers=self.workers)

    def mend(self, members: list[Member]) -> list[Member]:
        """Give those that fit badly the fractures that another has round their worst wells, if that helps."""
        names = pd.Index(list(self.paths))
        sources = [list(test.wells)[np.abs(test.steps()[1]).max(axis=0).argmax()] for test in self.tests]
        wells = np.array(sources)[self.readings["test"]], self.readings["well"]
        ends = np.sort([*map(names.get_indexer, wells)], axis=0)
        for turn in range(_ROUNDS if len(members) > 1 else 0):
            # The cost of each member's readings between each two wells, or in one.
            blames = np.zeros((len(members), len(names), len(names)))
            for blame, one in zip(blames, members, strict=True):
                np.add.at(blame, tuple(ends), losses(one.misfits))
            mended = partial(self._mended, members, blames, turn)
            members = in_order(mended, range(len(members)), "Mending connections", workers=self.workers)
        return members

    def _mended(self, members: list[Member], blames: np.ndarray, turn: int, place: int) -> Member:
        member, rng = members[place], np.random.default_rng([self.seed, 1, turn, place])
        if member.misfit <= limit(_GOOD, len(member.noise)):
            return member
        # What each donor would gain for each two wells, if all their readings came with their fractures.
        gains = blames[place] - blames
        by_well = gains.sum(axis=1) + gains.sum(axis=2) - gains.diagonal(axis1=1, axis2=2)
        scores = (gains + _SHARED_GAIN * (by_well[:, :, None] + by_well[:, None]) / 2).clip(0) * (gains > 0)
        if not scores.any():
            return member.fitted(1)
        odds = (scores / scores.max()).ravel() ** 4
        giver, *wells = np.unravel_index(rng.choice(odds.size, p=odds / odds.sum()), scores.shape)
        donor, paths = members[giver], [list(self.paths.values())[well] for well in wells]
        own, other = (one.survey.setting for one in (member, donor))
        radius = rng.uniform(0.7, 1.5) * np.median(own.rock.network.lengths) if len(own.rock.network) else 0
        stay, come = graft(own.rock.network, other.rock.network, paths, radius)

        def both(first: np.ndarray, second: np.ndarray) -> np.ndarray:
            return np.r_[first[: len(stay)][stay], second[: len(come)][come], first[len(stay) :]]

        network = own.rock.network.select(stay).join(other.rock.network.select(come))
        apertures = both(own.rock.apertures, other.rock.apertures)
        permeabilities = both(own.rock.permeabilities, other.rock.permeabilities)
        network = replace(network, notes=own.rock.network.notes)
        rock = Rock(network, own.rock.matrix_permeability, apertures, permeabilities)
        stored = None if own.fracture_storage is None else both(own.in_fractures, other.in_fractures)
        survey = replace(member.survey, setting=replace(own, rock=rock, fracture_storage=stored))
        draw, numbers = both(member.draw, donor.draw), both(member.numbers, donor.numbers)
        try:
            trial = replace(member, survey=survey, draw=draw, numbers=numbers)
            trial = trial.fitted(_STEPS_AFTER_GRAFT) if trial.promise < member.promise else trial
        except WorkbenchError:  # as when a trace now joins two wells in one vertex
            return member
        return trial if trial.promise + trial.cost < member.promise + member.cost else member.fitted(1, 1)

    def resample(self, members: list[Member]) -> tuple[list[Member], np.ndarray]:
        """Replace the unlikely by new fits of likelier geometries, and say where each came from."""
        rng, count = np.random.default_rng([self.seed, 2]), len(members)
        good = np.flatnonzero(fitting(members))
        evidence = np.array([members[place].evidence for place in good])
        # The full weights would leave one geometry of a large network. They are flattened until most survive.
        for power in 0.8 ** np.arange(80):
            if np.sum((weights := softmax(power * evidence)) ** 2) <= 1 / (0.6 * len(good)):
                break
        picks = good[np.searchsorted(np.cumsum(weights)[:-1], (np.arange(count) + rng.random()) / count)]
        parents, is_first = np.arange(count), np.diff(picks, prepend=-1) > 0
        parents[np.setdiff1d(parents, picks)] = picks[~is_first]

        def renewed(place: int) -> Member:
            parent, fresh = members[parents[place]], np.random.default_rng([self.seed, 3, place])
            if parents[place] == place:
                return parent
            # A wholly new draw may not find the parent's fit again, so a second keeps most of the old.
            for kept in (0.0, 0.9):
                draw, noise = (
                    kept * old + np.sqrt(1 - kept**2) * fresh.normal(size=len(old))
                    for old in (parent.draw, parent.noise)
                )
                change = draw - parent.draw
                gaps = noise - parent.noise - parent.slopes @ change
                change += parent.slopes.T @ np.linalg.solve(parent.covariance, gaps)
                child = replace(parent, draw=draw, noise=noise, numbers=parent.numbers + change)
                child = child.fitted(_STEPS)
                if child.misfit <= max(1.2 * parent.misfit, limit(_GOOD, len(noise))):
                    return child
            return parent

        return in_order(renewed, range(count), "Replacing members", workers=self.workers), parents
