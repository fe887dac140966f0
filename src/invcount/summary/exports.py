"""The files of a result that are for pyhf. Most counts never read them, so they are deferred."""

from collections.abc import Container, Mapping
from functools import partial
from typing import Any

import numpy as np

from invcount.inference.export import Exporter, patch_set, replacement
from invcount.inference.fit import Fit, refit
from invcount.inference.scans import grid
from invcount.model.model import Model
from invcount.model.modifiers import parameters_of
from invcount.model.smooth import Smooth
from invcount.summary.estimates import physical
from invcount.support.deferred import DeferredDict

PATCH_SET, BACKGROUND = "patchset.json", "background.json"


def workspace_path(n: int) -> str:
    return f"workspaces/n{n}.json"


def pyhf_files(best: Mapping[int, Fit]) -> dict[str, Any]:
    """The workspace of each count's best fit, and the patch set, by their paths."""
    names = [*map(workspace_path, best), PATCH_SET]
    if any(channel.samples for fit in best.values() for channel in fit.model.channels):
        names.append(BACKGROUND)
    return DeferredDict(names, partial(_files, best, names))


def _files(best: Mapping[int, Fit], names: Container[str]) -> dict[str, Any]:
    winner = min(best.values(), key=lambda each: each.score)
    alone = [_without_signal(winner)] if BACKGROUND in names else []
    exporter = Exporter([*best.values(), *alone])
    files = {workspace_path(n): exporter.workspace(fit) for n, fit in best.items()}
    points = {
        # The model's `mass` is the endpoint where that is all that the data measure.
        (n, _rounded(point.value("mass")), _rounded(physical(point, "width")[0])): (
            replacement(exporter.workspace(point, held=("mass", "width")))
        )
        for n, fit in best.items()
        for point in _points(fit)
    }
    base = workspace_path(winner.model.hypothesis.n)
    files[PATCH_SET] = patch_set(files[base], base, points)
    if alone:
        files[BACKGROUND] = exporter.workspace(alone[0])
    return files


def _points(fit: Fit) -> list[Fit]:
    """A patch holds a whole model, and one in categories is too large to repeat on a grid."""
    return [fit] if any(channel.category for channel in fit.model.channels) else grid(fit)


def _without_signal(fit: Fit) -> Fit:
    """In the same bins. Wrong jets are signal events too."""
    model = fit.model
    smooth = tuple((name, part) for name, part in model.morphed if isinstance(part, Smooth))
    names = {p.name for _, part in smooth for p in part.parameters}
    samples = (sample for channel in model.channels for sample in channel.samples)
    names |= {
        name for sample in samples for each in sample.modifiers for name in parameters_of(each)
    }
    parameters = tuple(p for p in model.parameters if p.name in names)
    start = np.array([[fit.value(p.name) for p in parameters]])
    return refit(Model(None, parameters, model.channels, morphed=smooth), start)


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")
