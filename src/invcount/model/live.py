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
from invcount.model.modifiers import BinFactors, Json, Modifier, NormFactor, modifier, parameters_of
from invcount.model.parameters import Parameter
from invcount.support.arrays import Floats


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


def accuracy_name(channel: str) -> str:
    return f"accuracy_{channel}"


def accuracy_modifier(channel: Channel, sample: Floats, total: Floats) -> Json:
    """A sample's part of the `staterror`. In quadrature, the parts are the channel's accuracy."""
    errors = channel.accuracy * np.sqrt(np.abs(sample * total))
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
                self.required_parsets = live._requirements(live._morphing)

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

        factor_builder, factors = pyhf.modifiers.histfactory_set["normfactor"]

        class FactorBuilder(factor_builder):  # type: ignore[misc, valid-type]
            """pyhf's own takes no constraint, which a background of a given yield has."""

            def finalize(self) -> Any:
                self.required_parsets = live._requirements(live._factors)
                return super().finalize()

        ours = {"normfactor": (FactorBuilder, factors), "morph": (Builder, Morph)}
        return pyhf.Model(
            {"channels": [*map(self._channel, self.model.channels)], "parameters": self.settings},
            modifier_set=pyhf.modifiers.histfactory_set | ours,
            validate=False,
            poi_name=STRENGTH if STRENGTH in self.model.names else None,
        )

    @cached_property
    def settings(self) -> list[Json]:
        """A measurement's `parameters` for the standard modifiers, other than normfactors."""
        parameters = dict(zip(self.model.names, self.model.parameters, strict=True))
        settings = (
            _setting(each, [parameters[name] for name in parameters_of(each)])
            for each in self._modifiers
            if not _is_factor(each)
        )
        return list({each["name"]: each for each in settings}.values())

    @cached_property
    def data(self) -> list[float]:
        """The observed counts in pyhf's order, and then the auxiliary data."""
        return [*self.model.per_bin("observed")[self._bins].tolist(), *self.pyhf.config.auxdata]

    @cached_property
    def saturated(self) -> float:
        """−2 ln L of a model that meets every count and every constraint exactly."""
        config = self.pyhf.config
        counts, sigmas = self.model.per_bin("observed"), np.zeros(0)
        for each in map(config.param_set, config.auxdata_order):
            if each.pdf_type == "poisson":
                counts = np.append(counts, each.auxdata)
            else:
                sigmas = np.append(sigmas, each.width())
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

    def _requirements(self, parameters: list[Parameter]) -> Json:
        """A template holds near the point at which it was made, so fits start there."""
        guess = self.model.guess
        return {p.name: [_requirements(p, guess.get(p.name, p.start))] for p in parameters}

    def _channel(self, channel: Channel) -> Json:
        bins = self.model.slices[channel.name]
        morph = [modifier(p.name, "morph") for p in self._morphing]
        samples = [
            {"name": name, "data": self._nominal[name][bins].tolist(), "modifiers": [*morph]}
            for name in self.model.morphed_in(channel)
        ]
        for sample in samples:
            if sample["name"] == SIGNAL and channel.name in self.model.scaled_by_strength:
                sample["modifiers"] = [*morph, modifier(STRENGTH, "normfactor")]
        specs: list[Json] = [*samples, *(each.json(channel.unit) for each in channel.samples)]
        total = np.sum([each["data"] for each in specs], axis=0)
        for each in specs:
            each["modifiers"].append(accuracy_modifier(channel, np.array(each["data"]), total))
        return {"name": channel.name, "samples": specs}

    def _shifts(self, parameters: Floats, slopes: bool) -> tuple[Floats, Floats | None]:
        """What the morph adds, as (fits, samples, bins), and if asked its derivatives by pyhf's
        parameters, as (fits, parameters, samples, bins).
        """
        model, samples = self.model, self.pyhf.config.samples
        values = self._at_unit_strength(self.ours(parameters))
        shifts = np.zeros((len(values), len(samples), len(self._bins)))
        if not slopes:
            for name, part in model.components(values, self._nominal).items():
                shifts[:, samples.index(name)] = part - self._nominal[name]
            return shifts[..., self._bins], None
        derivatives = np.zeros((*parameters.shape, *shifts.shape[1:]))
        for name, (part, slope) in model.components_with_derivatives(values, self._nominal).items():
            shifts[:, samples.index(name)] = part - self._nominal[name]
            derivatives[:, self._places[model.floating], samples.index(name)] = slope
        derivatives[:, self._places[self._is_strength]] = 0.0
        return shifts[..., self._bins], derivatives[..., self._bins]

    def _at_unit_strength(self, values: Floats) -> Floats:
        return np.where(self._is_strength, 1.0, values)

    @cached_property
    def _is_strength(self) -> np.ndarray:
        return np.array(self.model.names) == STRENGTH

    @cached_property
    def _nominal(self) -> dict[str, Floats]:
        """Of the samples that are morphed."""
        model = self.model
        names = {name for channel in model.channels for name in model.morphed_in(channel)}
        parts = model.components(self._at_unit_strength(model.guessed), names)
        return {name: part[0] for name, part in parts.items()}

    @cached_property
    def _modifiers(self) -> list[Modifier]:
        samples = [sample for channel in self.model.channels for sample in channel.samples]
        return [each for sample in samples for each in sample.modifiers]

    @cached_property
    def _factors(self) -> list[Parameter]:
        names = {STRENGTH, *(parameters_of(m)[0] for m in self._modifiers if _is_factor(m))}
        return [p for p in self.model.parameters if p.name in names]

    @cached_property
    def _morphing(self) -> list[Parameter]:
        standard = {STRENGTH, *(name for each in self._modifiers for name in parameters_of(each))}
        return [p for p in self.model.parameters if p.name not in standard]

    @cached_property
    def _places(self) -> np.ndarray:
        """Where pyhf keeps each of our parameters."""
        places = {name: place for place, name in enumerate(self.pyhf.config.par_names)}
        return np.array([places[name] for name in self.model.names])

    @cached_property
    def _bins(self) -> np.ndarray:
        """Our bin for each of pyhf's."""
        return np.r_[tuple(self.model.slices[name] for name in self.pyhf.config.channels)]


