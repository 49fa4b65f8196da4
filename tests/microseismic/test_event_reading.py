"""Catalogues in each form, with made-up events; and the public catalogues, where they are present."""

import warnings

import numpy as np
import pandas as pd
import pyproj
import pytest
from scipy.io import savemat

import workbench as wb

pytestmark = pytest.mark.filterwarnings("error::workbench.WorkbenchWarning")

XYZ = [[304.8, 609.6, -3048.0], [914.4, 152.4, -1524.0]]
QUAKEML = """<?xml version="1.0" encoding="UTF-8"?>
<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">
<eventParameters><event publicID="one"><preferredOriginID>b</preferredOriginID>
<origin publicID="a"><latitude><value>1</value></latitude><longitude><value>1</value></longitude></origin>
<origin publicID="b"><time><value>2021-03-04T05:06:07.5Z</value></time>
<latitude><value>60</value><uncertainty>0.001</uncertainty></latitude>
<longitude><value>15</value><uncertainty>0.001</uncertainty></longitude>
<depth><value>2500</value><uncertainty>30</uncertainty></depth></origin>
<magnitude publicID="m"><mag><value>1.5</value></mag></magnitude></event>
<event publicID="unlocated"/></eventParameters></q:quakeml>"""
HYPODD = "7 60.0 15.0 2.5 1.0 2.0 3.0 10.0 20.0 30.0 2021 3 4 5 6 7.5 1.5"
GROWCLUST = "2021 3 4 5 6 7.5 7 60.0 15.0 2.5 1.5 1 1 {} 3 15 10 0.0 0.01 {} 0.03 0.1 60.1 15.1 3.5\n"
WHEN = pd.Timestamp("2021-03-04 05:06:07.5")


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "events.txt").write_bytes(text.encode(encoding))
        return wb.read_events(tmp_path / "events.txt", **options)

    return read


def xyz(events):
    return events[["x", "y", "z"]].to_numpy()


def assert_is_the_made_up_event(events):
    """60° N on the meridian of UTM zone 33."""
    assert xyz(events)[0] == pytest.approx([500_000, 6_651_411.19, -2500], abs=0.01)
    assert (events["time"][0], events["magnitude"][0], events["z_error"][0]) == (WHEN, 1.5, 30)
    assert events.attrs["crs"] == "EPSG:32633"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("x,y,z\n304.8,609.6,-3048\n914.4,152.4,-1524", {}),
        ("304.8 609.6 -3048\n914.4 152.4 -1524", {}),
        ("Stage 3\n\nNorthing [m];EASTING [m];Depth [km]\r\n609,6;304,8;3,048\r\n152,4;914,4;1,524\r\n", {}),
        ("east\tnorth\tTVD\nft\tft\tft\n1000\t2000\t10000\n3000\t500\t5000\n", {}),
        ("x_km,y_km,elevation_km\n0.3048,0.6096,-3.048\n0.9144,0.1524,-1.524", {}),
        ("x,y,z\n1000,2000,10000\n3000,500,5000", {"unit": "ft", "vertical": "down"}),
        ("x (m),y (m),depth\n304.8,609.6,3.048\n914.4,152.4,1.524", {"vertical_unit": "km"}),
        ("1,304.8,609.6,3048\n2,914.4,152.4,1524", {"columns": ["id", "x", "y", "depth (m)"]}),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_every_way_to_write_a_table_gives_the_same_metres(read, text, options, encoding):
    assert xyz(read(text, encoding, **options)) == pytest.approx(np.array(XYZ))


def test_a_workbook_keeps_its_dates(tmp_path):
    table = pd.DataFrame(XYZ, columns=["X", "Y", "Elevation (m)"])
    table.assign(Date=WHEN.normalize(), Time=WHEN.time()).to_excel(tmp_path / "events.xlsx", index=False)
    events = wb.read_events(tmp_path / "events.xlsx")
    assert xyz(events) == pytest.approx(np.array(XYZ))
    assert events["time"][0] == WHEN


@pytest.mark.parametrize("tail", [" 1\n", " 10 11 12 13 0.01 0.02 1\n"])
def test_hypodd(read, tail):
    events = read((HYPODD + tail) * 2)
    assert_is_the_made_up_event(events)
    assert (events["x_error"][0], events["y_error"][0]) == (10, 20)


