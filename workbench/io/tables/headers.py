"""The names and units in a table's header."""

import re
import unicodedata
from typing import NamedTuple

from .units import UNITS, unit_of, unmistakable_unit

_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]?")
_SEPARATOR = re.compile(r" in |[\s_,./:-]+|(?=°)|(?<=[a-z])(?=Km|Ft|Deg|M$)")
_WORD = re.compile(r"[^\W_]+")
_CAMEL_CASE = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_REPEAT = re.compile(r"( #|:)\d+$")
_QUALIFIERS = {"direction", "dir", "azimuth", "error", "err", "id"}
_PREFIXES = {"start", "end", "pole", "local", "utm"}


class Header(NamedTuple):
    """A column's header, taken apart. The `aside` is what its brackets hold besides a known unit."""

    name: str
    unit: str | None
    aside: str


def key_of(name: str) -> str:
    """A name without case, spaces or punctuation: ``Dip_Direction`` gives ``dipdirection``."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


def words_of(name: str) -> list[str]:
    """The words of a name, in lower case.

    >>> words_of("horizontalError_2")
    ['horizontal', 'error', '2']
    """
    return _WORD.findall(_CAMEL_CASE.sub(" ", unicodedata.normalize("NFKC", name)).casefold())


def without_repeat(header: str) -> str:
    """Without the number that tells columns of one name apart."""
    return _REPEAT.sub("", header)


def is_unit(text: str) -> bool:
    """Whether a cell could belong to a row of units."""
    is_length = len(text.split()) > 1 and unit_of(text) in ("m", "km", "ft")
    return bool(unmistakable_unit(text)) or is_length or (text[:1] in ("(", "[") and text[-1] in ")]")


def parse_header(header: str) -> Header:
    """The unit may stand anywhere. Brackets that hold no known unit are taken to hold an unknown one.

    >>> parse_header("Easting ft (site grid)")
    Header(name='Easting', unit='ft', aside='site grid')
    >>> parse_header("x_err_m"), parse_header("Z (NAVD88, feet)")
    (Header(name='x_err', unit='m', aside=''), Header(name='Z', unit='ft', aside='NAVD88'))
    """
    text = without_repeat(header[:200])
    asides, name = _BRACKETS.findall(text), " ".join(_BRACKETS.sub(" ", text).split()).strip("_ ")
    if not name:
        return Header(header, None, "")
    for index, aside in enumerate(asides):
        if unit := unit_in(aside):
            rest = [word for word in re.split(r"[\s,;]+", aside) if unit_of(word) != unit]
            asides[index] = "" if unmistakable_unit(aside) else " ".join(rest)
            return Header(name, unit, " ".join(asides).strip())
    if found := _unit_among_words(name):
        return found._replace(aside=" ".join([found.aside, *asides]).strip())
    return Header(name, unit_of(asides[-1]) or None if asides else None, " ".join(asides))


def unit_in(text: str) -> str | None:
    """The known unit in brackets or in a row of units, alone or among other words."""
    if unit_of(text) in UNITS:
        return unit_of(text)
    if re.match(r"\s*[x×*]?\s*(10|0\.0*1)", text):  # a multiple of a unit is not that unit
        return None
    units = {unmistakable_unit(word) for word in re.split(r"[\s,;]+", text)} - {None, "%"}
    return units.pop() if len(units) == 1 else None


def _unit_among_words(name: str) -> Header | None:
    gaps = [*_SEPARATOR.finditer(name, 1)][:12]
    for index, gap in enumerate(gaps):
        for end in [len(name), *(later.start() for later in reversed(gaps[index + 1 :]))]:
            word = name[gap.end() : end]
            # A bare "s" more often means the shear wave, as in V_s, than seconds; and 95 % is a level.
            is_shear = word.lower() == "s" and (gap.start() < 3 or end < len(name))
            if (unit := unmistakable_unit(word)) and unit != "%" and not is_shear:
                return Header(name[: gap.start()] + name[end:], unit, "")
    if gaps and (unit := unmistakable_unit(name[: gaps[0].start()])) in ("km", "ft", "px"):
        return Header(name[gaps[0].end() :], unit, "")
    return None


def regroup(words: list[str], width: int) -> list[str]:
    """The headers of a space-separated table, some of which have spaces in them, if `width` result."""
    for joins in (_in_brackets, _continues):
        if len(words) <= width:
            break
        grouped = words[:1]
        for word in words[1:]:
            if joins(grouped[-1], word):
                grouped[-1] += f" {word}"
            else:
                grouped.append(word)
        words = grouped
    return words


def _in_brackets(before: str, word: str) -> bool:
    return word[:1] in ("(", "[") or len(re.findall(r"[(\[]", before)) > len(re.findall(r"[)\]]", before))


def _continues(before: str, word: str) -> bool:
    return is_unit(word) or key_of(parse_header(word).name) in _QUALIFIERS or before.lower() in _PREFIXES
