import pytest

from invcount.selection.visible import Visible
from invcount.signal.hypothesis import ONE_PARENT, hypotheses


@pytest.mark.parametrize(
    ("n", "visible", "splits"),
    [
        (3, "l", [((3,), None)]),
        (2, "l, l", [((1, 1), 1)]),
        (2, "l, b", [((1, 1), 1), ((1, 1), 0)]),
        (4, "b l, l b", [((1, 3), 1), ((1, 3), 0), ((2, 2), 1)]),
        (3, "l, b l", [((1, 2), 1), ((1, 2), 0), ((2, 1), 1), ((2, 1), 0)]),
    ],
)
def test_each_split_is_listed_once_for_each_lighter_parent(n, visible, splits):
    found = list(hypotheses(n, Visible.parse(visible), in_categories=True, soft=True))
    assert [(each.split, each.lighter) for each in found] == splits
    assert not any(each.twins for each in found)


def test_n_1_for_a_pair_is_one_parent_in_categories_and_twins_in_one_spectrum():
    (one,), (twins,) = (hypotheses(1, Visible.parse("l, l"), each, True) for each in (True, False))
    assert (one.split, one.topology, one.twins) == ((1,), ONE_PARENT, False)
    assert (twins.split, twins.twins) == ((1, 1), True)
