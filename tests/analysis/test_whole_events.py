"""Counts in categories, of events that other generators made."""

import awkward as ak
import numpy as np
import pytest
from drawn_spectra import parameter

import invcount
from analyses.calibration.distorted import Decay, hard, polarised
from invcount.cli.demo import DATA


def count(events, visible, **options):
    return invcount.count(events, visible=visible, jobs=1, **options)


@pytest.fixture(scope="module")
def cascade_events():
    """Parents of 800 GeV, each to two muons and an invisible of 250 GeV."""
    return Decay(2, (1, 1), hard, 800, 8, 250).events(4000, 1)


@pytest.fixture(scope="module")
def cascade(cascade_events):
    return count(cascade_events, "mu mu, mu mu", n=(1, 2, 3), observable=["mt2", "mv"])


def test_heavy_invisibles_are_counted_and_both_masses_measured(cascade):
    fit = cascade.hypotheses[1]
    assert cascade.n_allowed == [2]
    assert abs(fit.mass.value - 800) < 3 * fit.mass.error < 150
    assert abs(fit.invisible_mass.value - 250) < 3 * fit.invisible_mass.error < 200


def test_the_data_and_not_the_priors_exclude_the_rivals(cascade):
    for fit in cascade.hypotheses:
        assert fit.evidence.data + fit.evidence.priors == pytest.approx(fit.delta_twice_nll)
        assert fit.alternatives[0].delta_twice_nll == pytest.approx(fit.delta_twice_nll)
        assert fit.n == 2 or fit.evidence.data > fit.evidence.priors
    assert {each.topology for each in cascade.hypotheses[2].alternatives} == {"point-like", "soft"}


def test_a_joint_fit_uses_every_event_and_keeps_its_two_channels(cascade):
    mt2, mv = cascade.channels
    assert (mt2.observable, mv.observable) == ("mt2", "mv")
    assert sum(mt2.spectrum.values) == pytest.approx(4000, abs=3)
    for channel in (*cascade.channels, *cascade.categories):
        expected = cascade.hypotheses[1].expected[channel.name]
        assert sum(expected) == pytest.approx(sum(channel.window.values), rel=0.25)
        assert f"{channel.name}/window" in cascade.histograms


def test_one_parent_read_as_a_pair_holds_one_invisible():
    events = invcount.simulate(
        visible="mu mu", n=1, mass=400, width=4, recoil=40, detector="cms", events=6000
    )
    result = count(events, "mu, mu", n=(1, 2), detector="cms")
    assert result.n_allowed == [1]
    assert (result.n_best, result.hypotheses[0].topology) == (1, "one parent")
    assert any('"mu mu"' in warning for warning in result.warnings)


def test_a_w_with_noisy_met_keeps_its_count_and_the_noise_is_measured():
    events = invcount.read(DATA / "w_munu.root", max_events=12_000)
    x, y = np.random.default_rng(1).normal(0, 25, (2, len(events)))
    met = ak.to_numpy(events.met.pt) * np.exp(1j * ak.to_numpy(events.met.phi)) + x + 1j * y
    events["met", "pt"], events["met", "phi"] = abs(met), np.angle(met)
    result = count(events, "mu", n=(1, 2), invisible_mass=0)
    fit = result.hypotheses[0]
    assert 1 in result.n_allowed
    assert fit.mass.value == pytest.approx(80.4, rel=0.04)
    noise = parameter(fit, "pileup")
    assert noise.value == pytest.approx(25, rel=0.15)
    # The fit starts at 15 GeV, which its error must rule out.
    assert abs(noise.value - 25) < 3 * noise.error < 25 - 15


def test_a_mixtures_interval_holds_the_true_share():
    # Half of the decays have two invisibles, so half of the events have one decay of each kind.
    sizes = {(1, 1): 1000, (1, 2): 2000, (2, 2): 1000}
    events = ak.concatenate(
        [
            Decay(1, split, lambda *_: 1, 500, 5, 100).events(size, 30 + sum(split))
            for split, size in sizes.items()
        ]
    )
    result = count(events, "mu, mu", n=2, mixture=True)
    found = result.mixture
    assert 0 < found.low < found.share < found.high < 1
    # The interval reaches 2.45σ, which one sample in 70 misses. This allows 3σ.
    reach = found.share - found.low if found.share > 0.5 else found.high - found.share
    assert abs(found.share - 0.5) < 3 / 2.45 * reach
    assert any("against Z2" in warning for warning in result.warnings)


def test_a_mixture_needs_categories():
    with pytest.raises(invcount.InputError, match="mixture"):
        count(
            Decay(1, (1, 1), hard, 500, 5).events(200, 1), "mu, mu", mixture=True, categories="none"
        )


def test_toys_and_a_simulation_follow_the_categories_on_any_number_of_cores():
    decay = Decay(1, (1, 1), polarised, 300, 3)
    options = {"n": (2, 3), "invisible_mass": 0, "toys": 20, "template": {2: decay.events(1500, 2)}}
    one, two = (
        invcount.count(decay.events(400, 1), visible="mu, mu", jobs=jobs, **options)
        for jobs in (1, 2)
    )
    assert one.hypotheses == two.hypotheses
    assert one.categories
    assert 2 in one.n_allowed
    assert one.hypotheses[0].topology == "simulation"
    assert len(one.hypotheses[1].toys.statistic) >= 18
