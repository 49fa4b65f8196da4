"""Record what a release promises: ``python tests/release/make_record.py COMMIT``.

The record is made by the release's own code, unpacked from git. Never edit one by hand.
"""

import ast
import dataclasses
import hashlib
import inspect
import json
import os
import re
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import surface

HERE = Path(__file__).resolve().parent


def programs(root):
    """The Python of each notebook and of each page of the manual."""
    for path in sorted(root.glob("notebooks/**/*.ipynb")):
        cells = json.loads(path.read_text("utf-8"))["cells"]
        yield "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    for path in [root / "README.md", *sorted(root.glob("docs/**/*.md"))]:
        yield "\n".join(re.findall(r"```py(?:thon)?\n(.*?)```", path.read_text("utf-8"), re.DOTALL))


def names_used(program):
    """What a program imports from the package, and what it reaches through those imports."""
    nodes = list(ast.walk(ast.parse(re.sub(r"(?m)^[%!].*", "", program))))
    imported = {"wb": "workbench"}
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and node.module.startswith("workbench"):
            imported |= {alias.asname or alias.name: f"{node.module}.{alias.name}" for alias in node.names}
    yield from imported.values()
    for node in nodes:
        if isinstance(node, ast.Attribute) and re.fullmatch(r"[\w.]+", chain := ast.unparse(node)):
            first, *middle, last = chain.split(".")
            if first in imported:
                parent = ".".join([imported[first], *middle])
                with suppress(ImportError, AttributeError):  # the notebook gave that name to something else
                    if inspect.ismodule(surface.resolve(parent)):
                        surface.resolve(f"{parent}.{last}")
                        yield f"{parent}.{last}"


def names_listed(root):
    """The names on the API page, and those that the manual's prose spells out."""
    for section in (root / "docs/api.md").read_text("utf-8").split("\n## `wb")[1:]:
        module = "workbench" + section.partition("`")[0]
        yield from (f"{module}.{name}" for name in re.findall(r"(?m)^\| `(\w+)`", section))
    for path in root.glob("docs/**/*.md"):
        for name in re.findall(r"`(?:wb|workbench)(\.[\w.]*\w)", path.read_text("utf-8")):
            with suppress(ImportError, AttributeError):
                surface.resolve(f"workbench{name}")
                yield f"workbench{name}"


def public_names(root):
    names = {*names_listed(root), *(name for program in programs(root) for name in names_used(program))}
    for name in list(names):
        module = surface.resolve(name)
        if inspect.ismodule(module):  # whoever imports a module may call all that it offers
            own = [
                key
                for key, value in vars(module).items()
                if key[0] != "_"
                and (inspect.isfunction(value) or inspect.isclass(value))
                and value.__module__ == module.__name__
            ]
            names |= {f"{name}.{key}" for key in getattr(module, "__all__", own)}
    return sorted(names)


def record(root):
    import workbench as wb
    from workbench.core.result import KINDS
    from workbench.sweep.notebook import Notebook

    assert Path(wb.__file__).is_relative_to(root), "the release is not what was imported"
    fields = surface.stored_fields()
    files = {}
    for path in sorted(root.glob("tests/saved/format_*/*.nc")):
        value = wb.load(path)
        parts = (
            {n: getattr(value, n) for n in fields[value.kind]} if dataclasses.is_dataclass(value) else value
        )
        files[path.relative_to(root).as_posix()] = {
            "sha256": hashlib.sha256(path.read_bytes()).hexdigest(),
            "values": {name: surface.fingerprint(part, fields) for name, part in parts.items()},
        }
    public = {name: surface.resolve(name) for name in public_names(root)}
    return {
        "names": {name: surface.describe(value) for name, value in public.items()},
        "defaults": {k: v for name in public for k, v in surface.defaults(name, public[name]).items()},
        "results": {kind: surface.describe(KINDS[kind]) for kind in fields},
        "flags": {flag: use for module in surface.COMMANDS for flag, use in surface.flags(module).items()},
        "notebooks": {
            path.relative_to(root).as_posix(): dict(Notebook.read(path).defaults)
            for path in sorted(root.glob("notebooks/**/*.ipynb"))
        },
        "fields": fields,
        "files": files,
    }


def as_text(parts):
    """JSON with an entry a line."""
    blocks = (
        f'"{part}": {{\n'
        + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        + "\n}"
        for part, entries in parts.items()
    )
    return "{\n" + ",\n".join(blocks) + "\n}\n"


def main(commit, unpacked=None):
    if unpacked is not None:
        (HERE / f"{commit}.json").write_text(as_text(record(Path(unpacked))), encoding="utf-8")
        return
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=HERE.parents[1])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        command = [sys.executable, __file__, commit, str(Path(folder).resolve())]
        subprocess.run(command, env=os.environ | {"PYTHONPATH": folder}, check=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
