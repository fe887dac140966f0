"""What ``result.json`` holds, and what is stored beside it: data, and no behaviour."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, SkipValidation, model_validator

Status = Literal["counted", "ambiguous", "no_fit", "too_few_events"]


class Record(BaseModel):
    """A piece of the result. It holds only what strict JSON can."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Estimate(Record):
    """A value and its standard error. Fixed: no error. Not measured by these data: no value."""

    value: float | None = None
    error: float | None = None


class Parameter(Record):
    """One fitted parameter of a pyhf model. Only constrained ones have a pull."""

    name: str
    value: float
    error: float | None
    pull: float | None
    at_bound: bool
    pull_error: float | None = None
    """Its error, over the width of its prior."""


class Scan(Record):
    """The profile of −2 ln L above its minimum, along a mass, the width or the endpoint."""

    parameter: str
    unit: Literal["GeV", "parent's mass"] = "GeV"
    values: list[float]
    delta_twice_nll: list[float]


class Contour(Record):
    """The profile of −2 ln L over both masses, in GeV. Rows are rings around the minimum."""

    mass: list[list[float]]
    invisible_mass: list[list[float]]
    delta_twice_nll: list[list[float]]
    thresholds: list[float]
    """The `delta_twice_nll` that bound the 68% and the 95% region."""


class Toys(Record):
    """The statistic Δ(n) in pseudo-experiments drawn from the fit of n."""

    statistic: list[float]
    failed: int


class Evidence(Record):
    """The two parts of a `delta_twice_nll`: the bins' terms, and the parameters' constraints."""

    data: float
    priors: float


class Alternative(Record):
    """One split and topology that was tried for a count."""

    split: list[int]
    topology: str
    delta_twice_nll: float


class Mixture(Record):
    """The share of decays that hold two invisibles and not one, with its 95% interval."""

    share: float
    low: float
    high: float
    goodness_of_fit: float
    lead_over_z2: float | None = None
    """−2 ln L of the best explanation that Z2 allows, above the mixture's."""


class Conditional(Record):
    """The verdict under more assumptions than were given."""

    assumes: list[str]
    n_allowed: list[int]
    """Empty if the data reject the assumptions."""
    goodness_of_fit: float
    delta_twice_nll: dict[int, float]
    """For each count, above the best one under these assumptions."""
    delta_error: dict[int, float]
    cost: float
    """What the assumptions add to −2 ln L of the best fit."""
    rejected: list[str]
    """Those of `assumes` that the data reject."""


class ExtraInvisible(Record):
    """The mean share of its visible energy that a decay loses to further invisibles."""

    low: float
    high: float
    """With `low`, the 95% interval."""
    shares: list[float]
    delta_twice_nll: list[float]
    """The profile at `shares`."""
    phase_space: dict[int, float]
    """The share of each count, if its decays follow phase space."""


class Fit(Record):
    """The best fit of one count n, over its splits and topologies."""

    n: int
    split: list[int]
    topology: str
    delta_twice_nll: float
    threshold: float
    """The `delta_twice_nll` above which this count fails its test at 95% confidence."""
    p_value: float | None
    p_value_error: float | None
    p_value_from: Literal["toys", "asymptotic bound"]
    goodness_of_fit: float
    mass: Estimate
    width: Estimate
    invisible_mass: Estimate
    endpoint: Estimate
    converged: bool
    parameters: list[Parameter]
    scans: list[Scan]
    toys: Toys | None
    expected: dict[str, list[float]]
    """For each channel and category by name, the fitted sum of weights in each bin."""
    background: dict[str, list[float]]
    """The part of `expected` that is not signal."""
    workspace: str
    contour: Contour | None = None
    """Only for the best count, and where the data measure both masses."""
    evidence: Evidence | None = None
    alternatives: list[Alternative] = Field(default_factory=list)
    softest: float | None = None
    """If the count is allowed only with a soft extra invisible: the largest share of its range
    that m_I² may then fill."""
    samples: dict[str, dict[str, list[float]]] = Field(default_factory=dict)
    """For each channel and category, the parts of `expected`: "signal", and each background."""
    uncertainty: dict[str, list[float]] = Field(default_factory=dict)
    """The standard error of `expected` in each bin, from the fit and the bin's own accuracy."""
    delta_error: float | None = None
    """The standard error of `delta_twice_nll`, from the simulated events."""
    second_endpoint: Estimate | None = None
    """The lighter parent's, where the data ask for unequal parents. The other masses and
    `endpoint` are then the heavier one's."""


