import csv
import io
import json
import socket
from contextlib import closing

import pytest

from tests.service.parts import eventually, free_port
from tests.service.receivers import Mailbox, Webhook
from tests.simulate import simulated_paths, ticks_of
from tests.support import riskstream

EVENT = 'clock = "event"\nmodels = ["ewma-normal"]'
HOSTILE = '=<b>"x"\n\\'
TICKS = ticks_of(simulated_paths(60))


def test_positions_and_fills_arrive_over_http_and_mqtt_and_count_once(start, broker, tmp_path):
    (tmp_path / "held.csv").write_text("Ticker;Side;Qty\nA;short;1,5\nA;long;4\n")
    tables = """
    [[instrument]]
    symbol = "A"
    multiplier = 10
    [[book]]
    name = "my book"
    positions = "../held.csv"
    [[scenario]]
    name = "fall"
    moves = {"*" = -0.1}
    """
    monitor = start(EVENT, tables)
    broker.send(TICKS + ticks_of(simulated_paths(60, 1), "B"))
    monitor.wait_for_ticks(2 * len(TICKS))

    def held():
        book = monitor.get("/api/v1/books/my book").json()
        return {row["symbol"]: row["quantity"] for row in book["positions"] if row["quantity"]}

    assert held() == {"A": 2.5}
    trial = monitor.call("POST", "books/my book/what-if", {"symbol": "B", "quantity": 9}).json()
    assert trial["complete"]
    assert list(trial["risk"][0]["contributions"]) == ["A", "B"]
    fill = {"id": "f1", "symbol": "A", "quantity": -1, "price": 100}
    for _ in range(2):
        assert monitor.call("POST", "books/my book/fills", fill).status_code == 200
    broker.publish(
        json.dumps(fill), json.dumps(fill | {"id": 2}), "{}", topic="books/my%20book/fills"
    )
    eventually(lambda: monitor.metric("book_messages_refused_total") == 1)
    assert held() == {"A": 0.5}
    broker.publish('{"positions": {"B": -3}}', topic="books/my%20book/positions")
    eventually(lambda: held() == {"B": -3})
    book = monitor.call("PUT", "books/my book/positions", {"positions": {"A": 2}}).json()
    assert book["exposure"] == pytest.approx(20 * TICKS[-1][2]) == monitor.metric("book_exposure")
    (scenario,) = monitor.get("/api/v1/books/my book/stress").json()["scenarios"]
    assert scenario["pnl"] == pytest.approx(-2 * TICKS[-1][2])
    for path, body, status in [
        ("books/other/fills", fill, 404),
        ("books/my book/fills", fill | {"price": 0}, 400),
        ("books/my book/fills", {"symbol": "A"}, 400),
        ("incidents/nothing/ack", {}, 404),
    ]:
        assert monitor.call("POST", path, body).status_code == status

    assert monitor.samples("var_return", symbol="B")
    assert monitor.call("DELETE", "instruments/A").status_code == 409
    assert monitor.call("DELETE", "instruments/B").status_code == 200
    assert 'symbol="B"' not in monitor.get("/metrics").text
    monitor.stop()
    assert 'symbol="B"' not in monitor.start().get("/metrics").text
    assert monitor.call("POST", "books/my book/fills", fill).json()["repeat"]
    assert held() == {"A": 2}


def test_a_dead_endpoint_delays_no_other_and_hostile_text_stays_text(start, broker):
    with (
        closing(Mailbox()) as mail,
        closing(Webhook()) as hook,
        socket.create_server(("127.0.0.1", 0)) as silent,
    ):
        urls = {"hung": f"json://desk:hunter2@127.0.0.1:{silent.getsockname()[1]}/?rto=30"}
        urls |= {
            "gone": f"json://desk:hunter2@127.0.0.1:{free_port()}",
            "mail": mail.url,
            "hook": hook.url,
        }
        tables = "".join(
            f'[[notify]]\nname = "{name}"\nurl = "{url}"\n' for name, url in urls.items()
        )
        tables += f"[[book]]\nname = 'b'\npositions = {{{json.dumps(HOSTILE)} = 1}}\n"
        tables += '[[limit]]\nbook = "b"\nmetric = "exposure"\nmax = 50'
        monitor = start(EVENT, tables)
        broker.send(ticks_of(simulated_paths(2), HOSTILE))
        (body,), (letter,) = eventually(lambda: hook.received), eventually(lambda: mail.received)
        assert body["title"] == letter["subject"] == "riskstream: critical limit incident on b"
        assert '=<b>"x"' in body["message"]
        assert [part.get_content_type() for part in letter.walk()] == ["text/plain"]
        assert '=<b>"x"' in letter.get_content()
        eventually(lambda: monitor.metric("notifications_total", route="gone", outcome="failed"))
        assert monitor.metric("notifications_waiting", route="hung") == 1
        assert monitor.metric("limit_utilization_ratio", limit="b-exposure") > 1.9

        (incident,) = monitor.stored("incidents")
        path = f"incidents/{incident['id']}"
        monitor.call(
            "POST", f"{path}/resolve", {"by": "@desk", "comment": HOSTILE, "cause": "size"}
        )
        assert monitor.call("POST", f"{path}/ack").status_code == 409
        exported = riskstream("audit", monitor.config).stdout
        (row,) = (
            row for row in csv.DictReader(io.StringIO(exported)) if row["action"] == "resolved"
        )
        assert (row["by"], row["comment"]) == ("'@desk", '\'=<b>"x"\\n\\')
        assert exported.splitlines() == monitor.get("/api/v1/audit").text.splitlines()

        assert riskstream("notify-test", monitor.config, "--route", "hook").stdout == "hook: sent\n"
        assert "test notification" in hook.received[1]["title"]
        failed = riskstream("notify-test", monitor.config, "--route", "gone", status=1)
        assert "hunter2" not in failed.stdout + failed.stderr + monitor.log + exported
