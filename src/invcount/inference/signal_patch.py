"""A count's signal as a JSON patch on the collaboration's own background-only workspace."""

from collections.abc import Container

import numpy as np

from invcount.inference.export import modifier_names, replacement
from invcount.model.live import accuracy_name
from invcount.model.model import STRENGTH
from invcount.model.modifiers import Json


def signal_patch(base: Json, whole: Json) -> list[Json]:
    """Adds to `base` what our workspace of the same channels has beyond it.

    Our parameters are renamed where `base` has taken their names.
    """
    theirs, ours = _observed(base), _observed(whole)
    if ours.keys() != theirs.keys() or not all(np.allclose(ours[c], theirs[c]) for c in ours):
        # The selected data were fitted in place of the workspace's, and in effective events.
        observations = {"op": "replace", "path": "/observations", "value": whole["observations"]}
        return [*replacement(whole), observations]
    settings = base["measurements"][0]["config"]["parameters"]
    taken = modifier_names(base["channels"]) | {each["name"] for each in settings}
    channels = {each["name"]: each["samples"] for each in whole["channels"]}
    patch, added = [], set()

    def add(path: str, value: Json) -> None:
        patch.append({"op": "add", "path": f"{path}/-", "value": value})

    for place, channel in enumerate(base["channels"]):
        path, known = f"/channels/{place}/samples", [each["name"] for each in channel["samples"]]
        for sample in channels[channel["name"]]:
            modifiers = sample["modifiers"]
            if sample["name"] in known:
                modifiers = [m for m in modifiers if m["name"] == accuracy_name(channel["name"])]
                for each in modifiers:
                    add(f"{path}/{known.index(sample['name'])}/modifiers", _renamed(each, taken))
            else:
                add(path, sample | {"modifiers": [_renamed(each, taken) for each in modifiers]})
            added |= {each["name"] for each in modifiers}
    for setting in whole["measurements"][0]["config"]["parameters"]:
        if setting["name"] in added:
            add("/measurements/0/config/parameters", _renamed(setting, taken))
    poi = _renamed({"name": STRENGTH}, taken)["name"]
    return [*patch, {"op": "replace", "path": "/measurements/0/config/poi", "value": poi}]


def _observed(workspace: Json) -> dict[str, list[float]]:
    names = {channel["name"] for channel in workspace["channels"]}
    return {o["name"]: o["data"] for o in workspace["observations"] if o["name"] in names}


def _renamed(named: Json, taken: Container[str]) -> Json:
    name = named["name"]
    while name in taken:
        name = f"{name}_of_signal"
    return named | {"name": name}
