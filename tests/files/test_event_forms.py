"""Catalogues as networks, contractors and location programs write them."""

import numpy as np
import pandas as pd
import pytest
from reading import CASES, heard, written

import workbench as wb

ERRORS = ["x_error", "y_error", "z_error"]
WHEN = pd.Timestamp("2021-03-14 05:06:07.25")


def case(name, doubt=None):
    return heard(wb.read_events, CASES / "events" / name, doubt)


@pytest.mark.parametrize(
    ("name", "expected", "doubt"),
    [
        ("ground_elevation.csv", {"z": -2510}, "datum"),
        ("erh_km_depth_m.csv", {"x_error": 120, "y_error": 120, "z_error": 300}, "read in km"),
        ("quakeml_km_errors.xml", {"x_error": 300, "y_error": 250, "z_error": 400}, "in km"),
        ("frac_vendor.csv", {"z": -2441.4}, None),
        ("unit_inside_header.csv", {"x": 125.0, "y": -67.1, "z": -2743.2}, None),
        ("nlloc.hyp", {"z": -4100, "x_error": 100, "y_error": 100, "z_error": 200}, None),
        ("seiscomp.xml", {"z": -4100}, None),
        ("scrtdd.csv", {"z": -4510}, None),
    ],
)
def test_cases(name, expected, doubt):
    assert case(name, doubt).loc[0, list(expected)].to_dict() == pytest.approx(expected, abs=0.05)


def test_times_and_counts_of_the_cases():
    assert case("date_hhmmss.txt")["time"][0] == pd.Timestamp("2021-03-04 10:49:44.91")
    clocks = case("date_hhmm_sec.tsv")["time"].dt.strftime("%H:%M:%S.%f").str[:11].tolist()
    assert clocks == ["10:49:44.91", "04:39:59.97", "01:32:10.50", "00:07:03.25"]
    assert case("frac_vendor.csv")["time"][0] == pd.Timestamp("2021-03-14 10:01:02.25")
    assert (len(case("nlloc.hyp")), len(case("seiscomp.xml"))) == (3, 1)
    assert not set(ERRORS) & set(case("error_is_residual.csv"))


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("YYYY,MM,DD,HH,MM,SS", "2021,03,14,05,06,07.25"),
        ("year,jday,hr,min,sec", "2021,73,5,6,7.25"),
        ("Year,Mon,Day,Time", "2021,Mar,14,050607.25"),
        ("yymmdd,hrmn,sec", "210314,506,7.25"),
        ("Date,Hour,Minute,Second,msec", "2021-03-14,5,6,7,250"),
        ("date,time,seconds", "14.03.2021,05:06,7.25"),
        ("date,time (s)", "2021/03/14,18367.25"),
        ("Origin time,ms", "2021-03-14 05:06:07,250"),
        ("timestamp,microseconds", "2021-03-14T05:06:07Z,250000"),
        ("date (yy/mm/dd),time", "21/03/14,05:06:07.25"),
        ("time", "20210314050607.25"),
        ("origin_time", "20210314_050607.250"),
        ("time", "2021-073T05:06:07.25"),
        ("time", "2021-03-14 05:06:07.25 UTC"),
        ("YYYY/MM/DD,HH:mm:SS.ss", "2021/03/14,05:06:07.25"),
        ("unix_time", "1615698367.25"),
        ("time,year,month,day,hour,second", "2021-03-14T05:06:07.25,2021,3,14,5,7.25"),
    ],
)
def test_times(tmp_path, header, cells):
    path = written(tmp_path, f"x,y,z,{header}\n1,2,-3,{cells}\n40,50,-6,{cells}\n")
    assert heard(wb.read_events, path)["time"][0] == WHEN


def test_the_order_of_a_date_and_a_sixtieth_second(tmp_path):
    path = written(tmp_path, "x,y,z,Date (DD/MM/YYYY),Time\n1,2,-3,03/04/2021,05:06:60.5\n40,50,-6,,\n")
    assert heard(wb.read_events, path)["time"].tolist() == [pd.Timestamp("2021-04-03 05:07:00.5"), pd.NaT]


