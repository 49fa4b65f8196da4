"""Write an example of each kind that has no saved file yet. Files that exist are never touched."""

import importlib
from pathlib import Path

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

if __name__ == "__main__":
    for topic in TOPICS:
        for kind, value in examples(topic).items():
            path = HERE / f"format_{FORMAT_VERSION}" / f"{kind}.nc"
            if not path.exists():
                print("Wrote", wb.save(value, path).name)
