"""Networks that fit the well tests, from networks that only looked right."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ...core.arguments import recorded
from ...core.checks import non_negative, shown, whole
from ...core.ensemble import PERCENTILES, in_order
from ...core.errors import WorkbenchError, warn
from ...core.lazy import cached_property
from ...core.result import Result
from ...geometry import LogNormal, Network
from ..pressure import USUAL_MATRIX, warn_of_default_matrix
from ..rock import Rock, listed_networks
from ..three_d.grid import cell_for
from .members import Member, Scale
from .prior import SHARED, Prior, central
from .record import WellTest
from .response import held_sides, settled, warn_of_coarse_cells
from .search import CLOSE, Search, fitting, limit
from .survey import Survey, group_tests, list_readings

_SCATTER = 0.5  # of ln b, about apertures that come with no law
_COARSE_CELLS = 6400, 1600  # of a 3D domain, with a matrix and without; solve_flow takes 100,000


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(Result, kind="calibration"):
    """Equally likely networks that fit some tests. Make one with `calibrate`.

    Attributes
    ----------
    networks, priors
        The members after and before, each with its "aperture". The attribute "learnt" is the share of the
        prior variance of a fracture's log aperture that the tests removed.
    fitted
        False if no member could fit. Then `networks` are the `priors`, and `after` is of the failed attempts.
    rocks, storages
        For each member, the other arguments of `solve_flow`, and those that `solve_well_test` adds.
    readings
        A row for each reading: its test (from 0), well, kind and time, and what was "measured".
    before, after
        What each member reads (members, readings).
    left_out
        Each reading's misfit in standard deviations, as it would be had its test been left out.
    estimates
        The percentiles of the aperture law and of the other unknowns, before and after.
    parents
        For each member, the prior network from which its geometry descends.
    """

    networks: tuple[Network, ...]
    priors: tuple[Network, ...]
    fitted: bool
    rocks: tuple[dict[str, Any], ...]
    storages: tuple[dict[str, Any], ...]
    tests: tuple[WellTest, ...]
    readings: pd.DataFrame
    before: np.ndarray
    after: np.ndarray
    left_out: np.ndarray
    estimates: pd.DataFrame
    parents: np.ndarray
    notes: tuple[str, ...] = ()
    parameters: dict[str, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.networks)

    @cached_property
    def geometries(self) -> float:
        """How many independent geometries the members amount to, among the fractures that the tests see.

        Members that fit have often taken the same fractures from one prior network, so this may be near 1.
        """

        def fractures(network: Network) -> list[bytes]:
            return [
                row.tobytes() for row in np.column_stack([network.centres, network.normals, network.lengths])
            ]

        known = set.intersection(*(set(fractures(one)) for one in self.priors))
        rows = [
            pair
            for one in self.networks
            for pair in zip(fractures(one), one.attributes["learnt"], strict=True)
        ]
        copies = Counter(key for key, _ in rows)
        weights = np.array([learnt * (key not in known) for key, learnt in rows])
        shared = np.average([copies[key] for key, _ in rows], weights=weights) if weights.sum() > 0 else 1
        return float(len(self) / shared)

    def table(self) -> pd.DataFrame:
        """The misfit of each test, as a root mean square over readings and members, in standard deviations.

        About 1 is a fit within the errors. "left out" is the misfit that the other tests alone would leave.
        It is found to first order, and with geometries that all the tests chose, so it is on the hopeful
        side.
        """
        scale = Scale.of(self.readings)
        misfits = {name: scale(getattr(self, name)) - scale(scale.measured) for name in ("before", "after")}
        misfits["left out"] = self.left_out
        squares = {name: np.mean(gaps**2, axis=0) for name, gaps in misfits.items()}
        tests = pd.DataFrame(squares).groupby(self.readings["test"])
        return (tests.mean() ** 0.5).assign(readings=tests.size())[["readings", *squares]]

    def summary(self) -> dict[str, Any]:
        rows: dict[str, Any] = {"members": len(self), "independent geometries": round(self.geometries, 1)}
        rows |= {"readings": len(self.readings), "fitted": "yes" if self.fitted else "no"}
        if len(table := self.table()):
            overall = np.sqrt(table["readings"] @ table.iloc[:, 1:] ** 2 / table["readings"].sum())
            rows |= {f"misfit {name} (standard deviations)": value for name, value in overall.items()}
        if self.fitted and len(table):
            known = np.mean([np.sum(one.attributes["learnt"] > 0.5) for one in self.networks])
            rows["apertures that the tests fix"] = f"{known:.3g} of {np.mean([*map(len, self.networks)]):.0f}"
        for name, row in self.estimates.iterrows():
            texts = [f"{value:.3g}" for value in row]
            before, after = ", ".join(texts[:3]), ", ".join(texts[3:])
            rows[f"{name}: P10, P50, P90"] = f"{after} (before: {before})"
        return rows | ({"notes": " ".join(self.notes)} if self.notes else {})

    def plot(self) -> Any:
        """The members' readings against the measured ones, before and after, and each test's misfit."""
        from ...plots.well_tests import fit

        return fit(self)


@recorded("networks", "tests")
def calibrate(
    networks: Any,
    tests: Sequence[WellTest] | WellTest,
    aperture: Any = None,
    seed: int = 0,
    *,
    mu_error: float = 0.0,
    sigma_error: float = 0.0,
    matrix_permeability: Any = USUAL_MATRIX,
    storage: Any = None,
    fracture_storage: Any = None,
    permeability: Any = None,
    viscosity: float = 1e-3,
    mesh_size: float | None = None,
    pressure: Mapping[str, Any] | None = None,
    inflow: Mapping[str, Any] | None = None,
    tolerance: float | None = None,
    sides: Mapping[str, Any] | None = None,
    workers: int | None = None,
) -> Calibration:
    """Correct networks until they fit some well tests, and keep the spread that the tests leave.

    Each member's apertures are fitted. One that still fits badly takes the fractures round its worst well
    from a member that fits that well, and the unlikely are then replaced. No pick is lost or moved.

    Parameters
    ----------
    networks
        Realisations of one site, from any generator: a list of networks or of results, or an `Ensemble`.
    tests
        Their readings are fitted. Tests that list the same wells are solved together, which is much faster.
    aperture
        The prior: a `LogNormal`, of apertures in metres. Anything that `solve_flow` takes, and by default the
        networks' own apertures, is taken to be known to a factor of 1.65 (0.5 in the logarithm).
    mu_error, sigma_error
        The standard deviations of the law's own mu, and of the logarithm of its sigma. Above 0, they are
        estimated too. A `mu_error` of 1 says that the median aperture is known only to a factor of 3 or so.
    matrix_permeability, storage, fracture_storage
        As in `solve_well_test`. Each is estimated if it is given as a `LogNormal`.
    mesh_size
        In 3D the default is 2.5 times that of `solve_flow`, or 4 times in tight rock. That changes a
        pressure by about 5 %, so lower it for tests that are more exact than that.
    workers
        How many members are fitted at once. It does not change the result.
    seed
        The same seed gives the same result, and another seed another.
    permeability, viscosity, inflow, tolerance, sides
        As in `solve_flow`.

    Returns
    -------
    A `Calibration`, whose `networks` are equally likely and have apertures in metres. Check its `fitted`.

    Examples
    --------
    >>> fault = wb.Network.from_segments([[(0, 5), (100, 5)]], (0, 0, 100, 10))
    >>> wells = [wb.flow.Well((10, 5), rate=8e-6), wb.flow.Well((90, 5), pressure=0)]
    >>> test = wb.flow.WellTest(wells, pressures={"well 1": 9.6e5}, error=0.01)
    >>> guess = wb.geometry.LogNormal(np.log(1e-4), 0.5)
    >>> fit = wb.calibrate([fault] * 5, test, guess, matrix_permeability=0, mesh_size=5)
    >>> round(1000 * fit.networks[0].attributes["aperture"].item(), 2)  # mm
    0.2
    """
    starts, tests, seed = listed_networks(networks), _tests(tests), whole("seed", seed)
    unknowns = dict(zip(SHARED[2:], (matrix_permeability, storage, fracture_storage), strict=True))
    errors = [non_negative("mu_error", mu_error), non_negative("sigma_error", sigma_error)]
    errors += [given.sigma if isinstance(given, LogNormal) else 0 for given in unknowns.values()]
    prior = Prior(aperture.sigma if isinstance(aperture, LogNormal) else _SCATTER, np.array(errors))
    matrix, *stores = map(central, unknowns.values())
    if mesh_size is None and starts[0].ndim == 3:
        size, is_tight = starts[0].domain.size, bool(np.isscalar(matrix) and matrix == 0)
        mesh_size = max(cell_for(size, _COARSE_CELLS[is_tight]), float(size.max()) / 400)
    held, readings = held_sides(pressure, inflow, tests, starts[0]), list_readings(tests)
    groups, scale = group_tests(tests, readings, starts[0].ndim), Scale.of(readings)

    def started(place: int) -> Member:
        rng = np.random.default_rng([seed, 0, place])
        rock = Rock.checked(starts[place], matrix, central(aperture), permeability)
        setting = settled(rock, tests, stores[0], stores[1], viscosity, held, mesh_size, tolerance, sides)
        draw = rng.normal(size=len(rock.network) + len(SHARED))
        noise = rng.normal(size=len(readings))
        return Member(Survey(setting, groups, len(readings)), prior, scale, draw, noise, draw)

    priors = in_order(started, range(len(starts)), "Drawing the prior", workers=workers)
    members, parents, good = priors, np.arange(len(priors)), 0
    if len(readings):
        if matrix_permeability is USUAL_MATRIX:
            warn_of_default_matrix()
        survey = priors[0].survey
        warn_of_coarse_cells(survey.read(survey.unscaled, with_slopes=False)[2], survey)
        search = Search(readings, tests, seed, workers)
        members = search.mend(search.fit(priors))
        if good := int(fitting(members).sum()):
            members, parents = search.resample(members)
        notes = _doubts(members, good, readings)
    else:
        notes = ["The tests have no readings, so these are the prior's networks."]
    for note in notes:
        warn(note)

    final = members if good else priors
    given = {"viscosity": viscosity, "mesh_size": mesh_size, "tolerance": tolerance, "sides": sides}
    given["pressure"] = dict.fromkeys(held, 0.0) or None
    return Calibration(
        networks=tuple(_network(one, good > 0) for one in final),
        priors=tuple(_network(one, False) for one in priors),
        fitted=good > 0,
        rocks=tuple(given | _scaled(one, matrix_permeability=matrix) for one in final),
        storages=tuple(_scaled(one, storage=stores[0], fracture_storage=stores[1]) for one in final),
        tests=tuple(tests),
        readings=readings,
        before=np.array([one.values for one in priors]),
        after=np.array([one.values for one in members]),
        left_out=np.array([one.left_out(readings["test"].to_numpy()) for one in members]),
        estimates=_estimates(priors, unknowns).add_prefix("prior ").join(_estimates(final, unknowns)),
        parents=parents,
        notes=tuple(notes),
    )


def _tests(given: Any) -> list[WellTest]:
    listed = given.values() if isinstance(given, Mapping) else given
    found = list(listed) if np.iterable(listed) else [listed]
    if not all(isinstance(test, WellTest) for test in found):
        raise WorkbenchError(f"tests must be a list of wb.flow.WellTest, not {shown(given)}.")
    return found


def _doubts(members: list[Member], good: int, readings: pd.DataFrame) -> list[str]:
    if good == 0:
        best = min(members, key=lambda one: one.misfit)
        worst = readings.iloc[np.abs(best.misfits).argmax()]
        cause = "A fit needs apertures or other values far outside the prior"
        if best.misfit > CLOSE:
            place = f"in {worst['well']!r} in test {worst['test']}"
            cause = f"The best misses by {best.misfit:.2g} standard deviations, and by most {place}"
        return [
            f"No member can fit these tests, so the prior's networks are returned. {cause}. Check the "
            "readings' units and signs. Then widen the prior (mu_error=1), add members, or raise the "
            "tests' error."
        ]
    notes, misfit = [], np.sqrt(np.mean([one.misfit**2 for one in members]))
    if misfit > limit(CLOSE, len(readings)):
        notes.append(
            f"The networks miss the readings by {misfit:.2g} standard deviations, so they fit only roughly. "
            "Either the tests' error is too small, or no member has the site's connections: give more "
            "networks."
        )
    if good < min(5, len(members)) or good < len(members) / 4:
        notes.append(f"Only {good} of {len(members)} geometries could fit, so the range is too narrow.")
    return notes


def _network(member: Member, is_fitted: bool) -> Network:
    rock = member.survey.setting.rock
    factors = np.exp(member.prior.logs(member.numbers)[: len(rock.network)] / 3)
    columns = {"aperture": rock.apertures * factors, "learnt": member.learnt() if is_fitted else 0.0}
    if not np.array_equal(rock.permeabilities, rock.apertures**2 / 12):
        columns["fracture_permeability"] = rock.permeabilities * factors**2
    return rock.network.with_attributes(**columns)


def _scaled(member: Member, **values: Any) -> dict[str, Any]:
    factors = dict(zip(SHARED, member.prior.factors(member.numbers).tolist(), strict=True))
    return {name: value if factors[name] == 1 else value * factors[name] for name, value in values.items()}


def _estimates(members: list[Member], unknowns: Mapping[str, Any]) -> pd.DataFrame:
    rows, centres = [], {name: central(given) for name, given in unknowns.items()}
    for one in members:
        apertures, (median, sigma, *_) = one.survey.setting.rock.apertures, one.prior.factors(one.numbers)
        row = {"median aperture": median * np.median(apertures) if len(apertures) else np.nan}
        rows.append(row | {"sigma": sigma * one.prior.sigma} | _scaled(one, **centres))
    table = pd.DataFrame(rows).loc[:, members[0].prior.errors > 0].astype(float)
    return pd.DataFrame({name: table.quantile(share) for name, share in PERCENTILES.items()})
