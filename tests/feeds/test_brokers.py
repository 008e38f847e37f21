"""Logins and certificates, against a real Mosquitto."""

import asyncio
import os
import subprocess

import pytest
import trustme
from cryptography.hazmat.primitives import serialization

from riskstream.errors import InputError
from riskstream.feeds.inbox import Attachment, Link
from riskstream.market.times import MINUTE
from riskstream.service.settings import load_settings
from tests.feeds.listening import listen
from tests.service.parts import eventually, free_port, listening
from tests.support import PATIENCE, program, riskstream

SECRET = "hunter2/#@?"
LOGIN = {
    "username": "desk",
    "password": "${DESK_PASSWORD}",
    "ca": "ca.pem",
    "cert": "client.pem",
    "key": "locked.key",
    "key_password": "${file:secret.txt}",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("tls"), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    trustme.CA().cert_pem.write_to_path(folder / "stranger.pem")
    server, client = authority.issue_cert("127.0.0.1"), authority.issue_cert("desk.example.org")
    server.private_key_and_cert_chain_pem.write_to_path(folder / "server.pem")
    client.cert_chain_pems[0].write_to_path(folder / "client.pem")
    locked = serialization.load_pem_private_key(client.private_key_pem.bytes(), None).private_bytes(
        serialization.Encoding.PEM,
        serialization.PrivateFormat.PKCS8,
        serialization.BestAvailableEncryption(SECRET.encode()),
    )
    (folder / "locked.key").write_bytes(locked)
    (folder / "secret.txt").write_text(f"{SECRET}\n")
    return folder


@pytest.fixture(scope="module")
def url(folder):
    port = free_port()
    command = [program("mosquitto_passwd"), "-b", "-c", "passwords", "desk", SECRET]
    subprocess.run(command, cwd=folder, check=True)
    (folder / "mosquitto.conf").write_text(
        f"listener {port} 127.0.0.1\npassword_file passwords\nrequire_certificate true\n"
        "cafile ca.pem\ncertfile server.pem\nkeyfile server.pem\n"
        + ("user root\n" if os.geteuid() == 0 else "")
    )
    command = [program("mosquitto"), "-c", "mosquitto.conf"]
    broker = subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
    eventually(lambda: listening(port))
    yield f"mqtts://127.0.0.1:{port}"
    broker.terminate()
    broker.wait(PATIENCE)


@pytest.fixture(autouse=True)
def _password(monkeypatch):
    monkeypatch.setenv("DESK_PASSWORD", SECRET)


def plan(folder, **keys):
    lines = [f'{key} = "{value}"' for key, value in (LOGIN | keys).items() if value]
    (folder / "desk.toml").write_text("\n".join(["[[source]]", *lines]))
    return load_settings(folder / "desk.toml", print).sources[0]


def hear(source, until):
    return asyncio.run(listen(source.make(Attachment("test", MINUTE, 0, lambda _: 0)), until))


def test_replay_reaches_a_source_through_tls_a_password_and_a_client_certificate(folder, url):
    (folder / "ES.csv").write_text("time,price\n1711636200,5.25\n1711636201,5.5\n")
    flags = [part for key, value in LOGIN.items() for part in (f"--{key.replace('_', '-')}", value)]
    source = plan(folder, url=url)
    assert hear(source, lambda heard: heard.of(Link))[0].message.endswith(url)
    said = riskstream("replay", "ES.csv", "--to", url, *flags, cwd=folder).stderr
    assert [tick[2] for tick in hear(source, lambda heard: heard.ticks).ticks] == [5.25, 5.5]
    assert "hunter2" not in said + repr(source)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"password": "hunter2"}, "Not authorized"),
        ({"ca": "stranger.pem"}, "certificate verify failed"),
        ({"ca": None}, "certificate verify failed"),
        ({"host": "localhost"}, "Hostname mismatch"),
    ],
)
def test_a_refused_login_says_why_without_the_secret(folder, url, keys, cause, caplog):
    keys = dict(keys)
    source = plan(folder, url=url.replace("127.0.0.1", keys.pop("host", "127.0.0.1")), **keys)
    (link,) = hear(source, lambda heard: heard.of(Link)).of(Link)
    assert not link.connected
    assert cause in link.message
    assert "hunter2" not in link.message + caplog.text


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"url": "mqtt://127.0.0.1"}, "url: certificates need TLS"),
        ({"url": "mqtts://desk:12#hunter2@127.0.0.1"}, "url: that is not a broker's URL"),
        ({"url": "mqtts://desk:${DESK_PASSWORD}@127.0.0.1"}, "url: the broker's URL has a bad"),
        ({"username": None}, "username: missing"),
        ({"password": "${UNSET_NAME}"}, "password: the environment variable UNSET_NAME is not"),
        ({"ca": "secret.txt"}, "ca: it holds no certificate"),
        ({"key": "${DESK_PASSWORD}"}, "key: No such file"),
        ({"cert": None}, "cert: missing"),
        ({"key_password": None}, "cert: no certificate with its private key"),
        ({"key_password": "hunter2"}, "cert: no certificate with its private key"),
        ({"key": "server.pem"}, "cert: no certificate with its private key"),
    ],
)
def test_a_mistake_names_its_key_and_no_secret(folder, keys, message):
    with pytest.raises(InputError) as caught:
        plan(folder, **{"url": "mqtts://127.0.0.1"} | keys)
    assert f"source[1].{message}" in str(caught.value)
    assert "hunter2" not in str(caught.value)
