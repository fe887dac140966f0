"""`fit`: the minimum of one model, by our own search or by pyhf's."""

from dataclasses import dataclass, field
from typing import Literal

from threadpoolctl import threadpool_limits

from invcount.errors import InputError
from invcount.inference.fit import refit
from invcount.inference.pyhf_fit import OPTIMIZERS, fit_by_pyhf
from invcount.inference.scans import scanned
from invcount.inference.unequal import seems_unequal
from invcount.options.keywords import public
from invcount.records import Estimate
from invcount.spectra.binned import Hist
from invcount.steps.modelling import CountModel, expected_histograms
from invcount.summary.estimates import estimates, parameters


@dataclass(frozen=True, eq=False)
class FitResult:
    """One model at its minimum.

    Attributes:
        twice_nll: −2 ln L of the pyhf model, with its constant terms.
        deviance: −2 ln L above a model that meets the data exactly. The difference of two
            counts' is their Δ.
        penalty: Always 0. Nothing is added to the likelihood.
        goodness_of_fit: The p-value of the deviance.
        converged: Whether the search ended at a minimum.
        parameters: Each one's `value` and `error`. `mass`, `width`, `invisible_mass` and
            `endpoint` are in GeV, and have no value where the data do not measure them.
        expected: The fitted sums of weights, as a `hist.Hist` for each channel.
        bestfit: The parameters of the pyhf model, in its order.

    Examples:
        >>> import invcount
        >>> events = invcount.simulate("mu", n=1, mass=80, events=2000)
        >>> data = invcount.select(events, visible="mu")
        >>> model = invcount.build_model(data, n=1, width=0, invisible_mass=0)
        >>> round(invcount.fit(model).parameters["mass"].value)
        80
    """

    twice_nll: float
    deviance: float
    penalty: float
    goodness_of_fit: float
    converged: bool
    parameters: dict[str, Estimate] = field(repr=False)
    expected: dict[str, Hist] = field(repr=False)
    bestfit: list[float] = field(repr=False)


@public
def fit(
    model: CountModel, *, optimizer: Literal["invcount", "minuit", "scipy"] = "invcount"
) -> FitResult:
    """Maximise a model's likelihood. pyhf's backend and optimiser are left as they were.

    Args:
        model: What `build_model` returned.
        optimizer: "invcount" is the minimiser of `count`. "minuit" and "scipy" hand the fit to
            `pyhf.infer.mle.fit`, and are slower. Whoever searches, errors come from the
            likelihood's curvature, and those of the masses from its profile too.

    Returns:
        The minimum, with the parameters and the expected histograms there.

    Examples:
        >>> import invcount
        >>> events = invcount.simulate("mu", n=1, mass=80, events=2000)
        >>> data = invcount.select(events, visible="mu")
        >>> model = invcount.build_model(data, n=1, width=0, invisible_mass=0)
        >>> invcount.fit(model).converged
        True
    """
    if not isinstance(model, CountModel):
        raise InputError("`model` must be what invcount.build_model returns. Call that first.")
    if optimizer not in ("invcount", *OPTIMIZERS):
        raise InputError(
            f'--optimizer cannot be {optimizer!r}. Use "invcount", "minuit" or "scipy".'
        )
    live = model._live
    with threadpool_limits(1):
        if optimizer == "invcount":
            best = refit(live.model, live.model.guessed)
        else:
            best = fit_by_pyhf(live, optimizer)
        scans = scanned(best)
    fitted = {p.name: Estimate(value=p.value, error=p.error) for p in parameters(best)}
    return FitResult(
        twice_nll=live.twice_nll(best.values),
        deviance=best.deviance,
        penalty=0.0,
        goodness_of_fit=best.goodness,
        converged=best.converged,
        parameters=fitted | estimates(best, scans, seems_unequal(best)),
        expected=expected_histograms(live.model, best.values),
        bestfit=live.theirs(best.values).tolist(),
    )
