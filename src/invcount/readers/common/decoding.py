"""Lines of text from a file in any of the encodings that spreadsheets write."""

import codecs
import io
from collections.abc import Generator
from contextlib import closing

from invcount.readers.common import stream
from invcount.support.encoding import encoding_of


def lines(location: str) -> Generator[str, None, None]:
    """The lines of the file, ending in a line feed whichever way they were stored."""
    decoder, unfinished = None, ""
    with closing(stream.blocks(location)) as blocks:
        for block in blocks:
            if decoder is None:
                text = codecs.getincrementaldecoder(encoding_of(block) or "cp1252")("replace")
                decoder = io.IncrementalNewlineDecoder(text, translate=True)
            whole, end, unfinished = (unfinished + decoder.decode(block)).rpartition("\n")
            yield from io.StringIO(whole + end)
    if decoder is not None:
        # DOS programs end a file with Ctrl-Z.
        yield from io.StringIO((unfinished + decoder.decode(b"", final=True)).rstrip("\x1a"))
