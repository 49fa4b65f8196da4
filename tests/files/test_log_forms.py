"""Logs and surveys as logging companies, the ODP and miners write them."""

import numpy as np
import pandas as pd
import pytest
from reading import CASES, heard, written

import workbench as wb
from workbench.conditioning.wells.logs import gather

LOGS = CASES / "logs"
NAN = np.nan


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("rho_resistivity.las", {"density": 2310}),
        ("second_depth_curve.las", {"depth": 1000}),
        ("md_tvdss.csv", {"depth": 1970, "md": 2500}),
        ("vertical_section.las", {"depth": 2438.4, "vs": NAN}),
        ("matlab_header.txt", {"vp": 2300, "vs": 900, "density": 2100}),
        ("tenth_inch.las", {"depth": 1000}),
    ],
)
def test_cases(name, expected):
    first = heard(wb.read_logs, LOGS / name).loc[0, list(expected)].to_dict()
    assert first == pytest.approx(expected, abs=0.01, nan_ok=True)


def test_stars_and_positions_in_the_cases():
    assert heard(wb.read_logs, LOGS / "stars.las").vp.isna().tolist() == [False, True, False]
    heads = heard(wb.read_logs, LOGS / "two_wells").groupby("well").first()
    assert np.hypot(*heads[["x", "y"]].diff().iloc[1]) == pytest.approx(3162, abs=1)
    assert heads.loc["A-1", ["md", "depth"]].tolist() == [1000, 975]


def las(curves, rows, well=""):
    return f"~V\nVERS. 2.0 :\nWRAP. NO :\n~W\nNULL. -999.25 :\n{well}~C\n{curves}\n~A\n{rows}\n"


# In each, the first sample is at a true depth of 304.8 m, with Vp 3048, Vs 1524 and density 2100.
FORMS = {
    "ODP": "HOLE: 1\nDEPTH_LSF\tDRHO\tHRHO\tVP1\tVS1\nmbsf\tg/cm3\tg/cm3\tkm/s\tkm/s\n"
    "304.8\t0.1\t2.1\t3.048\t1.524\n305\t0.1\t2.2\t3\t1.5\n",
    "Baker": las(
        "TDEP.F :\nZCOR.G/C3 :\nZDNC.G/C3 :\nDT24QI.US/F :\nDTSD.US/F :",
        "1000 .1 2.1 100 200\n1001 .1 2.2 99 199",
    ),
    "edited curves": las(
        "MD.M :\nDT_ERR.US/F :\nDT_EDIT.US/F :\nDTSM_FINAL.US/F :\nRHOB_2.K/M3 :",
        "304.8 1 100 200 2100\n305 1 99 199 2200",
    ),
    "descriptions": las(
        "INDEX.FEET :\nA.US/F : Stoneley slowness\nB.US/F : Delta-T Shear\n"
        "C.US/F : Delta-T Compressional\n"
        "D.G/CC : Bulk density correction\nF.G/CC : Compensated density",
        "1000 250 200 100 .1 2.1\n1001 250 199 99 .1 2.2",
    ),
    "namesakes": las(
        "DEPT.M :\nDT.MS : sample interval\nDTCO.US/F :\nVS. : vertical section\nDTS.US/F :\nDEN.PU :\n"
        "RHOZ.G/C3 :",
        "304.8 4 100 900 200 25 2.1\n305 4 99 901 199 26 2.2",
    ),
    "stars that touch": las(
        "DEPT.M :\nDT.US/F :\nDTS.US/F :\nRHOB.G/C3 :", "304.8 100 200 2.1\n305******** 199 2.2"
    ),
    "units within": "Depth ft (below KB),P-wave velocity m/s (edited),S velocity [ft/s],"
    "Bulk density in lb/ft3\n1000,3048,5000,131.0987\n1001,3000,5000,131\n",
    "PANGAEA": "Depth [mbsf],Vp [m/s],Shear [µs/ft],WBD [g/cm**3]\n304.8,3048,200,2.1\n305,3000,199,2.2\n",
    "snake case": "rhob_g_cc,vs_km_s,vp_vs,dtc_us_ft,depth_m\n2.1,1.524,2,100,304.8\n2.2,1.5,2,99,305\n",
    "subsea as an elevation": "MD (m),TVDSS (m),Vp (m/s),Vs (m/s),rho\n400,-304.8,3048,1524,2.1\n"
    "401,-305.6,3000,1500,2.2\n",
    "Petrel's Z": "MD (m),X,Y,Z,Vp (m/s),Vs (m/s),rho\n400,5e5,6e6,-304.8,3048,1524,2.1\n"
    "401,5e5,6e6,-305.6,3000,1500,2.2\n",
    "the ground's elevation": "Depth (m),Elevation (m),Vp (m/s),Vs (m/s),rho\n304.8,50,3048,1524,2.1\n"
    "305,50,3000,1500,2.2\n",
    "another depth": "Depth (m),Depth_orig (m),Vp (m/s),Vs (m/s),rho\n304.8,303,3048,1524,2.1\n"
    "305,304,3000,1500,2.2\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_other_forms(tmp_path, form):
    logs = heard(wb.read_logs, written(tmp_path, FORMS[form]))
    assert logs.iloc[0, :4].tolist() == pytest.approx([304.8, 3048, 1524, 2100], rel=1e-5)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("depth (m),vp (m/s),vs (m/s)\n1,1500,3000\n2,1510,3010\n", "no rock has"),
        ("depth (m),DT (us/ft),DTS (us/ft)\n1,70,400\n2,71,410\n", "soft sediment"),
        ("depth (m),DT (us/ft)\n1,330\n2,340\n", "rare in rock"),
        ("MD (m),TVD,vp (km/s)\n9,8 m,3\n10,9 m,3\n", "'8 m'.*not read as the true vertical depth"),
        ("depth (m),DEVI,vp (km/s)\n1,45,3\n2,46,3\n", "from the vertical"),
        ("MD (m),TVD (m),vp (km/s)\n1000,3000,3\n1001,3003,3\n", "faster"),
        ("depth (ft),x,y,vp (km/s)\n1,5e5,6e6,3\n2,5e5,6e6,3\n", "x and y state no unit"),
        (
            "depth (m),vp (km/s),DT (us/ft)\n1,3,99\n" + "".join(f"{z},,99\n" for z in range(2, 9)),
            "'DT .* has 8",
        ),
    ],
)
def test_values_that_do_not_agree(tmp_path, text, doubt):
    heard(wb.read_logs, written(tmp_path, text), doubt)


