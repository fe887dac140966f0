"""Small pyhf workspaces with invented numbers, and pyhf's own answers for them."""

import json

import numpy as np
import pyhf
from scipy.special import gammaln, xlogy

EDGES = [100, 120, 150, 200, float("inf")]
BINS = ["SR_a", "SR_b", "SR_c", "SR_d"]


def modifier(name, kind, data=None):
    return {"name": name, "type": kind, "data": data}


def sample(name, data, *modifiers):
    return {"name": name, "data": list(data), "modifiers": list(modifiers)}


def workspace(channels, observed, parameters=(), poi="mu_SIG"):
    """From the samples and the observation of each channel, by its name."""
    return {
        "channels": [{"name": name, "samples": each} for name, each in channels.items()],
        "observations": [{"name": name, "data": list(each)} for name, each in observed.items()],
        "measurements": [{"name": "m", "config": {"poi": poi, "parameters": list(parameters)}}],
        "version": "1.0.0",
    }


def as_atlas_writes():
    """One channel for each bin, with a `normsys` of another size in each."""
    yields = {"CR": 300.0, "VR": 80.0} | dict(zip(BINS, [40.0, 22.0, 9.0, 2.0], strict=True))
    channels = {}
    for place, (name, size) in enumerate(yields.items()):
        lumi, step = modifier("lumi", "lumi"), 0.03 * (place + 1)
        shape = {"hi_data": [size * (0.5 + step)], "lo_data": [size * 0.45]}
        channels[name] = [
            sample(
                "top",
                [size],
                lumi,
                modifier("mu_top", "normfactor"),
                modifier("jes", "normsys", {"hi": 1 + step, "lo": 1 - step / 2}),
                modifier(f"staterror_{name}", "staterror", [0.1 * size]),
            ),
            sample(
                "diboson",
                [size / 2],
                lumi,
                modifier("jes", "histosys", shape),
                modifier(f"staterror_{name}", "staterror", [0.1 * size]),
            ),
        ]
    channels["SR_b"].append(sample("fakes", [3.0], modifier("few", "shapesys", [1.5])))
    observed = dict(zip(yields, ([500], [150], [60], [45], [12], [0]), strict=True))
    lumi = {"name": "lumi", "inits": [1], "bounds": [[0.9, 1.1]], "auxdata": [1], "sigmas": [0.02]}
    return workspace(channels, observed, [lumi])


def written(spec, folder):
    (path := folder / "backgrounds.json").write_text(json.dumps(spec))
    return path


def best_fit(spec):
    """pyhf's model, its minimum, and its −2 ln L there above a model that meets all data."""
    given = pyhf.Workspace(spec)
    model = given.model(poi_name=None)
    data, config = given.data(model), model.config
    optimizer = pyhf.optimize.scipy_optimizer(tolerance=1e-10)
    before = pyhf.get_backend()
    pyhf.set_backend("numpy", optimizer)
    try:
        values, twice_nll = pyhf.infer.mle.fit(data, model, return_fitted_val=True)
    finally:
        pyhf.set_backend(*before)
    counts, saturated = list(data[: config.nmaindata]), 0.0
    for each in map(config.param_set, config.auxdata_order):
        if each.pdf_type == "poisson":
            counts += each.auxdata
        else:
            saturated += np.log(2 * np.pi * np.square(each.width())).sum()
    counts = np.array(counts, float)
    saturated -= 2 * (xlogy(counts, counts) - counts - gammaln(counts + 1)).sum()
    return model, values, float(twice_nll) - saturated
