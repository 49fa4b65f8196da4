"""Panels that keep a study as they would in JupyterLab, without a browser."""

import uuid
from pathlib import Path
from unittest import mock

from workbench.widgets import study
from workbench.widgets.homes import Cell


def shown(panel, cell="one", notebook="site"):
    """The panel, as if it were the last line of that cell of a notebook in the current folder."""
    running = Cell(Path.cwd() / f"{notebook}.ipynb", cell, uuid.uuid4().hex)
    with mock.patch.object(study, "running_cell", lambda: running):
        panel._study = study.Study.of_this_cell(panel)
    return panel


def sent(panel, target="flow", **settings):
    panel._hand_to(target)
    assert panel.error is None
    return panel.next.set(**settings)
