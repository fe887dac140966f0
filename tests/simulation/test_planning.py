from dataclasses import replace

import numpy as np
import pytest

from invcount.options.settings import Settings
from invcount.selection.visible import Visible
from invcount.simulation.events import Simulation
from invcount.simulation.planning import plan
from invcount.simulation.process import Process
from invcount.simulation.reach import SIZES, Plan, reach_files, reach_table

# The significance of a purely statistical test grows as the square root of the events.
MADE_UP = Plan(2, {1: np.sqrt(SIZES), 3: np.sqrt(SIZES / 100), 4: np.tanh(SIZES / 1e3) * 4}, 0.5)


def planned(**options):
    simulation = Simulation(Process(Visible.parse("l"), 2, 300), 20_000)
    return plan(
        simulation, Settings.gather({"visible": "l", "invisible_mass": 0, "jobs": 1, **options})
    )


def test_the_events_needed_are_read_off_the_curve():
    assert MADE_UP.needed(3, 3) == pytest.approx(900, rel=0.02)
    assert MADE_UP.needed(3, 5) == pytest.approx(2500, rel=0.02)
    assert MADE_UP.needed(1, 3) == round(SIZES[0])
    assert MADE_UP.needed(4, 5) is None


def test_the_table_and_the_file_say_what_is_out_of_range():
    rows = [" ".join(line.split()) for line in reach_table(MADE_UP).splitlines()]
    assert "n = 1 ≤ 50 ≤ 50" in rows
    assert rows[6].endswith("out of reach")
    lines = reach_files(MADE_UP)["plan.csv"].decode().splitlines()
    assert (lines[1], lines[-1]) == ("2,1,3,50,100", "2,4,5,,")


@pytest.mark.parametrize(
    ("fields", "flags"),
    [
        ({}, []),
        ({"further": 230_000}, ["--events to 230000"]),
        ({"flexible": (3,)}, []),  # That rival is within reach.
        ({"flexible": (3, 4)}, ["n = 4 can imitate n = 2: try --assume phase-space"]),
    ],
)
def test_a_remedy_is_offered_only_where_it_would_help(fields, flags):
    note = " ".join(reach_table(replace(MADE_UP, **fields)).split())
    assert all(each in note for each in flags)
    assert note.count("--events") + note.count("--assume") == len(flags)


def test_a_nearer_rival_or_an_unknown_mass_takes_more_events():
    free, known = planned(), planned(mass=300, width=0)
    assert list(free.significance) == [1, 3, 4]
    assert free.efficiency == 1
    assert free.flexible == (3, 4)  # One invisible has no energy to share.
    assert free.needed(3, 3) > free.needed(4, 3)
    assert free.needed(3, 3) > 2 * known.needed(3, 3)
    for curve in free.significance.values():
        assert np.diff(curve).min() > -0.05


def test_a_pair_is_planned_in_categories_up_to_the_events_that_were_simulated():
    simulation = Simulation(Process(Visible.parse("l, l"), 4, 300), 1500)
    options = {"visible": "l, l", "invisible_mass": 0, "width": 0, "n": [2, 4], "jobs": 1}
    whole = plan(simulation, Settings.gather(options))
    one = plan(simulation, Settings.gather(options | {"categories": "none"}))
    assert 400 < whole.largest == one.largest <= 1500
    # The next size is four times as large, and every event is selected.
    assert 4 * whole.largest < whole.further < 5 * whole.largest
    never = replace(whole, significance={2: 0 * SIZES})
    assert f"{whole.largest:.0f} events are not enough" in reach_table(never)
    at_400 = [np.interp(400, SIZES, each.significance[2]) for each in (one, whole)]
    assert 0 < at_400[0] < at_400[1]
