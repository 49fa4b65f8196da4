"""Keep a small synthetic study in the present format, if there is none: ``python tests/saved/make_study.py``.

Never rewrite one, since it stands for what users have kept. tests/panels/test_study.py opens it.
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import workbench as wb
from workbench.widgets.outcrop import OutcropPanel
from workbench.widgets.study import FORMAT_VERSION

HERE = Path(__file__).resolve().parent
sys.path += [str(HERE.parent), str(HERE.parent / "panels")]
from keeping import sent, shown  # noqa: E402
from test_views import gesture  # noqa: E402

if __name__ == "__main__":
    (folder := HERE / f"study_{FORMAT_VERSION}").mkdir()
    os.chdir(folder)
    top = shown(OutcropPanel())
    with tempfile.TemporaryDirectory() as scratch:
        mapped = wb.poisson_network((0, 0, 6, 6), wb.FractureSet(count=10, size=2), seed=2)
        file = wb.export(mapped, Path(scratch, "synthetic.csv"))[0]
        top.inputs["traces"].receive([{"name": file.name, "content": file.read_bytes()}])
    top.set(unit="m", sets=1)
    gesture(top.view, "Outline", [(0.5, 0.5), (5.5, 0.5), (5.5, 5.5), (0.5, 5.5)])
    gesture(top.view, "Fracture", [(1, 1), (4, 3)])
    top.run()
    flow = sent(top.set(number=2), across=5)
    for place in ((2, 4), (4, 4)):
        gesture(flow.view, "Well", [place])
    print(flow.run().flow.discharge)
    for copy in folder.glob("panel-inputs/*/traces.nc"):  # only the listed code needs it
        shutil.rmtree(copy.parent)
