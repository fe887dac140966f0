from dataclasses import replace

import numpy as np

from invcount.detector.conditions import Conditions
from invcount.selection.cuts import Cut
from invcount.selection.observables import observe
from invcount.selection.visible import Visible
from invcount.signal.wrong_jets import wrong_jets


def test_wrong_jets_reach_past_the_endpoint_and_obey_the_cuts(generate, mass):
    visible, edges = Visible.parse("b l, b l"), mass * np.array([0, 1.001, 1.2, 9])
    events = generate("b l, b l", (1, 1), recoil=20.0, size=3000)
    assert observe("mt2", events, visible).max() < edges[1]

    def spectrum(conditions):
        wrong = wrong_jets(conditions)
        return np.histogram(observe("mt2", wrong, visible)[0], edges, weights=wrong.weight)[0]

    conditions = Conditions(visible, None, (), True, events)
    shape = spectrum(conditions)
    assert 0.03 < shape[1:].sum() / shape.sum() < 0.5
    cut = replace(conditions, cuts=(Cut.parse(f"mt2 < {edges[2]}"),))
    np.testing.assert_array_equal(spectrum(cut), [*shape[:2], 0])
