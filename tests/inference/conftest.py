import pytest
from drawn_spectra import joined, one_parent, power_law
from threadpoolctl import threadpool_limits

from invcount.inference.fit import fit
from invcount.model.one_spectrum.builder import SpectrumBuilder
from invcount.options.settings import Settings
from invcount.spectra.dataset import measure
from invcount.support.workers import Workers


@pytest.fixture(autouse=True)
def one_thread():
    """On matrices this small, threads slow pyhf's fits several times."""
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def model_of():
    """Gives the model that `count` fits to these events, for the first hypothesis of a count."""

    def model_of(events, n, background=(), **options):
        options = {"visible": "mu", "invisible_mass": 0, "background": background, **options}
        settings, workers = Settings.gather(options), Workers(1)
        data, *backgrounds = (measure(e, settings, workers, None) for e in (events, *background))
        builder = SpectrumBuilder.of(data, settings, backgrounds)
        (template,) = builder.templates(builder.hypotheses(n)[:1], workers)
        return builder.model(template)

    return model_of


@pytest.fixture(scope="session", params=["plain", "sparse", "heavy", "joint", "background"])
def best(request, model_of):
    """A fit of each kind of model."""
    match request.param:
        case "plain":
            return fit(model_of(one_parent(1, 4000), 1))
        case "sparse":
            return fit(model_of(one_parent(1, 100), 2, mass="100+-3"))
        case "heavy":
            return fit(model_of(one_parent(2, 4000), 2, invisible_mass="free"))
        case "joint":
            events = one_parent(1, 4000, visibles=2)
            return fit(model_of(events, 1, visible="mu mu", observable=["mt", "mv"]))
        case "background":
            events = joined(one_parent(1, 4000), power_law(3000))
            return fit(model_of(events, 1, [power_law(10_000, seed=1)], background_yield=3000))
