"""Every nuisance parameter of the signal, in one table. The masses and width are in `parent.py`.

To add one, give it a row here. Then let it act in `signal/loop`: as a `Feature` of the same name
if it weighs events, or as a field of `POINT` if it moves them.
"""

from collections.abc import Set
from dataclasses import dataclass
from math import log

from invcount.model.parameters import Parameter
from invcount.options.assumptions import PHASE_SPACE, SPIN_0

_SIGMAS = 5.0
"""How far from its centre a constrained parameter may go."""

PRODUCTION, SPINS, INVISIBLES, VISIBLES = (
    "production",
    "spins",
    "invisible system",
    "visible system",
)
LINE_SHAPE, RADIATION, DETECTOR = "line shape", "radiation", "detector"
FIXED_BY = {PHASE_SPACE: (INVISIBLES, VISIBLES), SPIN_0: (SPINS,)}
"""The groups that each assumption fixes at zero."""


@dataclass(frozen=True)
class Nuisance:
    """One row of the table.

    Attributes:
        needs: Words that must all hold for it to apply: see `RegionSignal.facts`.
        centre, sigma: Its Gaussian prior. With no `sigma` it is free, and starts at `centre`.
        step: How far a template's slope along it is trusted before it is simulated again. With
            none, templates are made at `centre`, and are exponential in it.
        squared: Whether it acts through its square, as noise does.
        feature, inside: For one of `IN_EACH_CELL`: what it acts as, and in which categories.
    """

    name: str
    group: str
    meaning: str
    needs: str = ""
    centre: float = 0.0
    sigma: float | None = 1.0
    low: float | None = None
    high: float | None = None
    step: float | None = None
    squared: bool = False
    feature: str = ""
    inside: tuple[bool, ...] = ()

    def parameter(self) -> Parameter:
        reach = _SIGMAS * (self.sigma or 0.0)
        low = self.centre - reach if self.low is None else self.low
        high = self.centre + reach if self.high is None else self.high
        if self.sigma == 0:
            return Parameter.fixed(self.name, self.centre)
        return Parameter(self.name, self.centre, low, high, self.sigma, group=self.group)


