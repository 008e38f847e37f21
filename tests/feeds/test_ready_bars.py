import json

from riskstream.market.times import MINUTE, parse_time
from tests.service.parts import Broker, Running, eventually

START = parse_time("2024-03-28")


def test_a_firms_short_bars_make_the_monitors_longer_ones(tmp_path):
    broker = Broker(tmp_path)
    keys = 'bars = "1m"\nstamp = "end"\nfields = { items = "k", time = "T", close = "last" }'
    settings = 'bar = "2m"\nclock = "event"\nmodels = ["ewma-normal"]'
    monitor = Running(tmp_path / "desk", broker, settings, keys)
    bars = [
        {"T": START + n * MINUTE, "open": n, "high": n + 2, "low": n, "last": n + 1, "volume": n}
        for n in (1, 2, 2, 3, 4)
    ]
    try:
        monitor.start()
        broker.publish(json.dumps({"k": bars}))
        eventually(lambda: len(monitor.get("/api/v1/bars", symbol="A").json().get("bars", ())) == 2)
        stored = monitor.get("/api/v1/bars", symbol="A").json()["bars"]
    finally:
        monitor.stop()
        broker.stop()
    names = ("time", "open", "high", "low", "close", "volume")
    assert [tuple(map(bar.get, names)) for bar in stored] == [
        ("2024-03-28T00:00:00Z", 1, 4, 1, 3, 3),
        ("2024-03-28T00:02:00Z", 3, 6, 3, 5, 7),
    ]
