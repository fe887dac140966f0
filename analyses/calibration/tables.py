"""The calibration's tables, from the outcomes of its pseudo-experiments."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from analyses.calibration.cases import Case, Group
from analyses.calibration.distorted import Decay
from analyses.outcomes import Outcome
from analyses.paper.style import table
from invcount.selection.visible import Visible


@dataclass(frozen=True)
class Run:
    case: Case
    size: int
    outcome: Outcome

    @property
    def covers(self) -> bool:
        return self.case.n in self.outcome.n_allowed

    @property
    def decides(self) -> bool:
        """Whether one or many is decided, and rightly."""
        allowed = self.outcome.n_allowed
        return allowed == [1] if self.case.n == 1 else min(allowed, default=0) > 1

    @property
    def claims_falsely(self) -> bool:
        """Whether Z2 is ruled out, though neutrinos or pairs could give the true count."""
        leptons = sum(slot in ("e", "mu", "l") for slot in Visible.parse(self.case.visible).slots)
        return self.outcome.meaning.z2_ruled_out and (self.case.n - leptons) % 2 == 0

    @property
    def conditional(self) -> list[int]:
        return self.outcome.conditional[0].n_allowed if self.outcome.conditional else []

    @property
    def holds_share(self) -> bool | None:
        """None where the true share is not known, or no interval is given."""
        source, found = self.case.source, self.outcome.extra_invisible
        if found is None or not isinstance(source, Decay):
            return None
        return found.low <= source.share <= found.high

    @property
    def holds_mass(self) -> bool | None:
        """Whether the true count's 68% interval does. None where it reports none."""
        fit = self.outcome.fit(self.case.n)
        if not (self.covers and self.case.mass and fit and fit.mass.error):
            return None
        return abs(fit.mass.value - self.case.mass) <= fit.mass.error


_SHARES: dict[str, Callable[[Run], bool]] = {
    "True n allowed": lambda run: run.covers,
    "Only the true n": lambda run: run.outcome.n_allowed == [run.case.n],
    "One or many decided": lambda run: run.decides,
    "Wrong `counted`": lambda run: run.outcome.status == "counted" and not run.covers,
    "False claim": lambda run: run.claims_falsely,
    "No count": lambda run: not run.outcome.n_allowed,
}
_CHECKS: dict[str, Callable[[Run], bool | None]] = {
    "The paper's verdict holds the true n, where its assumptions hold": lambda run: (
        run.case.n in run.conditional if run.case.obeys else None
    ),
    "It names only the true n, for 1,000 or more dark matter pairs behind Delphes": lambda run: (
        run.conditional == [run.case.n] if _is_dark_pair(run) else None
    ),
    "The interval of the energy share holds the true one": lambda run: run.holds_share,
    "The same, where the true share is above zero": lambda run: (
        run.holds_share if max(getattr(run.case.source, "split", [1])) > 1 else None
    ),
    "The 68% interval of a reported mass holds the true one": lambda run: run.holds_mass,
    "The count raised an error": lambda run: run.outcome.status == "error",
}
_R_SQUARED = {"R² rule wrong": lambda run: run.outcome.r_squared != run.case.n}
_SIZES = [(100, 499), (500, 4999), (5000, 49_999), (50_000, 100_000)]
# The paper's own claims are for these processes and sizes.
_SINGLED_OUT = [("W → ℓν", 500), ("h → WW", 1000)]
_SYMBOLS = {"mt": "m_T", "mt2": "m_T2"}


def tables(groups: Sequence[Group], runs: Sequence[Run]) -> Iterator[str]:
    """One for each group, and one by size for the first."""
    for group in groups:
        rows = {_label(case): [run for run in runs if run.case is case] for case in group.cases}
        if everything := [run for row in rows.values() for run in row]:
            yield _table(group.title, rows | {"**All**": everything})
            if group is groups[0]:
                yield _table("Events", _by_size(everything))
    found = {
        name: [r for r in map(check, runs) if r is not None] for name, check in _CHECKS.items()
    }
    rows = (
        [name, f"{len(own):,}", f"{sum(own) / len(own):.1%}"] for name, own in found.items() if own
    )
    yield table(["Check", "Runs", "Share"], rows)


def _is_dark_pair(run: Run) -> bool:
    case = run.case
    behind_delphes = getattr(case.source, "detector", None) is not None
    return behind_delphes and case.obeys and case.visible == "mu, mu" and run.size >= 1000


def _label(case: Case) -> str:
    return f"{case.name} (n = {case.n}, {_SYMBOLS[case.observable]})"


def _by_size(runs: Sequence[Run]) -> dict[str, list[Run]]:
    return {
        f"{low:,} to {high:,}": [run for run in runs if low <= run.size <= high]
        for low, high in _SIZES
    } | {
        f"{name}, {size:,}": [run for run in runs if (run.case.name, run.size) == (name, size)]
        for name, size in _SINGLED_OUT
    }


def _table(title: str, rows: Mapping[str, Sequence[Run]]) -> str:
    has_rule = all(run.case.endpoint for runs in rows.values() for run in runs)
    shares = _SHARES | (_R_SQUARED if has_rule else {})

    def cells(label: str, runs: Sequence[Run]) -> list[str]:
        found = (f"{sum(map(holds, runs)) / len(runs):.1%}" for holds in shares.values())
        seconds = sum(run.outcome.seconds for run in runs) / len(runs)
        return [label, f"{len(runs):,}", *found, f"{seconds:.1f}"]

    header = [title, "Runs", *shares, "CPU s a run"]
    return table(header, (cells(label, runs) for label, runs in rows.items() if runs))
