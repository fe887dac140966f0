"""Named weights, placeholders, groups of events, and the options that these files can obey."""

import re

import awkward as ak
import numpy as np
import pytest
from generator_files import hepmc_text, lhco_text, lhe_text, top_pairs
from table_files import notes, warnings

import invcount
from invcount import InputError
from invcount.readers.common import stream
from invcount.readers.common.source import ReadOptions
from invcount.selection.selection import Selection
from invcount.selection.visible import Visible
from invcount.spectra.streaming import summarise
from invcount.support.workers import Workers

EVENTS = top_pairs(20)
LHE = lhe_text(EVENTS[:3])


@pytest.fixture
def read(tmp_path, monkeypatch):
    # Small pieces, so that what one piece learns has to reach the next.
    monkeypatch.setattr(stream, "BLOCK_BYTES", 3000)
    monkeypatch.setattr(stream, "_READ_BYTES", 3000)

    def read(content, **options):
        (tmp_path / "f").write_bytes(content)
        return invcount.read(tmp_path / "f", **options)

    return read


def named(version, first, second):
    """Five events whose weights, 1 and 7, have these names."""
    text = hepmc_text(EVENTS[:5], version)
    if version == 2:
        return re.sub(rb"(?m)^N .*$", f'N 2 "{first}" "{second}"'.encode(), text)
    text = re.sub(rb"(?m)^W \D.*\n|^W 0\\\|1\n", b"", text)
    return text.replace(b"\nE ", f"\nW {first}\\|{second}\nE ".encode(), 1)


@pytest.mark.parametrize("version", [2, 3])
def test_hepmc_weights_go_by_name(read, version):
    for name in ("Weight", "Default", "nominal", "0"):
        assert read(named(version, "MUR=2 MUF=2", name)).weight.tolist() == [7] * 5
    text = named(version, "MUR=2", "Weight")
    assert read(text, column={"weight": "MUR=2"}).weight.tolist() == [1] * 5
    assert read(text + named(version, "Weight", "MUR=2")).weight.tolist() == [7] * 5 + [1] * 5
    assert "none of its weights" in warnings(read(named(version, "up", "down")))
    with pytest.raises(InputError, match=r"no weight named 'pdf'.* It has MUR=2, Weight"):
        read(text, column={"weight": "pdf"})


def test_an_lhe_weight_can_be_chosen_by_its_id(read):
    block = b"<rwgt>\n<wgt id='1001'> 2.5 </wgt>\n<wgt id=\"down\">-3E0</wgt>\n</rwgt>\n</event>"
    text = LHE.replace(b"</event>", block)
    assert "also has 1001, down" in notes(read(text))
    assert read(text, column={"weight": "1001"}).weight.tolist() == [2.5] * 3
    assert read(text, column={"weight": "down"}).weight.tolist() == [-3] * 3
    with pytest.raises(InputError, match=r"weight (named )?'1001'"):
        read(
            text.replace(b"'1001'", b"'1'").replace(b"'1'", b"'1001'", 1), column={"weight": "1001"}
        )


@pytest.mark.parametrize("text", [lhe_text, hepmc_text])
def test_weights_can_be_turned_off(read, text):
    assert read(text(EVENTS[:2], weight=5), column={"weight": "none"}).weight.tolist() == [1, 1]


@pytest.mark.parametrize("text", [lhe_text, hepmc_text, lhco_text])
@pytest.mark.parametrize(
    "options", [{"unit": "MeV"}, {"column": {"mu.pt": "x"}}, {"column": {"weight": "x"}}]
)
def test_an_option_that_cannot_be_obeyed_is_refused(read, text, options):
    with pytest.raises(InputError, match=r"cannot apply|no weight named"):
        read(text(EVENTS[:2]), **options)


def test_an_event_of_weight_zero_may_be_all_zeros(read):
    placeholder = (
        b"<event trials='9'>\n2 1 0.0 -1 -1 -1\n" + (b"0 " * 13 + b"\n") * 2 + b"</event>\n"
    )
    events = read(LHE.replace(b"<event>", placeholder * 2 + b"<event>"))
    assert (ak.count(events.mu.pt), ak.sum(events.weight)) == (3, 3)
    with pytest.raises(InputError, match="unknown status"):
        read(LHE.replace(b"<event>", placeholder.replace(b"0.0", b"1.0") + b"<event>"))


def test_runs_joined_in_one_file_may_not_differ_in_silence(read):
    other = lhe_text(EVENTS[3:6])
    assert not warnings(read(LHE + other))
    assert "different cross sections" in warnings(read(LHE + other.replace(b"1.0 0.0", b"9.0 0.0")))


def lhe_groups(counter_events):
    def block(event, weight):
        return re.search(rb"(?s)<event>.*</event>\n", lhe_text([event], weight))[0]

    groups = (
        b"<eventgroup>\n" + block(event, 10) + block(counter, -9) + b"</eventgroup>\n"
        for event, counter in zip(EVENTS, counter_events, strict=True)
    )
    return lhe_text([]).replace(b"</init>\n", b"</init>\n" + b"".join(groups))


def hepmc_groups(counter_events):
    pairs = zip(EVENTS, counter_events, strict=True)
    head, *events = hepmc_text([event for pair in pairs for event in pair]).split(b"\nE 0 ")
    return head + b"".join(
        b"\nE %d " % (n // 2) + re.sub(rb"\nW \S+", b"\nW %d" % (10, -9)[n % 2], event)
        for n, event in enumerate(events)
    )


@pytest.mark.parametrize("text", [lhe_groups, hepmc_groups])
def test_an_event_and_its_counter_event_are_one_entry(tmp_path, text):
    def tally(source):
        selection = Selection(Visible.parse("mu"), ("mt",))
        return summarise(source, selection, ReadOptions(), workers=Workers(1))

    (tmp_path / "f").write_bytes(text(EVENTS))
    for together in (tally(tmp_path / "f"), tally(invcount.read(tmp_path / "f"))):
        assert (together.sum_of_weights, together.sum_of_squares) == pytest.approx((20, 20))
        assert together.histograms["mt"].sum().variance == pytest.approx(20)
        assert not together.warnings or "duplicate" not in " ".join(together.warnings)
    # In different bins they do not cancel.
    (tmp_path / "f").write_bytes(text(top_pairs(20, seed=5)))
    assert tally(tmp_path / "f").histograms["mt"].sum().variance == pytest.approx(
        20 * 181, rel=0.06
    )


def test_groups_run_across_pieces_and_one_number_for_all_is_no_group(read):
    assert read(lhe_groups(EVENTS)).group.tolist() == np.repeat(np.arange(1, 21), 2).tolist()
    assert "group" not in read(re.sub(rb"\nE \d+", b"\nE 0", hepmc_groups(EVENTS))).fields
