"""Collars, surveys and picks as drillers and loggers deliver them. Every input is made up."""

import numpy as np
import pandas as pd
import pytest
from reading import DELIVERED, heard, written
from scipy.spatial.transform import Rotation

import workbench as wb
from workbench.cli import main

SITES = DELIVERED / "boreholes"
EAST_AT_60 = (50, 0, -86.6)
COLLAR = "hole,x,y,elevation,length,azimuth,plunge\nA,1000,2000,0,100,90,60\n"
BARE_COLLAR = "hole,x,y,elevation,length\nA,1000,2000,0,100\n"
PICKS = "hole,md,dip_direction,dip\nA,12,40,55\nA,31,130,70\n"


def toe(hole):
    return pytest.approx(hole.points[-1] - hole.points[0], abs=0.06)


def site(folder, doubt=None, files=None, **options):
    for name, text in ({"collars.csv": COLLAR, "picks.csv": PICKS} | (files or {})).items():
        written(folder, text, name)
    return heard(wb.read_boreholes, folder, doubt, **options)


SIGNED = {"A": EAST_AT_60, "B": (25.9, 0, -96.6), "C": (99.0, 0, 13.9)}


@pytest.mark.parametrize(
    ("case", "options", "doubt", "toes"),
    [
        ("survey_sign", {"inclination": "down"}, None, SIGNED),
        ("survey_sign", {"survey_inclination": "down"}, None, SIGNED),
        ("survey_sign", {}, "survey_inclination=", SIGNED),
        ("up_hole", {"inclination": "up"}, None, {"A": (86.6, 0, 50)}),
        ("first_station_deep", {}, "A, B: .*first station", {"A": (48.8, 0, -141.8), "B": (53.8, 0, -140)}),
        ("run_down_and_up", {}, None, {"A": (86.6, 0, -50)}),
        ("survey_with_offsets", {}, None, {"A": EAST_AT_60}),
        ("survey_depth_name", {}, None, {"A": EAST_AT_60}),
        ("which_hole", {}, "B: left out", {"A": EAST_AT_60}),
        ("feet_unstated", {}, "unit='ft' or unit='m'", {"A": (0, 0, -100)}),
        ("feet_unstated", {"unit": "m"}, None, {"A": (0, 0, -100)}),
        ("feet_unstated", {"unit": "ft"}, None, {"A": (0, 0, -30.48)}),
        ("site.ags", {}, None, {"A": (0, 0, -30)}),
    ],
)
def test_each_hole_ends_where_it_should(case, options, doubt, toes):
    holes = heard(wb.read_boreholes, SITES / case, doubt, **options)
    assert toes == {name: toe(hole) for name, hole in holes.items()}


@pytest.mark.parametrize(("name", "apart"), [("collars.csv", 10), ("rl.txt", 10), ("lonlat.txt", 95.3)])
def test_collars_under_other_names(name, apart):
    folder = SITES / "collar_names"
    holes = heard(
        wb.read_boreholes, None, "no picks for B", collars=folder / name, picks=folder / "picks.csv"
    )
    assert [toe(hole) for hole in holes.values()] == [EAST_AT_60] * 5
    assert np.linalg.norm(holes["B"].points[0] - holes["A"].points[0]) == pytest.approx(apart, abs=0.1)


def test_x_and_y_in_degrees_follow_the_advice(tmp_path):
    collars = COLLAR.replace("1000,2000", "15,60") + "B,15,60.001,0,100,90,60\n"
    files = {"collars.csv": collars, "picks.csv": PICKS + "B,5,10,20\n"}
    site(tmp_path, "crs='EPSG:4326'", files)
    assert site(tmp_path, None, files, crs="EPSG:4326")["A"].points[0, 0] == pytest.approx(500_000)
    assert site(tmp_path, None, files, crs="local")["A"].points[0, 0] == 15


def test_a_survey_names_its_holes_by_header_or_by_values(tmp_path):
    path = SITES / "survey_hole_column.csv"
    unnamed = written(tmp_path, path.read_text().replace("CompanyHoleId", "Ref"))
    for survey in (
        heard(wb.io.read_survey, path),
        heard(wb.io.read_survey, unnamed, "'Ref': 'hole'"),
        heard(wb.io.read_survey, unnamed, columns={"Ref": "hole"}),
    ):
        assert survey.groupby("well").md.apply(list).to_dict() == {"K1": [0, 40, 80], "K2": [10, 50, 90]}
    heard(
        wb.io.read_survey,
        written(tmp_path, "md,inc,azi\n0,30,90\n40,30,90\n10,40,270\n"),
        "line 4.*turns by 70",
    )


