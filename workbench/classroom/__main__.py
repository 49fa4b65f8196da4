"""Write the classroom's notebooks from their sources, replacing any of the same names."""

import argparse
import os
from pathlib import Path

from .lessons import LESSONS
from .notebooks import write

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m workbench.classroom", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=LESSONS, default=LESSONS, help="by default, all lessons")
    options = parser.parse_args()
    os.environ["WORKBENCH_PROGRESS"] = "0"  # a saved progress bar is only clutter
    write(options.folder, tuple(options.only))
