"""The paper's table of exponents, measured from the events of the phase-space generator."""

import numpy as np
import pytest
from scipy.special import ndtr

from invcount import theory
from invcount.selection.candidates import Candidates
from invcount.selection.observables import observe
from invcount.selection.visible import Visible
from invcount.simulation.production import produce
from invcount.simulation.topology import INVISIBLE_MASS_FRACTION, POINT_LIKE, TOPOLOGIES, Decay
from invcount.support.arrays import resample

ONE, TWO, THREE = (0.0,), (0.0, 0.0), (0.0, 0.0, 0.0)
ONE_HEAVY, TWO_HEAVY = (0.3,), (0.2, 0.1)

WALKERS, DIMENSIONS = 1000, 32
TOLERANCE = 0.4
"""One invisible more or fewer changes every exponent by at least 1."""


def rows():
    """The observable, split, visible masses, whether invisibles are massive, and the exponent."""
    for n in (1, 2, 3, 4):
        for leg in (ONE, TWO, ONE_HEAVY if n % 2 else TWO_HEAVY):
            yield "mt", (n,), (leg,), False, theory.mt_exponent(n)
        yield "mt", (n,), (ONE,), True, theory.mt_exponent(n, massive=True)
        for massive in (False, True):
            yield "mv", (n,), (TWO,), massive, theory.mv_exponent(n, massive=massive)
    for n in (1, 2):
        for leg in (ONE_HEAVY, TWO, THREE):
            yield "mt", (n,), (leg,), True, theory.mt_exponent(n, massive=True, visibles=len(leg))
    for leg in (THREE, TWO_HEAVY):
        for massive in (False, True):
            yield "mv", (1,), (leg,), massive, theory.mv_exponent(1, massive=massive)
    for split in [(1, 1), (1, 2), (2, 2), (1, 3)]:
        for massive in (False, True):
            yield "mt2", split, (ONE, ONE), massive, theory.mt2_exponent(*split, massive=massive)
        yield "mt2", split, (TWO, TWO), False, theory.mt2_exponent(*split, visibles=(2, 2))
    for split, legs in [((1, 3), (ONE, TWO)), ((1, 3), (TWO, ONE)), ((2, 3), (TWO, ONE))]:
        yield "mt2", split, legs, False, theory.mt2_exponent(*split, visibles=[*map(len, legs)])
    for massive in (False, True):
        yield "mt2", (1, 2), (ONE_HEAVY,) * 2, massive, theory.mt2_exponent(1, 2, massive=massive)


def endpoint(decay, heavy, observable):
    """Of parents of unit mass. That of m_T2 is the balanced one."""
    if observable == "mv":
        return theory.mv_endpoint(1, heavy)
    ends = [
        theory.mt_endpoint(1, heavy * count / max(decay.split), sum(leg) * (1 - heavy))
        for count, leg in zip(decay.split, decay.visible, strict=True)
    ]
    return np.sqrt(ends[0] * ends[-1])


def last_events(decay, at, observable, gap, steps):
    """Unweighted events with 1 − (m/endpoint)² below `gap`, as that quantity.

    They can be 1e-10 of all events. So keep the nearest quarter, let copies of them wander by
    Metropolis steps in their random numbers, and repeat (subset simulation). The rows are
    the same walkers at each further step.
    """
    rng, parents = np.random.default_rng(1), decay.parents(at)
    visible = Visible(tuple(("a",) * len(leg) for leg in decay.visible))
    end = endpoint(decay, at.get(INVISIBLE_MASS_FRACTION, 0.0), observable)

    def evaluate(normals):
        uniforms = iter(np.minimum(ndtr(normals), 1 - 1e-15))
        made = produce(parents, uniforms, normals.shape[1])
        kinds = np.zeros_like(made.momenta[:, 0], np.int8)
        events = Candidates(made.momenta, kinds, -made.momenta[:, :2].sum(axis=0), made.weight)
        value = observe(observable, events, visible)[0] / end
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


def exponent(decay, at, observable, roughly):
    """By maximum likelihood. A steeper spectrum needs a wider window and a longer walk."""
    steepness = (roughly + 1) ** 2
    gap, steps = min(0.004 * steepness, 0.08), round(20 + 8 * steepness)
    gaps = last_events(decay, at, observable, gap, steps)[steps // 2 :]
    assert gaps.min() > -1e-7, "An event is past the endpoint."
    return 1 / np.mean(np.log(gap / np.maximum(gaps, 1e-16))) - 1


@pytest.mark.parametrize(("observable", "split", "visible", "massive", "power"), [*rows()], ids=str)
def test_point_like_decays_end_with_the_tabulated_power(observable, split, visible, massive, power):
    at = {INVISIBLE_MASS_FRACTION: 0.6 * massive}
    found = exponent(Decay(split, visible), at, observable, power)
    assert found == pytest.approx(power, abs=TOLERANCE)


@pytest.mark.parametrize("topology", [each for each in TOPOLOGIES if each != POINT_LIKE])
@pytest.mark.parametrize("n", [2, 3])
def test_mt_of_massless_invisibles_has_one_power_in_every_topology(topology, n):
    power = theory.mt_exponent(n)
    found = exponent(Decay((n,), (TWO,), topology), {"intermediate_1": 0.6}, "mt", power)
    assert found == pytest.approx(power, abs=TOLERANCE)
