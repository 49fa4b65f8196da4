"""A panel that goes from borehole picks to an ensemble, to the flow between two holes, and to a grid."""

from functools import cache
from html import escape
from types import MappingProxyType
from typing import Any, Self

import numpy as np
from matplotlib.figure import Figure

from ..conditioning.boreholes import Borehole
from ..core.errors import WorkbenchError, warn
from ..geometry import Domain, Network
from ..plots import boreholes as plots
from ..plots.style import COLOURS, INK, plain
from ..views import marks
from ..views.panes import Block, Map, Orientations, chart
from ..views.scene import Scene
from . import controls
from .loader import Loader
from .panel import Panel
from .script import Script
from .sources import Source, as_source

_FLOW = "flow (l/min)"
_LEAST_LIKELY_APERTURE = 0.005  # mm; a smaller number is more likely to be in metres
_DOUBLET = """size = wb.geometry.{law}
aperture = $aperture_mm / 1000
paths = {{}}
for name in ($injector, $producer):
    length = holes[name].length
    paths[name] = holes[name].between(round(length * (1 - $open_share), 2), length)
wells = {{name: wb.flow.Well(paths[name], 0.05, pressure=p) for name, p in zip(paths, (5e5, -5e5))}}
points = np.concatenate(list(paths.values()))
box = [*np.floor(points.min(axis=0) - $margin), *np.ceil(points.max(axis=0) + $margin)]


def doublet(seed):
    match = wb.match_boreholes(holes, box, size, seed, resample=True)
    flow = wb.solve_flow(match.network, 0, aperture, wells=wells)
    return {{"match": match, "network": flow.network, "discharge": flow.discharge}}


made = wb.run_ensemble(doublet, $realisations, $seed).realisations
result = {{
    "description": made[0]["match"].description,
    "network": made[0]["network"],
    "wells": {{name: wb.Borehole.from_points(path) for name, path in paths.items()}},
    "discharges": np.array([one["discharge"] for one in made]),
    "grid": wb.upscale(made[0]["match"].network, $cell, aperture),
}}"""


