"""Write docs/vocabulary.md from the readers' own vocabulary: ``python docs/make_vocabulary.py``."""

import math
from pathlib import Path

from workbench.io.tables.units import UNITS
from workbench.io.vocabulary import QUANTITIES, Quantity

HEAD = """# Names and units that the readers know

`docs/make_vocabulary.py` writes this page from `workbench/io/vocabulary/quantities.toml`, where a new
synonym is one more entry in a list. [formats.md](formats.md#how-a-column-is-recognised) explains how a
header is matched.

Names are in order of preference. Case, punctuation and the order of the words do not matter, and `{a,b}`
stands for either. A unit in brackets is the customary one under that name, and `(?)` marks a name that
counts only where the file states a unit that fits. Ranges are in SI units or degrees.
"""
GROUPS = {
    "map": "Positions, in traces, events and logs",
    "depths": "Depths, in events, logs, picks and surveys",
    "traces": "Traces",
    "planes": "Orientations and scanlines",
    "well_tests": "Well tests",
    "events": "Magnitudes and location errors",
    "times": "Origin times",
    "logs": "Logs",
    "strata": "Formations and datums, in logs",
    "tops": "Formation tops",
    "holes": "Wells and their surveys",
    "collars": "The collars of boreholes",
    "surveys": "Further columns of surveys",
    "picks": "Picks in boreholes",
    "fractures": "Fractures, in networks and picks",
}


def row(quantity: Quantity) -> str:
    low, high = quantity.limits
    facts = [
        " or ".join(quantity.measures),
        f"{quantity.custom} by custom" if quantity.custom else "",
        "positive down" if quantity.sign < 0 else "",
        f"from {quantity.datum}" if quantity.datum else "",
        f"{low:g} to {high:g}" if math.isfinite(low) else "",
    ]
    names = ", ".join(f"`{name}`" for name in quantity.names)
    return f"| {quantity.title} | {names} | {'; '.join(filter(None, facts))} |"


def page() -> str:
    lines = [HEAD]
    for group, title in GROUPS.items():
        rows = [row(quantity) for quantity in QUANTITIES.values() if quantity.group == group]
        lines += [f"## {title}\n", "| Quantity | Names | Unit, sign and range |", "|---|---|---|", *rows, ""]
    lines += [
        "## Units\n",
        "| Unit | Measures | Anywhere in a header | Only in brackets, a row of units or LAS |",
    ]
    lines.append("|---|---|---|---|")
    for name, unit in UNITS.items():
        spellings = (" ".join(f"`{word}`" for word in words.split()) for words in unit[2:])
        lines.append(f"| {name} | {unit.dimension} | {' | '.join(spellings)} |")
    return "\n".join([*lines, ""])


if __name__ == "__main__":
    Path(__file__).with_name("vocabulary.md").write_text(page(), encoding="utf-8")
