"""From members that were fitted one by one to an ensemble in which each fits, and all are equally likely."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import chdtri, softmax

from ...core.ensemble import in_order
from ...core.errors import WorkbenchError
from ..rock import Rock
from .grafting import graft
from .members import Member
from .survey import Survey

_STEPS, _STEPS_AFTER_GRAFT, _ROUNDS = 9, 4, 4
_GOOD, _ACCEPTABLE, _STRAINED = 1.15, 2.0, 3.0  # in standard deviations, as a root mean square


def limit(least: float, count: int) -> float:
    """Few readings can have a large misfit by chance."""
    return max(least, float(np.sqrt(chdtri(count, 0.001) / count)))


def fits(member: Member) -> bool:
    count = len(member.noise)
    return (
        member.misfit <= limit(_ACCEPTABLE, count) and member.surprise <= count * limit(_STRAINED, count) ** 2
    )


@dataclass(frozen=True)
class Search:
    readings: pd.DataFrame
    paths: list[dict[str, np.ndarray]]  # of the wells of each test
    seed: int
    workers: int | None

    def fit(self, members: list[Member]) -> list[Member]:
        return in_order(lambda one: one.fitted(_STEPS), members, "Fitting apertures", workers=self.workers)

    def mend(self, members: list[Member]) -> list[Member]:
        """Give those that fit badly the fractures that another has round their worst well, if that helps."""
        for turn in range(_ROUNDS if len(members) > 1 else 0):
            blames = pd.DataFrame([self._blame(one) for one in members])

            def mended(
                place: int, now: list[Member] = members, table: pd.DataFrame = blames, key: int = turn
            ) -> Member:
                return self._mended(now, place, table, np.random.default_rng([self.seed, 1, key, place]))

            members = in_order(mended, range(len(members)), "Mending connections", workers=self.workers)
        return members

    def _blame(self, member: Member) -> pd.Series:
        """A reading's squared misfit is laid on its gauge, and on the wells that drive its test."""
        squares = pd.Series(member.misfits**2)
        by_gauge = squares.groupby([self.readings["test"], self.readings["well"]]).sum()
        by_source = squares.groupby([self.readings["test"], self.readings["source"]]).sum()
        return pd.concat([by_gauge, by_source]).groupby(level=1).sum()

    def _mended(
        self, members: list[Member], place: int, blames: pd.DataFrame, rng: np.random.Generator
    ) -> Member:
        member = members[place]
        if member.misfit <= limit(_GOOD, len(member.noise)):
            return member
        gains = (blames.iloc[place] - blames.quantile(0.2)).clip(lower=0) ** 2
        if not gains.any():
            return member
        well = gains.index[rng.choice(len(gains), p=gains / gains.sum())]
        better = blames[well].drop(place).nsmallest(max(len(members) // 4, 1)).index
        donor = members[rng.choice(better)]
        own, other = (one.survey.setting for one in (member, donor))
        path = rng.choice([paths for paths in self.paths if well in paths])[well]  # type: ignore[arg-type]
        radius = rng.uniform(0.5, 1.2) * np.median(own.rock.network.lengths) if len(own.rock.network) else 0
        stay, come = graft(own.rock.network, other.rock.network, path, radius)

        def both(first: np.ndarray, second: np.ndarray) -> np.ndarray:
            return np.r_[first[: len(stay)][stay], second[: len(come)][come], first[len(stay) :]]

        network = own.rock.network.select(stay).join(other.rock.network.select(come))
        rock = Rock(
            replace(network, notes=own.rock.network.notes),
            own.rock.matrix_permeability,
            both(own.rock.apertures, other.rock.apertures),
            both(own.rock.permeabilities, other.rock.permeabilities),
        )
        stored = None if own.fracture_storage is None else both(own.in_fractures, other.in_fractures)
        survey = Survey(
            replace(own, rock=rock, fracture_storage=stored), member.survey.groups, len(member.noise)
        )
        draw, numbers = both(member.draw, donor.draw), both(member.numbers, donor.numbers)
        try:
            trial = replace(member, survey=survey, draw=draw, numbers=numbers).fitted(_STEPS_AFTER_GRAFT)
        except WorkbenchError:  # as when a trace now joins two wells in one vertex
            return member
        return trial if trial.cost < member.cost else member.fitted(2)

    def resample(self, members: list[Member]) -> tuple[list[Member], np.ndarray]:
        """Replace the unlikely by new fits of likelier geometries. Also returns where each geometry came
        from.
        """
        rng, count = np.random.default_rng([self.seed, 2]), len(members)
        good = np.flatnonzero([fits(one) for one in members])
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
            # A wholly new draw may not find the parent's fit again, so the next try keeps most of the old
            # one.
            for kept in (0.0, 0.9):
                draw, noise = (
                    kept * old + np.sqrt(1 - kept**2) * fresh.normal(size=len(old))
                    for old in (parent.draw, parent.noise)
                )
                slopes, change = parent.slopes, draw - parent.draw
                change += slopes.T @ np.linalg.solve(
                    parent.covariance, noise - parent.noise - slopes @ change
                )
                child = replace(parent, draw=draw, noise=noise, numbers=parent.numbers + change).fitted(
                    _STEPS
                )
                if fits(child):
                    return child
            return parent

        return in_order(renewed, range(count), "Replacing members", workers=self.workers), parents
