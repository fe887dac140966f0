"""A program written for version 0.1.0, with every name, flag and result field of that release.

Never change it to suit a later version. It runs in an empty directory.
"""

import contextlib
import io
import json
import runpy
import shlex
import sys
from pathlib import Path

import awkward as ak
import hist
from matplotlib.figure import Figure

import invcount
from invcount import InputError, Result, count, load, mt, mt2, read, theory


def run(command, status=0):
    printed, before = io.StringIO(), sys.argv
    sys.argv = ["invcount", *shlex.split(command)]
    try:
        with contextlib.redirect_stdout(printed):
            runpy.run_module("invcount", run_name="__main__")
    except SystemExit as stop:
        ended = stop.code or 0
    finally:
        sys.argv = before
    assert ended == status, command
    return printed.getvalue()


def commands():
    assert invcount.__version__ in run("--version")
    assert "--out" in run("demo --help")
    process = (
        "--visible 'mu mu' --n 1 --mass 200 --width 2 --invisible-mass 0 --split 1 --recoil 0 "
        "--topology chain --intermediate-mass 120 --visible-mass 0 --visible-mass 0 "
        "--detector none --events 3000 --seed 2"
    )
    assert "3,000 events" in run(f"simulate {process} --out chain.lhe.gz")
    run(
        f"plan {process} --rivals 2 --known invisible-mass --observable mt --cut 'mu.pt > 1' "
        "--jobs 1 --out plan"
    )
    assert Path("plan/plan.csv").read_text().startswith("n,rival,sigmas,selected_events")
    found = json.loads(run("inspect chain.lhe.gz --json --invisible 5100022 --partial"))
    assert found["events"] == 3000

    for name, n, seed in (("w", 1, 1), ("own", 1, 2), ("other", 3, 3)):
        run(
            f"simulate --visible mu --n {n} --mass 80 --width 2 --events 3000 --seed {seed} "
            f"--out {name}.root"
        )
    assert "3,000" in run("inspect w.root --column weight=genWeight --unit GeV")
    Path("run.toml").write_text('visible = "mu"\ninvisible-mass = 0\n')
    run(
        "count w.root --config run.toml --visible mu --observable mt --n 1,2 --mass 80+-1 "
        "--width free --invisible-mass 0 --cut 'mu.pt > 5' --detector none "
        "--background other.root --background-yield 10 --background-uncertainty 0.5 "
        "--template 1=own.root --column weight=genWeight --unit GeV --no-partial "
        "--skip-unreadable --no-compare-parents --shape-accuracy 0.03 --toys 20 --seed 5 "
        "--max-events 2500 --skip-events 100 --jobs 1 --out w"
    )
    run("count w.root --visible mu --scheduler nonsense://", status=2)
    run(
        "count chain.lhe.gz --visible 'mu, mu' --n 1,2 --invisible-mass 0 --pairing min --partial "
        "--invisible 5100022 --no-skip-unreadable --compare-parents --jobs 1 --out chain"
    )


def functions():
    events = read(
        "w.root",
        column={"weight": "genWeight"},
        unit="GeV",
        invisible=[],
        partial=False,
        max_events=2000,
        skip_events=1,
    )
    assert {"e", "mu", "tau", "j", "b", "a", "unnamed", "met", "weight"} <= set(events.fields)
    masses = mt(visible=events.mu[:, 0], met=events.met)
    pairs = read(inputs="chain.lhe.gz")
    stransverse = mt2(first=pairs.mu[:, 0], second=pairs.mu[:, 1], met=pairs.met, invisible_mass=5)
    assert ak.all(stransverse >= 4.999)

    tasks = []
    result = count(
        inputs=events, config="run.toml", n=[1, 2], jobs=1, progress=lambda *t: tasks.append(t)
    )
    assert isinstance(result, Result)
    assert (result.n_best, bool(tasks)) == (1, True)
    histogram = hist.Hist.new.Reg(200, 0, 160).Weight().fill(masses)
    options = {"visible": "mu", "invisible_mass": 0, "n": "1,2", "detector": "none", "toys": None}
    assert count(histogram, **options, jobs=1).n_best == 1
    result.save(folder="again")
    assert load(path="again/result.json") == result
    for kind in ("spectrum", "fits", "residuals", "likelihood", "mass", "width"):
        ax = Figure().add_subplot()
        assert result.plot(kind=kind, ax=ax, observable="mt") is ax
    assert "n = 1" in str(result)
    assert "<table" in result._repr_html_()
    assert {"workspaces/n1.json", "patchset.json"} <= set(result.pyhf_files)
    for slip in ({"visible": "mu", "mas": 80}, {"visible": "x"}):
        with contextlib.suppress(InputError):
            count("w.root", **slip)
            raise AssertionError(slip)
    assert issubclass(InputError, ValueError)
    assert theory.interpret([3], 0, open_ended=False).z2_ruled_out


def fields():
    w, chain = load("w"), load("chain")
    fit, channel = w.hypotheses[0], w.channels[0]
    for record, names in [
        (w, "format_version status n_best n_allowed multiple warnings inputs settings versions"),
        (w.meaning, "z2_ruled_out statements conditions"),
        (w.events, "read selected effective cutflow"),
        (w.setup, "detector pairing background preselection shape_accuracy notes"),
        (w.stability[0], "name n_allowed"),
        (chain.parents[0], "parents visible describes_data n_allowed goodness_of_fit"),
        (fit, "n split topology delta_twice_nll threshold p_value p_value_error p_value_from"),
        (fit, "goodness_of_fit converged expected background workspace"),
        *((e, "value error") for e in (fit.mass, fit.width, fit.invisible_mass, fit.endpoint)),
        (fit.parameters[0], "name value error pull at_bound"),
        (fit.scans[0], "parameter unit values delta_twice_nll"),
        (fit.toys, "statistic failed"),
        (channel.exponent, "value error"),
        *((each, "edges values variances") for each in (channel.spectrum, channel.window)),
    ]:
        for name in names.split():
            getattr(record, name)
    assert (w.n_best, w.events.read, w.settings["seed"]) == (1, 2500, 5)
    assert len(fit.expected[channel.observable]) == len(channel.window.values)
    assert abs(fit.mass.value - 80) < 1


if __name__ == "__main__":
    commands()
    functions()
    fields()
