"""Draw the manual's pictures into docs/pictures: ``python docs/make_pictures.py [NAME ...]``.

With no names it draws them all. The method pages show public field data, which `wb.datasets` finds on
disk or downloads. The tutorial's pictures are made by running the tutorial's own code.
"""

import io
import re
import sys
import tempfile
from contextlib import chdir
from pathlib import Path
from shutil import copytree
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from PIL import Image
from scipy.spatial import KDTree

import workbench as wb
from workbench.papers.seifollahi import forge_stimulation
from workbench.plots import effective_media as media_plots
from workbench.plots import flow as flow_plots
from workbench.plots import microseismic as event_plots
from workbench.plots import volumes as volume_plots
from workbench.plots import waves as wave_plots
from workbench.plots.networks import trace_map
from workbench.plots.style import subplots

DOCS = Path(__file__).resolve().parent
MILLIDARCY = 9.869e-16  # m²
ROCK = {"aperture": 1e-4, "matrix_permeability": 1e-15}  # assumed, since a map shows neither


def annealing() -> None:
    whole = kb11()
    x, y = whole.domain.polygon.centroid.coords[0]
    mapped = whole.clip((x - 7, y - 10, x + 9, y + 6))
    filled = wb.annealing.infill(mapped, 200, length=0.9, abut=True, seed=0)
    figure, axes = subplots(1, 2, (9, 5.1))
    cases = {"200 traces added at random": filled.initial, "After annealing and abutting": filled.network}
    for ax, (title, network) in zip(axes, cases.items(), strict=True):
        trace_map(network, ax)
        ax.collections[0].set_color(np.where(network.attributes["added"], "#d55e00", "#555555"))
        bare_map(ax, title, metres=5)
    write(figure, "annealing", "kb11", "The mapped traces, in grey, are part of KB11 and stay fixed.")


def outcrop() -> None:
    mapped = kb11()
    result = wb.match_outcrop(mapped, seed=0)
    figure, axes = subplots(1, 3, (11, 3.6))
    cases = {
        "The outcrop KB11, as mapped": mapped.clip(),
        "Its traces, scattered at random": result.start,
        "A realisation from match_outcrop": result.network,
    }
    for ax, (title, network) in zip(axes, cases.items(), strict=True):
        trace_map(network, ax)
        bare_map(ax, title)
    write(figure, "outcrop", "kb11")


def flow() -> None:
    solved = wb.solve_flow(kb11(), **ROCK)
    particles = wb.flow.track_particles(solved, 20_000, matrix_porosity=0.05)
    figure, (left, right) = subplots(1, 2, (10.5, 4.6), width_ratios=[1.3, 1])
    flow_plots.pressure_map(solved, left)
    bare_map(left, "Pressure; wider fractures carry more water")
    flow_plots.breakthrough_curves({"": particles.breakthrough}, right, cumulative=True)
    right.set_title("Arrival of a tracer at the east side", size=11)
    write(figure, "flow", "kb11", "Flow through KB11 from west to east.")


def flow_3d() -> None:
    rows = wb.datasets.fetch("berre4_field", "fracture_network.csv").read_text().splitlines()
    polygons = [np.array(row.split(","), float).reshape(-1, 3) for row in rows if row.count(",") > 5]
    network = wb.Network.from_polygons(polygons, domain=(-500, 100, -100, 350, 1500, 500))
    solved = wb.solve_flow(network, 1e-15, aperture=5e-4, pressure={"front": 1e6, "back": 0})
    figure = flow_plots.pressure_map(solved)
    figure.axes[0].view_init(elev=52, azim=-62)
    figure.axes[0].set_box_aspect(network.domain.size, zoom=0.9)
    write(figure, "flow-3d", "berre4_field")


def upscaling() -> None:
    mapped = kb11()
    grids = {
        "Oda's method": wb.upscale(mapped, cell=5, **ROCK),
        "Flow through each cell": wb.upscale(mapped, cell=5, method="flow", **ROCK),
    }
    figure, axes = subplots(1, 2, (10.5, 4.4))
    for ax, (title, grid) in zip(axes, grids.items(), strict=True):
        media_plots.cell_map(grid["permeability"].sel(i="x", j="x") / MILLIDARCY, ax)
        cells = ax.collections[0]
        cells.set(norm=LogNorm(1, 200), cmap="YlGnBu")
        trace_map(mapped.clip(), ax)
        bare_map(ax, title)
    figure.colorbar(cells, ax=axes, label="East-west permeability (mD)", shrink=0.8)
    write(figure, "upscaling", "kb11", "KB11 in cells of 5 m.")


