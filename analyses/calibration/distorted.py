"""Decays with matrix elements, from a generator that shares no code with the templates.

Phase space is RAMBO's (Kleiss, Stirling and Ellis, 1986). Momenta are rows px, py, pz, E.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import awkward as ak
import numpy as np
import vector

from invcount.readers.common import schema

MatrixElement = Callable[[list[np.ndarray], list[np.ndarray]], np.ndarray]
"""Of the visible and the invisible momenta, in the rest frame of a parent of unit mass."""


def flat(visible, invisible):
    """Phase space itself."""
    return 1


def polarised(visible, invisible):
    """(1 + cos θ)² to the beam, as for a W from valence quarks."""
    return (1 + visible[0][2] / visible[0][3]) ** 2


def central(visible, invisible):
    """sin² θ, as for a longitudinal vector."""
    return 1 - (visible[0][2] / visible[0][3]) ** 2


def hard(visible, invisible):
    """Favours energetic visibles."""
    return sum(visible)[3] ** 2


def soft(visible, invisible):
    """Favours soft visibles."""
    return (1.1 - sum(visible)[3]) ** 2


def v_minus_a(visible, invisible):
    """(P·q₁)(p·q₂), as in muon decay."""
    return invisible[0][3] * _dot(visible[0], invisible[-1])


def chiral(visible, invisible):
    """q₁·q₂, which vanishes at the endpoint and so raises the exponent by one."""
    return _dot(invisible[0], invisible[1])


@dataclass(frozen=True)
class Decay:
    """Parents that each give `visibles` muons, and invisibles as in `split`. Masses in GeV."""

    visibles: int
    split: tuple[int, ...]
    matrix_element: MatrixElement
    mass: float
    width: float
    invisible_mass: float = 0.0
    second_mass: float | None = None
    """The second parent's, if it is lighter."""
    intermediate: float | None = None
    """If given, a parent with several invisibles first emits one beside a particle of this mass."""

    def __str__(self) -> str:
        masses = f"{self.mass}-{self.width}-{self.invisible_mass}"
        masses += "".join(f"-{each}" for each in (self.second_mass, self.intermediate) if each)
        return f"rambo-{self.visibles}-{self.split}-{self.matrix_element.__name__}-{masses}"

    def prepare(self) -> None:
        """There is no file to make: each run draws its own events."""

    def events(self, size: int, seed: int) -> ak.Array:
        """Unweighted events with no upstream momentum."""
        rng = np.random.default_rng(seed)
        # Unlike the templates' pairs, these have an exponential spectrum.
        pt = rng.gamma(2, 0.2 * self.mass, size) * (len(self.split) - 1)
        motion = pt * np.exp(2j * np.pi * rng.random(size))
        seen = []
        for sign, count, parent in zip((1, -1), self.split, self._parents, strict=False):
            mass, momenta = self._decays(parent, count, size, rng)
            pz = np.hypot(mass, pt) * np.sinh(rng.uniform(-1.5, 1.5, size))
            velocity = sign * np.array([motion.real, motion.imag, pz]) / mass
            seen += [_boosted(momentum * mass, velocity) for momentum in momenta]
        px, py, pz, _ = np.transpose(seen, (1, 2, 0))
        flat = vector.array({"x": px.ravel(), "y": py.ravel(), "z": pz.ravel()})
        parents = np.repeat(np.arange(1, len(self.split) + 1) << 48, self.visibles)
        muons = schema.Objects(
            np.full(size, len(seen)), flat.rho, flat.eta, flat.phi, lineage=np.tile(parents, size)
        )
        met = -(px + 1j * py).sum(axis=1)
        origin = schema.Origin("RAMBO", "parton", has_history=True)
        return schema.build({"mu": muons}, (np.abs(met), np.angle(met)), np.ones(size), origin)

    @cached_property
    def share(self) -> float:
        """The mean share of its visible energy that a decay loses to further invisibles."""
        shares = []
        for count, parent in zip(self.split, self._parents, strict=False):
            mass, momenta = self._decays(parent, count, 20_000, np.random.default_rng(0))
            visible = momenta.sum(axis=0)
            most = (1 + _dot(visible, visible) - (count * self.invisible_mass / mass) ** 2) / 2
            shares.append(np.mean(1 - visible[3] / most) * (count > 1))
        return float(np.mean(shares))

    @property
    def _parents(self) -> tuple[float, float]:
        return self.mass, self.second_mass or self.mass

    def _decays(self, parent: float, count: int, size: int, rng) -> tuple[np.ndarray, np.ndarray]:
        """The parents' masses, and the visibles' momenta in those units."""
        kept, ceiling = [], None
        while sum(len(mass) for mass, _ in kept) < size:
            # A Breit-Wigner in the squared mass, out to ten widths.
            angle = rng.uniform(-1, 1, 20_000) * np.arctan(20)
            mass = parent * np.sqrt(1 + self.width / self.mass * np.tan(angle))
            masses = [0 * mass] * self.visibles + [self.invisible_mass / mass] * count
            if self.intermediate and count > 1:
                # It keeps its share of what the first invisible leaves.
                share = self.intermediate / (parent - self.invisible_mass)
                momenta, weight = _cascade(np.array(masses), share * (1 - masses[-1]), rng)
            else:
                momenta, weight = _rambo(np.array(masses), rng)
            visible, invisible = list(momenta[: self.visibles]), list(momenta[self.visibles :])
            weight = weight * self.matrix_element(visible, invisible)
            ceiling = ceiling or 1.1 * weight.max()
            passes = weight > ceiling * rng.random(len(mass))
            kept.append((mass[passes], momenta[: self.visibles, :, passes]))
        mass, momenta = (np.concatenate(part, axis=-1) for part in zip(*kept, strict=True))
        return mass[:size], momenta[..., :size]


