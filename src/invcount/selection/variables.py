"""What the names in a cut stand for."""

import re
from difflib import get_close_matches
from typing import NamedTuple

from invcount.errors import InputError
from invcount.selection.observables import OBSERVABLES
from invcount.selection.visible import COVERS

MET, COLUMN = "met", "column"
KINEMATICS = ("pt", "eta", "phi", "mass")
ATTRIBUTES = (*KINEMATICS, "charge")
WHOLE = ""
"""The attribute of a variable that is the object itself, as in ``dphi(l[0], met)``."""

_OURS = re.compile(r"(\w+)(?:\[(\d+)\])?(?:\.(\w+))?")
_INDEX = re.compile(r"\[(\d+)\](?=[^`]*$)")


class Variable(NamedTuple):
    """``l[0].pt`` is ("l", 0, "pt"), ``met`` is ("met", None, "pt"), ``mt`` ("mt", None, "").

    A column of the file is (`COLUMN`, None, its name), until the file says whose it is.
    """

    owner: str
    rank: int | None
    attribute: str

    @property
    def is_each(self) -> bool:
        """Whether it has a value for every object of a kind."""
        return self.owner in COVERS and self.rank is None

    @property
    def is_vector(self) -> bool:
        """Whether it is an object or the missing momentum, and not a number."""
        return self.attribute == WHOLE and self.owner not in OBSERVABLES


def variable_of(name: str) -> Variable:
    """Our own names may be in any case. Any other name, and any in backticks, is a column."""
    if ours := _OURS.fullmatch(name.lower()):
        owner, rank, attribute = ours.groups(default="")
        if owner in OBSERVABLES and not rank and not attribute:
            return Variable(owner, None, WHOLE)
        if owner == MET and not rank and attribute in (WHOLE, "pt", "phi"):
            return Variable(owner, None, attribute)
        if owner in COVERS and attribute in (WHOLE, *ATTRIBUTES):
            return Variable(owner, int(rank) if rank else None, attribute)
        if owner in COVERS and (near := get_close_matches(attribute, ATTRIBUTES, 1, cutoff=0.8)):
            raise InputError(
                f"It has the unknown name {name!r}. Did you mean {name.split('.')[0]}.{near[0]}? "
                "If it is a column of the file, put it in backticks."
            )
    ranks = _INDEX.findall(name)
    if len(ranks) > 1:
        raise InputError(f"The name {name!r} has more than one index.")
    column = _INDEX.sub("", name).replace("`", "")
    return Variable(COLUMN, int(ranks[0]) if ranks else None, column)
