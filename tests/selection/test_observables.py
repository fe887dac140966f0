import mt2
import numpy as np
import pytest
import vector
from drawn_events import dense, random_dense

from invcount.errors import InputError
from invcount.selection.observables import check_observable, observe, system
from invcount.selection.visible import Visible


def summed(candidates, slots):
    px, py, pz, energy = candidates.momenta[slots].sum(axis=0)
    return vector.array({"px": px, "py": py, "pz": pz, "E": energy})


def test_mt_does_not_depend_on_rapidity():
    event = dense(["mu"], [[40]], 1.5, 0.0, met=(40 * np.cos(2), 40 * np.sin(2)))
    np.testing.assert_allclose(observe("mt", event, Visible.parse("mu")), [[67.3177]], atol=1e-4)


def test_mt2_agrees_with_the_mt2_package():
    candidates = random_dense(["b", "mu", "b", "e"], 200)
    a, b = summed(candidates, [0, 1]), summed(candidates, [2, 3])
    expected = mt2.mt2(a.mass, a.px, a.py, b.mass, b.px, b.py, *candidates.met, 0, 0)
    ours = observe("mt2", candidates, Visible.parse("b l, b l"))
    np.testing.assert_allclose(ours, [expected], rtol=1e-6)


def test_mv_has_a_row_for_each_leg_with_two_objects():
    candidates = random_dense(["j", "mu", "e"], 50)
    ours = observe("mv", candidates, Visible.parse("j, l l"))
    np.testing.assert_allclose(ours, [summed(candidates, [1, 2]).mass])


def test_one_massless_object_has_no_mass_at_all():
    assert not system(random_dense(["mu"], 10_000), [0])[0].any()


@pytest.mark.parametrize(
    ("name", "visible", "message"),
    [
        ("mt2", "l l", "two parents.*use --observable mt or mv"),
        ("mt", "l, l", "one parent.*use --observable mt2"),
        ("mv", "l, l", "at least two visible"),
        ("mct", "l", "no observable 'mct'"),
    ],
)
def test_an_observable_must_suit_the_objects(name, visible, message):
    with pytest.raises(InputError, match=message):
        check_observable(name, Visible.parse(visible))
