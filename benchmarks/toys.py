"""Toys fitted under every n: beside a loop of pyhf's fits, and on two cores beside one."""

from functools import partial
from importlib.resources import files
from pathlib import Path

import numpy as np
import pyhf
from row import Row, best_of, in_turn
from threadpoolctl import threadpool_limits

import invcount
from invcount.inference.fit import Fit, fit
from invcount.inference.toys import ToyBatch, run_toys
from invcount.model.likelihood import Data
from invcount.model.live import LiveModel, accuracy_name
from invcount.support.workers import Workers

TOYS = 1000
PEER_TOYS = 8
"""pyhf fits only these, and its time is scaled up."""
BULK = 5000


def measure(samples: Path | None, scratch: Path) -> list[Row]:
    path = samples / "parton/h180_ww.lhe.gz" if samples else files("invcount") / "data/h_ww.lhe.gz"
    data = invcount.select(str(path), visible="l l", jobs=1)
    models = [invcount.build_model(data, n, invisible_mass=0) for n in (1, 2, 3, 4)]
    with threadpool_limits(1):
        # The toys by themselves have no public step.
        fits = [fit(model._live.model) for model in models]
        return [beside_pyhf(fits), two_cores(fits)]


def beside_pyhf(fits: list[Fit]) -> Row:
    truth = min(fits, key=lambda each: each.score)
    ours, _ = best_of(partial(toys, [truth], fits, TOYS, jobs=1))

    batch = ToyBatch(truth, fits, (1,), PEER_TOYS)
    theirs, scores = best_of(lambda: list(map(pyhf_deviances, fits, batch.draw())), 1)
    excess = batch.scores() - scores
    # Either minimiser may stop in a poorer local minimum of a rival now and then.
    assert np.nanmedian(np.abs(excess)) < 0.1
    assert np.mean(excess < 0.5) > 0.9
    work = f"{TOYS:,} toys, each fitted under {len(fits)} counts"
    return Row(work, "a loop of `pyhf.infer.mle.fit`", ours, theirs * TOYS / PEER_TOYS)


def two_cores(fits: list[Fit]) -> Row:
    """The time on two cores includes starting the worker processes."""
    runs = [partial(toys, fits, fits, BULK, jobs) for jobs in (1, 2)]
    (one, two), (expected, found) = in_turn(runs, 2)
    np.testing.assert_equal(found, expected)
    return Row(f"{BULK:,} toys of each count on two cores", "one core", two, one)


def toys(truths: list[Fit], rivals: list[Fit], size: int, jobs: int) -> dict[int, np.ndarray]:
    with Workers(jobs) as workers:
        return run_toys({t.model.hypothesis.n: t for t in truths}, rivals, size, 1, workers)


def pyhf_deviances(rival: Fit, data: Data) -> list[float]:
    """−2 ln L above the saturated model for each toy, by pyhf's own fit from the same start."""
    model = rival.model
    wrapped = LiveModel(model)
    live, start = wrapped.pyhf, wrapped.theirs(rival.values).tolist()
    deviances = []
    for counts, factors, centres in zip(data.counts, data.factors, data.centres, strict=True):
        measured = dict(zip(model.names, centres[:, None], strict=True))
        measured[accuracy_name(model.channels[0].name)] = factors
        exact = np.array(start)
        for name, values in measured.items():
            exact[live.config.par_slice(name)] = values
        auxiliary = np.concatenate([measured[name] for name in live.config.auxdata_order])
        saturated = pyhf.tensorlib.poisson_logpdf(counts, counts).sum()
        saturated += live.constraint_logpdf(auxiliary, exact)
        try:
            _, twice_nll = pyhf.infer.mle.fit(
                [*counts, *auxiliary], live, start, return_fitted_val=True
            )
        except pyhf.exceptions.FailedMinimization:
            twice_nll = np.inf
        deviances.append(float(twice_nll + 2 * saturated))
    return deviances
