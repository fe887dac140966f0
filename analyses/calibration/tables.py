"""The calibration's tables, from the outcomes of its pseudo-experiments."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from analyses.calibration.cases import Case, Group
from analyses.outcomes import Outcome
from analyses.paper.style import table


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


_SHARES: dict[str, Callable[[Run], bool]] = {
    "True n allowed": lambda run: run.covers,
    "Only the true n": lambda run: run.outcome.n_allowed == [run.case.n],
    "One or many decided": lambda run: run.decides,
    "Wrong `counted`": lambda run: run.outcome.status == "counted" and not run.covers,
    "`no_fit`": lambda run: run.outcome.status == "no_fit",
    "Errors": lambda run: run.outcome.status == "error",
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
