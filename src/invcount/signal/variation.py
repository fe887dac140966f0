"""Further parameters on a finished template, each by its slopes at the knots."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from invcount.signal.morphing import Morph
from invcount.signal.template import Template, Term
from invcount.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Variation:
    """What one unit of a parameter does to a template.

    Attributes:
        moves: (category, knot): to its knots.
        sizes: The same: to the logarithm of its contents.
    """

    term: Term
    centre: float = 0.0
    moves: Floats | float = 0.0
    sizes: Floats | float = 0.0


def varied(template: Template, variations: Sequence[Variation]) -> Template:
    """The template, with a further term for each variation."""
    if not variations:
        return template
    return replace(
        template,
        centre={**template.centre, **{each.term.name: each.centre for each in variations}},
        terms=(*(each.term for each in variations), *template.terms),
        morph=_with_slopes(variations, template.morph),
        replicas=partial(_each_with_slopes, variations, template.replicas),
    )


def _with_slopes(variations: Sequence[Variation], morph: Morph) -> Morph:
    def at_knots(slope: Floats | float) -> Floats:
        """A count's own template has no knots below its grid."""
        shape = morph.knots.shape
        return np.broadcast_to(np.atleast_2d(slope)[:, -shape[1] :], shape)

    moves = np.dstack([*(at_knots(each.moves) for each in variations), morph.moves])
    weighs = np.dstack([*(at_knots(each.sizes) for each in variations), morph.weighs])
    return replace(morph, moves=moves, weighs=weighs)


def _each_with_slopes(
    variations: Sequence[Variation], replicas: Callable[[], list[Morph]]
) -> list[Morph]:
    return [_with_slopes(variations, each) for each in replicas()]
