import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from workbench import WorkbenchError, WorkbenchWarning
from workbench.io import read_table, source


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, **options):
        path = tmp_path / "table.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, **options)

    return write_and_read


ROWS = st.lists(
    st.tuples(st.floats(1e5, 9e5), st.floats(1e6, 9e6), st.floats(-9e3, 0)), min_size=1, max_size=6
)
STYLES = st.fixed_dictionaries(
    {
        "marks": st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
        "end": st.sampled_from(["\n", "\r\n", "\r"]),
        "title": st.sampled_from([[], ["Survey of 2019"], ["# a comment, with a comma", ""], ["Leg: 164"]]),
        "units": st.sampled_from(["{} ({})", "{} [{}]", "{}_{}", "row"]),
        "case": st.sampled_from([str.lower, str.upper, str.title]),
        "gap": st.sampled_from([[], [""], ["# a pause"]]),
    }
)


@given(ROWS, STYLES)
def test_every_way_of_saving_gives_the_same_numbers(tmp_path_factory, rows, style):
    delimiter, decimal = style["marks"]
    names, units = ["east", "north", "elevation"], ["m", "m", "ft"]
    head = [names, units] if style["units"] == "row" else [map(style["units"].format, names, units)]
    lines = style["title"] + [style["case"](delimiter.join(cells)) for cells in head]
    for row in rows:
        lines += [delimiter.join(repr(value).replace(".", decimal) for value in row), *style["gap"]]
    path = tmp_path_factory.mktemp("table") / "saved.txt"
    path.write_bytes(style["end"].join(lines).encode(style["encoding"]))

    table = read_table(path)
    found = np.column_stack([table.metres(table.find(name)) for name in names])
    np.testing.assert_array_equal(found, np.array(rows) * [1, 1, 0.3048])


@given(st.binary(max_size=60) | st.text('019,.;\t "#\n-exy()', max_size=60).map(str.encode))
@pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
def test_any_bytes_give_a_table_or_a_clear_error(tmp_path_factory, content):
    path = tmp_path_factory.mktemp("table") / "junk.csv"
    path.write_bytes(content)
    try:
        table = read_table(path)
        assert table.frame.shape == (len(table.lines), len(table.columns))
    except WorkbenchError as error:
        assert "junk.csv" in str(error)


@pytest.mark.parametrize(
    "content",
    [
        "a,b\n1234.5,-2\n3,4\n",
        "#a, b\n1234.5, -2\n3, 4",
        '"a","b"\n"1,234.5","-2"\n"3","4"\n',
        "sep=;\na;b\n1.234,5;−2\n3;4\n;\n",
        "a;b\n1 234,5;-2\n3;4\n",
        "Hole:\t995B\nLeg:\t164\na\tb\n1.2345D3\t-2\n3\t4\n",
        'Note "unclosed\n"Also, unclosed\na,b\n1234.5,-2\n3,4\n',
        "a   b\n--- ---\n1234.5  -2  # checked\n3 4\n",
        "a,b,\n1234.5,-2,\na,b,\n3,4,\n",
        "a\0\0,b\n-,-\n１２３４．５,－２\n3,4\n",
        "a,\tb\n1234.5,\t-2\n3,\t4\n",
    ],
)
def test_untidy_files(read, content):
    assert read(content).frame.to_dict("list") == {"a": [1234.5, 3], "b": [-2, 4]}


def test_text_cells_keep_delimiters_and_line_ends(read):
    table = read('x,remark\n1,"open; wet,\nsays ""Ann"""\n2,None\n')
    assert table.frame["remark"].tolist() == ['open; wet,\nsays "Ann"', "None"]
    assert table.lines.tolist() == [2, 4]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n1,2\n\n3x,4\n5,6\n", "line 4: 'a' is '3x'"),
        ("a,b\noops,2\n3,4\n5,6\n", "line 2: 'a' is 'oops'"),
        ("a,b\n1e999,2\n3,4\n", "line 2"),
        ("a,b\n1,5,2,5\n", "line 2 has 4 cells"),
        ("a b c\n1 2 3\n4 6\n7 8 9\n", "line 3 has 2 cells"),
        ("a\tb\n1,234\t5\n", "decimal="),
        ("a;b\n1.234;5,5\n", "decimal="),
        ("a,a\n1,2\n", "either could be meant"),
        ("a,b\n", "no rows of numbers"),
        (b"\x89PNG\x00\x00\x00\x01 and so on", "not a text file"),
    ],
)
def test_faults_are_named(read, content, message):
    with pytest.raises(WorkbenchError, match=message):
        table = read(content)
        table.numbers(table.find("a"))


