"""Programs that were written for a release keep working."""

import inspect
import json
import runpy
from pathlib import Path

import pytest

from invcount import theory

HERE = Path(__file__).parent


def test_a_program_for_the_first_release_runs(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(HERE / "program.py"), run_name="__main__")
    assert (tmp_path / "again" / "report.html").exists()


@pytest.mark.parametrize(("name", "then"), json.loads((HERE / "theory.json").read_text()).items())
def test_theory_takes_the_parameters_that_it_took(name, then):
    now = list(inspect.signature(getattr(theory, name)).parameters.values())
    assert [parameter.name for parameter in now[: len(then)]] == then
    assert all(parameter.default is not parameter.empty for parameter in now[len(then) :])
