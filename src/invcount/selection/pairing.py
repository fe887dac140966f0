"""Sharing the chosen objects between two parents."""

from functools import cache
from itertools import combinations, product
from math import comb, prod

import numpy as np
from numpy.typing import NDArray

from invcount.errors import InputError
from invcount.selection.candidates import Candidates
from invcount.selection.observables import mt2_of
from invcount.selection.visible import Visible
from invcount.support.arrays import Indices
from invcount.support.limits import MAX_PAIRINGS


@cache
def assignments(visible: Visible) -> tuple[tuple[int, ...], ...]:
    """Each distinct way to share objects of the same kind: the old slot for every new one.

    The first leaves the slots as they are. Swapping two whole legs is not a new way.
    """
    slots = visible.slots
    if len(visible.legs) == 1:
        return (tuple(range(len(slots))),)
    first, second = visible.legs
    groups = {kind: [i for i, other in enumerate(slots) if other == kind] for kind in slots}
    symmetric = sorted(first) == sorted(second)
    count = prod(comb(len(group), first.count(kind)) for kind, group in groups.items())
    count //= 2 if symmetric else 1
    if count > MAX_PAIRINGS:
        raise InputError(
            f'The objects of --visible "{visible}" can be paired in {count:,} ways, and the '
            f"limit is {MAX_PAIRINGS:,}. Name fewer, or tell them apart (e and mu, b and j)."
        )
    orders = []
    for picks in product(*(combinations(g, first.count(kind)) for kind, g in groups.items())):
        if symmetric and 0 not in picks[0]:
            continue
        order: dict[int, int] = {}
        for group, picked in zip(groups.values(), picks, strict=True):
            order |= dict(zip(group, [*picked, *sorted({*group} - {*picked})], strict=True))
        orders.append(tuple(order[slot] for slot in range(len(slots))))
    return tuple(orders)


def pair_by_mt2(candidates: Candidates, visible: Visible) -> Candidates:
    """Reorder the slots to the assignment with the smallest m_T2, which is then M_TGen."""
    if len(assignments(visible)) == 1:
        return candidates
    return _reorder(candidates, visible, _smallest_mt2(candidates, visible))


def pair_by_truth(
    candidates: Candidates, lineage: NDArray[np.int64], visible: Visible
) -> tuple[Candidates, int]:
    """Reorder the slots so that objects of a leg are closer relatives than those of two legs.

    `lineage` is (slots, N). Events with no such assignment take the smallest m_T2, or stay as
    they are if they have no missing momentum; their number is returned too.
    """
    orders = assignments(visible)
    if len(orders) == 1:
        return candidates, 0
    size = len(visible.legs[0])
    pairs = list(combinations(range(len(lineage)), 2))
    kinship = {(i, j): _common_ancestors(lineage[i], lineage[j]) for i, j in pairs}
    choice = np.full(len(candidates), -1)
    for index, order in enumerate(orders):
        first = set(order[:size])
        within = [kinship[i, j] for i, j in pairs if (i in first) == (j in first)]
        across = [kinship[i, j] for i, j in pairs if (i in first) != (j in first)]
        choice[np.min(within, axis=0) > np.max(across, axis=0)] = index
    lost = choice < 0
    choice[lost] = 0
    if (solvable := lost & np.isfinite(candidates.met[0])).any():
        choice[solvable] = _smallest_mt2(candidates[solvable], visible)
    return _reorder(candidates, visible, choice), int(lost.sum())


def _common_ancestors(first: NDArray[np.int64], second: NDArray[np.int64]) -> NDArray[np.int8]:
    count = np.zeros(len(first), np.int8)
    difference = first ^ second
    for shift in range(48, -1, -8):
        count += (difference >> shift == 0) & (first >> shift & 0xFF != 0)
    return count


def _smallest_mt2(candidates: Candidates, visible: Visible) -> Indices:
    """Each event's assignment with the smallest m_T2."""
    size = len(visible.legs[0])
    every = (mt2_of(candidates, order[:size], order[size:]) for order in assignments(visible))
    choice, smallest = np.zeros(len(candidates), np.intp), next(every)
    for index, mt2 in enumerate(every, 1):
        # The index only rises, and this is several times quicker than `where`.
        np.maximum(choice, index * (mt2 < smallest), out=choice)
        np.fmin(smallest, mt2, out=smallest)
    return choice


def _reorder(candidates: Candidates, visible: Visible, choice: Indices) -> Candidates:
    """The events, each with its slots in the order of the assignment that `choice` gives it."""
    size = len(candidates)
    places = np.array(assignments(visible))[choice].T * size + np.arange(size)
    components = [each.take(places) for each in candidates.momenta.swapaxes(0, 1)]
    momenta, kinds = np.stack(components, axis=1), candidates.kinds.take(places)
    return Candidates(momenta, kinds, candidates.met, candidates.weight)
