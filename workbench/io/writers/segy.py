"""SEG-Y revision 1, with IEEE floats: a trace for each x (inline) and y (crossline)."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import segyio
import xarray as xr

from ...core.arguments import explained
from ...core.atomic import atomic_path
from ...core.errors import WorkbenchError, warn
from ...core.progress import progress
from ...seismic import Image, Section, Survey

_SHORT, _LONG = 2**15 - 1, 2**31 - 1
_FIELD = segyio.TraceField


@explained
def write_segy(result: Section | Image, path: str | os.PathLike[str]) -> Path:
    """Write a section in time or an image in depth, with source, receiver and midpoint coordinates.

    Depths take the place of times, in metres for milliseconds, so segyio's `samples` are the depths.

    Parameters
    ----------
    result
        What `ray_born` or `migrate` gave.
    path
        The file.

    Returns
    -------
    The path that was written.

    Examples
    --------
    >>> above, host = wb.Rock(4000, 2200, 2200), wb.Rock(4250, 2350, 2200)
    >>> slab = {"bounds": (0, 0, 500, 500), "depth": 500, "thickness": 10}
    >>> layer = wb.seismic.Scatterers.from_layer(host, above, **slab)
    >>> section = wb.seismic.ray_born(layer, wb.seismic.Survey.over(layer))
    >>> wb.io.write_segy(section, "section.sgy").name
    'section.sgy'
    """
    survey = result.survey
    description = [
        "synthetic ray-Born PP " + ("section" if isinstance(result, Section) else "image, migrated"),
        f"Offset {survey.offset:g} m, source to receiver azimuth {survey.azimuth:g} degrees",
        "Source x, y at bytes 73, 77; receiver x, y at 81, 85; offset at 37",
        "A rise in impedance is positive",
    ]
    with atomic_path(path) as temporary:
        write_cube(temporary, result.traces, description, survey)
    return Path(path)


def write_cube(
    path: Path, values: xr.DataArray, description: list[str], survey: Survey | None = None
) -> None:
    """Write `values` on (x, y, time or depth). The lines of `description` open the text header."""
    in_time = values.dims[2] == "time"
    samples = values[values.dims[2]].values * (1000 if in_time else 1)
    interval = _interval(samples, "microseconds" if in_time else "millimetres")
    delay_scale = _scale(abs(samples[0]), _SHORT, exact=samples[0])
    delay = round(samples[0] * delay_scale)
    if abs(delay / delay_scale - samples[0]) > 1e-6 * interval:
        unit = "ms" if in_time else "m"
        description = [*description, f"The first sample is at {samples[0]:.10g} {unit}; byte 109 is rounded"]
        warn(
            f"SEG-Y cannot hold a first sample at {samples[0]:.10g} {unit}, so other programs will place "
            f"it at {delay / delay_scale:g} {unit}. The text header gives the true value. To avoid the "
            "shift, start the samples at a round number, or write NetCDF."
        )
    common = {
        _FIELD.TRACE_SAMPLE_COUNT: len(samples),
        _FIELD.TRACE_SAMPLE_INTERVAL: interval,
        _FIELD.DelayRecordingTime: delay,
        _FIELD.ScalarTraceHeader: _scalar(delay_scale),
    }
    geometry = _geometry(values, survey)
    spec, (nx, ny) = segyio.spec(), values.shape[:2]
    spec.format, spec.sorting = 5, segyio.TraceSortingFormat.INLINE_SORTING
    spec.ilines, spec.xlines, spec.samples = range(1, nx + 1), range(1, ny + 1), samples
    with segyio.create(str(path), spec) as file, progress(nx, "Writing SEG-Y") as bar:
        file.text[0] = _text_header(description, in_time)
        file.bin.update(hdt=interval, dto=interval, mfeet=1, rev=1, trflag=1, tsort=4)
        # Each midpoint is an ensemble of one trace. segyio would put the whole file's count here.
        file.bin.update(ntrpr=1, nart=0, fold=1)
        for i in range(nx):
            for j, trace in enumerate(np.ascontiguousarray(values.values[i], np.float32)):
                file.header[i * ny + j] = common | {key: column[i, j] for key, column in geometry.items()}
                file.trace[i * ny + j] = trace
            bar.advance()


def _interval(samples: np.ndarray, unit: str) -> int:
    """The sample interval in thousandths, which must place every sample to within a tenth of a step."""
    step = np.diff(samples).mean() if len(samples) > 1 else 1.0
    interval = round(1000 * step)
    drift = np.abs(samples - samples[0] - np.arange(len(samples)) * interval / 1000).max()
    if len(samples) > _SHORT or not 0 < interval <= _SHORT or drift > step / 10:
        raise WorkbenchError(
            f"SEG-Y holds up to {_SHORT} evenly spaced samples, a whole number of {unit} apart up to "
            f"{_SHORT}; these {len(samples)} are about {1000 * step:g} apart. Resample them, or write NetCDF."
        )
    return interval


def _geometry(values: xr.DataArray, survey: Survey | None) -> dict[int, np.ndarray]:
    x, y = np.meshgrid(values["x"], values["y"], indexing="ij")
    places = {_FIELD.CDP_X: x, _FIELD.CDP_Y: y}
    inline, crossline = np.indices(x.shape) + 1
    number = (inline - 1) * x.shape[1] + crossline
    fields: dict[int, Any] = {
        _FIELD.INLINE_3D: inline,
        _FIELD.CROSSLINE_3D: crossline,
        _FIELD.CoordinateUnits: 1,
        _FIELD.CDP_TRACE: 1,
    }
    fields |= dict.fromkeys([_FIELD.TRACE_SEQUENCE_LINE, _FIELD.TRACE_SEQUENCE_FILE, _FIELD.CDP], number)
    if survey is not None:
        east, north = survey.half_offset
        places |= {_FIELD.SourceX: x - east, _FIELD.SourceY: y - north}
        places |= {_FIELD.GroupX: x + east, _FIELD.GroupY: y + north}
        fields |= {_FIELD.offset: survey.offset, _FIELD.TraceIdentificationCode: 1}
    scale = _scale(max(np.abs(place).max() for place in places.values()), _LONG)
    fields |= {key: place * scale for key, place in places.items()}
    fields[_FIELD.SourceGroupScalar] = _scalar(scale)
    return {key: np.broadcast_to(np.rint(value).astype(int), x.shape) for key, value in fields.items()}


def _scale(largest: float, limit: int, exact: float | None = None) -> int:
    """The power of ten that keeps most digits within `limit`, or the least that holds an `exact` value."""
    fitting = [scale for scale in (1, 10, 100, 1000) if largest * scale <= limit]
    if not fitting:
        raise WorkbenchError(f"The coordinate {largest:g} m is too large for a SEG-Y header. Write NetCDF.")
    whole = [
        scale for scale in fitting if exact is not None and abs(exact * scale - round(exact * scale)) < 1e-6
    ]
    return whole[0] if whole else fitting[-1]


def _scalar(scale: int) -> int:
    """SEG-Y marks a divisor by its sign."""
    return 1 if scale == 1 else -scale


def _text_header(description: list[str], in_time: bool) -> str:
    lines = [
        f"Fracture Workbench: {description[0]}",
        *description[1:],
        "Samples are times"
        if in_time
        else "Samples are DEPTHS: the interval is in millimetres, the delay in metres",
        "Inline (byte 189) counts along x, east; crossline (byte 193) along y, north",
        "x at byte 181 and y at byte 185, in metres, with the scalar at byte 71",
    ]
    plain = [line.replace("³", "3").encode("ascii", "replace").decode()[:76] for line in lines]
    return segyio.tools.create_text_header(
        dict(enumerate(plain, 1)) | {39: "SEG Y REV1", 40: "END TEXTUAL HEADER"}
    )
