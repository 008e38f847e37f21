import json
import os
import signal
import socket
import sqlite3
import subprocess
import time
from contextlib import closing

import polars as pl
import pytest
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from riskstream.market.times import MINUTE, SECOND, format_time, wall_clock
from tests.service.parts import eventually, payload_of
from tests.simulate import START, simulated_paths, ticks_of
from tests.support import PATIENCE, program, riskstream

EVENT = 'clock = "event"\nmodels = ["ewma-normal"]'
WALL = 'bar = "1s"\nlateness = "500ms"\nmodels = ["ewma-normal"]'
TICKS = ticks_of(simulated_paths(120))


def live_tick(symbol="A", age=0):
    return symbol, wall_clock() - age, 100.0, 1, None


def write_ticks(path, ticks):
    rows = [(symbol, format_time(time), price) for symbol, time, price, *_ in ticks]
    pl.DataFrame(rows, ["symbol", "time", "price"], orient="row").write_csv(path)
    return path


def test_under_the_wall_clock_a_bar_closes_with_no_further_tick(start, broker):
    client = start(WALL).client("types=bar")
    broker.send([live_tick()])
    assert client.wait_for("bar")["close"] == 100


def test_last_years_ticks_are_late_and_the_log_names_the_event_clock(start, broker):
    monitor = start(WALL)
    broker.send(TICKS)
    eventually(lambda: 'clock = "event"' in monitor.log)
    eventually(lambda: monitor.metric("ticks_rejected_total", reason="late") == len(TICKS))


def test_after_the_broker_restarts_a_backlog_reaches_its_own_bars(start, broker):
    monitor = start(WALL)
    client = monitor.client("types=bar")
    broker.send([live_tick()])
    client.wait_for("bar")
    broker.stop()
    eventually(lambda: monitor.get("/readyz").status_code == 503)
    assert monitor.get("/healthz").status_code == 200
    backlog = []
    for _ in range(3):
        time.sleep(1)
        backlog.append(live_tick())
    broker.start()
    eventually(lambda: monitor.get("/readyz").status_code == 200)
    time.sleep(1)  # the publisher is slower to reconnect
    broker.send([*backlog, live_tick(age=-2 * SECOND)])
    eventually(lambda: len(client.events("bar")) >= 4)
    assert monitor.metric("ticks_rejected_total") == 0


def test_a_stalled_broker_does_not_turn_good_ticks_into_late_ones(start, broker):
    monitor = start(WALL)
    broker.send([live_tick()])
    monitor.wait_for_ticks(1)
    command = [program("mosquitto_pub"), "-h", "127.0.0.1", "-p", str(broker.port), "-t", "ticks/A"]
    with subprocess.Popen([*command, "-l"], stdin=subprocess.PIPE, text=True) as publisher:
        print(payload_of([live_tick()]), file=publisher.stdin, flush=True)
        monitor.wait_for_ticks(2)
        broker.process.send_signal(signal.SIGSTOP)
        try:
            print(payload_of([live_tick()]), file=publisher.stdin, flush=True)
            time.sleep(3)
        finally:
            broker.process.send_signal(signal.SIGCONT)
    eventually(lambda: monitor.metric("ticks_total") + monitor.metric("ticks_rejected_total") == 3)
    assert monitor.metric("ticks_total") == 3


def test_two_monitors_with_default_settings_both_get_every_tick(start, broker):
    monitors = [start(), start()]
    broker.send([live_tick() for _ in range(50)], batch=1)
    for monitor in monitors:
        monitor.wait_for_ticks(50)
        assert "retrying" not in monitor.log


def test_malformed_messages_are_counted_and_logged_at_a_limited_rate(start, broker):
    monitor = start(EVENT)
    broker.publish(*[b"not json"] * 300, json.dumps([{"time": START, "price": 1}, 7]))
    monitor.wait_for_ticks(1)
    assert monitor.metric("ticks_rejected_total", reason="malformed") == 301
    eventually(lambda: "not JSON" in monitor.log or "Expected" in monitor.log)
    assert monitor.log.count("malformed") <= 2


def test_history_warms_up_and_a_restart_carries_on_from_the_stored_bars(start, broker, tmp_path):
    history = write_ticks(tmp_path / "history.csv", TICKS[: 8 * 60])
    monitor = start(f'{EVENT}\nhistory = ["../{history.name}"]')
    (instrument,) = monitor.client().wait_for("snapshot")["instruments"]
    assert instrument["state"] == "ready"
    assert instrument["forecasts"][0]["time"] == format_time(START + 60 * MINUTE)
    client = monitor.client("types=forecast")
    broker.send(TICKS[8 * 60 :])
    last = client.wait_for("forecast", time=format_time(START + 119 * MINUTE))
    assert monitor.stop() == 0

    snapshot = monitor.start().client().wait_for("snapshot")
    assert snapshot["seq"] > last["seq"]
    assert snapshot["instruments"][0]["forecasts"][0]["risk"] == last["risk"]
    assert len(monitor.get("/api/v1/bars", symbol="A").json()["bars"]) == 119
    with closing(sqlite3.connect(monitor.folder / "state" / "riskstream.db")) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (1,)
        assert database.execute("SELECT model FROM fits WHERE id = ?", [last["fit"]]).fetchall()