def seismic() -> None:
    mapped = kb11()
    host = wb.Rock(vp=4250, vs=2350, density=2200)
    medium = wb.effective_stiffness(mapped, host, cell=4, crack_radius=0.05)
    figure, (left, right) = subplots(1, 2, (10.5, 4.4))
    trace_map(mapped.clip(), left)
    bare_map(left, "The outcrop KB11")
    media_plots.splitting(medium, right)
    splitting = right.collections[0]
    splitting.set_array(np.where(medium["coverage"].T > 0.3, splitting.get_array(), np.nan))  # hide slivers
    splitting.autoscale()
    right.set(xlim=left.get_xlim(), ylim=left.get_ylim())
    bare_map(right, "Shear-wave splitting, and the fast direction")
    write(figure, "seismic", "kb11", "The host rock and a crack radius of 5 cm are assumed.")


def boreholes() -> None:
    write(wb.describe_boreholes(grimsel()).plot(), "boreholes", "grimsel_isc")


def microseismic() -> None:
    events = wb.read_events(wb.datasets.fetch("swiss_hypodd", "hypoDD_Anzere.txt"))
    figure = event_plots.overview(wb.fit_fractures(centred(events), seed=0), confident=True)
    write(figure, "microseismic", "swiss_hypodd", "Anzère, Switzerland. Only confident planes are drawn.")
    events = wb.read_events(wb.datasets.fetch("toc2me", "Catalog_Poulin2019_FocalTimeDepth.csv"))
    write(wb.fit_fractures(centred(events)).plot(), "microseismic_lineaments", "toc2me")
    events, injection = forge_stimulation()
    figure = event_plots.distance_time(wb.fit_fractures(events), [0, 2], injection=injection)
    write(figure, "microseismic_fronts", "forge_16a")


def wells() -> None:
    logs = mallik()
    volume = wb.wells.simulate_volume(logs, horizontal_scales=(50, 100), cell=2)
    write(volume_plots.plot_slices(volume, logs=logs), "wells", "mallik")
    names = ("F02-1", "F03-2", "F03-4", "F06-1")
    logs = wb.read_logs([wb.datasets.fetch("f3", f"{name}_logs.las") for name in names])
    tops = [wb.datasets.fetch("f3", f"tops/{name}_markers.txt") for name in names]
    volume = wb.wells.simulate_volume(logs, tops=tops, horizontal_scales=2000)
    write(volume_plots.plot_fence(volume, logs), "wells-f3", "f3")


def well_tests() -> None:
    sys.path.insert(0, str(DOCS.parent / "benchmarks"))
    from calibration import gringarten, yucca_mountain

    (early, whole), tuff = gringarten(), yucca_mountain()
    figure, axes = plt.subplots(1, 2, figsize=(11, 4.4), layout="constrained")
    titles = ("A fractured well, fitted to its first 12 hours", "Yucca Mountain, as a uniform aquifer")
    for ax, result, test, title in zip(axes, (early, tuff), (whole, tuff.tests[0]), titles, strict=True):
        k = len(result) // 2
        wb.solve_well_test(result.networks[k], test, **result.rocks[k], **result.storages[k]).plot(ax)
        ax.set_title(title)
    write(figure, "well-tests", "gringarten_1975", "On the right: Moench 1984.")


def waves() -> None:
    logs = mallik()
    well = logs[logs["well"] == logs["well"].iloc[0]]
    x, y, top = well[["x", "y", "depth"]].iloc[0]
    grid = wb.wells.Grid((x - 120, y, top), shape=(240, 1, 300), cell=1)
    section = wb.wells.VolumeSimulator(well, horizontal_scales=50, grid=grid).realisation(seed=0)
    # A few very slow cells would otherwise call for a much finer grid.
    section["vs"] = section["vs"].clip(min=well["vs"].quantile(0.01))
    section["vp"] = np.maximum(section["vp"], 1.16 * section["vs"])
    model = wb.seismic.waves.Model.from_volume(section)
    source = wb.seismic.waves.Explosion((x + 20, top + 20), wb.seismic.Ricker(40))
    receivers = [(x, top + below) for below in range(50, 290, 8)]
    shot = wb.seismic.waves.simulate(model, source, receivers, duration=0.1, snapshots=1)
    figure, (left, right) = subplots(1, 2, (8.8, 3.9), sharey=True)
    wave_plots.model(model, left)
    wave_plots.geometry(shot, left)
    left.set_title("A section through a Mallik well")
    wave_plots.snapshot(shot, -1, right, component="depth")
    write(figure, "waves", "mallik")


