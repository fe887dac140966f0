from dataclasses import replace

import numpy as np
import pytest
from drawn_events import DETECTOR, PARTON, events, particle

from invcount.errors import InputError
from invcount.selection.candidates import KINDS
from invcount.selection.cuts import Cut, accepted
from invcount.selection.observables import default_observable, observe
from invcount.selection.selection import Selection
from invcount.selection.visible import Visible


def select(array, text, *cuts, observable=None, pairing=None):
    visible = Visible.parse(text)
    observables = (observable or default_observable(visible),)
    return Selection(visible, observables, tuple(map(Cut.parse, cuts)), pairing).apply(array)


def chosen(selected):
    """The kind and pT of each slot in each event."""
    candidates = selected.candidates
    pt = np.hypot(candidates.momenta[:, 0], candidates.momenta[:, 1])
    return [
        " ".join(f"{KINDS[kind]}{value:.0f}" for kind, value in zip(*event, strict=True))
        for event in zip(candidates.kinds.T, pt.T, strict=True)
    ]


BUSY = {
    "e": [particle(20), particle(45, eta=2.7)],
    "mu": [particle(30), particle(50, phi=5.0), particle(10)],
    "j": [particle(60), particle(90, btag=True), particle(70, btag=True)],
}


@pytest.mark.parametrize(
    ("visible", "cuts", "expected"),
    [
        ("mu", [], "mu50"),
        ("l l l", [], "mu50 e45 mu30"),
        ("l mu", [], "e45 mu50"),
        ("j b", [], "j70 b90"),
        ("j b b", [], "j60 b90 b70"),
        ("l l", ["abs(l.eta) < 2.5"], "mu50 mu30"),
        ("l l", ["mu.pt < 25"], "e45 e20"),
        ("l", ["l.pt < met"], "mu30"),
        ("mu", ["mu.phi >= 0"], "mu30"),
        ("b", ["j.pt < 80"], "b70"),
        ("b j", ["b.pt < 80"], "b70 j90"),
    ],
)
def test_the_hardest_objects_that_pass_fill_one_slot_each(visible, cuts, expected):
    selected = select(events({}, BUSY, {}), visible, *cuts)
    assert chosen(selected) == [expected]
    assert accepted(selected.candidates, Visible.parse(visible), map(Cut.parse, cuts)).all()


def test_equal_objects_are_both_taken():
    assert chosen(select(events({"mu": [particle(30)] * 2}), "mu mu")) == ["mu30 mu30"]


def test_a_masked_array_is_read_as_it_appears():
    array = events(*({"mu": [particle(pt)], "weight": pt} for pt in (10, 20, 30)))
    selected = select(array[[2, 0]], "mu")
    assert chosen(selected) == ["mu30", "mu10"]
    assert selected.candidates.weight.tolist() == [30, 10]


def test_missing_and_not_finite_are_counted_apart():
    array = events(
        {"mu": [particle(30)], "weight": 2},
        {"mu": [], "weight": 3},
        {"mu": [particle(np.nan)], "weight": 5},
    )
    selected = select(array, "l")
    assert selected.candidates.weight.tolist() == [2]
    assert selected.cutflow == {"read": 3, "finite values": 2, "enough objects": 1}


@pytest.mark.parametrize(
    "fault",
    [
        {"weight": np.nan},
        {"weight": 1e200},
        {"met": (np.inf, 0)},
        {"met": (40, np.nan)},
        {"met": (-999, 0)},
        {"mu": [particle(30), particle(np.nan)]},
        {"mu": [particle(30, eta=999)]},
        {"mu": [particle(30, phi=np.inf)]},
        {"mu": [particle(1e200)]},
    ],
)
def test_an_unusable_number_drops_its_event(fault):
    good = {"mu": [particle(30)], "j": [particle(np.nan)]}
    selected = select(events(good, good | fault), "mu", "mu.pt > 5", "abs(mu.phi) < 4")
    assert list(selected.cutflow.values()) == [2, 1, 1, 1, 1]


