from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from riskstream.cli import market_options as market
from riskstream.cli.model_options import Horizons, Json, Levels, Models
from riskstream.cli.output import notice, print_json, writing
from riskstream.cli.progress import progress_bar
from riskstream.cli.reading import reads_files
from riskstream.errors import InputError
from riskstream.market.times import format_length, parse_bar

if TYPE_CHECKING:
    from riskstream.feeds.listed import Reading

_GROWING = "growing"


@reads_files
def backtest(
    files: market.Files,
    reading: "Reading",
    bar: market.Bar = None,
    models: Models = None,
    levels: Levels = None,
    horizons: Horizons = None,
    window: Annotated[
        str | None, typer.Option(metavar="BARS|growing", help="The bars that each fit sees.")
    ] = None,
    refit: Annotated[
        int | None, typer.Option(metavar="BARS", help="Bars between refits of the filter.")
    ] = None,
    tail_refit: Annotated[
        int | None, typer.Option(metavar="BARS", help="Bars between refits of the tails.")
    ] = None,
    forecasts: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write every forecast, as Parquet or CSV.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a page that opens offline.")
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option(metavar="FILE.toml", help="Test this configuration's books, in money."),
    ] = None,
    books: Annotated[
        list[str] | None,
        typer.Option("--book", help="Only this book of --config. May be repeated."),
    ] = None,
    details: Annotated[bool, typer.Option("--details", help="Show every series.")] = False,
    as_json: Json = False,
) -> None:
    """Walk models forward over history, with the code that runs live, and judge them.

    --start marks the first forecast; earlier bars still train the models.
    """
    import msgspec

    from riskstream.backtest.assessment import assess
    from riskstream.backtest.export import write_forecasts
    from riskstream.backtest.runner import run_backtest
    from riskstream.cli.assessment_view import show_assessment
    from riskstream.feeds.series import SeriesFiles
    from riskstream.models.moves import by_symbol
    from riskstream.models.plan import make_plan

    for path in filter(None, (forecasts, report)):
        _check_output(path, files)
    length = None if bar is None else parse_bar(bar)
    everything = replace(reading, options=replace(reading.options, start=None))
    start, refits = reading.options.start, (_window(window), refit, tail_refit)
    if config:
        from riskstream.service.book_backtest import BookBacktest

        if reading.calendar or reading.splits or reading.rolls:
            raise InputError(f"declare calendars, splits and rolls in {config}, not as flags")
        flags = dict(zip(("window", "refit", "tail_refit"), refits, strict=True))
        lists = {"models": models or None, "levels": levels or None, "horizons": horizons or None}
        test = BookBacktest(config, books or (), notice, bar=bar, **lists, **flags)
        plan, bars = test.plan, test.read(files, everything.options, notice)
        walk = test.run
    elif books:
        raise InputError("--book names a book of a configuration; add --config FILE.toml")
    else:
        table, listing = everything.bars(files, length, notice)
        plan = make_plan(table.length, models, levels, *refits, SeriesFiles(), horizons, listing)
        bars, walk = by_symbol(table.frame), partial(run_backtest, plan)
    with progress_bar("Backtesting", sum(map(len, bars.values())) * len(plan.models)) as progress:
        result = walk(bars, start, progress)
    if horizons:
        result.records = [record for record in result.records if record.horizon in horizons]
    failures = [f"{f.model} on {f.symbol} gave no forecasts: {f.reason}" for f in result.failures]
    if not result.records:
        raise InputError("\n".join(failures + result.warnings))
    for line in failures + result.warnings:
        notice(f"warning: {line}")
    if forecasts:
        with writing(forecasts):
            write_forecasts(forecasts, result.records)
    assessment = assess(result.records)
    settings = {
        "bar": format_length(plan.bar),
        "window": plan.window or _GROWING,
        "refit": plan.refit,
        "tail_refit": plan.tail_refit,
    }
    if report:
        from riskstream.backtest.report import write_report

        summary = ", ".join(f"{name.replace('_', ' ')} {value}" for name, value in settings.items())
        notes = [f"Data: {', '.join(Path(file).name for file in files)}", f"Settings: {summary}"]
        notes += failures + result.warnings
        if too_large := write_report(report, result.records, assessment, notes):
            notice(f"warning: {too_large}")
    if as_json:
        problems = {"failures": list(map(asdict, result.failures)), "warnings": result.warnings}
        print_json(settings | problems | msgspec.structs.asdict(assessment))
    else:
        show_assessment(assessment, details=details)


def _window(text: str | None) -> int | None:
    if text is None or text.isdecimal():
        return None if text is None else int(text)
    if text != _GROWING:
        raise InputError(f"--window {text!r} must be a number of bars, or {_GROWING}")
    return 0


def _check_output(path: Path, inputs: list[str]) -> None:
    """Before the work, so that a typing mistake does not cost a long run."""
    if not path.parent.is_dir() or path.is_dir():
        raise InputError(f"{path} cannot be written; name a file in a folder that exists")
    if path.resolve() in {Path(file).resolve() for file in inputs}:
        raise InputError(f"{path} is an input, and would be overwritten; choose another name")
