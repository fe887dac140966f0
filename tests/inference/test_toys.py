from dataclasses import replace

import numpy as np
import pytest
from drawn_models import model_of
from drawn_spectra import count, fit_of, one_parent
from scipy.stats import binom, chi2

from invcount.inference import toys
from invcount.inference.fit import fit

TOYS = 150
"""More than one batch."""


def with_toys(**options):
    return count(one_parent(2, 1500), **{"n": [1, 2, 3], "toys": TOYS, **options})


@pytest.fixture(scope="module")
def result():
    return with_toys()


def failing(monkeypatch, every):
    """Make one toy in `every` fail to converge."""
    minimise = toys.minimise

    def unreliable(model, data, start):
        minima = minimise(model, data, start)
        return replace(minima, converged=minima.converged & (np.arange(len(start)) % every > 0))

    monkeypatch.setattr(toys, "minimise", unreliable)


def test_the_same_seed_gives_the_same_result_with_one_job_or_two(result):
    assert with_toys(jobs=2) == result


def test_another_seed_gives_other_toys(result):
    ours, theirs = (fit_of(each, 3).toys.statistic for each in (result, with_toys(seed=2)))
    assert not set(ours) & set(theirs) - {0.0}


def test_a_p_value_is_the_share_of_toys_beyond_the_data_with_its_binomial_error(result):
    rival = fit_of(result, 3)
    share = np.mean(np.array(rival.toys.statistic) >= rival.delta_twice_nll)
    assert 0 < share < 0.5
    assert rival.p_value_from == "toys"
    assert len(rival.toys.statistic) + rival.toys.failed == TOYS
    assert rival.p_value == pytest.approx(share, abs=1 / TOYS)
    # The data count as one more toy, which matters when few toys lie beyond them.
    size = len(rival.toys.statistic) + 1
    p_value = (share * (size - 1) + 1) / size
    assert rival.p_value_error == pytest.approx(binom.std(size, p_value) / size)
    assert fit_of(result, result.n_best).p_value == 1


def test_past_the_reach_of_the_toys_the_result_says_so():
    result = count(one_parent(1, 4000), n=[1, 2], toys=40)
    rival = fit_of(result, 2)
    assert rival.delta_twice_nll > max(rival.toys.statistic)
    assert (rival.p_value_from, rival.p_value_error) == ("asymptotic bound", None)
    assert rival.p_value < 1e-6
    assert any("reach of the toys" in warning for warning in result.warnings)


def test_toys_of_the_true_count_stay_within_the_asymptotic_bound(result):
    q = np.concatenate([fit.toys.statistic for fit in result.hypotheses])
    assert q.min() == 0 < q.max()
    for value in (1.0, 3.84):
        bound = chi2.sf(value, 1)
        assert np.mean(q > value) < bound + 2 * np.sqrt(bound / len(q))


def test_a_few_failed_toys_are_counted_and_left_out(monkeypatch):
    failing(monkeypatch, 50)
    best = fit_of(count(one_parent(1, 4000), n=[1, 2], toys=100), 1)
    assert (best.toys.failed, len(best.toys.statistic), best.p_value) == (2, 98, 1)


def test_with_a_fifth_of_the_toys_failed_there_is_no_p_value(monkeypatch):
    failing(monkeypatch, 5)
    result = count(one_parent(1, 4000), n=[1, 2], toys=50)
    assert [(fit.toys.failed, fit.p_value) for fit in result.hypotheses] == [(10, None)] * 2
    assert any("no p-value" in warning for warning in result.warnings)
    assert result.n_allowed == [1]


def test_toys_measure_the_counts_and_each_rivals_constraints_anew():
    truth = fit(model_of(one_parent(1, 4000), 1, mass="101+-0.5"))
    mass = truth.model.names.index("mass")
    narrower = tuple(
        replace(p, sigma=0.05) if p.name == "mass" else p for p in truth.model.parameters
    )
    rival = replace(truth, model=replace(truth.model, parameters=narrower))
    own, other = toys.ToyBatch(truth, [truth, rival], (1,), 10_000).draw()

    expected = truth.model.expected(truth.values[None])[0]
    assert own.counts.mean(axis=0) == pytest.approx(expected, rel=0.02, abs=0.1)
    assert own.counts.var(axis=0) == pytest.approx(expected, rel=0.1, abs=0.1)
    assert own.factors.std(axis=0) == pytest.approx(truth.model.per_bin("accuracy"), rel=0.05)
    assert own.centres[:, mass].mean() == pytest.approx(truth.value("mass"), abs=0.02)
    assert own.centres[:, mass].std() == pytest.approx(0.5, rel=0.05)
    assert (other.centres[:, mass] - 101) / 0.05 == pytest.approx(
        (own.centres[:, mass] - 101) / 0.5
    )
