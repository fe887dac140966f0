"""Reading over HTTP, with retries.

fsspec is not used here, because it never retries and reports every failure as a missing file.
"""

import io
import re
from collections.abc import Generator
from contextlib import closing
from functools import cache, cached_property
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
_RANGE = re.compile(r"(?i)bytes[ =](\d{1,19})-\d+/(\d{1,19}|\*)")
_LENGTH = "length"

Version = dict[str, str]
"""What tells one version of a file from the next: its length, and its tag or date."""


class _PassingError(Exception):
    """A reply that may be different next time."""

    def __init__(self, reason: str, wait: float = 0.0) -> None:
        super().__init__(reason)
        self.wait = wait


def is_web(location: str) -> bool:
    """Whether this is an HTTP or HTTPS address."""
    return location.lower().startswith(("http://", "https://"))


class Remote:
    """One file on a server, of which every reply must be from the same version."""

    def __init__(self, url: str, version: Version | None = None) -> None:
        """`version` is filled in from the replies, and may be shared with another reader."""
        self.url, self.version = url, {} if version is None else version

    def pieces(self, start: int = 0, stop: int | None = None) -> Generator[bytes, None, None]:
        """Bytes `start` to `stop`. A broken or short transfer resumes where it stopped.

        A whole file can come from any server, and a part only from one that serves byte ranges.
        """
        attempts = _Attempts(self.url)
        while True:
            with attempts, closing(_request(self.url, start, stop)) as reply:
                if reply.status == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
                    if start < int(self.version.get(_LENGTH, 0)):
                        raise self._changed(_LENGTH)
                    return
                at, asked = self._first_byte(reply, is_part=stop is not None), start
                if at > start:
                    raise _PassingError(f"the server sends byte {at:,} when asked for {start:,}")
                for piece in reply.stream(_PIECE_BYTES, decode_content=False):
                    wanted = piece[max(start - at, 0) : None if stop is None else stop - at]
                    at, start = at + len(piece), start + len(wanted)
                    if wanted:
                        attempts.failures = 0
                        yield wanted
                    if stop is not None and at > stop:
                        return
                length = int(self.version.get(_LENGTH, -1))
                if start in (stop, length) or (reply.status == HTTPStatus.OK and length < 0):
                    return
                if start == asked:
                    raise _PassingError("the server sends none of the bytes that are asked for")

    def fetch(self, start: int, stop: int) -> bytes:
        """One range of bytes."""
        return b"".join(self.pieces(start, stop)) if start < stop else b""

    @cached_property
    def size(self) -> int:
        """The length, on a server that serves byte ranges."""
        self.fetch(0, 1)
        if _LENGTH not in self.version:
            raise _no_ranges(self.url)
        return int(self.version[_LENGTH])

    def _first_byte(self, reply: Any, is_part: bool) -> int:
        """Where in the file a reply starts. One from another version of the file is refused."""
        if reply.status == HTTPStatus.OK and not is_part:
            first, length = "0", reply.headers.get("Content-Length", "")
        elif reply.status == HTTPStatus.PARTIAL_CONTENT and (
            stated := _RANGE.fullmatch(reply.headers.get("Content-Range", "").strip())
        ):
            first, length = stated.groups()
        else:
            raise _no_ranges(self.url)
        # A date can change with no change of content, so it serves only where there is no tag.
        mark = "ETag" if "ETag" in reply.headers else "Last-Modified"
        found = {mark: reply.headers.get(mark, "").removeprefix("W/")}
        found[_LENGTH] = str(int(length)) if length.isdecimal() else ""
        self.check(found)
        return int(first)

    def check(self, found: Version) -> None:
        """Refuse marks of a version that differ from those seen before."""
        for name, value in found.items():
            if value and self.version.setdefault(name, value) != value:
                raise self._changed(name)

    def _changed(self, mark: str) -> InputError:
        return InputError(
            f"{self.url} changed while it was being read: its {mark} is another. Run again once "
            "it is whole, or download it first."
        )


class WebFile(io.RawIOBase):
    """A file in which each read is one request."""

    def __init__(self, remote: Remote) -> None:
        self._remote, self._size, self._at = remote, remote.size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._at = offset + (0, self._at, self._size)[whence]
        return self._at

    def readinto(self, buffer: Any) -> int:
        data = self._remote.fetch(self._at, min(self._at + len(buffer), self._size))
        buffer[: len(data)] = data
        self._at += len(data)
        return len(data)


class _Attempts:
    """Holds back a passing fault and pauses, so that the loop around it can try again."""

    def __init__(self, url: str) -> None:
        self.url, self.failures = url, 0

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        from urllib3.exceptions import HTTPError

        if isinstance(error, HTTPError):
            error = _PassingError(" ".join(str(error).split())[:200])
        if not isinstance(error, _PassingError):
            return False
        self.failures += 1
        if self.failures == limits.MAX_ATTEMPTS:
            raise InputError(
                f"{self.url} cannot be read: {error}, in {limits.MAX_ATTEMPTS} attempts. "
                "Check the address, or try again later."
            ) from None
        if error.wait > limits.MAX_RETRY_WAIT_SECONDS:
            raise InputError(
                f"{self.url} cannot be read: {error}, and asks for a wait of {error.wait:,.0f} s. "
                "Try again then."
            ) from None
        sleep(max(error.wait, FIRST_PAUSE_SECONDS * 2 ** (self.failures - 1)))
        return True


def _request(url: str, start: int, stop: int | None) -> Any:
    import urllib3

    headers = {}
    if start or stop is not None:
        headers["Range"] = f"bytes={start}-{'' if stop is None else stop - 1}"
    headers |= urllib3.make_headers(basic_auth=_login(url))
    reply = _pool(_proxy_for(url)).request("GET", url, headers=headers, preload_content=False)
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


def _login(url: str) -> str | None:
    address = urlsplit(url)
    if not address.username:
        return None
    return f"{unquote(address.username)}:{unquote(address.password or '')}"


def _proxy_for(url: str) -> str | None:
    """That of `HTTPS_PROXY` or `HTTP_PROXY`, unless `NO_PROXY` names the server."""
    from urllib.request import getproxies, proxy_bypass

    address = urlsplit(url)
    proxy = getproxies().get(address.scheme)
    if not proxy or proxy_bypass(address.netloc.rpartition("@")[2]):
        return None
    return proxy if "://" in proxy else f"http://{proxy}"


@cache
def _pool(proxy: str | None) -> Any:
    import urllib3

    only_redirects = urllib3.Retry(
        None, connect=False, read=False, other=0, redirect=10, respect_retry_after_header=False
    )
    options: Any = {"maxsize": CONNECTIONS, "retries": only_redirects, "timeout": _TIMEOUT_SECONDS}
    if proxy is None:
        return urllib3.PoolManager(**options)
    if not is_web(proxy):
        raise InputError("The proxy in HTTPS_PROXY or HTTP_PROXY must be an HTTP one. Unset it.")
    login = urllib3.make_headers(proxy_basic_auth=_login(proxy))
    return urllib3.ProxyManager(proxy, proxy_headers=login, **options)


def _no_ranges(url: str) -> InputError:
    return InputError(
        f"{url} is on a server that serves no byte ranges, which ROOT and Parquet files need. "
        "Download the file first."
    )
