"""The columns that say which event a row belongs to."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from invcount.readers.columns.batch import ColumnBatch
from invcount.readers.columns.names import squeezed
from invcount.readers.columns.preview import Preview
from invcount.readers.common.hashing import hashed, mark_of

NUMBERED_EVENTS = 100_000
"""Numbers are read this far into a long file. They would add a third to the time of the rest,
in which repeats are still found by their momenta."""

_EVENT = ("event", "eventnumber", "evtnumber", "eventno", "eventid", "evt", "ievent", "ievt")
_RUN = ("run", "runnumber", "runno")
_BLOCK = ("luminosityblock", "lumiblock", "lumisection", "lumi", "ls")
_DATA_SET = ("mcchannelnumber", "channelnumber")
_SIMULATED_RUN = 1


def named(names: Sequence[str], *meanings: Sequence[str]) -> list[str | None]:
    """For each list of spellings, the column with the first of them that occurs."""
    columns = {squeezed(name.removeprefix("EventInfoAuxDyn.")): name for name in names}
    return [next((columns[s] for s in spellings if s in columns), None) for spellings in meanings]


def event_key(names: Sequence[str]) -> list[str]:
    """The number of the event, and of its run if there is one."""
    event, run = named(names, (*_EVENT, "entry"), _RUN)
    return list(filter(None, [event, run])) if event else []


def identifying(names: Sequence[str], preview: Preview) -> tuple[str, ...]:
    """The run and event numbers and what else tells events apart. Empty without those two."""
    run, event, *others = named(names, _RUN, _EVENT, _BLOCK, _DATA_SET)
    if not (run and event):
        return ()
    sample = {name: preview.if_numbers(name) for name in filter(None, [run, event, *others])}
    usable = {name: c.values for name, c in sample.items() if c and c.counts is None}
    # Some ntuples leave one placeholder in every event.
    if run not in usable or event not in usable or np.all(usable[event] == usable[event][0]):
        return ()
    return tuple(usable)


def identities(batch: ColumnBatch, columns: Sequence[str], table: str) -> NDArray[np.int64]:
    """A hash for each event, from the columns of `identifying`."""
    numbers = [batch[column].values for column in columns]
    # Every simulated sample of CMS is run 1, so there the same numbers mean nothing across files.
    salt = np.where(numbers[0] == _SIMULATED_RUN, mark_of(table), 0)
    return hashed(salt, *numbers)
