"""Remote reads, from a server on the loopback address that fails on request."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from table_files import nanoaod, write_parquet, write_tree

import invcount
from invcount import InputError
from invcount.readers.common import web
from invcount.support import limits

COLUMNS = nanoaod()
TEXT = "pt,phi\n" + "".join(f"{20 + row},1\n" for row in range(30_000))


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, content = self.server, self.server.content
        with server.lock:
            server.requests += 1
            fault = server.fault(server.requests)
        headers, status = dict(server.headers), 200
        if isinstance(fault, int):
            status, content = fault, b"no"
        elif server.has_ranges and "Range" in self.headers:
            first, last = self.headers["Range"].removeprefix("bytes=").split("-")
            part = content[int(first) : int(last or len(content)) + 1]
            headers["Content-Range"] = f"bytes {first}-{int(first) + len(part) - 1}/{len(content)}"
            status, content = 206, part
        self.send_response(status)
        for name, value in {**headers, "Content-Length": len(content)}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content[: 3 * len(content) // 4] if fault == "cut" else content)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.content, server.has_ranges, server.headers = TEXT.encode(), True, {}
        server.requests, server.lock, server.pauses = 0, threading.Lock(), []
        server.fault = lambda request: None
        # A reader that has seen enough hangs up.
        server.handle_error = lambda *_: None
        server.url = f"http://127.0.0.1:{server.server_port}/events"
        monkeypatch.setattr(web, "sleep", server.pauses.append)
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


@pytest.mark.parametrize("fault", [503, 429, "cut"])
@pytest.mark.parametrize("write", [write_tree, write_parquet])
def test_passing_faults_change_nothing(server, tmp_path, write, fault):
    server.content = Path(write(tmp_path / "f", COLUMNS)).read_bytes()
    server.fault = lambda request: fault if request % 3 == 0 else None
    assert invcount.read(server.url).mu.pt.tolist() == COLUMNS["Muon_pt"].tolist()
    assert server.pauses


@pytest.mark.parametrize("has_ranges", [True, False])
def test_text_resumes_where_it_broke_with_or_without_ranges(server, has_ranges):
    server.has_ranges, server.fault = has_ranges, lambda request: "cut" if request % 2 else None
    assert b"".join(web.pieces(server.url)) == TEXT.encode()
    assert len(invcount.read(server.url)) == 30_000


@pytest.mark.parametrize(
    ("status", "attempts", "message"),
    [(403, 1, "403 Forbidden"), (404, 1, "does not exist"), (503, limits.MAX_ATTEMPTS, "503")],
)
def test_a_lasting_fault_is_named(server, status, attempts, message):
    server.fault = lambda request: status
    with pytest.raises(InputError, match=message):
        invcount.read(server.url)
    assert server.requests == attempts


def test_a_fault_that_begins_within_a_root_file_is_not_called_damage(server, tmp_path):
    server.content = Path(write_tree(tmp_path / "f", COLUMNS)).read_bytes()
    server.fault = lambda request: 403 if request > 6 else None
    with pytest.raises(InputError, match="cannot be read: the server answers 403"):
        invcount.read(server.url)


def test_the_servers_pause_is_kept_unless_it_is_too_long(server):
    server.fault, server.headers = lambda request: 429 if request == 1 else None, {"Retry-After": 7}
    assert web.fetch(server.url, 0, 2) == b"pt"
    assert server.pauses == [7]
    server.fault, server.headers = lambda request: 503, {"Retry-After": 3600}
    with pytest.raises(InputError, match="3,600 s"):
        web.fetch(server.url, 0, 2)


@pytest.mark.parametrize("write", [write_tree, write_parquet])
def test_a_binary_file_needs_ranges(server, tmp_path, write):
    server.content, server.has_ranges = Path(write(tmp_path / "f", COLUMNS)).read_bytes(), False
    with pytest.raises(InputError, match="no byte ranges"):
        invcount.read(server.url)
