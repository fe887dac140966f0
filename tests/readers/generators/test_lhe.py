import gzip
import re

import awkward as ak
import numpy as np
import pylhe
import pytest
from generator_files import lhe_text, read_file, read_text, top_pairs

from invcount.errors import InputError
from invcount.readers.common import stream
from invcount.readers.common.schema import origin_of
from invcount.readers.generators import lhe

CLEAN = lhe_text(top_pairs(4), weight=150.0)
ONE_EVENT = CLEAN[CLEAN.index(b"<event>") : CLEAN.index(b"</event>") + 9]


def in_header(text):
    return CLEAN.replace(b"<header>", b"<header>\n" + text)


def in_events(text):
    return CLEAN.replace(b"</event>", text + b"\n</event>")


def test_events_agree_with_pylhe(tmp_path):
    ours = read_text(lhe, tmp_path, CLEAN)
    theirs = pylhe.to_awkward(pylhe.LHEFile.fromfile(tmp_path / "events").events)
    ids, momenta = abs(theirs.particles.id), theirs.particles.vector
    for kind, pdg in {"e": 11, "mu": 13, "b": 5}.items():
        for part in ("px", "py", "pz", "energy"):
            assert ak.almost_equal(getattr(ours[kind], part), getattr(momenta[ids == pdg], part))
    assert ak.almost_equal(ours.met.px, ak.sum(momenta[(ids == 12) | (ids == 14)].px, axis=1))
    assert ours.weight.tolist() == theirs.eventinfo.weight.tolist()


SAME = {
    "bare ampersand": in_header(b"cuts & more"),
    "bare less-than": in_header(b"pt < 20 <!-- never closed"),
    "colour code": in_header(b"\x1b[1;34mINFO\x1b[0m"),
    "latin-1": in_header("Sjöstrand".encode("latin-1")),
    "event in header": in_header(b"each <event> ends in </event>"),
    "text after the end": CLEAN + b"#Random number generator exit values: 1 2\n<event> & \xe9",
    "fortran exponent": CLEAN.replace(b"E+", b"D+").replace(b" 150.0 ", b" 1.5D+02 "),
    "hash comment": in_events(b"#pdf 1 2 3 4 5 6 7 8 9 10 11 12"),
    "comment among particles": CLEAN.replace(b"0. 9.\n", b"0. 9. # spin\n# next\n\n"),
    "rwgt": in_events(b"<rwgt>\n<wgt id='1'> 2.0 </wgt>\n</rwgt>"),
    "mgrwt": in_events(b"<mgrwt>\n<rscale> 2 0.1E+03</rscale>\n<asrwt>0</asrwt>\n</mgrwt>"),
    "scales": in_events(b"<scales pt_clust_3='6500.0'\n pt_clust_4='1'></scales>"),
    "scales first": CLEAN.replace(b"<event>", b"<event>\n<scales muf='91'/>"),
    "thirteen weights": in_events(b"<weights>\n1 1 1 1 1 1 1 1 1 1 1 1 1\n</weights>"),
    "attributes": CLEAN.replace(b"<event>", b"  <event npLO=' -1 ' npNLO=' 1 '>"),
    "crlf": CLEAN.replace(b"\n", b"\r\n"),
    "tags on one line": CLEAN.replace(b">\n", b">").replace(b"\n<", b"<"),
    "no opening tag": CLEAN[CLEAN.index(b"<init>") :],
    "xml declaration": b"\xef\xbb\xbf<?xml version='1.0'?>" + CLEAN,
    "event groups": re.sub(rb"(?s)<event>.*?</event>", rb"<eventgroup>\g<0></eventgroup>", CLEAN),
    "event commented out": CLEAN.replace(b"<event>", b"<!--\n" + ONE_EVENT + b"-->\n<event>"),
    "two files joined": lhe_text(top_pairs(4)[:1], 150.0) + lhe_text(top_pairs(4)[1:], 150.0),
    "gzip": gzip.compress(CLEAN),
}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return read_text(lhe, tmp_path_factory.mktemp("clean"), CLEAN)


