"""What a sweep needs to know about a notebook: its parameters, its code and its outputs."""

import ast
import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from ..core.errors import WorkbenchError
from ..io.source import checked_file, read_text


@dataclass(frozen=True)
class Notebook:
    """A notebook without its outputs. `defaults` has None for a parameter that is not a literal."""

    path: Path
    document: dict[str, Any]
    defaults: dict[str, Any]

    @classmethod
    def read(cls, path: Path) -> "Notebook":
        file = checked_file(path).resolve()
        try:
            document = json.loads(read_text(file))
            cells = [cell for cell in document["cells"] if cell["cell_type"] == "code"]
            for cell in cells:
                cell.update(outputs=[], execution_count=None, source="".join(cell["source"]))
            document["metadata"].pop("widgets", None)
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise WorkbenchError(f"{file.name} is not a Jupyter notebook of format 4 ({error}).") from error
        # Papermill sets its values after the first such cell, so a second one would undo them.
        tagged = [cell["source"] for cell in cells if "parameters" in _tags(cell)]
        if len(tagged) > 1:
            raise WorkbenchError(f"{file.name} has {len(tagged)} cells tagged 'parameters'. Merge them.")
        return cls(file, document, _assignments(tagged[0]) if tagged else {})

    @property
    def code(self) -> list[Any]:
        """All that decides what a run computes: prose and saved outputs do not."""
        cells = (cell for cell in self.document["cells"] if cell["cell_type"] == "code")
        return [(cell["source"], _tags(cell)) for cell in cells if cell["source"].strip()]

    def check_names(self, names: Iterable[str]) -> None:
        for name in names:
            if not self.defaults:
                raise WorkbenchError(
                    f"{self.path.name} has no parameters, so {name!r} cannot be set. "
                    "Assign it in a cell, and give that cell the tag 'parameters'."
                )
            check_spelling(name, self.defaults, f"a parameter of {self.path.name}")


def check_spelling(name: str, known: Iterable[str], role: str) -> None:
    choices = list(known)
    if name not in choices:
        hint = "".join(f" Did you mean {close!r}?" for close in get_close_matches(str(name), choices, 1))
        raise WorkbenchError(f"{name!r} is not {role}.{hint} The choices are {', '.join(choices)}.")


def outputs(document: dict[str, Any], mime: str) -> Iterator[Any]:
    """The outputs of one type in an executed notebook, or in a dict of some of its cells."""
    for cell in document["cells"]:
        for output in cell.get("outputs", []):
            if mime in output.get("data", {}):
                yield output["data"][mime]


def _tags(cell: dict[str, Any]) -> list[str]:
    return cell.get("metadata", {}).get("tags", [])


def _assignments(source: str) -> dict[str, Any]:
    try:
        statements = ast.parse(re.sub(r"(?m)^[%!].*", "", source)).body
    except SyntaxError:  # another language, such as R
        return dict.fromkeys(re.findall(r"(?m)^([\w.]+)\s*(?:=|<-)", source))
    defaults: dict[str, Any] = {}
    for statement in statements:
        if isinstance(statement, ast.Assign | ast.AnnAssign):
            for target in statement.targets if isinstance(statement, ast.Assign) else [statement.target]:
                names = (node for node in ast.walk(target) if isinstance(node, ast.Name))
                defaults |= {node.id: None for node in names if isinstance(node.ctx, ast.Store)}
                if isinstance(target, ast.Name) and statement.value is not None:
                    with suppress(ValueError, TypeError):
                        defaults[target.id] = ast.literal_eval(statement.value)
    return defaults