@pytest.mark.parametrize(
    ("header", "first", "second", "doubt"),
    [
        ("MD (m),TVDSS (m)", "3100,2500", "3200,2600", None),
        ("TVD (ft),TVDSS (m)", "9000,-2500", "9328,-2600", None),
        ("Z (mbsl)", "2500", "2600", None),
        ("Depth (km a.s.l.)", "-2.5", "-2.6", None),
        ("depth_km_bsl", "2.5", "2.6", None),
        ("DepthKm", "2.5", "2.6", None),
        ("depth_shift (m),Hypocentre Depth [m]", "3,2500", "4,2600", None),
        ("Depth (m),Elevation (m)", "4100,-2500", "4200,-2600", None),
        ("Surface elevation (m),Depth (m)", "1600,2500", "1610,2600", None),
        ("Depth (m),Depth (ft)", "2500,8202", "2600,8530", None),
        ("Depth (m),TVD (m)", "3100,2500", "3200,2600", "differ"),
        ("Elevation (m),Depth (m)", "-80,2500", "-81,2600", "ground"),
    ],
)
def test_depths(tmp_path, header, first, second, doubt):
    path = written(tmp_path, f"x (m),y (m),{header}\n1,2,{first}\n40,50,{second}\n")
    assert heard(wb.read_events, path, doubt)["z"].tolist() == pytest.approx([-2500, -2600], abs=0.2)


@pytest.mark.parametrize(
    ("header", "cells", "doubt"),
    [
        ("errLon (km),errLat (km),errDepth (km)", "0.1,0.2,0.3", None),
        ("Longitude error (deg),Latitude error (deg),Depth error", "0.0017987,0.0017987,0.3", None),
        ("sigma_E_m,sigma_N_m,sigma_Z_m", "100,200,300", None),
        ("X error 95% (m),Y error 95% (m),Z error (2 sigma)", "196,392,0.6", None),
        ("lon_unc,lat_unc,dep_unc", "0.1,0.2,0.3", "read in km"),
        ("lon_err,lat_err,depth_err", "0.0017987,0.0017987,0.3", "read in deg"),
        ("EX,EY,EZ", "100,200,300", "read in m"),
    ],
)
def test_errors(tmp_path, header, cells, doubt):
    path = written(tmp_path, f"lat,lon,depth (km),{header}\n60,15,2,{cells}\n60.001,15,3,{cells}\n")
    assert heard(wb.read_events, path, doubt).loc[0, ERRORS].tolist() == pytest.approx(
        [100, 200, 300], rel=1e-3
    )


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Latitude,Longitude", "33°30'00\"S,70°15'W"),
        ("Lat (°S),Lon (°W)", "33.5,70.25"),
        ("lat,NS,lon,EW", "33.5,S,70.25,W"),
        ("lat_deg,lat_min,lon_deg,lon_min", "-33,30,-70,15"),
        ("LAT_WGS84,LON_WGS84", "33.5S,70.25W"),
    ],
)
def test_degrees(tmp_path, header, cells):
    events = heard(wb.read_events, written(tmp_path, f"{header},depth_km\n{cells},2\n{cells},3\n"))
    assert events.loc[0, ["latitude", "longitude"]].tolist() == pytest.approx([-33.5, -70.25])


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("x,y,z,x_err_km,z_err_m\n1,2,-3,24,40\n40,50,-6,28,30\n", "another unit"),
        ("x,y,z,date\n1,2,-3,21/03/14\n40,50,-6,21/03/15\n", "year last"),
        ("lat,lon,depth_km\n60,15,2500\n60.1,15,2600\n", "-2,550 km"),
        ("x,y,z\n" + "".join(f"{100 * k},{k},{-2 - k / 100}\n" for k in range(9)), "in plan"),
        ("x,y,z,date,time\n1,2,-3,2021-03-14,18399.5\n40,50,-6,2021-03-14,7\n", "dates alone"),
        ("x,y,z,date,time\n1,2,-3,2021-03-14,1830.5\n40,50,-6,2021-03-14,7\n", "read as hhmmss"),
    ],
)
def test_values_that_do_not_agree(tmp_path, text, doubt):
    heard(wb.read_events, written(tmp_path, text), doubt)


