"""The same toys, fitted by invcount and by pyhf with JAX on the exported workspaces."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
import pyhf
from row import Row, best_of
from scipy.stats import poisson

import invcount
from invcount.inference.export import Exporter
from invcount.inference.fit import Fit, fit
from invcount.inference.toys import ToyBatch, run_toys
from invcount.model.likelihood import Data
from invcount.model.live import accuracy_name
from invcount.support.workers import Workers

TOYS = 1000
PEER_TOYS = 100
"""pyhf fits these, and its time is scaled up."""


def best_fits(data: invcount.Dataset, counts: Iterable[int], **options: float) -> list[Fit]:
    # The toys by themselves have no public step.
    return [fit(invcount.build_model(data, n, **options)._live.model) for n in counts]


def toys(truths: list[Fit], rivals: list[Fit], size: int, jobs: int) -> dict[int, np.ndarray]:
    with Workers(jobs) as workers:
        return run_toys({t.model.hypothesis.n: t for t in truths}, rivals, size, 1, workers)


def beside_pyhf(kind: str, fits: list[Fit]) -> Row:
    truth = min(fits, key=lambda each: each.deviance)
    batch = ToyBatch(truth, fits, (1,), PEER_TOYS)
    scores, drawn = batch.scores(), batch.draw()
    ours, _ = best_of(partial(toys, [truth], fits, TOYS, jobs=1), 1)

    pyhf.set_backend("jax", precision="64b")
    try:
        fitters = [fitter(rival, fits, data) for rival, data in zip(fits, drawn, strict=True)]
        for each in fitters:
            each(0)  # compiles
        theirs, found = best_of(lambda: [[*map(each, range(PEER_TOYS))] for each in fitters], 1)
    finally:
        pyhf.set_backend("numpy")

    # A workspace is linearised at its fit and has another constant term, so the two agree only
    # in how −2 ln L changes from toy to toy, and only near that fit.
    own = next(place for place, each in enumerate(fits) if each is truth)
    both = np.array([scores[own], found[own]])
    both = both[:, np.isfinite(both).all(axis=0)]
    assert both.shape[1] > 0.9 * PEER_TOYS
    assert np.corrcoef(both)[0, 1] > 0.9
    counts = ", ".join(str(each.model.hypothesis.n) for each in fits)
    work = f"{TOYS:,} toys {kind}, each fitted under n = {counts}"
    return Row(work, "pyhf with JAX", ours, theirs * TOYS / PEER_TOYS)


def fitter(rival: Fit, fits: list[Fit], data: Data) -> Callable[[int], float]:
    """pyhf's fit of one toy, from the fit to the real data. It gives −2 ln L, or NaN.

    pyhf's default, SLSQP, is used. L-BFGS-B is at best twice as quick, and often fails to converge.
    """
    ours = rival.model
    model = pyhf.Workspace(Exporter(fits).workspace(rival)).model()
    counts = np.hstack([data.counts[:, ours.slices[name]] for name in model.config.channels])
    measured = {accuracy_name(name): data.factors[:, bins] for name, bins in ours.slices.items()}
    for p, centres in zip(ours.parameters, data.centres.T, strict=True):
        if p.sigma:
            measured[p.name] = (centres[:, None] - p.start) / p.sigma
    auxiliary = [
        measured.get(name, np.tile(model.config.param_set(name).auxdata, (len(counts), 1)))
        for name in model.config.auxdata_order
    ]
    rows, saturated = np.hstack([counts, *auxiliary]), poisson.logpmf(counts, counts).sum(axis=1)
    config = model.config
    settings = config.suggested_init(), config.suggested_bounds(), config.suggested_fixed()

    def fitted(toy: int) -> float:
        try:
            _, twice_nll = pyhf.infer.mle.fit(
                rows[toy], model, *settings, return_fitted_val=True, do_stitch=True
            )
        except pyhf.exceptions.FailedMinimization:
            return np.nan
        return float(twice_nll) + 2 * saturated[toy]

    return fitted
