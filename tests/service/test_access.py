import json
import re
import ssl
from base64 import urlsafe_b64encode
from contextlib import suppress

import httpx
import pytest
import trustme
from hypothesis import given
from hypothesis import strategies as st
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from riskstream.feeds.mqtt_frames import LARGEST_MESSAGE, Framer
from riskstream.serve.app import ROUTES
from tests.service.parts import eventually, mqtt_packet, payload_of
from tests.simulate import simulated_paths, ticks_of
from tests.support import PATIENCE

EVENT = 'clock = "event"\nmodels = ["ewma-normal"]'
BOOK = '[[book]]\nname = "b"\n[[limit]]\nname = "b"\nbook = "b"\nmetric = "loss"\nmax = 1\n'
SECRETS = {role: f"{role}-secret-0123456789" for role in ("viewer", "trader", "officer")}
TICKS = ticks_of(simulated_paths(3))

# Stated here, apart from the routes' own table. Every other GET is for any role.
OPEN = ("/", "/page/b", "/healthz", "/readyz")
CHANGES = {
    ("POST", "/api/v1/incidents/b/ack"): {"officer"},
    ("POST", "/api/v1/incidents/b/resolve"): {"officer"},
    ("POST", "/api/v1/limits/b/raise"): {"officer"},
    ("DELETE", "/api/v1/instruments/b"): {"officer"},
    ("PUT", "/api/v1/books/b/positions"): {"trader"},
    ("POST", "/api/v1/books/b/fills"): {"trader"},
    ("POST", "/api/v1/books/b/what-if"): set(SECRETS),
}
EVERY_ROUTE = [(method, re.sub(r"\{.*?\}", "b", path)) for method, path, *_ in ROUTES]


def stream_of(monitor, query="", **options):
    return connect(f"{monitor.address.replace('http', 'ws')}/ws?{query}", proxy=None, **options)


def test_every_route_over_tls_with_no_token_and_with_each_role(start, tmp_path, monkeypatch):
    authority, trust = trustme.CA(), ssl.create_default_context()
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        tmp_path / "s.pem"
    )
    authority.configure_trust(trust)
    (tmp_path / "officer").write_text(SECRETS["officer"] + "\n")
    monkeypatch.setenv("VIEWER", SECRETS["viewer"])
    monkeypatch.setenv("TRADER", SECRETS["trader"])
    tables = BOOK + "".join(
        f'[[token]]\nname = "{role}-desk"\nrole = "{role}"\nsecret = "${{{place}}}"\n'
        for role, place in zip(SECRETS, ("VIEWER", "TRADER", "file:../officer"), strict=True)
    )
    monitor = start(EVENT, tables, ready=False, server='cert = "../s.pem"')
    with httpx.Client(
        base_url=monitor.address, verify=trust, trust_env=False, timeout=PATIENCE
    ) as web:
        eventually(lambda: web.get("/readyz").is_success)

        def call(role, method, path, body=None):
            headers = {"authorization": f"Bearer {SECRETS.get(role, role)}"} if role else {}
            return web.request(method, path, json=body, headers=headers)

        for method, path in EVERY_ROUTE:
            allowed = set(SECRETS) if method == "GET" else CHANGES[method, path]
            for role in (None, "a-wrong-secret", *SECRETS):
                status = call(role, method, path).status_code
                if path in OPEN or role in allowed:
                    assert status in (200, 400, 404), (role, path)
                else:
                    assert status == (403 if role in SECRETS else 401), (role, path)
        call("trader", "PUT", "/api/v1/books/b/positions", {"positions": {"A": 1}, "by": "another"})
        audit = call("viewer", "GET", "/api/v1/audit").text
        assert ",trader-desk,position," in audit
        assert "secret" not in audit + monitor.log + call("viewer", "GET", "/metrics").text

    for options in ({}, {"subprotocols": ["riskstream", "bearer.AAAA"]}):
        with pytest.raises(InvalidStatus, match="403"):
            stream_of(monitor, ssl=trust, **options)
    for secret in SECRETS.values():
        offer = ["riskstream", "bearer." + urlsafe_b64encode(secret.encode()).decode().rstrip("=")]
        for options in (
            {"subprotocols": offer},
            {"additional_headers": {"authorization": f"Bearer {secret}"}},
        ):
            with stream_of(monitor, ssl=trust, **options) as stream:
                assert json.loads(stream.recv(PATIENCE))["type"] == "snapshot"


