import math
import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from invcount.readers.generators import scanner
from invcount.readers.generators.scanner import scan

SEEDED = settings(derandomize=True, deadline=None, max_examples=200, database=None)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("1.5D+02", 150),
        ("1.5d2", 150),
        ("-.539E+04", -5390),
        ("+9.", 9),
        ("0.25-100", 0.25e-100),
        ("1e-999999999999999999999", 0),
        ("0." + "0" * 30 + "12", 1.2e-31),
        ("1" * 30, float("1" * 30)),
    ],
)
def test_fortran_and_c_numbers_are_read(field, value):
    assert scan(field.encode()).values == pytest.approx([value], rel=1e-15, abs=0)


@pytest.mark.parametrize(
    "field", ["4x0", "-", ".", "1e", "1.2.3", "1,5", "1.0-2.0", "1-2", "e5", "****", "1e999"]
)
def test_what_is_not_a_number_is_marked(field):
    assert not scanner.are_numbers(scan(field.encode()).values).any()


def test_spelt_out_values_are_nan():
    assert np.isnan(scan(b"NaN -nan inf -Infinity").values).tolist() == [True] * 4


def test_rows_are_lines_and_tags():
    rows = scan(b"1 2 # 3\r\n\r\n# <a>\n<b x='1\n2'>4<c>\r5 6 7")
    assert rows.width.tolist() == [2, 0, 1, 0, 3]
    assert rows.values.tolist() == [1, 2, 4, 5, 6, 7]


@SEEDED
@given(st.floats(1e-200, 1e200), st.sampled_from(["{!r}", "-{:.10E}", "{:.25e}", "{:f}"]))
def test_numbers_agree_with_python(value, form):
    field = form.format(value)
    assert math.isclose(scan(field.encode()).values[0], float(field), rel_tol=1e-15)


@SEEDED
@given(st.lists(st.sampled_from([*b"<>#\n\r -+.eD019n\0\xff"]), max_size=30).map(bytes))
def test_no_text_is_read_out_of_bounds(text):
    assert scanner._compiled().targetoptions["boundscheck"]
    rows = scan(text)
    assert rows.width.sum() == len(rows.values)
    assert (rows.offset < len(text)).all()


def test_a_damaged_cache_only_costs_time(tmp_path):
    def values():
        script = "from invcount.readers.generators.scanner import scan; print(*scan(b'1 2').values)"
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_OPT": "0"}
        done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
        return done.stdout.strip(), done.stderr

    assert values() == (b"1.0 2.0", b"")
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(index.read_bytes()[:40])
    assert values() == (b"1.0 2.0", b"")
