"""Reading over HTTP, with retries.

fsspec is not used here, because it never retries and reports every failure as a missing file.
"""

import io
from collections.abc import Generator, Iterator
from contextlib import closing
from functools import cache
from http import HTTPStatus
from time import sleep
from typing import Any
from urllib.parse import unquote, urlsplit

from invcount.errors import InputError
from invcount.support import limits

CONNECTIONS = 8
FIRST_PAUSE_SECONDS = 0.25
"""The pause doubles with each failure, unless the server names a longer one."""

_PASSING = {408, 429, 500, 502, 503, 504}
_TIMEOUT_SECONDS = 60
_PIECE_BYTES = 2**17


class _PassingError(Exception):
    """A reply that may be different next time."""

    def __init__(self, reason: str, wait: float = 0.0) -> None:
        super().__init__(reason)
        self.wait = wait


def is_web(location: str) -> bool:
    """Whether this is an HTTP or HTTPS address."""
    return location.lower().startswith(("http://", "https://"))


def pieces(url: str, start: int = 0, stop: int | None = None) -> Generator[bytes, None, None]:
    """Bytes `start` to `stop`. A broken transfer resumes where it stopped.

    A whole file can come from any server, and a part only from one that serves byte ranges.
    """
    for attempt in _attempts(url):
        with attempt, closing(_request(url, start, stop)) as reply:
            if reply.status == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
                return
            is_whole = reply.status != HTTPStatus.PARTIAL_CONTENT
            if is_whole and stop is not None:
                raise _no_ranges(url)
            skip = start if is_whole else 0
            for piece in reply.stream(_PIECE_BYTES, decode_content=False):
                wanted, skip = piece[skip:], max(skip - len(piece), 0)
                start += len(wanted)
                if stop is not None and start > stop:
                    raise _no_ranges(url)
                if wanted:
                    yield wanted
            return


def fetch(url: str, start: int, stop: int) -> bytes:
    """One range of bytes."""
    return b"".join(pieces(url, start, stop)) if start < stop else b""


def size_of(url: str) -> int:
    """The length of a file on a server that serves byte ranges."""
    total = ""
    for attempt in _attempts(url):
        with attempt, closing(_request(url, 0, 1)) as reply:
            total = reply.headers.get("Content-Range", "").rpartition("/")[2]
            break
    if not total.isdecimal():
        raise _no_ranges(url)
    return int(total)


class WebFile(io.RawIOBase):
    """A file in which each read is one request."""

    def __init__(self, url: str) -> None:
        self._url, self._size, self._at = url, size_of(url), 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._at = offset + (0, self._at, self._size)[whence]
        return self._at

    def readinto(self, buffer: Any) -> int:
        data = fetch(self._url, self._at, min(self._at + len(buffer), self._size))
        buffer[: len(data)] = data
        self._at += len(data)
        return len(data)


class _Attempt:
    """Holds back a passing fault, so that the loop around it can try again."""

    fault: _PassingError

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        from urllib3.exceptions import HTTPError

        if isinstance(error, HTTPError):
            error = _PassingError(" ".join(str(error).split())[:200])
        if isinstance(error, _PassingError):
            self.fault = error
        return isinstance(error, _PassingError)


def _attempts(url: str) -> Iterator[_Attempt]:
    attempt = _Attempt()
    for failures in range(limits.MAX_ATTEMPTS):
        if failures:
            if attempt.fault.wait > limits.MAX_RETRY_WAIT_SECONDS:
                raise InputError(
                    f"{url} cannot be read: {attempt.fault}, and asks for a wait of "
                    f"{attempt.fault.wait:,.0f} s. Try again then."
                )
            sleep(max(attempt.fault.wait, FIRST_PAUSE_SECONDS * 2 ** (failures - 1)))
        yield attempt
    raise InputError(
        f"{url} cannot be read: {attempt.fault}, in {limits.MAX_ATTEMPTS} attempts. "
        "Check the address, or try again later."
    )


def _request(url: str, start: int, stop: int | None) -> Any:
    import urllib3

    headers = {}
    if start or stop is not None:
        headers["Range"] = f"bytes={start}-{'' if stop is None else stop - 1}"
    if (address := urlsplit(url)).username:
        login = f"{unquote(address.username)}:{unquote(address.password or '')}"
        headers |= urllib3.make_headers(basic_auth=login)
    reply = _pool().request("GET", url, headers=headers, preload_content=False)
    if reply.status in (200, 206, 416):
        return reply
    reply.close()
    answer = f"the server answers {reply.status} {(reply.reason or '')[:60]}".strip()
    if reply.status in _PASSING:
        try:
            wait = urllib3.Retry().get_retry_after(reply) or 0.0
        except urllib3.exceptions.InvalidHeader:
            wait = 0.0
        raise _PassingError(answer, wait)
    if reply.status in (HTTPStatus.NOT_FOUND, HTTPStatus.GONE):
        raise InputError(f"{url} does not exist: {answer}. Check the address.")
    raise InputError(f"{url} cannot be read: {answer}. Check the address and your access to it.")


@cache
def _pool() -> Any:
    import urllib3

    only_redirects = urllib3.Retry(
        None, connect=False, read=False, other=0, redirect=10, respect_retry_after_header=False
    )
    return urllib3.PoolManager(
        maxsize=CONNECTIONS, retries=only_redirects, timeout=_TIMEOUT_SECONDS
    )


def _no_ranges(url: str) -> InputError:
    return InputError(
        f"{url} is on a server that serves no byte ranges, which ROOT and Parquet files need. "
        "Download the file first."
    )
