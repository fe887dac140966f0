"""A model as pyhf sees it, which is the definition of the likelihood.

Every sample has its real yields. `histosys` has three anchors and cannot carry an endpoint across
many bins, so a custom modifier morphs the signal and the shapes that are fitted to the data. The
rest is ordinary HistFactory.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyhf
from scipy.special import gammaln, xlogy

from invcount.model.channel import Channel
from invcount.model.likelihood import Data, best_factors
from invcount.model.model import SIGNAL, STRENGTH, Model
from invcount.model.parameters import Parameter
from invcount.support.arrays import Floats

Json = dict[str, Any]


@contextmanager
def numpy_backend(optimizer: Any = None) -> Iterator[None]:
    """pyhf in double precision NumPy. The user's backend and optimiser come back afterwards."""
    before = pyhf.get_backend()
    pyhf.set_backend("numpy", optimizer, precision="64b")
    try:
        yield
    finally:
        with warnings.catch_warnings():
            # PyTorch's complaint at how pyhf converts each model that is still alive.
            warnings.filterwarnings("ignore", "Creating a tensor from a list")
            pyhf.set_backend(*before)


def modifier(name: str, kind: str, data: Any = None) -> Json:
    return {"name": name, "type": kind, "data": data}


def accuracy_name(channel: str) -> str:
    return f"accuracy_{channel}"


def accuracy_modifier(channel: Channel, sample: Floats, total: Floats) -> Json:
    """A sample's part of the `staterror`. In quadrature, the parts are the channel's accuracy."""
    errors = channel.accuracy * np.sqrt(sample * total)
    return modifier(accuracy_name(channel.name), "staterror", errors.tolist())


@dataclass(frozen=True, eq=False)
class LiveModel:
    """The `pyhf.Model` of a model. pyhf sorts channels, samples and parameters by name."""

    model: Model

    @cached_property
    def pyhf(self) -> Any:
        live = self

        class Builder:
            is_shared = True

            def __init__(self, config: Any) -> None:
                self.required_parsets = {p.name: [_requirements(p)] for p in live._morphing}

            def append(self, *sample: Any) -> None:
                """The morph needs nothing from the samples' specification."""

            def finalize(self) -> None:
                """Nor does it pass anything on."""

        class Morph:
            name, op_code = "morph", "addition"

            def __init__(self, modifiers: Any, pdfconfig: Any, **unused: Any) -> None:
                self.shape = (1, len(pdfconfig.samples), -1, pdfconfig.nmaindata)

            def apply(self, parameters: Any) -> Any:
                tensors = pyhf.tensorlib
                rows = tensors.reshape(parameters, (-1, len(live.pyhf.config.suggested_init())))
                shifts = _on_backend(live._shifts, rows, (self.shape[1], self.shape[3]))
                return tensors.reshape(tensors.einsum("fsb->sfb", shifts), self.shape)

        standard = {name: pyhf.modifiers.histfactory_set[name] for name in _STANDARD}
        settings = [
            {"name": p.name, "inits": [p.start], "bounds": [_bounds(p)], "fixed": not p.floats}
            for p in self.model.parameters
            if p not in self._morphing
        ]
        return pyhf.Model(
            {"channels": [*map(self._channel, self.model.channels)], "parameters": settings},
            modifier_set={**standard, "morph": (Builder, Morph)},
            validate=False,
            poi_name=STRENGTH if STRENGTH in self.model.names else None,
        )

    @cached_property
    def data(self) -> list[float]:
        """The observed counts in pyhf's order, and then the auxiliary data."""
        return [*self.model.per_bin("observed")[self._bins].tolist(), *self.pyhf.config.auxdata]

    @cached_property
    def saturated(self) -> float:
        """−2 ln L of a model that meets every count and every constraint exactly."""
        counts, sigmas = self.model.per_bin("observed"), self.model.column("sigma")
        sigmas = np.append(sigmas[np.isfinite(sigmas)], self.model.per_bin("accuracy"))
        poisson = xlogy(counts, counts) - counts - gammaln(counts + 1)
        return float(np.log(2 * np.pi * sigmas**2).sum() - 2 * poisson.sum())

    def theirs(self, values: Floats) -> Floats:
        """Our parameter values in pyhf's order, with each bin's accuracy factor at its best."""
        model, config = self.model, self.pyhf.config
        expected = model.expected(values[None])
        factors = best_factors(expected, Data.observed(model), model.per_bin("accuracy"))[0]
        parameters = np.array(config.suggested_init(), float)
        parameters[self._places] = values
        for name, bins in model.slices.items():
            parameters[config.par_slice(accuracy_name(name))] = factors[bins]
        return parameters

    def ours(self, parameters: Floats) -> Floats:
        """The model's parameter values among pyhf's."""
        return np.asarray(parameters, float)[..., self._places]

    def twice_nll(self, values: Floats) -> float:
        """pyhf's −2 ln L at our parameter values."""
        with numpy_backend():
            return float(pyhf.infer.mle.twice_nll(self.theirs(values), self.data, self.pyhf)[0])

    def _channel(self, channel: Channel) -> Json:
        bins = self.model.slices[channel.name]
        morph = [modifier(p.name, "morph") for p in self._morphing]
        samples = {
            name: (self._nominal[name][bins], morph) for name in self.model.morphed_in(channel)
        }
        if channel.name in self.model.scaled_by_strength:
            samples[SIGNAL] = (samples[SIGNAL][0], [*morph, modifier(STRENGTH, "normfactor")])
        for sample in channel.samples:
            # pyhf's normfactor takes no constraint, so a constrained factor is left to the morph.
            free = [m.parameter for m in sample.modifiers if m.parameter in self._normfactors]
            modifiers = [modifier(name, "normfactor") for name in free]
            rest = morph if len(free) < len(sample.modifiers) else []
            samples[sample.name] = (self._nominal[sample.name][bins], [*modifiers, *rest])
        total = np.sum([nominal for nominal, _ in samples.values()], axis=0)
        return {
            "name": channel.name,
            "samples": [
                {
                    "name": name,
                    "data": nominal.tolist(),
                    "modifiers": [*modifiers, accuracy_modifier(channel, nominal, total)],
                }
                for name, (nominal, modifiers) in samples.items()
            ],
        }

    def _shifts(self, parameters: Floats, slopes: bool) -> tuple[Floats, Floats | None]:
        """What the morph adds, as (fits, samples, bins), and if asked its derivatives by pyhf's
        parameters, as (fits, parameters, samples, bins).
        """
        model, samples = self.model, self.pyhf.config.samples
        values = self._without_normfactors(self.ours(parameters))
        if not slopes:
            parts = model.components(values)
            shifts = np.stack([parts[name] - self._nominal[name] for name in samples], axis=1)
            return shifts[..., self._bins], None
        both = model.components_with_derivatives(values)
        shifts = np.stack([both[name][0] - self._nominal[name] for name in samples], axis=1)
        derivatives = np.zeros((*parameters.shape, *shifts.shape[1:]))
        derivatives[:, self._places[model.floating]] = np.stack([both[s][1] for s in samples], 2)
        derivatives[:, self._places[self._is_normfactor]] = 0.0
        return shifts[..., self._bins], derivatives[..., self._bins]

    def _without_normfactors(self, values: Floats) -> Floats:
        return np.where(self._is_normfactor, 1.0, values)

    @cached_property
    def _nominal(self) -> dict[str, Floats]:
        parts = self.model.components(self._without_normfactors(self.model.column("start"))[None])
        return {name: part[0] for name, part in parts.items()}

    @cached_property
    def _normfactors(self) -> set[str]:
        """The parameters that pyhf applies by itself."""
        samples = [sample for channel in self.model.channels for sample in channel.samples]
        names = {STRENGTH, *(each.parameter for sample in samples for each in sample.modifiers)}
        return {p.name for p in self.model.parameters if p.name in names and p.sigma is None}

    @cached_property
    def _is_normfactor(self) -> np.ndarray:
        return np.array([name in self._normfactors for name in self.model.names])

    @cached_property
    def _morphing(self) -> list[Parameter]:
        return [p for p in self.model.parameters if p.name not in self._normfactors]

    @cached_property
    def _places(self) -> np.ndarray:
        """Where pyhf keeps each of our parameters."""
        return np.array([self.pyhf.config.par_slice(name).start for name in self.model.names])

    @cached_property
    def _bins(self) -> np.ndarray:
        """Our bin for each of pyhf's."""
        return np.r_[tuple(self.model.slices[name] for name in self.pyhf.config.channels)]