def test_clients_can_filter_and_resume_or_are_told_that_they_cannot(start, broker):
    monitor = start(EVENT)
    everything, some = monitor.client(), monitor.client("symbols=B,C&types=bar")
    broker.send(TICKS + ticks_of(simulated_paths(3), "B"))
    eventually(lambda: len(some.events("bar")) == len(everything.events("bar", symbol="B")) == 2)
    assert [event["type"] for event in some.received] == ["snapshot", "bar", "bar"]
    seq = everything.received[100]["seq"]
    resumed = monitor.client(f"since={seq}")
    eventually(lambda: resumed.received == everything.received[101:])
    assert monitor.client("since=999999").wait_for("snapshot")["gap"]["since"] == 999_999
    with (
        connect(monitor.address.replace("http", "ws") + "/ws?types=bars", proxy=None) as wrong,
        pytest.raises(ConnectionClosed, match="not 'bars'"),
    ):
        wrong.recv(PATIENCE)


def test_a_client_that_never_reads_delays_no_other_and_is_dropped(start, broker):
    monitor = start(f"{EVENT}\nlevels = {[0.9 + n / 1000 for n in range(40)]}")
    deaf = socket.socket()
    deaf.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    deaf.connect(("127.0.0.1", port := int(monitor.address.rsplit(":", 1)[1])))
    deaf.sendall(
        f"GET /ws HTTP/1.1\r\nHost: 127.0.0.1:{port}\r\nUpgrade: websocket\r\n"
        "Connection: Upgrade\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n"
        "Sec-WebSocket-Version: 13\r\n\r\n".encode()
    )
    with deaf:
        client = monitor.client("types=bar")
        broker.send(ticks_of(simulated_paths(1001)))
        eventually(lambda: len(client.events("bar")) == 1000)
        eventually(lambda: monitor.metric("websocket_dropped_total") == 1)
    assert monitor.metric("websocket_clients") == 1


def test_a_burst_far_beyond_the_queue_is_held_at_the_broker_and_not_lost(start, broker):
    monitor = start(EVENT)
    worker = eventually(lambda: monitor.children()[1:])[-1]
    os.kill(worker, signal.SIGSTOP)  # the event clock now waits for a fit
    try:
        broker.send(ticks_of(simulated_paths(100, steps=2000)))
        eventually(lambda: monitor.metric("queue_depth", queue="ticks") >= 50_000)
        time.sleep(0.5)
        assert monitor.metric("queue_depth", queue="ticks") <= 55_000  # and one read of the socket
    finally:
        os.kill(worker, signal.SIGKILL)
    monitor.wait_for_ticks(200_000)
    assert monitor.metric("model_ready") == 1
    assert "starting another" in monitor.log


def test_metrics_pass_promtool_and_keep_a_hostile_symbol_as_text(start, broker):
    symbol = '=<b>"x"\n\\'
    monitor = start(EVENT, "[metrics]\nmax_symbols = 1")
    broker.send(ticks_of(simulated_paths(50), symbol) + TICKS)
    monitor.wait_for_ticks(400 + len(TICKS))
    command = [program("promtool"), "check", "metrics"]
    checked = subprocess.run(command, input=monitor.get("/metrics").content, capture_output=True)
    assert checked.returncode == 0, checked.stderr
    assert {sample.labels["symbol"] for sample in monitor.samples("var_return")} == {symbol}
    assert monitor.metric("instruments_unexported") == 1
    eventually(lambda: len(monitor.get("/api/v1/bars", symbol=symbol).json()["bars"]) == 49)


def test_stored_bars_are_selected_by_time_and_bad_queries_are_explained(start, broker):
    monitor = start(EVENT)
    broker.send(TICKS)

    def minutes(**query):
        bars = monitor.get("/api/v1/bars", symbol="A", **query).json()["bars"]
        return [bar["time"][11:16] for bar in bars]

    eventually(lambda: minutes(limit=2) == ["01:57", "01:58"])
    assert minutes(start="2024-01-08T00:10:00Z", limit=2) == ["00:10", "00:11"]
    assert minutes(start="2024-01-08", end=START // SECOND + 120) == ["00:00", "00:01"]
    for query, cause in [
        ({}, "symbol"),
        ({"symbol": "A", "limit": 0}, "limit"),
        ({"symbol": "A", "end": "noon"}, "not a time"),
    ]:
        response = monitor.get("/api/v1/forecasts", **query)
        assert response.status_code == 400
        assert cause in response.json()["error"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_the_monitor_and_its_workers_cleanly(start, broker, number):
    monitor = start(EVENT)
    monitor.client()
    broker.send(TICKS)
    monitor.wait_for_ticks(len(TICKS))
    assert monitor.children()
    os.killpg(monitor.process.pid, number)  # as a terminal or systemd sends it
    assert monitor.process.wait(PATIENCE) == 0
    eventually(lambda: not monitor.children())
    assert monitor.log.endswith("stopped\n")


def test_workers_do_not_outlive_a_killed_monitor(start, broker):
    monitor = start(EVENT)
    broker.send(TICKS)
    monitor.wait_for_ticks(len(TICKS))
    monitor.process.kill()
    eventually(lambda: not monitor.children())


def test_replay_merges_files_by_time_and_says_when_no_broker_answers(start, broker, tmp_path):
    files = [
        write_ticks(tmp_path / f"{n}.csv", ticks_of(simulated_paths(4, n), symbol))
        for n, symbol in enumerate(["BTC/USD", "BRK.B"])
    ]
    client = start(EVENT).client("types=bar")
    riskstream("replay", *files, "--to", broker.url, "--batch", 1, "--speed", 600)
    eventually(lambda: len(client.events("bar")) == 6)
    assert [bar["symbol"] for bar in client.events("bar")] == ["BTC/USD", "BRK.B"] * 3
    broker.stop()
    assert (
        "broker is listening" in riskstream("replay", *files, "--to", broker.url, status=2).stderr
    )
