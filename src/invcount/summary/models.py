"""The records of the named models, with their warnings and workspaces."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from invcount import records
from invcount.inference.export import Exporter
from invcount.inference.models import FAR, ModelTest
from invcount.inference.verdict import POOR_FIT
from invcount.signal.simulated import MASS, Stretched
from invcount.spectra.binned import Binned
from invcount.spectra.regions import labels
from invcount.summary.channels import histogram
from invcount.summary.estimates import parameters
from invcount.summary.expectations import by_sample
from invcount.support.deferred import DeferredDict

SIMULATED_PER_EVENT = 4
"""With fewer, a simulation's own fluctuations have over half the size of the data's."""


@dataclass(frozen=True)
class Compared:
    """Each model's test and template, by its name. `events` are the signal's effective ones."""

    tests: Mapping[str, ModelTest]
    stretched: Mapping[str, Stretched]
    events: float


def with_models(result: records.Outcome, compared: Compared | None) -> records.Outcome:
    """The count's record, with the named models beside it. They change nothing else in it."""
    if compared is None:
        if not result.settings.get("models"):
            return result
        warning = (
            "The named models were not compared, since the data hold too little signal. See how "
            "much luminosity they need with invcount plan --config FILE --signal FILE."
        )
        return result.model_copy(update={"warnings": [*result.warnings, warning]})
    tests, earlier = compared.tests, result.pyhf_files
    paths = dict(zip(tests, labels(list(tests), "model"), strict=True))
    paths = {name: f"workspaces/model_{label}.json" for name, label in paths.items()}

    def files() -> dict[str, Any]:
        exporter = Exporter([each.fit for each in tests.values()])
        return {**earlier, **{paths[name]: exporter.workspace(tests[name].fit) for name in tests}}

    tables = result.settings["models"]
    added = {
        "models": [_record(name, compared, tables[name].get("n"), paths[name]) for name in tests],
        "model_channels": [
            records.Category(
                name=each.name,
                channel=each.region or each.observable,
                cuts=each.category,
                window=histogram(Binned.of(each.data)),
            )
            for each in next(iter(tests.values())).fit.model.channels
            if not each.control
        ],
        "warnings": [*result.warnings, *_warnings(compared)],
        "pyhf_files": DeferredDict([*earlier, *paths.values()], files),
    }
    return result.model_copy(update=added)


def too_small(place: str, simulated: float, events: float) -> Iterator[str]:
    """The warning for a simulation of so many effective events, beside so many of signal."""
    if simulated < SIMULATED_PER_EVENT * events:
        yield (
            f"{place} has {simulated:,.0f} effective simulated events, which is too few for "
            f"{events:,.0f} of signal. Its statistical error is in the likelihood, and costs "
            f"sensitivity. Simulate at least {SIMULATED_PER_EVENT * events:,.0f}."
        )


def _record(name: str, compared: Compared, n: int | None, path: str) -> records.ModelFit:
    test, stretched = compared.tests[name], compared.stretched[name]
    fit, place = test.fit, test.fit.model.names.index(MASS)
    return records.ModelFit(
        name=name,
        n=n,
        allowed=test.allowed,
        delta_twice_nll=test.delta,
        delta_error=test.delta_error,
        threshold=test.threshold,
        p_value=test.p_value,
        goodness_of_fit=fit.goodness,
        describes_data=test.describes_data,
        scale=fit.value(MASS),
        scale_error=float(fit.covariance[place, place]) ** 0.5,
        point=stretched.nearest[0] + 1 if len(stretched.model.points) > 1 else None,
        converged=fit.converged,
        parameters=parameters(fit),
        samples=by_sample(fit),
        toys={rival: np.round(each, 3).tolist() for rival, each in test.toys.items()},
        workspace=path,
    )


def _warnings(compared: Compared) -> Iterator[str]:
    for name, test in compared.tests.items():
        stretched, fit = compared.stretched[name], test.fit
        place, scale = stretched.model.place, fit.value(MASS)
        yield from too_small(place, stretched.simulated, compared.events)
        if abs(np.log(scale * stretched.per_mass)) > np.log(FAR):
            verdict = "That is too far to allow it on" if test.is_withheld else "That is a long way"
            yield (
                f"{place} fits best with its masses stretched by a factor of {scale:.2f}. {verdict}"
                ", since a stretch keeps the simulated production. Simulate it near that mass."
            )
        if test.allowed and fit.goodness < POOR_FIT:
            yield (
                f"{place} is allowed, but its fit is poor (p = {fit.goodness:.1g}). Look at the "
                "figure model_fits, and check that it was simulated and selected like the data."
            )
        if not fit.converged:
            yield f"The fit of {place} did not converge. Check it with its workspace."
        if test.p_value is None:
            yield (
                f"Too many toys of {place} failed, so it has no p-value. Check the fit with its "
                "workspace, or simulate more events."
            )
