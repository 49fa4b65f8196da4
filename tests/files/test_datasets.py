import csv
import hashlib
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.parse import unquote

import pytest

from workbench import WorkbenchError, WorkbenchWarning, datasets

CONTENT = b"0 0 3 4\n"
PIT = {
    "kind": "traces",
    "credit": "A test",
    "licence": "MIT",
    "origin": "owner/repository/commit",
    "files": {"map 1.txt": {"sha256": hashlib.sha256(CONTENT).hexdigest()}},
}


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A server on loopback that stands in for the origin, and a registry of one made-up set."""
    state = SimpleNamespace(requests=[], body=CONTENT, status=200)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            state.requests.append(self.path)
            self.send_response(state.status)
            self.end_headers()
            self.wfile.write(state.body)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        monkeypatch.setenv("WORKBENCH_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("WORKBENCH_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("WORKBENCH_OFFLINE", raising=False)
        monkeypatch.setattr(datasets, "_registry", lambda: {"pit": PIT})
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield state
        server.shutdown()


def test_a_set_is_downloaded_once_and_credited(mirror, capsys):
    assert not datasets.available("pit")
    assert mirror.requests == []
    assert datasets.fetch("pit", "map 1.txt").read_bytes() == CONTENT
    assert "A test" in capsys.readouterr().out
    assert datasets.available("pit")
    datasets.fetch("pit")
    assert mirror.requests == ["/owner/repository/commit/map%201.txt"]


@pytest.mark.parametrize("below", ["traces/pit", "pit", "."])
def test_the_users_folder_comes_first(mirror, tmp_path, monkeypatch, below):
    folder = tmp_path / "mine" / below
    folder.mkdir(parents=True)
    (folder / "map 1.txt").write_bytes(CONTENT)
    monkeypatch.setenv("WORKBENCH_DATA", str(tmp_path / "mine"))
    assert (datasets.fetch("pit"), mirror.requests) == (folder, [])

    (folder / "map 1.txt").write_bytes(b"edited")
    with pytest.warns(WorkbenchWarning, match="differs from the published file"):
        assert datasets.fetch("pit", "map 1.txt").read_bytes() == CONTENT
    assert (folder / "map 1.txt").read_bytes() == b"edited"


@pytest.mark.parametrize(
    ("status", "body", "cause"), [(200, b"other", "wrong SHA-256"), (404, b"", "HTTPError")]
)
def test_a_bad_download_is_not_kept(mirror, tmp_path, status, body, cause):
    mirror.status, mirror.body = status, body
    with pytest.raises(WorkbenchError, match=cause):
        datasets.fetch("pit")
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_offline_it_says_what_to_get_and_where_to_put_it(mirror, tmp_path, monkeypatch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("WORKBENCH_MIRROR", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        with pytest.warns(WorkbenchWarning, match="commit/map%201.txt") as caught:
            assert not datasets.available("pit", download=True)
    assert str(tmp_path / "cache" / "traces" / "pit") in str(caught[0].message)


def test_downloads_can_be_forbidden(mirror, monkeypatch):
    monkeypatch.setenv("WORKBENCH_OFFLINE", "1")
    with pytest.raises(WorkbenchError, match="WORKBENCH_OFFLINE"):
        datasets.fetch("pit")
    assert mirror.requests == []


def test_an_unknown_name_lists_the_sets():
    with pytest.raises(WorkbenchError, match="kb11"):
        datasets.available("kb12")


def test_the_registry_matches_the_real_files(real_data, monkeypatch):
    monkeypatch.setenv("WORKBENCH_DATA", str(real_data))
    if not (real_data / "manifest.csv").is_file():
        pytest.skip("needs a manifest of origins beside the data")
    assert all(map(datasets.available, datasets.catalogue().index))
    for manifest in real_data.glob("*manifest*.csv"):
        for row in (row for row in csv.DictReader(manifest.read_text().splitlines()) if row["commit"]):
            url = unquote(datasets._url(*row["file"].split("/", 2)[1:]))
            assert url.endswith("/{github_repository}/{commit}/{path}".format(**row))
