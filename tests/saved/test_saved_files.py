"""Files that a release saved must open, whole, in every later one."""

import dataclasses
import importlib

import pytest
from make_saved import HERE, TOPICS, examples, forms_in, layout_of
from same import assert_same

import workbench as wb
from workbench.core import encoding
from workbench.core.result import KINDS, Result

FILES = sorted(HERE.glob("format_*/*.nc"))
pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_an_old_file_opens_and_still_works(path, tmp_path):
    value, layout = wb.load(path), layout_of(path)
    if layout["type"] == "object":
        assert set(layout["fields"]) <= {field.name for field in dataclasses.fields(value)}
    if isinstance(value, Result):
        assert value.summary()
    assert_same(wb.load(wb.save(value, tmp_path / "again.nc")), value)


def test_every_kind_has_a_saved_file():
    for home in encoding._HOMES:
        importlib.import_module(f"workbench.{home}")
    saved = {kind for path in FILES for kind, _ in forms_in(path)}
    assert set(KINDS) - saved == set()


@pytest.mark.parametrize("topic", TOPICS)
def test_fresh_results_save_and_load_whole(topic, tmp_path):
    for kind, value in examples(topic).items():
        assert_same(wb.load(wb.save(value, tmp_path / "result.nc")), value)
        for path in HERE.glob(f"format_*/{kind}.nc"):
            then, now = stored_types(path), stored_types(tmp_path / "result.nc")
            assert {name: now.get(name, form) for name, form in then.items()} == then, kind


def stored_types(path):
    """What each field that is set was stored as: an array, a table, a grid and so on."""
    fields = layout_of(path).get("fields", {})
    return {name: part["type"] for name, part in fields.items() if isinstance(part, dict)}