def _is_factor(each: Modifier) -> bool:
    return isinstance(each, NormFactor) and each.kind == "normfactor"


def _setting(each: Modifier, parameters: list[Parameter]) -> Json:
    kind = each.kind if isinstance(each, BinFactors | NormFactor) else "unit Gaussian"
    setting: Json = {
        "name": each.name if isinstance(each, BinFactors) else each.parameter,
        "inits": [p.start for p in parameters],
        "bounds": [_bounds(p) for p in parameters],
    }
    # A workspace can fix only all of a modifier's bins. pyhf itself fixes those with no error.
    if not any(p.floats for p in parameters):
        setting["fixed"] = True
    if kind in ("unit Gaussian", "lumi", "staterror"):
        setting["auxdata"] = [p.start for p in parameters]
    if kind == "shapesys" and any(p.sigma and p.start != 1 for p in parameters):
        setting["auxdata"] = [p.start / p.sigma**2 if p.sigma else 1.0 for p in parameters]
    if kind in ("lumi", "staterror"):
        setting["sigmas"] = [p.sigma or 1.0 for p in parameters]
    return setting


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


def _requirements(parameter: Parameter, start: float) -> Json:
    common = {
        "paramset_type": "unconstrained",
        "n_parameters": 1,
        "is_scalar": True,
        "inits": (start,),
        "bounds": (tuple(_bounds(parameter)),),
        "fixed": not parameter.floats,
    }
    if parameter.sigma is None:
        return common
    constraint = {"auxdata": (parameter.start,), "sigmas": (parameter.sigma,)}
    return common | constraint | {"paramset_type": "constrained_by_normal"}
