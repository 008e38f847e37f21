"""The errors that users are meant to see."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A file, option or setting is wrong. The message names the place, the cause and the cure."""


class FitError(ValueError):
    """A model cannot be fitted to these bars. The message says why."""


@contextmanager
def blame(key: str) -> Iterator[None]:
    """Say where a mistake was made."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
