"""Pairs of parents behind a detector, as a collaboration's simulation of two rival models."""

from functools import cache

import awkward as ak

import invcount

QUICK = {"visible": "mu, mu", "n": 2, "assume": "equal-parents", "toys": 0, "jobs": 1}
"""Options with which the count beside the models takes little time."""


@cache
def pairs(n, size=6000, mass=500.0, seed=1):
    """Each decays to a muon and n/2 invisibles of a fifth of its mass."""
    return invcount.simulate(
        "mu, mu", n, mass, invisible_mass=mass / 5, recoil=mass / 10, detector="cms",
        events=size, seed=seed + round(mass) + n,
    )  # fmt: skip


def rivals():
    return {"z2": pairs(2), "z3": pairs(4)}


def with_energies_scaled(events, factor):
    scaled = ak.Array(events)
    scaled["mu", "pt"], scaled["met", "pt"] = factor * events.mu.pt, factor * events.met.pt
    return scaled


def by_name(result):
    return {each.name: each for each in result.models}


def allowed(result):
    return [each.name for each in result.models if each.allowed]
