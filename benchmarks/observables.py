"""Observables of dense simulated events: our fast path, beside the public kinematics."""

from functools import partial
from pathlib import Path

import numpy as np
import vector
from row import Row, in_turn

import invcount
from invcount.selection.candidates import Candidates
from invcount.selection.observables import observe
from invcount.selection.visible import Visible

BLOCK = 2**15
"""Events at a time, few enough to stay in the processor's cache."""


def measure(samples: Path | None, scratch: Path) -> list[Row]:
    rng = np.random.default_rng(0)
    spatial = rng.normal(0, 40, (2, 3, BLOCK))
    momenta = np.concatenate([spatial, np.linalg.norm(spatial, axis=1, keepdims=True)], axis=1)
    kinds, met = np.zeros((2, BLOCK), np.int8), rng.normal(0, 40, (2, BLOCK))
    events = Candidates(momenta, kinds, met, np.ones(BLOCK))
    runs = [partial(observe, "mt", events, Visible.parse("l l")), partial(with_vectors, events)]
    in_turn(runs, 1)  # The first calls import.
    (ours, theirs), (dense, public) = in_turn(runs, 20)
    np.testing.assert_allclose(dense[0], public, rtol=1e-6)
    return [Row("m_T of one block of template events", "`invcount.mt` on vectors", ours, theirs)]


def with_vectors(events: Candidates) -> np.ndarray:
    names = ("px", "py", "pz", "E")
    objects = [vector.array(dict(zip(names, slot, strict=True))) for slot in events.momenta]
    return invcount.mt(objects, vector.array({"px": events.met[0], "py": events.met[1]}))
