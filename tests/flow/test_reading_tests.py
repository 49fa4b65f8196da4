import numpy as np
import pytest

import workbench as wb
from workbench.flow import Well

pytestmark = pytest.mark.filterwarnings("error::workbench.WorkbenchWarning")

PATH = [(0, 0, -10), (0, 0, -20)]
PUMPED = {"PW-1": Well(PATH, rate=-1e-3), "OW 1": np.add(PATH, 5), "OW 10": np.add(PATH, 9)}
HOLES = {name: wb.Borehole.straight((x, 0, 0), 0, 90, 50, name=name) for name, x in (("BH-1", 0), ("B", 9))}


@pytest.fixture
def read(tmp_path):
    def reader(text, wells=PUMPED, **options):
        (tmp_path / "test.csv").write_text(text, encoding="utf-8")
        return wb.read_well_test(tmp_path / "test.csv", wells, **options)

    return reader


@pytest.mark.parametrize(
    "text",
    [
        "time (min),drawdown (m)\n1,1\n2,2",
        "t_min;Drawdown_cm\n0;0\n1;100,0\n2;200,0",
        "elapsed time (s),pressure (kPa)\n-60,500\n0,500\n60,490.19\n120,480.38",
        "time,PW1 head\ns,m\n0,31\n60,30\n120,29",
        "time (s),dp_bar\n60,0.0981\n120,0.1962",
        "time (s),pressure change (Pa)\n60,-9810\n120,-19620",
        "date,time,depth to water (m)\n2024-03-01,23:59:00,4\n2024-03-02,00:00:00,5\n2024-03-02,00:01:00,6",
        "timestamp,PW-1 (MPa),Q (l/min)\n2024-03-01 10:00,1,0\n2024-03-01 10:05,1,60\n"
        "2024-03-01 10:06,0.99019,60\n2024-03-01 10:07,0.98038,60",
    ],
)
def test_one_drawdown_is_the_same_however_it_is_written(read, text):
    test = read(text)
    assert test.times == pytest.approx([60, 120]) and test.wells["PW-1"].rate == pytest.approx(-1e-3)
    assert list(test.pressures) == ["PW-1"] and test.pressures["PW-1"] == pytest.approx([-9810, -19620])


def test_gauges_are_told_apart_and_a_wandering_rate_becomes_steps(read):
    test = read(
        "time (h),pumping rate (l/s),drawdown OW10 (m),OW_1 drawdown (ft),drawdown (m)\n"
        "0,2.02,0,0,0\n1,1.98,1,,5\n2,4,2,10,6\n3,0,3,-999,9\n4,0,1,20,2"
    )
    assert test.wells["PW-1"].rate == pytest.approx(-2e-3)
    assert test.changes["PW-1"] == pytest.approx(np.array([(7200, -4e-3), (10800, 0)]))
    assert test.pressures["OW 10"] / 9810 == pytest.approx([-1, -2, -3, -1])
    assert test.pressures["OW 1"] / 9810 == pytest.approx([np.nan, -3.048, np.nan, -6.096], nan_ok=True)
    assert test.pressures["PW-1"] / 9810 == pytest.approx([-5, -6, -9, -2])


def test_the_rates_of_a_held_well_are_readings_and_in_2d_are_for_a_metre(read):
    text, wells = "time (d),flow (m3/d)\n1,86.4\n2,43.2", {"A": Well((0, 0), pressure=-1e5)}
    test = read(text, wells, thickness=10)
    assert test.times == pytest.approx([86400, 172800]) and test.rates["A"] == pytest.approx([-1e-4, -5e-5])
    with pytest.raises(wb.WorkbenchError, match="the layer's thickness"):
        read(text, wells)


def test_a_bare_rate_beside_a_drawdown_is_pumped(read):
    assert read("time (s),Q (l/s),drawdown (m)\n1,2,1", {"A": PATH}).wells["A"].rate == -2e-3


def test_a_start_that_is_in_doubt_is_reported(read):
    with pytest.warns(wb.WorkbenchWarning, match="the first row has no rate"):
        read("time (s),Q (l/s),drawdown (m)\n0,,0\n5,2,0\n9,2,1")


