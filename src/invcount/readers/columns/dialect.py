"""What the conventions of one program or experiment add to the names of its columns."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from invcount.readers.columns.names import Role
from invcount.readers.columns.rules import Rule


@dataclass(frozen=True)
class Dialect:
    """The defaults read a table that follows no convention."""

    format: str
    roles: Mapping[str, Role] | None = None
    """The only columns to use, in place of all those with a recognised name."""
    unit: str | None = None
    """The unit that the format fixes."""
    btag: Rule | None = None
    tau_tag: Rule | None = None
    """Where taus are not listed apart, the jets that are taus."""
    repeats_leptons: bool = False
    b_among_jets: bool = False
    """Whether a list of b jets only marks jets, and adds none."""
    no_met: str | None = None
    """Why there is no missing momentum, to follow the table's name."""
    notes: tuple[str, ...] = ()
    choices: Mapping[str, str] = field(default_factory=dict)
    """For a kind of object, a note on which collection is read unless the user names one."""
