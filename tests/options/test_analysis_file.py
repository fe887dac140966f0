"""The tables of an analysis file, and its faults that need no input to find."""

import pytest
import tomli_w

from invcount.errors import InputError
from invcount.options.settings import Settings

FILE = """\
inputs = ["data.root"]
visible = "mu"
luminosity = 4412
cut = ["mu.pt > 25"]

[regions.barrel-2012]
cut = ["abs(mu[0].eta) < 1"]
detector = "ATLAS"

[regions.top]
cut = "count(b.pt > 30) > 0"
control = true

[samples.tt-bar]
inputs = ["ttbar.root"]
cross-section = 225.2
sum-of-weights = 6423106
normalisation = "free"

[systematics.jes]
samples = ["tt-bar"]
up = { inputs = ["up.root"] }
down = { weight = "weight * sf_down" }
"""


def gathered(tmp_path, text):
    (tmp_path / "analysis.toml").write_text(text)
    return Settings.gather({}, tmp_path / "analysis.toml")


def test_a_region_adds_its_cuts_and_names_keep_their_hyphens(tmp_path):
    settings = gathered(tmp_path, FILE)
    barrel = settings.in_region("barrel-2012")
    assert (barrel.cut, barrel.detector) == (("mu.pt > 25", "abs(mu[0].eta) < 1"), "atlas")
    assert settings.samples["tt-bar"].cross_section == 225.2
    assert settings.regions_of("tt-bar") == ["barrel-2012", "top"]


def test_stored_tables_read_back_with_absolute_paths(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stored = gathered(tmp_path, FILE).stored()
    assert stored["systematics"]["jes"]["up"] == {"inputs": [str(tmp_path / "up.root")]}
    assert gathered(tmp_path, tomli_w.dumps(stored)).stored() == stored


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("control =", "contrl =", "line 12: regions.top.contrl: .* Did you mean control"),
        ('["tt-bar"]', '["ttbar"]', "line 21: .*no sample 'ttbar'. Did you mean 'tt-bar'"),
        ('"free"', '"10%"', "line 18: samples.tt-bar.normalisation: .*such as 0.1"),
        ("luminosity = 4412", "", "needs the luminosity"),
        ("cross-section = 225.2", "", "needs a cross-section"),
        ('inputs = ["ttbar.root"]', "", "line 14: samples.tt-bar: it has no files"),
        ('inputs = ["ttbar.root"]', 'inputs = { tpo = "a.root" }', "Did you mean 'top'"),
        ('{ inputs = ["up.root"] }', "{}", "systematics.jes.up: it varies nothing"),
        ('detector = "ATLAS"', "control = true", "each is a control region"),
        ('detector = "ATLAS"', "edges = [1, 2]", "follow the signal"),
        ('detector = "ATLAS"', 'channel = "SR"', "--background-workspace"),
        ("control = true", "control = true\nvalidation = true", "Keep one"),
        ('detector = "ATLAS"', "validation = true", "or a validation region"),
        ('samples = ["tt-bar"]', "normalisation = 0.02", "Keep them or normalisation"),
        ('samples = ["tt-bar"]', 'normalisation = "2%"', "line 21: .*such as 0.02"),
        ("systematics.jes", "systematics.tt-bar", "a sample has the same name"),
        ("[samples.tt-bar]", "[samples.signal]", "has a sample of that name"),
        ("luminosity = 4412", 'background = "z.root"', "Give that file as a sample"),
        ('normalisation = "free"', 'regions = "top"', "none is in a signal region"),
        ("[regions.top]", '[regions."a\\nb"]', "cannot be a name"),
    ],
)
def test_a_fault_is_named_with_its_place_and_remedy(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        gathered(tmp_path, FILE.replace(old, new))


def test_one_file_cannot_vary_several_samples():
    samples = {name: {"inputs": f"{name}.root"} for name in "ab"}
    options = {"visible": "mu", "samples": samples, "systematics": {"s": {"up": {"inputs": "c"}}}}
    with pytest.raises(InputError, match="give each its own"):
        Settings.gather(options)
