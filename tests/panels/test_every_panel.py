import importlib
import pkgutil
import re

import meshio
import numpy as np
import pytest
from keeping import shown
from same import assert_same

import workbench as wb
from workbench import widgets
from workbench.widgets.panel import Panel
from workbench.widgets.plain_notebook import as_notebook

PANELS = {
    value
    for module in pkgutil.iter_modules(widgets.__path__)
    for value in vars(importlib.import_module(f"workbench.widgets.{module.name}")).values()
    if isinstance(value, type) and issubclass(value, Panel) and value is not Panel
}
# The explore notebooks run the defaults. These are quicker, and show that the listed code follows a setting.
SETTINGS = {
    "BoreholePanel": {"realisations": 2, "margin": 3, "open_share": 0.3},
    "OutcropPanel": {"count": 1},
    "SeismicPanel": {"frequency": 10},
}


@pytest.mark.parametrize("kind", sorted(PANELS, key=lambda kind: kind.__name__))
def test_it_runs_saves_comes_back_and_lists_code_that_repeats_it(kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    panel = shown(kind(**SETTINGS.get(kind.__name__, {})))
    for control in (panel.inputs | panel.views).values():
        assert control.description and (control.tooltip or control.help)
    panel.run()
    panel.save()
    assert panel.error is None
    (saved,) = tmp_path.glob("results/*.nc")
    assert_same(wb.load(saved), panel.result)
    namespace = {}
    exec(saved.with_suffix(".py").read_text(encoding="utf-8"), namespace)
    assert_same(namespace["result"], panel.result)

    again = shown(kind(**SETTINGS.get(kind.__name__, {})))
    assert_same(again.result, panel.result)
    assert (again.is_stale, again.source, again.findings.value) == (False, panel.source, panel.findings.value)
    assert bytes(again.image.value) == bytes(panel.image.value)

    for suffix in panel._grids:
        panel._outlet._write(tmp_path / f"grid{suffix}")
    if ".vtk" in panel._grids:
        grid = meshio.read(tmp_path / "grid.vtk")
        assert {"vp", "permeability", "crack_density"} & {*grid.cell_data, *grid.point_data}
    if ".grdecl" in panel._grids:
        assert "PERMX" in (tmp_path / "grid.grdecl").read_text()

    # The notebook's cells make the same text from parameters, so it need not be run a third time.
    _, parameters, imports, _, cell = (cell.source for cell in as_notebook([panel]).cells)
    exec(f"{parameters}\n{imports}", names := {})
    values = {name: repr(value) for name, value in names.items() if name.startswith(f"{panel._kind}_")}
    filled = re.sub(
        r"\w+", lambda word: values.get(word[0], word[0]), cell.partition(f"{panel._kind}_result")[0]
    )
    assert filled in panel.source
    measures = {name: eval(text, names | namespace) for name, text in panel.source.measures.items()}
    assert np.isfinite(list(measures.values())).all()
