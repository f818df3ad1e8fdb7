import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from zipfile import ZipFile

import pytest

from genebsde.errors import GenebsdeError, InputError
from studies.fetch import fetch
from workflow_runs import command, run

CONTENT = b"time,count\n300,7\n"
SHA256 = hashlib.sha256(CONTENT).hexdigest()


class Source(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        status, body = {
            "/source.csv": (200, CONTENT),
            "/moved.csv": (302, b""),
            "/changed.csv": (200, CONTENT.replace(b"7", b"8")),
            "/cut.csv": (200, CONTENT[:5]),
        }.get(self.path, (404, b""))
        self.send_response(status)
        self.send_header("Location", "/source.csv")
        self.send_header("Content-Length", str(len(CONTENT) if body else 0))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Source) as server:
        server.asked, server.url = [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def target(tmp_path):
    return tmp_path / "results" / "cells.csv"


@pytest.mark.parametrize("name", ["source.csv", "moved.csv"])
def test_downloads(name, server, target):
    fetch(target, None, f"{server.url}/{name}", SHA256)
    assert target.read_bytes() == CONTENT


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("changed.csv", "SHA-256"),
        ("cut.csv", "Cannot download|cut short"),
        ("gone.csv", r"404.*studies\.folder"),
    ],
)
def test_a_bad_download_leaves_no_file(name, message, server, target):
    with pytest.raises(GenebsdeError, match=message):
        fetch(target, None, f"{server.url}/{name}", SHA256)
    assert not target.exists()


@pytest.mark.parametrize("name", ["cells.csv", "source.csv"])
def test_a_file_in_the_folder_is_checked_and_never_downloaded(name, server, target, tmp_path):
    (tmp_path / name).write_bytes(CONTENT)
    fetch(target, str(tmp_path), f"{server.url}/source.csv", SHA256)
    (tmp_path / name).write_bytes(CONTENT + b"\n")
    with pytest.raises(InputError, match="SHA-256"):
        fetch(target, str(tmp_path), f"{server.url}/source.csv", SHA256)
    assert target.read_bytes() == CONTENT
    assert server.asked == []


def test_what_the_folder_lacks_is_downloaded_but_a_wrong_folder_is_refused(
    server, target, tmp_path
):
    with pytest.raises(InputError, match="not a folder"):
        fetch(target, str(tmp_path / "typo"), f"{server.url}/source.csv", SHA256)
    fetch(target, str(tmp_path), f"{server.url}/source.csv", SHA256)
    assert server.asked == ["/source.csv"]


def test_a_set_of_files_is_gathered_from_a_subfolder_and_the_source(server, target, tmp_path):
    (tmp_path / "set" / "part").mkdir(parents=True)
    (tmp_path / "set" / "part" / "a.csv").write_bytes(b"first")
    members, both = ["source.csv", "part/a.csv"], hashlib.sha256(b"first" + CONTENT).hexdigest()
    fetch(target, str(tmp_path), server.url, both, members)
    with ZipFile(target) as archive:
        assert [archive.read(name) for name in members] == [CONTENT, b"first"]
    assert server.asked == ["/source.csv"]
    (tmp_path / "set" / "part" / "a.csv").write_bytes(b"changed")
    with pytest.raises(InputError, match=r"data set cells in .* has SHA-256"):
        fetch(target, str(tmp_path), server.url, both, members)


def test_the_rule_downloads_from_the_address_in_the_config(server, tmp_path):
    source = {"url": f"{server.url}/source.csv", "sha256": SHA256}
    file = "results/case_studies/data/vo2023_hiv_reporter_triptolide.csv"
    studies = {"egfp": source, "mrna_decay": source}
    run(command(tmp_path, file, "--cores", "1", case_studies=studies))
    assert (tmp_path / file).read_bytes() == CONTENT
