import json
import resource
import sqlite3
import threading
import time
from contextlib import closing

import numpy as np

from tests.service import real_market
from tests.service.parts import eventually
from tests.service.receivers import Webhook
from tests.simulate import simulated_paths, ticks_of
from tests.support import riskstream

EVENT = 'clock = "event"\nmodels = ["ewma-normal"]'
TICKS = ticks_of(simulated_paths(120))


def test_ten_kills_and_two_broker_restarts_change_no_bar_forecast_or_incident(start, broker):
    messages = real_market.messages_of(real_market.real_ticks(minutes=120, every=3))
    whole, broken = (start(real_market.SETTINGS, real_market.TABLES) for _ in range(2))
    random, parts = np.random.default_rng(6), np.array_split(np.arange(len(messages)), 12)
    events = random.permutation(["kill"] * 10 + ["broker"] * 2)
    for part, event in zip(parts, events, strict=True):
        before = broken.metric("ticks_total")
        publisher = threading.Thread(
            target=broker.send_messages, args=[[messages[n] for n in part]]
        )
        publisher.start()
        eventually(lambda before=before: broken.metric("ticks_total") > before)
        time.sleep(random.uniform(0, 0.15))
        if event == "kill":
            broken.kill()
            broken.start()
        else:
            broker.stop()
            broker.start()
        publisher.join()
    last = [("END", messages[-1][-1][1], 1.0, 1, 1)]
    broker.send_messages([last])
    for monitor in (whole, broken):
        eventually(
            lambda monitor=monitor: monitor.samples("last_tick_timestamp_seconds", symbol="END")
        )
        eventually(lambda monitor=monitor: monitor.metric("queue_depth") == 0)
    time.sleep(0.5)  # for the last prices to reach the book's event
    expected, found = real_market.outcome(whole), real_market.outcome(broken)
    assert found == expected
    assert len(expected["bars", "ES"]) == 119
    volumes = [
        tick[3]
        for ticks in messages
        for tick in ticks
        if tick[0] == "ES" and tick[1] < last[0][1] // (6 * 10**7) * 6 * 10**7
    ]
    assert sum(bar["volume"] for bar in found["bars", "ES"]) == sum(volumes)
    assert len(expected["incidents"]) >= 2
    assert real_market.book_risks(broken) == real_market.book_risks(whole)


def test_after_a_kill_seq_keeps_rising_a_client_resumes_and_the_notice_goes_out(start, broker):
    with closing(Webhook()) as hook:
        hook.status = 500
        tables = (
            '[[book]]\nname = "b"\npositions = {A = 1}\n'
            f'[[limit]]\nbook = "b"\nmetric = "exposure"\nmax = 1\n[[notify]]\nurl = "{hook.url}"'
        )
        monitor = start(EVENT, tables)
        client = monitor.client()
        broker.send(TICKS[:400])
        incident = client.wait_for("incident")
        monitor.wait_for_ticks(400)
        eventually(lambda: monitor.metric("notifications_total", outcome="failed"))
        assert monitor.metric("notifications_waiting") >= 1
        assert "in use by another" in riskstream("run", monitor.config, status=2).stderr
        monitor.kill()
        broker.send(TICKS[400:])
        hook.status = 200
        resumed = monitor.start().client(f"since={client.events('bar')[20]['seq']}")
        eventually(lambda: len(resumed.events("bar")) == 119 - 21)
        assert not resumed.events("snapshot")
        assert (np.diff([event["seq"] for event in resumed.received]) > 0).all()
        assert resumed.events("bar")[:5] == client.events("bar")[21:26]
        assert incident["id"] in eventually(lambda: hook.received)[0]["message"]
        eventually(lambda: monitor.metric("notifications_waiting") == 0)


def test_a_full_disk_makes_it_unready_and_nothing_is_acknowledged_or_lost(start, broker, tmp_path):
    monitor = start(EVENT, '[[book]]\nname = "b"')
    broker.send(TICKS[:200])
    monitor.wait_for_ticks(200)
    riskstream("backup", monitor.config, tmp_path / "copy")
    with closing(sqlite3.connect(tmp_path / "copy" / "riskstream.db")) as copy:
        assert copy.execute("SELECT count(*) FROM bars").fetchone() == (24,)

    def allow_files_of(size):
        resource.prlimit(monitor.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    allow_files_of(8192)
    broker.send(TICKS[200:300])
    eventually(lambda: "cannot be written" in monitor.get("/readyz").text)
    assert monitor.call("PUT", "books/b/positions", {"positions": {"A": 1}}).status_code == 503
    allow_files_of(resource.RLIM_INFINITY)
    eventually(lambda: monitor.get("/readyz").is_success)
    monitor.wait_for_ticks(300)
    allow_files_of(8192)
    broker.send(TICKS[300:])
    eventually(lambda: not monitor.get("/readyz").is_success)
    monitor.kill()
    monitor.start()
    eventually(lambda: [bar["trades"] for bar in monitor.stored("bars", symbol="A")] == [8] * 119)


def test_under_the_wall_clock_what_came_during_a_stop_reaches_its_own_bars(start, broker):
    monitor = start('bar = "1s"\nlateness = "200ms"\nmodels = ["ewma-normal"]')
    monitor.stop()
    for number in range(30):
        tick = {"symbol": "A", "time": time.time(), "price": 100, "id": number}
        broker.publish(json.dumps(tick))
        time.sleep(0.1)
    monitor.start().wait_for_ticks(30)
    broker.publish(json.dumps(tick | {"time": time.time() + 2}))
    eventually(lambda: sum(bar["trades"] for bar in monitor.stored("bars", symbol="A")) >= 30)
    assert monitor.metric("ticks_rejected_total") == 0


def test_a_clean_stop_in_mid_flow_counts_no_tick_twice_even_without_ids(start, broker):
    monitor = start(EVENT)
    ticks = [(*tick[:4], None) for tick in ticks_of(simulated_paths(25, steps=4000))]
    publisher = threading.Thread(target=broker.send, args=[ticks, 20])
    publisher.start()
    eventually(lambda: monitor.metric("ticks_total"))
    assert monitor.stop() == 0
    publisher.join()
    monitor.start()
    eventually(lambda: len(monitor.stored("bars", symbol="A")) == 24)
    assert {bar["trades"] for bar in monitor.stored("bars", symbol="A")} == {4000}
