"""The `riskstream` command."""

import io
import sys

import typer

from riskstream.cli.audit import audit
from riskstream.cli.backtest import backtest
from riskstream.cli.backup import backup
from riskstream.cli.bars import bars
from riskstream.cli.check import check
from riskstream.cli.demo import demo
from riskstream.cli.fit import fit
from riskstream.cli.implied import implied
from riskstream.cli.init import init
from riskstream.cli.notify_test import notify_test
from riskstream.cli.output import notice
from riskstream.cli.replay import replay
from riskstream.cli.run import run
from riskstream.cli.simulate import simulate
from riskstream.cli.validate import validate
from riskstream.cli.watch import watch
from riskstream.errors import FitError, InputError

app = typer.Typer(
    help="Streaming value at risk and expected shortfall for live intraday markets.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


app.command()(demo)
app.command()(watch)
app.command()(init)
app.command()(run)
app.command()(check)
app.command()(replay)
app.command()(simulate)
app.command()(bars)
app.command()(fit)
app.command()(backtest)
app.command()(validate)
app.command()(implied)
app.command()(notify_test)
app.command()(audit)
app.command()(backup)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name need not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app()
    except (InputError, FitError) as error:
        notice(f"error: {error}")
        sys.exit(2)
