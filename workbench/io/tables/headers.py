"""The names and units in a table's header."""

import re
import unicodedata

METRES = {"m": 1.0, "km": 1000.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "usft": 1200 / 3937}

_SPELLINGS = {
    "m": "meter meters metre metres masl mbsl mbsf mbrf mbgl mamsl",
    "km": "kilometer kilometers kilometre kilometres",
    "cm": "",
    "mm": "",
    "ft": "feet foot",
    "usft": "ftus",
    "deg": "° degree degrees",
    "rad": "radian radians",
    "gon": "grad",
    "s": "sec seconds",
    "ms": "msec",
    "m/s": "m_s mps m/sec ms-1",
    "km/s": "km_s kmps km/sec kms-1",
    "ft/s": "ft_s fps ft/sec f/s",
    "us/ft": "us_ft us/f usec/ft uspf",
    "us/m": "us_m usec/m",
    "s/m": "",
    "s/km": "",
    "g/cm3": "g_cm3 g/cc g_cc gcc g/c3 gcm3 gm/cc gcm-3",
    "kg/m3": "kg_m3 kgm3 k/m3 kgm-3",
    "m2": "",
    "%": "",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}
_BRACKETED = re.compile(r"(.*?)[(\[{](.*)[)\]}]\s*", re.DOTALL)
_SEPARATOR = re.compile(r" in |[\s_,./]+|(?=°)")
_QUALIFIERS = {"direction", "dir", "azimuth", "error", "err", "id"}
_PREFIXES = {"start", "end", "pole", "local", "utm"}


def key_of(name: str) -> str:
    """A name without case, spaces or punctuation: ``Dip_Direction`` gives ``dipdirection``."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


def unit_of(text: str) -> str:
    """One spelling for each known unit; any other in lower case.

    >>> unit_of("[µs/ft]"), unit_of("g/cm³"), unit_of("m.a.s.l."), unit_of("API")
    ('us/ft', 'g/cm3', 'm', 'api')
    """
    plain = unicodedata.normalize("NFKC", text.replace("º", "°")).lower().replace("μ", "u").replace("−", "-")
    # A datum may follow a length, as in "m below KB".
    length = re.match(r"[(\[]?(k?m|ft|feet|met(?:er|re)s)[\s,;]+(?!per|sec)[a-z]{2}", plain)
    plain = length[1] if length else re.sub(r"[\s.^()\[\]{}]", "", plain)
    return _UNITS.get(plain, plain)


def is_unit(text: str) -> bool:
    return unit_of(text) in _SPELLINGS or (text[:1] in ("(", "[") and text[-1] in ")]")


def split_header(header: str) -> tuple[str, str | None]:
    """The name and the unit in a column's header.

    >>> split_header("Depth (km)"), split_header("x_err_m"), split_header("dip_azimuth")
    (('Depth', 'km'), ('x_err', 'm'), ('dip_azimuth', None))
    """
    bracketed = _BRACKETED.fullmatch(header[:200])
    if bracketed and bracketed[1].strip():
        return bracketed[1].strip(" _"), unit_of(bracketed[2]) or None
    for gap in _SEPARATOR.finditer(header[:200], 1):
        unit = unit_of(header[gap.end() :])
        # A bare "s" more often means the shear wave, as in V_s, than seconds.
        if unit in _SPELLINGS and (unit != "s" or gap.start() > 2):
            return header[: gap.start()], unit
    return header, None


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
    return is_unit(word) or key_of(split_header(word)[0]) in _QUALIFIERS or before.lower() in _PREFIXES
