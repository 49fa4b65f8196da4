"""The headers, read as bytes at the places that SEG-Y revision 1 gives."""

import struct

import numpy as np
import pytest
import segyio
import xarray as xr

import workbench as wb


def write(path, first_depth):
    coordinates = {"x": [0.0, 5, 10], "y": [0.0, 5], "depth": first_depth + np.arange(4.0)}
    wb.io.write_volume(xr.DataArray(np.ones((3, 2, 4)), coordinates, name="vp"), path)
    return path.read_bytes()


def test_counts_revision_and_closing_lines(tmp_path):
    content = write(tmp_path / "a.sgy", 100.25)
    assert struct.unpack_from(">hh", content, 3212) == (1, 0)  # data and auxiliary traces in an ensemble
    assert struct.unpack_from(">h", content, 3226) == (1,)  # fold
    assert struct.unpack_from(">hhh", content, 3500) == (0x0100, 1, 0)
    text = content[:3200].decode("cp037")
    assert (text[3040:3120].strip(), text[3120:].strip()) == ("C39 SEG Y REV1", "C40 END TEXTUAL HEADER")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("depth", [0.125, 100.25, 2500.5, 4000.0])
def test_a_first_depth_that_fits_is_exact(tmp_path, depth):
    write(tmp_path / "a.sgy", depth)
    with segyio.open(tmp_path / "a.sgy") as file:
        assert file.samples[0] == pytest.approx(depth, abs=1e-9)


def test_a_first_depth_that_does_not_fit_is_not_rounded_in_silence(tmp_path):
    with pytest.warns(wb.WorkbenchWarning, match=r"4000\.25 m.*at 4000 m"):
        content = write(tmp_path / "a.sgy", 4000.25)
    assert "4000.25 m" in content[:3200].decode("cp037")
