"""The manual names every option and field, and its examples run and give what it says."""

import json
import math
import re

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.image import imread

import invcount
from invcount.options.settings import Settings
from invcount.records import Fit
from invcount.report.store import ResultFile
from scripts import examples, reference_tables
from scripts.examples import ROOT, blocks

PAGES = ["README.md", *sorted(p.relative_to(ROOT).as_posix() for p in ROOT.glob("docs/**/*.md"))]
RUN_PAGES = [
    "README.md",
    "docs/tutorial.md",
    *(f"docs/guides/{name}.md" for name in ("search", "published", "simulation", "planning")),
    "docs/guides/pyhf.md",
    "docs/reference/python.md",
]
NUMBER = re.compile(r"\d+(?:\.\d+)?(?:e-\d+)?")
SIGMAS = 4
"""Over some ten printed figures, chance alone then fails fewer than one run in a thousand."""


def page(name):
    return (ROOT / name).read_text("utf-8")


def code(name, language):
    return next(block.code for block in blocks(name) if block.language == language)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """A directory in which `invcount demo` has run, and what it printed."""
    folder = tmp_path_factory.mktemp("manual")
    return folder, examples.invcount("demo", "--out", str(folder / "invcount-demo"))


@pytest.fixture
def follow(demo, monkeypatch):
    def follow(name):
        assert name in RUN_PAGES
        return examples.follow(name)

    matplotlib.use("agg")
    monkeypatch.chdir(demo[0])
    yield follow
    pyplot.close("all")


@pytest.mark.parametrize("path", reference_tables.PAGES, ids=lambda path: path.stem)
def test_the_tables_that_come_from_the_code_are_current(path):
    """`python scripts/reference_tables.py` writes them again."""
    text = path.read_text("utf-8")
    assert "<!-- table: " in text
    assert text == reference_tables.current(text)


@pytest.mark.parametrize("command", reference_tables.COMMANDS)
def test_every_option_is_documented(command):
    sections = page("docs/reference/commands.md").split("\n## ")
    (section,) = (section for section in sections if section.startswith(f"{command}\n"))
    options = reference_tables.COMMANDS[command].params
    flags = {flag for p in options for flag in p.opts + p.secondary_opts}
    assert {flag for flag in flags if flag[0] == "-"} <= set(re.findall(r"--[\w-]+", section))


def test_every_public_name_and_result_field_is_documented():
    names = re.findall(r"`invcount\.(\w+)", page("docs/reference/python.md"))
    assert set(invcount.__all__) <= set(names)
    generated = re.findall(r"^::: invcount\.(\w+)", page("docs/reference/api.md"), re.MULTILINE)
    assert sorted(generated) == sorted(invcount.__all__)
    fields = {*ResultFile.model_fields, *Fit.model_fields} - {"pyhf_files"}
    assert fields <= set(re.findall(r"`(\w+)`", page("docs/reference/result.md")))


def test_every_example_runs_here_or_says_why_not():
    found = [(name, block) for name in PAGES for block in blocks(name)]
    assert {block.language for _, block in found} == {"sh", "python", "toml", "text"}
    running = {name for name, b in found if b.language in ("sh", "python") and not b.why_not_run}
    assert running == set(RUN_PAGES)


def test_the_example_settings_file_is_valid(tmp_path):
    (tmp_path / "example.toml").write_text(code("docs/reference/commands.md", "toml"))
    assert Settings.gather({}, tmp_path / "example.toml").column["met.pt"] == "PuppiMET_pt"


def test_the_demo_leads_with_dark_matter_and_then_counts_one_and_two(demo):
    folder, printed = demo
    assert re.findall(r"The events hold n = (\d)", printed)[-2:] == ["1", "2"]
    smuons = invcount.load(folder / "invcount-demo" / "smuons")
    assert printed.startswith("== Dark matter")
    assert (smuons.n_best, smuons.multiple) == (2, True)
    assert smuons.conditional[0].n_allowed == [2]
    # Smuons of 500 GeV and neutralinos of 100 GeV.
    assert smuons.hypotheses[1].endpoint.value == pytest.approx(500 - 100**2 / 500, rel=0.03)
    for name, mass in (("w_munu", 80.4), ("h_ww", 180)):
        result = invcount.load(folder / "invcount-demo" / name)
        best = result.hypotheses[result.n_best - 1]
        assert best.mass.value == pytest.approx(mass, rel=0.03)


def test_saved_settings_reproduce_the_result_from_elsewhere(demo, tmp_path, monkeypatch):
    first = demo[0] / "invcount-demo" / "h_ww"
    monkeypatch.chdir(tmp_path)
    examples.invcount("count", "--config", str(first / "settings.toml"))
    assert invcount.load("invcount-out") == invcount.load(first)


