"""A plain Monte Carlo of decays, independent of the package. Momenta are rows px, py, pz, E."""

import numpy as np


def boosted(momentum, parent):
    """From the rest frame of `parent` to the frame in which it is given."""
    mass = mass_of(parent)
    energy = (parent[3] * momentum[3] + (parent[:3] * momentum[:3]).sum(axis=0)) / mass
    return np.vstack(
        [momentum[:3] + parent[:3] * (momentum[3] + energy) / (parent[3] + mass), energy]
    )


def mass_of(momentum):
    return np.sqrt(np.maximum(momentum[3] ** 2 - (momentum[:3] ** 2).sum(axis=0), 1e-24))


def at_rest(size):
    """Parents of unit mass."""
    return np.vstack([np.zeros((3, size)), np.ones(size)])


def two_body(rng, parent, first, second):
    """Isotropic daughters of these masses, and the phase space Φ₂."""
    mass = mass_of(parent)
    kallen = (mass**2 - (first + second) ** 2) * (mass**2 - (first - second) ** 2)
    size = np.sqrt(np.maximum(kallen, 0)) / (2 * mass)
    direction = rng.normal(size=(3, len(mass)))
    direction /= np.linalg.norm(direction, axis=0)
    daughter = boosted(np.vstack([size * direction, np.hypot(size, first)]), parent)
    return daughter, parent - daughter, size / (4 * np.pi * mass)


def point_like(rng, parent, masses):
    """Daughters of these masses, and weights whose mean is the phase space Φ_n."""
    if len(masses) == 1:
        return [parent], np.ones(parent.shape[1])
    low, high = sum(masses[1:]), mass_of(parent) - masses[0]
    rest = low if len(masses) == 2 else rng.uniform(low, high)
    jacobian = 1 if len(masses) == 2 else rest * (high - low) / np.pi
    first, others, volume = two_body(rng, parent, masses[0], rest)
    daughters, weight = point_like(rng, others, masses[1:])
    return [first, *daughters], weight * volume * jacobian
