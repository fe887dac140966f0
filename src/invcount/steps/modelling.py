"""`build_model`: from histograms to the pyhf model of one count."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pyhf

from invcount.errors import InputError
from invcount.inference.comparison import out_of_reach
from invcount.inference.contest import Contest, lowest
from invcount.inference.export import Exporter
from invcount.inference.search import Minimum
from invcount.inference.verdict import FEWEST_EVENTS
from invcount.model.live import LiveModel
from invcount.model.model import Model
from invcount.options.keywords import FilePath, Mass, Texts, given, public
from invcount.options.settings import parsed
from invcount.options.toml_file import unknown_name
from invcount.options.values import MAX_COUNT, whole, words
from invcount.selection.visible import Visible
from invcount.signal.builder import Builder
from invcount.signal.hypothesis import ONE_PARENT, POINT_LIKE, SOFT, Hypothesis
from invcount.spectra.binned import Binned, Hist
from invcount.spectra.dataset import Dataset
from invcount.spectra.regions import Analysis
from invcount.steps.building import builder_of
from invcount.steps.selecting import Inputs, settings_for, working
from invcount.support.arrays import Floats
from invcount.support.progress import Progress
from invcount.support.words import series

IN_GEV = ("mass", "width", "invisible_mass")
_CASCADES = {"chain": (2, 1), "invisible-first": (1, 2), "branches": (2, 2)}
"""The fewest visibles and invisibles that a parent needs for each."""


class CountModel:
    """The likelihood of one count, in one split and topology. `build_model` makes it.

    Attributes:
        n: The number of invisible particles.
        split: How many of them each parent has.
        topology: How the parents decay.

    Examples:
        >>> import invcount
        >>> events = invcount.simulate("mu", n=1, mass=80, events=2000)
        >>> data = invcount.select(events, visible="mu")
        >>> model = invcount.build_model(data, n=1, width=0, invisible_mass=0)
        >>> model.workspace.channels, list(model.expected(mass=81))
        (['mt'], ['mt'])
    """

    def __init__(self, builder: Builder, minimum: Minimum, topology: str) -> None:
        model = minimum.fit.model
        self._builder, self._minimum, self._live = builder, minimum, LiveModel(model)
        self.n: int = model.hypothesis.n
        self.split: tuple[int, ...] = model.hypothesis.split
        self.topology: str = topology

    @property
    def pyhf(self) -> Any:
        """The live `pyhf.Model`, in effective events. It follows pyhf's present backend."""
        return self._live.pyhf

    @property
    def workspace(self) -> Any:
        """The model as a `pyhf.Workspace` of standard modifiers, linearised at its best fit."""
        fit = self._minimum.fit
        return pyhf.Workspace(Exporter([fit]).workspace(fit))

    @property
    def data(self) -> list[float]:
        """The data of the pyhf model: the observed counts, and then the auxiliary data."""
        return list(self._live.data)

    @property
    def observed(self) -> dict[str, Hist]:
        """The data in each channel's bins."""
        return {channel.name: channel.data.copy() for channel in self._live.model.channels}

    def expected(self, **parameters: float) -> dict[str, Hist]:
        """The expected sums of weights of the signal and the backgrounds together.

        Args:
            **parameters: `mass`, `width` and `invisible_mass` in GeV, and any other parameter of
                the pyhf model by its name. The rest keep their best-fit values.

        Returns:
            A histogram for each channel, with the bins of `observed`.
        """
        model = self._live.model
        for name, value in parameters.items():
            if name not in model.names:
                raise InputError(unknown_name(name, model.names))
            if not (isinstance(value, Real) and math.isfinite(value)):
                raise InputError(f"`{name}` cannot be {value!r}. Give a number.")
        start = model.guessed
        values = model.named(start) | {name: model.physical(start)[name] for name in IN_GEV}
        values |= {name: np.array([value], float) for name, value in parameters.items()}
        mass, width, invisible = (values[name][0] for name in IN_GEV)
        if min(width, invisible) < 0 or mass <= max(self.split) * invisible:
            raise InputError(
                "`mass` must be above that of its invisible particles, and neither `width` nor "
                "`invisible_mass` can be negative."
            )
        assert model.parent is not None
        values |= model.parent.from_physical(values)
        wanted = {name: float(values[name][0]) for name in model.names}
        if parameters:  # The template holds only near the fit, so this point gets its own.
            model = self._builder.expand(
                self._minimum.hypothesis, wanted, {}, self._minimum.events, self._minimum.expansion
            ).model
        return expected_histograms(model, np.array(list(wanted.values())))

    def __repr__(self) -> str:
        channels = ", ".join(self._live.model.slices)
        return f"<CountModel: n = {self.n}, split {self.split}, {self.topology}, in {channels}>"


