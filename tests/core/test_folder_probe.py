"""On Windows, tempfile goes on for hours in a folder that refuses files, so it must not be the probe."""

import tempfile
from pathlib import Path
from unittest import mock

import pytest

from workbench.core.atomic import try_writing
from workbench.core.kernel_cache import cache_folder


def test_the_probe_leaves_nothing_and_gives_up_at_once(tmp_path):
    try_writing(tmp_path)
    assert not list(tmp_path.iterdir())
    with pytest.raises(FileNotFoundError):
        try_writing(tmp_path / "absent")


def test_a_folder_that_refuses_files_is_never_given_to_tempfile(monkeypatch):
    monkeypatch.setattr(Path, "touch", mock.Mock(side_effect=PermissionError))
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: pytest.fail("numba's own probe was reached"))
    assert cache_folder() is None
