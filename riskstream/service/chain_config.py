"""The keys of a [[chain]]."""

from typing import Annotated

from riskstream.service.config_types import Count, Length, Section, Text, cure


class ChainConfig(Section, frozen=True):
    symbol: Text
    url: Annotated[str, cure('a URL in quotes, such as "mqtt://127.0.0.1:1883"')] | None = None
    topic: Text | None = None
    horizons: Annotated[tuple[str, ...], cure('a list of horizons, such as ["10cd", "30cd"]')] = (
        "10cd",
        "30cd",
    )
    refit: Length = "1m"
    stale: Length = "15m"
    rate: Annotated[float, cure("a yearly rate, such as 0.04", ge=-0.2, le=1)] | None = None
    dividend_yield: Annotated[float, cure("a yearly rate, such as 0.015", ge=-0.2, le=1)] | None = (
        None
    )
    max_options: Count = 50_000
