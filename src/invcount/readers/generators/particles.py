"""From a generator's particles to the objects of the schema."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from invcount.errors import InputError
from invcount.readers.common.schema import LEFT_OUT, Origin
from invcount.readers.common.source import UnknownParticlesError
from invcount.readers.generators import history, pdg
from invcount.readers.generators.scanner import Bools, Ints
from invcount.readers.generators.text_source import TAU, FlatEvents
from invcount.support.arrays import Floats
from invcount.support.words import series

# Along the beam, a tiny pt and a finite eta keep the longitudinal momentum.
_SMALLEST_PT = 1e-12


@dataclass(frozen=True)
class Particles:
    """Particles of a run of events."""

    event: Ints
    ids: Ints
    """Absolute PDG ids."""
    lineage: Ints
    charge: Floats
    momenta: Floats
    """Shape (4, particles): px, py, pz and mass, in GeV."""

    def __getitem__(self, chosen: Bools | Ints) -> Self:
        at = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return type(self)(*(getattr(self, field.name).take(at, axis=-1) for field in fields(self)))

    @property
    def pt(self) -> Floats:
        return np.sqrt(self.momenta[0] ** 2 + self.momenta[1] ** 2)

    def joined(self, other: Self) -> Self:
        """These particles, then the others."""
        pairs = ((getattr(self, field.name), getattr(other, field.name)) for field in fields(self))
        return type(self)(*(np.concatenate(pair, axis=-1) for pair in pairs))


def lineage_of(event: Ints, mother: Ints, signed_ids: Ints, decays: Bools) -> Ints:
    """Lineage through the particles that decay, leaving out those that only radiate."""
    kind = pdg.kind_of(np.abs(signed_ids))
    return history.lineage(event, mother, signed_ids, decays & ((kind < 0) | (kind == TAU)))


def are_invisible(ids: Ints, invisible: tuple[int, ...], location: str) -> Bools:
    """Which final-state particles are invisible. All others must be known to be visible."""
    hidden = np.isin(ids, [*pdg.INVISIBLE, *map(abs, invisible)], kind="sort")
    if not len(others := ids[~hidden & (pdg.kind_of(ids) < 0)]):
        return hidden
    known = np.isin(others, list(pdg.HEAVY_VISIBLE)) | pdg.are_hadrons(others)
    if unknown := tuple(np.unique(others[~known]).tolist()):
        if undecayed := [code for code in unknown if pdg.interacts(code)]:
            raise InputError(
                f"{location} has undecayed particles with PDG id {series(undecayed[:10])}, which "
                "have charge or colour. Decay them in the generator, as with MadSpin or a decay "
                "table. Only if a detector would not see them, name them with --invisible."
            )
        named = unknown[:10]
        raise UnknownParticlesError(
            f"{location} has final-state particles with PDG id {', '.join(map(str, named))}, "
            "which may or may not be visible. If they escape the detector, add "
            f"{' '.join(f'--invisible {code}' for code in named)}; "
            "otherwise decay them in the generator.",
            unknown,
        )
    return hidden


def batch_of(visible: Particles, hidden: Particles, weight: Floats, origin: Origin) -> FlatEvents:
    """Events in which each visible particle is an object, and the hidden ones are the MET."""
    size = len(weight)
    met_x, met_y = (np.bincount(hidden.event, part, size) for part in hidden.momenta[:2])
    kind = pdg.kind_of(visible.ids)
    left_out = {pdg.HEAVY_VISIBLE.get(code, "hadrons") for code in set(visible.ids[kind < 0])}
    notes = [f"Final-state {name} {LEFT_OUT}" for name in sorted(left_out)]
    objects = visible[kind >= 0]
    px, py, pz, mass = objects.momenta
    pt = np.maximum(objects.pt, _SMALLEST_PT)
    # Events of weight 0 may be empty placeholders, so they do not vote.
    with_history = np.count_nonzero(np.bincount(objects.event, objects.lineage != 0))
    return FlatEvents(
        replace(
            origin,
            has_history=bool(2 * with_history > np.count_nonzero(weight)),
            notes=(*origin.notes, *notes),
        ),
        weight,
        np.array([np.sqrt(met_x * met_x + met_y * met_y), np.arctan2(met_y, met_x)]),
        np.bincount(objects.event, minlength=size),
        kind[kind >= 0],
        objects.lineage,
        objects.charge,
        np.array([pt, np.arcsinh(pz / pt), np.arctan2(py, px), mass]),
        np.zeros(size, bool),
    )
