"""How the user's own names are kept apart from those of the signal's parameters."""

import re

_OURS = re.compile(
    r"(mu|(second_|invisible_)?mass|width|inequality|endpoint|exponent|softness|pileup"
    r"|(momentum|angle|spins?|mi|mv)(_(mass|spread|skew|growth|shape|beam|flight|plane|speed|opening"
    r"|slope|bend|dip|spin|edge|reach|order))?|(high_|far_)?tail|(extra|second)_share"
    r"|radiation(_hardness)?|extra_jet(_hardness|_forward)?|scale|resolution|met_(scale|x|y)"
    r"|recoil_response|wrong_jets|yield|below|smooth(_power|_bend|_order)?"
    r"|excess(_peak|_end|_rise|_fall)?)(_mv|_\d+)?(_in_.+)?|accuracy_.+"
)


def in_region(name: str, label: str) -> str:
    """The name of one region's own copy of a parameter."""
    return f"{name}_in_{label}"


def of_the_user(name: str) -> str:
    """The parameter of a sample or systematic: its name, unless the signal has one so named."""
    return f"background_{name}" if _OURS.fullmatch(name) else name