N = Nuisance
# fmt: off
TABLE = (
    # From pairs at threshold, as in h → WW, to light pairs in a continuum, as in qq̄ → WW.
    N("momentum", PRODUCTION, "the mean ln(p/M) of the parents in their own frame", "pair",
      log(0.8), 1.0, step=0.6),
    N("momentum_spread", PRODUCTION, "the logarithm of its spread", "pair",
      log(0.35), 0.8, step=0.4),
    N("momentum_skew", PRODUCTION, "its skew", "pair", 0, 0.7),
    N("momentum_mass", PRODUCTION, "how it falls when the parents are off shell", "pair", 0, 2),
    N("high_tail", PRODUCTION, "the share of heavy parents, which a resonance lacks", "pair",
      0, 2, high=0.5),
    N("angle", PRODUCTION, "the spread of the parents' rapidities; 0 is isotropic", "pair",
      0, 0.7, step=0.5),
    N("angle_growth", PRODUCTION, "how that grows with their momentum", "pair", 0.5, 1.5, step=1),
    N("angle_shape", PRODUCTION, "its shape", "pair", 0, 0.7),
    # A fully polarised parent has coefficients of about 1.
    N("spin_beam_2", SPINS, "cos² of a decay's angle to the beam"),
    N("spin_beam_4", SPINS, "its square"),
    N("spin_flight", SPINS, "the cosine of a decay's angle to its parent's flight", "moving"),
    N("spin_flight_2", SPINS, "its square", "moving"),
    N("spin_flight_mv", SPINS, "how that changes with m_V", "moving composite"),
    N("spin_plane", SPINS, "polarisation in the plane of production", "pair"),
    N("spin_plane_2", SPINS, "its second order", "pair"),
    N("spin_speed", SPINS, "how the polarisation changes with the parent's speed", "pair"),
    N("spin_speed_2", SPINS, "its second order", "pair"),
    N("spins_flight", SPINS, "the correlation of two decays along their flight", "pair"),
    N("spins_beam", SPINS, "their correlation along the beam", "pair"),
    N("spins_opening", SPINS, "the cosine between them", "pair"),
    N("spins_opening_2", SPINS, "its square", "pair"),
    N("spins_speed", SPINS, "how their correlation changes with speed", "pair"),
    # With no bound on the softness, each count would contain the lower ones.
    N("softness", INVISIBLES, "at 1, k invisibles fill 1 − 1/k of the range of m_I²", "soft",
      0.3, None, 0, 1, step=0.3),
    N("mi_slope", INVISIBLES, "the slope of the spectrum of m_I²", "several", 0, 1.5, step=1.5),
    N("mi_bend", INVISIBLES, "its bend", "several", 0, 0.5, step=1),
    # Invisibles reach the endpoint only when they are parallel, which spins can all but forbid.
    N("mi_dip", INVISIBLES, "a dip in it near threshold", "several", 0, 0.8, low=0, step=0.8),
    # Intermediates tie m_I to m_V, as the two W do in h → WW.
    N("mi_slope_mv", INVISIBLES, "how its slope changes with m_V", "several composite",
      0, 2, step=1.5),
    N("mi_bend_mv", INVISIBLES, "how its bend does", "several composite", 0, 0.7),
    N("mi_spin", INVISIBLES, "how its slope changes with the angle", "several moving", 0, 1.5),
    N("mv_slope", VISIBLES, "the slope of the spectrum of m_V²", "composite unmixed", 0, 3,
      step=2),
    N("mv_bend", VISIBLES, "its bend", "composite unmixed", 0, 1),
    N("mv_edge", VISIBLES, "how far a cascade lowers its exponent", "of_mv",
      0.2, None, 0, 1, step=0.4),
    N("mv_reach", VISIBLES, "a cascade's edge of m_V, over the largest possible", "of_mv known",
      0.8, None, 0.1, 1, step=0.05),
    N("mv_order", PRODUCTION, "which of two unlike decays has the larger m_V", "unlike",
      0, 2, step=1),
    N("extra_share", PRODUCTION, "the share of decays with one more invisible", "mixture",
      0.4, None, 0, 1, step=0.25),
    N("second_share", PRODUCTION, "the share of a second process", "two_processes",
      0.4, None, 0.02, 0.98, step=0.15),
    N("tail", LINE_SHAPE, "the parton luminosity across the resonance, as mass^−tail", "", 2, 4),
    # A Breit-Wigner may be cut short, but nothing lengthens it.
    N("far_tail", LINE_SHAPE, "the Breit-Wigner beyond five widths", "", 0, 3, high=0.5),
    # A lepton's radiation is plain QED, but a jet's depends on its size and its parton.
    N("radiation", RADIATION, "the share of objects that radiate", "detector leptonic", 0, 0.4),
    N("radiation_hardness", RADIATION, "how much they lose", "detector leptonic", 0, 0.7),
    N("radiation", RADIATION, "the share of jets that lose particles", "detector hadronic", 0, 0.8),
    N("radiation_hardness", RADIATION, "how much they lose", "detector hadronic", 0, 2),
    N("extra_jet", RADIATION, "how often a radiated jet is taken for the decay's", "extra_jets",
      0, 1.5),
    N("extra_jet_hardness", RADIATION, "its hardness", "extra_jets", 0, 1),
    N("extra_jet_forward", RADIATION, "its rapidity", "extra_jets", 0, 0.7),
    # The detector's file gives the widths of these four.
    N("scale", DETECTOR, "the energy scale", "", 1, 0, low=0.2),
    N("resolution", DETECTOR, "a factor on the objects' resolutions", "detector",
      1, 0, low=0, step=0.4, squared=True),
    N("met_resolution", DETECTOR, "a factor on the MET's", "detector recoil",
      1, 0, low=0, step=0.4, squared=True),
    N("met_scale", DETECTOR, "the MET's scale against the visibles'", "detector recoil",
      1, 0, low=0.5, step=0.04),
    # Soft and forward particles are lost, so a recoil is measured low, and a part not at all.
    N("lost_recoil", DETECTOR, "the recoil that is not seen, over the MET's resolution",
      "detector recoil events", 0.5, 0.7, low=0, step=0.5, squared=True),
    N("recoil_response", DETECTOR, "the measured recoil over the true one", "detector recoil",
      0.95, 0.12, low=0.5, step=0.15),
    # The data's recoils give the range of the first, and the priors of the other two.
    N("pileup", DETECTOR, "further noise on each component of the MET, in GeV",
      "detector recoil events", 0, None, 0, squared=True),
    N("met_x", DETECTOR, "the MET's offset in x, in GeV", "detector recoil events"),
    N("met_y", DETECTOR, "the MET's offset in y, in GeV", "detector recoil events"),
)
# fmt: on

IN_EACH_CELL = {"mi_slope": 2.5, "mi_bend": 1.2, "mi_dip": 1.0}
"""How far these may differ from one cell of m_V to the next, in the decay of one parent. Two
intermediates that fly apart give m_I a sharp structure, which moves with m_V."""

OF_THE_DETECTOR = frozenset(row.name for row in TABLE if row.group in (RADIATION, DETECTOR))
OF_THE_PROCESS = frozenset(
    {"mass", "second_mass", "inequality", "width", "invisible_mass", *(row.name for row in TABLE)}
    - OF_THE_DETECTOR
)
"""These are the same in every region. A wrong count would otherwise pay for each prior in each."""


def nuisances(facts: Set[str], assumes: Set[str]) -> dict[str, Nuisance]:
    """The rows that apply where these facts hold, less those that an assumption fixes."""
    fixed = {group for name in assumes for group in FIXED_BY.get(name, ())}
    return {
        row.name: row for row in TABLE if set(row.needs.split()) <= facts and row.group not in fixed
    }