@pytest.mark.parametrize("name", SAME)
def test_quirks_leave_the_events_as_they_are(tmp_path, clean, name):
    assert ak.array_equal(read_text(lhe, tmp_path, SAME[name]), clean, equal_nan=True)
    assert lhe.recognise(stream.head(str(tmp_path / "events")))


@pytest.mark.parametrize("name", ["event commented out", "two files joined", "rwgt"])
@pytest.mark.parametrize("size", [300, 1000, 2500])
def test_quirks_may_straddle_blocks(tmp_path, monkeypatch, clean, name, size):
    monkeypatch.setattr(stream, "BLOCK_BYTES", size)
    monkeypatch.setattr(stream, "_READ_BYTES", size)
    assert ak.array_equal(read_text(lhe, tmp_path, SAME[name]), clean, equal_nan=True)


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        (b"</event>\n", b"", "has no </event> tag"),
        (b"<event>\n", b"", "has no <event> tag"),
        (b"13 1 150.0", b"14 1 150.0", "has fewer rows"),
        (b"13 1 150.0", b"12 1 150.0", "has more particles"),
        (b"13 1 150.0", b"-1 1 150.0", "has no number of particles"),
        (b"13 1 150.0", b"999999999999 1 150.0", "has more than the limit of 100,000"),
        (b"13 1 150.0", b"13 150.0", "does not start with 6 numbers"),
        (b" 150.0", b" 15o.0", "has a weight that is not a number"),
        (b"21 -1 0 0 0 0 0", b"21 -1 0 0 0 0 ****", "has a particle that cannot be read"),
        (b"21 -1 0 0 0 0 0", b"21 -1 0 0 0 0", "has fewer rows"),
        (b"\n-11 1 ", b"\n5 1 0 0\n-11 1 ", "has a stray row"),
        (b"</event>\n", ONE_EVENT[8:], "has more particles"),
        (b"-11 1 ", b"-11 7 ", "has an unknown status"),
    ],
)
def test_a_damaged_event_is_named(tmp_path, old, new, fault):
    damaged = CLEAN.replace(b"</event>\n", b"</event>\n" + ONE_EVENT.replace(old, new, 1), 1)
    with pytest.raises(InputError, match=f"events: event 2 {fault}"):
        read_text(lhe, tmp_path, damaged)


def test_nan_is_passed_on_for_the_selection_to_count(tmp_path):
    events = read_text(
        lhe, tmp_path, re.sub(rb"(\n13 1 \d+ 0 0 0) \S+", rb"\1 NaN", CLEAN, count=1)
    )
    assert np.isnan(events.mu.pt[:, 0]).tolist() == [True, False, False, False]


@pytest.mark.parametrize(
    ("name", "size", "electrons", "muons", "weight"),
    [
        ("powheg-box-v2-W.lhe", 100, 100, 0, 491162.28),
        ("pythia-6.413-ttbar.lhe", 100, 25, 16, 100),
        ("whizard-3.1.4-eeWW.lhe", 10, 0, 0, 10),
        ("madgraph-2.2.1-Z-fxfx.lhe.gz", 10000, 9932, 10068, 33963334.43),
        ("ued_dqdq_977.lhe", 977, 0, 0, 977),
    ],
)
def test_public_samples_give_their_totals(samples, name, size, electrons, muons, weight):
    path = samples / "public" / name
    assert lhe.recognise(stream.head(str(path)))
    events = read_file(lhe, path, invisible=(5100022,))
    assert (len(events), ak.count(events.e.pt), ak.count(events.mu.pt)) == (size, electrons, muons)
    assert ak.sum(events.weight) == pytest.approx(weight, rel=1e-9)
    assert origin_of(events).has_history == (electrons > 0)
