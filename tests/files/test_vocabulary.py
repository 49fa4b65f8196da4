"""What all the readers share: the vocabulary, the report, and the checks of their arguments."""

import csv
import json
import runpy
import warnings
from inspect import signature
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reading import CASES, written

import workbench as wb
from workbench.cli import main
from workbench.io.inspection import READERS
from workbench.io.tables import cutting
from workbench.io.vocabulary import QUANTITIES, quantity_of

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")

DOCS = Path(__file__).parents[2] / "docs"
SHUFFLED = {
    "traces/arcgis_vertices.csv": [],
    "traces/compass_traces_cliff.csv": [],
    "traces/wkt.csv": [],
    "orientations/strike_dip_card.csv": ["dip_direction", "dip"],
    "orientations/fault_slip.csv": ["dip_direction", "dip"],
    "orientations/quadrant.csv": ["dip_direction", "dip"],
    "events/ground_elevation.csv": ["x", "y", "z", "time", "magnitude"],
    "events/erh_km_depth_m.csv": ["x", "y", "z", "time", "x_error", "z_error"],
    "events/frac_vendor.csv": ["x", "y", "z", "time", "magnitude"],
    "logs/md_tvdss.csv": ["depth", "md", "x", "y", "vp", "vs", "density"],
    "logs/survey_feet.csv": ["md", "inclination", "azimuth"],
}
NAMESAKES = [
    "DEPTH_SHIFT (m)",
    "x_offset",
    "Dip error",
    "strike length (m)",
    "time residual (s)",
    "Vp/Vs",
    "rho (ohm.m)",
    "VS (ft)",
    "error",
    "station depth (m)",
    "azimuthal gap",
    "Depth (shift)",
    "comment",
    "Shape_Leng",
    "DT (ms)",
]


def kind_of(name):
    return "survey" if "survey" in name else Path(name).parent.name


@pytest.mark.parametrize("name", SHUFFLED)
@given(st.integers(0, 2**32 - 1))
def test_the_order_of_columns_and_irrelevant_ones_change_nothing(tmp_path_factory, name, seed):
    rng, rows = np.random.default_rng(seed), list(csv.reader((CASES / name).read_text().splitlines()))
    has_units = "vendor" in name
    columns = list(zip(*rows, strict=True))
    for extra in rng.choice(NAMESAKES, 4, replace=False):
        columns.append((extra, *[""] * has_units, *rng.uniform(1, 80, len(rows) - 1 - has_units).round(2)))
    path = tmp_path_factory.mktemp("shuffled") / "file.csv"
    with path.open("w", newline="") as stream:
        csv.writer(stream).writerows(zip(*(columns[k] for k in rng.permutation(len(columns))), strict=True))
    expected, found = (READERS[kind_of(name)](one) for one in (CASES / name, path))
    if isinstance(found, wb.Network):
        np.testing.assert_array_equal(found.points, expected.points)
        np.testing.assert_array_equal(found.offsets, expected.offsets)
    else:
        pd.testing.assert_frame_equal(found[SHUFFLED[name]], expected[SHUFFLED[name]])


def test_no_name_is_claimed_twice_within_a_reader():
    readers = [
        ("map", "traces"),
        ("planes", "depths"),
        ("map", "depths", "events", "times"),
        ("map", "depths", "logs", "holes"),
    ]
    for groups in readers:
        members = [quantity for quantity in QUANTITIES.values() if quantity.group in groups]
        for quantity in members:
            shared = {key for other in members if other is not quantity for key in other.spellings}
            # x1 starts a segment that x2 ends, and ends one that x0 starts.
            assert {key for key in shared & set(quantity.spellings) if "1" not in key} == set()
    assert quantity_of("DEPTH_SHIFT", "depths") is None


def test_the_page_of_names_is_current():
    page = runpy.run_path(str(DOCS / "make_vocabulary.py"))["page"]()
    assert page == (DOCS / "vocabulary.md").read_text("utf-8"), "run python docs/make_vocabulary.py"


@pytest.mark.parametrize("path", sorted(CASES.glob("*/*")), ids=lambda path: path.name)
def test_inspect_knows_the_kind_of_each_case(path):
    with warnings.catch_warnings(action="error"):
        assert wb.io.inspect(path).kind == kind_of(str(path.relative_to(CASES).as_posix()))


def test_the_report_says_what_was_taken_and_travels_with_the_result(tmp_path):
    logs = wb.read_logs(CASES / "logs/rho_resistivity.las")
    report = wb.io.inspect(logs)
    assert report.table().set_index("column").loc["ZDEN"].tolist()[1:] == ["density", "g/cm3", "stated"]
    assert report.others == ["RHO"] and "ohm.m" in report.notes[0] and not report.doubts
    wb.save(logs, tmp_path / "logs.nc")
    assert wb.io.inspect(wb.load(tmp_path / "logs.nc").head(1)) == report
    assert json.loads(json.dumps(logs.attrs)) == logs.attrs
    assert wb.io.inspect(CASES / "events/ground_elevation.csv").arguments == ["vertical"]
    with pytest.raises(wb.WorkbenchError, match="no report"):
        wb.io.inspect(pd.DataFrame())


