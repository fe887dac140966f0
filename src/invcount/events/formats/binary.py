"""What the readers of binary files share."""

from collections.abc import Iterator
from contextlib import contextmanager

from invcount.errors import InputError


@contextmanager
def naming_damage(location: str, format: str) -> Iterator[None]:
    """Turn a library's failure to read this file into an error that names it."""
    try:
        yield
    except InputError:
        raise
    # Damage surfaces as any exception of the library, NumPy or a decompressor.
    except Exception as error:
        reason = " ".join(str(error).split())[:160]
        raise InputError(
            f"{location} cannot be read as {format}, and may be damaged or cut short "
            f"({type(error).__name__}: {reason}). Copy or make it again."
        ) from error