class Histogram(Record):
    """Sums of weights and of squared weights, between edges in GeV."""

    edges: list[float]
    values: list[float]
    variances: list[float]
    open_ended: bool = False
    """Whether the last bin holds all above its lower edge. Its upper edge is then for drawing."""


class Channel(Record):
    """The data in one channel: the whole spectrum, and the bins that were fitted."""

    name: str = ""
    """Unique in a result. By default it is the observable."""
    observable: Literal["mt", "mt2", "mv"]
    spectrum: Histogram
    window: Histogram | None
    exponent: Estimate
    """The free power p of (1 − m²/endpoint²)^p, fitted with no template."""
    region: str = ""
    """Empty if the analysis names no regions."""
    control: bool = False
    """Whether it holds backgrounds alone."""

    @model_validator(mode="before")
    @classmethod
    def _named(cls, fields: Any) -> Any:
        return {"name": fields.get("observable"), **fields} if isinstance(fields, dict) else fields


class Category(Record):
    """A channel of the likelihood that holds part of the events of `channel`."""

    name: str
    channel: str
    cuts: str
    window: Histogram


class ModelFit(Record):
    """The best fit of one of the user's named models, and its test against the others."""

    name: str
    n: int | None
    """The count that the user says it has."""
    allowed: bool
    """Whether `delta_twice_nll` is within `threshold`, and the fit describes the data. None is
    allowed if all that pass need masses far from their simulated ones."""
    delta_twice_nll: float
    """Above the best model's."""
    delta_error: float
    threshold: float
    p_value: float | None
    """From toys, and so at least one over their number."""
    goodness_of_fit: float
    describes_data: bool
    scale: float
    """The factor on the simulated masses."""
    scale_error: float
    point: int | None
    """In a grid, the number of the nearest point, whose masses `scale` multiplies."""
    converged: bool
    parameters: list[Parameter]
    samples: dict[str, dict[str, list[float]]]
    """For each channel, the fitted sum of weights of "signal" and of each background."""
    toys: dict[str, list[float]]
    """In toys drawn from this model, its −2 ln L less that of each other model."""
    workspace: str


class Signal(Record):
    """Whether the data hold anything but the simulated backgrounds."""

    found: bool
    significance: float
    """In standard deviations, allowing for the signal's free masses and shapes."""
    delta_twice_nll: float
    """−2 ln L of the backgrounds alone, above that of the best count."""
    events: Estimate
    """The signal's yield: its sum of weights after the cuts, in all signal regions."""
    goodness_of_fit: float
    """Of the backgrounds alone."""
    samples: dict[str, dict[str, list[float]]]
    """For each channel, each background's sum of weights in each bin, fitted with no signal."""
    uncertainty: dict[str, list[float]]
    """The standard error of their sum."""
    visible_cross_section: Estimate | None = None
    """`events` over the luminosity, in pb, where the signal regions have one luminosity."""


class Yield(Record):
    """A background's sum of weights in a region, before and after the fit."""

    before: Estimate
    after: Estimate


class Stack(Record):
    """A region's whole spectrum: the data, each background after the fit, and their sum's error."""

    observable: str
    data: Histogram
    samples: dict[str, list[float]]
    uncertainty: list[float]


