"""Write the example files in this folder: ``python data/make_examples.py``."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import workbench as wb
from workbench.geometry import Fisher, LogNormal, VonMises, dip_of
from workbench.papers import assteerawatt_flow, assteerawatt_generation, masihi_2012, shekhar_gibson_2011

HERE = Path(__file__).parent
EAST, NORTH = 500_000, 5_000_000  # an arbitrary spot in UTM zone 33 N


def traces() -> None:
    sets = [
        wb.FractureSet(count=60, size=LogNormal(1.5, 0.4), orientation=VonMises(20, 25), name="long"),
        wb.FractureSet(count=90, size=LogNormal(0.8, 0.4), orientation=VonMises(110, 15), name="cross"),
    ]
    drawn = wb.poisson_network((EAST, NORTH, EAST + 20, NORTH + 20), sets, seed=1).clip()
    network = wb.Network.from_segments(drawn.points.reshape(-1, 2, 2).round(3), attributes=drawn.attributes)
    wb.export(replace(network, crs="EPSG:32633"), HERE / "synthetic_traces.geojson")


def events(rng: np.random.Generator) -> None:
    """150 events on each of five squares, located to 3 m."""
    planes = wb.poisson_network(
        (-250, -250, -3100, 250, 250, -2900), wb.FractureSet(count=5, size=300), seed=2
    )
    spots = [c[0] + rng.random((150, 2)) @ (c[[1, 3]] - c[0]) for c in planes.vertices]
    points = np.concatenate(spots) + rng.normal(0, 3, (750, 3))
    table = pd.DataFrame(points.round(1), columns=["east (m)", "north (m)", "elevation (m)"])
    hours = np.repeat(10 * np.arange(5), 150) + rng.exponential(6, 750)
    table["time"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.round(3600 * hours), "s")
    table["magnitude"] = (rng.exponential(1 / np.log(10), 750) - 1).round(1)
    table.sort_values("time").to_csv(HERE / "synthetic_events.csv", index=False)


def logs() -> None:
    well = wb.wells.synthetic_logs(positions=[(0, 0)])[["depth", "vp", "vs", "density"]]
    well.columns = ["depth (m)", "vp (m/s)", "vs (m/s)", "density (kg/m3)"]
    well.round(1).to_csv(HERE / "synthetic_logs.csv", index=False)


def orientations(rng: np.random.Generator) -> None:
    normals = np.vstack([Fisher(*plane, 40).sample(40, rng) for plane in ((110, 80), (200, 75), (300, 10))])
    table = pd.DataFrame(np.column_stack(dip_of(normals)).round(), columns=["dip direction", "dip"])
    table.astype(int).to_csv(HERE / "synthetic_orientations.csv", index=False)


def boreholes() -> None:
    holes, folder = wb.boreholes.synthetic_site()[0], HERE / "synthetic_boreholes"
    rows = []
    for name, hole in holes.items():
        trend, dip = dip_of(-hole.direction_at(0))  # of the plane across the hole, which dips back towards it
        rows.append([name, *hole.points[0], hole.length, (trend + 180) % 360, 90 - dip])
    folder.mkdir(exist_ok=True)
    columns = ["hole", "x (m)", "y (m)", "elevation (m)", "length (m)", "azimuth", "plunge"]
    pd.DataFrame(rows, columns=columns).round(6).to_csv(folder / "collars.csv", index=False)
    picks = pd.concat({name: hole.picks for name, hole in holes.items()}, names=["hole"]).droplevel(1)
    picks.round(2).set_axis(["md (m)", "dip direction", "dip"], axis=1).to_csv(folder / "picks.csv")


def packer_tests(rng: np.random.Generator) -> None:
    """Four intervals are held at 250 kPa in turn, and every pressure is read to 10 %."""
    (holes, rock), rows = wb.boreholes.synthetic_site(), []
    spans = [(hole, top, top + 8) for hole in "AB" for top in (20, 32)]
    wells = {str(span): wb.flow.Well(holes[span[0]].between(*span[1:]), 0.05, rate=0) for span in spans}
    box = wb.Domain.around(np.concatenate([well.points for well in wells.values()]))
    rock = rock.with_domain((*np.floor(box.lower - 10), *np.ceil(box.upper + 10)))
    rock = wb.assign_apertures(rock, 1.5e-4, scatter=0.5)
    sides = dict.fromkeys(["left", "right", "front", "back", "bottom", "top"], 0)
    for test, name in enumerate(wells, 1):
        driven = wells | {name: replace(wells[name], rate=None, pressure=2.5e5)}
        flow = wb.solve_flow(rock, 0, pressure=sides, wells=driven)
        for span, other in zip(spans, wells, strict=True):
            rate, pressure = abs(flow.side_discharge[other]) * (other == name), flow.well_pressure[other]
            rows.append((test, *span, 6e4 * rate, pressure / 1000 * rng.lognormal(0, 0.1)))
    columns = ["test", "hole", "top (m)", "base (m)", "rate (l/min)", "pressure change (kPa)"]
    pd.DataFrame(rows, columns=columns).round(3).to_csv(HERE / "synthetic_packer_tests.csv", index=False)


def paper_tables() -> None:
    rocks = {"host": vars(shekhar_gibson_2011.HOST), "background": vars(shekhar_gibson_2011.BACKGROUND)}
    poles = ["pole trend", "pole plunge", "spherical aperture"]
    tables = {
        "masihi_2012_table_1": pd.DataFrame(masihi_2012.TABLE_1, ["x-y", "x-z", "y-z"]).T,
        "shekhar_gibson_2011_table_1": pd.DataFrame(rocks).T,
        "assteerawatt_table_1": pd.DataFrame(assteerawatt_generation.POLES, [1, 2, 3], poles),
        "assteerawatt_table_3": assteerawatt_flow.TABLE_3,
    }
    (HERE / "papers").mkdir(exist_ok=True)
    for name, table in tables.items():
        table.to_csv(HERE / "papers" / f"{name}.csv", index_label="case")


if __name__ == "__main__":
    traces()
    events(np.random.default_rng(0))
    logs()
    boreholes()
    packer_tests(np.random.default_rng(0))
    paper_tables()
    orientations(np.random.default_rng(0))
