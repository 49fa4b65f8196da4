"""A made-up site, for trying the method where the answer is known."""

from dataclasses import replace

from ...core.arguments import explained
from ...geometry import Fisher, FractureSet, Network, PowerLaw, poisson_network
from .borehole import Borehole

_SIZE = PowerLaw(3, 6, 24)
_SETS = {
    "steep": (0.24, Fisher(100, 80, 25)),
    "cross": (0.16, Fisher(10, 70, 25)),
    "flat": (0.1, Fisher(220, 15, 20)),
}
# The head, azimuth and plunge of each hole.
_HOLES = {
    "A": ((20, 30, 0), 90, 85),
    "B": ((42, 30, 0), 270, 85),
    "C": ((4, 6, 0), 70, 50),
    "D": ((56, 54, 0), 255, 50),
    "E": ((52, 4, 0), 355, 55),
    "F": ((8, 56, 0), 170, 60),
}


@explained
def synthetic_site(seed: int = 0) -> tuple[dict[str, Borehole], Network]:
    """Six synthetic holes of 60 m, and the network that they were cut from.

    It has three sets of discs from 6 to 24 m wide, with a P32 of 0.5 /m in all, round a cube of 60 m.

    Parameters
    ----------
    seed
        The same seed gives the same result, and another seed another.

    Returns
    -------
    The holes by name, and the true `Network`.

    Examples
    --------
    >>> holes, truth = wb.boreholes.synthetic_site()
    >>> len(holes), round(truth.clip().intensity, 1)
    (6, 0.5)
    """
    sets = [
        FractureSet(size=_SIZE, intensity=p32, orientation=law, name=name)
        for name, (p32, law) in _SETS.items()
    ]
    rock = poisson_network((-12, -12, -72, 72, 72, 12), sets, shape="disc", seed=seed)
    holes = {name: Borehole.straight(*path, 60, name=name).log(rock) for name, path in _HOLES.items()}
    picked = {name: replace(hole, picks=hole.picks.iloc[:, :3]) for name, hole in holes.items()}
    return picked, rock.with_domain((0, 0, -60, 60, 60, 0))
