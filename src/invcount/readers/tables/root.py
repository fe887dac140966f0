"""ROOT files: a TTree or an RNTuple, read by uproot."""

import uuid
from bisect import bisect_left
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from invcount.errors import InputError
from invcount.readers.columns.batch import BATCH_EVENTS, ColumnBatch, flattened
from invcount.readers.columns.names import hint, listed
from invcount.readers.columns.recognition import source_of
from invcount.readers.columns.table_source import TableSource
from invcount.readers.common import web
from invcount.readers.common.binary import entries_if_divisible, naming_damage
from invcount.readers.common.bookkeeping import Bookkeeping
from invcount.readers.common.locations import split
from invcount.readers.common.source import ReadOptions, Span
from invcount.readers.tables import baskets, branches, friends, outline, root_sums
from invcount.readers.tables.root_sums import TREE_CLASSES

NAME = "root"
PARTON_LEVEL_TITLE = "invcount parton level"
_EVENT_TREES = (
    *("Delphes", "Events", "CollectionTree", "EventData"),
    *("events", "nominal", "mini", "analysis", "reco"),
)
_CROSS_SECTION = ("Event.CrossSection", "Event.CrossSectionError")

_FULL: dict[str, Any] = {"minimal_ttree_metadata": False}

_Key = tuple[str, str | None, str]
"""The file, the tree that was asked for, and a token of one `open_source`."""


class _Opened(NamedTuple):
    tree: Any
    columns: dict[str, branches.Stored]
    notes: list[str]
    warnings: list[str]
    path: str
    classes: dict[str, str]
    """Of all that the file holds."""


def recognise(head: bytes) -> bool:
    return head.startswith(b"root\0")


def open_source(location: str, options: ReadOptions) -> TableSource:
    file, asked = split(location)
    address = file if "://" in file else str(Path(file).absolute())
    with naming_damage(location, "ROOT"):
        key = (address, asked, uuid.uuid4().hex)
        tree, columns, notes, warnings, path, classes = _opened(key, file)
        rows = tree.num_entries if columns else 0
        entries = entries_if_divisible(rows, branches.blocks(tree, columns))
        version = tree.file.source.remote.version if web.is_web(file) else None
        table = _Tree(location, key, rows, entries, version, options.threads)
    source = source_of(table, list(columns), NAME, options)
    layout, origin = source.layout, source.layout.origin
    factor = 1.0 if hasattr(tree, "all_fields") else float(tree.member("fWeight"))
    if factor != 1 and "weight" not in options.columns:
        layout = replace(layout, weight_factor=factor)
        notes = [*notes, f"Each weight is multiplied by the tree's own weight, {factor:g}."]
    origin = replace(
        origin,
        level="parton" if tree.title == PARTON_LEVEL_TITLE else origin.level,
        notes=(*origin.notes, *notes),
        warnings=(*origin.warnings, *warnings),
        cross_section=_cross_section(table) if columns.keys() >= set(_CROSS_SECTION) else None,
        stated_sum=listed(root_sums.holders(classes, path), 1) or origin.stated_sum,
    )
    return replace(source, layout=replace(layout, origin=origin), with_records=table.with_records)


def _cross_section(table: "_Tree") -> tuple[float, float] | None:
    """Delphes stores the generator's running estimate, so the last event has the best."""
    for last in table.batches(_CROSS_SECTION, max(table.rows - 1, 0), None):
        value, error = (float(last[column].firsts()[0]) for column in _CROSS_SECTION)
        return value, error
    return None


def directory(file: str, **options: Any) -> Any:
    """The top directory. A local file is opened anew for each read, so no handle is held."""
    import uproot

    from invcount.readers.tables.root_sources import DiskSource, WebSource

    if "::" in file and "://" not in file:
        raise InputError(f"{file} has '::' in its path, which uproot cannot open. Rename it.")
    if web.is_web(file):
        options["handler"] = WebSource
    elif "://" not in file:
        options["handler"] = DiskSource
    # A dictionary keeps uproot from taking a colon in the name as syntax.
    top = uproot.open({file: None}, array_cache=None, object_cache=None, **options)
    if "://" not in file and (size := Path(file).stat().st_size) < top.file.fEND:
        raise InputError(
            f"{file} is cut short: it has {size:,} of its {top.file.fEND:,} bytes. "
            "Copy or make it again."
        )
    return top


