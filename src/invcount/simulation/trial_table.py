"""The trials of a plan: their table on disk, and their bands."""

import csv
import io
import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from invcount.records import Status
from invcount.report.folder import replace
from invcount.support.termination import ending_tidily

TRIALS = "trials.csv"
QUANTILES = {"low_95": 0.025, "low_68": 0.16, "median": 0.5, "high_68": 0.84, "high_95": 0.975}

Key = int | str
"""A count, or the name of a model."""


@dataclass(frozen=True)
class Trial:
    """One pseudo-experiment."""

    scale: float
    trial: int
    """Its number at this scale, from 1."""
    events: int
    """Those in the signal regions."""
    status: Status
    n_allowed: list[int]
    models_allowed: list[str]
    delta_twice_nll: dict[Key, float]
    """For each count and each model that was fitted."""


class Band(NamedTuple):
    """How one count or model fares in the trials of one scale."""

    scale: float
    hypothesis: Key
    allowed: float
    """The share of all those trials that allow it."""
    alone: float
    """The share that allow it, and no other of its kind."""
    quantiles: dict[str, float]
    """Of its Δ, in the trials that fitted it."""


def bands(trials: Sequence[Trial]) -> list[Band]:
    found = []
    for scale in dict.fromkeys(each.scale for each in trials):
        own = [each for each in trials if each.scale == scale]
        for key in keys_of(own):
            sets = [each.n_allowed if isinstance(key, int) else each.models_allowed for each in own]
            deltas = [each.delta_twice_nll[key] for each in own if key in each.delta_twice_nll]
            quantiles = {name: float(np.quantile(deltas, q)) for name, q in QUANTILES.items()}
            shares = np.mean([(key in each, [key] == each) for each in sets], axis=0)
            found.append(Band(scale, key, float(shares[0]), float(shares[1]), quantiles))
    return found


def keys_of(trials: Iterable[Trial]) -> list[Key]:
    """The counts in order, and then the models."""
    keys = dict.fromkeys(key for each in trials for key in each.delta_twice_nll)
    return sorted(keys, key=lambda key: key if isinstance(key, int) else np.inf)


def as_csv(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def trials_csv(trials: Iterable[Trial], keys: Sequence[Key], setup: str) -> bytes:
    """Names are separated by spaces, and quoted as in a shell where they hold one."""
    header = ["scale", "trial", "events", "status", "n_allowed", "models_allowed"]
    rows = (
        [
            *(np.format_float_positional(each.scale, trim="-"), each.trial, each.events),
            *(each.status, " ".join(map(str, each.n_allowed)), shlex.join(each.models_allowed)),
            *(each.delta_twice_nll.get(key, "") for key in keys),
            setup,
        ]
        for each in trials
    )
    return as_csv([[*header, *map(_column, keys), "setup"], *rows])


@dataclass(eq=False)
class Journal:
    """The trials so far, by scale and number. With a folder, its table always has them all.

    Attributes:
        setup: Stands for all that decides a trial. A table of another setup is not taken up.
    """

    folder: Path | None
    setup: str
    keys: Sequence[Key]
    trials: dict[tuple[float, int], Trial] = field(default_factory=dict)

    @classmethod
    def of(cls, folder: Path | None, setup: str, keys: Sequence[Key]) -> "Journal":
        journal = cls(folder, setup, keys)
        try:
            lines = (folder / TRIALS).read_text("utf-8-sig").splitlines() if folder else []
            trials = [journal._read(row) for row in csv.DictReader(lines) if row["setup"] == setup]
        except (OSError, ValueError, KeyError, TypeError, csv.Error):
            trials = []
        journal.trials = {(each.scale, each.trial): each for each in trials}
        return journal

    def add(self, trial: Trial) -> None:
        """A table that was not taken up is kept beside the new one."""
        earlier = [TRIALS] if self.trials else []
        self.trials[trial.scale, trial.trial] = trial
        if self.folder:
            table = trials_csv(
                map(self.trials.__getitem__, sorted(self.trials)), self.keys, self.setup
            )
            with ending_tidily():
                replace(self.folder, {TRIALS: table}, earlier)

    def _read(self, row: dict[str, Any]) -> Trial:
        return Trial(
            float(row["scale"]),
            int(row["trial"]),
            int(row["events"]),
            row["status"],
            [int(n) for n in row["n_allowed"].split()],
            shlex.split(row["models_allowed"]),
            {key: float(cell) for key in self.keys if (cell := row.get(_column(key)))},
        )


def _column(key: Key) -> str:
    return f"delta_twice_nll_{key}"
