import mplstereonet
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import workbench as wb

PLANES = st.lists(st.tuples(st.integers(0, 359), st.integers(2, 89)), min_size=1, max_size=6)


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, **options):
        (tmp_path / "joints.csv").write_text(text, encoding="utf-8")
        return wb.read_orientations(tmp_path / "joints.csv", **options)

    return write_and_read


@given(PLANES)
def test_each_convention_agrees_with_mplstereonet(tmp_path_factory, planes):
    strike, dip = np.array(planes, dtype=float).T
    plunge, trend = mplstereonet.pole2plunge_bearing(strike.copy(), dip.copy())
    down, round_ = np.radians(plunge), np.radians(trend)
    pole = np.column_stack([np.cos(down) * np.sin(round_), np.cos(down) * np.cos(round_), -np.sin(down)])
    files = {
        "Strike,Dip": (strike, dip),
        "Dip (°),Dip Direction (°)": (dip, (strike + 90) % 360),
        "PLUNGE,TREND": (plunge, trend),
        "trend,plunge": ((trend + 180) % 360, -plunge),
        "strike_rad,dip_rad": np.radians([strike, dip]),
    }
    path = tmp_path_factory.mktemp("planes") / "joints.csv"
    for header, columns in files.items():
        np.savetxt(path, np.transpose(columns), delimiter=",", header=header, comments="", encoding="utf-8")
        found = wb.read_orientations(path)
        np.testing.assert_allclose(found[["normal_x", "normal_y", "normal_z"]], -pole, atol=1e-9)
        np.testing.assert_allclose(found["dip"], dip)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("120 45\n200 80\n", "no header.*columns="),
        ("azimuth,dip\n120,45\n", "ambiguous"),
        ("strike,dip\n10,45\n45,120\n", "line 3: 'dip' is 120°"),
        ("strike,dip\n1.1,0.4\n2.5,1.2\n6.0,0.3\n", "radians"),
    ],
)
def test_doubt_is_never_settled_by_guessing(read, text, message):
    with pytest.raises(wb.WorkbenchError, match=message):
        read(text)


def test_columns_settle_the_convention(read):
    assert read("45 120\n", columns=["dip", "strike"]).loc[0, "dip_direction"] == 210
    assert read("azimuth,dip\n120,45\n", columns={"azimuth": "dip_direction"}).loc[0, "dip_direction"] == 120


def test_real_measurements(real_data):
    with pytest.warns(wb.WorkbenchWarning, match="2915 of 3340"):
        planes = wb.read_orientations(real_data / "orientations/tsanfleuron/tsan_structural_all.csv")
    assert len(planes) == 425
    assert set(planes["type"]) == {"Fault", "Fracture", "Joint", "Vein"}
    path = real_data / "orientations/vigo_joints/dirbuz_buz.txt"
    joints = wb.read_orientations(path, columns=["dip_direction", "dip"])
    np.testing.assert_array_equal(joints[["dip_direction", "dip"]], np.loadtxt(path) % 360)
