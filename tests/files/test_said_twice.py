"""Files that say a thing twice, or hide it: what the user names wins, and values count as well as names."""

import numpy as np
import pandas as pd
import pytest
from reading import DELIVERED, heard, written

import workbench as wb

EVENTS, PLANES, MAPS = (DELIVERED / kind for kind in ("events", "orientations", "traces"))
TIMES = [pd.Timestamp(f"2021-03-05 {clock}") for clock in ("00:00:04.12", "00:15:30.75", "14:22:09.5")]
BY_POLES = [60, 250, 290, 260, 185]


@pytest.mark.parametrize(
    ("columns", "doubt", "directions"),
    [
        (None, r"columns={'Strike\[deg\]': 'strike'}", BY_POLES),
        ({"Trend": "pole trend", "Plunge": "pole plunge"}, None, BY_POLES),
        ({"Trend": "trend"}, None, BY_POLES),
        ({"Strike[deg]": "strike"}, None, [240, 250, 110, 260, 185]),
    ],
)
def test_a_pole_beside_a_strike(columns, doubt, directions):
    planes = heard(wb.read_orientations, PLANES / "poles_and_strike.csv", doubt, columns=columns)
    assert planes.dip_direction.tolist() == directions


@pytest.mark.parametrize(
    ("text", "names", "direction"),
    [
        ("dd,dip,nx,ny,nz\n10,90,1,0,0\n", {"nx": "normal_x"}, 90),
        ("dd,dip,strike\n10,80,100\n", {"strike": "strike"}, 190),
    ],
)
def test_a_named_column_wins(tmp_path, text, names, direction):
    assert heard(wb.read_orientations, written(tmp_path, text), columns=names).dip_direction[0] == direction


def test_normals_that_contradict_the_dips_are_warned_of(tmp_path):
    path = written(tmp_path, "dd,dip,nx,ny,nz\n10,90,1,0,0\n")
    assert heard(wb.read_orientations, path, "'nx': 'normal_x'").dip_direction[0] == 10


def test_apparent_angles_are_never_paired_with_true_ones(tmp_path):
    planes = heard(wb.read_orientations, PLANES / "apparent_azimuth.las")
    assert planes.dip_direction.tolist() == [140, 155, 201, 95, 20]
    for bearing in ("Azimuth", "Dip direction"):
        path = written(tmp_path, f"Depth,{bearing},Dip,True azimuth,True dip\n5,15,30,140,62\n")
        assert heard(wb.read_orientations, path, "'True azimuth'").iloc[0, :2].tolist() == [140, 62]


def test_scanlines():
    planes = heard(wb.read_orientations, PLANES / "scanline_direction_on_each_row.csv")
    assert planes.iloc[:, :2].to_numpy().tolist() == [[190, 72], [185, 66], [15, 80]]
    assert planes.terzaghi_weight[0] == pytest.approx(1 / np.sin(np.radians(72)))
    bare = heard(wb.read_orientations, PLANES / "scanline_no_angles.csv", "no angles", scanline=(90, 0, 10))
    assert bare.attrs["scanline"]["p10"] == 0.5
    with pytest.raises(wb.WorkbenchError, match="angles that are needed"):
        wb.read_orientations(PLANES / "scanline_no_angles.csv")


def test_relocated_places_beside_routine_ones():
    path = EVENTS / "relocated_beside_routine.csv"
    heard(wb.read_events, path, "'rel_east' and 'rel_north' place the events differently", vertical_unit="km")
    names = {"rel_east": "x (m)", "rel_north": "y (m)", "rel_down": "depth (m)"}
    for source in (path, pd.read_csv(path)):
        first = heard(wb.read_events, source, columns=names).iloc[0, :4].tolist()
        assert first == [-40.5, 12, -22.5, pd.Timestamp("2021-05-01 03:10:11.5")]


