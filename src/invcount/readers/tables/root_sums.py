"""The sums of weights that a ROOT file keeps beside its events."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

import awkward as ak
import numpy as np

from invcount.readers.common.bookkeeping import (
    DATA_SET,
    MASS_POINT,
    Bookkeeping,
    StatedSum,
    looks_like_a_sum,
)
from invcount.readers.tables import branches

TREE_CLASSES = ("TTree", "TNtuple", "TNtupleD", "ROOT::RNTuple")
TREES = ("Runs", "LuminosityBlocks", "MetaData", "ParameterSets", "sumWeights", "AnalysisTracking")
"""Those in which NanoAOD, xAOD and AnalysisTop keep anything but events."""

# Opening a tree is slow, and a file may have one for each systematic.
_MAY_HOLD_SUMS = re.compile(r"(?i)^runs?$|meta|sum|weights$|count|book|info|norm")
_CUT_FLOW = re.compile(r"(?i)cut_?flow|^h?_?n_?events|^h?_?(event_?)?count")
_CP_ALGORITHMS = re.compile(r"CutBookkeeper_(\d+)_\d+(?:_NOSYS)?")
# The bookkeepers of other streams have counted the events after some skim.
_UNSKIMMED_STREAMS = ("StreamAOD", "StreamDAOD_PHYSLITE", "StreamEVGEN", "StreamEVNT")


def holders(classes: Mapping[str, str], path: str) -> list[str]:
    """The objects that state a sum of weights or seem to, beside the tree at `path`."""
    known = ("Runs", "MetaData_EventCount", *["MetaData"] * (path == "CollectionTree"))
    return [
        name
        for name in classes
        if name != path and ((last := PurePosixPath(name).name) in known or looks_like_a_sum(last))
    ]


def added_to(books: Bookkeeping, top: Any, classes: Mapping[str, str], path: str) -> Bookkeeping:
    """With the records of the file whose top directory is `top`, and whose events are at `path`."""
    sums: list[StatedSum] = []
    unread, ignored = [], []
    # A folder with events of its own is another sample, and so are the records in it.
    own, own_name = PurePosixPath(path).parent, PurePosixPath(path).name
    others = {PurePosixPath(n).parent for n in classes if PurePosixPath(n).name == own_name} - {own}
    for name, kind in classes.items():
        place = PurePosixPath(name)
        if name == path or place.parent in others or kind.startswith("TDirectory"):
            continue
        columns = {}
        if kind in TREE_CLASSES and _MAY_HOLD_SUMS.search(place.name):
            columns = branches.columns_of(top[name])
        found = []
        # A layout other than the one that we know is asked about.
        with suppress(LookupError, ValueError):
            if columns:
                found = list(_of_tree(place.name, columns, top[name].num_entries))
            elif kind.startswith("TH1"):
                found = list(_of_histogram(top, name))
        if found:
            sums += found
        elif looks_like_a_sum(name) or any(map(looks_like_a_sum, columns)):
            unread.append(f"{'the tree ' * bool(columns)}{name}")
        elif _CUT_FLOW.search(place.name):
            ignored.append(name)
    # One file may state the same sum in two ways.
    sums = [each for each in sums if each.source == sums[0].source]
    return replace(
        books,
        file=top.file.file_path,
        sums=tuple(sums) or books.sums,
        unread=(*books.unread, *unread),
        ignored=(*books.ignored, *ignored),
    )


def _of_tree(name: str, columns: Mapping[str, branches.Stored], rows: int) -> Iterator[StatedSum]:
    def read(column: str) -> Any:
        return branches.read({column: columns[column]}, 0, rows)[column]

    def total(column: str) -> float:
        return float(np.sum(ak.to_numpy(read(column)), dtype=float))

    if name == "Runs":
        for column in columns:
            # The name ends in the mass point of a scan, which one version wrote even if empty.
            if match := re.fullmatch(r"genEventSumw(_(.*))?", column):
                count = f"genEventCount{match[1] or ''}"
                yield StatedSum(
                    total(column),
                    "genEventSumw of the tree Runs",
                    {MASS_POINT + match[2]: 1.0} if match[2] else {},
                    events=total(count) if count in columns else None,
                )
    elif name == "sumWeights":
        values = read("totalEventsWeighted").tolist()
        numbers = read("dsid").tolist() if "dsid" in columns else [None] * rows
        for value, number in zip(values, numbers, strict=True):
            label = {} if number is None else {DATA_SET: float(number)}
            yield StatedSum(float(value), "totalEventsWeighted of the tree sumWeights", label)
    elif name == "MetaData":
        incomplete = "IncompleteCutBookkeepersAux.name"
        if incomplete in columns and ak.any(ak.num(read(incomplete))):
            return
        fields = ("name", "inputStream", "cycle", "sumOfEventWeights")
        lists = (read(f"CutBookkeepersAux.{field}").tolist() for field in fields)
        for entry in zip(*lists, strict=True):
            _, value = max(
                (cycle, value)
                for kernel, stream, cycle, value in zip(*entry, strict=True)
                if kernel == "AllExecutedEvents" and stream in _UNSKIMMED_STREAMS
            )
            yield StatedSum(value, "AllExecutedEvents of the CutBookkeepers")


def _of_histogram(top: Any, path: str) -> Iterator[StatedSum]:
    """Those of ATLAS's CP algorithms, as in TopCPToolkit and easyjet, and of xAODAnaHelpers."""
    name = PurePosixPath(path).name
    if match := _CP_ALGORITHMS.fullmatch(name):
        events, value, _ = map(float, top[path].values())
        label = {DATA_SET: float(match[1])}
        yield StatedSum(value, "bin 2 of the CutBookkeeper histogram", label, events=events)
    elif name == "MetaData_EventCount":
        events, _, value, *_ = map(float, top[path].values())
        yield StatedSum(value, f"bin 3 of {name}", events=events)
