"""Refits the workspaces of a result folder with plain pyhf, and prints −2 ln L and each value."""

import json
import sys
from pathlib import Path

import numpy as np
import pyhf


def poisson_terms_and_pulls(model, data, values):
    """−2 ln of each bin's Poisson probability, and the square of each pull, added up."""
    config = model.config
    total = -2 * float(model.mainlogpdf(np.array(data[: config.nmaindata]), values))
    for name in config.auxdata_order:
        prior = config.param_set(name)
        assert prior.pdf_type == "normal"
        total += np.sum(((values[config.par_slice(name)] - prior.auxdata) / prior.width()) ** 2)
    return float(total)


def refit(path):
    workspace = pyhf.Workspace(json.loads(path.read_text("utf-8")))
    model = workspace.model()
    data, start = workspace.data(model), np.array(model.config.suggested_init())
    # A workspace starts at its minimum, where a fit would have nothing to do.
    low, high = np.transpose(model.config.suggested_bounds())
    moved = np.where(model.config.suggested_fixed(), start, start + (high - low) / 100)
    moved[[name.startswith("accuracy") for name in model.config.par_names]] = 1.0
    moved[model.config.poi_index] = 1.3 * start[model.config.poi_index]
    found, twice_nll = pyhf.infer.mle.fit(data, model, moved.tolist(), return_fitted_val=True)
    sums = {"twice_nll": float(twice_nll), "terms": poisson_terms_and_pulls(model, data, found)}
    return sums | dict(zip(model.config.par_names, found, strict=True))


if __name__ == "__main__":
    found = {
        folder: [refit(path) for path in sorted(Path(folder).glob("workspaces/*.json"))]
        for folder in sys.argv[1:]
    }
    assert "invcount" not in sys.modules
    print(json.dumps(found))
