"""Every test here points `brote data` at a server of its own, on loopback."""

import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

import brote
from brote.data import downloads

FILES = {"a b.csv": b"date,cases\n2020-03-01,5\n", "c.csv": b"date,deaths\n2020-03-01,1\n"}


class Quiet(SimpleHTTPRequestHandler):
    def log_request(self, *_):
        self.server.asked.append(self.path)

    def log_error(self, *_):
        pass


@pytest.fixture(autouse=True)
def server(tmp_path, monkeypatch):
    served = tmp_path / "served" / "commit"
    served.mkdir(parents=True)
    for name, content in FILES.items():
        (served / name).write_bytes(content)
    with HTTPServer(("127.0.0.1", 0), partial(Quiet, directory=served.parent)) as server:
        server.asked, server.folder = [], served
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        monkeypatch.setenv("BROTE_DATA_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.chdir(tmp_path)
        yield server
        server.shutdown()


@pytest.fixture
def small_set(monkeypatch):
    listed = [
        downloads.PublicFile(f"peru/{n}", len(c), hashlib.sha256(c).hexdigest(), f"commit/{n}")
        for n, c in FILES.items()
    ]
    monkeypatch.setattr(downloads, "files_of", lambda name: listed)


def test_a_set_is_downloaded_once_and_the_next_command_is_shown(small_set, server, command, tmp_path):
    code, printed, _ = command("data", "peru", "-o", "my data")
    assert code == 0
    assert {path.name: path.read_bytes() for path in (tmp_path / "my data" / "peru").iterdir()} == FILES
    assert 'brote forecast "cases=my data/peru/' in printed
    assert brote.download("peru", "my data").resolve() == (tmp_path / "my data" / "peru").resolve()
    assert len(server.asked) == 2


def test_a_file_with_another_checksum_is_not_kept(small_set, server, tmp_path):
    (server.folder / "c.csv").write_bytes(b"changed" * 100_000)
    with pytest.raises(brote.InputError, match=r"c\.csv is not the published file"):
        brote.download("peru")
    assert [path.name for path in (tmp_path / "data" / "peru").iterdir()] == ["a b.csv"]


def test_a_file_that_the_user_changed_is_never_replaced(small_set):
    path = brote.download("peru") / "c.csv"
    path.write_bytes(b"mine")
    with pytest.raises(brote.InputError, match="will not replace"):
        brote.download("peru")
    assert path.read_bytes() == b"mine"


def test_with_no_answer_it_says_what_to_download_and_where_to_put_it(server, command, monkeypatch):
    server.shutdown()  # the port stays ours, and nothing answers on it
    monkeypatch.setattr(downloads, "TIMEOUT", 0.2)
    code, _, message = command("data", "mexico-states")
    assert code == 2
    assert "could not be reached" in message
    for item in downloads.files_of("mexico-states"):
        assert item.url in message
        assert f"as data/{item.file}" in message.replace("\\", "/")


def test_the_real_list_downloads_from_a_mirror(server, shared_data):
    for item in downloads.files_of("mexico-states"):
        path = server.folder.parent / item.origin
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes((shared_data / item.file).read_bytes())
    assert len(brote.read(cases=min(brote.download("mexico-states").iterdir())).regions) == 33


def test_the_list_and_an_unknown_name_need_no_server(server, command):
    assert all(name in command("data")[1] for name in downloads.SETS)
    assert 'Did you mean "peru"' in command("data", "per")[2]
    assert server.asked == []
