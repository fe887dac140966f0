"""A fit that pyhf makes by itself, which checks our own minimiser."""

from typing import Any

import numpy as np
import pyhf

from invcount.inference.fit import Fit
from invcount.model.live import LiveModel, numpy_backend
from invcount.support.arrays import Floats

OPTIMIZERS = ("minuit", "scipy")


def fit_by_pyhf(live: LiveModel, optimizer: str, start: Floats | None = None) -> Fit:
    """`pyhf.infer.mle.fit` with one of `OPTIMIZERS`, from our values or else from its defaults."""
    searcher = _Minuit() if optimizer == "minuit" else _Scipy()
    with numpy_backend(searcher):
        initial = None if start is None else live.theirs(start).tolist()
        parameters = pyhf.infer.mle.fit(live.data, live.pyhf, initial)
    values = np.clip(live.ours(parameters), live.model.column("low"), live.model.column("high"))
    return Fit(live.model, values, live.twice_nll(values) - live.saturated, searcher.converged)


class _Lenient:
    """pyhf drops the result of a search that is not sure of its minimum. This reports it."""

    converged = False

    def _minimize(self, *arguments: Any, **options: Any) -> Any:
        result = super()._minimize(*arguments, **options)  # type: ignore[misc]
        self.converged, result.success = bool(result.success), True
        return result


class _Minuit(_Lenient, pyhf.optimize.minuit_optimizer):  # type: ignore[misc]
    pass


class _Scipy(_Lenient, pyhf.optimize.scipy_optimizer):  # type: ignore[misc]
    pass
