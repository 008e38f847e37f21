from pathlib import Path

import pytest

from riskstream.errors import InputError
from riskstream.service.config_file import read_config
from riskstream.service.settings import load_settings
from riskstream.service.source_config import SourceConfig
from riskstream.service.sources import resolve_market

BROKER = 'url = "mqtt://127.0.0.1"\n'
EXCHANGE = 'exchange = "coinbase"\nsymbols = ["BTC-USD"]\n'


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('exchange = "nyse"', "exchange: 'nyse' is not a known exchange"),
        ('exchange = "kraken"', "symbols: kraken takes 1 to"),
        ('exchange = "binance"\nsymbols = ["BTC-USDT"]', "write it like BTCUSDT"),
        (EXCHANGE + BROKER, "url: that is not a ws:// or wss:// URL"),
        (EXCHANGE + 'history_url = "ws://127.0.0.1"', "history_url: that is not a"),
        (EXCHANGE + 'topic = "a"', "topic: only for an MQTT broker"),
        (f'{EXCHANGE}[[source]]\n{EXCHANGE}name = "b"', "source[1] has BTC-USD too"),
        (BROKER + 'symbols = ["A"]', "symbols: only for an exchange"),
        (BROKER + 'fields = {px = "price"}', "fields: 'px' is not a field"),
        (BROKER + 'bars = "1m"\nfields = {price = "p"}', "fields: 'price' is not a field"),
        (BROKER + 'bars = "5m"', "bars: set `bar` to a multiple of 5m"),
        (BROKER + 'stamp = "end"', "stamp: only for bars"),
    ],
)
def test_a_mistake_names_its_key(tmp_path, keys, message):
    (path := tmp_path / "desk.toml").write_text(f"[[source]]\n{keys}")
    with pytest.raises(InputError) as caught:
        load_settings(path, print)
    assert message in str(caught.value)


def test_the_vendors_archive_goes_only_with_the_vendors_stream():
    def archive(**keys):
        config = SourceConfig(exchange="Kraken", symbols=("BTC/USD",), **keys)
        return resolve_market(config, Path(), str).archive

    assert str(archive()) == "https://api.kraken.com"
    assert archive(history_url="") is None
    assert archive(url="ws://127.0.0.1:9") is None


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("bar = “5m”", "type straight quotes"),
        ('bar =\xa0"5m"', "no-break"),
        ("```toml", "backticks"),
        ('state = "C:\\desk"', "write a path with /"),
        ('window = "500"', "without quotes"),
    ],
)
def test_a_slip_of_the_editor_is_named(tmp_path, line, cure):
    (path := tmp_path / "desk.toml").write_text(f"{line}\n[[source]]\n{BROKER}", newline="\r")
    with pytest.raises(InputError, match=cure):
        read_config(path)
