"""Keeps users' text from being taken as a command."""

import re


def printable(text: str) -> str:
    """`text` with control characters spelled out, so that data cannot drive the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def spreadsheet_text(text: str) -> str:
    """For a CSV cell: an apostrophe stops a formula, and the file reader takes it off again."""
    return re.sub(r"^('*[-=+@])", r"'\1", printable(text))
