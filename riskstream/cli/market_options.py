"""The options of every command that reads market data."""

import re
from datetime import date, tzinfo
from typing import TYPE_CHECKING, Annotated, Any, Literal, cast

import typer

from riskstream.errors import InputError
from riskstream.market.times import parse_time

if TYPE_CHECKING:
    from riskstream.feeds.files import ReadOptions


def flag(key: str) -> str:
    """The option that stands for a key of the configuration."""
    return f"--{key.replace('_', '-')}"


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(
        flag, metavar=metavar, help=text, show_default=False, rich_help_panel="Reading files"
    )


Files = Annotated[
    list[str],
    typer.Argument(
        metavar="FILE...",
        help="Ticks or bars: files, folders, patterns, or - for standard input.",
        show_default=False,
    ),
]
Bar = Annotated[
    str | None,
    typer.Option(
        "--bar",
        metavar="LENGTH",
        help="Bar length, such as 5m or 1d. Default: the file's own, or 1m for ticks.",
        show_default=False,
    ),
]
Symbol = Annotated[
    str | None,
    _option("--symbol", "NAME", "The symbol to pick, or the name for a file's only one."),
]
Tz = Annotated[
    str | None,
    _option("--tz", "ZONE", "Zone of times without one, such as America/Chicago. Default: UTC."),
]
Start = Annotated[str | None, _option("--start", "TIME", "Leave out rows before this.")]
End = Annotated[
    str | None,
    _option("--end", "TIME", "Leave out rows from this time on. A bare date is kept whole."),
]
Columns = Annotated[
    str | None,
    _option("--columns", "NAMES", "The columns in order, - to skip one: time,price,-,size."),
]
Decimal = Annotated[str | None, _option("--decimal", "MARK", "The decimal mark: . or ,")]
Stamp = Annotated[
    str | None,
    _option("--stamp", "start|end", "Which end of a bar its time marks. Default: start."),
]
Dates = Annotated[
    str | None, _option("--dates", "dmy|mdy|ymd", "The order of day, month and year in dates.")
]
SpikeGuard = Annotated[
    bool,
    typer.Option(
        "--spike-guard/--no-spike-guard",
        help="Set aside a lone absurd tick, as the monitor does.",
        rich_help_panel="Reading files",
    ),
]


def read_options(
    *,
    symbol: str | None = None,
    tz: str | None = None,
    start: str | None = None,
    end: str | None = None,
    columns: str | None = None,
    decimal: str | None = None,
    stamp: str | None = None,
    dates: str | None = None,
    spike_guard: bool = True,
) -> "ReadOptions":
    """`start` and `end` without an offset are on the clock of `tz`."""
    from riskstream.feeds.files.options import ReadOptions, zone_named

    zone = zone_named(tz)
    return ReadOptions(
        symbol=symbol,
        tz=tz,
        columns=None if columns is None else tuple(n.strip() or "-" for n in columns.split(",")),
        decimal=decimal,
        stamp=cast(Literal["start", "end"], (stamp or "start").lower()),
        start=_bound("--start", start, zone),
        end=_bound("--end", end, zone),
        dates=dates and dates.lower(),
        spike_guard=spike_guard,
    )


def _bound(flag: str, text: str | None, zone: tzinfo) -> int | None:
    if text is None:
        return None
    try:
        time = parse_time(text, zone)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None
    if flag == "--end" and re.fullmatch(r"\d{4}-?\d\d-?\d\d", text.strip()):
        return parse_time(f"{date.fromisoformat(text.strip())}T23:59:59.999999", zone) + 1
    return time