def test_another_site_can_neither_read_nor_change_anything_and_limits_hold(start, broker):
    monitor = start(EVENT, BOOK, server="max_clients = 2\nmax_requests = 40")
    with httpx.Client(base_url=monitor.address, trust_env=False, timeout=PATIENCE) as web:
        for method, path in EVERY_ROUTE:
            for headers in (
                {"origin": "http://other.example"},
                {"origin": "null"},
                {"host": "other.example"},
            ):
                assert web.request(method, path, headers=headers).status_code == 403
        assert web.get("/api/v1/books", headers={"origin": monitor.address}).is_success
        with pytest.raises(InvalidStatus, match="403"):
            stream_of(monitor, origin="http://127.0.0.1:1")

        path = "/api/v1/books/b/positions"
        assert web.put(path, content=b" " * 3_000_000).status_code == 413
        assert web.put(path, content=iter([b" " * 1_000_000] * 3)).status_code == 413
        assert web.put(path, content=b'{"positions":' + b"[" * 100_000).status_code == 400
        assert (
            web.put(path, json={"positions": dict.fromkeys(map(str, range(10_001)), 1)}).status_code
            == 400
        )
        refusal = pytest.raises(ConnectionClosed, match="2 clients already")
        with stream_of(monitor), stream_of(monitor), stream_of(monitor) as third, refusal:
            third.recv(PATIENCE)

        too_much = b" " * (LARGEST_MESSAGE + 1), b"[" + b"{}," * 200_000 + b"{}]", b"[" * 50_000
        broker.publish(*too_much, payload_of(TICKS))
        monitor.wait_for_ticks(len(TICKS))
        reasons = ("capacity", "malformed")
        assert [monitor.metric("ticks_rejected_total", reason=r) for r in reasons] == [2, 1]
        assert any(web.get("/healthz").status_code == 429 for _ in range(5_000))


_KEYS = "symbol time price size id positions quantity trades by comment max duration reason A"
_WORDS = st.sampled_from(_KEYS.split())
_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8) | _WORDS,
    lambda inner: (
        st.lists(inner, max_size=4)
        | st.dictionaries(_WORDS | st.text(max_size=3), inner, max_size=6)
    ),
    max_leaves=12,
)
_PAYLOADS = st.binary(max_size=60) | _JSON.map(lambda value: json.dumps(value).encode())


def test_arbitrary_bytes_and_json_crash_nothing_and_the_next_good_tick_is_processed(start, broker):
    monitor = start(EVENT, BOOK)
    with httpx.Client(base_url=monitor.address, trust_env=False, timeout=PATIENCE) as web:

        @given(
            _PAYLOADS,
            st.text(max_size=12),
            st.sampled_from(["symbols", "types", "since", "start", "limit"]),
        )
        def throw(payload, text, key):
            for topic in ("ticks/junk", "books/b/fills", "books/b/positions"):
                broker.publish(payload, topic=topic)
            for method, path in EVERY_ROUTE:
                if path.startswith("/api"):
                    query = {"symbol": text, key: text}
                    assert (
                        web.request(method, path, content=payload, params=query).status_code < 500
                    )
            with (
                suppress(ConnectionClosed),
                stream_of(monitor, str(httpx.QueryParams({key: text}))) as stream,
            ):
                stream.send(payload)
                stream.send(text)

        throw()
    client = monitor.client("types=bar&symbols=GOOD")
    broker.send(ticks_of(simulated_paths(2), "GOOD"))
    assert client.wait_for("bar")["trades"] == 8


@given(
    st.lists(st.tuples(st.booleans(), st.integers(0, 20_000)), max_size=8), st.integers(1, 30_000)
)
def test_packets_are_read_alike_however_the_stream_is_cut(kinds, piece):
    stream, expected, found = b"", [], []
    for number, (is_message, size) in enumerate(kinds, 1):
        payload = bytes([number]) * size
        stream += (
            data := mqtt_packet(
                0x32 if is_message else 0xB0, b"\0\1t" + number.to_bytes(2) + payload
            )
        )
        expected.append((b"t", payload, number, False, False) if is_message else data)
    framer = Framer(found.append, found.append)
    for start in range(0, len(stream), piece):
        framer.feed(stream[start : start + piece])
    assert found == expected
