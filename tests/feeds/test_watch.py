"""`riskstream watch`, from the command to the API."""

import asyncio
import re
import subprocess
from contextlib import contextmanager

import httpx
import polars as pl
import pytest

from riskstream.feeds.files import ReadOptions
from riskstream.feeds.inbox import Bars
from riskstream.feeds.listed import Reading
from riskstream.feeds.playback import Playback, Recording
from riskstream.feeds.simulated import SimulatedMarket
from riskstream.market.times import DAY, MINUTE, SECOND, parse_time, wall_clock
from tests.feeds.exchange import CUT, Coinbase
from tests.feeds.listening import listen
from tests.service.parts import eventually
from tests.support import COMMAND, PATIENCE, riskstream

START = parse_time("2024-03-28")


@contextmanager
def watching(folder, *arguments):
    """Yields a function that asks the API for a symbol's bars or forecasts."""
    log = folder / "log.txt"
    command = [*COMMAND, "watch", *arguments, "--port", "0", "--model", "ewma-normal"]
    with log.open("w") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output)

    def ask(kind, symbol):
        assert process.poll() is None, log.read_text()
        if not (address := re.search(r"http://127\S+", log.read_text())):
            return []
        query = {"symbol": symbol, "limit": 10_000}
        url = f"{address[0]}/api/v1/{kind}"
        return httpx.get(url, params=query, timeout=PATIENCE, trust_env=False).json().get(kind, [])

    try:
        yield ask
    finally:
        process.terminate()
        process.wait(PATIENCE)
    assert "Traceback" not in log.read_text()


def test_a_file_is_played_to_the_bars_that_the_bars_command_makes(tmp_path):
    times, prices, sizes = SimulatedMarket(START, 1).next_ticks(1200)
    prices[1150, 0] *= 2
    ticks = pl.DataFrame({"time": times, "price": prices[:, 0], "size": sizes[:, 0]})
    ticks.write_csv(path := tmp_path / "SIM.csv")
    expected = pl.read_csv(riskstream("bars", path).stdout.encode())
    with watching(tmp_path, path, "--speed", "max") as ask:
        eventually(lambda: len(ask("bars", "SIM")) == 100)
        eventually(lambda: len(ask("forecasts", "SIM")) >= 25)
        assert pl.DataFrame(ask("bars", "SIM")).select(expected.columns).rows() == expected.rows()


def test_an_exchange_warms_up_to_a_forecast_across_a_lost_connection(tmp_path):
    def check(exchange):
        addresses = "--url", exchange.url, "--history-url", exchange.history_url
        with watching(tmp_path, "Coinbase", "btc/usd", "--bar", "1d", *addresses) as ask:
            forecast = eventually(lambda: ask("forecasts", "BTC-USD"))[0]
            assert all(0 < risk["var"] < 0.1 for risk in forecast["risk"])
            assert len(ask("bars", "BTC-USD")) == 2500
            eventually(lambda: len(exchange.subscriptions) == 2)

    async def run():
        async with Coinbase([Coinbase.trade(5, wall_clock(), 100.5), CUT]).serving() as exchange:
            await asyncio.to_thread(check, exchange)

    asyncio.run(run())


def played(folder, speed, *contents):
    paths = [folder / f"{name}.csv" for name in "AB"[: len(contents)]]
    for path, content in zip(paths, contents, strict=True):
        path.write_text(content)
    recording, said = Recording(paths, MINUTE, Reading(ReadOptions()), 2, folder, print), []
    heard = asyncio.run(listen(Playback("x", recording, speed, said.append), lambda _: said))
    return recording, heard


def rows(header, values, *times):
    return "\n".join([header, *(f"{START + time},{values}" for time in times)])


def test_ticks_and_bars_are_played_in_time_order_after_their_history(tmp_path):
    ticks = rows("time,price", 5, 0, MINUTE + SECOND, 2 * MINUTE + SECOND)
    bars = rows("time,open,high,low,close", "5,7,4,6", 0, MINUTE, 2 * MINUTE)
    recording, heard = played(tmp_path, float("inf"), ticks, bars)
    assert recording.history["symbol"].to_list() == ["A", "B"]
    steps = [(i.symbol, i.history) if isinstance(i, Bars) else i.ticks[0][0] for i in heard[1:]]
    assert steps == ["A", ("B", False), "A", ("B", False), ("A", True), ("B", True)]


def test_a_closed_market_is_not_waited_for(tmp_path):
    _, heard = played(tmp_path, 600, rows("time,price", 5, 0, 1, 30 * DAY, 30 * DAY + 1))
    assert len(heard.ticks) == 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["kraken", "--url", "ws://127.0.0.1:9"], "name some such as BTC/USD"),
        (["binance", "BTCUSDT", "--url", "ws://127.0.0.1:9", "--tz", "UTC"], "is an exchange"),
        (["bitstamp", "BTC-USD"], "neither a file nor one of coinbase, binance, kraken"),
    ],
)
def test_a_mistake_is_explained(arguments, message):
    assert message in riskstream("watch", *arguments, status=2).stderr
