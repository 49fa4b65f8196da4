"""Units of measure: what each measures, its size, and how people spell it."""

import math
import re
import unicodedata
from typing import NamedTuple

from ...core.units import DAY, FOOT, POUND_PER_CUBIC_FOOT, PSI


class Unit(NamedTuple):
    """`size` is in SI, or in degrees. `spellings` are known anywhere in a header; `guarded` ones could be
    ordinary words, so they count only in brackets, in a row of units or in a LAS file."""

    dimension: str
    size: float
    spellings: str = ""
    guarded: str = ""


UNITS = {
    "m": Unit("length", 1, "m meter meters metre metres masl mbsl mbsf mbrf mbgl mamsl mbgs mbkb mbmsl"),
    "km": Unit("length", 1000, "km kms kilometer kilometers kilometre kilometres kmbsl kmasl"),
    "cm": Unit("length", 0.01, "cm centimeters centimetres"),
    "mm": Unit("length", 0.001, "mm millimeters millimetres"),
    "um": Unit("length", 1e-6, "micron microns", "um"),
    "ft": Unit("length", FOOT, "ft feet foot ftkb", "f ift"),
    "usft": Unit("length", 1200 / 3937, "usft ftus", "ussurveyfeet ussurveyfoot usfeet surveyfeet"),
    "in": Unit("length", 0.0254, "inch inches", "in"),
    "0.1in": Unit("length", 0.00254, "", "0.1in .1in"),
    "mi": Unit("length", 1609.344, "miles", "mi mile"),
    "px": Unit("pixel", 1, "px pix pixel pixels"),
    "deg": Unit("angle", 1, "deg ° degree degrees dega degs", "dd decimaldegrees °n °e degn dege"),
    "rad": Unit("angle", 180 / math.pi, "rad radian radians"),
    "gon": Unit("angle", 0.9, "gon grad"),
    "s": Unit("time", 1, "s sec seconds", "secs second"),
    "ms": Unit("time", 1e-3, "ms msec", "millisecond milliseconds"),
    "us": Unit("time", 1e-6, "", "us usec"),
    "min": Unit("time", 60, "", "min minutes"),
    "h": Unit("time", 3600, "", "h hr hours"),
    "day": Unit("time", DAY, "", "day days"),
    "m/s": Unit("speed", 1, "m/s m_s mps m/sec ms-1 m_per_s m_sec"),
    "km/s": Unit("speed", 1e3, "km/s km_s kmps km/sec kms-1 km_per_s km_sec"),
    "ft/s": Unit("speed", FOOT, "ft/s ft_s fps ft/sec f/s ft_per_s ft_sec", "feet/s feet/sec f/sec"),
    "kft/s": Unit("speed", 304.8, "kft/s"),
    "us/ft": Unit(
        "slowness",
        1e-6 / FOOT,
        "us/ft us_ft us/f usec/ft uspf us_per_ft usec_ft usec/f",
        "us/foot microsec/ft microseconds/ft microseconds/foot usperft",
    ),
    "us/m": Unit("slowness", 1e-6, "us/m us_m usec/m uspm us_per_m usec_m", "microsec/m microseconds/m"),
    "ms/m": Unit("slowness", 1e-3, "ms/m"),
    "s/m": Unit("slowness", 1, "s/m"),
    "s/km": Unit("slowness", 1e-3, "s/km"),
    "g/cm3": Unit(
        "density", 1e3, "g/cm3 g_cm3 g/cc g_cc gcc g/c3 gcm3 gm/cc gcm-3", "gr/cc gr/cm3 t/m3 g/ml"
    ),
    "kg/m3": Unit("density", 1, "kg/m3 kg_m3 kgm3 k/m3 kgm-3"),
    "lb/ft3": Unit("density", POUND_PER_CUBIC_FOOT, "lb/ft3", "pcf lbm/ft3"),
    "m2/s": Unit("transmissivity", 1, "m2/s m2_s m2/sec", "m2s-1"),
    "m2/day": Unit("transmissivity", 1 / DAY, "m2/d m2/day m2_d m2_day"),
    "ft2/day": Unit("transmissivity", FOOT**2 / DAY, "ft2/d ft2/day"),
    # No reader takes these. They show that a column is not what its name suggests.
    "m2": Unit("area", 1, "m2"),
    "%": Unit("fraction", 0.01, "%", "v/v pu m3/m3 frac"),
    "ohm.m": Unit("resistivity", 1, "ohmm ohm-m ohm_m", "ohm ohm/m ωm ω-m ω·m"),
    "api": Unit("radioactivity", 1, "gapi", "api cps"),
    "mv": Unit("voltage", 1e-3, "", "mv"),
    # Those of well tests.
    "mpa": Unit("pressure", 1e6, "mpa"),
    "gpa": Unit("pressure", 1e9, "gpa"),
    "psi": Unit("pressure", PSI, "", "psi psia psig"),
    "pa": Unit("pressure", 1, "", "pa"),
    "kpa": Unit("pressure", 1e3, "kpa"),
    "bar": Unit("pressure", 1e5, "", "bar bars bara barg"),
    "m3/s": Unit("rate", 1, "m3/s m3_s"),
    "m3/h": Unit("rate", 1 / 3600, "m3/h m3_h m3/hr"),
    "m3/day": Unit("rate", 1 / DAY, "m3/day m3/d m3_d m3_day"),
    "l/s": Unit("rate", 1e-3, "l/s l_s lps"),
    "l/min": Unit("rate", 1e-3 / 60, "l/min l_min lpm"),
    "ml/min": Unit("rate", 1e-6 / 60, "ml/min ml_min"),
    "gpm": Unit("rate", 3.785411784e-3 / 60, "gpm", "usgpm"),
    "bbl/day": Unit("rate", 0.158987295 / DAY, "bbl/day bbl/d", "bpd"),
}
METRES = {name: unit.size for name, unit in UNITS.items() if unit.dimension == "length"}

_FREE = {word: name for name, unit in UNITS.items() for word in unit.spellings.split()}
_ALL = _FREE | {word.replace(".", ""): name for name, unit in UNITS.items() for word in unit.guarded.split()}
_WITH_DATUM = re.compile(r"[(\[]?(k?m|ft|feet|met(?:er|re)s)[\s,;]+(?!per|sec)[a-z]{2}")


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text.replace("º", "°")).lower().replace("μ", "u").replace("−", "-")


def _squeezed(text: str) -> str:
    return re.sub(r"[\s.^*()\[\]{}]", "", re.sub(r"\sper\s", "/", _plain(text)))


def unit_of(text: str) -> str:
    """One spelling for each known unit; any other in lower case.

    >>> unit_of("[µs/ft]"), unit_of("g/cm³"), unit_of("m.a.s.l."), unit_of("ft below KB"), unit_of("NTU")
    ('us/ft', 'g/cm3', 'm', 'ft', 'ntu')
    """
    if _squeezed(text) == "1in" and "." not in text:
        return "in"
    length = _WITH_DATUM.match(_plain(text))
    word = length[1] if length else _squeezed(text)
    return _ALL.get(word, word)


def unmistakable_unit(text: str) -> str | None:
    """The unit that `text` spells, unless it could be an ordinary word.

    >>> unmistakable_unit("feet"), unmistakable_unit("in")
    ('ft', None)
    """
    return _FREE.get(_squeezed(text))


def units_of(*dimensions: str) -> list[str]:
    return [name for name, unit in UNITS.items() if unit.dimension in dimensions]
