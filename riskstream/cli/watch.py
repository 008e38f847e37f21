"""`riskstream watch`: the monitor and its page, with no configuration."""

import logging
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated, Any

import typer

from riskstream.cli import market_options as market
from riskstream.cli.demo import free_port
from riskstream.cli.logs import start_logging
from riskstream.cli.model_options import Models
from riskstream.cli.output import notice
from riskstream.cli.reading import reads_files
from riskstream.cli.replay import parse_speed
from riskstream.errors import InputError
from riskstream.market.times import SECOND, format_time, parse_bar

if TYPE_CHECKING:
    from riskstream.feeds.listed import Reading
    from riskstream.service.config import Config
    from riskstream.service.settings import Settings


def _option(panel: str, metavar: str, text: str, **limits: Any) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel, **limits)


_EXCHANGE, _FILES = "Following an exchange", "Playing files"


@reads_files
def watch(
    what: Annotated[
        list[str],
        typer.Argument(
            metavar="EXCHANGE SYMBOL | FILE",
            help="coinbase, binance or kraken with its symbols, or files of ticks or bars.",
        ),
    ],
    reading: "Reading",
    bar: market.Bar = None,
    models: Models = None,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="By default 8080, or any if that is taken.")
    ] = None,
    url: Annotated[str | None, _option(_EXCHANGE, "WS", "Another address for trades.")] = None,
    history_url: Annotated[
        str | None, _option(_EXCHANGE, "HTTP", "Another address for candles, or '' for none.")
    ] = None,
    play: Annotated[
        int | None,
        _option(_FILES, "BARS", "Play this many of the last bars; the rest warm up.", min=1),
    ] = None,
    speed: Annotated[
        str | None, _option(_FILES, "N|max", "N times real time. Default: a bar a second.")
    ] = None,
) -> None:
    """Run the monitor on an exchange, as in `watch coinbase BTC-USD`, or on files."""
    from riskstream.feeds.exchanges import VENDORS
    from riskstream.feeds.files import ReadOptions
    from riskstream.feeds.listed import Reading

    # A folder may well be named after the exchange that its files came from.
    is_exchange = what[0].lower() in VENDORS and not all(Path(name).exists() for name in what)
    guard = reading.options.spike_guard
    if is_exchange and (play or speed or reading != Reading(ReadOptions(spike_guard=guard))):
        raise InputError(f"{what[0]} is an exchange; leave out the options that are for files")
    if not is_exchange and what[0].isalnum() and not Path(what[0]).exists():
        raise InputError(f"{what[0]} is neither a file nor one of {', '.join(VENDORS)}; check it")
    if not is_exchange and (url, history_url) != (None, None):
        raise InputError(f"addresses are for an exchange; begin with one of {', '.join(VENDORS)}")
    length = None if bar is None else parse_bar(bar)
    from riskstream.cli.ticker import show_ticker
    from riskstream.service.config import Config, ServerConfig
    from riskstream.service.runtime import run_service

    start_logging(logging.WARNING)
    with TemporaryDirectory(prefix="riskstream-watch-") as folder:
        usual = Config()
        config = Config(
            bar=bar or usual.bar,
            models=tuple(models or usual.models),
            spike_guard=guard,
            state=str(Path(folder) / "state"),
            server=ServerConfig(port=free_port() if port is None else port),
        )
        if is_exchange:
            settings = _follow(config, what[0], what[1:], url, history_url)
        else:
            settings = _play(config, what, length, reading, play, speed, Path(folder))
        run_service(settings, [show_ticker])


def _follow(
    config: "Config", name: str, symbols: list[str], url: str | None, history_url: str | None
) -> "Settings":
    from msgspec.structs import replace

    from riskstream.feeds.exchanges import vendor_named
    from riskstream.service.settings import resolve
    from riskstream.service.source_config import SourceConfig
    from riskstream.service.sources import resolve_market

    vendor = vendor_named(name)
    spelled = tuple(map(vendor.spell, symbols))
    vendor.check(spelled)
    source = SourceConfig(exchange=name, symbols=spelled, url=url, history_url=history_url)
    if resolve_market(source, Path(), market.flag).without_history(parse_bar(config.bar)) is None:
        notice(f"Warming up on the history of {vendor.name}, a symbol at a time.")
    return resolve(replace(config, source=(source,)), Path(), notice)


def _play(
    config: "Config",
    files: list[str],
    bar: int | None,
    reading: "Reading",
    played: int | None,
    speed: str | None,
    folder: Path,
) -> "Settings":
    from riskstream.feeds.playback import Recording
    from riskstream.service.watch import playback_settings

    pace = None if speed is None else parse_speed(speed)
    recording = Recording(files, bar, reading, played, folder, notice)
    notice(
        f"Warming up on {recording.history.height:,} bars, then playing {recording.periods:,} "
        f"from {format_time(recording.start)} (see --play and --speed)."
    )
    return playback_settings(config, recording, pace or recording.bar / SECOND, notice)
