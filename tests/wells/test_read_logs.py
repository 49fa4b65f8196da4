"""Every form of a log gives the same SI table."""

import numpy as np
import pandas as pd
import pytest

import workbench as wb

pytestmark = pytest.mark.filterwarnings("error::workbench.WorkbenchWarning")

CLEAN = pd.DataFrame(
    {
        "depth": [304.8, 305.1048, 305.4096],
        "vp": [3048.0, 2438.4, 3810.0],
        "vs": [1524.0, np.nan, 1905.0],
        "density": [2100.0, 2250.0, 2400.0],
    }
)
CURVES = "DEPT.F :\nDT.US/F : sonic\nDTS.US/F :\nRHOB.G/C3 :\n"
ROWS = "1000 100 200 2.1\n1001 125 -1.5 2.25\n1002 80 160 2.4\n"


def las(version="2.0", wrap="NO", curves=CURVES, rows=ROWS):
    return f"~V\nVERS. {version} :\nWRAP. {wrap} :\n~W\nNULL. -1.5 :\n~C\n{curves}~A\n{rows}"


FORMS = {
    "LAS 1.2": las("1.2"),
    "wrapped": las(wrap="YES", rows="1000\n100 200\n2.1\n1001\n125 -1.5\n2.25\n1002\n80 160\n2.4\n"),
    "run on": las(rows=ROWS.replace("125 -", "125.0-")),
    "own mnemonics": las(
        curves="DEPT.FT :\nQA.US/FT : Sonic transit time\nQB.US/FT : Shear slowness\nQC.G/CC : Bulk density\n"
    ),
    "LAS 3.0": "~Version\nVERS. 3.0 :\nWRAP. NO :\nDLM. COMMA :\n~Well\nNULL. -1.5 :\n"
    "~Core_Definition\nTOP.M :\n"
    f"~Core_Data | Core_Definition\n5\n~Log_Definition\n{CURVES}ROCK. : {{S}}\n"
    "~Log_Data | Log_Definition\n"
    '1000,100,200,2.1,"sand, fine"\n1001,125,,2.25,grey shale\n1002,80,160,2.4,\n~Tops_Definition\nT.M :\n',
    "upwards, with titles": "Hole: 1\n\nDEPTH\tVP\tVS\tRHOB\nmbsf\tkm/s\tkm/s\tg/cm3\n"
    "305.4096\t3.81\t1.905\t2.4\n"
    "305.1048\t2.4384\t-999.25\t2.25\n304.8\t3.048\t1.524\t2.1\n304.5\t-999.25\t-999.25\t-999.25\n",
    "decimal commas": "MD [ft];DTCO [µs/ft];Vs (ft/s);Density\n"
    "1000;100;5000;2,1\n1001;125;;2,25\n1002;80;6250;2,4\n",
    "a repeated row": "depth_m,vp_m/s,vs_m/s,rho\n304.8,3048,1524,2100\n304.8,3048,1524,2100\n"
    "305.1048,2438.4,NaN,2250\n305.4096,3810,1905,2400\n",
}


def write(folder, text, name="log.txt", encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("encoding", "end"), [("utf-8-sig", "\n"), ("utf-16", "\r\n"), ("cp1252", "\r")])
def test_forms(tmp_path, form, encoding, end):
    logs = wb.read_logs(write(tmp_path, FORMS[form].replace("\n", end), encoding=encoding))
    pd.testing.assert_frame_equal(logs, CLEAN)


def test_files_on_different_depth_grids_merge_without_bridging_gaps(tmp_path):
    depths = [0.5, 1.5, 2.5, 3.5, 4.5, 7.5, 8.5]
    write(tmp_path, "depth (m),rhob\n" + "".join(f"{z},{2000 + 10 * z}\n" for z in depths), "a.csv")
    write(tmp_path, "depth (m),vp (m/s)\n" + "".join(f"{z},{3000 + z}\n" for z in range(1, 8)), "b.csv")
    logs = wb.read_logs(tmp_path)
    assert list(logs.depth) == [0.5, *range(1, 8), 7.5, 8.5]
    np.testing.assert_allclose(logs.vp, [np.nan, *range(3001, 3008), np.nan, np.nan])
    np.testing.assert_allclose(logs.density, [2005, 2010, 2020, 2030, 2040, *[np.nan] * 3, 2075, 2085])


def test_one_table_with_a_depth_for_each_curve(tmp_path):
    text = "Depth (m),Vp (m/s),Depth (m),RHOB\n1,3000,0.5,2.0\n2,3100,1.5,2.2\n,,2.5,2.6\n"
    logs = wb.read_logs(write(tmp_path, text)).dropna(subset="vp")
    assert logs[["depth", "density"]].to_numpy() == pytest.approx(np.array([[1, 2100], [2, 2400]]))


