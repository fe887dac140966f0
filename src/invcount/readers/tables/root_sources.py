"""How uproot gets a file's bytes: from the disk, or through our retrying requests."""

from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from pathlib import Path
from queue import Queue
from typing import Any

from uproot.source.chunk import Chunk, Source
from uproot.source.futures import TrivialFuture

from invcount.readers.common import web

Ranges = list[tuple[int, int]]


class _Unheld(Source):  # type: ignore[misc]
    """It holds no handle or connection between reads, so there is nothing to close."""

    closed = False

    def __init__(self, file_path: str, **options: Any) -> None:
        super().__init__()
        self._file_path = file_path

    def __enter__(self) -> "_Unheld":
        return self

    def __exit__(self, *error: object) -> None:
        pass

    def fetch(self, ranges: Ranges) -> list[bytes]:
        raise NotImplementedError

    def chunk(self, start: int, stop: int) -> Any:
        return self.chunks([(start, stop)], Queue())[0]

    def chunks(self, ranges: Ranges, notifications: Queue[Any], **_: Any) -> Any:
        pieces = zip(ranges, self.fetch(ranges), strict=True)
        chunks = [Chunk(self, *span, TrivialFuture(data)) for span, data in pieces]
        for chunk in chunks:
            notifications.put(chunk)
        return chunks


class DiskSource(_Unheld):
    """uproot's default sends each read through an event loop, which costs more than the read."""

    @cached_property
    def num_bytes(self) -> int:
        return Path(self._file_path).stat().st_size

    def fetch(self, ranges: Ranges) -> list[bytes]:
        size, pieces = self.num_bytes, []
        with Path(self._file_path).open("rb", buffering=0) as file:
            for start, stop in ranges:
                file.seek(start)
                # A damaged file may state any length.
                pieces.append(file.read(max(min(stop, size) - start, 0)))
        return pieces


class WebSource(_Unheld):
    def __init__(self, file_path: str, **options: Any) -> None:
        super().__init__(file_path)
        self.remote = web.Remote(file_path)

    @property
    def num_bytes(self) -> int:
        return self.remote.size

    def fetch(self, ranges: Ranges) -> list[bytes]:
        with ThreadPoolExecutor(web.CONNECTIONS) as threads:
            return list(threads.map(lambda span: self.remote.fetch(*span), ranges))
