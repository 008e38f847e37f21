"""The keys of a [[chain]]."""

from typing import Annotated

from riskstream.service.config_types import Count, Length, Text, cure
from riskstream.service.source_config import BrokerConfig


class ChainConfig(BrokerConfig, frozen=True, kw_only=True):
    symbol: Text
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