def test_growclust(read):
    events = read(GROWCLUST.format(5, 0.02) + GROWCLUST.format(1, -1.0))
    assert_is_the_made_up_event(events)
    assert events["relocated"].tolist() == [True, False]
    assert events["x_error"].tolist() == pytest.approx([20, np.nan], nan_ok=True)
    assert events["catalogue_depth"][0] == 3500


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_quakeml_takes_the_preferred_origin(read, encoding):
    with pytest.warns(wb.WorkbenchWarning, match="1 are placeholders"):
        events = read(QUAKEML, encoding)
    assert_is_the_made_up_event(events)
    assert (events["x_error"][0], events["y_error"][0]) == pytest.approx((55.6, 111.2), abs=0.1)


def test_episodes(tmp_path):
    fields = [("Time", 738219.2125868056, ""), ("Lat", 60, "deg"), ("Long", 15, "deg"), ("Depth", 2.5, "km")]
    fields += [("Mw", 1.5, ""), ("Z-relErr", 30, "m")]
    rows = [(name, np.full(2, value), unit) for name, value, unit in fields]
    savemat(tmp_path / "a.mat", {"Catalog": np.array(rows, [("field", "O"), ("val", "O"), ("unit", "O")])})
    assert_is_the_made_up_event(wb.read_events(tmp_path / "a.mat"))
    savemat(tmp_path / "b.mat", {"numbers": np.eye(3)})
    with pytest.raises(wb.WorkbenchError, match="CSV"):
        wb.read_events(tmp_path / "b.mat")


def test_projection_keeps_distances_across_the_date_line(read):
    events = read("lat,lon,depth_km\n-17,179.995,3\n-17.01,-179.995,3")
    expected = pyproj.Geod(ellps="WGS84").inv(179.995, -17, -179.995, -17.01)[2]
    assert np.linalg.norm(np.diff(xyz(events), axis=0)) == pytest.approx(expected, rel=2e-3)


def test_crs_names_the_source_or_the_target(read):
    assert xyz(read("x,y,depth_m\n15,60,9\n15,60.1,9", crs=4326))[0] == pytest.approx([5e5, 6_651_411.19, -9])
    finnish = read("lon,lat,depth_m\n27,62,9\n27.1,62,9", crs="EPSG:3067")
    assert (finnish.attrs["crs"], finnish["x"][0]) == ("EPSG:3067", pytest.approx(5e5))
    in_feet = read("x,y,depth_m\n1640416,6600000,9\n1641416,6600000,9", crs="EPSG:3566")
    assert np.linalg.norm(np.diff(xyz(in_feet), axis=0)) == pytest.approx(304.8, rel=2e-3)


@pytest.mark.parametrize(
    ("header", "cells", "options"),
    [
        ("Origin Time", "2021-03-04T07:06:07.5+02:00", {}),
        ("time", "2021/03/04 05:06:07,5", {}),
        ("time", "4 Mar 2021 05:06:07.5", {}),
        ("Date;Time", "04.03.2021;5:06:07.5", {}),
        ("Date;Time", "3/4/21;5:06:07.5 AM", {"day_first": False}),
        ("yr;mo;dy;hr;mi;sc", "21;3;4;5;5;67.5", {}),
        ("Month;Day;Time", "3;4;05:06:07.5", {"year": 2021}),
    ],
)
def test_times(read, header, cells, options):
    assert read(f"x;y;z;{header}\n1;2;-3;{cells}\n40;50;-6;{cells}", **options)["time"][0] == WHEN


def test_placeholders_and_far_rows_are_flagged_or_dropped(read):
    rows = [f"{10 * k},{k * k},{-990 - k}" for k in range(20)]
    text = "\n".join(["x,y,z", *rows, "0,0,0", "0,0,0", "5,,-1000", "5,5,-9999", "480000,6000000,-1000"])
    with pytest.warns(wb.WorkbenchWarning, match="4 are placeholders.*1 are far"):
        events = read(text)
    assert np.flatnonzero(events["placeholder"]).tolist() == [20, 21, 22, 23]  # and not the true z of -999
    assert np.flatnonzero(events["far_off"]).tolist() == [24]
    with pytest.warns(wb.WorkbenchWarning, match="dropped"):
        assert read(text, drop=True).index.tolist() == list(range(20))