def test_a_gap_in_the_true_depth_loses_no_sample(tmp_path):
    text = "MD (m),TVD (m),vp (km/s)\n100,80,3\n101,,3\n102,81,3\n"
    assert heard(wb.read_logs, written(tmp_path, text)).depth.tolist() == [80, 80.5, 81]


def test_a_stated_unit_can_be_overruled(tmp_path):
    path = written(tmp_path, las("DEPT.M :\nDT.MS :", "1 100\n2 100"))
    with pytest.raises(wb.WorkbenchError, match="units="):
        wb.read_logs(path)
    assert heard(wb.read_logs, path, units={"vp": "us/ft"}).vp[0] == pytest.approx(3048)


def test_degrees_in_las_headers_set_wells_apart(tmp_path):
    for name, north in (("a", "60 00' 00\" N"), ("b", "60.001")):
        well = f"WELL. {name} :\nLATI.DEG {north} :\nLONG.DEG 15 :\n"
        written(tmp_path, las("DEPT.M :\nDT.US/F :", "1 100\n2 100", well), f"{name}.las")
    assert np.ptp(heard(wb.read_logs, tmp_path).y) == pytest.approx(111.4, abs=0.1)


def placed(survey, md=1500.0, doubt=None, **options):
    logs = pd.DataFrame({"depth": [md], "vp": [3000.0]})
    return (
        heard(wb.wells.place_well, logs, doubt, x=0, y=0, survey=survey, **options)
        .loc[0, ["depth", "x", "y"]]
        .tolist()
    )


@pytest.mark.parametrize("load", [str, pd.read_csv, wb.io.read_survey])
def test_the_surveys_in_the_cases(load):
    assert placed(load(LOGS / "survey_md_azi_inc.csv")) == pytest.approx([1439, 295, -170], abs=1)
    assert placed(load(LOGS / "survey_feet.csv"), 4920 * 0.3048) == pytest.approx([1280, 549, 0], abs=1)


# A straight hole, 30° from the vertical towards the east.
SURVEYS = {
    "Petrel": (
        "# WELL TRACE\n#=====\n MD X Y TVD AZIM INCL\n#=====\n0 0 0 0 90 30\n1500 750 0 1299 90 30\n",
        None,
    ),
    "mining": ("HoleID,Depth,Azimuth,Dip\nA,0,90,-60\nA,1500,90,-60\n", None),
    "dips with no sign": ("Depth,Dip,Bearing\n0,60,N90E\n1500,60,N90E\n", "from the horizontal"),
    "a row of units": (
        "Measured Depth\tAzimuth (grid)\tInclination\nft\tdeg\tdeg\n0\t90\t30\n5000\t90\t30\n",
        None,
    ),
    "radians": ("inc_rad,azi_rad,md_km\n0.5235988,1.5707963,0\n0.5235988,1.5707963,1.5\n", None),
    "LAS": (las("DEPT.M :\nHAZI.DEG :\nDEVI.DEG :", "0 90 30\n1500 90 30"), None),
    "upwards": ("MD;Drift;Direction\n1500,0;30,0;90\n0,0;30,0;90\n", None),
    "no header": ("0 30 90\n1500 30 90\n", "in that order"),
}


