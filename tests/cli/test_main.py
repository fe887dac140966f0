import io
import os
import subprocess
import sys

import pytest
from made_up_result import made_up_result

import invcount
from invcount.cli.progress import progress_bars


def replace_count(monkeypatch, function):
    monkeypatch.setitem(vars(invcount), "count", function)


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "invcount", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split()[-1] for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "awkward", "pydantic", "matplotlib", "numba", "scipy"}
    assert "demo" in done.stdout


def test_version(run):
    assert run("--version")[:2] == (0, f"invcount {invcount.__version__}\n")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("a.lhe", "--visible is missing"),
        ("analysis.toml", "Put --config before it"),
        ("--visible l", "no input"),
        ("a.lhe --visible b l, b l", "add quotes"),
        ("a.lhe --visible l --pairing best", "--pairing cannot be 'best': expected truth or min"),
        ("a.lhe --visible l --mas 80", "--mass"),
        ("a.lhe --config absent.toml", "cannot read absent.toml"),
        (f"a.lhe --visible l --out {os.devnull}/out", "cannot write results"),
    ],
)
def test_bad_options_exit_with_2_before_any_work(run, monkeypatch, tmp_path, arguments, message):
    replace_count(monkeypatch, pytest.fail)
    status, out, err = run("count", *arguments.split())
    assert (status, out) == (2, "")
    assert message in err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (invcount.InputError("[b]\x1b.lhe\nFix it."), 2, "error: [b]\\x1b.lhe\n       Fix it.\n"),
        (OSError(28, "No space left on device"), 2, "No space left"),
        (KeyboardInterrupt(), 130, ""),
    ],
)
def test_a_failed_run_ends_cleanly(run, monkeypatch, error, status, message):
    def fail(**options):
        raise error

    replace_count(monkeypatch, fail)
    code, _, err = run("count", "a.lhe", "--visible", "l")
    assert code == status
    assert message in err


def test_any_written_result_exits_with_0_and_a_quiet_stderr(run, monkeypatch):
    def count(progress, **options):
        progress("reading", 1, 2)
        return made_up_result("no_fit")

    replace_count(monkeypatch, count)
    status, out, err = run("count", "a.lhe", "--visible", "l")
    assert (status, err) == (0, "")
    assert out.startswith("No count")
    assert "invcount-out" in out


def test_progress_is_drawn_on_a_terminal(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setenv("TERM", "xterm")
    with progress_bars() as progress:
        progress("Reading [red].lhe", 3, None)
        progress("Reading [red].lhe", 5, 8)
    assert "Reading [red].lhe" in terminal.getvalue()
    assert "5/8" in terminal.getvalue()