def test_a_trailing_minus_is_not_lost(tmp_path):
    with pytest.raises(wb.WorkbenchError, match="not a number"):
        wb.read_events(written(tmp_path, "lat,lon,depth_km\n40.1,110.2-,2\n40.2,110.3-,3\n"))


def quakeml(*events):
    return f'<?xml version="1.0"?><quakeml><eventParameters>{"".join(events)}</eventParameters></quakeml>'


def event(kind="earthquake", level="", circle=""):
    parts = {"latitude": (0, 0.001), "longitude": (15, 0.001), "depth": (2500, 196)}
    inner = "".join(
        f"<{tag}><value>{v}</value><uncertainty>{u}</uncertainty>{level}</{tag}>"
        for tag, (v, u) in parts.items()
    )
    return f"<event><type>{kind}</type><origin>{inner}{circle}</origin></event>"


def test_quakeml_confidence_levels(tmp_path):
    level = "<confidenceLevel>95</confidenceLevel>"
    circle = (
        f"<originUncertainty><horizontalUncertainty>100</horizontalUncertainty>{level}</originUncertainty>"
    )
    events = heard(
        wb.read_events, written(tmp_path, quakeml(event(), event(level=level), event(circle=circle)))
    )
    np.testing.assert_allclose(events.loc[:1, ERRORS], [[111.2, 111.2, 196], [56.73, 56.73, 100]], rtol=1e-3)
    misses = np.random.default_rng(0).normal(0, events["x_error"][2], (100_000, 2))
    assert np.mean(np.hypot(*misses.T) < 100) == pytest.approx(0.95, abs=0.003)


def test_quakeml_events_that_do_not_exist_are_left_out(tmp_path):
    events = heard(wb.read_events, written(tmp_path, quakeml(event("not existing"), event())))
    assert events["type"].tolist() == ["earthquake"]
    assert "not existing" in " ".join(events.attrs["notes"])


def test_seiscomp_takes_the_preferred_origin_in_km(tmp_path):
    place = "<latitude><value>60</value><uncertainty>0.2</uncertainty></latitude>"
    place += "<longitude><value>15</value><uncertainty>0.1</uncertainty></longitude>"
    text = (
        f'<seiscomp><EventParameters><origin publicID="a">{place}<depth><value>9</value></depth></origin>'
        f'<origin publicID="b">{place}<depth><value>2.5</value><uncertainty>0.3</uncertainty></depth>'
        '<magnitude publicID="m"><magnitude><value>1.5</value></magnitude></magnitude></origin>'
        "<event><preferredOriginID>b</preferredOriginID><preferredMagnitudeID>m</preferredMagnitudeID>"
        "<originReference>a</originReference></event></EventParameters></seiscomp>"
    )
    events = heard(wb.read_events, written(tmp_path, text))
    assert events.loc[0, ["z", "magnitude", *ERRORS]].tolist() == pytest.approx([-2500, 1.5, 100, 200, 300])


def test_nonlinloc_on_a_local_grid_with_a_rejected_event(tmp_path):
    text = (CASES / "events/nlloc.hyp").read_text().replace("END_NLLOC", "TRANSFORM  NONE\nEND_NLLOC")
    events = heard(wb.read_events, written(tmp_path, text.replace("LOCATED", "REJECTED", 1)))
    np.testing.assert_allclose(events[["x", "y", "z"]], [[1200, 2200, -4200], [1300, 2300, -4300]])


def test_focal_mechanisms_stay_in_the_table(tmp_path):
    text = "x,y,z,strike,dip,rake,Strike1,Pazim\n1,2,-3,053,77,159,5,6\n40,50,-6,062,58,152,7,8\n"
    events = heard(wb.read_events, written(tmp_path, text))
    assert events.loc[0, "strike":].tolist() == [53, 77, 159, 5, 6]