@pytest.mark.parametrize("name", ["README.md", "docs/reference/python.md"])
def test_a_script_prints_what_its_comments_say(follow, name):
    said = re.findall(r"^print\(.*\)  # (.*)", page(name), re.MULTILINE)
    assert follow(name).splitlines() == said


def test_the_tutorial_counts_two_and_cannot_decide_on_few_events(follow):
    follow("docs/tutorial.md")
    assert invcount.load("higgs").n_allowed == [2]
    assert len(invcount.load("higgs-small").n_allowed) > 1


def test_the_search_goes_from_its_blind_plan_to_the_true_model_and_its_tables(follow, demo):
    follow("docs/guides/search.md")
    result = invcount.load("search")
    assert result.signal.found
    assert 2 in result.n_allowed
    (model,) = (each for each in result.models if each.allowed)
    assert model.name == "smuons"
    assert model.scale == pytest.approx(450 / 500, abs=SIGMAS * model.scale_error)
    for name in ("search/yields.tex", *examples.PICTURES["docs/guides/search.md"].values()):
        assert (demo[0] / name).is_file()


def test_the_datacard_shows_a_signal_and_allows_several_counts(follow):
    follow("docs/guides/published.md")
    result = invcount.load("published")
    assert result.signal.found
    assert len(result.n_allowed) > 1


def test_own_templates_find_the_simulated_count_and_mass(follow):
    follow("docs/guides/simulation.md")
    result = invcount.load("own")
    mass = result.hypotheses[1].mass
    assert result.n_allowed == [2]
    assert mass.value == pytest.approx(300, abs=SIGMAS * mass.error)


def test_the_planning_guide_plans_and_simulates(follow, demo):
    follow("docs/guides/planning.md")
    assert "selected_events" in (demo[0] / "invcount-plan/plan.csv").read_text("utf-8")
    assert len(invcount.read("h.root")) == 1000


def test_the_pyhf_guide_prints_each_delta_twice(follow):
    for line in follow("docs/guides/pyhf.md").splitlines()[:4]:
        _, reported, refitted = map(float, line.split())
        assert refitted == pytest.approx(reported, abs=0.3)


def test_the_readme_shows_what_the_demo_prints(demo):
    """`nox -s pictures` writes it again.

    On another processor a search takes another path, so figures agree only within their errors.
    That holds for the best count too: n = 2 and 3 are closer than their noise.
    """
    shown = code("README.md", "text").split("\n\n")[-1]
    header, _, *rows = (re.split(r"\s{2,}", line.strip()) for line in shown.splitlines())
    result = invcount.load(demo[0] / "invcount-demo" / "smuons")
    assert " ".join(header) in " ".join(str(result).split())
    for fit, row in zip(result.hypotheses, rows, strict=True):
        cells = dict(zip(header, row, strict=True))
        assert (cells["Verdict"] == "excluded") == (fit.n not in result.n_allowed)
        delta, *error = map(float, NUMBER.findall(cells["Δ(−2 ln L)"]))
        combined = math.hypot(fit.delta_error, *error)
        assert fit.delta_twice_nll == pytest.approx(delta, abs=SIGMAS * combined)
        if fit.n in result.n_allowed[:2]:
            endpoint, error = map(float, NUMBER.findall(cells["Endpoint"]))
            assert fit.endpoint.value == pytest.approx(endpoint, abs=2 * error)


@pytest.mark.parametrize(
    ("sample", "picture", "tolerance"),
    [("h_ww", "evidence_h_ww", 0.015), ("smuons", "evidence", 0.045)],
)
def test_the_manual_shows_the_figures_that_the_demo_draws(demo, sample, picture, tolerance):
    """Another seed changes 0.007 and 0.030 of their pixels; the two differ in 0.064."""
    drawn = imread(demo[0] / f"invcount-demo/{sample}/figures/evidence.png")
    differing = np.abs(drawn - imread(ROOT / f"docs/pictures/{picture}.png")).max(axis=-1) > 0.3
    assert differing.mean() < tolerance


def test_the_notebook_runs_and_gives_the_verdict_that_it_shows(tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    stored, namespace = page("docs/notebooks/steps.ipynb"), {}
    for cell in json.loads(stored)["cells"]:
        if cell["cell_type"] == "code":
            exec(compile("".join(cell["source"]), "steps.ipynb", "exec"), namespace)
            pyplot.close("all")
    assert str(namespace["result"]).splitlines()[0] in stored
