"""A tracer's journey as frames of a live picture."""

import numpy as np

from ..flow import Transport
from ..plots.flow import duration, time_unit
from ..plots.style import COLOURS
from . import marks
from .panes import Map, chart, cursor
from .scene import Scene

_PIXELS = 24_000


class Film:
    """Finds the triangle under each pixel once, so that a frame costs only a weighted sum."""

    def __init__(self, transport: Transport) -> None:
        self.transport, flow = transport, transport.flow
        domain = flow.mesh.network.domain
        counts = np.ceil(domain.size / np.sqrt(domain.size.prod() / _PIXELS)).astype(int) + 1
        self.x, self.y = (
            low + side * (np.arange(n) + 0.5) / n
            for low, side, n in zip(domain.lower, domain.size, counts, strict=True)
        )
        pixels = np.stack(np.meshgrid(self.x, self.y, indexing="ij"), -1).reshape(-1, 2)
        triangles, self.weights = flow.mesh.locate(pixels)
        self.corners = flow.cells.corners[triangles]
        self.edges = flow.mesh.vertices[flow.mesh.fracture_edges]
        limits = np.nanmin(flow.pressure) / 1e3, np.nanmax(flow.pressure) / 1e3
        image, colours = self._image(flow.pressure / 1e3), marks.shades("viridis", start=0.3)
        pressure = marks.field(self.x, self.y, image, "Pressure (kPa)", colours, limits)
        self.pressure = Map("", flow.mesh.network, [pressure])

    def _image(self, values: np.ndarray) -> np.ndarray:
        return np.sum(values[self.corners] * self.weights, axis=1).reshape(len(self.x), len(self.y))

    def frame(self, snapshot: int, title: str) -> Scene:
        transport, curve = self.transport, self.transport.breakthrough
        values, now = np.maximum(transport.concentration[snapshot], 0), transport.times[snapshot]
        is_step = transport.parameters["injection"] == "step"
        most = transport.parameters["concentration"] if is_step else np.nanmax(values) or 1
        # A square-root scale shows a faint plume.
        colours = marks.shades("magma_r", 12)
        plume = marks.field(self.x, self.y, self._image(values), "Concentration (kg/m³)", colours, (0, most))
        plume["colorscale"] = [[place**2, colour] for place, colour in plume["colorscale"]]
        in_fractures = values[transport.flow.cells.edge_ends].mean(axis=1)
        along = marks.graded(np.sqrt(in_fractures / most), 0, 1, ["#aaaaaa", *colours[1:]])
        shades = np.unique(along.codes)
        fractures = [marks.segments(self.edges[along.codes == code], along.colours[code]) for code in shades]

        early = np.fmin(curve.arrival_time(2e-4), curve.edges[-1] / 2)
        late = max(np.fmin(curve.arrival_time(0.98), curve.edges[-1]), transport.times[-1])
        is_log = late > 100 * early
        unit, seconds = time_unit(np.sqrt(early * late) if is_log else late / 3)
        kept = (curve.times <= 1.1 * late) & (curve.times >= is_log * min(early, transport.times[0]) / 2)
        flux = marks.line(np.column_stack([curve.times / seconds, curve.flux])[kept], COLOURS[0])
        moment = cursor(now / seconds, curve.flux[kept])
        arrivals = chart(f"Time ({unit})", "Mass flux (kg/s)", flux, moment, log=bool(is_log))
        self.pressure.title, heading = title, f"After {duration(now)}"
        tracer = Map(heading, self.pressure.network, [plume], marks.quick(fractures), plain=True)
        return Scene([self.pressure, tracer], [arrivals])
