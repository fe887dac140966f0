"""Small helpers for sentences."""

from collections.abc import Iterable


def series(items: Iterable[object], last: str = "and") -> str:
    """`1, 2 and 3`."""
    words = [str(item) for item in items]
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
