"""Reasons not to count at all, which the selected events show before any fit."""

from dataclasses import replace

import numpy as np

from invcount.selection.observables import observe
from invcount.selection.visible import LEPTONS, Visible
from invcount.spectra.dataset import Dataset
from invcount.support.words import series

_LOST_ENDPOINT = 0.5
"""A spectrum that is cut off at this `height_at_cut` has not yet begun to end."""
FAR_TAIL = 0.02
"""A cut at a lower height takes nothing from the endpoint."""
_NEAR = 0.03
"""The height is measured over this share of the cut's value."""
# Turning the MET at random puts this many times as many events into the top tenth of m_T.
_TIED = 2.0
_FEWEST_TO_TELL = 200


def refusal(data: Dataset) -> str | None:
    """Why these events cannot be counted, with the remedy."""
    return _endpoint_is_cut_off(data) or _one_parent_has_no_invisible(data)


def height_at_cut(data: Dataset) -> float:
    """The first spectrum's density just below a cut that ends it, over that of its middle half."""
    name, spectrum = next(iter(data.spectra.items()))
    if not np.isfinite(end := data.ranges[name][1]):
        return 0.0
    (last,) = spectrum.between(np.array([1 - _NEAR, 1]) * end).values / spectrum.values.sum()
    return float(last / (_NEAR * end) * (spectrum.quantile(0.75) - spectrum.quantile(0.25)) / 0.5)


def upper_cut(data: Dataset) -> str:
    """What ends the first spectrum, as the start of a sentence."""
    name = next(iter(data.spectra))
    cuts = series([cut.text for cut in data.conditions.cuts_on(name)])
    text = f"The spectrum is cut off at {data.ranges[name][1]:.3g} GeV by {cuts}"
    return f"{text}, which the input's sharp edges show" if _is_undeclared(data) else text


def _is_undeclared(data: Dataset) -> bool:
    cuts = data.conditions.cuts_on(next(iter(data.spectra)))
    return any(cut.text in data.preselection for cut in cuts)


def _endpoint_is_cut_off(data: Dataset) -> str | None:
    if height_at_cut(data) < _LOST_ENDPOINT:
        return None
    remedy = "The count is made from the endpoint, so select the events without that cut."
    if data.conditions.detector and _is_undeclared(data):
        remedy += " If there was none, the detector is better than assumed: give --detector."
    return f"{upper_cut(data)}. {remedy}"


def _one_parent_has_no_invisible(data: Dataset) -> str | None:
    """A lone lepton whose m_T with the whole MET has an edge leaves no MET to another parent."""
    events, visible = data.conditions.examples, data.conditions.visible
    leptons = [slot for slot, kind in enumerate(visible.slots) if kind in LEPTONS]
    if len(visible.legs) == 1 or len(leptons) != 1 or len(events) < _FEWEST_TO_TELL:
        return None
    with_lepton, other = sorted(visible.legs, key=lambda leg: not set(leg) & set(LEPTONS))
    # A parent needs two objects to decay without an invisible.
    if len(other) < 2 or not data.conditions.observed or np.isnan(events.met).any():
        return None
    lepton = Visible(((visible.slots[leptons[0]],),))
    alone = replace(events, momenta=events.momenta[leptons], kinds=events.kinds[leptons])
    phi = np.random.default_rng(0).uniform(0, 2 * np.pi, len(events))
    turned = replace(alone, met=np.hypot(*events.met) * np.array([np.cos(phi), np.sin(phi)]))
    mt, unrelated = (observe("mt", each, lepton) for each in (alone, turned))
    if np.mean(unrelated > np.quantile(mt, 0.9)) < _TIED * 0.1:
        return None
    return (
        f'All the missing momentum belongs with the lepton, so the parent of "{" ".join(other)}" '
        "has no invisible particle, and m_T2 has no endpoint to count by. Name only the other "
        f'parent: --visible {lepton} or --visible "{" ".join(with_lepton)}".'
    )
