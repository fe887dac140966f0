"""Options that do not suit the events must not give a count in silence."""

import numpy as np
import pytest
from drawn_spectra import count, one_parent

import invcount
from invcount.cli.demo import DATA

W, HIGGS = DATA / "w_munu.root", DATA / "h_ww.lhe.gz"


def warns(result, text):
    return any(text in warning for warning in result.warnings)


def test_a_lepton_left_out_of_the_visible_objects_is_warned_of():
    assert warns(count(HIGGS, "l", max_events=40), "100% of the selected events have a lepton")
    assert not warns(count(HIGGS, "l l", max_events=40), "have a lepton")


def test_no_detector_for_reconstructed_events_is_warned_of():
    assert warns(count(W, detector="none", max_events=60), "seem to be reconstructed")
    assert not warns(count(W, max_events=60), "seem to be reconstructed")


def test_a_count_that_rests_on_a_given_mass_says_so():
    assert warns(count(one_parent(1, 1000), mass=100), "given mass of 100 GeV")


@pytest.mark.parametrize("unit", ["MeV", "TeV"])
def test_a_unit_that_puts_the_events_outside_the_default_detector_is_refused(tmp_path, unit):
    pt = np.linspace(20, 45, 100)
    rows = np.transpose([pt, 0 * pt, 0 * pt, pt, 0 * pt + 3])
    np.savetxt(tmp_path / "w.csv", rows, delimiter=",", header="pt,eta,phi,MET,phiMET", comments="")
    with pytest.raises(invcount.InputError, match="Check `unit`"):
        count(tmp_path / "w.csv", unit=unit)
