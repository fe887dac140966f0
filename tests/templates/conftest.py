import numpy as np
import pytest
from scipy.special import ndtr

from invcount.decays.numbers import resample
from invcount.decays.production import produce
from invcount.selection.observables import observe
from invcount.selection.visible import Visible

WALKERS, DIMENSIONS = 1000, 32


@pytest.fixture(autouse=True)
def own_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("INVCOUNT_CACHE", str(tmp_path_factory.getbasetemp() / "spectra"))


@pytest.fixture
def last_events():
    return _last_events


def _last_events(hypothesis, at, observable, gap, steps=0):
    """The engine's unweighted events with 1 − (m/endpoint)² below `gap`, as that quantity.

    They can be 1e-10 of all events. So keep the nearest quarter, let copies of them wander by
    Metropolis steps in the engine's random numbers, and repeat (subset simulation). The rows are
    the same walkers at each further step.
    """
    rng, parents = np.random.default_rng(1), hypothesis.parents(at)
    visible = Visible(tuple(("a",) * len(leg) for leg in hypothesis.visible))

    def evaluate(normals):
        uniforms = iter(np.minimum(ndtr(normals), 1 - 1e-15))
        events = produce(parents, uniforms, normals.shape[1]).at_rest()
        value = observe(observable, events, visible)[0] / hypothesis.endpoint(observable, at)
        return 1 - value**2, events.weight, len(normals) - len(list(uniforms))

    def wander(normals, gaps, weight, bound):
        # Steps of many lengths, in a few of the numbers at a time.
        shift = rng.uniform(-1, 1, normals.shape) * (rng.random(normals.shape) < 3 / len(normals))
        trial = normals + shift * np.exp(rng.uniform(-2.5, 1, WALKERS))
        new_gaps, new_weight, _ = evaluate(trial)
        prior = np.exp((normals**2 - trial**2).sum(axis=0) / 2)
        moves = (new_gaps <= bound) & (rng.random(WALKERS) * weight < new_weight * prior)
        return np.where(moves, trial, normals), *np.where(
            moves, [new_gaps, new_weight], [gaps, weight]
        )

    normals = rng.normal(size=(DIMENSIONS, 8 * WALKERS))
    gaps, weight, used = evaluate(normals)
    normals, odds = normals[:used], weight
    for _ in range(60):
        bound = max(np.quantile(gaps, 0.25), gap)
        kept = resample(odds * (gaps <= bound), WALKERS)
        normals, gaps, weight, odds = normals[:, kept], gaps[kept], weight[kept], 1.0
        history = []
        for _ in range(10 + steps * (bound == gap)):
            normals, gaps, weight = wander(normals, gaps, weight, bound)
            history.append(gaps)
        if bound == gap:
            return np.array(history)
    pytest.fail(f"The events stop {gaps.min():.2g} short of the endpoint.")
