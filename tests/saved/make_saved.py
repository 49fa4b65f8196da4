"""Write an example of each kind that no saved file holds with today's fields. No file is ever touched.

Give topics, such as ``core``, to try only their examples.
"""

import importlib
import json
import sys
from pathlib import Path

import h5netcdf

import workbench as wb
from workbench.core.storage import FORMAT_VERSION

HERE = Path(__file__).parent


def examples(topic):
    """The examples of a topic by their kind; the first of each."""
    found = {}
    for value in importlib.import_module(f"examples_{topic}").examples():
        found.setdefault(getattr(value, "kind", f"{topic}_{type(value).__name__.lower()}"), value)
    return found


TOPICS = sorted(path.stem.removeprefix("examples_") for path in HERE.glob("examples_*.py"))


def layout_of(path):
    with h5netcdf.File(path) as file:
        return json.loads(file.attrs["workbench_layout"])


def objects_in(layout):
    if isinstance(layout, dict) and layout.get("type") == "object":
        yield layout
    for part in layout.values() if isinstance(layout, dict) else layout if isinstance(layout, list) else ():
        yield from objects_in(part)


def forms_in(path):
    """The kinds in a file, each with the names of its fields."""
    return {(found["kind"], frozenset(found["fields"])) for found in objects_in(layout_of(path))}


if __name__ == "__main__":
    folder = HERE / f"format_{FORMAT_VERSION}"
    known = set().union(*map(forms_in, HERE.glob("format_*/*.nc")))
    for topic in sys.argv[1:] or TOPICS:
        for kind, value in examples(topic).items():
            earlier = len(list(folder.glob(f"{kind}.*")))
            path = wb.save(value, folder / (f"{kind}.{earlier + 1}.nc" if earlier else f"{kind}.nc"))
            if forms_in(path) <= known and len(list(folder.iterdir())) > 1:
                path.unlink()
            else:
                known |= forms_in(path)
                print("Wrote", path.name)
