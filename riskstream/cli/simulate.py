from pathlib import Path
from typing import Annotated

import typer

from riskstream.cli.output import notice, writing
from riskstream.errors import InputError
from riskstream.market.times import wall_clock

_HISTORY_DAYS = 15  # of one-minute bars: more than the usual window


def simulate(
    to: Annotated[
        str | None,
        typer.Option(
            metavar="URL",
            help="Publish to mqtt://[USER:PASSWORD@]HOST:PORT, in real time, until stopped.",
        ),
    ] = None,
    history: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.parquet",
            help=f"Write the same market's last {_HISTORY_DAYS} days of bars, to warm up from.",
        ),
    ] = None,
) -> None:
    """Feed a monitor with a simulated market. Give the monitor `simulated = true`."""
    if to is None and history is None:
        raise InputError("nothing to do; give --to URL, --history FILE.parquet, or both")
    if history and history.suffix.lower() != ".parquet":
        raise InputError(f"--history {history} would be Parquet; end its name in .parquet")
    import asyncio

    from riskstream.service.brokers import resolve_broker
    from riskstream.service.source_config import BrokerConfig

    broker = None if to is None else resolve_broker(BrokerConfig(to), Path(), lambda _: "--to")
    from riskstream.feeds.simulated import SYMBOLS, bars_before
    from riskstream.feeds.simulated_publisher import publish_market

    if history:
        bars = bars_before(wall_clock(), _HISTORY_DAYS)
        with writing(history), history.open("wb") as stream:
            bars.write_parquet(stream)
        notice(f"wrote {len(bars):,} SIMULATED bars to {history}")
    if broker:
        notice(f"publishing SIMULATED ticks of {', '.join(SYMBOLS)} to {broker}")
        asyncio.run(publish_market(broker))
