"""`riskstream implied`: the VaR that option prices imply."""

from pathlib import Path
from typing import Annotated, Any

import typer

from riskstream.cli import market_options as market
from riskstream.cli.model_options import Json, Levels
from riskstream.cli.output import notice, print_json, writing
from riskstream.errors import InputError


def _method(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="The fit")


def implied(
    chain: Annotated[
        list[str],
        typer.Argument(
            metavar="CHAIN...",
            help="Option prices of one date or many: files, folders, patterns, or - for stdin.",
            show_default=False,
        ),
    ],
    levels: Levels = None,
    horizons: Annotated[
        list[str] | None,
        typer.Option("--horizon", help="Such as 30cd, or 10d for trading days. May be repeated."),
    ] = None,
    date: Annotated[
        str | None,
        typer.Option(
            "--date", metavar="DATE", help="The date to pick, or that of a file without one."
        ),
    ] = None,
    underlying: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="The underlying's daily prices, for the backtest."),
    ] = None,
    calendar: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Trading days, such as XNYS or 24/7. Default: weekdays."),
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a page that opens offline.")
    ] = None,
    as_json: Json = False,
    spot: Annotated[float | None, _method("PRICE", "The underlying's price, for one date.")] = None,
    rate: Annotated[float | None, _method("YEARLY", "Such as 0.04. Default: from parity.")] = None,
    dividend_yield: Annotated[
        float | None, _method("YEARLY", "With --rate, gives the forward. Default: from parity.")
    ] = None,
    min_days: Annotated[int, _method("DAYS", "Leave out options with less to run.")] = 5,
    max_days: Annotated[int, _method("DAYS", "Leave out options with more to run.")] = 365,
    untraded: Annotated[
        bool,
        typer.Option(
            "--untraded", help="Also use quotes without volume.", rich_help_panel="The fit"
        ),
    ] = False,
    symbol: market.Symbol = None,
    tz: market.Tz = None,
    start: market.Start = None,
    end: market.End = None,
    columns: market.Columns = None,
    decimal: market.Decimal = None,
    dates: market.Dates = None,
) -> None:
    """The VaR and ES that option prices imply, and over many dates its backtest."""
    from riskstream.cli.implied_study import Request, study
    from riskstream.cli.implied_view import show_summary
    from riskstream.implied.chain import Method

    if report and (not report.parent.is_dir() or report.is_dir()):
        raise InputError(f"{report} cannot be written; name a file in a folder that exists")
    if report and any(report.resolve() == Path(f).resolve() for f in [*chain, underlying or ""]):
        raise InputError(f"{report} is an input, and would be overwritten; choose another name")
    options = market.read_options(
        symbol=symbol, tz=tz, start=start, end=end, columns=columns, decimal=decimal, dates=dates
    )
    method = Method(min_days, max_days, not untraded, rate=rate, dividend_yield=dividend_yield)
    request = Request(chain, options, method, levels, horizons, date, spot, underlying, calendar)
    surface, summary = study(request)
    if report:
        from riskstream.cli.implied_report import render_report

        page = render_report(surface, summary, [Path(file).name for file in chain])
        with writing(report):
            report.write_text(page, encoding="utf-8", errors="backslashreplace")
    if as_json:
        print_json(summary)
    else:
        show_summary(summary)
    # Last, so that they are read with the figures that they qualify.
    for warning in summary.warnings + (summary.backtest.warnings if summary.backtest else []):
        notice(f"warning: {warning}")
