"""Which fits under assumptions join those without, on made-up minima."""

from types import SimpleNamespace

import numpy as np
import pytest

from invcount.inference.comparison import undercuts
from invcount.inference.search import Minimum


def minimum(score, error=0.0):
    made = Minimum(None, None, SimpleNamespace(deviance=score), 0, 0.0)
    made.__dict__["shifts"] = error * np.array([[-1.0], [1.0]])
    return made


@pytest.mark.parametrize(
    ("narrower", "general", "error", "joins"),
    [
        (-4, 15, 12, True),
        (5, 15, 12, True),
        (8, 15, 12, False),
        (8, 15, 1, True),
        (2, 4, 12, False),
    ],
)
def test_a_noisy_fit_cannot_exclude_a_count_that_a_narrower_one_allows(
    narrower, general, error, joins
):
    assert undercuts(minimum(narrower), minimum(general, error), winner=minimum(0)) == joins
