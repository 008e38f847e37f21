"""The keys of a [[source]]."""

from typing import Annotated, Literal

from msgspec import field

from riskstream.service.config_types import Length, Section, Text, cure

_Url = Annotated[str, cure('a URL in quotes, such as "mqtt://127.0.0.1:1883"')]
_Path = Annotated[str, cure('a path in quotes, such as "desk.pem"', min_length=1)]


class BrokerConfig(Section, frozen=True):
    """For every section that names an MQTT broker."""

    url: _Url | None = None
    username: Text | None = None
    password: Text | None = None
    ca: _Path | None = None
    cert: _Path | None = None
    key: _Path | None = None
    key_password: Text | None = None


class SourceConfig(BrokerConfig, frozen=True):
    name: Text | None = None
    lateness: Length | None = None

    topic: Text = "ticks/#"
    books_topic: Annotated[str, cure('a prefix such as "books", or "" for none')] = "books"
    fields: Annotated[dict[str, str], cure('a table such as {time = "ts", price = "px"}')] = field(
        default_factory=dict
    )
    bars: Length | None = None
    stamp: Annotated[Literal["start", "end"], cure('"start" or "end"')] = "start"

    exchange: Annotated[str, cure('"coinbase", "binance" or "kraken"')] | None = None
    symbols: Annotated[tuple[str, ...], cure('a list such as ["BTC-USD", "ETH-USD"]')] = ()
    history_url: Annotated[str, cure('an https:// URL in quotes, or "" for none')] | None = None
