"""Quasi-random numbers for whole events, as small integers that index tables.

A fit simulates the same events at many points. A look-up is several times quicker than a sine or
a normal quantile, and a block of Sobol points is the first block with some bits flipped.
"""

from enum import IntEnum
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import logit, ndtri
from scipy.stats import qmc

from invcount.support.arrays import Floats

BLOCK = 2**13
"""Events are made this many at a time, so that their arrays stay in the processor's cache."""
LEVELS = 2**14
DIMENSIONS = 36
_BITS = 30

Draws = NDArray[np.uint16]


class Column(IntEnum):
    """What each of an event's draws decides. Sobol points are most even in the first columns.

    Where a number is skipped, it is the same column for the second parent.
    """

    COS, PHI, P, ETA, DONOR, MI, RECOIL, AXIS, LINE, ERROR = 0, 2, 4, 5, 6, 7, 9, 10, 11, 13
    LOSS, NOISE_X, NOISE_Y, RAPIDITY, EXTRA, SWAP, ALONG, MET_TAIL = 15, 17, 18, 19, 20, 22, 23, 24
    TURN_COS, TURN_PHI, TURN_PSI, RECOIL_PHI, JET_PT, JET_ETA = 25, 27, 29, 31, 32, 33


class Tables(NamedTuple):
    """For each of the `LEVELS` draws, a value of each distribution."""

    uniform: Floats
    log_uniform: Floats
    normal: Floats
    logistic: Floats
    cauchy: Floats
    cos: Floats
    sin: Floats


@cache
def tables() -> Tables:
    uniform = (np.arange(LEVELS) + 0.5) / LEVELS
    angle, cauchy = 2 * np.pi * uniform, np.tan(np.pi * (uniform - 0.5))
    return Tables(
        uniform,
        np.log(uniform),
        ndtri(uniform),
        logit(uniform),
        cauchy,
        np.cos(angle),
        np.sin(angle),
    )


def draws(block: int) -> Draws:
    """Shape (`BLOCK`, `DIMENSIONS`). Blocks continue one scrambled Sobol sequence."""
    first = _first_block()
    return first ^ (first[0] ^ _first_point(block))


@cache
def _first_block() -> Draws:
    return (LEVELS * qmc.Sobol(DIMENSIONS, bits=_BITS, rng=0).random(BLOCK)).astype(np.uint16)


@cache
def _first_point(block: int) -> Draws:
    if not block:
        return _first_block()[0]
    # Each bit of the block's number flips bits of its own, and skipping ahead is slow.
    if (lowest := block & -block) != block:
        return _first_point(lowest) ^ _first_point(block - lowest) ^ _first_point(0)
    sequence = qmc.Sobol(DIMENSIONS, bits=_BITS, rng=0)
    sequence.random(1)
    sequence.fast_forward(block * BLOCK - 1)
    return (LEVELS * sequence.random(1)[0]).astype(np.uint16)
