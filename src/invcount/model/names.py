"""Which parameters regions share, and how the user's own names are kept apart from ours."""

import re

from invcount.model.whole_event.priors import FEATURE_PRIORS, OF_THE_PROCESS

_OF_THE_PARENT = ("mass", "width", "invisible_mass", "cutoff", "tail", "far_tail", "extra_share")
_OF_THE_DECAY = ("intermediate_1", "intermediate_2", "edge", "edge_width", "spin")
OF_THE_SHAPE = ("tilt", "bend")
_ALIKE = (*_OF_THE_PARENT, *_OF_THE_DECAY, *OF_THE_SHAPE, "dip")
SHARED = frozenset({*_ALIKE, *(f"{name}_mv" for name in _ALIKE), *OF_THE_PROCESS})
"""The same in every region. A wrong count would otherwise pay for each prior once in each."""
OF_THE_DETECTOR = frozenset(
    {"scale", "resolution", "pileup", "recoil_response", *(FEATURE_PRIORS.keys() - SHARED)}
)
"""The same in regions with the same files, objects and detector. The rest are a region's own."""

_OTHERS = ("mu", "wrong_jets", "yield", "mi_threshold", "exponent", "penalty", "below", "endpoint")
_COORDINATES = ("log_endpoint", "fraction", "ratio", "invisible_mass_fraction")
_OURS = re.compile(
    rf"({'|'.join(sorted({*SHARED, *OF_THE_DETECTOR, *_OTHERS, *_COORDINATES}))}"
    r"|smooth(_power|_bend|_order)?|excess(_peak|_end|_rise|_fall)?)(_mv|_\d+)?(_in_.+)?|accuracy_.+"
)


def in_region(name: str, label: str) -> str:
    """The name of one region's own copy of a parameter."""
    return f"{name}_in_{label}"


def of_the_user(name: str) -> str:
    """The parameter of a sample or systematic: its name, unless the signal has one so named."""
    return f"background_{name}" if _OURS.fullmatch(name) else name
