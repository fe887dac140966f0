import bz2
import gzip
import lzma
import os
import random
import zlib
from functools import partial

import fsspec
import pyarrow
import pytest
from damage import damage

from invcount.errors import InputError
from invcount.readers.common import stream
from invcount.support import limits

TEXT = random.Random(1).randbytes(1_300_000).hex("\n", 20).encode()
PACKED = gzip.compress(TEXT, 1)
PACKERS = {
    "gzip": partial(gzip.compress, compresslevel=1),
    "xz": partial(lzma.compress, preset=0),
    "bzip2": partial(bz2.compress, compresslevel=1),
    "zstd": partial(pyarrow.compress, codec="zstd", asbytes=True),
}


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "events").write_bytes(content)
        return str(tmp_path / "events")

    return save


@pytest.mark.parametrize(
    "stored",
    [
        TEXT,
        PACKED,
        PACKED + bytes(300_000),
        b"".join(gzip.compress(part, 1) for part in (TEXT[:7], b"", TEXT[7:])),
    ],
    ids=["plain", "gzip", "padded", "members"],
)
def test_blocks_are_bounded_and_join_to_the_content(saved, stored):
    location = saved(stored)
    blocks = list(stream.blocks(location))
    assert b"".join(blocks) == TEXT
    assert all(0 < len(block) <= 2**20 for block in blocks)
    assert stream.head(location) == TEXT[: 2**20]


def test_members_may_end_anywhere_in_a_read(saved, monkeypatch):
    parts = [b"a\n" * 500, b"b\n", b"c\n" * 40]
    location = saved(b"".join(map(gzip.compress, parts)))
    monkeypatch.setattr(stream, "BLOCK_BYTES", 100)
    for size in range(2, 60):
        monkeypatch.setattr(stream, "_READ_BYTES", size)
        assert b"".join(stream.blocks(location)) == b"".join(parts)


def test_a_url_is_read_through_fsspec():
    fsspec.filesystem("memory").pipe("/stream-test.gz", PACKED)
    assert b"".join(stream.blocks("memory://stream-test.gz")) == TEXT


def test_an_empty_file_has_no_blocks(saved):
    assert list(stream.blocks(saved(b""))) == []


@pytest.mark.parametrize("kept", [5000, len(PACKED) - 1])
def test_a_cut_stream_is_an_error_but_still_has_a_head(saved, kept):
    location = saved(PACKED[:kept])
    assert stream.head(location)[:1000] == TEXT[:1000]
    with pytest.raises(stream.CutShortError, match="cut short"):
        list(stream.blocks(location))


@pytest.mark.parametrize(
    "stored",
    [PACKED[:-8] + bytes(4) + PACKED[-4:], PACKED + b"this is not another member"],
    ids=["checksum", "trailing text"],
)
def test_a_damaged_stream_is_refused(saved, stored):
    with pytest.raises(InputError, match="damaged gzip"):
        list(stream.blocks(saved(stored)))


def test_what_is_not_a_file_is_named(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for location, reason in [
        (str(tmp_path / "absent"), "does not exist"),
        ("memory://absent", "does not exist"),
        ("nosuchscheme://events", "cannot be read"),
        (str(tmp_path), "is a folder"),
        (str(tmp_path / "pipe"), "is a pipe"),
    ]:
        with pytest.raises(InputError, match=reason) as raised:
            stream.head(location)
        assert location in str(raised.value)


def test_a_line_may_reach_the_limit_but_not_pass_it(saved):
    line = b"x" * limits.MAX_LINE_BYTES
    assert sum(map(len, stream.blocks(saved(b"\n" + line + b"\n")))) == len(line) + 2
    with pytest.raises(InputError, match="line longer"):
        list(stream.blocks(saved(b"\n" + line + b"x\n")))


@pytest.mark.parametrize("name", PACKERS)
def test_every_compression_gives_the_content_of_its_joined_streams(saved, name):
    parts = [TEXT[:7], b"", b"a line\n" * 400_000, TEXT[:200_000]]
    blocks = list(stream.blocks(saved(b"".join(map(PACKERS[name], parts)))))
    assert b"".join(blocks) == b"".join(parts)
    assert max(map(len, blocks)) == 2**20
    with pytest.raises(stream.CutShortError, match=name):
        list(stream.blocks(saved(PACKERS[name](TEXT[:9000])[:-3])))


@pytest.mark.parametrize("name", PACKERS)
def test_damage_to_any_compression_gives_our_error_or_bytes(saved, name):
    rng, clean, refusals = random.Random(2), PACKERS[name](TEXT[:4000]), []
    for _ in range(60):
        location = saved(damage(clean, rng))
        try:
            assert sum(map(len, stream.blocks(location))) < 2**20
        except InputError as error:
            refusals.append(str(error))
    assert len(refusals) > 30
    assert all(location in refusal for refusal in refusals)


def test_an_xz_file_may_not_ask_for_any_amount_of_memory(saved):
    packed = bytearray(lzma.compress(b"text\n"))
    # The block header holds the size of the dictionary, here 2 GiB, and ends in its checksum.
    packed[16] = 38
    packed[20:24] = zlib.crc32(packed[12:20]).to_bytes(4, "little")
    with pytest.raises(InputError, match="limit"):
        list(stream.blocks(saved(packed)))


@pytest.mark.parametrize("name", PACKERS)
def test_a_bomb_is_refused(saved, name):
    pack = gzip.compress if name == "gzip" else PACKERS[name]
    location = saved(pack(b"\n" * 2**22) * 200)
    with pytest.raises(InputError, match="500 times"):
        sum(map(len, stream.blocks(location)))
