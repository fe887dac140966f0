"""Text to rows of numbers: the one compiled loop behind the generator formats.

It knows no format, so that it compiles quickly, and the readers find structure with NumPy.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invcount.support.arrays import Floats

Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

_POWERS_OF_TEN = 10.0 ** np.arange(309)
_LF, _CR, _SPACE, _HASH, _PLUS, _MINUS, _POINT, _ZERO, _NINE, _LESS, _MORE = b"\n\r #+-.09<>"
_D, _E, _LOWER_CASE = b"de "
_SIGNS = (_PLUS, _MINUS)
_NOT_FINITE = (int.from_bytes(b"nan"), int.from_bytes(b"inf"))


@dataclass(frozen=True)
class Rows:
    """The rows of a text. A row is a line or an XML tag, with blanks and ``#`` comments dropped.

    A tag has no fields. A field spelt as NaN or infinity has the value NaN, which leaves
    infinity to mark one that is not a number.
    """

    text: bytes
    offset: Ints
    """Where each row starts in the text."""
    first: Ints
    """Where each row starts in `values`."""
    width: Ints
    """How many fields each row has."""
    values: Floats

    def __len__(self) -> int:
        return len(self.offset)

    def column(self, rows: Ints, field: int) -> Floats:
        """One field of the given rows, which must be wide enough to have it."""
        return self.values[self.first[rows] + field]

    def columns(self, rows: Ints, *fields: int) -> Floats:
        """Several fields of the given rows, with shape (fields, rows)."""
        return self.values[self.first[rows] + np.array(fields)[:, None]]

    def letter(self, rows: Ints, place: int) -> NDArray[np.uint8]:
        """The byte at `place` in each of the given rows."""
        return np.frombuffer(self.text, np.uint8).take(self.offset[rows] + place, mode="clip")

    def starting(self, rows: Ints, prefix: bytes) -> Ints:
        """Those of the given rows that start with `prefix`."""
        # From the end, where tags differ soonest.
        for place, letter in reversed(list(enumerate(prefix))):
            rows = rows[self.letter(rows, place) == letter]
            if not len(rows):
                break
        return rows

    def quote(self, row: int) -> str:
        """The start of a row, safe to print."""
        start = self.offset[row]
        return repr(b" ".join(self.text[start : start + 200].splitlines()[0].split())[:100])[1:]


def scan(text: bytes) -> Rows:
    """Split a text into rows, and read every field as a number."""
    # The loop needs no test for the end of a text that ends in a line break.
    letters = np.frombuffer(text + b"\n", np.uint8)
    offset, first = np.empty((2, len(letters)), np.int64)
    values = np.empty(len(letters) // 2 + 1)
    size = _compiled()(letters, offset, first, values)
    return Rows(
        text, offset[:size], first[:size], np.diff(first[: size + 1]), values[: first[size]]
    )


def are_integers(columns: Floats) -> Bools:
    """For each row of one column or several, whether its values fit an id or an index."""
    return _in_all((np.abs(columns) < 2**31) & (columns == np.floor(columns)))


def are_numbers(columns: Floats) -> Bools:
    """Likewise, whether they are numbers small enough to square. NaN is left to the selection."""
    return _in_all(~(np.abs(columns) > 1e100))


def _in_all(columns: Bools) -> Bools:
    return np.logical_and.reduce(np.atleast_2d(columns))


@cache
def _compiled() -> Callable[..., int]:
    import numba

    from invcount.support.compiled import compiled, read_only

    signature = (read_only(numba.uint8), numba.int64[::1], numba.int64[::1], numba.float64[::1])
    return compiled(_scan, signature, boundscheck=True, nogil=True, error_model="numpy")


def _scan(text: NDArray[np.uint8], offset: Ints, first: Ints, values: Floats) -> int:
    # An unsigned position spares a test for negative indices at every letter.
    at, one = np.uint64(0), np.uint64(1)
    rows = fields = 0
    in_row = False
    while at < np.uint64(len(text)):
        letter = text[at]
        if letter <= _SPACE:
            in_row = in_row and letter != _LF and letter != _CR
            at += one
            continue
        if letter == _HASH:
            while text[at] != _LF and text[at] != _CR:
                at += one
            continue
        if letter == _LESS or not in_row:
            offset[rows] = at
            first[rows] = fields
            rows += 1
        in_row = letter != _LESS
        if letter == _LESS:
            at += one
            while text[at] != _MORE and text[at] != _LESS and at + one < np.uint64(len(text)):
                at += one
            at += np.uint64(text[at] == _MORE)
            continue

        sign = -1.0 if letter == _MINUS else 1.0
        at += np.uint64(letter in _SIGNS)
        start = at
        mantissa = power = 0
        while _ZERO <= text[at] <= _NINE:
            if mantissa < 10**17:
                mantissa = 10 * mantissa + (text[at] - _ZERO)
            else:
                power += 1
            at += one
        valid: Any = at > start
        if text[at] == _POINT:
            at += one
            while _ZERO <= text[at] <= _NINE:
                if mantissa < 10**17:
                    mantissa = 10 * mantissa + (text[at] - _ZERO)
                    power -= 1
                valid = True
                at += one

        # Fortran writes 1.5D+02, and drops the letter from 1.5-100.
        letter = text[at]
        marked = letter | _LOWER_CASE == _E or letter | _LOWER_CASE == _D
        if marked or letter in _SIGNS:
            at += np.uint64(marked)
            direction = -1 if text[at] == _MINUS else 1
            at += np.uint64(text[at] in _SIGNS)
            exponent = digits = 0
            while _ZERO <= text[at] <= _NINE:
                exponent = 10 * exponent + (text[at] - _ZERO) if exponent < 10**6 else exponent
                digits += 1
                at += one
            valid = valid and (digits > 0 if marked else digits == 3)
            power += direction * exponent

        while text[at] > _SPACE and text[at] != _LESS and text[at] != _HASH:
            valid = False
            at += one
        if not valid:
            word = 0
            while start < at and word < 2**16:
                word = 256 * word + (text[start] | _LOWER_CASE)
                start += one
            values[fields] = np.nan if word in _NOT_FINITE else np.inf
        elif power < 0:
            values[fields] = sign * mantissa / _POWERS_OF_TEN[-power] if power > -309 else 0.0
        else:
            values[fields] = sign * mantissa * _POWERS_OF_TEN[power] if power < 309 else np.inf
        fields += 1
    first[rows] = fields
    return rows
