"""The `riskstream` command."""

import sys

import typer

from riskstream.cli.bars import bars
from riskstream.cli.output import notice
from riskstream.errors import FitError, InputError

app = typer.Typer(
    help="Streaming value at risk and expected shortfall for live intraday markets.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


@app.callback()
def _root() -> None:
    pass


app.command()(bars)


def main() -> None:
    try:
        app()
    except (InputError, FitError) as error:
        notice(f"error: {error}")
        sys.exit(2)