class BoreholePanel(Panel):
    """Draws networks that honour your holes, or synthetic ones, and pumps water from one hole to another.

    `settings` are starting values for the controls, as in ``BoreholePanel(site="my_site", injector="A")``.
    Its `aperture` is in millimetres, as the control says, where the rest of the package takes metres.
    """

    name = "boreholes"
    _grids = MappingProxyType({".grdecl": "grid", ".vtk": "grid"})

    def __init__(self, **settings: Any) -> None:
        loader = Loader("Collars and picks", "boreholes")
        inputs = {
            "site": loader.data,
            "smallest": controls.number(
                "Least diameter (m)",
                6.0,
                0.01,
                1e5,
                help="Holes do not show size. Smaller discs are more, and slower.",
            ),
            "largest": controls.number(
                "Greatest diameter (m)", 24.0, 0.01, 1e5, help="The upper end of the power law of diameters."
            ),
            "exponent": controls.slider(
                "Exponent of size",
                3.0,
                1.5,
                4.5,
                0.1,
                help="The higher it is, the more area is in small discs.",
            ),
            "aperture": controls.number(
                "Aperture (mm)",
                0.05,
                0.001,
                20,
                help="The hydraulic aperture of every fracture. Flow goes as its cube.",
            ),
            "injector": controls.text(
                "Injecting hole", hint="the first", help="It is held at 1 MPa above the other."
            ),
            "producer": controls.text(
                "Producing hole", hint="the second", help="The water leaves by this hole."
            ),
            "open_share": controls.slider(
                "Open (share of length)",
                0.5,
                0.05,
                1.0,
                0.05,
                help="How much of each of the two holes is open, from its end.",
            ),
            "margin": controls.number(
                "Margin (m)",
                10.0,
                0.1,
                1e5,
                help="The rock that is modelled round the open sections. Its sides are closed.",
            ),
            "cell": controls.number(
                "Grid cell (m)", 5.0, 0.1, 1e5, help="The side of a cell of the reservoir grid."
            ),
            "realisations": controls.slider(
                "Realisations (count)",
                3,
                1,
                50,
                help="Each has its own P32, drawn from the picks' uncertainty.",
            ),
            "seed": controls.seed(),
        }
        views = {
            "shown": controls.slider(
                "Fractures shown (count)",
                30,
                1,
                300,
                help="Those that carry most flow in the first realisation.",
            ),
            "height": controls.slider(
                "Layer (share of height)",
                0.5,
                0.0,
                1.0,
                0.05,
                help="Which layer of the grid is drawn; 0 is the bottom.",
            ),
        }
        super().__init__(inputs, views, loader)
        self.set(**settings)

    def set(self, **values: Any) -> Self:
        super().set(**values)
        if "aperture" in values:
            _warn_if_in_metres(self.inputs["aperture"].value)
        return self

    def preview(self, site: Source | None, **_: Any) -> Scene:
        return holes_and_picks(site)

    def compute(
        self, site: Any, aperture: float, cell: float, realisations: int, seed: int, **layout: Any
    ) -> dict[str, Any]:
        _warn_if_in_metres(aperture)
        return self.code(site, aperture, cell, realisations, seed, 1, 0, **layout).run()

    def picture(self, result: dict[str, Any], shown: int, height: float) -> Scene:
        network, layer = plots.busiest(result["network"], shown), plots.layer_of(result["grid"], height)
        network = network.with_attributes(**{_FLOW: network.attributes["flow"] * plots.LITRES_A_MINUTE})
        limits = (0, np.einsum("...ii", result["grid"]["permeability"].values).max() / 3)
        image = marks.field(layer.x, layer.y, layer, "Permeability (m²)", marks.shades("viridis"), limits)
        plan = [marks.line(well.points[:, :2], "white", 2) for well in result["wells"].values()]
        grid = Map(f"The grid at z = {layer.z.item():.5g} m", under=[image], over=plan, domain=network.domain)
        curve = marks.line(plots.ranked(result["discharges"]), COLOURS[0], mode="lines+markers")
        spread = chart("Flow between the holes (l/min)", "Share with less", curve, title="The ensemble")
        spread.x["rangemode"], spread.y["range"] = "tozero", [0, 1]
        block = _block(self._label(), network, result["wells"], 0)
        return Scene([block], [spread, grid], _FLOW, editable=False)

    def describe(self, result: dict[str, Any]) -> str:
        low, middle, high = np.quantile(result["discharges"], [0, 0.5, 1]) * plots.LITRES_A_MINUTE
        found = (
            f"With 1 MPa from {' to '.join(result['wells'])}, the median flow is {middle:.3g} l/min, and the "
            f"realisations run from {low:.3g} to {high:.3g}."
        )
        return f"<b>{escape(found)}</b><br>{result['description']._repr_html_()}"

    def draw(self, result: dict[str, Any], **views: Any) -> Figure:
        figure = plots.doublet(result, **views)
        figure.suptitle(plain(self._label()))
        return figure

    def code(
        self,
        site: Any,
        aperture: float,
        cell: float,
        realisations: int,
        seed: int,
        shown: int,
        height: float,
        **layout: Any,
    ) -> Script:
        source = as_source(site, "boreholes") or _synthetic()
        if layout["smallest"] > layout["largest"]:
            raise WorkbenchError("The least diameter is above the greatest. Lower it, or raise the other.")
        is_one_size = layout["smallest"] == layout["largest"]
        law = "Constant($smallest)" if is_one_size else "PowerLaw($exponent, $smallest, $largest)"
        values = {"aperture_mm": aperture, "cell": cell, "realisations": realisations, "seed": seed}
        return Script(
            {"holes": source},
            _DOUBLET.format(law=law),
            values | layout | _pair(source.data, layout["injector"], layout["producer"]),
            f"boreholes_plots.doublet(result, shown={shown}, height={height})",
            median_discharge='np.median(result["discharges"])',
        )

    def fractures(self) -> Network:
        return self.result["network"]


def holes_and_picks(site: Source | None) -> Scene:
    """The holes, with a small disc for each pick."""
    source = site or _synthetic()
    holes = list(source.data.values())
    box = Domain.around(np.concatenate([hole.points for hole in holes]))
    picks = Network.from_discs(
        np.concatenate([hole.at(hole.picks["md"]) for hole in holes]),
        np.concatenate([hole.normals for hole in holes]),
        box.size.max() / 35,
        box,
        attributes={"hole": np.repeat(list(source.data), [len(hole.picks) for hole in holes])},
    )
    poles = Orientations("Poles of the picks", network=picks)
    return Scene([_block(source.label, picks, source.data, -1)], [poles], editable=False)


@cache
def _synthetic() -> Source:
    return Source.made("wb.boreholes.synthetic_site()[0]", "Synthetic holes")


def _pair(holes: dict[str, Borehole], injector: str, producer: str) -> dict[str, str]:
    """A hole that is not named is the first that is free."""
    given = [name.strip() for name in (injector, producer)]
    others = (name for name in holes if name not in given)
    names = [name or next(others, "") for name in given]
    if names[0] == names[1] or not set(names) <= set(holes):
        raise WorkbenchError(f"The injecting and the producing hole must be two of {', '.join(holes)}.")
    return {"injector": names[0], "producer": names[1]}


def _warn_if_in_metres(aperture: float) -> None:
    if aperture < _LEAST_LIKELY_APERTURE:
        warn(
            f"This panel's aperture is in millimetres, and {aperture:g} mm is unusually small. If you meant "
            f'{aperture:g} m, set "Aperture (mm)" to {1000 * aperture:g}.'
        )


def _block(title: str, network: Network, holes: dict[str, Borehole], named_point: int) -> Block:
    block = Block(title, network=network, opacity=0.5)
    for name, hole in holes.items():
        labels = [""] * len(hole.points)
        labels[named_point] = escape(name)
        block.over.append(marks.line(hole.points - block.origin, INK, 5, mode="lines+text", text=labels))
    return block
