"""Running the paper notebooks, and one HTML page of their scorecards and figures."""

import json
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from .. import __version__
from ..core.arguments import explained
from ..core.atomic import atomic_path
from ..core.checks import file_path, one_of, positive
from ..core.errors import WorkbenchError, warn
from ..core.resources import bundled
from ..io.source import PathLike
from ..papers.scorecard import SCORECARD_MIME, VERDICTS, Claim, Scorecard
from .job import FAILED, OK, PENDING, Job, Outcome, make_jobs
from .notebook import Notebook, check_spelling, outputs
from .run import run_jobs
from .store import Store, Summary

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 66rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 3rem; border-bottom: 2px solid #0072b2 }
table { border-collapse: collapse; margin: 1rem 0; width: 100%; font-size: 0.9rem }
th, td { padding: 0.35rem 0.6rem; border-bottom: 1px solid #ddd; text-align: left; vertical-align: top }
img { max-width: 100%; display: block; margin: 1rem 0 }
pre { white-space: pre-wrap; background: #f4f4f4; padding: 0.6rem }
.error { background: #d55e0022 }
"""


@dataclass(frozen=True)
class _Section:
    name: str
    outcome: Outcome
    document: dict[str, Any]
    link: str

    @property
    def scorecards(self) -> list[Scorecard]:
        cards = outputs(self.document, SCORECARD_MIME)
        return [Scorecard(card["title"], [Claim(**claim) for claim in card["claims"]]) for card in cards]

    def row(self) -> dict[str, Any]:
        counts = Counter(claim.verdict for card in self.scorecards for claim in card.claims)
        status, error = self.outcome.status, self.outcome.error
        if status == OK and not counts:
            status, error = FAILED, "The notebook shows no scorecard."
        tally = {verdict: counts[verdict] for verdict in VERDICTS}
        ending = {"status": status, "seconds": self.outcome.seconds, "error": error}
        return {"paper": self.name, **tally, **ending}


@explained
def reproduce(
    papers: PathLike | Iterable[PathLike] | None = None,
    *,
    scale: str = "quick",
    out: PathLike = "results/reproduce",
    timeout: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    seed: int | None = None,
) -> pd.DataFrame:
    """Run paper notebooks and write ``report.html`` in `out`. Returns each paper's count of verdicts.

    `papers` are names, the starts of names, or paths of notebooks; all the shipped ones by default.
    `scale` is "quick" or "paper". With `resume`, notebooks that already ran in `out` are not run
    again. `seed` replaces each notebook's own. The other arguments are those of `run_sweep`.

    Parameters
    ----------
    timeout, workers, scheduler
        As in `run_sweep`. The timeout is in seconds.

    Examples
    --------
    >>> table = wb.sweep.reproduce("masihi")  # doctest: +SKIP
    """
    one_of("scale", scale, ("quick", "paper"))
    limit = None if timeout is None else positive("timeout", timeout)
    jobs, settings = {}, {"scale": scale} | ({} if seed is None else {"seed": seed})
    for path in _chosen(papers):
        notebook = Notebook.read(path)
        jobs[path.stem] = make_jobs(notebook, [settings], {}, limit, in_place=scheduler is None)[0]
    if scale == "paper" and scheduler is None and workers is None:
        workers = 1  # these use every core, and much of a laptop's memory
    store = Store(file_path("out", out).resolve())

    def sections(outcomes: dict[str, Outcome]) -> list[_Section]:
        return [_section(name, job, outcomes, store) for name, job in jobs.items()]

    def write_report(outcomes: dict[str, Outcome], path: Path) -> None:
        with atomic_path(path) as temporary:
            temporary.write_text(_page(sections(outcomes), scale), encoding="utf-8")

    summary, listed = Summary(store.root / "report.html", write_report), list(jobs.values())
    outcomes, _ = run_jobs(
        listed, {}, store, summary, workers=workers, threads=None, scheduler=scheduler, fresh=not resume
    )
    table = pd.DataFrame([section.row() for section in sections(outcomes)])
    table.attrs = {"report": str(summary.path)}
    for row in table[table["status"] != OK].itertuples():
        warn(f"{row.paper} did not succeed. {row.error}")
    return table


def _chosen(papers: Any) -> list[Path]:
    shipped = {path.stem: path for path in sorted((bundled("notebooks") / "papers").glob("*.ipynb"))}
    chosen: list[Path] = []
    for paper in map(str, [papers] if isinstance(papers, str | Path) else papers or shipped):
        if paper.endswith(".ipynb"):
            chosen.append(Path(paper))
            continue
        name = paper.lower().replace("-", "_")
        matches = [name] if name in shipped else [stem for stem in shipped if stem.startswith(name)]
        if not matches:
            check_spelling(paper, shipped, "a paper")
        chosen += [shipped[stem] for stem in matches]
    chosen = list(dict.fromkeys(chosen))
    if not chosen or len({path.stem for path in chosen}) < len(chosen):
        raise WorkbenchError("Give at least one paper notebook, and no two with the same name.")
    return chosen


def _section(name: str, job: Job, outcomes: dict[str, Outcome], store: Store) -> _Section:
    path = store.notebook(job)
    document = json.loads(path.read_text(encoding="utf-8")) if path.is_file() else {"cells": []}
    link = path.relative_to(store.root).as_posix()
    return _Section(name, outcomes.get(job.key, Outcome(PENDING)), document, link)


def _page(sections: list[_Section], scale: str) -> str:
    heads = "".join(f"<th>{head.capitalize()}</th>" for head in ("paper", *VERDICTS, "status", "seconds"))
    sizes = "the papers' own sizes" if scale == "paper" else "reduced sizes (the quick scale)"
    lines = [
        "<!DOCTYPE html><html lang='en'><head><meta charset='utf-8'>",
        "<meta name='viewport' content='width=device-width, initial-scale=1'>",
        f"<title>Reproduction report</title><style>{_STYLE}</style></head><body>",
        f"<h1>Reproduction report</h1><p>Computed by Fracture Workbench {__version__} at {sizes}.</p>",
        f"<table><tr>{heads}</tr>{''.join(map(_summary_row, sections))}</table>",
        *map(_chapter, sections),
        "</body></html>",
    ]
    return "\n".join(lines)


def _summary_row(section: _Section) -> str:
    row, name = section.row(), escape(section.name)
    cells = [*(row[verdict] for verdict in VERDICTS), row["status"], f"{row['seconds'] or 0:.0f}"]
    return f"<tr><td><a href='#{name}'>{name}</a></td>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"


def _chapter(section: _Section) -> str:
    cells, name = section.document["cells"], escape(section.name)
    title = next((heading for cell in cells for heading in _headings(cell, "#")), name)
    parts = [f"<h2 id='{name}'>{title}</h2>"]
    if error := section.row()["error"]:
        parts.append(f"<pre class='error'>{escape(error)}</pre>")
    if cells:
        parts.append(
            f"<p><a href='{section.link}'>The executed notebook</a> has the method and the code.</p>"
        )
    parts += [card._repr_html_() for card in section.scorecards]
    heading, shown = title, title
    for cell in cells:
        heading = [heading, *_headings(cell, "##+")][-1]
        exhibits = _exhibits(cell, heading)
        if exhibits and heading != shown:
            parts.append(f"<h3>{heading}</h3>")
            shown = heading
        parts += exhibits
    return "\n".join(parts)


def _headings(cell: dict[str, Any], level: str) -> list[str]:
    text = "".join(cell["source"]) if cell["cell_type"] == "markdown" else ""
    return [escape(heading) for heading in re.findall(rf"(?m)^{level} +(.+)$", text)]


def _exhibits(cell: dict[str, Any], label: str) -> list[str]:
    """A cell's figures, and what it printed, which is where data are credited or called synthetic."""
    printed = "".join("".join(o["text"]) for o in cell.get("outputs", []) if o.get("name") == "stdout")
    images = [escape("".join(image)) for image in outputs({"cells": [cell]}, "image/png")]
    figures = [f"<img alt='Figure: {label}' src='data:image/png;base64,{image}'>" for image in images]
    return [f"<pre>{escape(printed.strip())}</pre>"] * bool(printed.strip()) + figures
