"""Results go to stdout; notices and progress go to stderr."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import msgspec
from rich.console import Console

from riskstream.errors import InputError
from riskstream.text import printable

__all__ = ["console", "notice", "print_json", "printable", "writing"]

_PIPED_WIDTH = 160


def console(*, stderr: bool = False) -> Console:
    """A console that prints symbols and file names as they are, never as markup."""
    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() else _PIPED_WIDTH
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def notice(message: str) -> None:
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)


def print_json(result: object) -> None:
    """NaN and infinity become null."""
    print(msgspec.json.format(msgspec.json.encode(result)).decode())


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path} cannot be written ({error.strerror or error}); choose another place"
        ) from None
