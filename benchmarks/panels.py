"""How long each panel takes to redraw when a light control moves, beside a whole run."""

import importlib
import pkgutil

from harness import report, start, timed

from workbench import widgets
from workbench.widgets.panel import Panel

if __name__ == "__main__":
    start(__doc__)
    for module in pkgutil.iter_modules(widgets.__path__):
        importlib.import_module(f"workbench.widgets.{module.name}")
    for kind in Panel.__subclasses__():
        panel = kind()
        panel.run()
        whole, _ = timed(panel.run)
        redraw, _ = timed(panel.redraw, 3)
        report(f"Redrawing `{kind.__name__}`", f"{redraw:.2f} s", f"Its run: {whole:.1f} s")