def test_the_names_of_the_collars_show_the_column_of_holes(tmp_path):
    files = {"collars.csv": COLLAR + "B,0,0,0,50,0,90\n", "picks.csv": "Ref,md,dd,dip\nB,1,2,3\nA,4,5,6\n"}
    assert [hole.picks.md[0] for hole in site(tmp_path, None, files).values()] == [4, 1]


def test_runs_are_averaged_across_north_unless_they_disagree(tmp_path):
    survey = heard(wb.io.read_survey, written(tmp_path, "md,inc,azi\n0,30,359\n9,30,359\n9,30,1\n0,30,1\n"))
    assert np.cos(np.radians(survey.azimuth)).tolist() == pytest.approx([1, 1])
    (tmp_path / "file.txt").unlink()
    with pytest.raises(wb.WorkbenchError, match=r"survey.csv, line 3 \(hole A\): the survey turns by 60"):
        site(tmp_path, None, {"survey.csv": "hole,md,inc,azi\nA,0,30,90\nA,0,30,270\n"})


def test_the_azimuth_of_a_survey(tmp_path):
    both = "hole,md,dip,Azimuth (magnetic),Grid azimuth\nA,0,-60,80,90\n"
    for survey in (both, "hole,md,dip,DipDir\nA,0,-60,90\n"):
        assert toe(site(tmp_path, None, {"survey.csv": survey})["A"]) == EAST_AT_60
    site(tmp_path, "magnetic north", {"survey.csv": "hole,md,dip,Azi_Mag\nA,0,-60,80\n"})


def test_offsets_show_a_wrong_sign(tmp_path):
    path = written(tmp_path, "Depth,Dip,Azimuth,Easting,Elev\n0,-30,90,7,200\n100,-30,90,93.6,250\n")
    heard(wb.io.read_survey, path, "miss 'Elev' by 100 m. Check inclination=")
    assert heard(wb.io.read_survey, path, inclination="down").inclination.tolist() == [120, 120]


@pytest.mark.parametrize(("header", "angle"), [("Inc", 30), ("Dip", -60), ("Inclination", 60)])
def test_the_collars_show_whether_their_convention_is_the_surveys(tmp_path, header, angle):
    survey = f"hole,md,{header},azi\nA,0,{angle},90\nA,100,{angle},90\n"
    assert toe(site(tmp_path, None, {"survey.csv": survey}, inclination="down")["A"]) == EAST_AT_60


@pytest.mark.parametrize(
    ("files", "argument", "names"),
    [
        ({"collars.csv": COLLAR.replace("elevation", "Hgt")}, "columns", {"Hgt": "elevation"}),
        ({"collars.csv": COLLAR.replace("plunge", "Ang")}, "columns", {"Ang": "plunge"}),
        ({"picks.csv": PICKS.replace("md", "Where")}, "pick_columns", {"Where": "md"}),
        ({"picks.csv": "hole,md,dd,dip\nA,39.37,4,5\nA,301,1,7\n"}, "pick_columns", {"md": "md (ft)"}),
        ({"survey.csv": "hole,Sta,dip,azi,T\nA,0,-60,90,4\n"}, "survey_columns", {"Sta": "measured depth"}),
    ],
)
def test_the_advice_names_the_argument_that_works(tmp_path, files, argument, names):
    with pytest.raises(wb.WorkbenchError, match=rf"{next(iter(files))}.* {argument}="):
        site(tmp_path, None, files)
    hole = site(tmp_path, None, files, unit="m", **{argument: names})["A"]
    assert (toe(hole), hole.picks.md[0]) == (EAST_AT_60, pytest.approx(12, abs=0.01))


@pytest.mark.parametrize("row", ["A,4o,1,2", "A,40,1,2x", "A,40,1,92", "A,,1,2"])
def test_one_bad_cell_is_named_with_its_hole_and_line(tmp_path, row):
    with pytest.raises(wb.WorkbenchError, match=r"^picks.csv, line 4 \(hole A\).{,200}$"):
        site(tmp_path, None, {"picks.csv": f"{PICKS}{row}\n"})


def test_alpha_and_beta():
    picks = heard(wb.read_boreholes, SITES / "alpha_beta", "beta='bottom'")["A"].picks
    expected = [(270, 30), (90, 30), (270, 60), (333.4, 52.2), (210.8, 48.4)]
    np.testing.assert_allclose(picks[["dip_direction", "dip"]], expected, atol=0.05)
    with pytest.raises(wb.WorkbenchError, match=r"wb\.read_boreholes"):
        wb.read_orientations(SITES / "alpha_beta/picks.csv")
    with pytest.raises(wb.WorkbenchError, match="beta is"):
        wb.read_boreholes(SITES / "alpha_beta", beta="left")


