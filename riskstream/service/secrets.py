"""Secrets in a configuration: ${NAME} reads the environment, and ${file:PATH} a file."""

import os
import re
from pathlib import Path

from riskstream.errors import InputError

_REFERENCE = re.compile(r"\$\{([^}]*)\}")


def expand(text: str, folder: Path) -> str:
    """An error names the reference, never a value."""
    return _REFERENCE.sub(lambda match: _look_up(match[1], folder), text)


def is_reference(text: str) -> bool:
    return _REFERENCE.fullmatch(text) is not None


def _look_up(name: str, folder: Path) -> str:
    if name.startswith("file:"):
        path = folder / Path(name.removeprefix("file:")).expanduser()
        try:
            return path.read_text(encoding="utf-8-sig").strip()
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", "not UTF-8 text")
            raise InputError(f"{path}: {cause}; put the secret in that file") from None
    if not (value := os.environ.get(name)):
        raise InputError(f"the environment variable {name} is not set; set it, then start again")
    return value