def tutorial() -> None:
    """Run each block of the tutorial, and keep its figure under the name of the picture that follows it."""
    text = (DOCS / "tutorial.md").read_text("utf-8")
    blocks = re.findall(r"```python\n(.*?)```(?:\s*!\[[^]]*\]\(pictures/([\w-]+)\.png\))?", text, re.DOTALL)
    variables: dict[str, Any] = {"display": print}
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        copytree(DOCS.parent / "data", "data")
        for code, name in blocks:
            exec(code, variables)
            if name:
                write(plt.gcf(), name, None, "Synthetic data.")


def kb11() -> wb.Network:
    folder = wb.datasets.fetch("kb11")
    return wb.read_traces(folder / "KB11_traces.geojson", folder / "KB11_area.geojson")


def grimsel() -> dict[str, wb.Borehole]:
    return wb.read_boreholes(
        wb.datasets.fetch("grimsel_isc"),
        columns=["x", "y", "z", "length", "diameter (mm)", "azimuth", "inclination"],
        pick_columns={"Azimuth": "dip_direction"},
        inclination="up",
        types="Fracture",
    )


def mallik() -> pd.DataFrame:
    return centred(wb.read_logs(wb.datasets.fetch("mallik", "Logs_3V.txt")))


def centred(table: pd.DataFrame) -> pd.DataFrame:
    """Move the origin to the middle of the data, so that the axes have short labels."""
    return table.assign(x=table["x"] - table["x"].median(), y=table["y"] - table["y"].median())


def bare_map(ax: Any, title: str, metres: float = 10) -> None:
    """Give a map a title, and a scale bar in place of its axes."""
    west, south = ax.get_xlim()[0] + metres / 10, ax.get_ylim()[0]
    ax.plot([west, west + metres], [south, south], color="black", linewidth=2, clip_on=False)
    ax.annotate(
        f"{metres:g} m", (west + metres / 2, south), (0, -12), textcoords="offset points", ha="center", size=9
    )
    ax.set_title(title, size=11)
    ax.set_axis_off()


def write(figure: Figure, name: str, data_set: str | None, remark: str = "") -> None:
    """Save a figure as a small file, with its credit in a strip underneath."""
    credit = wb.datasets.credit(data_set) if data_set else ""
    width, height = figure.get_size_inches()
    figure.text(
        0.5, -0.2 / height, f"{remark} {credit}".strip(), ha="center", size=8, color="0.35", in_layout=False
    )
    drawn, path = io.BytesIO(), DOCS / "pictures" / f"{name}.png"
    figure.savefig(drawn, format="png", dpi=105, bbox_inches=Bbox([[0, -0.3], [width + 0.05, height + 0.05]]))
    plt.close(figure)
    in_256_colours(Image.open(drawn).convert("RGB")).save(path, optimize=True)
    print(f"Wrote {path.name}: {path.stat().st_size // 1000} kB")


def in_256_colours(image: Image.Image) -> Image.Image:
    """Each colour counts by the root of its area, so that those at the ends of a colour bar survive."""
    colours, counts = np.unique(np.asarray(image).reshape(-1, 3), axis=0, return_counts=True)
    sample = np.repeat(colours, np.sqrt(counts).astype(int), axis=0)
    palette = np.reshape(Image.fromarray(sample[None]).quantize(255, kmeans=3).getpalette(), (-1, 3))
    palette = np.vstack([palette[:255], (255, 255, 255)]).astype(np.uint8)
    indexed = Image.fromarray(KDTree(palette).query(np.asarray(image))[1].astype(np.uint8))
    indexed.putpalette(palette.tobytes())
    return indexed


PICTURES = [
    *(annealing, outcrop, flow, flow_3d, upscaling, seismic),
    *(boreholes, microseismic, wells, well_tests, waves, tutorial),
]

if __name__ == "__main__":
    by_name = {draw.__name__: draw for draw in PICTURES}
    if unknown := set(sys.argv[1:]) - set(by_name):
        sys.exit(f"There is no picture {', '.join(sorted(unknown))}. Choose from: {', '.join(by_name)}.")
    for chosen in sys.argv[1:] or by_name:
        by_name[chosen]()
