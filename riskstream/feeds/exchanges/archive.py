"""An exchange's finished candles, fetched a page at a time within its rate limit."""

import asyncio
import logging
from collections.abc import AsyncIterator, Iterable, Sequence
from math import inf

import httpx
import msgspec

from riskstream.feeds.exchanges.address import Address
from riskstream.feeds.exchanges.pace import Pace, retry_after
from riskstream.feeds.exchanges.vendor import ArchiveError, Candle, Request, Vendor
from riskstream.feeds.inbox import Attachment
from riskstream.market.bars import Bar
from riskstream.market.grid import Grid
from riskstream.market.times import SECOND, format_time, parse_time, wall_clock

log = logging.getLogger(__name__)

_ATTEMPTS = 4
_UNBOUNDED_WINDOW = 20_000  # bars, for a window that grows
_EARLIEST = parse_time("2011-01-01")  # none of these exchanges is older
_BUSY = (408, 418, 429)  # Binance bans with 418


class Archive:
    def __init__(
        self, vendor: Vendor, address: Address, interval: int, attachment: Attachment, pace: Pace
    ) -> None:
        self._vendor, self._address, self._interval = vendor, address, interval
        self._attachment, self._pace = attachment, pace
        self._grid = Grid(attachment.bar)
        self._sent_until: dict[str, int] = {}  # the core may not have taken these bars yet
        self._next_request = 0.0

    async def missing(
        self, symbols: Sequence[str], now: int
    ) -> AsyncIterator[tuple[str, list[Bar]]]:
        """Each symbol, with the candles of the bars that the monitor lacks and `now` has passed.

        Live ticks wait for these, so a failure is reported and not waited out.
        """
        end, is_down = self._grid.period(now)[0], False
        trust_env = not self._address.is_local
        async with httpx.AsyncClient(timeout=self._pace.timeout, trust_env=trust_env) as client:
            for symbol in symbols:
                bars: list[Bar] = []
                start, reached = self._start(symbol, end, now), end
                try:
                    # Newest first, so that what a failure leaves joins the live bars.
                    while reached > start and not is_down:
                        first = max(start, reached - self._vendor.page_candles * self._interval)
                        bars[:0] = await self._page(client, symbol, first, reached)
                        reached = first
                except ArchiveError as error:
                    is_down = error.busy
                    log.warning(
                        "%s: no history for %s before %s (%s: %s); carrying on without it",
                        self._vendor.name,
                        f"{symbol} and the symbols after it" if is_down else symbol,
                        format_time(reached),
                        self._address,
                        error,
                    )
                whole_from = self._next_bar(reached)
                if bars := [bar for bar in bars if bar.start >= whole_from]:
                    self._sent_until[symbol] = bars[-1].end
                yield symbol, bars

    def _start(self, symbol: str, end: int, now: int) -> int:
        vendor, attachment = self._vendor, self._attachment
        known = max(attachment.known_until(symbol), self._sent_until.get(symbol, _EARLIEST))
        wanted = end - (attachment.window or _UNBOUNDED_WINDOW) * attachment.bar
        offered = now - now % self._interval
        offered -= vendor.most_pages * vendor.page_candles * self._interval
        return self._next_bar(max(known, wanted, offered))

    def _next_bar(self, time: int) -> int:
        return self._grid.period(time - 1)[1]

    async def _page(
        self, client: httpx.AsyncClient, symbol: str, start: int, end: int
    ) -> list[Bar]:
        await asyncio.sleep((end - wall_clock()) / SECOND + self._pace.settle)
        request = self._vendor.candle_request(symbol, self._interval, start, end)
        attempt = 1
        while True:
            try:
                return self._bars(symbol, await self._ask(client, request), start, end)
            except ArchiveError as error:
                if not error.busy or attempt == _ATTEMPTS:
                    raise
            self._wait_at_least(self._pace.first_retry * 2 ** (attempt - 1))
            attempt += 1

    async def _ask(self, client: httpx.AsyncClient, request: Request) -> list[Candle]:
        wait = self._next_request - asyncio.get_running_loop().time()
        if wait > self._pace.timeout:
            raise ArchiveError(f"it allows no request for another {wait:.0f} s", busy=True)
        await asyncio.sleep(wait)
        self._wait_at_least(1 / self._vendor.requests_a_second)
        path, query = request
        try:
            async with asyncio.timeout(2 * self._pace.timeout):
                response = await client.get(self._address.url.rstrip("/") + path, params=query)
        except (httpx.HTTPError, TimeoutError) as error:
            raise ArchiveError(str(error) or "no answer in time", busy=True) from None
        if (status := response.status_code) != 200:
            self._wait_at_least(retry_after(response.headers))
            reason = f"HTTP {status} {' '.join(response.text[:120].split())}"
            raise ArchiveError(reason, busy=status in _BUSY or status >= 500)
        try:
            return list(self._vendor.candles(msgspec.json.decode(response.content)))
        except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
            raise ArchiveError("the answer is not a list of candles") from None

    def _wait_at_least(self, seconds: float) -> None:
        self._next_request = max(self._next_request, asyncio.get_running_loop().time() + seconds)

    def _bars(self, symbol: str, candles: Iterable[Candle], start: int, end: int) -> list[Bar]:
        wanted = {candle.start: candle for candle in candles if start <= candle.start < end}
        bars = [_as_bar(wanted[time], self._interval) for time in sorted(wanted)]
        if bad := bars.count(None):
            log.warning("%s: skipped %d impossible candles of %s", self._vendor.name, bad, symbol)
        # Binance and Kraken fill a period without trades with a flat candle.
        return [bar for bar in bars if bar and bar.volume > 0]


def _as_bar(candle: Candle, interval: int) -> Bar | None:
    try:
        first, high, low, close, volume = map(float, candle[1:6])
        trades = int(candle.trades)
    except (ValueError, TypeError):
        return None
    is_ordered = 0 < low <= first <= high < inf and low <= close <= high
    if not is_ordered or not 0 <= volume < inf or candle.start % interval:
        return None
    return Bar(candle.start, candle.start + interval, first, high, low, close, volume, trades)
