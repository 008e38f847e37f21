"""`riskstream bars`: any file of ticks or bars as clean bars."""

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from riskstream.cli import market_options as market
from riskstream.cli.output import notice, writing
from riskstream.cli.reading import reads_files
from riskstream.errors import InputError
from riskstream.market.times import parse_bar
from riskstream.text import spreadsheet_text

if TYPE_CHECKING:
    import polars as pl

    from riskstream.feeds.listed import Reading

_TIME = "%Y-%m-%dT%H:%M:%SZ"


@reads_files
def bars(
    files: market.Files,
    reading: "Reading",
    bar: market.Bar = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write here, as Parquet if the name ends in .parquet."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Write JSON in place of CSV.")] = False,
) -> None:
    """Turn ticks or bars into bars of one length, as CSV."""
    if out and out.exists() and out.resolve() in {Path(file).resolve() for file in files}:
        raise InputError(f"--out would overwrite the input {out}; choose another name")
    frame = reading.bars(files, None if bar is None else parse_bar(bar), notice)[0].frame
    write = _json if as_json else _csv
    if out is None:
        sys.stdout.buffer.write(write(frame))
        return
    with writing(out), out.open("wb") as stream:
        if out.suffix.lower() == ".parquet":
            frame.write_parquet(stream)
        else:
            stream.write(write(frame))


def _csv(frame: "pl.DataFrame") -> bytes:
    names = frame["symbol"].unique()
    symbols = frame["symbol"].replace(names, [spreadsheet_text(name) for name in names])
    text = frame.with_columns(symbols).write_csv(datetime_format=_TIME, float_scientific=False)
    return text.encode()


def _json(frame: "pl.DataFrame") -> bytes:
    rows = frame.with_columns(frame["time"].dt.to_string(_TIME)).write_json()
    # JSON escapes the first 32 control characters only.
    rows = re.sub("[\x7f-\x9f]", lambda match: f"\\u{ord(match[0]):04x}", rows)
    return f'{{"bars":{rows}}}\n'.encode()
