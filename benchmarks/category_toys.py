"""Toys of a count in categories, with all masses free, beside pyhf with JAX."""

from importlib.resources import files
from pathlib import Path

from pyhf_toys import beside_pyhf, best_fits
from row import Row
from threadpoolctl import threadpool_limits

import invcount


def measure(samples: Path | None, scratch: Path) -> list[Row]:
    path = (
        samples / "delphes/smuon500_100.root" if samples else files("invcount") / "data/smuons.root"
    )
    data = invcount.select(str(path), visible="mu, mu", jobs=1)
    with threadpool_limits(1):
        # pyhf takes a second for each fit, so further counts would only make this longer.
        fits = best_fits(data, [2])
        assert all(channel.category for each in fits for channel in each.model.channels)
        return [beside_pyhf("with categories", fits)]