_STANDARD = ("normfactor", "staterror")


def _on_backend(
    function: Callable[[Floats, bool], tuple[Floats, Any]], rows: Any, shape: tuple[int, int]
) -> Any:
    """A NumPy function of pyhf's tensors, which a backend with gradients can differentiate.

    Such a backend gets f(x₀) + f′(x₀)·(x − x₀), where x₀ is x with its gradient stopped.
    """
    tensors = pyhf.tensorlib
    if tensors.name == "numpy":
        return tensors.astensor(function(rows, False)[0])
    if tensors.name == "jax":
        import jax

        def call(values: Any) -> list[Any]:
            return [each.astype(rows.dtype) for each in function(np.asarray(values, float), True)]

        # Under jit the parameters have no values yet, so the call has to be part of the trace.
        shapes = [(len(rows), *shape), (*rows.shape, *shape)]
        stopped = jax.lax.stop_gradient(rows)
        outputs = [jax.ShapeDtypeStruct(each, rows.dtype) for each in shapes]
        value, slopes = jax.pure_callback(call, outputs, stopped, vmap_method="sequential")
    else:
        values = np.array(tensors.tolist(rows))
        stopped = tensors.astensor(values)
        value, slopes = map(tensors.astensor, function(values, True))
    return value + tensors.einsum("fp,fpsb->fsb", rows - stopped, slopes)


def _bounds(parameter: Parameter) -> list[float]:
    # pyhf's minimiser takes a derivative in fixed parameters too, and needs room for it.
    return [parameter.low, parameter.high if parameter.floats else parameter.low + 1]


def _requirements(parameter: Parameter) -> Json:
    common = {
        "paramset_type": "unconstrained",
        "n_parameters": 1,
        "is_scalar": True,
        "inits": (parameter.start,),
        "bounds": (tuple(_bounds(parameter)),),
        "fixed": not parameter.floats,
    }
    if parameter.sigma is None:
        return common
    constraint = {"auxdata": (parameter.start,), "sigmas": (parameter.sigma,)}
    return common | constraint | {"paramset_type": "constrained_by_normal"}
