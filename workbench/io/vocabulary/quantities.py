"""The quantities of strata.toml and quantities.toml, whose opening comment explains each field."""

import math
import re
import tomllib
from dataclasses import dataclass
from importlib import resources
from itertools import permutations, product
from typing import NamedTuple

from ...core.lazy import cached_property
from ..tables.headers import key_of
from ..tables.units import UNITS, units_of

_FILES = [resources.files(__package__).joinpath(name) for name in ("quantities.toml", "strata.toml")]
_DATA = tomllib.loads("\n".join(file.read_text("utf-8") for file in _FILES))
_WORDS = _DATA.pop("words")
CONTRARY = re.compile(_WORDS["contrary"])


class Name(NamedTuple):
    rank: int
    custom: str | None
    needs_unit: bool


@dataclass(frozen=True, eq=False)
class Quantity:
    key: str
    group: str
    title: str
    names: list[str]
    beside: str = ""
    measures: tuple[str, ...] = ()
    custom: str | None = None
    sign: int = 1
    datum: str = ""
    limits: tuple[float, float] = (-math.inf, math.inf)
    usual: tuple[float, float] = (-math.inf, math.inf)
    described: str | None = None
    unless: str | None = None
    text: bool = False

    @property
    def units(self) -> list[str]:
        return units_of(*self.measures)

    def fits(self, unit: str | None) -> bool:
        """Whether `unit` is one that the quantity can have."""
        return unit in UNITS and UNITS[unit].dimension in self.measures

    def is_harmless(self, word: str) -> bool:
        return self._beside.fullmatch(word) is not None

    @cached_property
    def _beside(self) -> re.Pattern[str]:
        return re.compile("|".join(_WORDS.get(word, word) for word in ["any", *self.beside.split()]))

    @cached_property
    def spellings(self) -> dict[str, Name]:
        """Every name as a key, with its words in any order."""
        found: dict[str, Name] = {}
        for name in self.names:
            pattern, _, unit = name.rstrip(")").partition(" (")
            for choice in product(*(part.split(",") for part in re.split("[{}]", pattern))):
                entry = Name(len(found), unit if unit in UNITS else self.custom, unit == "?")
                for words in permutations("".join(choice).split()):
                    found.setdefault(key_of("".join(words)), entry)
        return found


QUANTITIES = {
    key: Quantity(key, group, **fields) for group, members in _DATA.items() for key, fields in members.items()
}
