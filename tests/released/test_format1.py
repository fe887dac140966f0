"""A folder of format version 1, as it was written. It must open in every later release."""

import json
from pathlib import Path

import pyhf
import uproot

import invcount
from invcount.options.settings import Settings

FOLDER = Path(__file__).with_name("format1")


def stored(name):
    return json.loads((FOLDER / name).read_bytes())


def holds(now, then):
    """Whether all that was stored is still there. Later versions may add fields."""
    if isinstance(then, dict):
        return all(holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


def test_the_result_opens_whole():
    result, then = invcount.load(FOLDER), stored("result.json")
    files = [name for name in then.pop("files") if name.endswith(".json")]
    assert then.pop("format_version") == 1
    assert holds(result.model_dump(), then)
    assert result.pyhf_files == {name: stored(name) for name in files}
    assert "n = 2" in str(result)


def test_it_can_be_saved_again(tmp_path):
    result = invcount.load(FOLDER)
    result.save(tmp_path)
    assert invcount.load(tmp_path) == result


def test_its_settings_workspaces_and_histograms_open():
    settings = Settings.gather({}, FOLDER / "settings.toml")
    assert holds(settings.stored(), stored("result.json")["settings"])
    window = stored("result.json")["channels"][0]["window"]["values"]
    assert pyhf.Workspace(stored("workspaces/n2.json")).observations["mt"] == window
    with uproot.open(FOLDER / "histograms.root") as file:
        assert file["mt/window"].values().tolist() == window
