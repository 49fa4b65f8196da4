"""Networks of fractures from other programs, and from `export`."""

from .read import read_network
