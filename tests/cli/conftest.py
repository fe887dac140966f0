"""Running the command as a user does, without the cost of a new process."""

import shlex
import sys

import pytest

from invcount.cli.main import main


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """Runs `invcount` in an empty directory, and gives its exit status, stdout and stderr."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["invcount", *arguments])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    return run


@pytest.fixture
def refusal(run, tmp_path):
    """The message of a command that must exit with 2 and write nothing. `taken` is a file."""

    def refusal(command):
        (tmp_path / "taken").touch()
        status, out, err = run(*shlex.split(command))
        assert (status, out) == (2, "")
        assert [path.name for path in tmp_path.iterdir()] == ["taken"]
        return err

    return refusal