class RegionYields(Record):
    """One column of a paper's table. The fit is of the backgrounds alone if no signal is found."""

    name: str
    role: Literal["signal", "control", "validation"]
    channel: str
    data: Estimate
    samples: dict[str, Yield]
    total: Yield
    signal: Estimate | None
    """In a signal region, if a signal is found: the data less the fitted backgrounds."""
    spectrum: Stack | None
    """None for a workspace's channel that has no edges."""


class Normalisation(Record):
    """How a sample got its size in one region, before any fit.

    `events` is `cross_section` × `luminosity` × `selected` / `sum_of_weights`, or just `selected`
    for a sample with no cross section.
    """

    sample: str
    region: str
    weight: str
    """The expression of each event's weight."""
    selected: float
    """The sum of that weight after the cuts."""
    sum_of_weights: float | None
    """That of all the generated events."""
    source: str | None
    """Where `sum_of_weights` is from."""
    cross_section: float | None
    """In pb."""
    luminosity: float | None
    """In 1/pb."""
    events: float
    unused: list[str]
    """The columns that look like weights or scale factors, and are not applied."""


class Impact(Record):
    """The best count's lead over its nearest rival, with one group of parameters held nominal."""

    group: str
    parameters: list[str]
    rival: int
    lead: float
    """The rival's −2 ln L above the best count's. Below zero, the two change places."""
    cost: float
    """`lead`, less the lead when every parameter floats."""


class Variation(Record):
    """The counts that are allowed by the test itself, or by a guard that widens the set."""

    name: str
    n_allowed: list[int]


class Reading(Record):
    """The verdict when the visible objects are read as coming from this many parents."""

    parents: int
    visible: str
    describes_data: bool
    n_allowed: list[int]
    goodness_of_fit: float | None


class Meaning(Record):
    """What holds for every allowed n, in sentences, and the conditions under which it does."""

    z2_ruled_out: bool
    statements: list[str]
    conditions: list[str]
    significance: float | None = None


class Events(Record):
    """Event counts. `selected` is before the fit window; `effective` is (Σw)²/Σw² of those."""

    read: int
    selected: int
    effective: float
    cutflow: dict[str, int]
    """Events left after each step, in order."""


class Setup(Record):
    """What the run chose where the settings left it open."""

    detector: str
    pairing: str | None
    background: str
    preselection: list[str]
    shape_accuracy: float
    notes: list[str]
    data_only_cuts: list[str] = Field(default_factory=list)


class Outcome(Record):
    """How many invisible particles the events hold, with all that supports it."""

    format_version: Literal[1] = 1
    status: Status
    n_best: int | None
    n_allowed: list[int]
    multiple: bool | None
    meaning: Meaning
    events: Events
    hypotheses: list[Fit]
    channels: list[Channel]
    stability: list[Variation]
    parents: list[Reading]
    warnings: list[str]
    setup: Setup
    inputs: list[str]
    settings: dict[str, Any]
    versions: dict[str, str]
    categories: list[Category] = Field(default_factory=list)
    mixture: Mixture | None = None
    conditional: list[Conditional] = Field(default_factory=list)
    """The first is under the paper's assumptions: equal parents and phase space."""
    extra_invisible: ExtraInvisible | None = None
    signal: Signal | None = None
    """None with no simulated backgrounds. If it is not `found`, the status is "no_fit"."""
    impacts: list[Impact] = Field(default_factory=list)
    yields: list[RegionYields] = Field(default_factory=list)
    """Of each region that has simulated backgrounds."""
    normalisations: list[Normalisation] = Field(default_factory=list)
    models: list[ModelFit] = Field(default_factory=list)
    model_channels: list[Category] = Field(default_factory=list)
    """The data in the bins in which the models are fitted, which are not those of the counts."""
    pyhf_files: SkipValidation[dict[str, Any]] = Field(
        default_factory=dict, exclude=True, repr=False
    )
    """The workspaces and the patch set, by their paths in the output folder. Validation would
    copy the dict, whose values a count defers until they are read."""
