"""Events that are already in Python, in the containers that physicists hold them in."""

import os
from collections.abc import Mapping
from contextlib import suppress
from numbers import Real
from typing import Any

import awkward as ak
import numpy as np

from invcount.errors import InputError

LABEL = "@invcount label"
"""The key in an array's attrs of its name in messages, where several are read together."""

_HOLDERS = {"awkward", "numpy", "pandas", "polars", "pyarrow", "uproot"}


def holds_events(given: Any) -> bool:
    """Whether the inputs are, or include, anything but paths."""
    items = given if isinstance(given, list | tuple) else [given]
    others = (item for item in items if not isinstance(item, str | os.PathLike))
    return any(_libraries(item) & _HOLDERS or isinstance(item, Mapping) for item in others)


def as_input(given: Any) -> str | ak.Array | None:
    """One path or container as a location or an array. None for anything else.

    Libraries are told by their classes' names, so that none has to be installed or imported.
    """
    if isinstance(given, ak.Array):
        return given
    if isinstance(given, str | os.PathLike):
        return os.fsdecode(given)
    libraries = _libraries(given)
    if "uproot" in libraries and hasattr(given, "num_entries") and hasattr(given, "object_path"):
        return _of_tree(given)
    if "uproot" in libraries and hasattr(given, "classnames"):
        return str(given.file_path)
    if "pandas" in libraries and hasattr(given, "columns"):
        return _of_frame(given)
    if libraries & {"polars", "pyarrow"} and hasattr(given, "schema"):
        return ak.from_arrow(given.to_arrow() if "polars" in libraries else given)
    if isinstance(given, np.ndarray) and given.dtype.names:
        return _of_columns({name: given[name] for name in given.dtype.names})
    return _of_columns(given) if isinstance(given, Mapping) else None


def with_arrays(table: Any, is_inputs: bool = False) -> Any:
    """An analysis's tables, with all events in memory under a key `inputs` made into arrays."""
    if isinstance(table, Mapping) and not (is_inputs and _are_columns(table)):
        return {key: with_arrays(item, is_inputs or key == "inputs") for key, item in table.items()}
    if is_inputs and isinstance(table, list | tuple):
        return [with_arrays(item, is_inputs) for item in table]
    found = as_input(table) if is_inputs and holds_events(table) else None
    return table if found is None else found


def _are_columns(table: Mapping[Any, Any]) -> bool:
    """Whether a dict holds the columns of some events, and not the inputs of each region."""

    def is_column(item: Any) -> bool:
        if isinstance(item, ak.Array):
            return not item.fields or item.ndim > 1
        if isinstance(item, list | tuple):
            return any(isinstance(each, Real | list | np.ndarray) for each in item[:1])
        return hasattr(item, "dtype") and not getattr(item.dtype, "names", None)

    return any(map(is_column, table.values()))


def _libraries(given: Any) -> set[str]:
    return {kind.__module__.partition(".")[0] for kind in type(given).__mro__}


def _of_tree(tree: Any) -> str | ak.Array:
    """A tree is streamed from its file, unless that has no name to open it by."""
    file = tree.file.file_path
    if isinstance(file, str) and ("://" in file or os.path.lexists(file)):
        return f"{file}:{tree.object_path.lstrip('/')}"
    return tree.arrays()


def _of_frame(frame: Any) -> ak.Array:
    # The index of jagged data is (entry, subentry).
    levels = [name for name in frame.index.names if name is not None and name not in frame]
    columns = {}
    for label, series in (frame.reset_index(levels) if levels else frame).items():
        name = ".".join(filter(None, map(str, label))) if isinstance(label, tuple) else str(label)
        if name in columns:
            raise InputError(f"The frame has two columns named {name}. Rename one of them.")
        if series.dtype.kind in "biuf":
            is_plain = isinstance(series.dtype, np.dtype)
            columns[name] = (
                series.to_numpy() if is_plain else series.to_numpy(float, na_value=np.nan)
            )
        else:
            # Lists are wanted. Dates and the like are of no use, and awkward refuses some.
            with suppress(TypeError, ValueError):
                columns[name] = ak.Array(series.tolist())
    return _of_columns(columns)


def _of_columns(columns: Mapping[Any, Any]) -> ak.Array:
    arrays = {}
    for name, values in columns.items():
        try:
            if isinstance(values, str | bytes):
                raise TypeError("it is text")
            if hasattr(values, "to_numpy") and not isinstance(values, ak.Array):
                values = values.to_numpy()
            is_ragged = isinstance(values, np.ndarray) and values.dtype == object
            arrays[str(name)] = ak.Array(list(values) if is_ragged else values)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"The column {name!r} is not an array with one entry for each event."
            ) from error
    lengths = {len(array): name for name, array in arrays.items()}
    if len(lengths) != 1:
        seen = ", ".join(f"{name} has {length:,}" for length, name in lengths.items())
        raise InputError(
            f"The columns need one entry for each event, but {seen or 'none is given'}."
        )
    return ak.zip(arrays, depth_limit=1)
