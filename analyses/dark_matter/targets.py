"""What a count should show. Each target is a test of an outcome, with its words for the table."""

from collections.abc import Callable
from dataclasses import dataclass

from analyses.outcomes import Outcome

GOOD_FIT = 0.05
"""The lowest goodness-of-fit p-value that is called good."""


@dataclass(frozen=True)
class Target:
    text: str
    holds: Callable[[Outcome], bool]

    def __and__(self, other: "Target") -> "Target":
        return Target(f"{self.text}; {other.text}", lambda o: self.holds(o) and other.holds(o))


def only(n: int) -> Target:
    return Target(f"only {n}", lambda o: o.n_allowed == [n])


def allowed(n: int) -> Target:
    return Target(f"{n} allowed", lambda o: n in o.n_allowed)


def best(n: int) -> Target:
    return Target(f"{n} best", lambda o: o.n_best == n and n in o.n_allowed)


def excluded(*counts: int) -> Target:
    text = f"{' and '.join(map(str, counts))} excluded"
    return Target(text, lambda o: bool(o.n_allowed) and not set(counts) & set(o.n_allowed))


def good_fit(n: int) -> Target:
    def holds(outcome: Outcome) -> bool:
        fit = outcome.fit(n)
        return fit is not None and (fit.goodness_of_fit or 0) >= GOOD_FIT

    return Target(f"fit p ≥ {GOOD_FIT}", holds)


def measured(n: int, parameter: str, true: float, tolerance: float) -> Target:
    """The fit of n puts `mass` or `invisible_mass` within this share of its true value."""

    def holds(outcome: Outcome) -> bool:
        fit = outcome.fit(n)
        value = getattr(fit, parameter).value if fit else None
        return value is not None and abs(value / true - 1) <= tolerance

    return Target(f"{parameter.replace('_', ' ')} within {tolerance:.0%}", holds)


def share_holds(share: float) -> Target:
    return Target(
        f"share's interval holds {share}",
        lambda o: o.mixture is not None and o.mixture.low <= share <= o.mixture.high,
    )


SHARE_ABOVE_ZERO = Target("share 0 excluded", lambda o: o.mixture is not None and o.mixture.low > 0)
