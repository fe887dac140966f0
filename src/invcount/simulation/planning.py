"""The events needed to tell a true count from each rival, from an Asimov data set."""

import awkward as ak
import numpy as np

from invcount.errors import InputError
from invcount.inference.comparison import Comparison, compare
from invcount.inference.verdict import THRESHOLD, significance
from invcount.options.assumptions import PHASE_SPACE
from invcount.options.settings import Settings
from invcount.simulation.asimov import asimov
from invcount.simulation.events import Simulation
from invcount.simulation.reach import CERTAIN, SIZES, Plan
from invcount.spectra.dataset import Dataset, measure
from invcount.spectra.regions import Contents
from invcount.spectra.reservoir import RESERVOIR_EVENTS
from invcount.steps.building import builder_of
from invcount.steps.selecting import working
from invcount.support.progress import Progress
from invcount.support.workers import Workers

_FEWEST_SIMULATED = 1000
_SPARE = 1.1
"""Another simulation selects a slightly different share of its events."""
_COUNTED_SIZES = RESERVOIR_EVENTS / 4.0 ** np.arange(5, -4, -1)
"""Selected events. The bins and the templates follow a sample's size, so each size is counted."""


def plan(simulation: Simulation, settings: Settings, progress: Progress | None = None) -> Plan:
    """Analyse the simulated process as `count` would with these settings."""
    n = simulation.process.n
    with working(settings) as workers:
        data = _measured(simulation, settings, workers, progress)
        builder = builder_of(data, workers, progress)
        possible = [count for count in settings.n if builder.hypotheses(count)]
        if possible == [n]:
            raise InputError("The known masses alone rule out every rival. Try other --rivals.")
        if n not in possible:
            raise InputError("The selected events do not reach the endpoint. Loosen --cut.")
        rivals, simulated = [count for count in possible if count != n], Contents.of(data)
        limit = RESERVOIR_EVENTS if builder.is_categorised else np.inf
        most = min(data.events.selected, limit)
        sizes, found = [0.0], [np.zeros(len(rivals))]
        for size in _COUNTED_SIZES[most >= _COUNTED_SIZES]:
            expected = asimov(data, [simulated.scaled(size / simulated.total)])
            comparison = compare(builder_of(expected, workers, progress), workers, progress)
            sizes.append(size)
            found.append(np.array([_exclusion(comparison, rival) for rival in rivals]))
            if significance(found[-1].min()) > CERTAIN:
                break
    # Δ grows about in proportion to the events.
    deltas = (np.interp(SIZES, sizes, each) for each in np.transpose(found))
    curves = {
        r: np.array([*map(significance, each)]) for r, each in zip(rivals, deltas, strict=True)
    }
    impossible = tuple(count for count in settings.n if count not in possible)
    efficiency = data.events.selected / simulation.events
    untried = [size for size in _COUNTED_SIZES if most < size <= limit]
    further = _rounded_up(_SPARE * untried[0] / efficiency) if untried else None
    flexible = [r for r in rivals if builder.hypotheses(r) != builder.hypotheses(r, [PHASE_SPACE])]
    return Plan(n, curves, efficiency, impossible, sizes[-1], further, tuple(flexible))


def _rounded_up(events: float) -> int:
    """To two digits."""
    unit = 10 ** (len(str(round(events))) - 2)
    return int(np.ceil(events / unit) * unit)


def _exclusion(comparison: Comparison, n: int) -> float:
    """A count's Δ. That of one which a guard allows stays at the threshold."""
    if n not in comparison.tests or not comparison.allowed:
        return 0.0
    return min(comparison.tests[n].delta, THRESHOLD if n in comparison.allowed else np.inf)


def _measured(
    simulation: Simulation, settings: Settings, workers: Workers, progress: Progress | None
) -> Dataset:
    events = ak.concatenate(list(simulation.chunks()))
    data = measure(events, settings, workers, progress) if len(events) else None
    if data is None or data.events.selected < _FEWEST_SIMULATED:
        raise InputError(
            f"Only {data.events.selected if data else 0} simulated events are selected, and a plan "
            f"needs {_FEWEST_SIMULATED:,}. Raise --events, loosen --cut, or check --mass."
        )
    return data
