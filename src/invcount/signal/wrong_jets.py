"""The spectrum of events in which a chosen jet did not come from the decay."""

from dataclasses import replace

import numpy as np

from invcount.detector.conditions import Conditions
from invcount.selection.candidates import Candidates

WRONG_JETS = "wrong_jets"
_PER_EVENT, _FEWEST, _MOST = 30, 20_000, 200_000


def wrong_jets(conditions: Conditions) -> Candidates:
    """Observed events with one jet swapped for that of another event, and selected again.

    Such a jet has a realistic momentum but no relation to the rest, so it reaches past the
    endpoint. The shape is the same under every hypothesis.
    """
    examples = conditions.examples
    slots = [slot for slot, kind in enumerate(conditions.visible.slots) if kind in ("j", "b")]
    size = int(np.clip(_PER_EVENT * len(examples), _FEWEST, _MOST))
    generator = np.random.default_rng(0)
    events = examples[np.arange(size) % len(examples)]
    momenta = events.momenta.copy()
    for slot, part in zip(slots, np.array_split(np.arange(size), len(slots)), strict=True):
        donors = generator.integers(len(examples), size=len(part))
        momenta[slot][:, part] = examples.momenta[slot][:, donors]
    mixed, passes = conditions.select(replace(events, momenta=momenta))
    return replace(mixed, weight=np.abs(mixed.weight) * passes)
