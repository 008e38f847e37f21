import asyncio
import json
import signal
from contextlib import ExitStack

import aiomqtt
import pytest

from riskstream.cluster.jetstream import JetStream
from riskstream.cluster.log import FencedError, Pen
from riskstream.cluster.snapshots import take_snapshot
from riskstream.cluster.streams import LOG, TICKS, ensure_streams, shard_of
from riskstream.feeds.mqtt_address import topic_for
from riskstream.market.times import HOUR, SECOND, wall_clock
from riskstream.service.cluster_settings import ClusterPlan
from riskstream.store.batch import Batch
from tests.cluster.servers import Servers
from tests.service import real_market
from tests.service.parts import Broker, Running, eventually, payload_of
from tests.service.receivers import Webhook
from tests.simulate import simulated_paths, ticks_of
from tests.support import riskstream


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


def servers_in(folder, count, stack):
    servers = Servers(folder, count)
    stack.callback(servers.stop)
    return servers


def worker_in(folder, servers, stack, settings, tables=""):
    cluster = f"[cluster]\nurl = {json.dumps(servers.urls)}\nshards = 4\n"
    worker = Running(folder, None, settings, cluster + tables)
    stack.callback(worker.stop)
    return worker.start(ready=False)


def share_out(*workers):
    def is_done():
        shares = [worker.metric("shards_owned") for worker in workers]
        return sum(shares) == 4 and min(shares) > 0 and all(w.metric("ready") for w in workers)

    eventually(is_done)


def with_jetstream(servers, job):
    async def run():
        jetstream, plan = JetStream(), ClusterPlan(servers.urls, 4, None, HOUR, None)
        await jetstream.connect(plan)
        try:
            await ensure_streams(jetstream, plan)
            return await job(jetstream)
        finally:
            await jetstream.close()

    return asyncio.run(run())


def test_losing_a_worker_and_then_the_streams_leader_changes_no_result(tmp_path, stack):
    messages = real_market.messages_of(real_market.real_ticks(minutes=120, every=10))
    stack.callback((broker := Broker(tmp_path)).stop)
    stack.callback((hook := Webhook()).close)
    alone = Running(tmp_path / "alone", broker, real_market.SETTINGS, real_market.TABLES)
    stack.callback(alone.start().stop)
    broker.send_messages(messages)
    alone.wait_for_ticks(sum(map(len, messages)), rejected_too=True)

    servers = servers_in(tmp_path, 3, stack)
    tables = f'{real_market.TABLES}[[notify]]\nurl = "{hook.url}"\nseverity = "critical"'
    workers = [
        worker_in(tmp_path / f"w{n}", servers, stack, real_market.SETTINGS, tables) for n in "01"
    ]
    share_out(*workers)
    assert (
        len({shard_of(symbol, 4) % 2 for symbol in real_market.SYMBOLS}) == 2
    )  # the book spans both
    leader = servers.leader_of(TICKS)
    door = next(server for server in servers if server is not leader)
    third = len(messages) // 3
    door.send_messages(messages[: third + 100])
    for worker in workers:  # each shows all the desk
        eventually(
            lambda w=worker: all(len(w.stored("bars", symbol=s)) > 35 for s in real_market.SYMBOLS)
        )
    victim, survivor = sorted(
        workers,
        key=lambda worker: (
            worker.log.count("took over the desk") <= worker.log.count("gave up the desk")
        ),
    )
    door.send_messages(messages[third + 100 : 2 * third])
    victim.kill()
    share_out(survivor)
    leader.process.kill()
    door.send_messages(messages[2 * third :])

    expected = real_market.outcome(alone)
    eventually(lambda: survivor.stored("bars", symbol="ES") == expected["bars", "ES"])
    eventually(
        lambda: survivor.get("/api/v1/books/macro").json()["time"] == expected["book"]["time"]
    )
    assert real_market.outcome(survivor) == expected
    assert real_market.book_risks(survivor) == real_market.book_risks(alone)
    grave = [
        incident["id"] for incident in expected["incidents"] if incident["severity"] == "critical"
    ]
    assert len(grave) >= 2
    eventually(lambda: survivor.metric("notifications_waiting") == 0)
    audit = survivor.get("/api/v1/audit").text
    for incident in grave:
        assert any(incident in body["message"] for body in hook.received)
        assert sum(",notified," in row and incident in row for row in audit.splitlines()) == 1