@pytest.mark.parametrize("form", SURVEYS)
def test_other_surveys(tmp_path, form):
    text, doubt = SURVEYS[form]
    assert placed(written(tmp_path, text), doubt=doubt) == pytest.approx([1299.04, 750, 0], abs=0.01)


def test_surveys_that_cannot_be_right(tmp_path):
    placed(written(tmp_path, "md,inc,azi\n0,30,90\n1.500,30,90\n"), doubt="ends at 1.5 m")
    placed([[0, 120, 5], [1500, 120, 30]], doubt="above its head")
    placed(written(tmp_path, "md,inc,azi\n0,30,90\n4921,30,90\n"), doubt="feet")
    placed(written(tmp_path, "md,inc,azi,tvd\n0,60,90,0\n1500,60,90,1299\n"), doubt="own true depths")


def test_one_survey_for_several_holes(tmp_path):
    path = written(tmp_path, "hole,md,inc,azi\nA,0,0,0\nB,0,30,90\n")
    assert placed(path, name="B")[1] == pytest.approx(750)
    with pytest.raises(wb.WorkbenchError, match="name="):
        placed(path)


def test_a_short_shear_log_gives_rock_that_can_exist():
    logs = wb.read_logs(LOGS / "short_shear.csv")
    options = {"horizontal_scales": 50, "spacing": (20, 20, 5)}
    volume = heard(wb.wells.simulate_volume, logs, "logged only from 1600", **options)
    ratio = volume.vp / volume.vs
    assert (ratio < np.sqrt(2)).mean() < 0.001
    assert ratio.median() == pytest.approx((logs.vp / logs.vs).median(), rel=0.03)


def test_a_model_that_gives_impossible_ratios_says_so():
    rng = np.random.default_rng(0)
    vp = 3000 + rng.normal(0, 400, 300)
    logs = pd.DataFrame({"depth": np.arange(300.0), "vp": vp, "vs": vp / 1.6})
    model = wb.wells.JointModel(dict.fromkeys(["vp", "vs"], wb.VonKarman((5, 5, 2), 0.3)))
    heard(wb.wells.simulate_volume, logs, "under √2", model=model, spacing=(10, 10, 2))


def test_a_hole_that_passes_through_a_null_value_keeps_that_depth(tmp_path):
    depths = 998 + 0.25 * np.arange(9)
    rows = "".join(f"{depth},{3000 + k}\n" for k, depth in enumerate(depths))
    logs = heard(wb.read_logs, written(tmp_path, f"depth (m),vp (m/s)\n{rows}"))
    assert logs.depth.tolist() == depths.tolist()
    stations = written(tmp_path, "md,inclination,azimuth\n940,0,0\n970,1,20\n999.25,2,30\n1030,3,40\n")
    assert heard(wb.io.read_survey, stations).md.tolist() == [940, 970, 999.25, 1030]


@pytest.mark.parametrize("depths", [[10, 11, 999.25, 13], [500, 501, 999.25, 503, 1500, 1501]])
def test_a_null_depth_that_is_out_of_step_is_still_a_gap(tmp_path, depths):
    file = written(tmp_path, "depth (m),vp (m/s)\n" + "".join(f"{depth},3000\n" for depth in depths))
    assert heard(wb.read_logs, file, "has no depth").depth.tolist() == depths[:2] + depths[3:]


def test_names_that_a_las_file_does_not_need_are_not_dropped_in_silence(tmp_path):
    text = "~V\nVERS. 2.0:\nWRAP. NO:\n~C\nDEPT.M :\nVP.M/S :\n~A\n1 3000\n2 3100\n"
    file = written(tmp_path, text, "well.las")
    logs = heard(wb.read_logs, file, "was not used", columns=["depth (ft)", "vs (m/s)"])
    assert logs[["depth", "vp"]].to_numpy().tolist() == [[1, 3000], [2, 3100]]


def test_wells_on_a_hill_and_in_a_valley_go_on_one_datum():
    logs = heard(wb.read_logs, LOGS / "kelly_bushing")
    assert logs[logs.vp > 3000].groupby("well").depth.min().to_dict() == {"HILL": 1380, "VALLEY": 1300}
    apart = [wb.read_logs(file) for file in (LOGS / "kelly_bushing").iterdir()]
    for table in (gather(logs), gather(apart), gather(gather(logs))):
        assert table[table.vp > 3000].groupby("well").depth.min().to_dict() == {"HILL": 1000, "VALLEY": 1000}
    assert gather(logs[logs.well == "HILL"]).depth.min() == 1378


