"""Results go to stdout; notices and progress go to stderr."""

import sys

import msgspec
from rich.console import Console

_PIPED_WIDTH = 160


def console(*, stderr: bool = False) -> Console:
    """A console that prints symbols and file names as they are, never as markup."""
    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() else _PIPED_WIDTH
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def printable(text: str) -> str:
    """`text` with control characters spelled out, so that data cannot drive the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def notice(message: str) -> None:
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)


def print_json(result: object) -> None:
    """NaN and infinity become null."""
    print(msgspec.json.format(msgspec.json.encode(result)).decode())
