"""A workspace of 400 channels beside one of 40, as ATLAS writes them: a channel for each bin."""

import json
from pathlib import Path

import numpy as np
import tomli_w
from command import Cost, cost_of
from row import Row

import invcount

SAMPLES, SYSTEMATICS, BINS = 5, 20, 10
EDGES = [*range(100, 100 + 20 * BINS, 20), float("inf")]


def measure(samples: Path | None, scratch: Path) -> list[Row]:
    few, many = (search(channels, scratch) for channels in (40, 400))
    work, peer = "Search of a workspace with 400 channels", "ten times that of 40 channels"
    return [
        Row(work, peer, many.seconds, 10 * few.seconds),
        Row(f"{work}, memory", peer, many.megabytes, 10 * few.megabytes, "MB"),
    ]


def search(channels: int, scratch: Path) -> Cost:
    """The whole command. The first channels are the signal region, and the rest are controls."""
    path, config, out = (scratch / f"{channels}{end}" for end in (".json", ".toml", ""))
    path.write_text(json.dumps(workspace(channels)))
    region = {"channel": [f"c{place}" for place in range(BINS)], "edges": EDGES}
    options = {"visible": "l, l", "background-workspace": str(path), "regions": {"sr": region}}
    config.write_text(tomli_w.dumps(options))
    cost = cost_of("-m", "invcount", "count", "--config", config, "--jobs", 1, "--out", out)
    assert len(invcount.load(out).yields) == channels - BINS + 1
    return cost


def workspace(channels: int) -> dict:
    rng, specs, observations = np.random.default_rng(0), [], []
    for place in range(channels):
        name, yields = f"c{place}", rng.uniform(5, 50, SAMPLES) / (1 + place % BINS)
        samples = []
        for number, size in enumerate(yields):
            modifiers = [
                {"name": f"s{each}", "type": "normsys", "data": {"hi": 1 + step, "lo": 1 - step}}
                for each, step in enumerate(rng.uniform(0, 0.05, SYSTEMATICS))
            ]
            modifiers.append({"name": f"stat_{name}", "type": "staterror", "data": [0.1 * size]})
            samples.append({"name": f"b{number}", "data": [size], "modifiers": modifiers})
        specs.append({"name": name, "samples": samples})
        observations.append({"name": name, "data": [int(rng.poisson(yields.sum()))]})
    return {
        "channels": specs,
        "observations": observations,
        "measurements": [{"name": "m", "config": {"poi": "", "parameters": []}}],
        "version": "1.0.0",
    }
