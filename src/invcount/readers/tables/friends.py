"""Friend trees: further columns for the same entries, in the same file or beside it."""

from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple


class Friend(NamedTuple):
    """A friend as its tree names it."""

    alias: str
    tree: str
    file: str
    """Empty for the tree's own file."""


def declared(top: Any, path: str) -> list[Friend]:
    """The friends of the tree at `path`, in a directory that was opened with full metadata."""
    elements = top[path].member("fFriends", none_if_missing=True) or ()
    members = ("fName", "fTreeName", "fTitle")
    return [Friend(*(str(element.member(name)) for name in members)) for element in elements]


def may_have_friends(top: Any, path: str) -> bool:
    """A quick test, since the metadata that lists friends makes opening a tree a quarter slower."""
    key = top.key(path)
    if key.fClassName == "ROOT::RNTuple":
        return False
    return b"TFriendElement" in key.get_uncompressed_chunk_cursor()[0].raw_data.tobytes()


def opened(friend: Friend, file: str, directory: Callable[[str], Any]) -> Any | None:
    """The friend's tree, or None if it is not found.

    Its file is looked for only in or below the folder of `file`, wherever it was when written.
    """
    stated, holder = PurePosixPath(friend.file), file
    if friend.file and "://" not in file and stated.name != Path(file).name:
        is_below = not stated.is_absolute() and ".." not in stated.parts
        for name in (stated, stated.name) if is_below else (stated.name,):
            if (beside := Path(file).parent / name).is_file():
                holder = str(beside)
                break
    top = directory(holder)
    is_there = top.classnames(cycle=False).get(friend.tree.strip("/")) in (
        "TTree",
        "TNtuple",
        "TNtupleD",
    )
    # With the friend's file missing, a tree of the same name here is the one that we came from.
    if not is_there or (holder == file and may_have_friends(top, friend.tree)):
        return None
    return top[friend.tree]


def is_indexed(tree: Any) -> bool:
    """Whether ROOT would match the tree's entries by an index, and not by their order."""
    return tree.member("fTreeIndex", none_if_missing=True) is not None
