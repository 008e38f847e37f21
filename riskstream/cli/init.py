"""`riskstream init`: a commented configuration to start from."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from riskstream.cli.output import notice, writing
from riskstream.errors import InputError

_USUAL_NAME = "riskstream.toml"


def init(
    config: Annotated[
        Path, typer.Argument(metavar="CONFIG", help="A new file or a folder, or - for stdout.")
    ] = Path(_USUAL_NAME),
) -> None:
    """Write a commented configuration to start from."""
    template = Path(__file__).with_name("template.toml").read_text(encoding="utf-8")
    if str(config) == "-":
        print(template, end="")
        return
    with writing(config):
        path = config / _USUAL_NAME if config.is_dir() else config
        try:
            with path.open("x", encoding="utf-8") as file:
                file.write(template)
        except FileExistsError:
            raise InputError(f"{path} exists already; give another name, or remove it") from None
    name = shlex.quote(str(path))
    notice(f"Wrote {path}. Edit it, then: riskstream check {name} && riskstream run {name}")