@dataclass(frozen=True)
class _Tree:
    name: str
    key: _Key
    rows: int
    entries: int | None
    version: web.Version | None
    """That of a file on a server, which another worker opens anew."""
    threads: int = 1

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy goes to a worker, which has one core and so no threads."""
        return _Tree, (self.name, self.key, self.rows, self.entries, self.version)

    def with_records(self, books: Bookkeeping) -> Bookkeeping:
        with naming_damage(self.name, "ROOT"):
            opened = _opened(self.key, split(self.name)[0])
            top = opened.tree.file.root_directory
            return root_sums.added_to(books, top, opened.classes, opened.path)

    def spans(self, columns: Collection[str], start: int, stop: int) -> list[Span]:
        with naming_damage(self.name, "ROOT"):
            opened = _opened(self.key, split(self.name)[0])
            stored = {column: opened.columns[column] for column in columns}
            edges = branches.edges(opened.tree, stored)
            return list(_spans(edges, start, stop)) if self._is_shared(stored, edges) else []

    def batches(
        self, columns: Collection[str], start: int, stop: int | None
    ) -> Iterator[ColumnBatch]:
        stop = self.rows if stop is None else min(stop, self.rows)
        with naming_damage(self.name, "ROOT"):
            opened = _opened(self.key, split(self.name)[0])
            if self.version:
                opened.tree.file.source.remote.check(self.version)
            stored = {column: opened.columns[column] for column in columns}
            edges = branches.edges(opened.tree, stored)
            spans = _spans(edges, start, stop)
            threads = 1 if self._is_shared(stored, edges) else self.threads
            for span, found in baskets.read_all(self._plain(stored), spans, threads):
                batch = {
                    **found,
                    **self._read({c: stored[c] for c in stored if c not in found}, *span),
                }
                pieces = max((span[1] - span[0]) // BATCH_EVENTS, 1)
                for parts in zip(*(batch[c].split(pieces) for c in stored), strict=True):
                    yield dict(zip(stored, parts, strict=True))

    def _plain(self, stored: Mapping[str, branches.Stored]) -> dict[str, Any]:
        # From a server, uproot asks for all the baskets of a branch at once.
        is_local = "://" not in self.key[0]
        return {c: s.branch for c, s in stored.items() if is_local and baskets.is_plain(s.branch)}

    def _is_shared(self, stored: Mapping[str, branches.Stored], edges: list[int]) -> bool:
        """Whether threads take a span each. If not, they share out the branches of one.

        uproot makes the classes for other branches as it reads, which threads must not race for.
        """
        is_long = any(BATCH_EVENTS <= edge <= self.rows - BATCH_EVENTS for edge in edges)
        return is_long and len(self._plain(stored)) == len(stored)

    def _read(self, stored: Mapping[str, branches.Stored], start: int, stop: int) -> ColumnBatch:
        arrays = branches.read(stored, start, stop)
        if any(len(array) != stop - start for array in arrays.values()):
            raise ValueError("a branch has fewer entries than its tree")
        return {column: flattened(array, self.name, column) for column, array in arrays.items()}


def _spans(edges: list[int], start: int, stop: int) -> Iterator[Span]:
    """Ending on the edge of a basket saves decompressing it again for the next read."""
    while start < stop:
        end = min([*edges[bisect_left(edges, start + BATCH_EVENTS) :][:1], stop])
        yield start, end
        start = end


@lru_cache(maxsize=1)
def _opened(key: _Key, file: str) -> _Opened:
    """The tree and its columns. Parsing them can cost more than reading, so the last is kept.

    The key ends in a token of one `open_source`, so a file that is written again is parsed again.
    """
    address, asked, _ = key
    top = directory(address)
    classes = top.classnames(cycle=False)
    path = _tree_path(top, classes, address, file, asked)
    tree, outlines = outline.opened(top, path)
    plain = path.strip("/").partition(";")[0]
    if asked is None and _is_no_tree_of_events(path):
        # A skim that keeps no event may write no tree for them either.
        return _Opened(tree, {}, [f"{file} has no tree of events."], [], "", classes)
    opened = _Opened(tree, branches.columns_of(tree, outlines), [], [], plain, classes)
    for friend in _friends(top, address, path):
        other = friends.opened(friend, address, partial(directory, **_FULL))
        if other is None or other.num_entries != tree.num_entries or friends.is_indexed(other):
            fault = "is not found beside it" if other is None else "is not entry for entry"
            opened.warnings.append(
                f"{file} has the friend tree {listed([friend.tree])}, which {fault}, so its "
                "columns are not read. If you need them, merge the trees into one file."
            )
            continue
        # As in ROOT, the tree's own branch wins, and the friend's is reached by its alias.
        for name, stored in branches.columns_of(other).items():
            opened.columns[f"{friend.alias}.{name}" if name in opened.columns else name] = stored
        opened.notes.append(f"The columns of the friend tree {listed([friend.tree])} are read too.")
    return opened


def _friends(top: Any, address: str, path: str) -> list[friends.Friend]:
    if not friends.may_have_friends(top, path):
        return []
    return friends.declared(directory(address, **_FULL), path)


def _is_no_tree_of_events(path: str) -> bool:
    return path.rpartition("/")[2] in root_sums.TREES


def _tree_path(
    top: Any, classes: dict[str, str], address: str, file: str, asked: str | None
) -> str:
    trees = [name for name, kind in classes.items() if kind in TREE_CLASSES]
    if asked is not None:
        if asked.strip("/").partition(";")[0] in trees:
            return asked
        has = hint(asked, trees) if trees else f"It holds {listed(classes)}."
        raise InputError(f"{file} has no tree named {asked!r}. {has}")
    if not trees:
        has = f"It holds {listed(classes)}." if classes else "It is empty, or was never closed."
        raise InputError(f"{file} has no TTree or RNTuple of events. {has}")
    trees = [name for name in trees if not _is_no_tree_of_events(name)] or trees[:1]
    usual = trees if len(trees) == 1 else [name for name in trees if name in _EVENT_TREES]
    if len(usual) != 1:
        befriended = {friend.tree for path in trees for friend in _friends(top, address, path)}
        usual = [name for name in usual or trees if name not in befriended]
    if len(usual) != 1:
        raise InputError(
            f"{file} has several trees: {listed(trees)}. Choose one, as in {file}:{trees[0]}"
        )
    return usual[0]
