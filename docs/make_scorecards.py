"""Write docs/scorecards.md, and the pictures of the paper notebooks, from runs at the papers' own scale.

With no argument, every paper is run first. Given folders of ``workbench reproduce --scale paper``, it
renews only the papers that they hold, and counts the rows again.
"""

import base64
import re
import sys
from collections import Counter
from pathlib import Path

import nbformat

from workbench.papers.scorecard import (
    DIFFERS,
    INCONCLUSIVE,
    REPRODUCED,
    SCORECARD_MIME,
    SEED_DEPENDENT,
    SETTING_DEPENDENT,
    VERDICTS,
    Claim,
    Scorecard,
)
from workbench.sweep import reproduce
from workbench.sweep.notebook import outputs

DOCS = Path(__file__).parent
PAGE = DOCS / "scorecards.md"
SEED = 100  # the thresholds were fixed on the seeds below this
TESTED = (REPRODUCED, DIFFERS, SEED_DEPENDENT, SETTING_DEPENDENT, INCONCLUSIVE)
OPENING = """# Scorecards

These are the claims of five papers, each beside what the workbench computes at the paper's own scale.
Of {total} rows, {tested} test a claim that a paper makes, and {reproduced} of those are reproduced.

{counts}

The counts are no score. Of the reproduced rows, {restated} from two papers restate one claim: that the energy
makes orthogonal sets. Huang et al.'s rows say whether a claim is from their paper of 2011 or that of 2012.
The thresholds were fixed before these seeds were run.

## The five findings that matter most

1. **Annealing the elastic energy does make orthogonal sets, but it does not find real fractures.** Two sets
   form in 2D with every seed, and three in 3D with nine seeds in ten. Its power law of lengths is an effect
   of fast cooling. Of six real maps, none has much less energy than its shuffled copies, and three have
   more. It finds a hidden trace's place no better than chance, and restores little flow (Masihi et al.).
2. **Seismic amplitudes map the density of fractures, but they change sign only if the fractures lie in a
   narrow band.** The paper does not give its band's width, so that result depends on a setting. Its contrast
   of 8 GPa contradicts its own table (Shekhar & Gibson).
3. **Rock that absorbs nothing can weaken a wave by several decibels between wells.** Layers made from the
   Mallik logs do so along their fast beds, and not along their slow ones. Patches do so with most seeds, but
   not all. One synthetic VSP names the width of the patches rightly about two times in three (Huang et al.).
4. **Matching a wall's scanline statistics does not by itself match its flow.** In a 2D analogue of the
   paper's generator (GFG), on maps that it did not make, it is hardly nearer in discharge than the plain
   statistical one (SFG). In 3D both miss by a factor of about two. The workbench's fuller objective (GFG+)
   removes most of the miss, but that is our own check and not the paper's method. Inside the block, which
   is not scored, annealing lowers the misfit by about a quarter, so it stays some forty times that on the
   walls (Assteerawatt et al.).
5. **The number of fractures fitted to a microseismic cloud follows settings that the paper does not give.**
   On clouds with 68 true fractures, the penalty for an outlier moves the count from about 50 to 130, and
   one value, 0.1 m², gives the paper's count. Short distances from events to fractures prove little, since
   annealing shortens them in a cloud with no planes too (Seifollahi et al.).

## How to read a row

{legend}

- **Kind** says whether the row tests the paper's claim, is true by construction, or is our own check.
- **This run** gives a random result as its mean ± standard deviation, then its range and the number of seeds.
  Where a seed gives several values, it gives their range. A setting that the paper leaves open is tried over
  its plausible range, and each value has its own result.
- **Passes if** is our threshold. The papers give no tolerances, and make many of their claims in words.
- **Control** is a case that ought to fail the same test. It spoils the row if half of its seeds or more pass.
- **Why** either names the experiment that tested the explanation, or is marked as a guess.

The field data are the Mallik logs (Huang, Bellefleur & Milkereit 2011), the Habanero 4 catalogue (via Wang &
Dunham 2022) and the outcrop maps that the rows credit. The committed notebooks show the quick scale, with
fewer seeds and synthetic stand-ins for those data, so some of their verdicts differ from these.

One command runs every paper and writes this page. It needs the
[public data](formats.md#public-data-sets) on disk.

```sh
python docs/make_scorecards.py
```
"""


