"""The options of reading, as far as a generator's text file can obey them."""

from invcount.errors import InputError
from invcount.readers.columns.assignment import NO_WEIGHT
from invcount.readers.columns.names import EVENT, hint, role_of
from invcount.readers.common.source import ReadOptions


def check(location: str, options: ReadOptions) -> None:
    """Refuse all that needs columns."""
    if options.keep:
        raise InputError(
            f"{location} is a generator's text file, which has no named columns, so there is no "
            f"{options.keep[0]!r} to cut on or keep. Use the objects, as in mu.pt or mu.charge."
        )
    for name in options.columns:
        if not _is_the_weight(name):
            options.refuse(
                f"{location} is a generator's text file, which has no named columns, so "
                f"--column {name} cannot apply. Only its weight can be chosen."
            )


def asked_weight(options: ReadOptions) -> str | None:
    """The name of the weight that the user chose, if they chose one of the file's."""
    if (options.borrowed and not options.own_weight) or is_unweighted(options):
        return None
    asked = (text for name, text in options.columns.items() if _is_the_weight(name))
    return next(asked, None)


def _is_the_weight(name: str) -> bool:
    return (role := role_of(name)) is not None and role.owner == EVENT


def is_unweighted(options: ReadOptions) -> bool:
    """Whether the user asked for a weight of 1 in every event."""
    return any(text.lower() == NO_WEIGHT for text in options.columns.values())


def no_such_weight(location: str, asked: str, names: list[str]) -> InputError:
    """The error for a weight that the file does not have."""
    has = hint(asked, names) if names else f"It names none; --column weight={NO_WEIGHT} gives 1."
    return InputError(f"{location} has no weight named {asked!r}, which --column asks for. {has}")
