"""ATLAS's published likelihood, as it is and with sleptons added."""

import pytest

import invcount
from analyses.atlas_sleptons.injected import CONFIG, with_sleptons


@pytest.fixture
def workspace(samples):
    return samples / "public/atlas_2l0j_bkgonly.json"


def test_the_observations_hold_no_signal(workspace):
    result = invcount.count(config=CONFIG, background_workspace=workspace, jobs=1)
    assert (result.signal.found, result.n_allowed) == (False, [])
    assert [each.data.value for each in result.yields] == [147, 120, 95, 75, 811, 962, 321]


def test_400_sleptons_are_found_and_may_be_two_invisibles(workspace, samples, tmp_path):
    path = with_sleptons(workspace, samples / "delphes/smuon500_100.root", 400, tmp_path / "w.json")
    result = invcount.count(config=CONFIG, background_workspace=path, jobs=1)
    assert result.signal.found
    assert result.signal.events.value == pytest.approx(400, rel=0.15)
    assert 2 in result.n_allowed
