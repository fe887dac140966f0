"""A detector's response, read from TOML, and its effect on simulated events."""

from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import BaseModel, ConfigDict, Field
from scipy.special import ndtri

from invcount.errors import InputError
from invcount.options.toml_file import read_toml, validate
from invcount.selection.candidates import KINDS, Candidates
from invcount.selection.cuts import Cut
from invcount.selection.observables import OBSERVABLES, observe
from invcount.selection.visible import COVERS, Visible
from invcount.support.arrays import Floats, Uniforms
from invcount.support.paths import expanded

MET_TAIL_WIDTH = 2.5
"""How much worse the missing momentum is measured in a detector's `tail_share` of events."""
_PRESETS = Path(__file__).parent / "presets"

Size = Annotated[float, Field(ge=0, le=1000, strict=True)]
Share = Annotated[float, Field(ge=0, le=1, strict=True)]


class _Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class ObjectResponse(_Table):
    """σ(pT)/pT = constant ⊕ stochastic/√pT ⊕ noise/pT ⊕ per_tev·pT/1000, with pT in GeV."""

    constant: Share = 0.0
    stochastic: Size = 0.0
    noise: Size = 0.0
    per_tev: Size = 0.0
    radiation: Share = 0.0
    """β: the object loses more than a share ε of its momentum with probability 1 − ε^β."""
    min_pt: Size = 0.0
    max_eta: Size = 100.0
    scale_uncertainty: Share = 0.0


class MetResponse(_Table):
    """Each component has σ = noise ⊕ stochastic·√U for upstream U; along U, also ⊕ constant·U."""

    noise: Size = 0.0
    stochastic: Size = 0.0
    constant: Share = 0.0
    tail_share: Share = 0.0
    """The share of events that are measured 2.5 times worse."""
    pileup: Size = 0.0
    """Accepted for older files. A count fits the pile-up from the events."""
    scale_uncertainty: Share = 0.0


class Detector(_Table):
    """Whatever a file leaves out is measured perfectly, except that b jets default to jets."""

    resolution_uncertainty: Size = 0.2
    e: ObjectResponse = ObjectResponse()
    mu: ObjectResponse = ObjectResponse()
    tau: ObjectResponse = ObjectResponse()
    j: ObjectResponse = ObjectResponse()
    b: ObjectResponse | None = None
    a: ObjectResponse = ObjectResponse()
    met: MetResponse = MetResponse()

    def response(self, kind: str) -> ObjectResponse:
        return getattr(self, kind) or self.j

    def scale_uncertainty(self, visible: Visible) -> float:
        """The mean of the visible objects'. The MET is built from them, and scales with them."""
        kinds = [COVERS[slot][0] for slot in visible.slots]
        return float(np.mean([self.response(kind).scale_uncertainty for kind in kinds]))

    def acceptance(self, visible: Visible) -> list[Cut]:
        """The cuts that the detector makes by itself."""
        cuts = []
        for kind in sorted({kind for slot in visible.slots for kind in COVERS[slot]}):
            # A tagged jet may stand in a slot for any jet, where tagging limits do not apply.
            if kind != "b" or "b" in visible.slots:
                response = self.response(kind)
                cuts.append(Cut.parse(f"{kind}.pt > {response.min_pt}"))
                cuts.append(Cut.parse(f"abs({kind}.eta) < {response.max_eta}"))
        return cuts

    def resolutions(self, events: Candidates, visible: Visible) -> dict[str, float]:
        """How far each observable moves near its endpoint, in GeV, on measuring events again."""
        generator = np.random.default_rng(0)
        uniforms = (generator.random(len(events)) for _ in count())
        again = self.draw_errors(events, uniforms).measured()
        found = {}
        for name in (name for name, each in OBSERVABLES.items() if each.suits(visible)):
            before, after = (observe(name, each, visible).ravel() for each in (events, again))
            if len(moves := (after - before)[before >= np.quantile(before, 0.7)]):
                # The upper side, because radiation makes a tail on the lower one.
                found[name] = float(np.ptp(np.quantile(moves, [0.5, 0.84])))
        return found

    def of(self, events: Candidates) -> tuple[Floats, Floats]:
        """The relative resolution and the radiation of each object, as (slots, N)."""

        def column(name: str) -> Floats:
            return np.array([getattr(self.response(kind), name) for kind in KINDS])[events.kinds]

        pt = np.sqrt((events.momenta[:, :2] ** 2).sum(axis=1)) + 1e-9
        variance = column("constant") ** 2 + column("stochastic") ** 2 / pt
        variance += (column("noise") / pt) ** 2 + (column("per_tev") * pt / 1000) ** 2
        return np.sqrt(np.minimum(variance, 0.25)), column("radiation")

    def draw_errors(self, events: Candidates, uniforms: Uniforms) -> "Errors":
        """This detector's measurement errors for these events."""
        met, upstream = self.met, events.upstream
        noise = ndtri([next(uniforms), next(uniforms)])
        met_variance = met.noise**2 + met.stochastic**2 * np.hypot(*upstream)
        met_errors = met_variance, noise, met.constant * upstream * ndtri(next(uniforms))
        tail = np.where(next(uniforms) < met.tail_share, MET_TAIL_WIDTH, 1.0)
        resolution, radiation = self.of(events)
        relative = resolution * ndtri([next(uniforms) for _ in resolution])
        with np.errstate(divide="ignore"):
            loss = np.log([next(uniforms) for _ in resolution]) / radiation
        return Errors(events, relative, loss, *met_errors, tail)


@dataclass(frozen=True)
class Errors:
    """Drawn once, so that templates at different resolutions differ by nothing else."""

    events: Candidates
    relative: Floats
    log_loss: Floats
    met_variance: Floats
    met_noise: Floats
    along_upstream: Floats
    tail: Floats

    def measured(self, resolution: float = 1.0) -> Candidates:
        """The events as measured, with every resolution multiplied by this factor."""
        if resolution == 0:
            return self.events
        kept = -np.expm1(np.maximum(self.log_loss / resolution, -40.0))
        error = np.exp(self.relative * resolution)
        sigma = np.sqrt(self.met_variance) * resolution * self.tail
        noise = sigma * self.met_noise + resolution * self.tail * self.along_upstream
        momenta = self.events.momenta
        # Radiation is still seen elsewhere in the detector, so it leaves the MET alone.
        shift = (momenta[:, :2] * (kept * (error - 1))[:, None]).sum(axis=0)
        met = self.events.met - shift + noise
        return replace(self.events, momenta=momenta * (kept * error)[:, None], met=met)


def load_detector(name: str) -> Detector | None:
    """`none`, a preset, or a TOML file."""
    if name == "none":
        return None
    presets = {path.stem: path for path in _PRESETS.glob("*.toml")}
    path = presets.get(name, expanded(name))
    if not path.exists():
        raise InputError(
            f"--detector {name} is neither a preset nor a file. "
            f"Use none, {', '.join(sorted(presets))}, or the path of a TOML file."
        )
    if not (tables := read_toml(path)):
        raise InputError(f"{path} sets nothing. Describe a detector in it, or use --detector none.")
    return validate(Detector, tables, str(path))
