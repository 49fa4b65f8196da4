"""Pressure, the moving plume and the breakthrough curve, with a slider for time."""

from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..core.errors import WorkbenchError, warn
from ..flow import Transport, Well, solve_flow, solve_transport
from ..geometry import FractureSet, Network, poisson_network
from ..plots.flow import overview, time_unit
from ..views.flow import Film
from ..views.scene import Scene
from ..views.sketch import Sketch
from . import controls
from .loader import Loader
from .panel import Panel
from .sources import BLANK, Source, as_source

_BOX, _LENGTH, _SNAPSHOTS = (0, 0, 4, 2), 0.8, 40
_DIRECTIONS = [("left to right", ("left", "right")), ("top to bottom", ("top", "bottom"))]
_ROLES = [("conduits (cubic law)", False), ("barriers", True)]
_BARRIER = 1e-6  # of the matrix's permeability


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
        network = self._map(traces, count, seed, sketch).data
        of_flow, of_tracer = _arguments(network, sketch, **inputs)
        if not sketch.wells and (traces is not None or self.network is not None):
            _warn_if_cut_off(network, inputs["sides"])
        return solve_transport(solve_flow(network, **of_flow), **of_tracer)

    def _map(self, traces: Any, count: int, seed: int, sketch: Sketch) -> Source:
        source = as_source(traces, "traces")
        if source is None and self.network is not None and self.inputs["traces"].held()[0] is not None:
            source = Source.of_value(self.network, "Given", "traces")
        return (source or _random(count, seed)).sketched(sketch)

    def adjust_views(self, result: Transport) -> None:
        self._film = Film(result)
        self.views["snapshot"].max = len(result.times) - 1
        self.views["snapshot"].value = int(np.abs(result.times - result.breakthrough.peak_time).argmin())

    def picture(self, result: Transport, snapshot: int) -> Scene:
        scene = self._film.frame(snapshot, self._label())
        traces = self._used["traces"]
        scene.editable = traces is None or traces.data.ndim == 2  # a section has coordinates of its own
        return scene

    def describe(self, result: Transport) -> str:
        curve = result.breakthrough
        unit, seconds = time_unit(curve.peak_time)
        origin = " from well 1" if self._used["sketch"].wells else ""
        return (
            f"<b>The discharge{origin} is {result.flow.discharge:.4g} m²/s</b>, for each metre of "
            f"thickness. The tracer peaks after {curve.peak_time / seconds:.3g} {unit}, and "
            f"arrives on average after {curve.mean_time / seconds:.3g} {unit}."
        )

    def draw(self, result: Transport, snapshot: int) -> Figure:
        return overview(result, snapshot)

    def fractures(self) -> Network:
        return self.result.flow.mesh.network

    def code(
        self, traces: Any, snapshot: int, count: int = 0, seed: int = 0, sketch: Sketch = BLANK, **inputs: Any
    ) -> str:
        source = self._map(traces, count, seed, sketch)
        of_flow, of_tracer = (
            "".join(f"    {name}={_listed(value)},\n" for name, value in arguments.items())
            for arguments in _arguments(source.data, sketch, **inputs)
        )
        return (
            f"import workbench as wb\nfrom workbench.plots.flow import overview\n\nnetwork = {source.code}\n"
            f"flow = wb.solve_flow(\n    network,\n{of_flow})\n"
            f"result = wb.flow.solve_transport(\n    flow,\n{of_tracer})\n"
            f"overview(result, {snapshot})"
        )


@lru_cache(1)
def _random(count: int, seed: int) -> Source:
    code = f"wb.poisson_network({_BOX}, wb.FractureSet(count={count}, size={_LENGTH}), seed={seed})"
    return Source(
        poisson_network(_BOX, FractureSet(count=count, size=_LENGTH), seed=seed), "Synthetic", lambda: code
    )


def _listed(value: Any) -> str:
    if not isinstance(value, list):
        return repr(value)
    wells = (
        f"wb.flow.Well({well.points[0].tolist()}, {well.radius}, pressure={well.pressure})" for well in value
    )
    return "[" + "".join(f"\n        {well}," for well in wells) + "\n    ]"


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


def _arguments(
    network: Network,
    sketch: Sketch,
    matrix_permeability: float,
    aperture: float,
    barriers: bool,
    sides: tuple[str, str],
    drop: float,
    across: int,
    mapped_apertures: bool = False,
    radius: float = 0.1,
    area: Any = None,
    **of_tracer: Any,
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those of `solve_flow` and of `solve_transport`."""
    if network.ndim == 3:
        raise WorkbenchError('This network is 3D. Choose "Section", and drag a line across its plan.')
    has_apertures = any(str(name).lower() == "aperture" for name in network.attributes)
    of_flow: dict[str, Any] = {
        "matrix_permeability": matrix_permeability,
        "aperture": None if mapped_apertures and has_apertures else aperture,
        "permeability": float(f"{_BARRIER * matrix_permeability:.3g}") if barriers else None,
        "mesh_size": float(f"{network.domain.size.max() / across:.3g}"),
        "pressure": {sides[0]: drop, sides[1]: 0.0},
    }
    if sketch.wells:
        first, *others = sketch.wells
        of_flow["pressure"] = None if others else dict.fromkeys(sides, 0.0)
        of_flow["wells"] = [
            Well(first, radius, pressure=drop),
            *(Well(at, radius, pressure=0.0) for at in others),
        ]
    return of_flow, of_tracer | {"snapshots": _SNAPSHOTS}
