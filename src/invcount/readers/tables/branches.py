"""The columns of a TTree or an RNTuple, and reading them."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from invcount.errors import InputError
from invcount.readers.columns.names import as_in_a_tree
from invcount.readers.tables.arrays import leaves
from invcount.readers.tables.outline import Outline

_VECTOR_CLASSES = ("LorentzVector", "TVector2", "TVector3")
_VECTOR_PARTS = ("fP.", "fCoordinates.")


class Stored(NamedTuple):
    """Where a column is."""

    place: Any
    """The `Outline` of a branch, or a field of an RNTuple."""
    path: tuple[str, ...] = ()
    """The fields that lead to it, in a branch of several leaves or of whole objects."""

    @property
    def branch(self) -> Any:
        return self.place.parsed() if isinstance(self.place, Outline) else self.place


def columns_of(tree: Any, outlines: list[Outline] | None = None) -> dict[str, Stored]:
    """Each column, by its dotted name. `outlines` are those of a tree with unparsed branches."""
    if hasattr(tree, "all_fields"):
        return dict(_fields(tree))
    return dict(_branches(outlines or map(Outline.of, tree.branches), ""))


def blocks(tree: Any, columns: Mapping[str, Stored]) -> int:
    """The number of pieces in which the longest column is stored."""
    if hasattr(tree, "cluster_summaries"):
        return len(tree.cluster_summaries)
    return max((each.place.baskets for each in columns.values()), default=0) or 1


def edges(tree: Any, columns: Mapping[str, Stored]) -> list[int]:
    """The entries at which stored blocks begin, for the column with the smallest blocks."""
    if hasattr(tree, "cluster_summaries"):
        return [cluster.num_first_entry for cluster in tree.cluster_summaries]
    return max((each.branch.entry_offsets for each in columns.values()), key=len)


def read(columns: Mapping[str, Stored], start: int, stop: int) -> dict[str, Any]:
    """An array for each column. A branch that holds several is read once."""
    branches = {id(each.place): each.branch for each in columns.values()}
    arrays = {key: _array(branch, start, stop) for key, branch in branches.items()}
    return {
        name: arrays[id(place)][path] if path else arrays[id(place)]
        for name, (place, path) in columns.items()
    }


def _array(branch: Any, start: int, stop: int) -> Any:
    if hasattr(branch, "ntuple") and "." in (name := branch.name):
        # A field of an RNTuple cannot find itself when its name has a dot.
        return branch.ntuple.arrays(filter_name=[name], entry_start=start, entry_stop=stop)[name]
    from uproot import DeserializationError

    try:
        return branch.array(entry_start=start, entry_stop=stop)
    except (DeserializationError, ValueError):
        if "ROOT::Math" not in (branch.member("fClassName", none_if_missing=True) or ""):
            raise
        raise InputError(
            f"{branch.file.file_path}: uproot cannot read the branch {branch.name}, which holds "
            "ROOT::Math vectors whole. Write it with ROOT's default split level."
        ) from None


def _branches(outlines: Iterable[Outline], prefix: str) -> Iterator[tuple[str, Stored]]:
    for branch in outlines:
        # ROOT repeats the name of the parent in some kinds of branch, and not in others.
        if branch.name.startswith(_VECTOR_PARTS):
            name = prefix + branch.name.partition(".")[2]
        else:
            name = branch.name if "." in branch.name.rstrip(".") else prefix + branch.name
        if branch.branches:
            yield from _branches(branch.branches, f"{name.rstrip('.')}.")
        elif branch.leaves > 1:
            for leaf in (leaf.member("fName") for leaf in branch.parsed().member("fLeaves")):
                yield f"{name}.{leaf}", Stored(branch, (leaf,))
        elif members := _members(branch):
            for member, path in members.items():
                yield f"{name.rstrip('.')}.{member}", Stored(branch, path)
        else:
            yield name, Stored(branch)


def _members(outline: Outline) -> dict[str, tuple[str, ...]]:
    """The coordinates in a branch that stores ROOT's vectors whole."""
    is_part = outline.name.rpartition(".")[2] in ("fP", "fCoordinates")
    if not (is_part or any(name in outline.class_name for name in _VECTOR_CLASSES)):
        return {}
    branch = outline.parsed()
    try:
        members = leaves(branch.interpretation.awkward_form(branch.file))
    # uproot cannot describe every class, and the file's other branches may be all that is needed.
    except Exception:
        return {}
    return {name: path for name, path in members.items() if path}


def _fields(ntuple: Any) -> Iterator[tuple[str, Stored]]:
    """`keys` would take seconds on NanoAOD: it is quadratic."""
    fields = {field.path: field for field in ntuple.all_fields if field.path}
    records = {path.rpartition(".")[0] for path in fields}
    return (
        (as_in_a_tree(path), Stored(field)) for path, field in fields.items() if path not in records
    )