def test_places_that_agree_are_not_warned_of(tmp_path):
    rows = "60,15,1,0,0\n60.01,15,2,0,1114\n60,15.02,3,1116,0\n"
    heard(wb.read_events, written(tmp_path, f"lat,lon,depth_km,x,y\n{rows}"))


def test_zeros_for_latitude_and_longitude():
    path = EVENTS / "zero_lat_lon.csv"
    assert heard(wb.read_events, path).iloc[0, :3].tolist() == [120, -45, -60]
    named = heard(wb.read_events, path, columns={"X": "x", "Y": "y", "Z": "z"}, vertical="down")
    assert named.iloc[0, :3].tolist() == [120, -45, -60]


def test_nonlinloc_errors_are_one_standard_deviation():
    first = heard(wb.read_events, EVENTS / "nll_68_percent.csv").iloc[0]
    assert first[["x_error", "y_error", "z_error", "magnitude"]].tolist() == pytest.approx(
        [100, 100, 200, 1.8], 1e-4
    )


def test_kilometres_and_times_are_known_by_their_values():
    heard(wb.read_events, EVENTS / "xyz_km.txt", "unit='km'")
    assert heard(wb.read_events, EVENTS / "xyz_km.txt", unit="km").z[0] == -9500
    assert heard(wb.read_events, EVENTS / "time_by_its_values.csv").time[0] == pd.Timestamp(
        "2022-02-03 04:05:06.5"
    )


@pytest.mark.parametrize(("name", "count"), [("event.dat", 3), ("events.pha", 2), ("hypoinverse.sum", 3)])
def test_the_files_of_hypodd_and_hypoinverse(name, count):
    events = heard(wb.read_events, EVENTS / name)
    assert (events.time.tolist(), events.z.tolist()) == (TIMES[:count], [-6500, -7250, -5900][:count])
    assert events.loc[0, ["latitude", "longitude", "magnitude"]].tolist() == [44.101, 11.302, 1.1]
    assert list(events.get("z_error", [])) == ([400, 600, 300] if "sum" in name else [])
    assert wb.io.inspect(EVENTS / name).kind == "events"


@pytest.mark.parametrize(
    "line",
    [
        f"{'202103050015307544S 630111 1788  725':<85}  30  60{'':<43}         2L140",
        "20210305 0015 30.75 44S 6.30 111W17.88   7.25 L 1.40 14  80  3.6 0.12  0.3  0.6 B           2",
    ],
)
def test_hypoinverse_in_fixed_columns(tmp_path, line):
    event = heard(wb.read_events, written(tmp_path, f"{line}\nAAA  XX  EHZ IPU0\n")).iloc[0]
    numbers = event[["latitude", "longitude", "z", "magnitude", "x_error", "z_error"]].tolist()
    assert (event.time, numbers) == (TIMES[1], pytest.approx([-44.105, -111.298, -7250, 1.4, 300, 600]))


def test_a_mistyped_year():
    path = EVENTS / "mistyped_year.reloc"
    assert heard(wb.read_events, path, "line 1: the year 2921.*year=").z_error.tolist() == [90, 95, 88]
    assert heard(wb.read_events, path, year=2021).time.tolist() == TIMES
    assert wb.io.inspect(path).kind == "events"


def test_a_drawing_gives_only_what_it_shows():
    for name, doubt in (("title_block.dxf", None), ("hidden_layers.dxf", "off or frozen.*layer=")):
        assert heard(wb.read_traces, MAPS / name, doubt).lengths == pytest.approx([11.18, 11.18], abs=0.01)
    assert set(heard(wb.read_traces, MAPS / "hidden_layers.dxf", layer="old").attributes.layer) == {"old"}


def test_svg_circles_nesting_and_units():
    circle, nested, units = (
        heard(wb.read_traces, MAPS / f"{name}.svg", unit=1) for name in ("circle_area", "nested_svg", "units")
    )
    assert circle.domain.measure == pytest.approx(400 * np.pi, rel=0.005)
    assert (nested.lengths[1], units.lengths[1]) == pytest.approx((22.36, 377.95), abs=0.01)
