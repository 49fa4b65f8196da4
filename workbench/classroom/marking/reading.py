"""What a handed-in notebook is, and which parts of it are the student's own."""

import ast
import hashlib
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

from ...core.errors import WorkbenchError, ignoring
from ..lessons import LESSONS, checks_of
from ..notebooks import SOLVED, build


@dataclass(frozen=True)
class Submission:
    """`code` and `prose` map a cell's place in the notebook, counted from 1, to its text."""

    lesson: str
    first_release: bool
    student: str  # for whom `workbench bundle` made it
    code: dict[int, str]
    prose: dict[int, str]
    claimed: int | None  # the score in its saved output

    @property
    def is_solutions(self) -> bool:
        return any(SOLVED in text or "**A model answer.**" in text for text in self.prose.values())

    def code_to_run(self) -> dict[int, str]:
        """All but the lesson's unchanged illustrations, such as its panel, whose names nothing else uses."""
        trees = {place: _parsed(text) for place, text in self.code.items()}
        spare = {
            place: _names_set(tree)
            for place, tree in trees.items()
            if tree is not None and ast.dump(tree) in _illustrations(self.lesson)
        }
        while True:
            used = set().union(*(_names_in(text) for place, text in self.code.items() if place not in spare))
            needed = [place for place, names in spare.items() if names & used]
            if not needed:
                return {place: text for place, text in self.code.items() if place not in spare}
            spare = {place: names for place, names in spare.items() if place not in needed}

    def own_code(self) -> dict[int, str]:
        return {place: text for place, text in self.code.items() if self._own_lines(text)}

    def own_prose(self) -> Iterator[tuple[str, str]]:
        """What the student wrote in each text cell, after the lesson's text that came last before it."""
        question = ""
        for text in self.prose.values():
            own = self._own_lines(text)
            asked = "\n".join(line for line in text.splitlines() if line not in own).strip()
            # An answer may repeat a line of its question, or keep the invitation to write.
            if asked and "Double-click to write here" not in asked and len(asked) > 20:
                question = re.sub(r"\n{3,}", "\n\n", asked)
            if own:
                kept = "\n".join(line for line in text.splitlines() if line in own or not line.strip())
                yield question, kept.strip()
                question = ""

    def _own_lines(self, text: str) -> set[str]:
        handed_out = _handed_out(self.lesson)
        return {line for line in text.splitlines() if line.strip() and digest(line) not in handed_out}


def read_submission(content: bytes) -> Submission:
    """Take only the cells' text, so that a notebook which breaks the format in other ways is still marked."""
    if not content.strip():
        raise WorkbenchError("The file is empty.")
    try:
        document = json.loads(_decoded(content), strict=False)
        cells = [(cell["cell_type"], _text(cell.get("source") or "")) for cell in document["cells"]]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise WorkbenchError(f"This is not a Jupyter notebook, or it is damaged ({error}).") from error
    written = [(place, kind, text) for place, (kind, text) in enumerate(cells, 1) if text.strip()]
    code = {place: text for place, kind, text in written if kind == "code"}
    prose = {place: text for place, kind, text in written if kind != "code"}
    stamp = _part(document, "metadata", "workbench")
    student, all_code = _part(stamp, "student"), "\n".join(code.values())
    scores = re.findall(r"(\d{1,3}) of \d+ tasks passed", str([c.get("outputs") for c in document["cells"]]))
    return Submission(
        lesson=_lesson(all_code, _part(stamp, "lesson")),
        # Some editors drop metadata that they do not know, so the code is asked too.
        first_release=stamp is None and "given_data" not in all_code,
        student=_text(student) if isinstance(student, str) else "",
        code=code,
        prose=prose,
        claimed=int(scores[-1]) if scores else None,
    )


def digest(line: str) -> str:
    return hashlib.sha256("".join(line.split()).encode()).hexdigest()[:8]


def _decoded(content: bytes) -> str:
    try:
        return content.decode(json.detect_encoding(content))
    except UnicodeError:  # saved again by a Windows editor
        return content.decode("cp1252", errors="replace")


def _text(source: Any) -> str:
    return "".join(source).encode(errors="replace").decode()


def _part(value: Any, *keys: str) -> Any:
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _lesson(code: str, stamped: Any) -> str:
    """The lesson with the most signs in the notebook. A file's name is no guide, since it gets changed."""
    opened = re.findall(r"""(?:Exercise|given_data)\(\s*(?:lesson\s*=\s*)?["'](\w+)""", code)
    defined = set(re.findall(r"(?m)^(?:def +)?(\w+) *[=(]", code))

    def signs(lesson: str) -> int:
        return 2 * (lesson == stamped) + 2 * (lesson in opened) + len(defined & set(checks_of(lesson)))

    lesson = max(LESSONS, key=signs)
    if signs(lesson) < 2:
        raise WorkbenchError("This notebook is none of the exercises, so it was not run.")
    return lesson


@cache
def _handed_out(lesson: str) -> set[str]:
    """Digests of the lines in the student's version, today's and the first release's."""
    lines = (line for cell in build(lesson, solved=False).cells for line in cell.source.splitlines())
    earlier = json.loads((files(__package__) / "first_release_lines.json").read_text("utf-8"))
    return {*map(digest, lines), *earlier[lesson].split()}


@cache
def _illustrations(lesson: str) -> set[str]:
    cells = (cell for cell in build(lesson, solved=False).cells if cell.cell_type == "code")
    essential = re.compile(r"^(import |seed =|exercise\.check\()", re.MULTILINE)
    return {ast.dump(ast.parse(cell.source)) for cell in cells if not essential.search(cell.source)}


def _parsed(code: str) -> ast.AST | None:
    try:
        with ignoring(module="<unknown>"):
            return ast.parse(code)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None


def _names_set(tree: ast.AST) -> set[str]:
    return {n.id for n in ast.walk(tree) if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}


def _names_in(code: str) -> set[str]:
    if (tree := _parsed(code)) is None:  # it may still run, with IPython's magics
        return set(re.findall(r"\w+", code))
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
