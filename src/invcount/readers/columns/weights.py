"""What to tell the user about the weights that a table has."""

import math
import re
from collections.abc import Sequence

from invcount.readers.columns.assignment import NO_WEIGHT
from invcount.readers.columns.computed import variables_in
from invcount.readers.columns.names import collection_of, column_option, listed, role_of, squeezed

_KIND_OF_WEIGHT = (
    "(?:eventinfoauxdyn|gen|generator|mc|event|evt|ev|total|tot|final|full|nominal|nom|nosys)*"
)
_WHOLE = re.compile(f"{_KIND_OF_WEIGHT}(?:weights?|wgt|wght|wt|w){_KIND_OF_WEIGHT}")
_COPY_IN_NANOAOD = "Generator_weight"
_FACTOR = re.compile(
    r"(?i:scale_?factor|weight|wgt|^xsec|^xsection|^kfac|^filteff|(?:^|_)sf(?:$|_))|[a-z]SF"
)
# Variations, sums, copies of the generator's weight, and the columns of objects.
_NO_FACTOR = re.compile(
    r"(?i:(?:^|_)(?:up|dn|down)(?:$|_)|sum|pdf|^n?lhe|^n?psweight|^nweight|^weight[._](?:size|weight|f))"
    r"|^Generator_|^TauSpinner|[a-z](?:Up|Dn|Down)$|^(?:Muon|Electron|Tau|Photon|Jet|FatJet|PFCands|Analysis\w+)[._]"
)


def notes(weight: str, names: Sequence[str], is_list: bool) -> list[str]:
    """Where the weights come from, and which columns that look like weights are not used."""
    if weight == NO_WEIGHT:
        likely = list(dict.fromkeys([*whole(names), *factors(names)]))
        use = f"To use {listed(likely, 6)}, add --column weight=NAME."
        return [f"Every event has weight 1. {use}"] if likely else []
    used = set(map(squeezed, variables_in(weight)))
    unused = [name for name in names if squeezed(name) not in used]
    rivals = [name for name in whole(unused) if name != _COPY_IN_NANOAOD]
    other = f" For {listed(rivals)}, add --column weight=NAME." if rivals else ""
    said = [f"Weights are from {'the first of ' * is_list}{weight}.{other}"]
    if left := [name for name in factors(unused) if name not in rivals]:
        # A list of weights, or a factor for each object, cannot just be multiplied in.
        plain = [n for n in left if not (n.lower().endswith("weights") or _of_objects(n))]
        product = f"{weight}{'[0]' * is_list}*{plain[0] if plain else 'NAME'}"
        said.append(
            f"The weights are not multiplied by {listed(left, 8)}. To apply a factor, add "
            f"{column_option('weight', product)}."
        )
    return said


def _of_objects(name: str) -> bool:
    return role_of(f"{collection_of(name)}_pt") is not None


def whole(names: Sequence[str]) -> list[str]:
    """The columns that are named like an event's whole weight, the likeliest first."""
    found = [name for name in names if _WHOLE.fullmatch(squeezed(name))]
    return sorted(found, key=lambda name: role.rank if (role := role_of(name)) else math.inf)


def factors(names: Sequence[str]) -> list[str]:
    """The columns that are named like a factor on the weight."""
    likely = (name for name in names if _FACTOR.search(name[:200]))
    # Of PHYSLITE's many containers, only this one describes the event.
    of_event = (name for name in likely if "Aux" not in name or name.startswith("EventInfo"))
    return [name for name in of_event if not _NO_FACTOR.search(name[:200])]
