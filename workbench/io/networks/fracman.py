"""FracMan's .fab files, with their flat fractures and their tessellated ones."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import WorkbenchError
from ..report import doubt
from ..source import read_text
from .outlines import Outlines, numbers_in

Lines = Iterator[tuple[str, list[str]]]  # the place of each line, and its words


def read_fab(file: Path, encoding: str | None) -> Outlines:
    text, sections, section = read_text(file, encoding), dict[str, list[Any]](), ""
    for number, words in enumerate(map(str.split, text.split("\n")), 1):
        if words and words[0].upper() in ("BEGIN", "END"):
            section = "".join(words[1:]).upper() if words[0].upper() == "BEGIN" else ""
        elif words and not words[0].startswith("#"):
            sections.setdefault(section, []).append((f"{file.name}, line {number}", words))
    stated = {key.lower(): value.strip() for key, value in re.findall(r"(\w+)[ \t]*=(.*)", text)}
    if stated.get("format", "ascii").lower() != "ascii" or section:
        raise WorkbenchError(
            f"{file.name} is binary, or is cut short. Export it from FracMan again, as ASCII."
        )
    if stated.get("xaxis", "east").lower() != "east":
        doubt(f"{file.name} has its x axis to the {stated['xaxis']}, but x was read as east.")
    names = [
        re.sub(r'^\([^)]*\)|"', "", v).strip() for key, v in stated.items() if re.fullmatch(r"prop\d+", key)
    ]
    found = [*_flat(iter(sections.get("FRACTURE", [])), len(names))]
    promised = stated.get("no_fractures", "")
    facets = [*_tessellated(iter(sections.get("TESSFRACTURE", [])), len(names))]
    with_tessellated = len(found) + len({row[0] for _, row in facets})
    if promised.isdigit() and int(promised) not in (len(found), with_tessellated):
        doubt(f"{file.name} says that it has {promised} fractures, but lists {len(found)}.")
    rows = pd.DataFrame([row for _, row in found + facets], columns=["id", "set", *names])
    rows["set"] = [stated.get(f"set{k:.0f}", f"{k:.0f}").strip('"') for k in rows["set"]]
    corners = [one for one, _ in found + facets]
    return Outlines(corners, rows.astype({"id": int}), unit=stated.get("length_unit"), facets=bool(facets))


def _next(lines: Lines, count: int, start: str) -> np.ndarray:
    where, words = next(lines, (f"{start}: the last line of this fracture", []))
    return numbers_in(words, count, where)


def _flat(lines: Lines, properties: int) -> Iterator[tuple[np.ndarray, list[float]]]:
    """A line of id, corners, set and properties; a numbered line for each corner; and one for the normal."""
    for where, words in lines:
        if words[0] != "0" or len(words) != 4:
            number, count, *rest = numbers_in(words, 3 + properties, where)
            corners = np.reshape([_next(lines, 4, where) for _ in range(int(count))], (-1, 4))
            if len(corners) < 3 or (np.diff(corners[:, 0]) != 1).any():
                raise WorkbenchError(
                    f"{where}: the {count:g} corners of this fracture do not follow. Mend it."
                )
            yield corners[:, 1:], [number, *rest]


def _tessellated(lines: Lines, properties: int) -> Iterator[tuple[np.ndarray, list[float]]]:
    """A line of id, nodes, faces and set; the nodes; and each face's three nodes, a flag and properties."""
    for where, words in lines:
        number, count, faces, group = numbers_in(words, 4, where)
        nodes = {row[0]: row[1:] for row in (_next(lines, 4, where) for _ in range(int(count)))}
        for face in (_next(lines, 5 + properties, where) for _ in range(int(faces))):
            if set(face[1:4]) - set(nodes):
                raise WorkbenchError(f"{where}: a face of this fracture has a node that is not listed.")
            yield np.array([nodes[k] for k in face[1:4]]), [number, group, *face[5:]]
