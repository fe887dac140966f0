"""From events with a known count to the verdict."""

import numpy as np
import pytest
from drawn_spectra import (
    MASS,
    WIDTH,
    chain,
    count,
    fit_of,
    heavy_higgs,
    one_parent,
    power_law,
    recoiling,
    recoiling_pair,
    two_parents,
    weighted,
)


def test_one_invisible_is_counted_with_its_parents_mass_and_width(plain):
    assert (plain.status, plain.n_allowed, plain.multiple) == ("counted", [1], False)
    best = fit_of(plain, plain.n_best)
    assert best.goodness_of_fit > 0.01
    for estimate, truth in ((best.mass, MASS), (best.width, WIDTH)):
        assert abs(estimate.value - truth) < 3 * estimate.error < 0.02 * MASS


@pytest.mark.parametrize("n", [2, 3])
def test_several_invisibles_are_told_from_one(n):
    result = count(one_parent(n, 20_000))
    assert n in result.n_allowed
    assert result.multiple is True
    assert fit_of(result, n).mass.value == pytest.approx(MASS, rel=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_spins_that_starve_the_endpoint_do_not_add_an_invisible(seed):
    assert 2 in count(heavy_higgs(10_000, seed=seed), "mu mu", mass=MASS).n_allowed


def test_a_cascade_that_phase_space_cannot_follow_keeps_its_count():
    result = count(chain(10_000, 0.3, seed=1), "mu mu")
    assert 2 in result.n_allowed
    assert 1 not in result.n_allowed
    assert fit_of(result, 2).mass.value == pytest.approx(MASS, rel=0.01)


def test_a_cascade_that_is_softer_than_any_count_shows_in_the_share():
    """Its invisibles have at most 17% of the mass, and m_I² averages a third of its limit."""
    result = count(chain(10_000, 0.17, seed=1), "mu mu")
    assert result.extra_invisible.high > 0.17**2 / 3
    assert fit_of(result, 1).goodness_of_fit < 0.01
    assert any("best fit is poor" in warning for warning in result.warnings)


@pytest.mark.parametrize("invisible_mass", [60, 75])
def test_heavy_invisibles_are_counted_when_their_parents_recoil(invisible_mass):
    events = recoiling_pair(10_000, invisible_mass)
    result = count(events, "mu, mu", invisible_mass=invisible_mass, n=[2, 3])
    assert result.n_best == 2
    assert fit_of(result, 2).goodness_of_fit > 0.01


def test_a_narrow_parent_with_hard_recoil_fits_at_its_true_mass():
    result = count(recoiling(50_000, width=0.7), mass=MASS)
    assert result.n_allowed == [1]
    assert fit_of(result, 1).goodness_of_fit > 0.01


def test_a_power_law_has_no_count():
    result = count(power_law(20_000))
    assert (result.status, result.n_allowed) == ("no_fit", [])
    assert (result.n_best, result.multiple) == (None, None)
    assert result.warnings


def test_the_least_sample_is_fifty_effective_events(events):
    few_effective = weighted(events, np.where(np.arange(len(events)) < 10, 1000, 1))
    for few in (events[:49], few_effective):
        result = count(few)
        assert (result.status, result.n_allowed) == ("too_few_events", [])
        assert (result.n_best, result.multiple) == (None, None)
        assert "at least 50" in result.warnings[0]
    assert count(events[:50]).status != "too_few_events"


def test_three_as_the_only_count_rules_out_z2_only_if_the_data_exclude_the_even():
    events = two_parents((1, 2), 20_000, seed=1)
    free = count(events, "mu, mu")
    assert 3 in free.n_allowed
    assert free.n_allowed == [3] or not free.meaning.z2_ruled_out

    known = count(events, "mu, mu", mass=MASS, width=0)
    assert known.n_allowed == [3]
    assert sorted(fit_of(known, 3).split) == [1, 2]
    by_data = all(fit_of(known, n).evidence.data > fit_of(known, n).threshold for n in (2, 4))
    assert known.meaning.z2_ruled_out == by_data
    assert by_data or "excluded by the priors" in known.meaning.statements[-1]


@pytest.mark.parametrize(
    ("name", "visible", "n", "mass"),
    [
        ("parton/w_lnu_tevatron.lhe.gz", "l", 1, 80.4),
        ("parton/h180_ww.lhe.gz", "l l", 2, 180),
        ("parton/h180_ww.lhe.gz", "l, l", 2, 80.4),
        ("delphes/w_munu.root", "mu", 1, 80.4),
    ],
)
def test_the_neutrinos_of_the_standard_model_are_counted(samples, name, visible, n, mass):
    result = count(samples / name, visible)
    assert (result.status, result.n_allowed) == ("counted", [n])
    assert fit_of(result, n).mass.value == pytest.approx(mass, rel=0.03)


def test_top_pairs_hold_several_neutrinos_and_two_under_the_papers_assumptions(samples):
    events = samples / "parton/ttbar_dilepton.lhe.gz"
    whole, spectrum = (count(events, "b l, b l", categories=each) for each in ("auto", "none"))
    assert min(whole.n_allowed) == 2
    assert whole.conditional[0].n_allowed == [2]
    assert 2 in spectrum.n_allowed
    for result in (whole, spectrum):
        assert fit_of(result, 2).mass.value == pytest.approx(173, rel=0.03)
