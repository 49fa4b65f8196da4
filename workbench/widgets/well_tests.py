"""A panel that goes from picks and packer tests to a forecast, before and after calibration."""

from html import escape
from typing import Any

from matplotlib.figure import Figure

from ..core.errors import WorkbenchError
from ..core.resources import bundled
from ..geometry import Network
from ..plots.forecasts import before_and_after, curves
from ..plots.style import plain
from ..views import marks
from ..views.panes import Block, chart
from ..views.scene import Scene
from . import controls
from .boreholes import holes_and_picks
from .loader import Loader
from .panel import Panel
from .picker import Picker
from .script import Script
from .sources import Source, as_source

_STUDY = """tests = wb.read_well_test(table, holes, error=$error_percent / 100)
intervals = {name: well.points for test in tests for name, well in test.wells.items()}
ends = ($injector or list(intervals)[0], $producer or list(intervals)[-1])
if ends[0] == ends[1] or not set(ends) <= set(intervals):
    raise wb.WorkbenchError(f"The injector and the producer must be two of {', '.join(intervals)}.")
wells = {name: wb.flow.Well(intervals[name], 0.05, pressure=p) for name, p in zip(ends, (25e4, -25e4))}
points = np.concatenate(list(intervals.values()))
box = [*np.floor(points.min(axis=0) - $margin), *np.ceil(points.max(axis=0) + $margin)]
size = wb.geometry.PowerLaw(3, $smallest, $largest)
networks = wb.run_ensemble(lambda seed: wb.match_boreholes(holes, box, size, seed), $realisations, $seed)
sides = dict.fromkeys(["left", "right", "front", "back", "bottom", "top"], 0)
rock = {"matrix_permeability": 0, "pressure": sides, "mesh_size": max(np.subtract(box[3:], box[:3])) / 8}
law = wb.geometry.LogNormal(np.log($aperture_mm / 1000), $scatter)
fit = wb.calibrate(networks, tests, law, $seed, mu_error=np.log($doubt), **rock)
result = {"calibration": fit, "wells": ends, "before": wb.forecast(fit.priors, wells, **rock)}
result["after"] = wb.forecast(fit, wells)"""


class WellTestPanel(Panel):
    """Calibrates networks that honour your holes to your packer tests, and forecasts a doublet in them.

    `settings` are starting values for the controls, as in ``WellTestPanel(site="site", tests="tests.csv")``.
    """

    name = "well_tests"

    def __init__(self, **settings: Any) -> None:
        loader, number, text = Loader("Collars and picks", "boreholes"), controls.number, controls.text
        inputs = {
            "site": loader.data,
            "tests": Picker("Packer tests", "well tests", "Synthetic example", "Hole, top, base, rate, dp."),
            "error_percent": number("Error (%)", 15.0, 1, 100, help="Of a reading, and of the model itself."),
            "smallest": number("Least diameter (m)", 6.0, 0.01, 1e5, help="Smaller discs are slower."),
            "largest": number("Greatest diameter (m)", 24.0, 0.01, 1e5, help="The end of their power law."),
            "aperture_mm": number("Aperture (mm)", 0.1, 0.001, 20, help="Your guess at the median."),
            "doubt": number("Doubt (factor)", 2.0, 1, 100, help="By how much that guess may well be wrong."),
            "scatter": controls.slider("Scatter (ln)", 0.5, 0.1, 2.0, 0.1, help="Of the apertures' logs."),
            "margin": number("Margin (m)", 10.0, 0.1, 1e5, help="Beyond this the pressure is undisturbed."),
            "injector": text("Injector", hint="the first interval", help="As in A 20-28 m. At +0.25 MPa."),
            "producer": text("Producer", hint="the last interval", help="It is held at −0.25 MPa."),
            "realisations": number("Realisations (count)", 8, 2, 500, help="Use 50 for a range to rely on."),
            "seed": controls.seed(),
        }
        shown = controls.slider("Fractures shown (count)", 15, 1, 200, help="Those that the tests fix best.")
        super().__init__(inputs, {"shown": shown}, loader)
        self.set(**settings)

    def preview(self, site: Source | None, **_: Any) -> Scene:
        return holes_and_picks(site)

    def compute(self, **inputs: Any) -> dict[str, Any]:
        return self.code(**inputs).run()

    def picture(self, result: dict[str, Any], shown: int) -> Scene:
        network, charts = self.fractures(), []
        known = network.select(network.attributes["learnt"].to_numpy().argsort()[-shown:])
        for name, lines in curves(result["before"], result["after"]).items():
            drawn = (marks.line(points, colour, mode="lines+markers") for points, colour, _ in lines)
            charts.append(chart(name, "Share with less", *drawn, log=True))
            charts[-1].y["range"] = [-0.03, 1.03]
        return Scene([Block(self._label(), network=known, opacity=0.5)], charts, "learnt", editable=False)

    def describe(self, result: dict[str, Any]) -> str:
        rows = [f"From {' to '.join(result['wells'])}, P10, P50 and P90 before (grey) and after (blue):"]
        rows += [f"{n}. {a[2]}. {b[2]}." for n, (a, b) in curves(result["before"], result["after"]).items()]
        return "<br>".join([*map(escape, rows), result["calibration"]._repr_html_()])

    def draw(self, result: dict[str, Any], **_: Any) -> Figure:
        figure = before_and_after(result["before"], result["after"])
        figure.suptitle(plain(self._label()) + ": no member fits" * (not result["calibration"].fitted))
        return figure

    def code(self, site: Any, tests: Source | None, **values: Any) -> Script:
        if (site is None) != (tests is None):
            raise WorkbenchError("Give both the collars and picks and the packer tests, or neither.")
        holes: Any = as_source(site or bundled("data") / "synthetic_boreholes", "boreholes")
        path = str(bundled("data") / "synthetic_packer_tests.csv")
        table = tests or Source(path, "", lambda: repr(path))
        figure = 'forecasts_plots.before_and_after(result["before"], result["after"])'
        median = 'result["after"].table()["P50"].iloc[0]'
        return Script({"holes": holes, "table": table}, _STUDY, values, figure, median_rate=median)

    def fractures(self) -> Network:
        return self.result["calibration"].networks[0]
