"""Trying a cut on the first events of an input, before it is suggested."""

from invcount.errors import InputError
from invcount.readers.columns.preview import PREVIEW_EVENTS
from invcount.readers.common.source import ReadOptions
from invcount.readers.inputs import open_source
from invcount.selection.cuts import Cut
from invcount.selection.observables import default_observable
from invcount.selection.selection import Selection
from invcount.selection.visible import Visible


def leaves_events(
    location: str, options: ReadOptions, visible: str, observables: tuple[str, ...], cut: str
) -> bool:
    """Whether `count` would take this cut, and have events left."""
    objects = Visible.parse(visible)
    try:
        selection = Selection(
            objects, observables or (default_observable(objects),), (Cut.parse(cut),)
        )
        chunks = open_source(location, selection.reading(options)).chunks(0, PREVIEW_EVENTS)
        return any(len(selection.apply(events).candidates) for events in filter(len, chunks))
    except InputError:
        return False
