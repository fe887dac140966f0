"""Our minima beside those of pyhf with Minuit: python -m analyses.minimiser FILE VISIBLE ..."""

import argparse

import numpy as np
import pyhf

import invcount
from analyses.paper.style import table


def minuit_from_random(model: invcount.CountModel, generator: np.random.Generator) -> float:
    """−2 ln L from a start anywhere within the bounds, or drawn from each constraint."""
    config = model.pyhf.config
    low, high = np.transpose(config.suggested_bounds())
    start = generator.uniform(low, high)
    for name in config.auxdata_order:
        constraint = config.param_set(name)
        start[config.par_slice(name)] = generator.normal(constraint.auxdata, constraint.width())
    start = np.where(config.suggested_fixed(), config.suggested_init(), np.clip(start, low, high))
    try:
        _, found = pyhf.infer.mle.fit(model.data, model.pyhf, list(start), return_fitted_val=True)
    except pyhf.exceptions.FailedMinimization as failure:
        found = failure.result.fun
    return float(found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("samples", nargs="+", help="a file of neutrino events and its visibles")
    parser.add_argument("--starts", type=int, default=2, help="random starts for each count")
    options = parser.parse_args()
    pyhf.set_backend("numpy", "minuit")
    generator, rows = np.random.default_rng(1), []
    for path, visible in zip(options.samples[::2], options.samples[1::2], strict=True):
        data = invcount.select(path, visible=visible)
        for n in (1, 2, 3, 4):
            model = invcount.build_model(data, n, invisible_mass=0)
            ours = invcount.fit(model).twice_nll
            theirs = [invcount.fit(model, optimizer="minuit").twice_nll]
            theirs += [minuit_from_random(model, generator) for _ in range(options.starts)]
            default, *random = (f"{each - ours:+.2f}" for each in theirs)
            rows.append([f"`{visible}`", str(n), default, ", ".join(random)])
    print(table(["Visible", "n", "Minuit − ours, from the defaults", "From random starts"], rows))


if __name__ == "__main__":
    main()
