import numpy as np
import pytest
import shapely

import workbench as wb
from workbench.cli import main


@pytest.mark.parametrize("ndim", [2, 3])
def test_the_example(tmp_path, ndim):
    assert main(["anneal", "--dimensions", str(ndim), "--out", str(tmp_path)]) == 0
    assert len(wb.find_sets(wb.load(tmp_path / "network.nc"))) == ndim
    assert (tmp_path / "before_after.png").read_bytes().startswith(b"\x89PNG")


def test_infilling_kb11(real_data, tmp_path):
    traces, area = (real_data / "traces" / "kb11" / f"KB11_{name}.geojson" for name in ("traces", "area"))
    assert main(["anneal", str(traces), "--area", str(area), "--add", "1000", "--out", str(tmp_path)]) == 0
    mapped, network = wb.read_traces(traces, area), wb.load(tmp_path / "network.nc")
    np.testing.assert_array_equal(network.select(slice(707)).points, mapped.points)
    added = network.select(slice(707, None))
    assert len(added) == 1000 and added.lengths.max() < np.median(mapped.lengths)
    assert shapely.covers(mapped.domain.polygon, added.lines()).all()
    assert wb.annealing.order_parameter(added) > 0.8
    exported = wb.read_traces(tmp_path / "network.geojson")
    assert exported.crs == mapped.crs
    np.testing.assert_allclose(exported.points, network.points, rtol=0, atol=1e-6)


def test_an_error_is_one_line(capsys):
    assert main(["anneal", "absent.geojson"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("error:") and "absent.geojson" in line


def test_lab_copies_but_never_over_an_edit(tmp_path):
    assert main(["lab", str(tmp_path), "--copy-only"]) == 0
    edited, deleted = (
        tmp_path / "notebooks" / "start.ipynb",
        tmp_path / "notebooks" / "explore" / "anneal.ipynb",
    )
    edited.write_text("mine")
    deleted.unlink()
    assert main(["lab", str(tmp_path), "--copy-only"]) == 0
    assert edited.read_text() == "mine" and deleted.exists()
