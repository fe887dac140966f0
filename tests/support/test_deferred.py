"""A deferred dict is a dict in every use, and is made once, when a value is needed."""

import copy
import json
import pickle

import pytest

from invcount.support.deferred import DeferredDict

PLAIN = {"a": [1], "b": {"c": 2}}
USES = [
    *(dict, repr, str, json.dumps, copy.copy, copy.deepcopy),
    lambda d: pickle.loads(pickle.dumps(d)),
    lambda d: json.dumps(d, indent=1),
    lambda d: {**d},
    lambda d: (d == PLAIN, d != PLAIN),
    lambda d: PLAIN.copy() == d,
    lambda d: d == DeferredDict(PLAIN, PLAIN.copy),
    lambda d: {"e": 3} | d,
    lambda d: d | {"a": 3},
    lambda d: d.copy(),
    lambda d: d.get("a"),
    lambda d: list(d.values()),
    lambda d: list(d.items()),
    lambda d: (d.pop("a"), d),
    lambda d: (d.update(a=5), d),
    lambda d: (d.clear(), d),
]


@pytest.mark.parametrize("use", USES)
def test_it_behaves_as_the_plain_dict(use):
    assert use(DeferredDict(PLAIN, PLAIN.copy)) == use(PLAIN.copy())


def test_only_a_value_makes_it_and_only_once():
    calls = []
    deferred = DeferredDict(PLAIN, lambda: calls.append(1) or PLAIN)
    assert (list(deferred), len(deferred), "a" in deferred, calls) == (["a", "b"], 2, True, [])
    assert (deferred["a"], deferred["b"], calls) == ([1], {"c": 2}, [1])