def test_a_small_mass_at_high_energy_survives_single_precision():
    pair = [particle(*np.float32([500, 2.4, phi])) for phi in (0, 0.001)]
    candidates = select(events({"mu": pair}), "mu mu").candidates
    assert observe("mv", candidates, Visible.parse("mu mu")) == pytest.approx(0.5, abs=1e-4)


def test_a_negative_stored_mass_is_zero():
    candidates = select(events({"mu": [particle(40, 1.5, mass=-0.004)]}), "mu").candidates
    assert observe("mt", candidates, Visible.parse("mu")) == pytest.approx(67.3177, abs=1e-4)


def test_the_cut_flow_has_a_step_for_each_cut():
    rows = [{"mu": [particle(pt)], "met": (met, 2)} for pt in (10, 30, 90) for met in (10, 50)]
    selected = select(events(*rows), "mu", "met > 20", "mu.pt > 20", "mu.pt < 50 and mt > 99")
    assert list(selected.cutflow.items())[3:] == [
        ("mu.pt > 20", 4),
        ("mu.pt < 50 and mt > 99 (objects)", 2),
        ("met > 20", 1),
        ("mu.pt < 50 and mt > 99", 0),
    ]


@pytest.mark.parametrize(("visible", "expected"), [("l", "mu30"), ("e", "e30"), ("b", "b30")])
def test_an_unnamed_object_is_whatever_is_asked_for(visible, expected):
    array = events({"unnamed": [particle(30)]}, {"unnamed": [particle(10)]})
    assert chosen(select(array, visible, f"{visible}.pt > 20")) == [expected]


def test_an_unnamed_object_fills_one_slot_and_leaves_named_ones_theirs():
    row = {"unnamed": [particle(90)]}
    array = events(row, row | {"j": [particle(30, btag=True)]})
    assert chosen(select(array, "b l")) == ["b30 mu90"]


def test_a_flavour_cut_on_an_unnamed_lepton_is_not_ignored():
    with pytest.raises(InputError, match="does not say what its objects are"):
        select(events({"unnamed": [particle(30)]}), "l", "e.pt > 40")


def tops(first, second):
    """Each lepton is close to the jet of its own φ, so the smallest m_T2 pairs by φ."""
    return {
        "j": [
            particle(200, phi=1.5),
            particle(80, phi=0.0, lineage=[9, 1]),
            particle(70, phi=3.0, lineage=[9, 2]),
        ],
        "e": [particle(40, phi=0.2, lineage=first)],
        "mu": [particle(30, phi=2.8, lineage=second)],
    }


def test_truth_pairing_follows_the_history_and_passes_over_radiation():
    rows = [tops([9, 1, 3], [9, 2, 4]), tops([9, 2, 4], [9, 1, 3]), tops([9, 5], [9, 6])]
    selected = select(events(*rows, origin=PARTON), "j l, j l")
    assert chosen(selected) == ["j80 e40 j70 mu30", "j80 mu30 j70 e40", "j80 e40 j70 mu30"]
    assert (selected.pairing, selected.unpaired) == ("truth", 1)


def test_min_pairing_does_not_look_at_the_history():
    array = events(tops([9, 2, 4], [9, 1, 3]), origin=PARTON)
    selected = select(array, "j l, j l", "j.pt < 100", pairing="min")
    assert (chosen(selected), selected.pairing) == (["j80 e40 j70 mu30"], "min")
    assert "j200" in chosen(select(array, "j l, j l", pairing="min"))[0]


def test_truth_pairing_needs_a_history():
    with pytest.raises(InputError, match="Use --pairing min"):
        select(events(BUSY), "l, l", pairing="truth")


def test_without_met_only_mv_works():
    array = events(BUSY, origin=replace(DETECTOR, no_met="Looked for MET_pt."))
    assert chosen(select(array, "l l", observable="mv")) == ["mu50 e45"]
    for visible, cuts, name in [("l", [], "mt"), ("l l", ["met>5"], "mv"), ("b l, b l", [], "mv")]:
        with pytest.raises(InputError, match="Looked for MET_pt"):
            select(array, visible, *cuts, observable=name)
