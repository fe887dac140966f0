"""The start, the bounds and the fixing of each parameter in an exported workspace.

cabinetry's ranking holds each parameter one error to either side of the fit, and stops if that is
past a bound or has no likelihood. So every parameter is given room, or else is fixed at the fit.
"""

from collections.abc import Collection

import numpy as np

from invcount.inference.fit import Fit
from invcount.inference.linearised import Linearised, listed, pull
from invcount.inference.scans import SCANNED
from invcount.model.backgrounds import FINEST_ACCURACY
from invcount.model.channel import Channel
from invcount.model.likelihood import Data, best_factors
from invcount.model.live import LiveModel, accuracy_name
from invcount.model.model import STRENGTH
from invcount.model.modifiers import Json
from invcount.model.parameters import Parameter

_ERRORS = 5.0
"""How many errors a free parameter may move, and how far a pull may go."""
_ROOM = 2.0
"""The fewest prior widths between a pull and its bounds."""
_SMALLEST_PULL = 1e-3
"""A smaller one starts at zero. Minuit's first step is a share of the start, and would be lost in
rounding."""
_MARGIN = 1.08
"""Minuit's errors can be this much larger than ours."""
_TIED = 0.5
"""The correlation above which two parameters trade off against each other."""


def settings_of(
    linearised: Linearised, names: Collection[str], held: Collection[str]
) -> list[Json]:
    """A measurement's `parameters`, for those of the model that have these names."""
    fit, model = linearised.fit, linearised.fit.model
    standard = {each["name"]: each for each in LiveModel(model).settings}
    errors = _floating(linearised, held, standard)
    settings = [
        _setting(p, fit.value(p.name), errors.get(p))
        for p in model.parameters
        if p.name in names and p.name not in standard
    ]
    for name, setting in standard.items():
        bins = (f"{name}[{place}]" for place in range(len(setting["inits"])))
        values = [fit.value(each) for each in ([name] if name in model.names else bins)]
        settings.append(setting | {"inits": values})
    return settings


def accuracy_settings(fit: Fit) -> list[Json]:
    """pyhf would divide the errors by a total that holds the slopes, so we set them."""
    model = fit.model
    expected = model.expected(fit.values[None])
    factors = best_factors(expected, Data.observed(model), model.per_bin("accuracy"))[0]
    return [
        {
            "name": accuracy_name(channel.name),
            "inits": listed(own := factors[model.slices[channel.name]]),
            "sigmas": listed(channel.accuracy),
            # A measurement cannot fix one bin of a `staterror` alone.
            "fixed": bool(np.any(own <= _MARGIN * channel.accuracy)),
        }
        for channel in model.channels
        if not is_exact(channel)
    ]


def is_exact(channel: Channel) -> bool:
    """As a control region of the user's own workspace is, which then needs no `staterror`."""
    return bool(channel.accuracy.max() <= FINEST_ACCURACY)


def _setting(parameter: Parameter, value: float, error: float | None) -> Json:
    """With no error, it is fixed."""
    if parameter.sigma:
        value = pull(parameter, value)
        value = value if abs(value) > _SMALLEST_PULL else 0.0
        bounds = [min(-_ERRORS, value - _ROOM), max(_ERRORS, value + _ROOM)]
    elif parameter.name == STRENGTH:
        bounds = [parameter.low, parameter.high]
    else:
        # pyhf's minimiser takes a derivative in fixed parameters too, and needs room for it.
        reach = _ERRORS * error if error else parameter.high - parameter.low or 1.0
        bounds = [value - reach, value + reach]
    return {"name": parameter.name, "inits": [value], "bounds": [bounds], "fixed": error is None}


def _floating(
    linearised: Linearised, held: Collection[str], standard: Collection[str]
) -> dict[Parameter, float]:
    """The parameters that are left to float, with their errors."""
    fit, model = linearised.fit, linearised.fit.model
    parameters = [p for p in model.parameters if p.floats]

    def always(p: Parameter) -> bool:
        return p.name == STRENGTH or p.name.partition("[")[0] in standard

    def has_room(p: Parameter) -> bool:
        return not fit.at_bound(p.name) and not (p.sigma and linearised.empties_a_bin(p, p.sigma))

    kept = [p for p in parameters if always(p) or (p.name not in held and has_room(p))]
    # Fixing one narrows the errors of the rest, so they go one at a time.
    while True:
        rows = [parameters.index(p) for p in kept]
        curvature = linearised.curvature[np.ix_(rows, rows)]
        covariance = np.linalg.inv(curvature + 1e-6 * np.eye(len(rows)))
        shares = dict(zip(kept, np.sqrt(np.diag(covariance)), strict=True))
        errors = {p: float(share * (p.high - p.low)) for p, share in shares.items()}
        free = sorted((p for p in kept if not p.sigma and not always(p)), key=lambda p: -shares[p])
        loose = [p for p in free if linearised.empties_a_bin(p, _MARGIN * errors[p])]
        # Only its bounds held a parameter whose error is larger than its range.
        first = [p for p in free if shares[p] > 1] + [p for p in loose if p.name not in SCANNED]
        if loose and not first:
            # A mass or the width is kept, if the nuisance that it trades off against can go.
            row = kept.index(loose[0])
            ties = np.abs(covariance[row]) / np.sqrt(np.diag(covariance) * covariance[row, row])
            tied = (kept[place] for place in np.argsort(-ties) if ties[place] > _TIED)
            first = [*(p for p in tied if not always(p) and p.name not in SCANNED), loose[0]]
        if not first:
            return errors
        kept.remove(first[0])
