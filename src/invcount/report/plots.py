"""Which figures a result has."""

from functools import partial

from matplotlib.axes import Axes

from invcount.errors import InputError
from invcount.records import Outcome
from invcount.report import bins
from invcount.report import models as named
from invcount.report.band import with_a_band
from invcount.report.contrast import rivals, telling_spectrum
from invcount.report.drawing import (
    counts,
    evidence,
    models,
    parameters,
    search,
    spectra,
    stacks,
    style,
)
from invcount.report.drawing.style import Drawing
from invcount.report.wording import SCANNED
from invcount.support.words import series

_MOST_RIVALS = 4
_BELOW_ANOTHER = ("residuals", "ratio", "categories_ratio", "search_ratio", "evidence_ratio")


def plot(
    result: Outcome, kind: str, ax: Axes | None, observable: str | None, label: str | None
) -> Axes:
    """See `Result.plot`."""
    available = of_channel(result, _channel_named(result, observable)) | of_counts(result)
    available |= of_models(result)
    if kind not in available:
        raise InputError(
            f"this result has no {kind!r} figure. It has {series(available) or 'none'}."
        )
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.gca()
    available[kind](ax)
    if label is None and kind not in _BELOW_ANOTHER:
        label = result.settings.get("label")
    if label:
        style.label(ax, label)
    return ax


def of_channel(result: Outcome, name: str | None) -> dict[str, Drawing]:
    """What can be drawn of one channel or category."""
    drawings: dict[str, Drawing] = {}
    for channel in result.channels:
        if channel.name == name and channel.spectrum.values:
            drawings["spectrum"] = partial(spectra.spectrum, channel)
    for region in result.yields:
        if region.channel == name and region.spectrum and region.role != "control":
            drawings["search"] = partial(search.spectrum, result, region, region.spectrum)
            drawings["search_ratio"] = partial(search.ratio, result, region, region.spectrum)
    windows = bins.windows(result)
    if name not in windows:
        return drawings
    window = windows[name]
    if result.hypotheses:
        drawings["fits"] = partial(spectra.fits, result, window)
        drawings["residuals"] = partial(spectra.residual_strips, result, window)
    if result.hypotheses or (result.signal and name in result.signal.samples):
        drawings["stack"] = partial(stacks.stacked, result, [window])
        drawings["ratio"] = partial(stacks.ratio, result, [window])
    parts = [windows[each.name] for each in result.categories if each.channel == name]
    if result.hypotheses and parts[1:]:
        drawings["categories"] = partial(stacks.stacked, result, parts)
        drawings["categories_ratio"] = partial(stacks.ratio, result, parts)
    return drawings


def of_counts(result: Outcome) -> dict[str, Drawing]:
    """What can be drawn of the whole fit."""
    if not result.hypotheses:
        return {}
    drawings: dict[str, Drawing] = {}
    if others := rivals(result):
        window = telling_spectrum(result, others[-1])
        drawings["evidence"] = partial(evidence.spectrum, result, window)
        drawings["evidence_ratio"] = partial(evidence.ratio, result, window)
    compared = [bins.closest(result), *others[-1:]]
    drawings["likelihood"] = partial(counts.likelihood, result)
    if result.n_allowed and (share := result.extra_invisible) and share.shares:
        drawings["share"] = partial(counts.share, share)
    if any(fit.toys and fit.toys.statistic for fit in result.hypotheses):
        drawings["toys"] = partial(counts.toys, result)
    if any(each.pull is not None for fit in compared for each in fit.parameters):
        drawings["pulls"] = partial(parameters.pulls, result, compared)
    if result.impacts:
        drawings["impacts"] = partial(parameters.impacts, result)
    if rings := compared[0].contour:
        drawings["contour"] = partial(parameters.contour, compared[0], rings)
    if banded := with_a_band(result):
        drawings["masses"] = partial(parameters.masses, result, banded)
    allowed = [fit for fit in result.hypotheses if fit.n in result.n_allowed]
    for name in SCANNED:
        if scans := [
            (fit, scan) for fit in allowed for scan in fit.scans if scan.parameter == name
        ]:
            drawings[name] = partial(parameters.scans, result, name, scans)
    return drawings


def of_models(result: Outcome) -> dict[str, Drawing]:
    """What can be drawn of the named models: the best beside each rival, and their fits."""
    if not result.models:
        return {}
    best, *others = named.ranked(result)
    drawings: dict[str, Drawing] = {}
    for number, rival in enumerate(others[:_MOST_RIVALS], 1):
        if best.toys.get(rival.name) and rival.toys.get(best.name):
            kind = "models" if number == 1 else f"models_{number}"
            drawings[kind] = partial(models.statistic, result, best, rival)
    return drawings | {"model_fits": partial(models.fits, result)}


def _channel_named(result: Outcome, word: str | None) -> str | None:
    """The first channel with this name, observable or region; or else a category."""
    names = [c.name for c in result.channels if word in (None, c.name, c.observable, c.region)]
    names += [each.name for each in result.categories if word == each.name]
    names += [each.channel for each in result.yields if word in (each.name, each.channel)]
    if word and not names:
        known = series({c.name: None for c in result.channels} | bins.windows(result)) or "none"
        raise InputError(f"this result has no observable {word!r}. It has {known}.")
    return next(iter(names), None)
