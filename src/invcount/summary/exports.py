"""The files of a result that are for pyhf. Most counts never read them, so they are deferred."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from invcount.inference.export import Exporter, patch_set
from invcount.inference.fit import Fit
from invcount.inference.scans import grid
from invcount.summary.estimates import physical
from invcount.support.deferred import DeferredDict

PATCH_SET = "patchset.json"


def workspace_path(n: int) -> str:
    return f"workspaces/n{n}.json"


def pyhf_files(best: Mapping[int, Fit]) -> dict[str, Any]:
    """The workspace of each count's best fit, and the patch set, by their paths."""
    return DeferredDict([*map(workspace_path, best), PATCH_SET], partial(_files, best))


def _files(best: Mapping[int, Fit]) -> dict[str, Any]:
    exporter = Exporter(list(best.values()))
    files = {workspace_path(n): exporter.workspace(fit) for n, fit in best.items()}
    points = {
        # The model's `mass` is the endpoint where that is all that the data measure.
        (n, _rounded(point.value("mass")), _rounded(physical(point, "width")[0])): (
            exporter.workspace(point, held=("mass", "width"))
        )
        for n, fit in best.items()
        for point in _points(fit)
    }
    base = workspace_path(min(best, key=lambda n: best[n].score))
    return files | {PATCH_SET: patch_set(files[base], base, points)}


def _points(fit: Fit) -> list[Fit]:
    """A patch holds a whole model, and one in categories is too large to repeat on a grid."""
    return [fit] if any(channel.category for channel in fit.model.channels) else grid(fit)


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")
