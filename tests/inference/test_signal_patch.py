"""Each count's signal as a patch on a collaboration's workspace."""

import json

import numpy as np
import pyhf
import pytest
from drawn_spectra import count, joined, mt_of, one_parent, power_law, statistics

EDGES = np.array([40, 55, 65, 75, 82, 88, 92, 96, 100, 104, 110, 120, 140, 200.0])
DATA = joined(one_parent(1, 3000), power_law(3000, seed=2))


def workspace():
    """Its parameters `mu` and `tail` have names that the signal wants too."""
    nominal = 3000 * -np.diff((40 / EDGES) ** 3)
    bent = nominal * np.linspace(0.95, 1.1, len(nominal))
    size = {"name": "mu", "type": "normfactor", "data": None}
    shape = {"hi_data": bent.tolist(), "lo_data": (2 * nominal - bent).tolist()}
    modifiers = [size, {"name": "tail", "type": "histosys", "data": shape}]
    return {
        "channels": [
            {"name": "CR", "samples": [{"name": "tail", "data": [900.0], "modifiers": [size]}]},
            {
                "name": "SR",
                "samples": [{"name": "tail", "data": nominal.tolist(), "modifiers": modifiers}],
            },
        ],
        "observations": [
            {"name": "CR", "data": [915.0]},
            {"name": "SR", "data": np.histogram(mt_of(DATA), EDGES)[0].tolist()},
        ],
        "measurements": [{"name": "fit", "config": {"poi": "mu_SIG", "parameters": []}}],
        "version": "1.0.0",
    }


def test_the_patches_add_the_signal_and_give_the_reported_differences(tmp_path):
    base, path = workspace(), tmp_path / "BkgOnly.json"
    path.write_text(json.dumps(base))
    regions = {"search": {"channel": "SR", "edges": EDGES.tolist()}}
    result = count(DATA, n=[1, 2], regions=regions, background_workspace=path)
    assert result.pyhf_files["background.json"] == base
    patches, minima = pyhf.PatchSet(result.pyhf_files["patchset.json"]), []
    for patch, fit in zip(patches, result.hypotheses, strict=True):
        assert patch.values[0] == fit.n
        patched = patches.apply(base, patch.name)
        assert patched["channels"][0] == base["channels"][0]
        model = patched.model()
        found, twice_nll = pyhf.infer.mle.fit(patched.data(model), model, return_fitted_val=True)
        minima.append(float(twice_nll))
        found = dict(zip(model.config.par_names, found, strict=True))
        reported = {p.name: p for p in fit.parameters}
        assert model.config.poi_name == "mu_of_signal"
        assert found["mu"] == pytest.approx(reported["background_mu"].value, abs=0.005)
        assert found["tail"] == pytest.approx(reported["background_tail"].pull, abs=0.1)
        assert found["tail_of_signal"] == pytest.approx(reported["tail"].pull, abs=0.1)
    assert np.subtract(minima, min(minima)) == pytest.approx(statistics(result), abs=0.5, rel=0.05)
