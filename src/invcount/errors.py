"""The one error that users are meant to see."""


class InputError(ValueError):
    """Bad input or options. The message names the file, the place and the remedy."""
