"""What an input records about its own normalisation. `readers/normalisation.py` judges it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

MASS_POINT = "GenModel_"
"""The start of NanoAOD's flag for each point of a scan."""
DATA_SET = "data set"
"""In a label, it stands for whichever of the `DATA_SET_COLUMNS` a file has."""
DATA_SET_COLUMNS = ("channelnumber", "mcchannelnumber", "dsid", "eventinfoauxdynmcchannelnumber")

_LIKE_A_SUM = re.compile(
    r"sum(of)?(gen|mc|event|evt)*(weight|wgt|w$)|(weight|wgt)s?sum|eventsweighted|cutbookkeeper"
)
_NO_PLAIN_SUM = re.compile(r"square|(weights?|w)(2|sq)$|pdf|scale|^(jet|muon|electron|tau|photon)")


def looks_like_a_sum(name: str) -> bool:
    """Whether a column, tree or histogram is named like a sum of event weights."""
    plain = re.sub(r"[\W_]", "", name[:200].lower())
    return bool(_LIKE_A_SUM.search(plain)) and not _NO_PLAIN_SUM.search(plain)


@dataclass(frozen=True)
class StatedSum:
    """A sum of the generator's weights from before any skim."""

    value: float
    source: str
    """Where the file has it, as in "genEventSumw of the tree Runs"."""
    label: Mapping[str, float] = field(default_factory=dict, hash=False)
    """The `DATA_SET` or the mass point's flag, with its value, if it is about just one."""
    of_data_set: bool = False
    """Whether it is that of a whole data set, and so is repeated in each of its files."""
    events: float | None = None
    """The number of events that it is the sum over, if that is stated."""


@dataclass(frozen=True)
class Bookkeeping:
    """The records of one input, which need not have any events."""

    name: str
    weight: str
    """The expression that gives each event's weight."""
    file: str = ""
    """What holds the `sums`. Several trees of one file share them."""
    weight_factor: float = 1.0
    sums: tuple[StatedSum, ...] = ()
    summed: tuple[str, ...] = ()
    """The columns that hold the weight which the `sums` add up."""
    is_unweighted: bool = False
    """Whether that weight is 1 in every event that was looked at."""
    unread: tuple[str, ...] = ()
    """What is named like a sum of weights, but has no layout that we know."""
    ignored: tuple[str, ...] = ()
    """Other signs of a skim, such as a cut flow."""
    weights: tuple[str, ...] = ()
    """All the columns that are named like a whole event weight."""
    unapplied: tuple[str, ...] = ()
    """The columns that are named like factors on the weight."""
    scaling: tuple[str, ...] = ()
    """The columns of cross sections and of sums, which would scale a weight a second time."""
    cross_sections: tuple[float, ...] = ()
    """In pb: each value that the product of the `cross_section_columns` has."""
    cross_section_columns: tuple[str, ...] = ()
