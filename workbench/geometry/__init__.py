"""Networks, their domains, and the distributions that they are drawn from."""

from ..core.names import exported
from .beds import stack_beds
from .distributions import (
    Constant,
    Erlang,
    Exponential,
    Fisher,
    Isotropic,
    LogNormal,
    Normal,
    PowerLaw,
    Uniform,
    VonMises,
)
from .domain import Domain
from .network import Network
from .orientation import dip_of, normal_from_dip
from .poisson import FractureSet, poisson_network
from .sets import Sets, find_sets
from .stress import slip_and_dilation, stress_tensor
from .transforms import align, rotate, tile

__all__ = exported(globals())
