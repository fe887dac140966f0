"""Inputs that are read together."""

import shutil

import awkward as ak
import numpy as np
import pandas as pd
import pytest
from generator_files import hepmc_text, lhe_text, top_pairs
from table_files import notes, warnings, write_tree

import invcount
from invcount.readers.common.repeats import KEPT_HASHES, Sketch
from invcount.readers.common.source import ReadOptions
from invcount.readers.inputs import open_source
from invcount.selection.selection import Selection
from invcount.selection.visible import Visible
from invcount.spectra.streaming import summarise
from invcount.support.workers import Workers


def muons(size, seed, **more):
    rng = np.random.default_rng(seed)
    spans = {"mu_pt": (20, 60), "mu_phi": (-3, 3), "met_pt": (20, 60), "met_phi": (-3, 3)}
    return {name: rng.uniform(*span, size) for name, span in spans.items()} | more


def tally(inputs):
    selection = Selection(Visible.parse("mu"), ("mt",))
    return summarise(inputs, selection, ReadOptions(), workers=Workers(1))


def write_lhe(path, size, seed, pb):
    path.write_bytes(lhe_text(top_pairs(size, seed)).replace(b"1.0 0.0 1.0", b"%g 0.1 1.0" % pb))


def write_hepmc(version, line):
    def write(path, size, seed, pb):
        text = hepmc_text(top_pairs(size, seed), version)
        # Only the last event has the generator's final estimate.
        text = text.replace(b"\nU GEV MM", b"\nU GEV MM\n" + line % 5, size - 1)
        before, units, after = text.rpartition(b"\nU GEV MM")
        path.write_bytes(before + units + b"\n" + line % pb + after)

    return write


def write_delphes(path, size, seed, pb):
    names = ("Muon.PT", "Muon.Phi", "MissingET.MET", "MissingET.Phi")
    columns = dict(zip(names, muons(size, seed).values(), strict=True))
    columns["Event.CrossSection"] = np.append(np.full(size - 1, 5.0), pb)
    write_tree(path, columns | {"Event.CrossSectionError": np.full(size, 0.1)})


WRITERS = {
    "lhe": write_lhe,
    "hepmc2": write_hepmc(2, b"C %g 0.1"),
    "hepmc3": write_hepmc(3, b"A 0 GenCrossSection %g 0.1 -1 -1"),
    "delphes": write_delphes,
}


@pytest.mark.parametrize("form", WRITERS)
def test_slices_share_the_weight_as_their_cross_sections_do(tmp_path, form):
    paths = [tmp_path / name for name in ("low_a", "low_b", "high")]
    for seed, (path, size, pb) in enumerate(zip(paths, (2, 4, 4), (899, 901, 100), strict=True)):
        WRITERS[form](path, size, seed, pb)
    events = invcount.read(paths)
    assert events.weight.tolist() == pytest.approx([9 / 6] * 6 + [1 / 4] * 4)
    assert "90%" in notes(events)
    assert not warnings(events)
    assert tally(paths).sum_of_squares == pytest.approx(ak.sum(events.weight**2))
    assert invcount.read(paths[:2]).weight.tolist() == [1] * 6
    assert invcount.read(paths, column={"weight": "none"}).weight.tolist() == [1] * 10


def test_cross_sections_that_cannot_all_be_applied_are_a_warning(tmp_path):
    for seed, pb in enumerate((900, 100, -1)):
        write_lhe(tmp_path / str(seed), 2, seed, pb)
    events = invcount.read(tmp_path / "*")
    assert events.weight.tolist() == [1] * 6
    assert "not applied" in warnings(events)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"genWeight": np.full(9, 300.0)}, r"1 in Array 1 (no weights) and 300 in Array 2"),
        ({"mu_pt": np.full(9, 0.04), "met_pt": np.full(9, 0.04)}, "units seem to differ"),
        ({"el_pt": np.ones(9), "el_phi": np.ones(9)}, "differ in their electrons: none in Array 1"),
    ],
)
def test_inputs_that_do_not_match_are_named(change, message):
    assert not warnings(invcount.read([muons(9, 1), muons(9, 2)]))
    assert message in warnings(invcount.read([muons(9, 1), muons(9, 2, **change)]))


def test_other_beams_are_named(tmp_path):
    (tmp_path / "a").write_bytes(lhe_text(top_pairs(2)))
    (tmp_path / "b").write_bytes(lhe_text(top_pairs(2, 1)).replace(b"6500 6500", b"4000 4000"))
    assert "differ in their beams" in warnings(invcount.read(tmp_path / "*"))


def test_a_copy_is_named(tmp_path):
    first = write_tree(tmp_path / "a.root", muons(9, 1))
    copy = shutil.copy(first, tmp_path / "b.root")
    assert f"{copy} is a duplicate of {first}" in " ".join(tally([first, copy]).warnings)


def test_repeats_far_apart_in_a_long_input_are_found():
    clean = ak.Array(muons(120_000, 1))
    assert not tally(clean).warnings
    (warning,) = tally(ak.concatenate([clean, clean[:30_000]])).warnings
    assert float(warning.split()[1].rstrip("%")) == pytest.approx(20, abs=2)


def test_repeated_numbers_are_duplicates_whatever_the_momenta():
    def numbered(seed, run, first):
        return muons(9, seed, run=np.full(9, run), event=np.arange(9) + first)

    assert "same run and event numbers" in warnings(
        invcount.read([numbered(1, 7, 0), numbered(2, 7, 8)])
    )
    for other in (numbered(2, 7, 9), numbered(2, 8, 0)):
        assert not warnings(invcount.read([numbered(1, 7, 0), other]))
    # Two simulated samples each start at event 1 of run 1.
    assert not warnings(invcount.read([numbered(1, 1, 0), numbered(2, 1, 0)]))


def test_a_sketch_keeps_the_smallest_hashes_and_no_more():
    hashes = np.random.default_rng(1).integers(-(2**62), 2**62, (5, 3 * KEPT_HASHES))
    total = sum((Sketch.of(part, "a") for part in hashes), Sketch())
    assert np.array_equal(np.sort(total.hashes), np.sort(hashes, axis=None)[:KEPT_HASHES])


def test_select_takes_frames_dicts_and_lists_of_them():
    inputs = [pd.DataFrame(muons(9, 1)), muons(5, 2)]
    for held, events in ((inputs[0], 9), (inputs[1], 5), (inputs, 14)):
        assert invcount.select(held, visible="mu", jobs=1).events.read == events


def test_a_background_passes_over_the_options_that_only_the_data_can_obey(tmp_path):
    write_lhe(tmp_path / "a", 2, 0, 1)
    options = ReadOptions({"mu.pt": "x", "weight": "w"}, "MeV", borrowed=True)
    assert next(open_source(f"{tmp_path}/a", options).chunks()).weight.tolist() == [1, 1]
