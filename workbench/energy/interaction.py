"""The law of interaction for one network, and its total energy."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arguments import explained
from ..core.checks import finite, non_negative, positive
from ..core.errors import WorkbenchError
from ..core.lanes import LANES
from ..core.progress import progress
from ..core.threads import in_threads
from ..geometry import Network
from .cells import RUN, Cells
from .neighbours import FLAT, NEAR, SOLID, Neighbours, energies, fill
from .pairs import Band, fade

_MOST_IMAGES = 1e6
_ROW_WIDTH = {2: 5.0, 3: 3.0}  # in mean spacings: wider rows give longer runs but more pairs out of range
_PAIRS_A_CHUNK = 5e6

Fractures = tuple[np.ndarray, np.ndarray, np.ndarray]  # local centres, unit vectors along u, and lengths


@explained
def elastic_energy(
    network: Network,
    eta: float | None = None,
    cutoff: float | None = None,
    periodic: bool | None = None,
    *,
    poisson_ratio: float | None = None,
) -> float:
    """The elastic energy of Masihi et al. (2012), eqs 10 and 12, with A = 1 (so in metres).

    Half the sum, over all fractures i and j and all periodic images with 0 < r < cutoff, of
    ``(η |ui·uj| + |(ui·r)(uj·r)| / r²) / r``. The vector u has the fracture's length, and lies
    along the chord in 2D and along the normal in 3D.

    Parameters
    ----------
    network
        A `Network`, or a result that holds one.
    eta, poisson_ratio
        Give one: η = 3 − 4ν. The default is η = 2.
    cutoff
        In metres; it may exceed the cell. By default the longest side if periodic, else no limit.
    periodic
        Whether the domain repeats. By default a box does and a polygon does not.

    Returns
    -------
    The energy, in metres.

    Examples
    --------
    >>> pair = Network.from_segments([[(0, 0), (1, 0)], [(2, 0), (3, 0)]])
    >>> elastic_energy(pair, eta=2, periodic=False)
    1.5
    """
    law = Interaction.of(network, eta, cutoff, periodic, poisson_ratio)
    return law.total(law.vectors(network))


@dataclass(frozen=True)
class Interaction:
    """Checked parameters, and the local frame in which the kernels work."""

    eta: float
    cutoff: float
    periodic: bool
    origin: np.ndarray
    box: np.ndarray  # the periodic cell, or else a box round the domain and all centres
    count: int
    resolution: float  # centres closer than this are one point: their difference is rounding

    @classmethod
    def of(cls, network: Network, eta: Any, cutoff: Any, periodic: Any, poisson_ratio: Any) -> "Interaction":
        domain = network.domain
        periodic = domain.is_box if periodic is None else bool(periodic)
        if periodic and not domain.is_box:
            raise WorkbenchError(
                "Only a box can be periodic, and this domain is a polygon. Use periodic=False."
            )
        if cutoff is None:
            cutoff = domain.size.max() if periodic else math.inf
        cutoff = math.inf if cutoff == math.inf else positive("cutoff", cutoff)
        if periodic and np.prod(2 * cutoff / domain.size + 1) > _MOST_IMAGES:
            raise WorkbenchError(
                f"A cutoff of {cutoff:g} m takes in over {_MOST_IMAGES:,.0f} images of the periodic cell. "
                "The energy grows without bound with the cutoff; one or two sides is enough."
            )
        corners = np.vstack([domain.lower, domain.upper, *([] if periodic else [network.centres])])
        resolution = 8 * float(np.spacing(np.abs(corners).max()))
        origin, box = corners.min(axis=0), np.ptp(corners, axis=0)
        return cls(_eta(eta, poisson_ratio), cutoff, periodic, origin, box, len(network), resolution)

    @property
    def ndim(self) -> int:
        return len(self.box)

    @property
    def spacing(self) -> float:
        """The side of the square or cube that holds one fracture on average."""
        return float(np.prod(self.box) / max(self.count, 1)) ** (1 / self.ndim)

    @property
    def radius(self) -> float:
        """The cutoff, made finite."""
        return self.cutoff if self.periodic else min(self.cutoff, 1.01 * float(np.linalg.norm(self.box)))

    @property
    def neighbour_count(self) -> float:
        """About how many others one fracture interacts with."""
        ball = (np.pi if self.ndim == 2 else 4 * np.pi / 3) * (self.radius / self.spacing) ** self.ndim
        return ball if self.periodic else min(ball, self.count)

    def vectors(self, network: Network) -> Fractures:
        """The network as the kernels take it, with three components even in 2D."""
        centres, axes = np.zeros((2, len(network), 3))
        centres[:, : self.ndim] = network.centres - self.origin
        if self.periodic:
            centres[:, : self.ndim] %= self.box
        axes[:, : self.ndim] = network.directions if self.ndim == 2 else network.normals
        return centres, axes, network.lengths.copy()

    def neighbours(self, real: Any, near_radius: float | None = None) -> Neighbours:
        """An empty table of the precision `real`, for all pairs or for their share within `near_radius`."""
        radius = near_radius or self.radius
        widths = self.spacing * np.array([0.5, *[_ROW_WIDTH[self.ndim]] * (self.ndim - 1)])
        cells = np.clip(self.box // widths, 1, 2 * self.count + 1).astype(int).tolist()
        cells += [1] * (3 - self.ndim)
        quantum = float(np.spacing(real(self.box.max() + self.periodic * self.radius)))
        least = max(self.resolution, 2 * quantum)
        slots, starts = np.zeros(self.count, np.int64), np.zeros(math.prod(cells) + 1, np.int64)
        wraps = (self.periodic, self.periodic, self.periodic and self.ndim == 3)
        return Neighbours(
            cells=Cells(slots, starts, tuple(cells), as_vector(self.box, 1.0), wraps),
            table=np.zeros((6, self.count + LANES), real),
            runs=np.empty(0, RUN),
            quantum=quantum,
            reach=float(radius),
            hollow=0.0,
            band=Band(*map(float, (self.eta, least**2, radius**2, 1 / radius))),
            part=NEAR if near_radius else FLAT if self.ndim == 2 else SOLID,
            own_images=tuple(map(as_vector, self._own_images(radius, fading=near_radius is not None))),
        )

    def shares(
        self,
        fractures: Fractures,
        which: np.ndarray | None = None,
        near_radius: float | None = None,
        halved: bool = True,
        real: Any = np.float64,
    ) -> np.ndarray:
        """The part of the total that belongs to each of the fractures `which` (by default all).

        With a `near_radius`, it is the part that the far field leaves out. See `energies` for `halved`.
        `real` is the precision of the sum.
        """
        which = np.arange(self.count) if which is None else which
        near, out = self.neighbours(real, near_radius), np.zeros(len(which))
        fill(near, fractures[0].copy(), *fractures[1:])
        pairs = self.neighbour_count * (near.reach / self.radius) ** self.ndim
        size = int(_PAIRS_A_CHUNK / (pairs + 200)) + 1
        chunks = [slice(start, start + size) for start in range(0, len(which), size)]

        def work(chunk: slice) -> None:
            energies(near.for_a_thread(), which[chunk], halved, out[chunk])

        with progress(len(chunks), "Summing the energy", stoppable=False) as bar:
            for _ in in_threads(work, chunks):
                bar.advance()
        return out

    def total(self, fractures: Fractures, real: Any = np.float64) -> float:
        return float(self.shares(fractures, halved=False, real=real).sum())

    def _own_images(self, radius: float, fading: bool) -> np.ndarray:
        """With u = v the pair energy has no sign to drop, so its sum over images is a quadratic form."""
        matrix = np.zeros((3, 3))
        if self.periodic and radius > self.box.min():
            steps = [side * np.arange(-(radius // side), radius // side + 1) for side in self.box]
            images = np.stack(np.meshgrid(*steps), axis=-1).reshape(-1, self.ndim)
            r = np.linalg.norm(images, axis=1)
            images, r = images[(r > 0) & (r < radius)], r[(r > 0) & (r < radius)]
            weights = (fade.py_func(r / radius) if fading else 1) / r
            form = self.eta * weights.sum() * np.eye(self.ndim) + (images.T * weights / r**2) @ images
            matrix[: self.ndim, : self.ndim] = form / 2
        return matrix


def _eta(eta: float | None, poisson_ratio: float | None) -> float:
    if poisson_ratio is None:
        return 2.0 if eta is None else non_negative("eta", eta)
    if eta is not None:
        raise WorkbenchError("Give eta or poisson_ratio, not both: eta = 3 − 4 × poisson_ratio.")
    if not -1 < finite("poisson_ratio", poisson_ratio) <= 0.5:
        raise WorkbenchError(f"poisson_ratio must lie above −1 and at most at 0.5, not {poisson_ratio}.")
    return 3 - 4 * float(poisson_ratio)


def as_vector(values: np.ndarray, third: float = 0.0) -> tuple[float, float, float]:
    """Two or three numbers as the triple that kernels take."""
    x, y, z = np.append(values, third)[:3].tolist()
    return x, y, z
