"""Files that a release saved must open, whole, in every later one."""

import dataclasses
import importlib
import json
import re

import h5netcdf
import pytest
from make_saved import HERE, TOPICS, examples
from same import assert_same

import workbench as wb
from workbench.core import encoding
from workbench.core.result import KINDS, Result

FILES = sorted(HERE.glob("format_*/*.nc"))
pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")


def layout_of(path):
    with h5netcdf.File(path) as file:
        return file.attrs["workbench_layout"]


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_an_old_file_opens_and_still_works(path, tmp_path):
    value, layout = wb.load(path), json.loads(layout_of(path))
    if layout["type"] == "object":
        assert set(layout["fields"]) <= {field.name for field in dataclasses.fields(value)}
    if isinstance(value, Result):
        assert value.summary()
    assert_same(wb.load(wb.save(value, tmp_path / "again.nc")), value)


def test_every_kind_has_a_saved_file():
    for home in encoding._HOMES:
        importlib.import_module(f"workbench.{home}")
    saved = {kind for path in FILES for kind in re.findall(r'"kind": "(\w+)"', layout_of(path))}
    assert set(KINDS) - saved == set()


@pytest.mark.parametrize("topic", TOPICS)
def test_fresh_results_save_and_load_whole(topic, tmp_path):
    for value in examples(topic).values():
        assert_same(wb.load(wb.save(value, tmp_path / "result.nc")), value)
