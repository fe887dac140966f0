"""The paper's side remarks that need events or an integral."""

import gzip
import re
import tempfile
from pathlib import Path

import awkward as ak
import numpy as np
from scipy import integrate, optimize

from analyses.generate import generate
from analyses.paper import style
from analyses.paper.neutrinos import EVENTS, TOP, fits
from analyses.paper.spectra import SEEN, decay_at_rest, spectrum
from analyses.paper.verdict import verdict
from analyses.r_squared import falling, fit
from invcount import theory
from invcount.readers.common import schema
from invcount.simulation.phase_space import Particle

HIGGS_AT_THRESHOLD = (160.77, 0.105)
PARENT, INTERMEDIATE, INVISIBLE = 1000.0, 600.0, 200.0


def counts_table() -> str:
    """Samples that might mislead a count, and ordinary top pairs to compare with."""
    generator = np.random.default_rng(1)
    top = generate("ttbar", EVENTS)
    with tempfile.TemporaryDirectory() as folder:
        swapped = _swap_leptons_and_neutrinos(top, Path(folder))
        rows = [
            _row(
                "h → WW at m_h = 2m_W", generate("h_threshold", EVENTS), "l l", HIGGS_AT_THRESHOLD
            ),
            _row("Top pairs", top, "b l, b l", TOP),
            _row("Top pairs, leptons invisible", swapped, "b l, b l", TOP),
            _row("A → B ψ ψ̄, phase space", _three_body(generator, 0), "a", (PARENT, 0)),
            _row("A → B ψ ψ̄, chiral couplings", _three_body(generator, 1), "a", (PARENT, 0)),
            _row("Heavy X: M → X + Y, Y → P + X", *_heavy_cascade(generator)),
        ]
    return style.table(
        ["Sample, with n = 2", "R² for n = 1, 2, 3", "Free power", "Likelihood"], rows
    )


def degeneracy_table() -> str:
    """The local power of m_V² in M → 2P + nX, on the way to its endpoint."""
    gaps = np.array([1e-1, 1e-2, 1e-3, 1e-4])

    def powers(density, endpoint):
        far, near = (density(endpoint**2 * (1 - gaps * step)) for step in (1.01, 1))
        return [f"{power:.2f}" for power in np.log(far / near) / np.log(1.01)]

    daughters = [0.15] * 4
    end = float(theory.mv_endpoint(1, sum(daughters)))

    def heavy(mv2):
        def integrand(mass):  # of the invisible system
            kallen = (1 - (mass + mv2**0.5) ** 2) * (1 - (mass - mv2**0.5) ** 2)
            return mass * np.sqrt(kallen) * theory.threshold_volume(mass, daughters)

        return integrate.quad(integrand, sum(daughters), 1 - mv2**0.5, epsabs=0)[0]

    return style.table(
        ["1 − m_V²/endpoint²", *(f"{gap:g}" for gap in gaps)],
        [
            ["n = 3, massless", *powers(lambda z: theory.mv_two_visibles(z, 3), 1)],
            ["n = 4, m_X = 0.15 M", *powers(np.vectorize(heavy), end)],
        ],
    )


def _row(
    title: str, events: Path | ak.Array, visible: str, parent: tuple[float, float]
) -> list[str]:
    (values,) = spectrum(events, visible, "mt2" if "," in visible else "mt")
    mass, width = parent
    free = optimize.minimize_scalar(
        lambda power: -fit(values, falling(power), mass, width / mass).r_squared, bounds=(-0.9, 4)
    )
    scores = style.scores(each.r_squared for each in fits(values, parent).values())
    return [title, scores, f"{free.x:.2f}", verdict(events, visible, invisible_mass=0)]


def _swap_leptons_and_neutrinos(path: Path, folder: Path) -> Path:
    partner = {"11": "12", "12": "11", "13": "14", "14": "13"}
    with gzip.open(path, "rt") as file:
        text = re.sub(r"(?m)^(-?)(1[1-4])(?= 1 )", lambda m: m[1] + partner[m[2]], file.read())
    swapped = folder / "swapped.lhe"
    swapped.write_text(text)
    return swapped


def _three_body(generator: np.random.Generator, power: int) -> ak.Array:
    """Weighted by (p_ψ·p_ψ̄)^power. The chiral couplings give 1, for a heavy virtual fermion."""
    parent = Particle(PARENT, (SEEN, Particle(0.0), Particle(0.0)))
    visible, weight = decay_at_rest(parent, 5 * EVENTS, generator)
    return _events(visible, weight * (1 - 2 * visible[3] / PARENT) ** power, generator)


def _heavy_cascade(generator: np.random.Generator) -> tuple[ak.Array, str, tuple[float, float]]:
    x = Particle(INVISIBLE)
    parent = Particle(PARENT, (x, Particle(INTERMEDIATE, (SEEN, x))))
    events = _events(*decay_at_rest(parent, EVENTS, generator), generator)
    # Y's largest E + p, times the largest share of it that P can take.
    endpoint = theory.mt_endpoint(PARENT, INVISIBLE, INTERMEDIATE)
    return events, "a", (endpoint * (1 - (INVISIBLE / INTERMEDIATE) ** 2), 0)


def _events(visible: np.ndarray, weight: np.ndarray, generator: np.random.Generator) -> ak.Array:
    """Unweighted events, with the visible particle as a photon."""
    kept = generator.uniform(0, weight.max(), len(weight)) < weight
    px, py, pz, _ = visible[:, kept][:, :EVENTS]
    pt, ones = np.hypot(px, py), np.ones(len(px), int)
    photons = schema.Objects(ones, pt, np.arcsinh(pz / pt), np.arctan2(py, px))
    origin = schema.Origin("phase space", "parton")
    return schema.build({"a": photons}, (pt, np.arctan2(-py, -px)), ones, origin)
