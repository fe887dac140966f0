"""The spectrum of events in which a chosen jet did not come from the decay."""

from dataclasses import replace

import numpy as np

from invcount.detector.conditions import Conditions
from invcount.selection.candidates import Candidates
from invcount.selection.observables import observe
from invcount.support.arrays import Floats

_MIXTURES = 100_000


def has_wrong_jets(conditions: Conditions) -> bool:
    """Jets can be mistaken wherever there are other jets, which show as upstream momentum."""
    return bool(_jet_slots(conditions)) and conditions.observed and conditions.recoils


def wrong_jets(conditions: Conditions, observable: str, edges: Floats) -> Floats:
    """The bin contents of `mixed_events`."""
    mixed = mixed_events(conditions)
    values = observe(observable, mixed, conditions.visible)
    return np.sum([np.histogram(row, edges, weights=mixed.weight)[0] for row in values], axis=0)


def mixed_events(conditions: Conditions) -> Candidates:
    """Observed events with one jet swapped for that of another event, and selected again.

    Such a jet has a realistic momentum but no relation to the rest, so it reaches past the
    endpoint. The shape is the same under every hypothesis.
    """
    examples, slots = conditions.examples, _jet_slots(conditions)
    generator = np.random.default_rng(0)
    events = examples[np.arange(_MIXTURES) % len(examples)]
    momenta = events.momenta.copy()
    for slot, part in zip(slots, np.array_split(np.arange(_MIXTURES), len(slots)), strict=True):
        donors = generator.integers(len(examples), size=len(part))
        momenta[slot][:, part] = examples.momenta[slot][:, donors]
    mixed, passes = conditions.select(replace(events, momenta=momenta))
    return replace(mixed, weight=np.abs(mixed.weight) * passes)


def _jet_slots(conditions: Conditions) -> list[int]:
    return [slot for slot, kind in enumerate(conditions.visible.slots) if kind in ("j", "b")]
