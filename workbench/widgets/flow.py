"""Pressure, the moving plume and the breakthrough curve, with a slider for time."""

from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..core.errors import WorkbenchError, warn
from ..flow import Transport
from ..geometry import Network
from ..plots.flow import duration, overview
from ..views.flow import Film
from ..views.scene import Scene
from ..views.sketch import Sketch
from . import controls
from .loader import Loader
from .panel import Panel
from .script import Script
from .sources import BLANK, Source, as_source

_SNAPSHOTS = 40
_DIRECTIONS = [("left to right", ("left", "right")), ("top to bottom", ("top", "bottom"))]
_ROLES = [("conduits (cubic law)", False), ("barriers", True)]
_BARRIER = 1e-6  # of the matrix's permeability
_RANDOM = "wb.poisson_network((0, 0, 4, 2), wb.FractureSet(count=$count, size=0.8), seed=$seed)"
_WELLS = """wells = [
    wb.flow.Well(place, $radius, pressure=0.0 if number else $drop)
    for number, place in enumerate($wells)
]
"""
_OF_TRACER = ("porosity", "fracture_porosity", "injection", "dispersivity", "diffusion")


class FlowPanel(Panel):
    """Sends tracer through random fractures, a trace map, or the `network` given here.

    `settings` are starting values for the controls, as in ``FlowPanel(traces="map.shp", aperture=2e-4)``.
    """

    name = "transport"
    tools = ("Well", "Fracture", "Outline", "Scanline", "Section")
    sketched, onward = ("wells", "fixed", "outline", "section"), ("seismic",)

    def __init__(
        self, network: Network | None = None, *, fracture_porosity: float = 1.0, **settings: Any
    ) -> None:
        self.network = network
        loader = Loader("Trace map", "traces")
        inputs = {
            "matrix_permeability": controls.log_slider(
                "Matrix permeability (m²)",
                1e-13,
                1e-19,
                1e-11,
                help="Of the rock between the fractures. 1 mD is about 1e-15 m².",
            ),
            "porosity": controls.slider(
                "Matrix porosity", 0.13, 0.01, 0.5, 0.01, help="The share of that rock which is pore space."
            ),
            "aperture": controls.log_slider(
                "Aperture (m)",
                1e-4,
                1e-5,
                1e-2,
                help="The opening b of a fracture; its permeability is b²/12.",
            ),
            "mapped_apertures": controls.toggle(
                "Use the map's own apertures",
                True,
                help='If the map has an attribute "aperture", in metres, it is used in place of the slider.',
            ),
            "fracture_porosity": controls.slider(
                "Fracture porosity",
                fracture_porosity,
                0.05,
                1.0,
                0.05,
                help="1 for an open fracture, and less for a filled one.",
            ),
            "barriers": controls.choice(
                "Fractures are", _ROLES, help="A barrier has a millionth of the matrix's permeability."
            ),
            "sides": controls.choice(
                "Flow",
                _DIRECTIONS,
                help="The other sides are closed. One well drains to both; with more, all sides close.",
            ),
            "drop": controls.log_slider(
                "Pressure drop (Pa)",
                1e4,
                1e2,
                1e7,
                help="From side to side, or from the first well to the others.",
            ),
            "radius": controls.log_slider(
                "Well radius (m)", 0.1, 0.01, 1, help="Of the wells that you place on the map."
            ),
            "injection": controls.choice(
                "Injection", ["pulse", "step"], help="1 kg of tracer at once, or 1 kg/m³ from then on."
            ),
            "dispersivity": controls.slider(
                "Dispersivity (m)",
                0.0,
                0.0,
                0.5,
                0.01,
                help="Spreading along the flow in the matrix, by unevenness below the mesh's scale.",
            ),
            "diffusion": controls.log_slider(
                "Diffusion (m²/s)",
                1e-9,
                1e-13,
                1e-7,
                help="It lets the matrix soak up tracer from the fractures.",
            ),
            "across": controls.slider(
                "Triangles across (count)",
                50,
                10,
                250,
                10,
                help="Along the map's longer side. More are slower and more accurate.",
            ),
            "count": controls.slider("Fractures (count)", 60, 0, 400, 10, help="In the synthetic example."),
            "seed": controls.seed(),
            "traces": loader.data,
            "area": loader.outline,
        }
        snapshot = controls.slider("Time (snapshot)", 0, 0, _SNAPSHOTS - 1, help="Drag it to move the plume.")
        super().__init__(inputs, {"snapshot": snapshot}, loader)
        self.set(**({} if network is None else {"traces": network}) | settings)

    def preview(self, traces: Source | None, count: int, seed: int, **_: Any) -> Scene:
        source = traces or _random(count, seed)
        return Scene.of(source.data, source.label)

    def compute(
        self, traces: Any, count: int = 0, seed: int = 0, sketch: Sketch = BLANK, **inputs: Any
    ) -> Transport:
        script = self.code(traces, 0, count, seed, sketch, **inputs)
        if not sketch.wells and (traces is not None or self.network is not None):
            _warn_if_cut_off(script.sources["network"].data, inputs["sides"])
        return script.run()

    def _map(self, traces: Any, count: int, seed: int, sketch: Sketch) -> Source:
        source = as_source(traces, "traces")
        if source is None and self.network is not None and self.inputs["traces"].held()[0] is not None:
            source = Source.of_value(self.network, "Given", "traces")
        source = source or _random(count, seed)
        if source.data.ndim == 3 and sketch.section is None:
            raise WorkbenchError('This network is 3D. Choose "Section", and drag a line across its plan.')
        if source.data.ndim == 3 and sketch.wells:
            raise WorkbenchError(
                'Wells that were placed on the plan do not lie on the section. Press "Undo".'
            )
        return source.sketched(sketch)

    def adjust_views(self, result: Transport) -> None:
        self._film = Film(result)
        self.views["snapshot"].max = len(result.times) - 1
        self.views["snapshot"].value = int(np.abs(result.times - result.breakthrough.peak_time).argmin())

    def picture(self, result: Transport, snapshot: int) -> Scene:
        scene = self._film.frame(snapshot, self._label())
        # A section has coordinates of its own.
        scene.editable = self._settings_used["drawn"]["section"] is None
        return scene

    def describe(self, result: Transport) -> str:
        curve, origin = result.breakthrough, " from well 1" * bool(self._settings_used["drawn"]["wells"])
        peak = "rises fastest" if result.parameters["injection"] == "step" else "peaks"
        return (
            f"<b>The discharge{origin} is {result.flow.discharge:.4g} m²/s</b>, for each metre of "
            f"thickness. The tracer {peak} after {duration(curve.peak_time)}, and "
            f"arrives on average after {duration(curve.mean_time)}."
        )

    def draw(self, result: Transport, snapshot: int) -> Figure:
        return overview(result, snapshot)

    def fractures(self) -> Network:
        return self.result.flow.mesh.network

    def _sent(self, choice: int) -> tuple[str, str]:
        return ".flow.mesh.network", self._label()

    def code(
        self, traces: Any, snapshot: int, count: int = 0, seed: int = 0, sketch: Sketch = BLANK, **inputs: Any
    ) -> Script:
        source = self._map(traces, count, seed, sketch)
        values = {"count": count, "seed": seed, "radius": 0.1, "wells": list(sketch.wells)} | inputs
        values["mesh_size"] = float(f"{source.data.domain.size.max() / inputs['across']:.3g}")
        of_tracer = {name: f"${name}" for name in _OF_TRACER if name in inputs} | {"snapshots": _SNAPSHOTS}
        return Script(
            {"network": source},
            _steady_flow(source.data, len(sketch.wells), **inputs)
            + _call("result", "flow.solve_transport", "flow", of_tracer),
            values,
            f"flow_plots.overview(result, {snapshot})",
            discharge="result.flow.discharge",
            peak_time="result.breakthrough.peak_time",
            mean_time="result.breakthrough.mean_time",
        )