def test_several_wells_and_their_positions(tmp_path):
    text = "Well,Lon,Lat,MD (m),TVD (m),Vp (km/s)\nB,15,60,11,10,3\n,,,13,11,3.1\nA,15,60.001,5,5,2\n"
    logs = wb.read_logs(write(tmp_path, text))
    assert (
        list(logs.well) == ["B", "B", "A"]
        and list(logs.depth) == [10, 11, 5]
        and list(logs.md) == [11, 13, 5]
    )
    assert logs.x.to_numpy() == pytest.approx(500_000) and logs.attrs["crs"] == "EPSG:32633"
    assert logs.y[2] - logs.y[1] == pytest.approx(111.4, abs=0.1)


def test_las_files_with_the_same_curves_are_separate_wells(tmp_path):
    for name, east in (("a", 100), ("b", 200)):
        write(tmp_path, las().replace("~C", f"XCOORD.F {east} :\nYCOORD.M 5 :\n~C"), f"{name}.las")
    assert wb.read_logs(tmp_path).groupby("well").x.mean().to_dict() == pytest.approx(
        {"a": 30.48, "b": 60.96}
    )


def test_headerless_layout_with_trends(tmp_path):
    rough = np.random.default_rng(0).normal(0, 50, (20, 3))
    rows = [
        [x, 7e6, z, 2500 + a, 2500 + z, 900 + b, 900 + z, 2100 + c, 2100]
        for x in (5e5, 5.001e5)
        for z, (a, b, c) in enumerate(rough)
    ]
    np.savetxt(tmp_path / "logs.txt", rows)
    logs = wb.read_logs(tmp_path / "logs.txt")
    assert list(logs.groupby("well").size()) == [20, 20]
    assert (logs.vs - logs.vs_trend + logs.depth)[:20].to_numpy() == pytest.approx(rough[:, 1])


def test_unsaid_units_are_named_and_can_be_settled(tmp_path):
    path = write(tmp_path, "depth,vp\n1000,10000\n1001,8000\n")
    with pytest.warns(wb.WorkbenchWarning, match='units={"depth": "m", "vp": "m/s"}'):
        assert wb.read_logs(path).vp[0] == 10_000
    logs = wb.read_logs(path, units={"depth": "ft", "vp": "ft/s"})
    assert logs.loc[0, ["depth", "vp"]].tolist() == pytest.approx([304.8, 3048])


def test_impossible_values_become_counted_gaps(tmp_path):
    with pytest.warns(wb.WorkbenchWarning, match="line 3.*2 in all"):
        logs = wb.read_logs(write(tmp_path, "depth (m),DT (us/m)\n1,400\n2,0\n3,500\n4,1\n5,400\n"))
    assert list(logs.depth) == [1, 3, 5]


def test_a_value_with_no_depth_is_reported(tmp_path):
    with pytest.warns(wb.WorkbenchWarning, match="line 3.*no depth"):
        assert len(wb.read_logs(write(tmp_path, "depth (m),vp (km/s)\n1,3\n,4\n3,5\n"))) == 2


def test_a_curve_under_its_own_name(tmp_path):
    path = write(tmp_path, las(curves=CURVES.replace("DT.", "DT24.")))
    pd.testing.assert_frame_equal(wb.read_logs(path, curves={"vp": "dt24"}), CLEAN)
    with pytest.raises(wb.WorkbenchError, match="No column is named 'DT25'"):
        wb.read_logs(path, curves={"vp": "DT25"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("depth (m),DT\n1,100\n2,110\n", "slowness with no unit"),
        ("depth (m),vp (km/s)\n1,3000\n2,3100\n", "which no rock has"),
        ("depth (s),vp (m/s)\n1,3000\n2,3100\n", "unknown unit 's'"),
        ("depth (m),vp (m/s)\n-1,3000\n-2,3100\n", "positive down"),
        ("z,vp (m/s)\n1,3000\n2,3100\n", "no column of depth"),
        ("depth (m),GR\n1,30\n2,31\n", "no values of velocity"),
        ("1 3000\n2 3100\n", "columns="),
        (las(rows=ROWS[:-5]), "line 14: the row has 3 values"),
        (las(rows=ROWS.replace("125", "12x")), "line 13.*not a number"),
        (las(rows=""), "no rows"),
        (las().partition("~A")[0], "cut short"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(wb.WorkbenchError, match=message):
        wb.read_logs(write(tmp_path, text))
