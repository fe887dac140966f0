"""Which visible objects each parent decays to."""

from dataclasses import dataclass
from difflib import get_close_matches
from itertools import accumulate

from invcount.errors import InputError
from invcount.support.limits import MAX_VISIBLES

LEPTONS = ("e", "mu", "l")
COVERS = {
    "e": ("e",),
    "mu": ("mu",),
    "l": ("e", "mu"),
    "tau": ("tau",),
    "b": ("b",),
    "j": ("j", "b"),
    "a": ("a",),
}
"""Each name that a user may write, and the concrete kinds that it stands for."""

_LONG_NAMES = {
    "electron": "e",
    "muon": "mu",
    "μ": "mu",
    "lepton": "l",
    "ℓ": "l",
    "τ": "tau",
    "bjet": "b",
    "jet": "j",
    "q": "j",
    "quark": "j",
    "g": "j",
    "gluon": "j",
    "photon": "a",
    "gamma": "a",
}
_EXAMPLE = 'Separate objects by spaces and two parents by a comma, as in --visible "b l, b l".'


@dataclass(frozen=True)
class Visible:
    """The kinds of visible object in the decay of one parent, or of each of two."""

    legs: tuple[tuple[str, ...], ...]

    def __post_init__(self) -> None:
        if len(self.slots) > MAX_VISIBLES:
            raise InputError(
                f"--visible names {len(self.slots)} objects, and the limit is {MAX_VISIBLES}."
            )
        if len(self.legs) > 2:
            raise InputError(
                f"--visible {str(self)!r} has {len(self.legs)} parents, and the most is two. "
                + _EXAMPLE
            )
        if not self.legs or not all(self.legs):
            raise InputError(f"--visible {str(self)!r} has a parent with no object. {_EXAMPLE}")
        for kind in self.slots:
            if kind not in COVERS:
                raise InputError(
                    f"--visible has the unknown object {kind!r}. {_advice(kind)}"
                    f"The objects are {', '.join(COVERS)}. {_EXAMPLE}"
                )

    @classmethod
    def parse(cls, text: str) -> "Visible":
        """Read ``"b l, b l"``: spaces between objects, and a comma between two parents."""
        return cls(tuple(tuple(leg.split()) for leg in text.lower().split(",")))

    def __str__(self) -> str:
        return ", ".join(" ".join(leg) for leg in self.legs)

    @property
    def slots(self) -> tuple[str, ...]:
        """The kind of every object, leg after leg."""
        return tuple(kind for leg in self.legs for kind in leg)

    @property
    def leg_slots(self) -> tuple[range, ...]:
        """The indices into `slots` of each leg."""
        ends = accumulate(map(len, self.legs))
        return tuple(range(end - len(leg), end) for leg, end in zip(self.legs, ends, strict=True))

    def slots_of(self, kind: str) -> list[int]:
        """The slots that can hold an object of this kind."""
        return [i for i, slot in enumerate(self.slots) if held_by(slot) & set(COVERS[kind])]

    def certain(self, kind: str) -> int:
        """How many slots hold an object of this kind in every event."""
        return sum(held_by(slot) <= set(COVERS[kind]) for slot in self.slots)

    @property
    def leptons(self) -> int:
        """The number of charged leptons."""
        return sum(kind in ("e", "mu", "l", "tau") for kind in self.slots)


def held_by(slot: str) -> set[str]:
    """The concrete kinds that a slot can hold. A tagged jet in a ``j`` slot counts as j."""
    return {"e", "mu"} if slot == "l" else {slot}


def _nearest_kind(name: str) -> str | None:
    """The object that a user most likely meant by a name that we do not know."""
    names = {kind: kind for kind in COVERS} | _LONG_NAMES
    matches = get_close_matches(name.lower(), names, n=1)
    return names[matches[0]] if matches else None


def _advice(name: str) -> str:
    if name.startswith("nu") or name in ("v", "ν", "met"):
        return "Leave out the invisible particles: they are what is counted. "
    if len(name) <= MAX_VISIBLES and set(name) <= set(COVERS):
        return f"Did you mean {' '.join(name)!r}? "
    kind = _nearest_kind(name)
    return f"Did you mean {kind!r}? " if kind else ""
