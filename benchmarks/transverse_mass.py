"""m_T2 beside the mt2 package, both from the same vector arrays."""

import platform
import re
from functools import partial
from pathlib import Path

import mt2 as bisection
import numba
import numpy as np
import vector
from row import Row, in_turn

import invcount
from invcount.kinematics import stransverse

EVENTS = 1_000_000


def measure(samples: Path | None, scratch: Path) -> list[Row]:
    check_vector_instructions()
    rng = np.random.default_rng(1)
    # From 1 GeV up, because the peer is not good to 1e-6 for lighter visibles.
    first, second, met = (
        vector.array(
            {
                "px": rng.normal(0, 100, EVENTS),
                "py": rng.normal(0, 100, EVENTS),
                "pz": rng.normal(0, 200, EVENTS),
                "mass": rng.uniform(1, 150, EVENTS),
            }
        )
        for _ in range(3)
    )
    layouts = {
        "NumPy px, py, pz, E": (first.to_xyzt(), second.to_xyzt(), met.to_xy()),
        "awkward pt, eta, phi, m": (
            polar(first, "pt", "eta", "phi", "mass"),
            polar(second, "pt", "eta", "phi", "mass"),
            polar(met, "pt", "phi"),
        ),
    }
    return [compare(name, *momenta) for name, momenta in layouts.items()]


def polar(momenta, *names):
    return vector.zip({name: getattr(momenta, name) for name in names})


def compare(layout, first, second, met) -> Row:
    def peer():
        columns = (
            first.mass,
            first.px,
            first.py,
            second.mass,
            second.px,
            second.py,
            met.px,
            met.py,
        )
        return bisection.mt2(*map(np.asarray, columns), 0.0, 0.0)

    runs = [partial(invcount.mt2, first, second, met), peer]
    in_turn(runs, 1)  # The first calls import and compile.
    (ours, theirs), (found, expected) = in_turn(runs, 10)
    np.testing.assert_allclose(found, expected, rtol=1e-6)
    return Row(f"m_T2 of a million events, {layout}", "the mt2 package", ours, theirs)


def check_vector_instructions() -> None:
    """The search loops must take their square roots several at a time."""
    packed, scalar = r"sqrtps|fsqrt\s+v\d|fsqrt\.4s", r"sqrts[sd]|fsqrt\s+[sd]\d"
    for loop in (stransverse._bisect, stransverse._refine):
        search = numba.njit("void(float32[::1], int64)", **stransverse._OPTIONS)(loop.py_func)
        assembly = search.inspect_asm(search.signatures[0])
        assert re.search(packed, assembly), f"no vector instructions on {platform.machine()}"
        assert not re.search(scalar, assembly), "part of the search is not vectorised"