def test_a_row_on_another_continent_does_not_choose_the_map(read):
    with pytest.warns(wb.WorkbenchWarning, match="1 are far"):
        events = read("lat,lon,depth_km\n-30,-75,2\n" + "".join(f"60.00{k},15,2\n" for k in range(9)))
    assert events.attrs["crs"] == "EPSG:32633"


@pytest.mark.parametrize(
    ("text", "message"),
    [("x,y,z\n1,2,3000\n40,50,3100", "vertical="), ("x,y,depth\n1,2,3000\n40,50,3100", "vertical_unit=")],
)
def test_a_likely_reading_comes_with_a_warning(read, text, message):
    with pytest.warns(wb.WorkbenchWarning, match=message):
        assert abs(read(text)["z"][0]) == 3000


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon,depth\n60,15,2.5\n60.1,15,3", "unit="),
        ("lat,lon,z_km\n60,15,2.5\n60.1,15,3", "vertical="),
        ("x,y,depth_km\n1.5,2.5,3\n4,5,3", "unit="),
        ("x,y,depth_m\n15.001,60.002,3\n15.004,60.001,3", "crs="),
        ("x,y,depth (fathoms)\n1,2,3\n40,50,6", "unknown unit"),
        ("lat,lon,depth_km\n140.7,-27.8,4\n140.8,-27.8,4", "line 2.*swapped"),
        ("x,y,z,date\n1,2,-3,03/04/2021\n40,50,-6,03/05/2021", "day_first="),
        ("x,y,z,time\n1,2,-3,2021-01-01\n40,50,-6,2021-13-01", "line 3"),
        ("x,y,z\n1,2,-3\n40,fifty,-6\n7,8,-9", "line 3"),
        ("x,y,mag\n1,2,3\n40,50,6", "columns="),
        ("1,2,3,4\n5,6,7,8", "columns="),
        ("x,y,z\n0,0,0\n0,0,0", "no located events"),
        (QUAKEML[:400], "well-formed"),
        ('<?xml version="1.0"?><stations/>', "no QuakeML events"),
        ('<?xml version="1.0"?><!DOCTYPE quakeml><quakeml/>', "document type"),
    ],
)
def test_an_ambiguous_or_broken_file_names_its_mend(read, text, message):
    with pytest.raises(wb.WorkbenchError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("name", "rows", "placeholders", "far_off", "depths"),
    [
        ("habanero4_2012/habanero4_converted.csv", 20_735, 0, 0, (4000, 4300)),
        ("habanero4_2012/Cooper_Basin_Catalog_HAB_4.mat", 20_735, 0, 0, (4000, 4300)),
        ("forge_2022/forge2022_converted.csv", 22_132, 14_701, 0, (2000, 3000)),
        ("toc2me/Catalog_Poulin2019_FocalTimeDepth.csv", 12_663, 0, 0, (3000, 3700)),
        ("toc2me/Catalog_Rodriguez-Pradilla2019_PhDThesis.csv", 10_691, 0, 177, (2000, 3000)),
        ("hypodd_california/calaveras.reloc", 308, 0, 0, (3000, 7000)),
        ("swiss_hypodd/hypoDD_Anzere.txt", 420, 0, 0, (3000, 6000)),
        ("growclust_spanish_springs/out.growclust_cat", 1616, 0, 0, (6000, 11_000)),
        ("sed_quakeml/query_full.xml", 93, 0, 0, (1000, 12_000)),
    ],
)
def test_public_catalogues(real_data, name, rows, placeholders, far_off, depths):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", wb.WorkbenchWarning)
        events = wb.read_events(real_data / "events" / name)
    assert (len(events), events["placeholder"].sum(), events["far_off"].sum()) == (
        rows,
        placeholders,
        far_off,
    )
    assert depths[0] < -events["z"][~events["placeholder"]].median() < depths[1]
    assert events["time"].notna().all()
    if "centroid_east" in events:
        # hypoDD's own Cartesian offsets are an independent check of the projection.
        own = events[["centroid_east", "centroid_north", "centroid_down"]].to_numpy()
        ranges = [np.linalg.norm(points - points[0], axis=1) for points in (xyz(events), own)]
        assert ranges[0] == pytest.approx(ranges[1], rel=0.01, abs=2)
    if "relocated" in events:
        assert events["relocated"].sum() == 734
