"""The Compose files' own commands and settings, run on the real programs."""

import json
import socket
import subprocess
import sys
from urllib.parse import urlsplit

import paho.mqtt.publish
import pytest
from paho.mqtt import MQTTException

from riskstream.feeds.simulated import SYMBOLS
from tests.deploy.stack import DEPLOY
from tests.support import PATIENCE, program


def alerts(webhook, **labels):
    received = [alert for message in webhook.received[:] for alert in message["alerts"]]
    return [alert for alert in received if labels.items() <= alert["labels"].items()]


def start_broker(stack):
    broker = stack.start("mosquitto")
    stack.wait(lambda: socket.create_connection((stack.hosts["mosquitto"], 1883)).close() is None)
    return broker


def publish(stack, broker, payloads, password):
    messages = [{"topic": "ticks/A", "payload": payload, "qos": 1} for payload in payloads]
    login = password and {"username": "riskstream", "password": password}
    paho.mqtt.publish.multiple(messages, stack.hosts[broker], auth=login)


def health(stack, path):
    url = f"http://{stack.hosts['riskstream']}:8080{path}"
    command = [sys.executable, "-I", DEPLOY / "healthcheck.py"]
    return subprocess.run(command, env={"HEALTHCHECK_URL": url}, capture_output=True).returncode


def test_a_breach_on_the_simulated_market_is_announced_and_outlasts_the_monitor(stack, webhook):
    start_broker(stack)
    for name in ("alertmanager", "prometheus", "simulated-market"):
        stack.start(name)
    assert stack.start("simulated-history").wait(PATIENCE) == 0
    quick = 'models = ["ewma-normal"]\n[server]'
    stack.edit("riskstream", "/etc/riskstream/riskstream.toml", "[server]", quick)
    monitor = stack.start("riskstream")
    stack.wait(lambda: stack.query("riskstream_ticks_total >= 4"))
    stack.wait(lambda: stack.query("min(riskstream_book_complete) == 1"))
    assert not stack.query("riskstream_ticks_rejected_total{reason!='late'} > 0")
    assert len(stack.query("riskstream_model_ready == 1")) == len(SYMBOLS)
    assert stack.request("GET", "riskstream", 8080, "/metrics").status_code == 401
    assert (health(stack, "/healthz"), health(stack, "/metrics")) == (0, 1)
    assert not alerts(webhook, limit="equities-exposure")

    path, body = "/api/v1/books/equities/positions", {"positions": {"SIM-INDEX": 200}}
    stack.request("PUT", "riskstream", 8080, path, "trader", json=body).raise_for_status()
    labels = {"alertname": "LimitBreached", "book": "equities", "limit": "equities-exposure"}
    notes = stack.wait(lambda: alerts(webhook, **labels))[0]["annotations"]
    assert notes["market"] == "simulated"
    runbook = stack.request("GET", "prometheus", 9090, urlsplit(notes["runbook_url"]).path)
    assert "## LimitBreached" in runbook.text

    monitor.terminate()
    assert monitor.wait(PATIENCE) == 0
    assert health(stack, "/healthz") == 1
    stack.wait(lambda: stack.query("ALERTS{alertname='MonitorDown'}"))
    assert not stack.query("riskstream_limit_utilization_ratio")
    assert stack.query("riskstream:limit_utilization:held{limit='equities-exposure'} > 1")

    lines = [json.loads(line) for line in stack.log("riskstream").splitlines()]
    assert all(line.keys() >= {"time", "level", "logger", "message"} for line in lines)
    assert ("info", "stopped") in [(line["level"], line["message"]) for line in lines]
    for name in stack.processes:
        assert stack.secret("broker") not in stack.log(name)


def test_a_refusal_to_start_is_logged_as_json_too(stack):
    assert stack.start("riskstream").wait(PATIENCE) == 2
    last = [json.loads(line) for line in stack.log("riskstream").splitlines()][-1]
    assert last["level"] == "error"
    assert "history.parquet" in last["message"]


def test_mosquitto_needs_a_password_and_keeps_a_backlog_through_its_own_crash(stack):
    broker, count, password = start_broker(stack), 1_500, stack.secret("broker")
    subscribe = [program("mosquitto_sub"), "-h", stack.hosts["mosquitto"], "-u", "riskstream"]
    subscribe += ["-P", password, "-t", "ticks/#", "-q", "1", "-c", "-i", "absent"]
    subprocess.run([*subscribe, "-E"], check=True, timeout=PATIENCE)
    with pytest.raises(MQTTException, match="authori"):
        publish(stack, "mosquitto", ["intruder"], None)
    payloads = [f"tick {number}" for number in range(count)]
    publish(stack, "mosquitto", payloads, password)
    saved = stack.path("mosquitto", "/mosquitto/data/mosquitto.db")
    stack.wait(lambda: saved.exists() and payloads[-1].encode() in saved.read_bytes())
    broker.kill()
    broker.wait()
    start_broker(stack)
    received = subprocess.check_output([*subscribe, "-C", str(count)], text=True, timeout=PATIENCE)
    assert received.splitlines() == payloads


def test_the_nats_servers_form_a_cluster_that_takes_mqtt_to_a_worker(cluster):
    servers = ("nats-1", "nats-2", "nats-3")
    cluster.edit("worker-1", "/etc/riskstream/riskstream.toml", "history =", "# history =")
    for name in (*servers, "worker-1", "prometheus"):
        cluster.start(name)
    for name in servers:
        cluster.wait(lambda name=name: cluster.request("GET", name, 8222, "/healthz").is_success)
    summary = cluster.request("GET", "nats-1", 8222, "/jsz").json()
    assert summary["meta_cluster"]["cluster_size"] == 3
    cluster.wait(lambda: cluster.query("riskstream_shards_owned == riskstream_shards"))
    with pytest.raises(MQTTException, match="authori"):
        publish(cluster, "nats-2", ["intruder"], None)
    publish(cluster, "nats-2", ["no tick"], cluster.secret("broker"))
    cluster.wait(lambda: cluster.query("riskstream_ticks_rejected_total{reason='malformed'} == 1"))
    assert len(cluster.query("up")) == 3