def test_a_gauge_of_an_unknown_well_is_reported(read):
    with pytest.warns(wb.WorkbenchWarning, match="'OW7 drawdown .m.' was not read"):
        read("time (s),drawdown (m),OW7 drawdown (m)\n1,1,1")


def test_each_row_of_a_packer_table_is_a_test_even_if_it_took_no_water(read):
    text = "Borehole,From (m),To (m),Q (l/min),Pressure (bar)\nbh1,10,15,6,2\n,15,20,0,3"
    first, tight = read(text, list(HOLES.values()), radius=0.04)
    well = first.wells["BH-1 10-15 m"]
    assert first.times is None and first.pressures == {"BH-1 10-15 m": 2e5}
    assert [well.rate, well.radius, *well.points[:, 2]] == pytest.approx([1e-4, 0.04, -10, -15])
    assert tight.wells["BH-1 15-20 m"].pressure == 3e5 and tight.rates == {"BH-1 15-20 m": 0}


def test_rows_of_one_test_are_its_gauges(read):
    header = "test,hole,top (ft),base (ft),pumping rate (l/s),drawdown (m)\n"
    first, second = read(header + "a,BH-1,50,100,1,10\na,B,50,100,,2\nb,B,50,100,2,30", HOLES)
    assert [well.rate for well in first.wells.values()] == [-1e-3, 0] and len(second.wells) == 1
    assert first.pressures == {"BH-1 15.24-30.48 m": -98100, "B 15.24-30.48 m": -19620}


PACKERS = "hole,top (m),base (m),rate (l/s),dp (kPa)\n"


@pytest.mark.parametrize(
    ("text", "wells", "cause"),
    [
        ("1,2\n3,4", PUMPED, "it has no header. Give names and units in columns="),
        ("time,drawdown (m)\n1,2", PUMPED, "'time' states no unit"),
        ("time (s),drawdown\n1,2", PUMPED, "'drawdown' states no unit"),
        ("time (s),pressure (kPa)\n1,200", PUMPED, "no reading of 'PW-1' before the test"),
        ("time (s),drawdown (m),head (m)\n1,2,3", PUMPED, "whose is 'head"),
        ("time (s),drawdown (m)\n1,2\n,3\n4,5", PUMPED, "line 3 has no time"),
        ("well,time (s),drawdown (m)\nPW-1,1,2\nOW 1,1,1", PUMPED, "rows of several wells"),
        ("time (s),temperature\n1,2", PUMPED, "no column of pressures or rates"),
        (PACKERS + "C,1,2,1,1", HOLES, "line 2: C, 1 to 2 m, is in none of"),
        (PACKERS + "B,40,60,1,1", HOLES, "40 to 60 m, is in none of"),
        (PACKERS + "B,1,2,1,-1", HOLES, "flows against its pressure"),
        (PACKERS + "B,1,2,0,0", HOLES, "lacks its rate or its pressure"),
        (PACKERS + "B,1,2,1,5\nB,2,3,n/a,5", HOLES, "B 2-3 m lacks its rate"),
        (PACKERS + "B,1,2,1,1", PUMPED, "boreholes as wells"),
    ],
)
def test_bad_files_are_named(read, text, wells, cause):
    with pytest.raises(wb.WorkbenchError, match=cause):
        read(text, wells)


@pytest.mark.parametrize(
    ("name", "columns", "first"),
    [
        ("gringarten_1975/grg_ds1.dat", ["time (h)", "pressure change (psi)"], [288, -11 * 6894.757]),
        ("yucca_mountain/war_ds1.dat", ["time (s)", "drawdown (m)"], [3, -2.513 * 9810]),
    ],
)
def test_published_records_of_two_bare_columns(real_data, name, columns, first):
    file = real_data / "well_tests" / name
    test = wb.read_well_test(file, {"A": Well((0, 0), rate=-1e-4)}, columns=columns)
    assert [test.times[0], test.pressures["A"][0]] == pytest.approx(first)
    assert len(test.times) == len(file.read_text().strip().splitlines())
