"""What holds for every generator format."""

import gzip
import pickle
import random
import tracemalloc
import zlib
from functools import partial

import awkward as ak
import pytest
from damage import damage
from generator_files import Particle, hepmc_text, lhco_text, lhe_text, read_text, top_pairs

from invcount.errors import InputError
from invcount.readers.common import stream
from invcount.readers.common.schema import origin_of
from invcount.readers.common.source import ReadOptions
from invcount.readers.generators import hepmc, lhco, lhe, text_source
from invcount.support import limits

FORMATS = {
    "lhe": (lhe, lhe_text),
    "lhco": (lhco, lhco_text),
    "hepmc2": (hepmc, partial(hepmc_text, version=2)),
    "hepmc3": (hepmc, hepmc_text),
}


@pytest.fixture(params=FORMATS)
def form(request):
    return FORMATS[request.param]


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(stream, "BLOCK_BYTES", 3000)
    monkeypatch.setattr(stream, "_READ_BYTES", 3000)
    monkeypatch.setattr(text_source, "CHUNK_ROWS", 50)


def test_slices_and_chunks_give_the_same_events(tmp_path, request, form):
    module, text = form
    whole = read_text(module, tmp_path, text(top_pairs(30)))
    request.getfixturevalue("small_pieces")
    source = pickle.loads(pickle.dumps(module.open_source(str(tmp_path / "events"), ReadOptions())))
    assert len(list(source.chunks())) > 1
    for start, stop in [(0, None), (7, 23), (29, 99), (40, None), (0, 0)]:
        chunks = list(source.chunks(start, stop))
        joined = [event for chunk in chunks for event in chunk.tolist()]
        assert repr(joined) == repr(whole[start:stop].tolist())
        assert {origin_of(chunk) for chunk in chunks} == {origin_of(whole)}


@pytest.mark.usefixtures("small_pieces")
def test_the_first_events_decide_whether_there_is_a_history(tmp_path):
    (tmp_path / "events").write_bytes(lhe_text(top_pairs(3) + [[Particle(11, 0, 9)]] * 80))
    chunks = list(lhe.open_source(str(tmp_path / "events"), ReadOptions()).chunks())
    assert [origin_of(chunk).has_history for chunk in chunks][-2:] == [True, True]


@pytest.mark.parametrize(
    ("module", "text"),
    [
        (lhe, lhe_text([])),
        (lhco, lhco_text([])),
        (hepmc, b"HepMC::Asciiv3-START_EVENT_LISTING\nHepMC::Asciiv3-END_EVENT_LISTING\n"),
    ],
)
def test_a_file_with_no_events_gives_one_empty_chunk(tmp_path, module, text):
    events = read_text(module, tmp_path, text)
    assert (len(events), origin_of(events).format) == (0, module.NAME)


def unfinished_gzip(text):
    packer = zlib.compressobj(wbits=31)
    return packer.compress(text) + packer.flush(zlib.Z_SYNC_FLUSH)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, unfinished_gzip])
def test_a_cut_file_is_refused_unless_asked_for(tmp_path, form, pack):
    module, text = form
    cut = pack(text(top_pairs(4))[:-200])
    with pytest.raises(InputError, match=r"events is cut short after 3 whole events.*--partial"):
        read_text(module, tmp_path, cut)
    events = read_text(module, tmp_path, cut, partial=True)
    assert ak.array_equal(events, read_text(module, tmp_path, text(top_pairs(3))), equal_nan=True)
    assert "cut short after 3" in origin_of(events).notes[0]


@pytest.mark.parametrize("name", ["lhe", "hepmc2", "hepmc3"])
def test_a_file_cut_between_events_is_refused(tmp_path, name):
    module, text = FORMATS[name]
    cut = b"".join(text(top_pairs(4)).rstrip().splitlines(keepends=True)[:-1])
    with pytest.raises(InputError, match="after 4 whole events"):
        read_text(module, tmp_path, cut)


def test_a_gzip_stream_with_no_end_is_refused_even_if_its_text_is_whole(tmp_path, form):
    module, text = form
    with pytest.raises(InputError, match="after 4 whole events"):
        read_text(module, tmp_path, gzip.compress(text(top_pairs(4)))[:-3])


def test_too_many_particles_are_refused(tmp_path, monkeypatch, form):
    module, text = form
    monkeypatch.setattr(limits, "MAX_PARTICLES_PER_EVENT", 20)
    with pytest.raises(InputError, match="event 2 has more than the limit of 20 particles"):
        read_text(module, tmp_path, text([[Particle(21, 0, 9)] * size for size in (3, 21)]))


@pytest.mark.usefixtures("small_pieces")
def test_an_endless_event_is_refused(tmp_path, monkeypatch, form):
    module, text = form
    monkeypatch.setattr(limits, "MAX_EVENT_BYTES", 10_000)
    with pytest.raises(InputError, match="does not end within the limit"):
        read_text(module, tmp_path, text([[Particle(21, 0, 9)] * 900]))


def test_memory_does_not_grow_with_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(text_source, "CHUNK_ROWS", 5000)
    text = lhe_text(top_pairs(100))
    start, end = text.index(b"<event>"), text.index(b"</LesHouches")

    def peak(repeats):
        (tmp_path / "events").write_bytes(text[:start] + text[start:end] * repeats + text[end:])
        source = lhe.open_source(str(tmp_path / "events"), ReadOptions())
        next(source.chunks())
        tracemalloc.start()
        try:
            assert sum(map(len, source.chunks())) == 100 * repeats
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(300) < 1.05 * peak(40)


def test_a_damaged_file_gives_our_error_or_a_valid_read(tmp_path, capfd, form):
    module, text = form
    first, *others = top_pairs(3)
    clean = text([[*first, Particle(22, 0, 5), Particle(521, 0, 30)], *others])
    rng = random.Random(1)
    outcomes = set()
    capfd.readouterr()
    for attempt in range(80):
        damaged = damage(gzip.compress(clean, mtime=0) if attempt % 10 == 0 else clean, rng)
        module.recognise(damaged)
        try:
            events = read_text(module, tmp_path, damaged, partial=attempt % 2 == 1)
        except InputError as error:
            outcomes.add(("refused", str(tmp_path) in str(error)))
        else:
            outcomes.add(("read", ak.is_valid(events) and len(events) <= 3))
    assert outcomes == {("refused", True), ("read", True)}
    assert capfd.readouterr() == ("", "")
