import awkward as ak
import pytest
from generator_files import lhco_text, read_file, read_text, top_pairs

from invcount.errors import InputError
from invcount.readers.common import stream
from invcount.readers.common.schema import origin_of
from invcount.readers.generators import lhco, lhe

TEXT = b"""\
#<LesHouchesEvents version="1.0">
#<init>
  #  typ      eta    phi      pt    jmas  ntrk  btag   had/em  dum1  dum2
  0             1   3587
  1    0    0.100  1.000   11.00    0.00   0.0   0.0     0.01   0.0   0.0
  2    0    0.200  2.000   12.00    0.00   0.0   0.0     0.01   0.0   0.0
  3    2   -0.300  3.000   13.00    0.11  -1.0   5.0     0.02   0.0   0.0
  4    3    0.400  4.000   14.00    0.70   3.0   0.0     1.00   0.0   0.0
  5    4    0.500  5.000   15.00    4.00   7.0   2.0     0.98   0.0   0.0
  6    4    0.600  6.000   16.00    3.00   5.0   0.0     0.98   0.0   0.0
  7    6    2.500  0.700   17.00    0.00   0.0   0.0     0.00   0.0   0.0
  0             2      0
  1    1    0.800  0.900   18.00    0.00   1.0   0.0     0.01   0.0   0.0
  2    6   -1.500  1.100   19.00    0.00   0.0   0.0     0.00   0.0   0.0
"""


@pytest.mark.parametrize("text", [TEXT, TEXT.replace(b"\n", b"\r\n"), TEXT.rstrip()])
def test_photons_are_not_headers_and_the_eta_of_met_is_ignored(tmp_path, text):
    assert lhco.recognise(text)
    events = read_text(lhco, tmp_path, text)
    assert {kind: events[kind].pt.tolist() for kind in ("a", "e", "mu", "tau", "j", "b")} == {
        "a": [[11, 12], []],
        "e": [[], [18]],
        "mu": [[13], []],
        "tau": [[14], []],
        "j": [[15, 16], []],
        "b": [[15], []],
    }
    assert (events.b.eta[0, 0], events.b.phi[0, 0], events.b.mass[0, 0]) == (0.5, 5, 4)
    assert events.met.tolist() == [{"pt": 17, "phi": 0.7}, {"pt": 19, "phi": 1.1}]
    assert origin_of(events).level == "detector"


def test_a_quoted_lhe_banner_is_not_an_lhe_file():
    assert not lhe.recognise(TEXT)


@pytest.mark.parametrize("text", [b"pt eta phi\n0 1 2\n", b"0 1 2\n1 3 4\n", b"# only a comment\n"])
def test_a_table_is_not_an_lhco_file(text):
    assert not lhco.recognise(text)


def test_a_file_with_no_met_rows_says_so(tmp_path):
    rows = [row for row in TEXT.splitlines(keepends=True) if row.split()[1:2] != [b"6"]]
    events = read_text(lhco, tmp_path, b"".join(rows))
    assert len(events) == 2
    assert "no missing momentum" in origin_of(events).no_met


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        (b"  0             2      0\n", b"", "event 1 does not have exactly one MET"),
        (b"  0             1   3587\n", b"", "event 1 does not start with a row numbered 0"),
        (b"0.900", b"", "event 2 has a row with the wrong number"),
        (b"18.00", b"18,00", "event 2 has a row that cannot be read"),
        (b"18.00", b"-18.0", "event 2 has a negative pt"),
        (b"  1    1 ", b"  1    9 ", "event 2 has an object of unknown type"),
    ],
)
def test_a_damaged_event_is_named(tmp_path, old, new, fault):
    with pytest.raises(InputError, match=fault):
        read_text(lhco, tmp_path, TEXT.replace(old, new))


def test_a_file_of_titles_alone_is_recognised():
    assert lhco.recognise(lhco_text([]))
    assert lhco.recognise(lhco_text(top_pairs(1)))


def test_the_public_sample_gives_its_totals(samples):
    path = samples / "public" / "mw_ttprod.lhco.gz"
    assert lhco.recognise(stream.head(str(path)))
    events = read_file(lhco, path)
    totals = {kind: ak.count(events[kind].pt) for kind in ("e", "mu", "tau", "a", "j")}
    assert totals == {"e": 37, "mu": 9, "tau": 5, "a": 5, "j": 135}
    assert len(events) == ak.sum(events.weight) == 37
