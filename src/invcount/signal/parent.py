"""The parents' masses and width: their parameters, and what those stand for in GeV.

A quantity that the user gives is a parameter in GeV. A free one is fitted in the form that the data
measure: the width as a share of the endpoint, the invisibles' mass as a share of the parent's, and,
when both masses are free, the parent's mass as the endpoint.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from invcount.errors import InputError
from invcount.model.parameters import Parameter, Values, from_given
from invcount.options.assumptions import PHASE_SPACE
from invcount.options.values import Given
from invcount.signal.hypothesis import MIXTURE, TWO_PROCESSES, Hypothesis
from invcount.signal.parameters import Nuisance

WIDEST = 0.1
"""The largest width over the mass. A wider parent would let n = 1 imitate anything."""
INEQUALITY = "inequality"
"""ln(the heavier parent's endpoint over the lighter one's)."""
_MOST_UNEQUAL, _USUAL_INEQUALITY = 1.6, 0.3
_FULLEST, _FULLEST_OF_FREE_MASSES = 0.98, 0.92
"""The largest share of a parent's mass that its invisibles may have. With both masses free,
heavier ones no longer change any shape."""
_USUAL_FRACTION, _USUAL_WIDTH = 0.3, 0.015
_MASS_STEP, _FRACTION_STEP, _WIDTH_STEP, _INEQUALITY_STEP = 0.05, 0.16, 0.02, 0.25
"""See `Nuisance.step`. The first is relative."""
_LONGEST_REACH = 25.0
"""Heavy invisibles put the endpoint below a given mass by at most this factor."""
_GIVEN = "given masses"


@dataclass(frozen=True, eq=False)
class Parents:
    """The parents of one hypothesis.

    Attributes:
        given: `mass`, `width`, `invisible_mass` and `second_mass`, each None if it is free.
        of_mv: Whether the endpoint is that of m_V, and not of m_T or m_T2.
        measures_both: Whether the edge moves with m_V cleanly enough to give both masses.
    """

    hypothesis: Hypothesis
    given: Mapping[str, Given | None]
    of_mv: bool = False
    measures_both: bool = False

    @property
    def fits_endpoint(self) -> bool:
        """Whether `mass` stands for the endpoint, so that the others are known only as ratios."""
        return not (self.given["mass"] or self.given["invisible_mass"] or self._second)

    @property
    def unmeasured(self) -> frozenset[str]:
        """A shape may seem to fix both masses, but only through phase space, which a real matrix
        element need not follow. And the m_V of a cascade ends anywhere below the parent's mass.
        """
        loose = self.of_mv and PHASE_SPACE not in self.hypothesis.assumes
        loose |= self.fits_endpoint and not self.measures_both
        names = ("mass", "width", "invisible_mass")
        return frozenset(name for name in names if loose and not self.given[name])

    def physical(self, values: Values) -> dict[str, Any]:
        """The masses, the width and the endpoints in GeV.

        `masses` and `endpoints` have each parent's. Where a free `mass` goes with an inequality,
        it and `endpoint` are the mean of the two, which is what m_T2 measures.
        """
        most, mass, fraction = max(self.hypothesis.split), values["mass"], values["invisible_mass"]
        if self.fits_endpoint:
            mass = mass / self._ratio(fraction)
        if self.given["invisible_mass"]:
            invisible = values["invisible_mass"]
        else:
            invisible = fraction * (values["second_mass"] if self._second else mass) / most
        ratio = self._ratio(np.minimum(most * invisible / mass, 0.995))
        width = values["width"] * (1 if self.given["width"] else mass / self._stretch(ratio))
        masses = self._each_mass(values, mass, invisible)
        unseen = [count * invisible for count in self.hypothesis.split]
        return {
            "mass": mass,
            "width": width,
            "invisible_mass": invisible,
            "endpoint": mass * ratio * values.get("mv_reach", 1.0),
            "masses": masses,
            "endpoints": [self._endpoint(*each) for each in zip(masses, unseen, strict=True)],
        }

    def from_physical(self, values: Values) -> Values:
        """The parameters `mass`, `width` and `invisible_mass`, from their values in GeV."""
        mass, width, invisible = values["mass"], values["width"], values["invisible_mass"]
        unseen = max(self.hypothesis.split) * invisible
        ratio = self._ratio(np.minimum(unseen / mass, 0.995))
        fraction = unseen / (values["second_mass"] if self._second else mass)
        return {
            "mass": mass * ratio if self.fits_endpoint else mass,
            "width": width if self.given["width"] else width / mass * self._stretch(ratio),
            "invisible_mass": invisible if self.given["invisible_mass"] else fraction,
        }

    def ending_at(self, endpoint: float, values: Mapping[str, float]) -> dict[str, float]:
        """The parents' parameters, moved as far as they are free to put the endpoint here."""
        usual = {"invisible_mass": _USUAL_FRACTION, "width": _USUAL_WIDTH}
        found = usual | {INEQUALITY: _USUAL_INEQUALITY} | dict(values) | {"mass": endpoint}
        found |= {name: each.value for name, each in self.given.items() if each}
        mass, invisible = self.given["mass"], self.given["invisible_mass"]
        if mass and not invisible and not self.of_mv:
            found["invisible_mass"] = np.sqrt(np.clip(1 - endpoint / mass.value, 0, _FULLEST**2))
        elif mass and self.of_mv:
            found["mv_reach"] = min(endpoint / mass.value, 1.0)
        elif self._second and not mass:
            found["mass"] = max(endpoint**2 / self._second.value, self._second.value)
        elif invisible and not mass:
            found["mass"] = self._mass(endpoint, invisible.value * max(self.hypothesis.split))
        return found

    def can_end_between(self, low: float, high: float) -> bool:
        """Whether a given mass lets the endpoint lie in this range."""
        mass, invisible = self.given["mass"], self.given["invisible_mass"]
        if mass is None:
            return True
        spread = 6 * (mass.error or 0.0)
        lightest, heaviest = max(mass.value - spread, 1e-9), mass.value + spread
        unseen = np.array(self.hypothesis.split) * (invisible.value if invisible else 0.0)
        if invisible is None or self.of_mv or self.hypothesis.lighter is not None:
            return bool(max(low, *unseen) < heaviest and lightest < _LONGEST_REACH * high)
        ends = self._endpoint(lightest, unseen), self._endpoint(heaviest, unseen)
        return bool(ends[1].min() > 0 and ends[1].max() > low and ends[0].min() < high)

    def parameters(self, endpoints: tuple[float, float], usual: float) -> list[Parameter]:
        """For an endpoint that may lie in this range, and is likely to be near `usual`."""
        start, width = self.ending_at(usual, {}), self.given["width"]
        low, high = (self.ending_at(each, {})["mass"] for each in endpoints)
        if width and width.value > WIDEST * high:
            raise InputError(
                f"--width {width.value:g} is over {WIDEST:.0%} of the parent's mass. So wide a "
                "resonance has no endpoint to count from. Give a smaller width in GeV, or free."
            )
        fullest = _FULLEST_OF_FREE_MASSES if self.fits_endpoint else _FULLEST
        if self.hypothesis.topology == MIXTURE:
            fullest *= 1 / 2
        free = {
            "mass": (low, max(high, 1.5 * low)),
            "width": (0.0, WIDEST),
            "invisible_mass": (0.0, fullest),
        }
        if self._second:
            free["second_mass"] = (0.0, 0.0)
        elif self.hypothesis.lighter is not None or self.hypothesis.topology == TWO_PROCESSES:
            free[INEQUALITY] = (0.0, _MOST_UNEQUAL)
        return [
            from_given(name, given, _GIVEN)
            if (given := self.given.get(name))
            else Parameter(name, float(np.clip(start[name], *bounds)), *bounds)
            for name, bounds in free.items()
        ]

    def nuisances(self, values: Mapping[str, float]) -> dict[str, Nuisance]:
        """The steps of their parameters, and which act through their squares."""
        # With the mass held, the invisibles' mass moves the edge, and fast if they are heavy.
        held = 1.0 if self.fits_endpoint else max(1 - values["invisible_mass"] ** 2, 0.1)
        steps = {
            "mass": _MASS_STEP * values["mass"],
            "width": _WIDTH_STEP,
            "invisible_mass": _FRACTION_STEP * held,
            INEQUALITY: _INEQUALITY_STEP,
        }
        steps |= {name: 2 * each.error for name, each in self.given.items() if each and each.error}
        squared = {INEQUALITY} if not self.given["mass"] else set()
        squared |= set() if self.given["invisible_mass"] else {"invisible_mass"}
        return {n: Nuisance(n, _GIVEN, "", step=s, squared=n in squared) for n, s in steps.items()}

    def second_process(self, values: Values) -> Any:
        """The mass of both parents in the lighter of two processes."""
        at = self.physical(values)
        lower = at["endpoint"] * np.exp(-values.get(INEQUALITY, 0.0))
        return self._mass(lower, at["invisible_mass"])

    def _each_mass(self, values: Values, mass: Any, invisible: Any) -> list[Any]:
        split, lighter = self.hypothesis.split, self.hypothesis.lighter
        if lighter is None:
            return [mass] * len(split)
        if self._second:
            return [values["second_mass"] if parent == lighter else mass for parent in range(2)]
        above = 0.0 if self.given["mass"] else 0.5
        return [
            self._mass(
                self._endpoint(mass, count * invisible)
                * np.exp(values[INEQUALITY] * (above - (parent == lighter))),
                count * invisible,
            )
            for parent, count in enumerate(split)
        ]

    @property
    def _second(self) -> Given | None:
        return None if self.hypothesis.lighter is None else self.given["second_mass"]

    def _endpoint(self, mass: Any, unseen: Any) -> Any:
        """Of massless visibles, beside invisibles with this summed mass."""
        return np.maximum(mass - (unseen if self.of_mv else unseen**2 / mass), 0.0)

    def _mass(self, endpoint: Any, unseen: Any) -> Any:
        return endpoint + unseen if self.of_mv else endpoint / 2 + np.hypot(endpoint / 2, unseen)

    def _ratio(self, fraction: Any) -> Any:
        """The endpoint of equal parents over their mass."""
        split = self.hypothesis.split
        first, last = (
            self._endpoint(1.0, fraction * n / max(split)) for n in (split[0], split[-1])
        )
        return np.maximum(first, last) if self.of_mv else np.sqrt(first * last)

    def _stretch(self, ratio: Any) -> Any:
        """d ln(endpoint)/d ln M: heavy invisibles widen the edge by this factor."""
        return 1 / ratio if self.of_mv else 2 / ratio - 1