@pytest.mark.parametrize("beta", ["bottom", "top", "upper apex", "top, anticlockwise"])
def test_planes_come_back_from_core_that_was_measured_by_search(beta):
    """The apex is found as a logger finds it: by going round the core to where the plane lies deepest."""
    rng, turns = np.random.default_rng(3), np.arange(0, 360, 0.02)
    stations = pd.DataFrame({"md": [0, 200], "inclination": [40, 110], "azimuth": [20, 95]})
    path, md = wb.Borehole.from_survey((0, 0, 0), stations), np.linspace(5, 195, 8)
    normals, rows = Rotation.random(len(md), rng).apply([0, 0, 1]), []
    for depth, normal, along in zip(md, normals, path.direction_at(md), strict=True):
        side = np.cross(along, [0, 0, 1])
        way = -1 if "anti" in beta else 1  # a right-hand turn is clockwise to one who looks along its axis
        rim = Rotation.from_rotvec(way * turns[:, None] * along, degrees=True).apply(side)
        line = np.argmax(rim[:, 2] * (1 if "top" in beta else -1))
        apex = np.argmax(-(rim @ normal) / (along @ normal) * (-1 if "upper" in beta else 1))
        rows.append((depth, np.degrees(np.arcsin(abs(along @ normal))), (turns[apex] - turns[line]) % 360))
    tables = {"collars": pd.DataFrame({"hole": ["A"], "x": 0, "y": 0, "z": 0}), "surveys": stations}
    picks = pd.DataFrame(rows, columns=["depth", "alpha", "beta"])
    hole = heard(wb.read_boreholes, None, picks=picks, beta=beta, **tables)["A"]
    assert np.abs(np.sum(hole.normals * normals, axis=1)).min() > np.cos(np.radians(0.4))


def test_core_angles_are_compared_with_stated_planes(tmp_path):
    files = {"picks.csv": "hole,md,alpha,beta,dd,dip\nA,25,30,180,90,30\nA,40,60,0,,\nA,50,20,,,\n"}
    hole = site(tmp_path, "1 of the picks lack", files)["A"]
    assert (hole.picks.dip.tolist(), hole.unoriented.alpha.tolist()) == (pytest.approx([30, 60]), [20])
    files = {"picks.csv": "hole,md,alpha,beta,dd,dip\nA,25,30,0,90,30\n"}
    assert site(tmp_path, "line 2: in A, alpha and beta miss", files)["A"].picks.dip[0] == 30
    assert site(tmp_path, None, files, beta="top")["A"].picks.dip[0] == 30
    chosen = site(tmp_path, None, files, beta="bottom", pick_columns={"alpha": "alpha"})
    assert chosen["A"].picks.dip[0] == pytest.approx(90)
    files = {"collars.csv": COLLAR.replace(",60", ",90"), "picks.csv": "md,alpha,beta\n5,30,40\n"}
    assert len(site(tmp_path, "no bottom line", files)["A"].unoriented) == 1


def test_types(tmp_path):
    assert len(heard(wb.read_boreholes, SITES / "diptype", "'BREAKOUT'.*types=")["A"].picks) == 10
    assert heard(wb.read_boreholes, SITES / "diptype", types="FRACTURE")["A"].picks.md.tolist() == [25, 75]
    assert heard(wb.read_boreholes, SITES / "quoted_type", types="Open Fracture")["A"].picks.md.tolist() == [
        30,
        70,
    ]
    files = {"picks.csv": "md,dd,dip,What\n1,2,3,Bedding\n4,5,6,Open joint\n"}
    assert site(tmp_path, None, files, types="open joint")["A"].picks.md.tolist() == [4]
    site(tmp_path, "'Bedding'", {"picks.csv": "md,dd,dip,What\n1,2,3,Bedding\n"})


def test_picks_with_no_angles_count_in_every_intensity(tmp_path):
    holes = heard(wb.read_boreholes, SITES / "unoriented_picks", "5 of the picks lack")
    wb.save(holes["A"], tmp_path / "hole.nc")
    assert holes["A"].p10 == wb.load(tmp_path / "hole.nc").p10 == 0.1
    described = wb.describe_boreholes(holes, sets=1)
    assert (described.sets.p10["all"], described.by_hole().p10["A"]) == pytest.approx((0.1, 0.1))
    assert described.along("A", 50).picks.tolist() == [5, 5]
    assert described.p32 == pytest.approx(2 * np.sum(1 / np.cos(np.radians([55, 70, 35, 60, 45]))) / 100)
    match = wb.match_boreholes(holes, size=5, sets=1)
    relogged = holes["A"].log(match.network)
    assert relogged.picks.md.tolist() == pytest.approx([12, 20, 31, 38, 47, 55, 66, 72, 88, 95])
    assert (relogged.p10, match.picks.oriented.sum()) == (0.1, 5)


