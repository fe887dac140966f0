"""The options that describe a process, from Python or from the command line."""

from typing import Any

from invcount.detector.smearing import load_detector
from invcount.options import values as parse
from invcount.options.settings import Settings, flag, parsed
from invcount.selection.visible import Visible
from invcount.simulation.events import Simulation
from invcount.simulation.process import Process

DESCRIBED = {
    "n": parse.whole(),
    "mass": parse.number(),
    "second_mass": lambda value: None if value == () else parse.number()(value),
    "width": parse.number(),
    "invisible_mass": parse.number(),
    "split": parse.words(parse.whole()),
    "topology": parse.text,
    "intermediate_mass": parse.several(parse.number()),
    "visible_mass": parse.several(parse.number()),
    "recoil": parse.number(),
    "events": parse.whole(),
    "seed": parse.whole(),
}
_HINTS = {"split": " Write two counts, as in 1,2."}


def simulation_of(options: dict[str, Any]) -> Simulation:
    """From the keywords of `simulate`, which are also the flags of its command."""
    settings = Settings.gather({name: options[name] for name in ("visible", "detector")})
    own = {
        name: parsed(
            parser, () if options[name] is None else options[name], flag(name), _HINTS.get(name, "")
        )
        for name, parser in DESCRIBED.items()
    }
    process = Process(
        Visible.parse(settings.visible),
        n=own["n"],
        mass=own["mass"],
        width=own["width"],
        invisible_mass=own["invisible_mass"],
        split=own["split"],
        topology=own["topology"],
        intermediate_masses=own["intermediate_mass"],
        visible_masses=own["visible_mass"],
        second_mass=own["second_mass"],
    )
    detector = load_detector(settings.detector or "none")
    return Simulation(process, own["events"], own["seed"], detector, own["recoil"])
