"""Which jets of a table are b jets."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from invcount.readers.columns.assignment import asked_tag
from invcount.readers.columns.batch import ColumnBatch
from invcount.readers.columns.names import (
    Owner,
    collection_of,
    column_option,
    listed,
    squeezed,
    without_counters,
)
from invcount.readers.columns.rules import Above, HasBits, Rule

# In order of preference. The points move a little from one year of data to the next.
_WORKING_POINTS = {
    "jetbtagdeepflavb": (0.2783, "CMS's medium point for 2018"),
    "jetbtagupartak4b": (0.1272, "CMS's medium point for 2024"),
    "jetbtagpnetb": (0.245, "CMS's medium point for 2022"),
    "jetbtagdeepb": (0.4168, "CMS's medium point for 2018"),
    "jetbtagcsvv2": (0.8484, "CMS's medium point for 2016"),
    "jetmv2c10": (0.8244273, "ATLAS's 70% point"),
    "jetmv1": (0.7892, "ATLAS's 70% point"),
}


def known_taggers(names: Sequence[str], jets: Mapping[str, str]) -> list[str]:
    """The tags of these jets whose working point we know, the best first."""
    words = set(map(collection_of, jets.values()))
    by_name = {squeezed(name): name for name in names if collection_of(name) in words}
    return [by_name[name] for name in _WORKING_POINTS if name in by_name]


def first_filled(taggers: Sequence[str], sample: ColumnBatch) -> str:
    """Older data converted to NanoAOD have the newer taggers, filled with a negative constant."""
    filled = (name for name in taggers if name in sample and np.any(sample[name].values > 0))
    return next(filled, taggers[0])


def tag(owner: Owner, text: str, sample: ColumnBatch) -> tuple[Rule | None, str]:
    """The test for a b jet, from a column or the user's ``NAME>0.8``, and a note that gives it."""
    column, rule = asked_tag(text)
    if rule:
        return rule, f"b jets have {rule}."
    option = column_option(owner.option("btag"), f"{column}>CUT")
    if point := _WORKING_POINTS.get(squeezed(column)):
        rule = Above(column, point[0])
        return rule, f"b jets have {rule}, {point[1]}. For another, add {option}."
    if column in sample and sample[column].values.dtype == bool:
        return Above(column, 0.5), f"b jets have {column}."
    values = sample[column].values.astype(np.float64) if column in sample else np.zeros(0)
    # Negative whole numbers stand for jets that are absent or outside the tracker.
    if np.all(np.isnan(values) | ((values <= 1) & (values == np.round(values)))):
        return Above(column, 0.5), f"b jets have {column} set."
    return None, f"No jet is b-tagged: {column} is a score with no known cut. Add {option}."


def described(rule: Rule, sample: ColumnBatch) -> str:
    """A note on a format's own tag, which may hold several working points."""
    column = rule.columns[0]
    if isinstance(rule, HasBits) and column in sample and np.any(sample[column].values > 1):
        return (
            f"b jets have {rule}. The file has further working points, and in many cards this "
            f"one is the loosest. For the next, add {column_option('j.btag', f'{column}&2')}."
        )
    return f"b jets have {rule}."


def untagged(names: Sequence[str]) -> str:
    """A note for jets that have no tag."""
    likely = [name for name in names if re.search(r"(?i)jet.*(btag|csv|dl1|gn2|deep)", name)]
    seen = f" It has {listed(without_counters(likely), 4)}." if likely else ""
    return f"No b tag was recognised; for b jets, add --column 'j.btag=NAME>CUT'.{seen}"
