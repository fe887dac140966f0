"""ROOT files: a TTree or an RNTuple, read by uproot."""

import uuid
from bisect import bisect_left
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from invcount.errors import InputError
from invcount.readers.columns.batch import BATCH_EVENTS, Batch, flattened
from invcount.readers.columns.layout import TableSource
from invcount.readers.columns.names import hint, listed, without_branch
from invcount.readers.columns.recognition import source_of
from invcount.readers.common.binary import entries_if_divisible, naming_damage
from invcount.readers.common.locations import split
from invcount.readers.common.source import ReadOptions

NAME = "root"
PARTON_LEVEL_TITLE = "invcount parton level"
TREE_CLASSES = ("TTree", "TNtuple", "TNtupleD", "ROOT::RNTuple")
_EVENT_TREES = ("Delphes", "Events", "CollectionTree", "events", "nominal", "mini", "analysis")


def recognise(head: bytes) -> bool:
    return head.startswith(b"root\0")


def open_source(location: str, options: ReadOptions) -> TableSource:
    file, asked = split(location)
    address = file if "://" in file else str(Path(file).absolute())
    with naming_damage(location, "ROOT"):
        key = (address, asked, uuid.uuid4().hex)
        tree, columns = _opened(key, file)
        rows = tree.num_entries if columns else 0
        table = _Tree(location, key, rows, entries_if_divisible(rows, _blocks(tree, columns)))
    source = source_of(table, list(columns), NAME, options)
    if tree.title == PARTON_LEVEL_TITLE:
        origin = replace(source.layout.origin, level="parton")
        source = replace(source, layout=replace(source.layout, origin=origin))
    return source


def directory(file: str) -> Any:
    """The top directory. A local file is opened anew for each read, so no handle is held."""
    import uproot

    if "::" in file and "://" not in file:
        raise InputError(f"{file} has '::' in its path, which uproot cannot open. Rename it.")
    # A dictionary keeps uproot from taking a colon in the name as syntax.
    top = uproot.open({file: None}, array_cache=None, object_cache=None)
    if "://" not in file and (size := Path(file).stat().st_size) < top.file.fEND:
        raise InputError(
            f"{file} is cut short: it has {size:,} of its {top.file.fEND:,} bytes. "
            "Copy or make it again."
        )
    return top


@dataclass(frozen=True)
class _Tree:
    name: str
    key: tuple[str, str | None, str]
    rows: int
    entries: int | None

    def batches(self, columns: Collection[str], start: int, stop: int | None) -> Iterator[Batch]:
        stop = self.rows if stop is None else min(stop, self.rows)
        with naming_damage(self.name, "ROOT"):
            tree, stored = _opened(self.key, split(self.name)[0])
            edges = _edges(tree, [stored[column][0] for column in columns])
            while start < stop:
                # Ending on the edge of a basket saves decompressing it again for the next read.
                end = min([*edges[bisect_left(edges, start + BATCH_EVENTS) :][:1], stop])
                arrays = {column: _read(stored[column], start, end) for column in columns}
                if any(len(array) != end - start for array in arrays.values()):
                    raise ValueError("a branch has fewer entries than its tree")
                pieces = max((end - start) // BATCH_EVENTS, 1)
                for piece in range(pieces):
                    part = slice(*((end - start) * at // pieces for at in (piece, piece + 1)))
                    yield {c: flattened(array[part], self.name, c) for c, array in arrays.items()}
                start = end


@lru_cache(maxsize=1)
def _opened(key: tuple[str, str | None, str], file: str) -> tuple[Any, dict[str, Any]]:
    """The tree and its columns. Parsing them can cost more than reading, so the last is kept.

    The key ends in a token of one `open_source`, so a file that is written again is parsed again.
    """
    address, asked, _ = key
    top = directory(address)
    tree = top[_tree_path(top, file, asked)]
    columns = dict(_fields(tree) if hasattr(tree, "all_fields") else _branches(tree, ""))
    return tree, columns


def _tree_path(top: Any, file: str, asked: str | None) -> str:
    classes = top.classnames(cycle=False)
    trees = [name for name, kind in classes.items() if kind in TREE_CLASSES]
    if asked is not None:
        if asked.strip("/").partition(";")[0] in trees:
            return asked
        has = hint(asked, trees) if trees else f"It holds {listed(classes)}."
        raise InputError(f"{file} has no tree named {asked!r}. {has}")
    if not trees:
        has = f"It holds {listed(classes)}." if classes else "It is empty, or was never closed."
        raise InputError(f"{file} has no TTree or RNTuple of events. {has}")
    usual = trees if len(trees) == 1 else [name for name in trees if name in _EVENT_TREES]
    if len(usual) != 1:
        raise InputError(
            f"{file} has several trees: {listed(trees)}. Choose one, as in {file}:{trees[0]}"
        )
    return usual[0]


def _branches(parent: Any, prefix: str) -> Iterator[tuple[str, tuple[Any, str | None]]]:
    """Each column of a TTree, with its branch and, in a branch of several leaves, its leaf."""
    for branch in parent.branches:
        # ROOT repeats the name of the parent in some kinds of branch, and not in others.
        name = branch.name if "." in branch.name.rstrip(".") else prefix + branch.name
        if branch.branches:
            yield from _branches(branch, f"{name.rstrip('.')}.")
        elif len(leaves := branch.member("fLeaves")) > 1:
            for leaf in (leaf.member("fName") for leaf in leaves):
                yield f"{name}.{leaf}", (branch, leaf)
        else:
            yield name, (branch, None)


def _fields(ntuple: Any) -> Iterator[tuple[str, tuple[Any, None]]]:
    """Each column of an RNTuple. `keys` would take seconds on NanoAOD: it is quadratic."""
    fields = {field.path: field for field in ntuple.all_fields if field.path}
    records = {path.rpartition(".")[0] for path in fields}
    return (
        (without_branch(path), (field, None))
        for path, field in fields.items()
        if path not in records
    )


def _blocks(tree: Any, columns: dict[str, Any]) -> int:
    if hasattr(tree, "cluster_summaries"):
        return len(tree.cluster_summaries)
    return max((branch.member("fWriteBasket") for branch, _ in columns.values()), default=0) or 1


def _edges(tree: Any, branches: list[Any]) -> list[int]:
    """The entries at which stored blocks begin, for the branch with the smallest blocks."""
    if hasattr(tree, "cluster_summaries"):
        return [cluster.num_first_entry for cluster in tree.cluster_summaries]
    return max((branch.entry_offsets for branch in branches), key=len)


def _read(column: tuple[Any, str | None], start: int, stop: int) -> Any:
    branch, leaf = column
    if hasattr(branch, "ntuple") and "." in branch.name:
        # A field of an RNTuple cannot find itself when its name has a dot.
        branch, leaf = branch.ntuple, branch.name
        return branch.arrays(filter_name=[leaf], entry_start=start, entry_stop=stop)[leaf]
    array = branch.array(entry_start=start, entry_stop=stop)
    return array if leaf is None else array[leaf]
