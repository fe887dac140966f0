"""A TTree whose branches are only listed, and are parsed by uproot when they are needed.

uproot parses them all on opening a tree, which can take longer than reading the few that are used.
"""

import struct
from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from threading import RLock
from typing import Any, NamedTuple

# An object starts with its length and its version. In an array, its class comes before those,
# by name the first time and afterwards as the place of that name.
_LENGTH_FLAG, _CLASS_FLAG, _NEW_CLASS = 0x4000_0000, 0x8000_0000, 0xFFFF_FFFF
_PLACE_OFFSET = 2
"""ROOT adds this to a place, since 0 and 1 have other meanings."""
_WORD = struct.Struct(">I")
_VERSION = struct.Struct(">4xH")
_BEFORE_NAME = 16
"""A length, a version and a TObject start both a TNamed and a TObjArray."""
_LONG_TEXT = 255
# The numbers of a TBranch, which version 13 parts with its IO features. The fourth counts baskets.
_FIRST_NUMBERS, _LAST_NUMBERS = struct.Struct(">12xi8x"), struct.Struct("44x")
_WITHOUT_FEATURES, _WITH_FEATURES = 12, 13
_HOLDING_OBJECTS = ("TBranchElement", "TBranchObject")


class Outline(NamedTuple):
    """What is known of a branch without parsing it."""

    name: str
    class_name: str
    """Of the objects that it holds or is a part of, if any."""
    leaves: int
    baskets: int
    branches: list["Outline"]
    parsed: Callable[[], Any]
    """Gives uproot's `TBranch`."""

    @classmethod
    def of(cls, branch: Any) -> "Outline":
        """That of a branch which is already parsed."""
        return cls(
            branch.name,
            branch.member("fClassName", none_if_missing=True) or "",
            len(branch.member("fLeaves")),
            branch.member("fWriteBasket"),
            list(map(cls.of, branch.branches)),
            lambda: branch,
        )


def opened(top: Any, path: str) -> tuple[Any, list[Outline] | None]:
    """The object at `path`, and the outlines if it is a tree that leaves its branches unparsed."""
    key = top.key(path)
    if key.fClassName == "TTree":
        # What is old, unusual or damaged is left to uproot, which reads it or says what is wrong.
        with suppress(Exception):
            chunk, cursor = key.get_uncompressed_chunk_cursor()
            file, context = _SkippingArrays(top.file), {"breadcrumbs": (), "TKey": key}
            tree = file.class_named("TTree").read(chunk, cursor, context, file, top.file, key)
            return tree, _Branches(tree, context, file.skipped[0]).outlines
    return top[path], None


class _SkippingArrays:
    """Stands in for a file while a tree is parsed, and leaves its branches and leaves empty."""

    def __init__(self, file: Any) -> None:
        self._file = file
        self.skipped: list[Any] = []
        """A cursor at the start of each array."""

    def __getattr__(self, name: str) -> Any:
        return getattr(self._file, name)

    def class_named(self, name: str, version: int | None = None) -> Any:
        return self if name == "TObjArray" else self._file.class_named(name, version)

    def read(self, chunk: Any, cursor: Any, *_: Any) -> list[Any]:
        self.skipped.append(cursor.copy())
        cursor.move_to(_end(chunk.raw_data, cursor.index))
        return []


