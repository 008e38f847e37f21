"""What the messages of an MQTT topic hold."""

from collections.abc import Callable, Sequence

from riskstream.feeds.inbox import Bars, Ticks
from riskstream.market.ticks import decode_ticks

# From the source's name, a payload and the symbol in its topic. It never raises.
Decode = Callable[[str, bytes, str], Sequence[Ticks | Bars]]


def decode_standard(source: str, payload: bytes, symbol: str) -> Sequence[Ticks | Bars]:
    return (Ticks(source, *decode_ticks(payload, symbol)),)
