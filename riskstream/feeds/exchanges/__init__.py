"""The public trade streams of crypto exchanges, and their archives of candles."""

from riskstream.errors import InputError
from riskstream.feeds.exchanges.binance import Binance
from riskstream.feeds.exchanges.coinbase import Coinbase
from riskstream.feeds.exchanges.kraken import Kraken
from riskstream.feeds.exchanges.vendor import Vendor

VENDORS: dict[str, Vendor] = {vendor.name: vendor for vendor in (Coinbase(), Binance(), Kraken())}


def vendor_named(name: str) -> Vendor:
    if name.lower() not in VENDORS:
        raise InputError(f"{name!r} is not a known exchange; use one of {', '.join(VENDORS)}")
    return VENDORS[name.lower()]
