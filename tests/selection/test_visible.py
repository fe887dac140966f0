import pytest

from invcount.errors import InputError
from invcount.selection.visible import Visible


def test_legs_slots_and_leptons():
    visible = Visible.parse("  j MU  tau,b l ")
    assert visible.legs == (("j", "mu", "tau"), ("b", "l"))
    assert visible.slots == ("j", "mu", "tau", "b", "l")
    assert visible.leg_slots == (range(3), range(3, 5))
    assert visible.leptons == 3
    assert str(visible) == "j mu tau, b l"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no object"),
        ("l,", "no object"),
        ("l, l, l", "3 parents"),
        ("muon", "Did you mean 'mu'"),
        ("mu+", "Did you mean 'mu'"),
        ("bl, bl", "Did you mean 'b l'"),
        ("l nu", "Leave out the invisible"),
        ("j " * 21, "limit is 20"),
    ],
)
def test_a_mistake_is_explained(text, message):
    with pytest.raises(InputError, match=message):
        Visible.parse(text)
