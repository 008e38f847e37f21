"""`riskstream validate`: the backtest's tests on a VaR series from any other system."""

from typing import Annotated

import typer

from riskstream.cli.market_options import Columns, Dates, Decimal, Tz, read_options
from riskstream.cli.output import notice, print_json


def validate(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="Columns loss, var, and optionally es and time. A loss is positive.",
            show_default=False,
        ),
    ],
    level: Annotated[
        float, typer.Option(help="The VaR's confidence, such as 0.99.", show_default=False)
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")] = False,
    tz: Tz = None,
    columns: Columns = None,
    decimal: Decimal = None,
    dates: Dates = None,
) -> None:
    """Test a VaR series from any other system."""
    from riskstream.backtest.outside import validate_table
    from riskstream.cli.assessment_view import show_validation
    from riskstream.feeds.files import read_table
    from riskstream.models.plan import check_level

    check_level(level)
    options = read_options(tz=tz, columns=columns, decimal=decimal, dates=dates)
    validation = validate_table(read_table(file, options, notice), file, level, tz or "UTC")
    if as_json:
        print_json(validation)
    else:
        show_validation(validation)
    # Last, so that they are read with the verdict that they qualify.
    for warning in validation.warnings:
        notice(f"warning: {file}: {warning}")
