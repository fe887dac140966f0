"""Refits the workspaces of a result folder with plain pyhf, and prints −2 ln L for each count."""

import json
import sys
from pathlib import Path

import numpy as np
import pyhf


def refit(path):
    workspace = pyhf.Workspace(json.loads(path.read_text("utf-8")))
    model = workspace.model()
    data, start = workspace.data(model), np.array(model.config.suggested_init())
    # A workspace starts at its minimum, where a fit would have nothing to do.
    start[model.config.poi_index] = 1.3
    for name in ("mass", "width"):
        (place,) = range(len(start))[model.config.par_slice(name)]
        start[place] = np.clip(0.05, *model.config.suggested_bounds()[place])
    return float(pyhf.infer.mle.fit(data, model, start.tolist(), return_fitted_val=True)[1])


if __name__ == "__main__":
    found = {
        folder: [refit(path) for path in sorted(Path(folder).glob("workspaces/*.json"))]
        for folder in sys.argv[1:]
    }
    assert "invcount" not in sys.modules
    print(json.dumps(found))
