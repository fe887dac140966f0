"""The manual names every option and field, and its examples run."""

import json
import re
import shlex
from pathlib import Path

import matplotlib
import numpy as np
import pytest
import typer
from matplotlib import pyplot
from matplotlib.image import imread
from typer.testing import CliRunner

import invcount
from invcount.cli.main import app
from invcount.options.settings import Settings
from invcount.records import Fit
from invcount.report.store import ResultFile

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted(ROOT.glob("docs/notebooks/*.ipynb"))
NUMBER = re.compile(r"\d+(?:\.\d+)?(?:e-\d+)?")
COMMANDS = typer.main.get_command(app).commands


def page(name):
    return (ROOT / name).read_text("utf-8")


def blocks(text):
    """The language and code of each fenced block that is not marked `<!-- not run -->`."""
    found = re.findall(
        r"^(<!-- not run -->\s+)?```(\w*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE
    )
    return [(language, code) for skipped, language, code in found if not skipped]


def commands(code):
    lines = (line.removeprefix("$ ") for line in code.replace("\\\n", " ").splitlines())
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("invcount ")]


def run(arguments):
    outcome = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert outcome.exit_code == 0, outcome.output
    return outcome.output


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """A directory in which `invcount demo` has run, and what it printed."""
    folder = tmp_path_factory.mktemp("manual")
    return folder, run(["demo", "--out", str(folder / "invcount-demo")])


@pytest.fixture
def run_examples(demo, monkeypatch):
    def run_examples(name):
        namespace = {}
        for language, code in blocks(page(name)):
            if language == "python":
                exec(compile(code, name, "exec"), namespace)
            elif language in ("sh", "bash", "console"):
                for arguments in commands(code):
                    if arguments != ["demo"]:
                        run(arguments)

    matplotlib.use("agg")
    monkeypatch.chdir(demo[0])
    return run_examples


@pytest.mark.parametrize("command", COMMANDS)
def test_every_option_is_documented(command):
    sections = page("docs/reference/commands.md").split("\n## ")
    (section,) = (section for section in sections if section.startswith(f"{command}\n"))
    flags = {flag for p in COMMANDS[command].params for flag in p.opts + p.secondary_opts}
    assert {flag for flag in flags if flag[0] == "-"} <= set(re.findall(r"--[\w-]+", section))


def test_every_public_name_and_result_field_is_documented():
    names = re.findall(r"`invcount\.(\w+)", page("docs/reference/python.md"))
    assert set(invcount.__all__) <= set(names)
    generated = re.findall(r"^::: invcount\.(\w+)", page("docs/reference/api.md"), re.MULTILINE)
    assert sorted(generated) == sorted(invcount.__all__)
    fields = {*ResultFile.model_fields, *Fit.model_fields} - {"pyhf_files"}
    assert fields <= set(re.findall(r"`(\w+)`", page("docs/reference/result.md")))


def test_the_example_settings_file_is_valid(tmp_path):
    (tmp_path / "example.toml").write_text(dict(blocks(page("docs/reference/commands.md")))["toml"])
    assert Settings.gather({}, tmp_path / "example.toml").column["met.pt"] == "PuppiMET_pt"


def test_the_demo_leads_with_dark_matter_and_then_counts_one_and_two(demo):
    folder, printed = demo
    assert re.findall(r"The events hold n = (\d)", printed)[-2:] == ["1", "2"]
    smuons = invcount.load(folder / "invcount-demo" / "smuons")
    assert printed.startswith("== Dark matter")
    assert (smuons.n_best, smuons.multiple) == (2, True)
    # Smuons of 500 GeV and neutralinos of 100 GeV.
    assert smuons.hypotheses[1].endpoint.value == pytest.approx(500 - 100**2 / 500, rel=0.03)
    for name, mass in (("w_munu", 80.4), ("h_ww", 180)):
        result = invcount.load(folder / "invcount-demo" / name)
        best = result.hypotheses[result.n_best - 1]
        assert best.mass.value == pytest.approx(mass, rel=0.03)


def test_saved_settings_reproduce_the_result_from_elsewhere(demo, tmp_path, monkeypatch):
    first = demo[0] / "invcount-demo" / "h_ww"
    monkeypatch.chdir(tmp_path)
    run(["count", "--config", str(first / "settings.toml")])
    assert invcount.load("invcount-out") == invcount.load(first)


def test_the_tutorial_runs_and_gives_the_verdicts_that_it_describes(run_examples, demo):
    run_examples("docs/tutorial.md")
    assert dict(blocks(page("docs/tutorial.md")))["text"] in demo[1]
    assert invcount.load("w").n_best == 1
    assert invcount.load("w-small").status == "ambiguous"


@pytest.mark.parametrize("guide", ["guides/pyhf", "guides/simulation", "reference/python"])
def test_the_guides_run(run_examples, guide, capsys):
    run_examples(f"docs/{guide}.md")
    assert capsys.readouterr().out


def test_the_readme_runs_and_prints_what_its_comments_say(run_examples, capsys):
    run_examples("README.md")
    said = re.findall(r"^print\(.*\)  # (.*)", page("README.md"), re.MULTILINE)
    assert capsys.readouterr().out.splitlines() == said


def test_the_readme_shows_what_the_demo_prints(demo):
    """`nox -s pictures` writes it again.

    On another processor a search takes another path, so Δ(−2 ln L) agrees only within its noise.
    """
    shown = dict(blocks(page("README.md")))["text"].split("\n\n")[1]
    header, _, *rows = (re.split(r"\s{2,}", line.strip()) for line in shown.splitlines())
    result = invcount.load(demo[0] / "invcount-demo" / "smuons")
    assert " ".join(header) in " ".join(str(result).split())
    for fit, row in zip(result.hypotheses, rows, strict=True):
        cells = dict(zip(header, row, strict=True))
        assert (cells["Verdict"] == "best") == (fit.n == result.n_best)
        delta = float(NUMBER.match(cells["Δ(−2 ln L)"])[0])
        assert fit.delta_twice_nll == pytest.approx(delta, rel=0.3, abs=20)
        if fit.n in result.n_allowed[:2]:
            endpoint = float(NUMBER.match(cells["Endpoint"])[0])
            assert fit.endpoint.value == pytest.approx(endpoint, rel=0.04)


@pytest.mark.parametrize(
    ("sample", "picture", "tolerance"),
    [("h_ww", "evidence_h_ww", 0.015), ("smuons", "evidence", 0.15)],
)
def test_the_manual_shows_the_figures_that_the_demo_draws(demo, sample, picture, tolerance):
    drawn = imread(demo[0] / f"invcount-demo/{sample}/figures/evidence.png")
    differing = np.abs(drawn - imread(ROOT / f"docs/pictures/{picture}.png")).max(axis=-1) > 0.3
    assert differing.mean() < tolerance


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_and_gives_the_verdict_that_it_shows(path, tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    stored, namespace = path.read_text("utf-8"), {}
    for cell in json.loads(stored)["cells"]:
        if cell["cell_type"] == "code":
            exec(compile("".join(cell["source"]), path.name, "exec"), namespace)
            pyplot.close("all")
    result = namespace["result"]
    if result.categories:  # Whether a rival is just allowed can depend on the processor.
        assert min(result.n_allowed) == 2
    else:
        assert str(result).splitlines()[0] in stored