class _Branches(dict[int, Any]):
    """A tree's branches, and by their places, all that uproot has parsed of them.

    A branch may refer to a class or a counter inside an earlier one, which is then parsed first.
    """

    def __init__(self, tree: Any, context: dict[str, Any], cursor: Any) -> None:
        self._tree, self._context, self._origin = tree, context, cursor.origin
        self._data: bytes = tree.chunk.raw_data.tobytes()
        self._classes: dict[int, str] = {}
        self._parsed: dict[int, Any] = {}
        self._parsing: list[int] = []
        self._lock = RLock()  # The threads of a Dask worker share an opened tree.
        self._starts = list(_items(self._data, cursor.index))
        self.outlines = [self._outline(at, partial(self._branch, at)) for at in self._starts]

    def __contains__(self, place: Any) -> bool:
        holder = bisect_right(self._starts, place - _PLACE_OFFSET + self._origin) - 1
        if self._parsing and holder >= 0 and self._starts[holder] < self._parsing[-1]:
            self._branch(self._starts[holder])
        return super().__contains__(place)

    def _branch(self, start: int) -> Any:
        """The branch of the tree itself that starts at this byte, with all those inside it."""
        from uproot import Cursor
        from uproot.deserialization import read_object_any

        tree, cursor = self._tree, Cursor(start, self._origin, self)
        with self._lock:
            if start not in self._parsed:
                self._parsing.append(start)
                try:
                    arguments = tree.chunk, cursor, dict(self._context), tree.file, tree.file, tree
                    self._parsed[start] = read_object_any(*arguments)
                finally:
                    self._parsing.pop()
                tree.branches.append(self._parsed[start])
            return self._parsed[start]

    def _outline(self, start: int, parsed: Callable[[], Any]) -> Outline:
        data = self._data
        kind, at = self._class(start + _WORD.size)
        class_name = ""
        if kind in _HOLDING_OBJECTS:
            at += _VERSION.size
            class_name, _ = _text(data, _end(data, at))
        elif kind != "TBranch":
            raise ValueError(f"a branch is a {kind}")
        (version,), named = _VERSION.unpack_from(data, at), at + _VERSION.size
        name, _ = _text(data, named + _BEFORE_NAME)
        at = _end(data, _end(data, named))  # past its name and its colour
        (baskets,), at = _FIRST_NUMBERS.unpack_from(data, at), at + _FIRST_NUMBERS.size
        if version == _WITH_FEATURES:
            at = _end(data, at)
        elif version != _WITHOUT_FEATURES:
            raise ValueError(f"a branch has version {version}")
        at += _LAST_NUMBERS.size
        inner = [
            self._outline(item, partial(_inside, parsed, index))
            for index, item in enumerate(_items(data, at))
        ]
        leaves, _ = _size(data, _end(data, at))
        return Outline(name, class_name, leaves, baskets, inner, parsed)

    def _class(self, at: int) -> tuple[str, int]:
        """The class that is named here, and where its object starts."""
        (tag,), after = _WORD.unpack_from(self._data, at), at + _WORD.size
        if tag != _NEW_CLASS:
            return self._classes[tag - _CLASS_FLAG], after
        end = self._data.index(0, after)
        name = self._classes[at - self._origin + _PLACE_OFFSET] = self._data[after:end].decode()
        return name, end + 1


def _inside(parent: Callable[[], Any], index: int) -> Any:
    return parent().branches[index]


def _end(data: Any, start: int) -> int:
    """Where the object that starts here ends."""
    (length,) = _WORD.unpack_from(data, start)
    if not _LENGTH_FLAG <= length < _CLASS_FLAG:
        raise ValueError("an object does not state its length")
    return start + _WORD.size + length - _LENGTH_FLAG


def _text(data: bytes, at: int) -> tuple[str, int]:
    """The text that starts here, and where it ends."""
    size, at = data[at], at + 1
    if size == _LONG_TEXT:
        (size,), at = _WORD.unpack_from(data, at), at + _WORD.size
    return data[at : at + size].decode(errors="surrogateescape"), at + size


def _size(data: bytes, start: int) -> tuple[int, int]:
    """The number of items in the array that starts here, and where the first is."""
    _, at = _text(data, start + _BEFORE_NAME)
    return _WORD.unpack_from(data, at)[0], at + 2 * _WORD.size  # past its lower bound too


def _items(data: bytes, start: int) -> Iterator[int]:
    """Where each item of an array starts."""
    size, at = _size(data, start)
    for _ in range(size):
        yield at
        at = _end(data, at)
    if at != _end(data, start):
        raise ValueError("an array does not end with its last item")