def test_a_log_with_no_angles_at_all_has_a_p10_and_no_sets(tmp_path):
    holes = site(tmp_path, "gives no planes", {"picks.csv": "hole,md,type\nA,5,joint\nA,9,joint\n"})
    assert holes["A"].p10 == 0.02
    with pytest.raises(wb.WorkbenchError, match="No pick has angles"):
        wb.describe_boreholes(holes)


def test_apertures_reach_the_discs_in_metres(tmp_path):
    discs = wb.match_boreholes(heard(wb.read_boreholes, SITES / "pick_apertures"), size=5).network.table()
    assert discs[discs.picked].aperture.tolist() == pytest.approx([2e-4, 5e-5, 4e-4, 1e-4, 1e-4])
    files = {"picks.csv": "md,dd,dip,aperture\n1,2,3,0.5\n"}
    assert site(tmp_path, "read in mm", files)["A"].picks.aperture[0] == 5e-4
    assert (
        site(tmp_path, None, files, pick_columns={"aperture": "aperture (m)"})["A"].picks.aperture[0] == 0.5
    )


def test_an_aperture_in_words_costs_no_other(tmp_path):
    files = {"picks.csv": "md,dd,dip,aperture (mm)\n1,2,3,2\n4,5,6,<1\n7,8,9,3\n"}
    picks = site(tmp_path, "line 3 .*'<1'", files)["A"].picks
    np.testing.assert_array_equal(picks.aperture, [2e-3, np.nan, 3e-3])
    assert picks["aperture (mm)"][1] == "<1"


def test_ags_with_an_inclined_hole(tmp_path):
    sections = '"GROUP","HORN"\n"HEADING","LOCA_ID","HORN_TOP","HORN_BASE","HORN_ORNT","HORN_INCL"\n'
    text = f'{(SITES / "site.ags").read_text()}\n{sections}"DATA","A","0","30","90","60"\n'
    hole = heard(wb.read_boreholes, written(tmp_path, text, "site.ags"))["A"]
    assert toe(hole) == (15, 0, -25.98)
    expected = [(8, 120, 50, 1e-3), (14, 210, 65, 2e-3), (22, 130, 40, 1e-3)]
    np.testing.assert_allclose(hole.picks[["md", "dip_direction", "dip", "aperture"]], expected)


def test_dataframes_and_the_sheets_of_a_workbook(tmp_path):
    frames = [pd.read_csv(path) for path in sorted((SITES / "survey_depth_name").iterdir())]
    with pd.ExcelWriter(tmp_path / "site.xlsx") as book:
        for k, frame in enumerate(frames):
            frame.to_excel(book, sheet_name=f"Sheet{k}", index=False)
    for source in (frames, [frames[0].set_index("hole"), *frames[1:]], tmp_path / "site.xlsx"):
        hole = heard(wb.read_boreholes, source)["A"]
        assert (toe(hole), hole.p10) == (EAST_AT_60, 0.05)
    assert wb.io.inspect(tmp_path / "site.xlsx").content == "5 picks in 1 hole"


def test_a_survey_with_offsets_is_known_by_its_values(tmp_path):
    gyro = (SITES / "survey_with_offsets/gyro_A.csv").read_text()
    assert toe(site(tmp_path, None, {"collars.csv": BARE_COLLAR, "A.csv": gyro})["A"]) == EAST_AT_60


@pytest.mark.parametrize(
    ("case", "said"),
    [
        ("inspect_survey.csv", "5 stations"),
        ("inspect_collars.csv", "5 collars"),
        ("site.ags", "3 picks in 1 hole"),
        ("survey_with_offsets", "Read as surveys: gyro_A.csv"),
    ],
)
def test_the_command_inspects_drill_data(capsys, case, said):
    assert main(["inspect", str(SITES / case)]) == 0
    assert said in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "start", "said"),
    [
        ("run.bin", b"   1V1.00RECORD 8192", "DLIS.*LAS"),
        ("picks.xls", b"\xd0\xcf\x11\xe0", r"\.xls.*xlsx"),
        ("picks.mat", b"MATLAB 5.0 MAT-file", r"\.mat.*loadmat"),
    ],
)
def test_a_format_that_is_not_read_is_named(tmp_path, name, start, said):
    (tmp_path / name).write_bytes(start + bytes(range(200)))
    for reader in (wb.read_logs, wb.read_orientations, wb.read_events, wb.read_boreholes, wb.read_network):
        with pytest.raises(wb.WorkbenchError, match=said):
            reader(tmp_path / name)
    assert len(site(tmp_path, None if name == "run.bin" else f"{said}.*not read")) == 1
