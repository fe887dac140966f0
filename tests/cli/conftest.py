"""Running the command as a user does, without the cost of a new process."""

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