def test_a_header_cannot_put_markup_in_a_notebook(tmp_path):
    assert "<img" not in wb.io.inspect(written(tmp_path, "dd,dip,<img src=x>\n1,2,3\n"))._repr_html_()


def test_the_command(tmp_path, capsys):
    path = str(written(tmp_path, "lat,lon,depth,mag,time\n60,15,2.5,1,2020-01-01\n60.1,15,3,1,2020-01-02\n"))
    assert main(["inspect", path]) == 2
    assert "vertical_unit=" in capsys.readouterr().err
    assert main(["inspect", path, "vertical_unit=km", "drop=True"]) == 0
    assert ["depth", "depth", "km", "given"] in map(str.split, capsys.readouterr().out.splitlines())
    assert main(["inspect", path, "colour=red"]) == main(["inspect", path, "--kind", "logs"]) == 2


def test_a_panel_shows_the_report():
    from workbench.widgets.wells import WellLogsPanel

    panel = WellLogsPanel(logs=CASES / "logs/rho_resistivity.las")
    assert "ZDEN" in panel.loader.report.value and panel.error is None


@pytest.mark.parametrize(
    "labels", [["007", "010"], ["007", None], ["1.10", "1.1"], ["12", "1e5"], ["NA", "7"]]
)
@pytest.mark.parametrize("bend", [[], [(2, 5)]])
def test_text_survives_a_round_trip(tmp_path, labels, bend):
    lines = [[(0, 0), (1, 1), *bend], [(2, 0), (3, 1)]]
    network = wb.Network.from_polylines(lines, attributes={"mark": labels, "count": [7, 8]})
    wb.export(network, tmp_path / "map.csv")
    pd.testing.assert_frame_equal(wb.read_traces(tmp_path / "map.csv").attributes, network.attributes)
    assert wb.io.read_table(tmp_path / "map.csv").frame["mark"][0] == labels[0]


def test_a_padded_label_is_text_and_a_padded_angle_is_not(tmp_path):
    path = written(tmp_path, "event_id,x,y,z,strike,dip\n007,1,2,-3,020,05\n010,40,50,-6,200,10\n")
    for frame in (wb.read_events(path), wb.read_orientations(path), wb.io.read_table(path).frame):
        assert frame["event_id"].tolist() == ["007", "010"]
    assert wb.read_events(path)["strike"].tolist() == [20, 200]


@pytest.mark.parametrize(
    ("reader", "name"),
    [
        (wb.read_traces, "traces/arcgis_vertices.csv"),
        (wb.read_traces, "traces/traces_shp.zip"),
        (wb.read_orientations, "orientations/slash.txt"),
        (wb.read_orientations, "orientations/picks.las"),
        (wb.read_events, "events/error_is_residual.csv"),
        (wb.read_events, "events/seiscomp.xml"),
        (wb.read_logs, "logs/md_tvdss.csv"),
        (wb.read_logs, "logs/stars.las"),
        (wb.io.read_survey, "logs/survey_feet.csv"),
        (wb.io.read_table, "logs/md_tvdss.csv"),
    ],
)
def test_an_argument_of_the_wrong_type_is_named(reader, name):
    wrong = [5, 2.5, "what", b"x", [1, None], {1: 2}, {"vp": [1]}, {"a"}, np.ones((2, 2)), object(), len]
    first, *others = signature(reader).parameters
    refused = set()
    for argument in (first, *others):
        for value in wrong:
            try:
                reader(**{first: CASES / name, argument: value})
            except wb.WorkbenchError:
                refused.add(argument)
    assert first in refused and len(refused) > 1


@pytest.mark.parametrize("delimiter", [",", "; ", "\t", "  "])
@pytest.mark.parametrize(
    "odd",
    [
        "",
        "# 1{0}2{0}3",
        "a{0}b{0}c",
        "-{0}-{0}-",
        '1{0}"x"{0}3',
        '1{0}"x\ny"{0}3',
        "1{0}2",
        "1{0}2{0}3{0}4",
        "1{0}x{0}3",
    ],
)
def test_a_long_table_reads_the_same_in_bulk_as_row_by_row(tmp_path, monkeypatch, delimiter, odd):
    rows = [delimiter.join([str(k), f"{k / 7:.3f}", "-1e3"]) for k in range(300)]
    path = written(
        tmp_path, "\n".join(["Title", delimiter.join("abc"), *rows[:150], odd.format(delimiter), *rows[150:]])
    )

    def outcome(head):
        monkeypatch.setattr(cutting, "_HEAD", head)
        try:
            table = wb.io.read_table(path)
        except wb.WorkbenchError as error:
            return str(error)
        return table.cells, table.lines.tolist(), table.titles

    assert outcome(50) == outcome(1000)


def test_the_readers_do_not_import_the_models():
    sources = [path for path in Path(wb.io.__file__).parent.rglob("*.py") if "writers" not in path.parts]
    assert [path.name for path in sources if "conditioning" in path.read_text("utf-8")] == []
