"""The blind expected result of an analysis."""

import csv

import numpy as np
import pytest
import uproot
from drawn_spectra import count, histogram_of, joined, one_parent, power_law

import invcount

SIGNAL = one_parent(1, 40_000)


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    """Its data do not exist. The background has 2,000 events at its luminosity."""
    folder = tmp_path_factory.mktemp("search")
    with uproot.recreate(folder / "tail.root") as file:
        file["mt"] = histogram_of(power_law(50_000, seed=1), 1000, 500.0)
    (folder / "search.toml").write_text(
        'inputs = ["unopened.root"]\nvisible = "mu"\nn = [1, 2]\ninvisible-mass = 0\n'
        "luminosity = 100\n[samples.tail]\n"
        f"inputs = ['{folder / 'tail.root'}:mt']\ncross-section = 20\nsum-of-weights = 50000\n"
        "normalisation = 0.1\n"
    )
    return folder / "search.toml"


@pytest.fixture(scope="module")
def outlook(config):
    return invcount.plan(
        config=config, signal=SIGNAL, signal_cross_section=15, scale=[0.03, 1, 2], jobs=1
    )


def test_the_signal_and_the_lead_grow_with_the_luminosity(outlook):
    assert [row.luminosity for row in outlook.rows] == [3, 100, 200]
    assert [row.signal_events for row in outlook.rows] == pytest.approx([45, 1500, 3000])
    few, once, twice = outlook.rows
    assert (few.n_allowed, once.n_allowed) == ([], [1])
    assert 5 < once.significance < twice.significance
    assert once.delta_twice_nll[2] < twice.delta_twice_nll[2] < 2 * once.delta_twice_nll[2]


def test_the_expected_lead_is_near_the_median_of_pseudo_experiments(outlook, config):
    samples = (joined(one_parent(1, 1500, seed=s), power_law(2000, seed=s)) for s in range(2, 11))
    leads = [count(each, config=config).hypotheses[1].delta_twice_nll for each in samples]
    assert outlook.rows[1].delta_twice_nll[2] == pytest.approx(np.median(leads), rel=0.3)


def test_it_prints_and_saves_each_luminosity(outlook, tmp_path):
    assert "\n    100/pb   1,500" in str(outlook)
    assert "At 3/pb: " in str(outlook)
    outlook.save(tmp_path)
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text().splitlines()))
    assert [row["n_allowed"] for row in rows] == ["", "1", "1"]
    assert (tmp_path / "plan.png").read_bytes()[1:4] == b"PNG"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"signal": None}, "go together"),
        ({"mass": 80}, "`mass` is for a plan of a process"),
        ({"signal_yield": 5, "signal_cross_section": 1}, "and not both"),
        ({"signal_sum_of_weights": 5}, "needs `signal_cross_section`"),
        ({"scale": "1,0"}, "`scale` cannot be"),
        ({"signal": "missing.root"}, "missing.root"),
        ({"config": None, "signal": None, "scale": 2}, "`scale` needs `config`"),
        ({"config": None, "signal": None}, "`visible` is missing"),
    ],
)
def test_bad_options_are_refused(config, options, message):
    with pytest.raises(invcount.InputError, match=message):
        invcount.plan(**{"config": config, "signal": SIGNAL, "jobs": 1, **options})
