"""The user's own backgrounds, templates and histograms."""

import hist
import numpy as np
import pytest
import uproot
from drawn_spectra import (
    MASS,
    count,
    fit_of,
    histogram_of,
    joined,
    mt_of,
    one_parent,
    parameter,
    power_law,
    statistics,
    weighted,
)

from invcount import InputError


@pytest.mark.parametrize(
    "options",
    [
        {"background": "smooth"},
        {"background": power_law(30_000, seed=1)},
        {"background": weighted(power_law(30_000, seed=1), 0.01), "background_yield": 10_000},
    ],
    ids=["smooth", "simulated", "with a yield"],
)
def test_a_described_background_is_measured_and_leaves_the_count(events, options):
    background = power_law(10_000)
    result = count(joined(events, background), **options)
    best, edges = fit_of(result, 1), result.channels[0].window.edges
    assert result.n_allowed == [1]
    assert best.goodness_of_fit > 0.01
    assert best.mass.value == pytest.approx(MASS, rel=0.01)
    if result.signal:
        assert result.signal.events.value == pytest.approx(len(events), rel=0.15)
        if "background_yield" not in options:
            return  # The window follows the signal, and holds too little to size a free background.
    inside = np.histogram(mt_of(background), edges)[0].sum()
    # The signal's Breit-Wigner tail looks alike, which leaves an error of up to 20%.
    assert sum(best.background["mt"]) == pytest.approx(inside, rel=0.4)


def test_a_background_that_is_not_described_is_warned_of(events):
    result = count(joined(events, power_law(10_000)), background="none")
    assert any("--background" in warning for warning in result.warnings)


def test_a_wrong_background_yield_shows_as_a_pull(events):
    result = count(
        joined(events, power_law(10_000)),
        n=[1],
        background=power_law(30_000, seed=1),
        background_yield=20_000,
        background_uncertainty=0.1,
    )
    # Half of the given yield is there, which is five of its uncertainties.
    assert parameter(fit_of(result, 1), "background_1").pull == pytest.approx(-5, abs=1)


def test_simulated_templates_are_morphed_to_the_mass_and_width_of_the_data():
    data = one_parent(2, 8000, width=4)
    templates = {n: one_parent(n, 20_000, mass=120, width=1, seed=n) for n in (1, 2, 3)}
    result = count(data, n=[1, 2, 3], template=templates)
    best = fit_of(result, 2)
    assert result.n_allowed == [2]
    assert {fit.topology for fit in result.hypotheses} == {"simulation"}
    assert best.mass.value == pytest.approx(MASS, rel=0.02)
    assert best.width.value == pytest.approx(4, abs=1.5)


def test_a_template_replaces_the_phase_space_of_its_own_count_only(events, plain):
    result = count(events, n=[1, 2], template={2: one_parent(1, 20_000, seed=1)})
    assert [fit.topology for fit in result.hypotheses] == ["point-like", "simulation"]
    assert fit_of(result, 2).delta_twice_nll < 10 < fit_of(plain, 2).delta_twice_nll


def test_a_template_of_too_few_events_is_refused(events):
    with pytest.raises(InputError, match=r"n = 1 has 20 effective events.*Simulate more"):
        count(events, template={1: events[:20]})


@pytest.fixture(scope="module")
def from_histogram(events):
    return count(histogram_of(events), detector="none")


def test_a_histogram_gives_the_verdict_of_its_events(from_histogram, plain):
    assert from_histogram.n_allowed == [1]
    assert statistics(from_histogram) == pytest.approx(statistics(plain), rel=0.25)
    assert fit_of(from_histogram, 1).mass.value == pytest.approx(MASS, rel=0.01)
    assert any("histogram does not show" in warning for warning in from_histogram.warnings)


def test_a_root_histogram_gives_the_result_of_the_same_hist(events, from_histogram, tmp_path):
    with uproot.recreate(tmp_path / "h.root") as file:
        file["mt"], file["other"] = histogram_of(events), histogram_of(events[:100])
    result = count(f"{tmp_path / 'h.root'}:mt", detector="none")
    assert result.hypotheses == from_histogram.hypotheses


def test_a_coarse_histogram_with_uneven_bins_in_mev_is_counted(events):
    edges = 1000 * np.array([*range(0, 70, 10), *range(70, 110, 3), 115, 125, 140, 200])
    histogram = hist.Hist.new.Var(edges).Double().fill(1000 * mt_of(events))
    result = count(histogram, detector="none", unit="MeV")
    assert result.n_allowed == [1]
    assert fit_of(result, 1).mass.value == pytest.approx(MASS, rel=0.01)


def test_histograms_that_cannot_be_fitted_are_refused(events):
    for histogram, message in [
        (histogram_of(events, bins=8), "narrower bins"),
        (histogram_of(events[:0]), "empty"),
        (hist.Hist.new.Reg(2, 0, 1).Reg(2, 0, 1).Double(), "one continuous axis"),
    ]:
        with pytest.raises(InputError, match=message):
            count(histogram, detector="none")
