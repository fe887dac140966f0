import re
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import qmc

from invcount.detector.smearing import Detector, MetResponse, ObjectResponse, load_detector
from invcount.errors import InputError
from invcount.selection.candidates import KINDS, Candidates
from invcount.selection.cuts import accepted
from invcount.selection.visible import Visible

MANUAL = Path(__file__).parents[2] / "docs" / "detectors.md"
BLOCK = 2**15
UNIFORMS = qmc.Sobol(24, rng=0).random(BLOCK).T + 2.0**-31
"""Spread more evenly than by chance. Half a step of their grid keeps them off 0."""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "mine.toml").write_bytes(text.encode(encoding))
        return load_detector(str(tmp_path / "mine.toml"))

    return load


def events(kind="mu", pt=50.0, upstream=0.0, eta=0.0):
    """Copies of one event: an object along x, and upstream momentum along y."""
    momentum = pt * np.array([1, 0, np.sinh(eta), np.cosh(eta)])
    return Candidates(
        np.tile(momentum[None, :, None], BLOCK),
        np.full((1, BLOCK), KINDS.index(kind), np.int8),
        np.tile([[-pt], [-upstream]], BLOCK),
        np.ones(BLOCK),
    )


def measured(detector, true, resolution=1.0):
    return detector.draw_errors(true, iter(UNIFORMS)).measured(resolution)


@pytest.mark.parametrize("name", ["cms", "atlas"])
def test_a_preset_measures_leptons_better_than_jets(name):
    spread = {k: measured(load_detector(name), events(k)).momenta[0, 0].std() / 50 for k in KINDS}
    assert min(spread.values()) > 0
    assert max(spread[k] for k in ("e", "mu", "a")) < min(spread["j"], spread["b"]) < 0.3


def test_none_is_no_detector_and_an_unknown_name_lists_the_presets():
    assert load_detector("none") is None
    with pytest.raises(InputError, match=r"lhcb is neither a preset nor a file.*none, atlas, cms"):
        load_detector("lhcb")


def test_an_empty_file_is_not_taken_for_a_perfect_detector(load):
    with pytest.raises(InputError, match=r"mine\.toml sets nothing"):
        load("# To do\n")


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="cannot read"):
        load_detector(str(tmp_path))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_windows_reads_the_same(load, encoding):
    detector = load("# Détecteur\r\n[mu]\r\nmin-pt = 25\r\n", encoding)
    assert detector == Detector(mu=ObjectResponse(min_pt=25.0))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[mu]\nconstnat = 0.1", "line 2: unknown setting 'constnat'. Did you mean constant?"),
        ("[b]\nmax_etta = 2", "line 2: unknown setting 'max_etta'. Did you mean max_eta?"),
        ("[met]\npile_up = 2", "line 2: unknown setting 'pile_up'. Did you mean pileup?"),
        ("[muon]\nnoise = 1", "line 1: unknown setting 'muon'. Did you mean mu?"),
        ("[e]\nnoise = 1\n[mu]\nnoise = -1", "line 4: mu.noise = -1: .* greater than or equal"),
        ("[j]\nconstant = 5", "line 2: j.constant = 5: .* less than or equal to 1"),
        ("[j]\nnoise = nan", "line 2: j.noise = nan"),
        ("[j]\nnoise = true", "line 2: j.noise = True: .* number"),
        ('[j]\nnoise = "3 GeV"', "line 2: j.noise = '3 GeV': .* number"),
        ("mu = 0.02", "line 1: mu = 0.02"),
        ("[mu]\nconstant = 2%", "line 2: not valid TOML"),
    ],
)
def test_a_fault_is_placed_in_the_file(load, text, message):
    with pytest.raises(InputError, match=f"mine.toml, {message}"):
        load(text)


