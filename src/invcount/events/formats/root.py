"""ROOT files: a TTree or an RNTuple, read by uproot."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from invcount.errors import InputError
from invcount.events.columns.assignment import listed
from invcount.events.columns.batch import BATCH_EVENTS, Batch, flattened
from invcount.events.columns.layout import TableSource
from invcount.events.columns.recognition import recognise as recognise_columns
from invcount.events.formats.source import ReadOptions
from invcount.events.locations import split

NAME = "root"
PARTON_LEVEL_TITLE = "invcount parton level"
TREE_CLASSES = ("TTree", "TNtuple", "TNtupleD", "ROOT::RNTuple", "ROOT::Experimental::RNTuple")
_EVENT_TREES = ("Delphes", "Events", "CollectionTree", "events", "nominal", "mini", "analysis")


def recognise(head: bytes) -> bool:
    return head.startswith(b"root\0")


def open_source(location: str, options: ReadOptions) -> TableSource:
    with opened(location) as file:
        path = _tree_path(file, location)
        tree = file[path]
        names = list(_branches(tree))
        table = _Tree(location, path, tree.num_entries)
        title = getattr(tree, "title", None)
    if not names:
        table = replace(table, entries=0)
    source = recognise_columns(table, names, NAME, options)
    if title == PARTON_LEVEL_TITLE:
        origin = replace(source.layout.origin, level="parton")
        source = replace(source, layout=replace(source.layout, origin=origin))
    return source


@contextmanager
def opened(location: str) -> Iterator[Any]:
    """The top directory of the file. Whatever goes wrong while it is open names the file."""
    import uproot

    path = split(location)[0]
    try:
        with ExitStack() as stack:
            # An open file keeps uproot from taking colons and brackets in a name as syntax.
            what = {path: None} if "://" in path else stack.enter_context(Path(path).open("rb"))
            yield stack.enter_context(
                uproot.open(what, array_cache=None, use_threads="://" in path)
            )
    except InputError:
        raise
    # Damage surfaces as any exception of uproot, NumPy or a decompressor.
    except Exception as error:
        reason = " ".join(str(error).split())[:160]
        raise InputError(
            f"{location} is a damaged or cut ROOT file ({type(error).__name__}: {reason}). "
            "Copy or make it again."
        ) from error


@dataclass(frozen=True)
class _Tree:
    name: str
    path: str
    entries: int

    def batches(self, columns: Collection[str], start: int, stop: int | None) -> Iterator[Batch]:
        stop = self.entries if stop is None else min(stop, self.entries)
        with opened(self.name) as file:
            branches = _branches(file[self.path])
            for first in range(start, stop, BATCH_EVENTS):
                span = {"entry_start": first, "entry_stop": min(first + BATCH_EVENTS, stop)}
                yield {c: flattened(branches[c].array(**span), self.name, c) for c in columns}


def _tree_path(file: Any, location: str) -> str:
    classes = file.classnames(cycle=False)
    trees = [name for name, kind in classes.items() if kind in TREE_CLASSES]
    path, asked = split(location)
    if asked is not None:
        if asked.strip("/").partition(";")[0] in trees:
            return asked
        has = f"It has {listed(trees)}." if trees else "It has no tree."
        raise InputError(f"{path} has no tree named {asked!r}. {has}")
    if not trees:
        has = f"It holds {listed(classes)}." if classes else "It is empty."
        raise InputError(f"{path} has no TTree or RNTuple of events. {has}")
    usual = trees if len(trees) == 1 else [name for name in trees if name in _EVENT_TREES]
    if len(usual) != 1:
        raise InputError(
            f"{path} has several trees: {listed(trees)}. Choose one, as in {path}:{trees[0]}"
        )
    return usual[0]


def _branches(tree: Any) -> dict[str, Any]:
    return {branch.name: branch for branch in tree.itervalues(recursive=True)}