@lru_cache(1)
def _random(count: int, seed: int) -> Source:
    return Source.made(_RANDOM, "Synthetic", count=count, seed=seed)


def _warn_if_cut_off(network: Network, sides: tuple[str, str]) -> None:
    """A bounding box touches the traces at single points, so in tight rock it all but seals the map."""
    domain, axis = network.domain, int("top" in sides)
    if not domain.is_box or len(network) < 20:
        return
    places, reach = network.points[:, axis], 1e-6 * domain.size[axis]
    for at_side in (places <= domain.lower[axis] + reach, places >= domain.upper[axis] - reach):
        if len(np.unique(network.owners[at_side])) < 2:
            warn(
                "Hardly any trace reaches the sides of this box, so water must cross bare matrix to enter "
                "or leave, and the discharge may be far too low. Give the map's outline, or "
                "draw one inside the mapped area."
            )


def _steady_flow(
    network: Network,
    wells: int,
    barriers: bool,
    sides: tuple[str, str],
    mapped_apertures: bool = False,
    **_: Any,
) -> str:
    has_apertures = any(str(name).lower() == "aperture" for name in network.attributes)
    arguments = {
        "matrix_permeability": "$matrix_permeability",
        "aperture": None if mapped_apertures and has_apertures else "$aperture",
        "permeability": f"{_BARRIER} * $matrix_permeability" if barriers else None,
        "mesh_size": "$mesh_size",
        "pressure": f"{{{sides[0]!r}: $drop, {sides[1]!r}: 0.0}}",
    }
    if wells:
        arguments |= {"pressure": None if wells > 1 else repr(dict.fromkeys(sides, 0.0)), "wells": "wells"}
    return _WELLS * bool(wells) + _call("flow", "solve_flow", "network", arguments) + "\n"


def _call(name: str, function: str, data: str, arguments: dict[str, Any]) -> str:
    listed = "".join(f"    {argument}={value},\n" for argument, value in arguments.items())
    return f"{name} = wb.{function}(\n    {data},\n{listed})"
