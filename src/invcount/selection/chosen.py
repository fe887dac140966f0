"""`invcount.observables`: the selected events of an input, for a script to look at."""

from collections.abc import Iterable, Mapping
from typing import Any

import awkward as ak
import vector

from invcount.options.keywords import public
from invcount.readers.common.locations import Location
from invcount.readers.inputs import locate, open_source, read_options
from invcount.selection.candidates import Candidates
from invcount.selection.cuts import Cut
from invcount.selection.observables import OBSERVABLES, default_observable, observe
from invcount.selection.selection import Pairing, Selection
from invcount.selection.visible import Visible


@public
def observables(
    inputs: Location | Iterable[Location] | ak.Array,
    *,
    visible: str,
    cut: str | Iterable[str] = (),
    pairing: Pairing | None = None,
    column: Mapping[str, str] | None = None,
    unit: str | None = None,
    invisible: int | Iterable[int] = (),
) -> ak.Array:
    """The events that `count` would select, with their chosen objects and observables.

    Args:
        inputs: An awkward array of events, or paths, globs or URLs.
        visible: The objects of one parent or of two, such as ``"l l"`` or ``"b l, b l"``.
        cut: One cut or several, such as ``"l.pt > 20"``.
        pairing: How two parents share the objects: ``"truth"`` or ``"min"``.
        column: Our names to the file's, as for `read`.
        unit: ``GeV``, ``MeV`` or ``TeV``, for a table that does not say.
        invisible: More PDG ids to treat as invisible in generator files.

    Returns:
        One record for each selected event, in the input's order and in GeV. For one parent it has
        the sum of the objects as ``visible``, and ``mt``; for two, ``first``, ``second`` and
        ``mt2``. Either has ``met``, ``weight``, and the list of ``objects`` in the order of
        `visible`. Where a parent has several objects there is ``mv``, which is a list of two if
        both parents have. Momenta have vector's behaviours.

    Examples:
        >>> import invcount
        >>> events = invcount.simulate("b l, b l", n=2, mass=173, events=100)
        >>> chosen = invcount.observables(events, visible="b l, b l", cut="l.pt > 20")
        >>> print(max(chosen.mt2) < 173)
        True
    """
    final_state = Visible.parse(visible)
    cuts = tuple(map(Cut.parse, [cut] if isinstance(cut, str) else cut))
    selection = Selection(final_state, (default_observable(final_state),), cuts, pairing)
    options = selection.reading(read_options(column, unit, invisible, partial=False))
    items = [inputs] if isinstance(inputs, ak.Array) else locate(inputs)
    chunks = (chunk for item in items for chunk in open_source(item, options).chunks(0, None))
    parts = [selection.apply(chunk).candidates for chunk in chunks]
    return as_records(Candidates.concatenate(parts), final_state)


def as_records(candidates: Candidates, visible: Visible) -> ak.Array:
    """Dense candidates as the awkward records that `observables` describes."""
    # The axes of `momenta` are slot, component and event.
    components = candidates.momenta.transpose(1, 2, 0)
    objects = vector.zip(dict(zip(("px", "py", "pz", "E"), components, strict=True)), depth_limit=2)
    legs = [[objects[:, slot] for slot in leg] for leg in visible.leg_slots]
    met = vector.zip(dict(zip(("px", "py"), candidates.met, strict=True)))
    names = ["visible"] if len(legs) == 1 else ["first", "second"]
    fields: dict[str, Any] = {
        name: sum(leg[1:], start=leg[0]) for name, leg in zip(names, legs, strict=True)
    }
    fields |= {"met": met, "objects": objects, "weight": candidates.weight}
    for name, observable in OBSERVABLES.items():
        if observable.suits(visible):
            rows = observe(name, candidates, visible)
            fields[name] = rows[0] if len(rows) == 1 else ak.from_numpy(rows.T, regulararray=True)
    return ak.zip(fields, depth_limit=1, behavior=vector.backends.awkward.behavior)
