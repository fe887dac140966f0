import json
from dataclasses import replace
from pathlib import Path

import awkward as ak
import numpy as np
import pytest
import tomli_w

from invcount.errors import InputError
from invcount.options.settings import Given, Settings


def gather(config=None, **options):
    return Settings.gather({"visible": "l", **options}, config)


@pytest.mark.parametrize(
    ("name", "forms", "expected"),
    [
        ("n", ["2,1", "1, 2", [1, 2, 2], ["1", "2"], range(1, 3), np.array([2, 1])], (1, 2)),
        ("mass", ["80.4", 80.4, np.float64(80.4), "80.4 GeV", "80.4+-0"], Given(80.4)),
        ("mass", ["80.4+-2", "80.4 ± 2", "8.04e+1+/-2", Given(80.4, 2)], Given(80.4, 2)),
        ("invisible_mass", [0, "0"], Given(0)),
        ("width", ["free", "Free", None], None),
        ("inputs", ["a,b.root", Path("a,b.root"), [Path("a,b.root")]], ("a,b.root",)),
        ("observable", ["mt2,mv", ["MT2", "m_V"]], ("mt2", "mv")),
        ("cut", ["max(a, b) > 1", ["max(a, b) > 1"]], ("max(a, b) > 1",)),
        ("column", ["mu.pt=x", {"mu.pt": "x"}, {"mu": {"pt": "x"}}], {"mu.pt": "x"}),
        ("template", ["2=a=b", {2: Path("a=b")}, {"2": "a=b"}], {2: "a=b"}),
        ("invisible", [5100022, "-5100022", [5100022]], (5100022,)),
        ("detector", ["cms", "CMS"], "cms"),
        ("max_events", [1e6, "1e6", "1000000"], 1_000_000),
        ("seed", [2**62 + 1, str(2**62 + 1)], 2**62 + 1),
        ("partial", [False, "false"], False),
    ],
)
def test_every_form_of_a_value_gives_the_same_setting(name, forms, expected):
    for form in forms:
        assert getattr(gather(**{name: form}), name) == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"visible": None}, "--visible is missing"),
        ({"invisble_mass": 0}, "Did you mean invisible_mass?"),
        ({"cuts": "met > 1"}, "Did you mean cut?"),
        ({"observable": "mt3"}, "mt, mt2 or mv"),
        ({"n": "0,1"}, "from 1 to 6"),
        ({"n": 1.5}, "whole number"),
        ({"n": []}, "counts such as"),
        ({"mass": 0}, "above 0"),
        ({"mass": "80,4"}, "free, a value"),
        ({"mass": "nan"}, "free, a value"),
        ({"mass": True}, "free, a value"),
        ({"width": "inf"}, "free, a value"),
        ({"invisible_mass": -1}, "free, a value"),
        ({"toys": -1}, "from 0 to"),
        ({"column": "mu.pt"}, "mu.pt=Muon_Pt"),
        ({"template": ["2=a", "2=b"]}, "2 is given twice"),
        ({"template": "5=a"}, "Add that count to --n"),
        ({"background": ["none", "smooth"]}, "Drop one"),
        ({"background": ["a", "smooth"], "background_yield": [1, 2]}, "one for each file"),
    ],
)
def test_a_bad_option_is_refused_with_its_remedy(options, message):
    with pytest.raises(InputError, match=message):
        gather(**options)


def test_options_win_over_the_file(tmp_path):
    config = tmp_path / "run.toml"
    config.write_text('visible = "mu"\nmass = 91\ninvisible-mass = 0\ncut = ["met > 1"]\nseed = 4')
    settings = gather(config, mass="free", cut="met > 2", seed=None)
    assert (settings.visible, settings.mass, settings.cut) == ("l", None, ("met > 2",))
    assert (settings.invisible_mass, settings.seed) == (Given(0), 4)


def test_a_fault_in_the_file_is_given_with_its_line(tmp_path):
    config = tmp_path / "run.toml"
    config.write_text("# mass = 1\nseed = 2\nmas = 80\n")
    with pytest.raises(InputError, match=r"run.toml, line 3: .*Did you mean mass\?"):
        gather(config)


def test_stored_settings_read_back_the_same_from_another_directory(tmp_path, monkeypatch):
    here = tmp_path / "run[1]"
    here.mkdir()
    monkeypatch.chdir(here)
    settings = gather(
        inputs=["a.root:tree", "b*.root", "root://server//c.root"],
        mass="80.4+-0.1",
        invisible_mass=0,
        detector="mine.toml",
        background=["top.root", "smooth"],
        template={2: "two.root"},
        column={"met.pt": "x"},
        partial=True,
        jobs=2,
        out="out",
    )
    (tmp_path / "settings.toml").write_text(tomli_w.dumps(settings.stored()))
    assert json.loads(json.dumps(settings.stored())) == settings.stored()
    monkeypatch.chdir(tmp_path)
    assert Settings.gather({}, "settings.toml") == replace(
        settings,
        inputs=(f"{here}/a.root:tree", f"{tmp_path}/run[[]1]/b*.root", "root://server//c.root"),
        detector=f"{here}/mine.toml",
        background=(f"{here}/top.root", "smooth"),
        template={2: f"{here}/two.root"},
        jobs=None,
        out=None,
    )


def test_events_in_memory_are_not_silently_dropped_from_stored_settings():
    events = ak.Array([{"x": 1}, {"x": 2}])
    settings = gather(background=events)
    assert settings.background[0] is events
    with pytest.raises(InputError, match="give them again"):
        Settings.gather(settings.stored())
