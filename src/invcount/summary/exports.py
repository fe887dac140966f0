"""The files of a result that are for pyhf. Most counts never read them, so they are deferred."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from invcount.inference.export import Exporter, PatchLabel, patch_set, replacement
from invcount.inference.fit import Fit, refit
from invcount.inference.scans import grid
from invcount.inference.signal_patch import signal_patch
from invcount.model.model import Model
from invcount.model.modifiers import Json, parameters_of
from invcount.model.smooth import SMOOTH
from invcount.model.workspace import Workspace
from invcount.summary.estimates import physical
from invcount.support.deferred import DeferredDict

PATCH_SET, BACKGROUND = "patchset.json", "background.json"


def workspace_path(n: int) -> str:
    return f"workspaces/n{n}.json"


def pyhf_files(best: Mapping[int, Fit], given: Workspace | None = None) -> dict[str, Any]:
    """The workspace of each count's best fit, the patch set and the backgrounds, by their paths.

    `given` is that of `--background-workspace`.
    """
    names = [*map(workspace_path, best), PATCH_SET]
    if any(channel.samples for fit in best.values() for channel in fit.model.channels):
        names.append(BACKGROUND)
    if given:
        return DeferredDict(names, partial(_files_on, given.spec, best))
    return DeferredDict(names, partial(_files, best, BACKGROUND in names))


def _files(best: Mapping[int, Fit], has_backgrounds: bool) -> dict[str, Any]:
    winner = min(best.values(), key=lambda each: each.deviance)
    fits = {workspace_path(n): fit for n, fit in best.items()}
    if has_backgrounds:
        fits[BACKGROUND] = _without_signal(winner)
    exporter = Exporter(list(fits.values()))
    files = {path: exporter.workspace(fit) for path, fit in fits.items()}
    patches = {
        _label(point): replacement(exporter.workspace(point, held=("mass", "width")))
        for fit in best.values()
        for point in _points(fit)
    }
    base = workspace_path(winner.model.hypothesis.n)
    return files | {PATCH_SET: patch_set(files[base], base, patches)}


def _files_on(base: Json, best: Mapping[int, Fit]) -> dict[str, Any]:
    """The patches add each count's signal to the user's own workspace."""
    exporter = Exporter(list(best.values()))
    files = {workspace_path(n): exporter.workspace(fit) for n, fit in best.items()}
    patches = {_label(fit): signal_patch(base, files[workspace_path(n)]) for n, fit in best.items()}
    return files | {PATCH_SET: patch_set(base, BACKGROUND, patches), BACKGROUND: base}


def _label(fit: Fit) -> PatchLabel:
    """The model's `mass` is the endpoint where that is all that the data measure."""
    mass, width = fit.value("mass"), physical(fit, "width")[0]
    return fit.model.hypothesis.n, float(f"{mass:.6g}"), float(f"{width:.6g}")


def _points(fit: Fit) -> list[Fit]:
    """A patch holds a whole model, and one in categories is too large to repeat on a grid."""
    return [fit] if any(channel.category for channel in fit.model.channels) else grid(fit)


def _without_signal(fit: Fit) -> Fit:
    """In the same bins. Wrong jets are signal events too."""
    model = fit.model
    smooth = tuple((name, part) for name, part in model.morphed if name == SMOOTH)
    # Each part has a slope for every parameter that it needs.
    at_fit = model.named(fit.values[None])
    names = {name for _, part in smooth for name in part.with_derivatives(at_fit)[1]}
    samples = (sample for channel in model.channels for sample in channel.samples)
    names |= {
        name for sample in samples for each in sample.modifiers for name in parameters_of(each)
    }
    alone = Model(None, model.parameters, model.channels, morphed=smooth)
    unused = {name: fit.value(name) for name in model.names if name not in names}
    return refit(alone.fixing(unused), fit.values[None])
