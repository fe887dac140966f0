"""The records of the data in each channel and category."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from invcount import records
from invcount.model.channel import Channel
from invcount.spectra.binned import Binned
from invcount.spectra.regions import Analysis, closed

_SPECTRUM_BINS = 60


def channels(
    analysis: Analysis,
    fitted: Sequence[Channel] = (),
    exponents: Mapping[str, records.Estimate] | None = None,
    borrowed: Mapping[str, Binned] | None = None,
) -> list[records.Channel]:
    """Every region's spectra, with the bins of those that were `fitted` or `borrowed`."""
    windows = {each.name: Binned.of(each.data) for each in fitted} | dict(borrowed or {})
    found = {}
    for region in analysis.regions:
        for observable, spectrum in region.data.spectra.items():
            window = windows.get(name := region.channel(observable))
            is_fitted = window and name not in (borrowed or {}) and not region.control
            if region.name in analysis.published:
                edges = analysis.settings.regions[region.name].edges
                spectrum = replace(spectrum, edges=np.array(edges))
            found[name] = records.Channel.model_validate(
                {
                    "name": name,
                    "observable": observable,
                    "spectrum": _spectrum(
                        spectrum, closed(window.edges)[-1] if window and is_fitted else 0
                    ),
                    "window": window and histogram(window),
                    "exponent": (exponents or {}).get(name, {}),
                    "region": region.name,
                    "control": region.control,
                }
            )
    # A workspace's other channels are known only by their bins.
    first = next(iter(found.values()))
    for each in (each for each in fitted if each.name not in found):
        data = histogram(windows[each.name])
        own = {"name": each.name, "region": each.region, "spectrum": data, "window": data}
        found[each.name] = first.model_copy(
            update=own | {"exponent": records.Estimate(), "control": True}
        )
    return sorted(found.values(), key=lambda each: each.control)


def borrowed_spectra(analysis: Analysis, fitted: Sequence[Channel]) -> dict[str, Binned]:
    """Whole events take m_V from the data, so its expected spectrum is the observed one."""
    names, regions = {each.name for each in fitted}, {each.region for each in fitted}
    return {
        region.channel(name): each.between(
            np.linspace(0, each.quantile(0.999), _SPECTRUM_BINS // 2)
        )
        for region in analysis.signal_regions
        for name, each in region.data.spectra.items()
        if region.name in regions and region.channel(name) not in names
    }


def categories(analysis: Analysis, fitted: Sequence[Channel]) -> list[records.Category]:
    regions = {region.name: region for region in analysis.regions}
    return [
        records.Category(
            name=each.name,
            channel=regions[each.region].channel(each.observable),
            cuts=each.category,
            window=histogram(Binned.of(each.data)),
        )
        for each in fitted
        if each.category
    ]


def _spectrum(data: Binned, window_end: float) -> records.Histogram:
    """Even bins from zero to past the window."""
    if len(data.values) <= 3 * _SPECTRUM_BINS or np.isinf(data.edges[-1]):
        return histogram(data)
    end = max(window_end, 1.2 * data.quantile(0.98))
    return histogram(data.between(np.linspace(0, end, _SPECTRUM_BINS + 1)))


def histogram(data: Binned) -> records.Histogram:
    return records.Histogram(
        edges=closed(data.edges).tolist(),
        values=data.values.tolist(),
        variances=data.variances.tolist(),
        open_ended=bool(np.isinf(data.edges[-1])),
    )
