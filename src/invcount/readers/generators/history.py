"""Ancestry from mother links, for many events at once.

`mother` is each particle's index of its only mother, or -1. The links may form cycles.
"""

import numpy as np

from invcount.readers.generators.scanner import Bools, Ints

_GENERATIONS = 7


def nearest(mother: Ints, wanted: Bools) -> Ints:
    """Each particle itself if it is `wanted`, or else its nearest wanted ancestor, or -1."""
    # The extra entry is what -1 points to. Each pass doubles the reach, which bounds a cycle.
    link = np.append(np.where(wanted, np.arange(len(mother)), mother), -1)
    for _ in range(len(mother).bit_length()):
        link, before = link[link], link
        if np.array_equal(link, before):
            break
    return np.where(np.append(wanted, False)[link], link, -1)[:-1]


def lineage(event: Ints, mother: Ints, ids: Ints, decays: Bools) -> Ints:
    """The schema's lineage of each particle. Ancestors count where `decays` is set."""
    is_original = (mother < 0) | (ids[mother] != ids)
    is_resonance = decays & is_original
    # A particle's parent is the nearest resonance above its first copy, given by its rank.
    rank = np.append(np.cumsum(is_resonance) - 1, -1)
    nearest_rank = np.append(rank[nearest(mother, is_resonance)], -1)
    parent = nearest_rank[np.append(mother, -1)[nearest(mother, is_original)]]

    above, own_event = parent[is_resonance], event[is_resonance]
    label = (np.arange(len(above)) - np.searchsorted(own_event, own_event)) % 255 + 1
    code = np.zeros(len(above) + 1, np.int64)
    placed = np.append(np.zeros(len(above), bool), True)
    for byte in reversed(range(_GENERATIONS)):
        generation = np.flatnonzero(placed[above] & ~placed[:-1])
        code[generation] = code[above[generation]] | label[generation] << 8 * byte
        placed[generation] = True
    # Later generations share the code of the last one that fits.
    return np.append(code[nearest(above, placed[:-1])], 0)[parent]