def test_a_paused_worker_loses_its_shards_and_a_late_one_starts_from_a_snapshot(tmp_path, stack):
    servers = servers_in(tmp_path, 1, stack)
    settings = 'clock = "event"\nmodels = ["ewma-normal"]\nhistory = ["../history.csv"]'
    book = '[[book]]\nname = "b"\n[[limit]]\nbook = "b"\nmetric = "exposure"\nmax = 500'
    symbols = ["BRK.B", "BTC/USD", "a b", "ES"]
    rows = [f"{s},{t},{p}" for s in symbols for _, t, p, *_ in ticks_of(simulated_paths(50))]
    (tmp_path / "history.csv").write_text("symbol,time,price\n" + "\n".join(rows))
    first, second = (worker_in(tmp_path / f"w{n}", servers, stack, settings, book) for n in "01")
    share_out(first, second)

    def play(start, stop):
        ticks = [ticks_of(simulated_paths(80), symbol)[8 * start : 8 * stop] for symbol in symbols]
        servers[0].send_messages(
            [own[n : n + 8] for n in range(0, 8 * (stop - start), 8) for own in ticks]
        )

    def has_bars(worker, count):
        return eventually(
            lambda: [len(worker.stored("bars", symbol=s)) for s in symbols] == [count] * 4
        )

    play(50, 60)
    has_bars(first, 59)
    fill = {"id": 1, "symbol": "ES", "quantity": 10, "price": 100}
    assert first.call("POST", "books/b/fills", fill).json()["complete"]
    assert second.call("POST", "books/b/fills", fill).json()["repeat"]
    first.process.send_signal(signal.SIGSTOP)
    try:
        play(60, 70)
        has_bars(second, 69)
        servers[0].publish(json.dumps(fill | {"id": 2}), topic="books/b/fills")
        eventually(lambda: second.get("/api/v1/books/b").json()["positions"][0]["quantity"] == 20)
    finally:
        first.process.send_signal(signal.SIGCONT)
    has_bars(first, 69)
    assert first.stop() == 0

    async def cut_the_log(jetstream):
        position = await take_snapshot(jetstream, second.folder / "state")
        await jetstream.call(f"STREAM.PURGE.{LOG}", seq=position)

    with_jetstream(servers, cut_the_log)
    late = worker_in(tmp_path / "w2", servers, stack, settings, book)
    share_out(second, late)
    assert "fetching a snapshot" in late.log
    play(70, 80)
    for worker in (second, late):
        has_bars(worker, 79)
        assert {bar["trades"] for bar in worker.stored("bars", symbol="ES")} == {8}
    (incident,) = late.stored("incidents")
    assert (
        late.call("POST", f"incidents/{incident['id']}/ack", {}).json()["state"] == "acknowledged"
    )
    streams = [worker.client("since=0&types=bar,incident") for worker in (second, late)]
    for stream in streams:
        stream.wait_for("incident", state="acknowledged")
    assert streams[0].received == streams[1].received


def test_under_the_wall_clock_bars_close_and_a_tick_on_the_wrong_topic_is_refused(tmp_path, stack):
    servers = servers_in(tmp_path, 1, stack)
    worker = worker_in(tmp_path / "w", servers, stack, 'bar = "1s"\nmodels = ["ewma-normal"]')
    share_out(worker)
    client = worker.client("types=bar")

    async def publish():
        async with aiomqtt.Client("127.0.0.1", servers[0].port) as publisher:
            for symbol, qos in (("A", 0), ("A", 1), ("B", 1)):
                tick = symbol, wall_clock() // SECOND * SECOND + 2 * SECOND, 100.0, 1, None
                await publisher.publish(topic_for("A"), payload_of([tick]), qos)

    asyncio.run(publish())
    eventually(lambda: sum(bar["trades"] for bar in client.events("bar")) == 2)
    assert (worker.metric("ticks_total"), worker.metric("ticks_rejected_total")) == (2, 1)
    eventually(lambda: "must be published to ticks/B" in worker.log)
    worker.stop()
    worker.config.write_text(worker.config.read_text().replace("shards = 4", "shards = 5"))
    assert "another number of shards" in riskstream("run", worker.config, status=2).stderr


def test_an_owner_cannot_write_once_another_has_claimed_its_shard(tmp_path, stack):
    async def contend(jetstream):
        old, new = Pen(jetstream, "0"), Pen(jetstream, "0")
        await old.claim("old")
        await old.write(Batch())
        await new.claim("new")
        with pytest.raises(FencedError):
            await old.write(Batch())
        await new.write(Batch())
        return (await jetstream.state(LOG))["messages"]

    assert with_jetstream(servers_in(tmp_path, 1, stack), contend) == 4