def test_positions_in_the_location_line():
    heads = heard(wb.read_logs, LOGS / "loc_line").groupby("well")[["x", "y"]].first()
    assert np.hypot(*(heads.loc["A"] - heads.loc["B"])) == 5000


@pytest.mark.parametrize(
    ("items", "elevation"),
    [
        ("EKB.F 100 :", 30.48),
        ("EKB. 100 ft :", 30.48),
        ("EKB.M 0 :\nEDF.M 12 :", 12),
        ("LMF. GL :\nEKB.M 104 :\nEGL.M 100 :", 100),
        ("PDAT. Mean Sea Level :\nEPD.M 0 :\nAPD.M 37 :\nEGL.M -36 :", 37),
        ("EPD.M 119 :\nAPD.M 4 :", 123),
        ("EKB.M -999.25 :\nEGL.M -90 :", None),
    ],
)
def test_elevations_in_a_header(tmp_path, items, elevation):
    text = (
        (LOGS / "kelly_bushing/hill.las").read_text().replace("EKB.M 380.0 : Kelly bushing elevation", items)
    )
    logs = heard(wb.read_logs, written(tmp_path, text, "well.las"))
    assert logs.get("datum_elevation", [None])[0] == pytest.approx(elevation)


def test_a_well_that_states_no_elevation_is_named(tmp_path):
    text = (LOGS / "kelly_bushing/valley.las").read_text().replace("300.0 : Kelly", "0 : Kelly")
    files = [LOGS / "kelly_bushing/hill.las", written(tmp_path, text, "valley.las")]
    assert set(heard(wb.read_logs, files, "no elevation: VALLEY").datum_elevation) == {380}


def test_a_subsea_depth_is_not_shifted_again(tmp_path):
    rows = "well,MD (m),TVDSS (m),KB (m),Vp (m/s)\nA,130,100,30,2000\nA,131,101,30,2100\nB,150,100,50,2000\n"
    assert gather(heard(wb.read_logs, written(tmp_path, rows))).depth.tolist() == [100, 101, 100]


def test_a_column_of_formations_survives_gaps_and_merging(tmp_path):
    sonic = written(tmp_path, "Depth (m),Vp (m/s),Fm\n1,2000,\n2,2100,Marl\n3,2200,\n4,4000,Chalk\n", "a.csv")
    density = written(tmp_path, "Depth (m),RHOB (g/cm3)\n1,2\n2,2\n3,2\n4,2.4\n", "b.csv")
    assert heard(wb.read_logs, [sonic, density]).formation.tolist() == ["", "Marl", "Marl", "Chalk"]


@pytest.mark.parametrize(
    ("text", "well", "column"),
    [
        ("304.8\tUpper marl\r\n609.6\tChalk 2\r\n", "A-1_tops", "depth"),
        ("Upper marl,304.8\nChalk 2,609.6\n", "A-1_tops", "depth"),
        ("Well;Surface;Z;MD\nA;Upper marl;-280;304,8\nA;Chalk 2;-580;609,6\n", "A", "depth"),
        ("UWI,Formation,Top (ft)\n007,Upper marl,1000\n,Chalk 2,2000\n,Salt,\n", "007", "depth"),
        (
            "# Unit in depth: ft\nBEGIN HEADER\nX\nY\nZ\nMD\nSurface\nWell\nEND HEADER\n"
            '5 5 -900 1000 "Upper marl" A\n6 6 -1900 2000 "Chalk 2" A\n',
            "A",
            "depth",
        ),
        ("Well name,Marker,Elevation (m)\nA,Upper marl,-304.8\nA,Chalk 2,-609.6\n", "A", "tvdss"),
        ("Well,Top,TVD\nA,Upper marl,304.8\nA,Chalk 2,609.6\nA,Salt,-999.25\n", "A", "tvd"),
    ],
)
def test_forms_of_tops(tmp_path, text, well, column):
    tops = heard(wb.wells.read_tops, written(tmp_path, text, "A-1_tops.txt"))
    assert tops[["well", "name"]].values.tolist() == [[well, "Upper marl"], [well, "Chalk 2"]]
    assert tops[column].tolist() == pytest.approx([304.8, 609.6])


@pytest.mark.parametrize(
    ("text", "message"),
    [("Well,MD\nA,3\n", "names"), ("Well,Surface,Dip\nA,Chalk,3\n", "depths"), ("1 2\n3 4\n", "no header")],
)
def test_files_that_are_not_tops(tmp_path, text, message):
    with pytest.raises(wb.WorkbenchError, match=message):
        wb.wells.read_tops(written(tmp_path, text))
