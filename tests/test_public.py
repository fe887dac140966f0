"""The public names, as `help` and a user's type checker see them."""

import inspect
import re
import subprocess
import sys

import pytest

import invcount

FUNCTIONS = [name for name in invcount.__all__ if inspect.isfunction(getattr(invcount, name))]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_explains_each_of_its_parameters_and_what_it_returns(name):
    function = getattr(invcount, name)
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
