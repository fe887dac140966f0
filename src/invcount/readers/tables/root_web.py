"""uproot's access to a file on a web server, through our retrying requests."""

from concurrent.futures import ThreadPoolExecutor
from queue import Queue
from typing import Any

from uproot.source.chunk import Chunk, Source
from uproot.source.futures import TrivialFuture

from invcount.readers.common import web


class WebSource(Source):  # type: ignore[misc]
    """It holds no connection of its own, so there is nothing to close."""

    closed = False

    def __init__(self, file_path: str, **options: Any) -> None:
        super().__init__()
        self._file_path = file_path

    def __enter__(self) -> "WebSource":
        return self

    def __exit__(self, *error: object) -> None:
        pass

    @property
    def num_bytes(self) -> int:
        return web.size_of(self._file_path)

    def chunk(self, start: int, stop: int) -> Any:
        return Chunk(self, start, stop, TrivialFuture(web.fetch(self._file_path, start, stop)))

    def chunks(self, ranges: list[tuple[int, int]], notifications: Queue[Any], **_: Any) -> Any:
        with ThreadPoolExecutor(web.CONNECTIONS) as threads:
            chunks = list(threads.map(lambda span: self.chunk(*span), ranges))
        for chunk in chunks:
            notifications.put(chunk)
        return chunks
