"""Counting parents: the same visible objects read as the decay of one particle, and of two."""

from dataclasses import replace

from invcount.errors import InputError
from invcount.options.settings import Settings
from invcount.records import Outcome, Reading
from invcount.selection.visible import Visible


def other_reading(settings: Settings) -> Settings:
    """The settings for the other number of parents. A mass, width or template is not its own."""
    visible = Visible.parse(settings.visible)
    slots = sorted(visible.slots)
    if len(visible.legs) == 2:
        legs: tuple[tuple[str, ...], ...] = (visible.slots,)
    elif len(slots) > 1:
        legs = (tuple(slots[::2]), tuple(slots[1::2]))
    else:
        raise InputError("One visible object has one parent. Leave out --compare-parents.")
    return replace(
        settings,
        visible=str(Visible(legs)),
        observable=(),
        mass=None,
        second_mass=None,
        width=None,
        template={},
        pairing=None,
        toys=0,
    )


def judged(results: list[Outcome]) -> list[Reading]:
    """One parent, then two.

    A single parent's m_T2 has an endpoint too, and the shape of n = 2. But both readings count the
    same events, and if m_T finds just one invisible particle, there is none for a second parent.
    """
    one, two = sorted(map(_reading, results), key=lambda each: each.parents)
    return [one, two.model_copy(update={"describes_data": False}) if one.n_allowed == [1] else two]


def _reading(result: Outcome) -> Reading:
    """Two parents describe the data only with n ≥ 2, since their n = 1 is no real decay."""
    visible = Visible.parse(result.settings["visible"])
    best = min(result.hypotheses, key=lambda fit: fit.delta_twice_nll, default=None)
    return Reading(
        parents=len(visible.legs),
        visible=str(visible),
        describes_data=any(n >= len(visible.legs) for n in result.n_allowed),
        n_allowed=result.n_allowed,
        goodness_of_fit=best.goodness_of_fit if best else None,
    )
