"""Remote reads, from a server on the loopback address that fails on request."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from table_files import nanoaod, write_parquet, write_tree

import invcount
from invcount import InputError
from invcount.readers.common import web
from invcount.readers.common.source import ReadOptions
from invcount.readers.inputs import open_source
from invcount.readers.tables import root
from invcount.support import limits

COLUMNS = nanoaod()
TEXT = "pt,phi\n" + "".join(f"{20 + row},1\n" for row in range(30_000))


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, content = self.server, self.server.content
        with server.lock:
            server.requests += 1
            server.asked.append(self.path)
            fault = server.fault(server.requests)
        headers, status = dict(server.headers), 200
        if isinstance(fault, int):
            status, content = fault, b"no"
        elif server.has_ranges and "Range" in self.headers:
            first, last = self.headers["Range"].removeprefix("bytes=").split("-")
            first = max(int(first) + server.shift, 0)
            part = content[first : int(last or len(content)) + 1][: server.longest]
            headers["Content-Range"] = f"bytes {first}-{first + len(part) - 1}/{len(content)}"
            status, content = 206, part
        self.send_response(status)
        for name, value in {**headers, "Content-Length": len(content)}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content[: 3 * len(content) // 4] if fault == "cut" else content)

    def do_CONNECT(self):
        self.server.asked.append(f"CONNECT {self.path}")
        self.send_error(403)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.content, server.has_ranges, server.headers = TEXT.encode(), True, {}
        server.requests, server.lock, server.pauses = 0, threading.Lock(), []
        server.fault, server.shift, server.longest, server.asked = lambda request: None, 0, None, []
        for name in ("http", "https", "no"):
            monkeypatch.delenv(f"{name}_proxy", raising=False)
            monkeypatch.delenv(f"{name.upper()}_PROXY", raising=False)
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
    assert b"".join(web.Remote(server.url).pieces()) == TEXT.encode()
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
    assert web.Remote(server.url).fetch(0, 2) == b"pt"
    assert server.pauses == [7]
    server.fault, server.headers = lambda request: 503, {"Retry-After": 3600}
    with pytest.raises(InputError, match="3,600 s"):
        web.Remote(server.url).fetch(0, 2)


@pytest.mark.parametrize("write", [write_tree, write_parquet])
def test_a_binary_file_needs_ranges(server, tmp_path, write):
    server.content, server.has_ranges = Path(write(tmp_path / "f", COLUMNS)).read_bytes(), False
    with pytest.raises(InputError, match="no byte ranges"):
        invcount.read(server.url)


@pytest.mark.parametrize("shift", [0, -7])
def test_a_resumed_reply_may_be_short_or_start_early(server, shift):
    server.fault = lambda request: "cut" if request == 1 else None
    server.longest, server.shift = 5000, shift
    assert b"".join(web.Remote(server.url).pieces()) == TEXT.encode()
    assert web.Remote(server.url).fetch(10, 20_000) == TEXT.encode()[10:20_000]


def test_a_reply_that_starts_late_is_refused(server):
    server.shift = 3
    with pytest.raises(InputError, match="sends byte 13 when asked for 10"):
        web.Remote(server.url).fetch(10, 20)


def test_progress_resets_the_attempts(server):
    server.fault = lambda request: "cut" if request <= limits.MAX_ATTEMPTS + 2 else None
    assert b"".join(web.Remote(server.url).pieces()) == TEXT.encode()
    assert set(server.pauses) == {web.FIRST_PAUSE_SECONDS}


@pytest.mark.parametrize("has_ranges", [True, False])
@pytest.mark.parametrize("mark", ["ETag", "Last-Modified", "length"])
def test_text_that_changes_is_not_spliced(server, mark, has_ranges):
    def fault(request):
        server.headers = {} if mark == "length" else {mark: f'"{request}"'}
        server.content += b"1,1\n" * (mark == "length")
        return "cut" if request == 1 else None

    server.fault, server.has_ranges = fault, has_ranges
    with pytest.raises(InputError, match=f"changed while it was being read: its {mark}"):
        list(web.Remote(server.url).pieces())


@pytest.mark.parametrize("is_another_worker", [False, True])
@pytest.mark.parametrize("write", [write_tree, write_parquet])
def test_a_binary_file_that_changes_is_refused(server, tmp_path, write, is_another_worker):
    server.content = Path(write(tmp_path / "f", nanoaod(3000))).read_bytes()
    server.headers = {"ETag": '"1"'}
    source = open_source(server.url, ReadOptions())
    server.headers = {"ETag": '"2"'}
    if is_another_worker:
        root._opened.cache_clear()
    with pytest.raises(InputError, match="changed while it was being read"):
        list(source.chunks())


def test_proxies_are_used_unless_the_server_is_exempt(server, monkeypatch):
    """The server is its own proxy, and sees a whole address where it is asked as one."""
    address = f"127.0.0.1:{server.server_port}"
    monkeypatch.setenv("HTTP_PROXY", address)
    monkeypatch.setenv("HTTPS_PROXY", f"http://{address}")
    assert web.Remote(server.url).fetch(0, 2) == b"pt"
    with pytest.raises(InputError, match="proxy"):
        web.Remote(f"https://{address}/events").fetch(0, 2)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    assert web.Remote(server.url).fetch(0, 2) == b"pt"
    assert list(dict.fromkeys(server.asked)) == [server.url, f"CONNECT {address}", "/events"]
