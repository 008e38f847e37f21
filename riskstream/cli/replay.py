import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from riskstream.cli import market_options as market
from riskstream.cli.output import notice
from riskstream.cli.progress import progress_bar
from riskstream.cli.reading import reads_ticks
from riskstream.errors import InputError

if TYPE_CHECKING:
    from riskstream.feeds.listed import Reading


def _login(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Logging in to the broker")


@reads_ticks
def replay(
    files: market.Files,
    reading: "Reading",
    to: Annotated[
        str, typer.Option(metavar="URL", help="The broker: mqtt:// or mqtts://HOST:PORT.")
    ],
    speed: Annotated[str, typer.Option(metavar="N|max", help="N times real time.")] = "max",
    batch: Annotated[int, typer.Option(min=1, help="The most ticks in one message.")] = 100,
    topic: Annotated[str, typer.Option(help="Ticks go to TOPIC/SYMBOL.")] = "ticks",
    username: Annotated[str | None, _login("NAME", "The user at the broker.")] = None,
    password: Annotated[
        str | None, _login("SECRET", "Best as '${VARIABLE}' or '${file:PATH}', in single quotes.")
    ] = None,
    ca: Annotated[str | None, _login("FILE", "Authorities to trust, as PEM.")] = None,
    cert: Annotated[str | None, _login("FILE", "A client certificate.")] = None,
    key: Annotated[str | None, _login("FILE", "Its private key, if that is apart.")] = None,
    key_password: Annotated[str | None, _login("SECRET", "As --password, for the key.")] = None,
) -> None:
    """Publish the ticks of files to an MQTT broker, merged by time and numbered."""
    import asyncio

    from riskstream.feeds import replay
    from riskstream.feeds.files import read_ticks
    from riskstream.service.brokers import resolve_broker
    from riskstream.service.source_config import BrokerConfig

    if not topic or "#" in topic or "+" in topic:
        raise InputError(f"--topic {topic!r} must be a prefix without + or #, such as ticks")
    login = BrokerConfig(to, username, password, ca, cert, key, key_password)
    broker = resolve_broker(login, Path(), lambda key: "--to" if key == "url" else market.flag(key))
    pace = parse_speed(speed)
    chunks = read_ticks(files, reading.options, notice)
    with progress_bar("Publishing", None) as progress:
        count = asyncio.run(replay.replay(chunks, broker, topic, pace, batch, progress))
    notice(f"published {count:,} ticks to {broker}")


def parse_speed(text: str) -> float:
    try:
        speed = math.inf if text == "max" else float(text)
    except ValueError:
        speed = math.nan
    if not speed > 0:
        raise InputError(f"--speed {text!r} must be a number above zero, or max")
    return speed
