"""`riskstream bars`: any file of ticks or bars as clean bars."""

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from riskstream.cli import market_options as market
from riskstream.cli.output import notice, printable
from riskstream.errors import InputError
from riskstream.market.times import parse_bar

if TYPE_CHECKING:
    import polars as pl

_TIME = "%Y-%m-%dT%H:%M:%SZ"


def bars(
    files: market.Files,
    bar: market.Bar = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write here, as Parquet if the name ends in .parquet."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Write JSON in place of CSV.")] = False,
    symbol: market.Symbol = None,
    tz: market.Tz = None,
    start: market.Start = None,
    end: market.End = None,
    columns: market.Columns = None,
    decimal: market.Decimal = None,
    stamp: market.Stamp = None,
    dates: market.Dates = None,
) -> None:
    """Turn ticks or bars into bars of one length, as CSV."""
    from riskstream.feeds.files import read_bars

    options = market.read_options(
        symbol=symbol,
        tz=tz,
        start=start,
        end=end,
        columns=columns,
        decimal=decimal,
        stamp=stamp,
        dates=dates,
    )
    if out and out.exists() and out.resolve() in {Path(file).resolve() for file in files}:
        raise InputError(f"--out would overwrite the input {out}; choose another name")
    frame = read_bars(files, None if bar is None else parse_bar(bar), options, notice).frame
    write = _json if as_json else _csv
    if out is None:
        sys.stdout.buffer.write(write(frame))
        return
    try:
        with out.open("wb") as stream:
            if out.suffix.lower() == ".parquet":
                frame.write_parquet(stream)
            else:
                stream.write(write(frame))
    except OSError as error:
        raise InputError(
            f"{out} cannot be written ({error.strerror or error}); choose another --out"
        ) from None


def _csv(frame: "pl.DataFrame") -> bytes:
    names = frame["symbol"].unique()
    symbols = frame["symbol"].replace(names, [printable(name) for name in names])
    # The apostrophe keeps a spreadsheet from running the symbol; the reader takes it off again.
    guarded = symbols.str.replace(r"^('*[-=+@])", "'$1")
    text = frame.with_columns(guarded).write_csv(datetime_format=_TIME, float_scientific=False)
    return text.encode()


def _json(frame: "pl.DataFrame") -> bytes:
    rows = frame.with_columns(frame["time"].dt.to_string(_TIME)).write_json()
    # JSON escapes the first 32 control characters only.
    rows = re.sub("[\x7f-\x9f]", lambda match: f"\\u{ord(match[0]):04x}", rows)
    return f'{{"bars":{rows}}}\n'.encode()
