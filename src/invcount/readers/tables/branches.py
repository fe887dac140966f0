"""The columns of a TTree or an RNTuple, and reading them."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from invcount.errors import InputError
from invcount.readers.columns.names import as_in_a_tree
from invcount.readers.tables.arrays import leaves

_VECTOR_CLASSES = ("LorentzVector", "TVector2", "TVector3")
_VECTOR_PARTS = ("fP.", "fCoordinates.")


class Stored(NamedTuple):
    """Where a column is."""

    branch: Any
    path: tuple[str, ...] = ()
    """The fields that lead to it, in a branch of several leaves or of whole objects."""


def columns_of(tree: Any) -> dict[str, Stored]:
    """Each column, by its dotted name."""
    return dict(_fields(tree) if hasattr(tree, "all_fields") else _branches(tree, ""))


def blocks(tree: Any, columns: Mapping[str, Stored]) -> int:
    """The number of pieces in which the longest column is stored."""
    if hasattr(tree, "cluster_summaries"):
        return len(tree.cluster_summaries)
    return max((branch.member("fWriteBasket") for branch, _ in columns.values()), default=0) or 1


def edges(tree: Any, columns: Mapping[str, Stored]) -> list[int]:
    """The entries at which stored blocks begin, for the column with the smallest blocks."""
    if hasattr(tree, "cluster_summaries"):
        return [cluster.num_first_entry for cluster in tree.cluster_summaries]
    return max((branch.entry_offsets for branch, _ in columns.values()), key=len)


def read(columns: Mapping[str, Stored], start: int, stop: int) -> dict[str, Any]:
    """An array for each column. A branch that holds several is read once."""
    branches = {id(branch): branch for branch, _ in columns.values()}
    arrays = {key: _array(branch, start, stop) for key, branch in branches.items()}
    return {
        name: arrays[id(branch)][path] if path else arrays[id(branch)]
        for name, (branch, path) in columns.items()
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


def _branches(parent: Any, prefix: str) -> Iterator[tuple[str, Stored]]:
    for branch in parent.branches:
        # ROOT repeats the name of the parent in some kinds of branch, and not in others.
        if branch.name.startswith(_VECTOR_PARTS):
            name = prefix + branch.name.partition(".")[2]
        else:
            name = branch.name if "." in branch.name.rstrip(".") else prefix + branch.name
        if branch.branches:
            yield from _branches(branch, f"{name.rstrip('.')}.")
        elif len(several := branch.member("fLeaves")) > 1:
            for leaf in (leaf.member("fName") for leaf in several):
                yield f"{name}.{leaf}", Stored(branch, (leaf,))
        elif members := _members(branch):
            for member, path in members.items():
                yield f"{name.rstrip('.')}.{member}", Stored(branch, path)
        else:
            yield name, Stored(branch)


def _members(branch: Any) -> dict[str, tuple[str, ...]]:
    """The coordinates in a branch that stores ROOT's vectors whole."""
    stated = branch.member("fClassName", none_if_missing=True) or ""
    is_part = branch.name.rpartition(".")[2] in ("fP", "fCoordinates")
    if not (is_part or any(name in stated for name in _VECTOR_CLASSES)):
        return {}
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
