"""A dict whose values are made when one of them is first needed."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any


def _completed(method: Callable[..., Any]) -> Callable[..., Any]:
    def after_completing(*arguments: Any, **keywords: Any) -> Any:
        for each in arguments:
            if isinstance(each, DeferredDict):
                each.complete()
        return method(*arguments, **keywords)

    return after_completing


class DeferredDict(dict[str, Any]):
    """Its keys are known at once, and `make` gives the values. Copies of it are plain dicts."""

    def __init__(self, keys: Iterable[str], make: Callable[[], Mapping[str, Any]]) -> None:
        super().__init__(dict.fromkeys(keys))
        self._make: Callable[[], Mapping[str, Any]] | None = make

    def complete(self) -> None:
        """Make the values, and let go of all that they were made from."""
        if (make := self._make) is not None:
            dict.update(self, make())
            self._make = None

    def __iter__(self) -> Iterator[str]:
        # Python reads a dict's values directly, as for `{**d}`, unless this is overridden.
        return super().__iter__()

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (self.copy(),)

    __getitem__ = _completed(dict.__getitem__)
    __setitem__ = _completed(dict.__setitem__)
    __delitem__ = _completed(dict.__delitem__)
    __eq__ = _completed(dict.__eq__)
    __ne__ = _completed(dict.__ne__)
    __or__ = _completed(dict.__or__)
    __ror__ = _completed(dict.__ror__)
    __ior__ = _completed(dict.__ior__)
    __repr__ = _completed(dict.__repr__)
    clear = _completed(dict.clear)
    copy = _completed(dict.copy)
    get = _completed(dict.get)
    items = _completed(dict.items)
    pop = _completed(dict.pop)
    popitem = _completed(dict.popitem)
    setdefault = _completed(dict.setdefault)
    update = _completed(dict.update)
    values = _completed(dict.values)