@public
def build_model(
    data: Dataset | Analysis,
    n: int,
    *,
    split: Sequence[int] | None = None,
    topology: str | None = None,
    mass: Mass | None = None,
    width: Mass | None = None,
    invisible_mass: Mass | None = None,
    second_mass: Mass | None = None,
    assume: Texts | None = None,
    detector: FilePath | None = None,
    background: "Inputs | None" = None,
    background_uncertainty: float | None = None,
    background_yield: float | Iterable[float] | None = None,
    template: "Mapping[int, Inputs] | None" = None,
    categories: str | None = None,
    shape_accuracy: float | None = None,
    precision: float | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> CountModel:
    """The pyhf model of one count: one of those that `count` compares.

    Args:
        data: What `select` returned.
        n: The number of invisible particles.
        split: How many of them each of two parents has. By default, as even as can be.
        topology: "point-like" (the default), or "soft" if an extra invisible may be soft. The
            cascades "chain", "invisible-first" and "branches" are all the soft model.
        mass: The parent's mass in GeV: fixed (80.4), constrained ("80.4+-2") or "free", the
            default.
        width: The parent's width, in the same forms.
        invisible_mass: The mass of each invisible particle, in the same forms. Neutrinos: 0.
        second_mass: The lighter parent's mass, in the same forms. By default it is free, unless
            `mass` is given, and then it is equal to that.
        assume: Any of "equal-parents", "phase-space" and "spin-0".
        detector: The response folded into the templates, if not that of `select`.
        background: Simulated background events or histograms, "smooth" or "none".
        background_uncertainty: The relative uncertainty of each background yield. Default: 0.3.
        background_yield: Each background's sum of weights after the cuts. By default it is fitted.
        template: Your own simulated signal in place of phase space, as ``{n: events}``.
        categories: "auto", the default, fits whole events in categories where that helps. "none"
            fits one spectrum.
        shape_accuracy: How closely templates are trusted to follow data. Default: 0.02.
        precision: The error that the simulated events may leave in −2 ln L. Default: 0.8.
        seed: Draws the simulated events. Default: 1.
        jobs: Local workers. By default, all cores.
        progress: Called with a task's name, how much is done, and the total or None.

    Returns:
        The model, for `fit`. Its `pyhf` and `data` are what pyhf's own functions take.

    Examples:
        >>> import invcount
        >>> events = invcount.simulate("mu", n=1, mass=80, events=2000)
        >>> data = invcount.select(events, visible="mu")
        >>> model = invcount.build_model(data, n=1, width=0, invisible_mass=0)
        >>> model.pyhf.config.poi_name
        'mu'
    """
    options = given(locals())
    if not isinstance(data, Dataset | Analysis):
        raise InputError("`data` must be what invcount.select returns. Call that first.")
    counts = (parsed(whole(1, MAX_COUNT), n, "--n"),)
    # The templates of other counts are not wanted here, and are no mistake.
    settings = settings_for(data, options | {"n": range(1, MAX_COUNT + 1)}, None)
    own = {count: events for count, events in settings.template.items() if count in counts}
    data = data.under(replace(settings, n=counts, template=own))
    if data.events.effective < FEWEST_EVENTS:
        raise InputError(
            f"A model needs at least {FEWEST_EVENTS} effective events, and the selection leaves "
            f"{data.events.effective:.0f}. Add events, or loosen any cuts."
        )
    if own and (split or topology):
        raise InputError(
            "A simulation has its own decay. Give --template, or --split and --topology."
        )
    with working(data.settings) as workers:
        builder = builder_of(data, workers, progress)
        wanted, contest = (
            _chosen(builder, counts[0], split, topology),
            Contest(builder, workers, progress),
        )
        rough = [each for each in contest.first(wanted) if each.hypothesis in wanted]
        rough += contest.again(rough, lowest(rough))
        best = contest.alone(lowest(rough), settings.precision).polished()
        return CountModel(builder, best, topology or best.hypothesis.topology)


def expected_histograms(model: Model, values: Floats) -> dict[str, Hist]:
    """Sums of weights in each channel, on the axis of its data."""
    expected = model.expected(values[None])[0] * model.per_bin("unit")
    histograms = {}
    for channel in model.channels:
        contents, axis = expected[model.slices[channel.name]], channel.data.axes[-1]
        binned = Binned(channel.edges, contents, np.zeros_like(contents))
        histograms[channel.name] = binned.hist(axis.name, axis.label)
    return histograms


def _chosen(
    builder: Builder, n: int, split: Sequence[int] | None, topology: str | None
) -> list[Hypothesis]:
    """One, or two if either parent could be the lighter."""
    possible = builder.hypotheses(n)
    if not possible:
        raise out_of_reach(builder)
    splits = list(dict.fromkeys(each.split for each in possible))
    wanted = min(splits, key=max)
    if split is not None:
        counts = parsed(words(whole(1)), split, "--split")
        # Where the two parents are alike, only one order of a split is offered.
        wanted = counts if counts in splits else counts[::-1]
        if wanted not in splits:
            raise InputError(f"--split cannot be {split!r} here. Use {series(splits, 'or')}.")
    possible = [each for each in possible if each.split == wanted]
    first = possible[0]
    offered = [
        POINT_LIKE if first.topology == SOFT else first.topology,
        *[SOFT] * first.has_several,
    ]
    if first.topology != ONE_PARENT:
        legs = list(
            zip(map(len, Visible.parse(builder.settings.visible).legs), wanted, strict=True)
        )
        offered += [
            name for name, (v, i) in _CASCADES.items() if any(a >= v and b >= i for a, b in legs)
        ]
    if topology not in (None, *offered):
        raise InputError(f"--topology cannot be {topology!r} here. Use {series(offered, 'or')}.")
    is_soft = topology not in (None, POINT_LIKE) and first.has_several
    return [replace(each, topology=SOFT if is_soft else offered[0]) for each in possible]
