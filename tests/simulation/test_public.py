import awkward as ak
import numpy as np
import pytest

import invcount


def test_simulated_events_are_those_of_the_file_and_end_at_the_mass(tmp_path):
    events = invcount.simulate("mu", 1, 80, events=2000, out=tmp_path / "w.root")
    stored = invcount.read(tmp_path / "w.root")
    np.testing.assert_allclose(ak.flatten(stored.mu.pt), ak.flatten(events.mu.pt), rtol=1e-6)
    assert ak.max(invcount.mt(events.mu[:, 0], events.met)) == pytest.approx(80, rel=1e-4)
    assert invcount.select(events, visible="mu").detector == "none"


def test_a_plan_prints_its_table_and_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plan = invcount.plan("l", 1, 80, events=5000, rivals=2, known=["invisible_mass"], jobs=1)
    assert plan.needed(2, 3) < plan.needed(2, 5)
    assert "n = 2" in str(plan)
    assert not list(tmp_path.iterdir())
    with pytest.raises(invcount.InputError, match="Ask for 2"):
        plan.needed(3, 5)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"mass": "heavy"}, "`mass` cannot be"), ({"visible_mass": [1, 2]}, "`visible_mass` once")],
)
def test_errors_name_keywords(options, message):
    with pytest.raises(invcount.InputError, match=message):
        invcount.simulate(**{"visible": "l", "n": 1, "mass": 80, **options})