@pytest.mark.parametrize("resolution", [0.5, 1.0, 1.8])
@pytest.mark.parametrize(
    ("terms", "pt", "sigma"),
    [
        ("constant = 0.03", 100, 0.03),
        ("stochastic = 0.5", 100, 0.05),
        ("noise = 4", 100, 0.04),
        ("per_tev = 0.1", 500, 0.05),
        ("constant = 0.03\nnoise = 4", 100, 0.05),
        ("noise = 4", 2, 0.5),
    ],
)
def test_an_object_is_smeared_by_the_stated_resolution(load, terms, pt, sigma, resolution):
    true = events(pt=pt, eta=1.0)
    seen = measured(load(f"[mu]\n{terms}"), true, resolution)
    error = np.log(seen.momenta[0, 0] / pt)
    assert error.std() == pytest.approx(sigma * resolution, rel=0.01)
    assert abs(error.mean()) < 0.01 * sigma
    np.testing.assert_allclose(seen.momenta, true.momenta * np.exp(error))
    # The MET is what balances the measured objects.
    np.testing.assert_allclose(seen.upstream, 0, atol=1e-9)


def test_radiation_takes_momentum_from_the_object_and_not_from_the_met(load):
    true = events("e")
    seen = measured(load("[e]\nradiation = 0.1"), true)
    for share in (0.001, 0.05, 0.5):
        lost = np.mean(seen.momenta[0, 0] < 50 * (1 - share))
        assert lost == pytest.approx(1 - share**0.1, rel=0.01)
    np.testing.assert_array_equal(seen.met, true.met)


@pytest.mark.parametrize(
    ("terms", "resolution", "across", "along"),
    [
        ("noise = 3\nstochastic = 0.4", 1.0, 5, 5),
        ("noise = 3\nconstant = 0.04", 1.5, 4.5, 7.5),
        ("noise = 4\ntail_share = 0.2", 1.0, 4 * 2.05**0.5, 4 * 2.05**0.5),
        ("noise = 3\npileup = 40", 0.5, 1.5, 1.5),
        ("noise = 2\npileup = 8", 1.5, 3, 3),
    ],
)
def test_the_met_is_smeared_by_the_stated_resolution(load, terms, resolution, across, along):
    true = events(upstream=100.0)
    error = measured(load(f"[met]\n{terms}"), true, resolution).met - true.met
    np.testing.assert_allclose(error.std(axis=1), [across, along], rtol=0.01)
    np.testing.assert_allclose(error.mean(axis=1), 0, atol=0.05)


def test_what_is_left_out_is_perfect_but_b_jets_are_jets(load):
    detector = load("[j]\nconstant = 0.1")
    spreads = [measured(detector, events(kind)).momenta[0, 0].std() for kind in ("mu", "j", "b")]
    assert spreads[0] == 0 < spreads[1] == spreads[2]


@pytest.mark.parametrize(
    ("slot", "kind", "pt", "eta", "seen"),
    [
        ("l", "mu", 21, -2.3, True),
        ("l", "mu", 19, 0, False),
        ("l", "mu", 21, -2.5, False),
        ("l", "e", 5, 3, True),
        ("j", "j", 50, 3, True),
        ("b", "b", 50, 3, False),
    ],
)
def test_each_kind_has_its_own_acceptance(load, slot, kind, pt, eta, seen):
    detector = load("[mu]\nmin_pt = 20\nmax_eta = 2.4\n[j]\nmax_eta = 5\n[b]\nmax_eta = 2.5")
    visible = Visible.parse(slot)
    assert accepted(events(kind, pt, eta=eta)[:1], visible, detector.acceptance(visible)) == [seen]


def test_the_scale_uncertainty_is_the_objects_mean_without_the_mets(load):
    detector = load(
        "mu.scale_uncertainty = 0.01\nj.scale_uncertainty = 0.05\nmet.scale_uncertainty = 0.08"
    )
    assert detector.scale_uncertainty(Visible.parse("b mu")) == pytest.approx(0.03)


def test_the_manual_names_every_key_and_its_example_loads(load):
    text = MANUAL.read_text("utf-8")
    keys = {key for table in (Detector, ObjectResponse, MetResponse) for key in table.model_fields}
    assert keys <= set(re.findall(r"`\[?(\w+)\]?`", text))
    (example,) = re.findall(r"```toml\n(.*?)```", text, re.DOTALL)
    assert load(example).met.noise > 0
