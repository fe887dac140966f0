"""Simulated events in the laboratory, with or without a detector."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import awkward as ak
import numpy as np
import vector

from invcount.detector.smearing import Detector
from invcount.errors import InputError
from invcount.readers.common import schema
from invcount.selection.candidates import KINDS, Candidates
from invcount.selection.cuts import accepted
from invcount.simulation.numbers import pseudo_random
from invcount.simulation.process import HEAVIEST_PARENT, Process
from invcount.support.arrays import Floats

_RAPIDITY_SPREAD = 1.0


@dataclass(frozen=True)
class Simulation:
    """`recoil` is the mean of an exponential spectrum of upstream momentum, in GeV."""

    process: Process
    events: int
    seed: int = 1
    detector: Detector | None = None
    recoil: float = 0.0

    def __post_init__(self) -> None:
        if self.events < 1 or self.seed < 0:
            raise InputError("--events must be at least 1, and --seed at least 0.")
        if not 0 <= self.recoil <= HEAVIEST_PARENT:
            raise InputError(f"--recoil must be from 0 to {HEAVIEST_PARENT:,.0f} GeV.")

    @property
    def kinds(self) -> list[str]:
        """The kind of each visible object. A lepton of either flavour is made a muon."""
        return ["mu" if slot == "l" else slot for slot in self.process.visible.slots]

    def particles(self) -> Iterator[Floats]:
        """Blocks of shape (final particles, 4, events), in the order of the process's trees."""
        generator = np.random.default_rng([self.seed, 0])
        for decays in self.process.decays(self.events, generator):
            size = len(decays.mass)
            direction = np.exp(2j * np.pi * generator.random(size))
            upstream = generator.exponential(self.recoil, size) * direction
            rapidity = generator.normal(0, _RAPIDITY_SPREAD, size)
            momenta = decays.recoiling(
                np.array([upstream.real, upstream.imag]), rapidity, np.empty(0)
            ).momenta
            # Pairs are produced along x.
            turned = (momenta[:, 0] + 1j * momenta[:, 1]) * np.exp(
                2j * np.pi * generator.random(size)
            )
            momenta[:, 0], momenta[:, 1] = turned.real, turned.imag
            yield momenta

    def chunks(self) -> Iterator[ak.Array]:
        """The events in the common schema. A detector loses those outside its acceptance."""
        finals = [p for tree in self.process.trees for p in tree.family() if not p.products]
        seen = np.array([particle.seen for particle in finals])
        codes = np.array([[KINDS.index(kind)] for kind in self.kinds], np.int8)
        generator = np.random.default_rng([self.seed, 1])
        for momenta in self.particles():
            size = momenta.shape[-1]
            met = momenta[~seen, :2].sum(axis=0)
            events = Candidates(momenta[seen], np.repeat(codes, size, axis=1), met, np.ones(size))
            if self.detector:
                visible = self.process.visible
                events = self.detector.draw_errors(
                    events, pseudo_random(generator, size)
                ).measured()
                events = events[accepted(events, visible, self.detector.acceptance(visible))]
            yield self._in_schema(events)

    def _in_schema(self, events: Candidates) -> ak.Array:
        legs = self.process.visible.leg_slots
        parent = np.array([number + 1 for number, leg in enumerate(legs) for _ in leg])
        kinds, objects = np.array(self.kinds), {}
        for stored in schema.STORED_KINDS:
            slots = np.flatnonzero((kinds == stored) | ((kinds == "b") & (stored == "j")))
            px, py, pz, energy = events.momenta[slots].transpose(1, 2, 0).reshape(4, -1)
            momenta: Any = vector.array({"px": px, "py": py, "pz": pz, "E": energy})
            objects[stored] = schema.Objects(
                np.full(len(events), len(slots)),
                momenta.pt,
                momenta.eta,
                momenta.phi,
                mass=np.where(momenta.mass > 1e-6 * energy, momenta.mass, 0.0),
                lineage=0 if self.detector else np.tile(parent[slots] << 48, len(events)),
                btag=np.tile(kinds[slots] == "b", len(events)),
            )
        origin = schema.Origin("simulation", "detector")
        if not self.detector:
            origin = replace(origin, level="parton", has_history=True)
        met = (np.hypot(*events.met), np.arctan2(events.met[1], events.met[0]))
        return schema.build(objects, met, events.weight, origin)