def _rambo(masses: np.ndarray, rng) -> tuple[np.ndarray, np.ndarray]:
    """Momenta of shape (particle, 4, event) that sum to a unit mass at rest, and their weights."""
    directions = rng.normal(size=(len(masses), 3, masses.shape[1]))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    energies = rng.gamma(2, size=masses.shape)[:, None]
    loose = np.concatenate([energies * directions, energies], axis=1)
    total = loose.sum(axis=0)
    mass = np.sqrt(_dot(total, total))
    massless = np.array([_boosted(each, -total[:3] / mass) for each in loose]) / mass
    shrink = np.ones_like(mass)
    for _ in range(12):  # Newton's method, for the factor that makes room for the masses
        energy = np.hypot(masses, shrink * massless[:, 3])
        shrink -= (energy.sum(axis=0) - 1) / (shrink * massless[:, 3] ** 2 / energy).sum(axis=0)
    size = shrink * massless[:, 3]
    energy = np.hypot(masses, size)
    weight = size.sum(axis=0) ** (2 * len(masses) - 3) * (size / energy).prod(axis=0)
    momenta = np.concatenate([shrink * massless[:, :3], energy[:, None]], axis=1)
    return momenta, weight / (size**2 / energy).sum(axis=0)


def _cascade(masses: np.ndarray, intermediate: np.ndarray, rng) -> tuple[np.ndarray, np.ndarray]:
    """The last particle is emitted first, and the intermediate decays to the others."""
    (middle, first), _ = _rambo(np.array([intermediate, masses[-1]]), rng)
    rest, weight = _rambo(masses[:-1] / intermediate, rng)
    moved = [_boosted(each * intermediate, middle[:3] / intermediate) for each in rest]
    return np.array([*moved, first]), weight


def _boosted(momentum: np.ndarray, velocity: np.ndarray) -> np.ndarray:
    """`velocity` is the proper one, p/m."""
    gamma = np.sqrt(1 + (velocity**2).sum(axis=0))
    along = (velocity * momentum[:3]).sum(axis=0)
    moved = momentum[:3] + velocity * (along / (gamma + 1) + momentum[3])
    return np.vstack([moved, gamma * momentum[3] + along])


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first[3] * second[3] - (first[:3] * second[:3]).sum(axis=0)