def sections_of(page: str) -> dict[str, str]:
    """The papers' sections of a page, by title."""
    parts = re.findall(r"(?ms)^## .*?(?=^## |\Z)", page)
    return {part.splitlines()[0][3:]: part.rstrip() + "\n" for part in parts if "\n| Claim |" in part}


def page(sections: dict[str, str]) -> str:
    """The opening, with the counts of these sections' rows, and then the sections."""
    counted = {
        title: Counter(row.split("|")[-3].strip() for row in re.findall(r"(?m)^\|.*", sections[title])[2:])
        for title in sorted(sections)
    }
    total = sum(counted.values(), Counter())
    used = [verdict for verdict in VERDICTS if total[verdict]]
    rows = [[title, *(counts[v] for v in used)] for title, counts in (counted | {"All": total}).items()]
    opening = OPENING.format(
        total=total.total(),
        tested=sum(total[verdict] for verdict in TESTED),
        reproduced=total[REPRODUCED],
        restated=len(
            re.findall(r"(?im)^\|[^|]*(orthogonal|sets form).*\| reproduced \|", "".join(sections.values()))
        ),
        counts=_table(["Paper", *map(str.capitalize, used)], rows),
        legend=_table(["Verdict", "Meaning"], [list(entry) for entry in VERDICTS.items()]),
    )
    return "\n".join([opening, *(sections[title] for title in counted)])


def _table(heads: list[str], rows: list[list]) -> str:
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in (heads, ["---"] * len(heads), *rows))


def _read_run(path: Path) -> nbformat.NotebookNode:
    run = nbformat.read(path, 4)
    printed = "".join(output.get("text", "") for cell in run.cells for output in cell.get("outputs", []))
    if run.metadata.get("papermill", {}).get("parameters", {}).get("scale") != "paper":
        sys.exit(f"{path} was not run with --scale paper.")
    if "download = True" in printed:
        sys.exit(f"{path} ran on synthetic stand-ins. Fetch the public data, and run it again.")
    if not any(outputs(run, SCORECARD_MIME)):
        sys.exit(f"{path} failed before its scorecard.")
    return run


def _renew_pictures(runs: list[nbformat.NotebookNode]) -> None:
    """The figure of a cell tagged ``picture:NAME`` becomes pictures/NAME.png, and that attachment."""
    pictures = {
        f"{tag.removeprefix('picture:')}.png": next(outputs({"cells": [cell]}, "image/png"))
        for run in runs
        for cell in run.cells
        for tag in cell.metadata.get("tags", [])
        if tag.startswith("picture:")
    }
    for name, image in pictures.items():
        (DOCS / "pictures" / name).write_bytes(base64.b64decode(image))
    for path in (DOCS.parent / "notebooks" / "papers").glob("*.ipynb"):
        lesson = nbformat.read(path, 4)
        shown = [(cell, name) for cell in lesson.cells for name in pictures if f":{name})" in cell.source]
        for cell, name in shown:
            cell.setdefault("attachments", {})[name] = {"image/png": pictures[name]}
        if shown:
            nbformat.write(lesson, path)


def main(folders: list[str]) -> None:
    sections = sections_of(PAGE.read_text("utf-8")) if folders else {}
    if not folders:
        folders = ["results/paper"]
        reproduce(scale="paper", out=folders[0], seed=SEED)
    runs = [_read_run(path) for folder in folders for path in sorted(Path(folder).rglob("*.ipynb"))]
    for card in (card for run in runs for card in outputs(run, SCORECARD_MIME)):
        claims = [Claim(**claim) for claim in card["claims"]]
        sections[card["title"]] = Scorecard(card["title"], claims).markdown()
    _renew_pictures(runs)
    PAGE.write_text(page(sections), encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
