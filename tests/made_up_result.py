"""Results of each status with invented numbers, to test what shows and stores them."""

import numpy as np

from invcount.options.settings import Settings
from invcount.result import Result

STATUSES = ("counted", "ambiguous", "no_fit", "too_few_events")
_DELTAS = {
    "counted": [212.4, 0.0, 31.7, 88.0],
    "ambiguous": [24.0, 0.0, 1.2, 7.5],
    "no_fit": [90.0, 40.0, 9.0, 0.0],
    "too_few_events": [],
}
_ALLOWED = {"counted": [2], "ambiguous": [2, 3]}
_CATEGORIES = {"mt_1": "recoil < 10", "mt_2": "recoil > 10"}
_WINDOW = np.concatenate([np.linspace(110, 180, 21), [186, 200]])


def made_up_result(status="counted", *, extras=False, source="events.lhe", **options):
    """With `extras`, it has all that a result can have. `ambiguous` measures no mass."""
    allowed = _ALLOWED.get(status, [])
    fitted = status != "too_few_events"
    selected = 4321 if fitted else 43
    fits = [_fit(n, q, status, extras) for n, q in enumerate(_DELTAS[status], 1)]
    channel = {
        "observable": "mt",
        "spectrum": _histogram(np.linspace(0, 220, 56)),
        "window": _histogram(_WINDOW) if fitted else None,
        "exponent": {"value": 0.52, "error": 0.04} if fitted else {},
    }
    reading = {"describes_data": True, "n_allowed": allowed, "goodness_of_fit": 0.3}
    return Result(
        status=status,
        n_best=allowed[0] if allowed else None,
        n_allowed=allowed,
        multiple=True if allowed else None,
        meaning={
            "z2_ruled_out": False,
            "statements": ["More than one particle escapes."] if allowed else [],
            "conditions": ["Neutrinos are known only modulo 2."] if allowed else [],
        },
        events={
            "read": 5000,
            "selected": selected,
            "effective": float(selected),
            "cutflow": {"read": 5000, "l.pt > 20": selected},
        },
        hypotheses=fits,
        channels=[channel],
        categories=[
            {"name": name, "channel": "mt", "cuts": cuts, "window": _histogram(_WINDOW, 0.5)}
            for name, cuts in _CATEGORIES.items()
            if extras
        ],
        impacts=[
            {"group": group, "parameters": [], "rival": 3, "lead": 31.7 + cost, "cost": cost}
            for group, cost in (("detector", 4.0), ("$_top$", -9.0))
            if extras
        ],
        stability=[{"name": "narrower window", "n_allowed": allowed}] if fitted else [],
        parents=[{"parents": 2, "visible": "l, l", **reading}] if extras else [],
        warnings=[] if status == "counted" else [f"{source} is short. Add more events."],
        setup={
            "detector": "none",
            "pairing": None,
            "background": "none",
            "preselection": [],
            "shape_accuracy": 0.02,
            "notes": [],
        },
        inputs=[source],
        settings=Settings.gather({"inputs": source, "visible": "l l", **options}).stored(),
        versions={"invcount": "0.1.0", "pyhf": "0.7.6"},
        pyhf_files={fit["workspace"]: {"version": "1.0.0", "n": [fit["n"]]} for fit in fits},
    )


def with_fit(result, n, **fields):
    fits = [fit.model_copy(update=fields) if fit.n == n else fit for fit in result.hypotheses]
    return result.model_copy(update={"hypotheses": fits})


def _shape(edges, n):
    z = ((edges[1:] + edges[:-1]) / 2 / 182) ** 2
    return np.diff(edges) * (80 * z**0.5 * np.maximum(1 - z, 0) ** (0.1 + 0.2 * n) + 0.2)


def _histogram(edges, share=1):
    counts = np.random.default_rng(1).poisson(share * _shape(edges, 2)).astype(float).tolist()
    return {"edges": edges.tolist(), "values": counts, "variances": counts}


def _fit(n, delta, status, extras):
    mass = {"value": 177.123 + n, "error": 0.31}
    steps = np.linspace(-3, 3, 9)
    scan = {
        "parameter": "mass",
        "values": (mass["value"] + 0.31 * steps).tolist(),
        "delta_twice_nll": (steps**2).tolist(),
    }
    statistic = np.maximum(np.random.default_rng(n).normal(-2, 3, 200), 0).tolist()
    shares = {"mt": 1} | dict.fromkeys(_CATEGORIES if extras else (), 0.5)
    total, background = _shape(_WINDOW, n), 0.2 * np.diff(_WINDOW)

    def in_each(values):
        return {name: (share * values).tolist() for name, share in shares.items()}

    signal, top = in_each(total - background), in_each(background)
    return {
        "n": n,
        "split": [n],
        "topology": "point-like",
        "delta_twice_nll": delta,
        "threshold": 3.84,
        "p_value": float(np.exp(-delta / 2)),
        "p_value_error": None,
        "p_value_from": "asymptotic bound",
        "goodness_of_fit": 1e-5 if status == "no_fit" else 0.41 * float(np.exp(-delta / 5)),
        "mass": {} if status == "ambiguous" else mass,
        "width": {"value": 1.3, "error": 0.4},
        "invisible_mass": {} if status == "ambiguous" else {"value": 0.0},
        "endpoint": {"value": 150.0 + n, "error": 0.5},
        "converged": True,
        "parameters": [
            {"name": "mass", **mass, "pull": None, "at_bound": False},
            {"name": "tilt", "value": 0.4, "error": 0.2, "pull": 0.2, "at_bound": n == 4},
        ],
        "scans": [scan] if extras and n == 2 else [],
        "toys": {"statistic": statistic, "failed": 0} if extras else None,
        "contour": _contour() if extras and n == 2 else None,
        "expected": in_each(total),
        "background": top,
        "samples": {name: {"signal": signal[name], "top": top[name]} for name in shares if extras},
        "uncertainty": in_each(0.05 * total) if extras else {},
        "workspace": f"workspaces/n{n}.json",
    }


def _contour():
    """Of a Gaussian, with masses of 180 ± 2 and 50 ± 4."""
    radii, angles = np.array([0, 1.5, 3]), np.linspace(0, 2 * np.pi, 17)
    return {
        "mass": (180 + 2 * np.outer(radii, np.sin(angles))).tolist(),
        "invisible_mass": (50 + 4 * np.outer(radii, np.cos(angles))).tolist(),
        "delta_twice_nll": np.outer(radii**2, np.ones(17)).tolist(),
        "thresholds": [2.28, 5.99],
    }
