"""The folders that ship with the package."""

from pathlib import Path


def bundled(name: str) -> Path:
    """The folder "notebooks" or "data": inside an installed wheel, or beside the package in a checkout."""
    package = Path(__file__).parents[1]
    return (package / "bundled" if (package / "bundled").is_dir() else package.parent) / name
