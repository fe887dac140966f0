"""The public names, as `help` and a user's type checker see them."""

import doctest
import inspect
import re
import subprocess
import sys

import pytest

import invcount

PUBLIC = {
    name: getattr(module, name)
    for module in (invcount, invcount.theory)
    for name in module.__all__
    if name != "theory"
}
FUNCTIONS = [name for name, each in PUBLIC.items() if inspect.isfunction(each)]


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, 0)
    outcome = doctest.DocTestRunner(verbose=False).run(example)
    assert outcome.attempted
    assert not outcome.failed


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_explains_each_of_its_parameters_and_what_it_returns(name):
    function = PUBLIC[name]
    arguments, _, returns = function.__doc__.partition("Args:")[2].partition("Returns:")
    assert set(inspect.signature(function).parameters) <= set(re.findall(r"(\w+)[:,]", arguments))
    assert returns


def test_importing_the_command_line_loads_no_heavy_library():
    script = "import sys, invcount.cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "pydantic", "awkward", "pyhf"} & set(loaded)


def test_a_type_checker_is_shown_every_public_name():
    shown = inspect.getsource(invcount).partition("if TYPE_CHECKING:")[2].partition("\n\n")[0]
    assert set(re.findall(r"\w+", " ".join(re.findall(r"import (.*)", shown)))) == {
        *invcount.__all__
    }