def test_a_mistyped_first_row_is_not_taken_for_a_title(read):
    with pytest.raises(WorkbenchError, match="line 1"):
        read("12o 45\n130 50\n140 55\n").numbers("column 1")


def test_arguments_settle_what_is_ambiguous(read):
    assert read("a\tb\n1,234\t5\n", decimal=",").numbers("a") == [1.234]
    assert read("a\tb\n1,234\t5\n", decimal=".").numbers("a") == [1234]
    assert read("1 2\n", columns=["depth (km)", "vp"]).metres("depth (km)") == [1000]
    assert read("TVD (ft),b\n10,2\n", columns={"tvd": "depth"}).metres("depth (ft)") == [3.048]
    with pytest.raises(WorkbenchError, match="depth_unit="):
        read("depth,vp\n1,2\n").metres("depth", argument="depth_unit")
    russian = "x,site\n1,Урал\n".encode("cp1251")
    with pytest.warns(WorkbenchWarning, match="encoding="):
        read(russian)
    assert read(russian, encoding="cp1251").cells["site"] == ("Урал",)


def test_unusual_headers_and_units(read):
    assert read("depth,vp,gr,nphi,res\nm,m/s,API,v/v,ohmm\n1,2,3,4,5\n").units["vp"] == "m/s"
    assert read("Depth (ft below KB),x\n10,2\n").metres("Depth (ft below KB)") == [3.048]
    assert read("x,y,1st_motion,2theta\n1,2,3,4\n").columns == ["x", "y", "1st_motion", "2theta"]
    for header in ("time x y", "date time x y"):
        assert read(f"{header}\n2020-01-01 10:00:00 1 2\n").numbers("y") == [2]
    assert len(read("name,dip,strike\nA,1,2\nB,,\n")) == 2


def test_a_row_of_totals_is_left_out_aloud(read):
    with pytest.warns(WorkbenchWarning, match="line 4 is not data"):
        assert read("name,a\nf1,1\nf2,2\nTotal,3\n").numbers("a").tolist() == [1, 2]


def test_workbooks(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Survey"], [], ["X (m)", "Y (m)"], ["-", "-"], [465993.9355, 6691562.9084], [1, None]):
        book.active.append(row)
    book.save(tmp_path / "one.xlsx")
    np.testing.assert_array_equal(
        read_table(tmp_path / "one.xlsx").frame, [[465993.9355, 6691562.9084], [1, np.nan]]
    )

    book.create_sheet("more").append([7, 8])
    book.save(tmp_path / "two.xlsx")
    with pytest.raises(WorkbenchError, match="sheet="):
        read_table(tmp_path / "two.xlsx")
    assert read_table(tmp_path / "two.xlsx", sheet="more").frame.to_numpy().tolist() == [[7, 8]]


def test_the_size_limit_holds_before_reading_or_unpacking(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "SIZE_LIMIT", 1000)
    (tmp_path / "big.csv").write_text("1,2\n" * 300)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", "0" * 5000)
    for name in ("big.csv", "big.xlsx"):
        with pytest.raises(WorkbenchError, match="the limit is"):
            read_table(tmp_path / name)


@pytest.mark.parametrize(
    ("file", "skipped"),
    [
        ("logs/mallik/Logs_3V.txt", 0),
        ("logs/odp995b_blake_ridge_hydrate/164-995B_hldt.dat", 6),
        ("logs/odp995b_blake_ridge_hydrate/164-995B_sst-brg.dat", 11),
        ("events/swiss_hypodd/hypoDD_Anzere.txt", 1),
        ("events/hypodd_california/calaveras.reloc", 0),
    ],
)
def test_real_tables_agree_with_numpy(real_data, file, skipped):
    np.testing.assert_array_equal(
        read_table(real_data / file).frame, np.loadtxt(real_data / file, skiprows=skipped)
    )
