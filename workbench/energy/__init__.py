"""The elastic energy of interacting fractures."""

from .interaction import elastic_energy

__all__ = ["elastic_energy"]
