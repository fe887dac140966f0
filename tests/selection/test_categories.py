import numpy as np
import pytest
import vector

import invcount
from invcount.selection.categories import Categories, EventShapes


@pytest.fixture(scope="module")
def shapes():
    events = invcount.simulate(visible="mu, mu", n=2, mass=300, recoil=30, events=3000, seed=1)
    data = invcount.select(events, visible="mu, mu", jobs=1)
    return EventShapes(data.reservoir, data.conditions.visible)


def test_the_variables_are_those_that_vector_gives(shapes):
    first, second = (
        vector.array(dict(zip(("px", "py", "pz", "E"), each, strict=True)))
        for each in shapes.events.momenta
    )
    met = vector.array(dict(zip(("px", "py"), shapes.events.met, strict=True)))
    assert shapes.rapidity_gap() == pytest.approx(
        np.cosh(first.rapidity - second.rapidity), rel=1e-4
    )
    assert shapes.total_mt() == pytest.approx(invcount.mt(first + second, met))
    ratio = np.minimum(first.mt, second.mt) / np.maximum(first.mt, second.mt)
    assert shapes.balance() == pytest.approx(ratio, rel=1e-4)


def test_cuts_are_the_round_numbers_nearest_to_equal_shares_of_the_weight(shapes):
    weight = np.random.default_rng(1).uniform(0.5, 2, len(shapes.events)) * (shapes.observable > 50)
    categories = Categories.of(shapes, weight, 3000)
    assert categories.parts == [3, 3, 2]
    for level, variable in enumerate(categories.variables):
        values, parts = shapes[variable], categories.parts[level]
        outer = Categories(categories.variables[:level], categories.cuts[:level]).assign(shapes)
        quartiles = np.quantile(values, [0.25, 0.75], weights=weight, method="inverted_cdf")
        step = 2 ** np.round(np.log2(np.ptp(quartiles) / 16))
        assert not np.any(categories.cuts[level] % step)
        for category, cuts in enumerate(categories.cuts[level]):
            own = weight * (outer == category) / weight[outer == category].sum()
            for part, cut in enumerate(cuts, 1):
                low, high = (own[values < cut + side * step / 2].sum() for side in (-1, 1))
                # A quantile is known only to within an event.
                assert low - own.max() < part / parts < high + own.max()


def test_their_number_follows_the_samples_size(shapes):
    weight = np.ones(len(shapes.events))
    numbers = [len(Categories.of(shapes, weight, size)) for size in (40, 400, 4000)]
    assert numbers[0] < numbers[1] < numbers[2]


def test_a_description_holds_for_every_event_of_its_category(shapes):
    categories = Categories.of(shapes, np.ones(len(shapes.events)), 400)
    first, second = categories.describe(3).split(", ")
    low, label, high = first.split(" < ")
    inside = categories.assign(shapes) == 3
    assert (label, second.split(" > ")[0]) == ("m_T2/m_T", "E_T ratio")
    ratios = shapes.over_total_mt()[inside]
    assert (ratios.min(), ratios.max()) == pytest.approx((float(low), float(high)), abs=0.003)
    assert shapes.balance()[inside].min() == pytest.approx(float(second.split(" > ")[1]), abs=0.01)
