"""The paper's table of exponents, measured from the engine's events."""

import numpy as np
import pytest

from invcount import theory
from invcount.decays.hypothesis import INVISIBLE_MASS_FRACTION, POINT_LIKE, TOPOLOGIES, Hypothesis
from invcount.templates import spectrum

ONE, TWO, THREE = (0.0,), (0.0, 0.0), (0.0, 0.0, 0.0)
ONE_HEAVY, TWO_HEAVY = (0.3,), (0.2, 0.1)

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


@pytest.fixture
def exponent(last_events):
    def exponent(hypothesis, at, observable, roughly):
        """By maximum likelihood. A steeper spectrum needs a wider window and a longer walk."""
        steepness = (roughly + 1) ** 2
        gap, steps = min(0.004 * steepness, 0.08), round(20 + 8 * steepness)
        gaps = last_events(hypothesis, at, observable, gap, steps)[steps // 2 :]
        return 1 / np.mean(np.log(gap / np.maximum(gaps, 1e-16))) - 1

    return exponent


@pytest.mark.parametrize(("observable", "split", "visible", "massive", "power"), [*rows()], ids=str)
def test_point_like_decays_end_with_the_tabulated_power(
    exponent, observable, split, visible, massive, power
):
    hypothesis = Hypothesis(sum(split), split, visible)
    found = exponent(hypothesis, {INVISIBLE_MASS_FRACTION: 0.6 * massive}, observable, power)
    assert found == pytest.approx(power, abs=TOLERANCE)


@pytest.mark.parametrize("topology", [each for each in TOPOLOGIES if each != POINT_LIKE])
@pytest.mark.parametrize("n", [2, 3])
def test_mt_of_massless_invisibles_has_one_power_in_every_topology(exponent, topology, n):
    power = theory.mt_exponent(n)
    found = exponent(Hypothesis(n, (n,), (TWO,), topology), {"intermediate_1": 0.6}, "mt", power)
    assert found == pytest.approx(power, abs=TOLERANCE)


@pytest.mark.parametrize("leg", [ONE, TWO, ONE_HEAVY], ids=str)
@pytest.mark.parametrize(("n", "power"), [(1, -0.5), (2, 0.5)])
def test_two_parents_with_n_1_stand_for_one_power_below_n_2(leg, n, power):
    spectra = spectrum.phase_space(Hypothesis(n, (1, 1), (leg, leg)), "mt2", heavy=False)
    far, near = spectra.above(np.sqrt(1 - np.array([0.05, 0.005])))[0]
    assert np.log10(far / near) - 1 == pytest.approx(power, abs=0.15)
