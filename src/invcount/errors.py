"""The one error that users are meant to see."""


class InputError(ValueError):
    """Bad input or options. The message names the file, the place and the remedy.

    Messages are written with the command line's flags. On the way out of a public function they
    become keywords: see `invcount.options.keywords`.

    Examples:
        >>> import invcount
        >>> try:
        ...     invcount.read("missing.root")
        ... except invcount.InputError as error:
        ...     print("missing.root" in str(error))
        True
    """

    with_flags: str | None = None
    """The message as it was written, once it has been changed."""
