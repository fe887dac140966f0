import pytest

from invcount.errors import InputError
from invcount.options.keywords import public, with_keywords
from invcount.options.settings import OPTIONS


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("Check --mass and --invisible-mass.", "Check `mass` and `invisible_mass`."),
        ("Check --visible --unit.", "Check `visible` `unit`."),
        ("--width 20.5 is too wide", "`width=20.5` is too wide"),
        ('With --visible "b l, b l", use --observable mt2.', None),
        ("leave out --detector none, unless", 'leave out `detector="none"`, unless'),
        ("name it with --column weight=NAME.", 'name it with `column="weight=NAME"`.'),
        ("(--partial keeps them)", "(`partial=True` keeps them)"),
        ("as in --column a=x --column b=y.", 'as in `column=["a=x", "b=y"]`.'),
        ("INPUT cannot be 3", "`inputs` cannot be 3"),
    ],
)
def test_flags_become_keywords(flags, keywords):
    keywords = keywords or 'With `visible="b l, b l"`, use `observable="mt2"`.'
    assert with_keywords(flags, OPTIONS) == keywords


@pytest.mark.parametrize(
    "text",
    [
        "run `invcount inspect FILE --unit MeV` first",
        "the cut 'met --mass > 1' is wrong",
        "cannot read runs/--mass or --mass.root or a--mass",
        "pip install --upgrade invcount",
    ],
)
def test_commands_and_the_users_text_are_left_alone(text):
    assert with_keywords(text, OPTIONS) == text


def test_the_command_line_keeps_its_flags_through_nested_public_functions():
    @public
    def inner():
        raise InputError("The parent's --max-events is not the user's --rivals.")

    @public
    def outer(rivals=None):
        inner()

    with pytest.raises(InputError, match="parent's `max_events` is not the user's `rivals`") as e:
        outer()
    assert e.value.with_flags == "The parent's --max-events is not the user's --rivals."
