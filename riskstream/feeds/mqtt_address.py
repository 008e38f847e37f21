"""Broker URLs and tick topics."""

import ssl
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import unquote, urlsplit

from riskstream.errors import InputError

_RESERVED = str.maketrans(
    {c: f"%{ord(c):02X}" for c in "%/.+# *>"} | {chr(c): f"%{c:02X}" for c in range(32)}
)
_PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    username: str | None = field(default=None, repr=False)
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    def client_options(self) -> dict[str, Any]:
        """For `aiomqtt.Client`."""
        login = {"username": self.username, "password": self.password}
        return {"hostname": self.host, "port": self.port, "tls_context": self.tls, **login}

    def __str__(self) -> str:
        """Without the credentials, so that it is safe in a log."""
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


def parse_broker(url: str) -> Broker:
    """An mqtts:// broker must show a certificate for its name that the system trusts."""
    cure = "write it as mqtt://HOST:PORT, such as mqtt://127.0.0.1:1883, or mqtts:// for TLS"
    try:
        parts = urlsplit(url)
        port = parts.port
        (parts.hostname or "").encode("idna")
    except ValueError:
        raise InputError(f"the broker's URL has a bad host or port; {cure}") from None
    # A / ? or # in a password would turn its first half into the host, which is logged.
    beyond_host = parts.path.strip("/") or "?" in url or "#" in url
    if parts.scheme not in _PORTS or not parts.hostname or beyond_host:
        raise InputError(f"that is not a broker's URL; {cure}")
    username, password = (text and unquote(text) for text in (parts.username, parts.password))
    tls = ssl.create_default_context() if parts.scheme == "mqtts" else None
    return Broker(parts.hostname, port or _PORTS[parts.scheme], username, password, tls)


def check_topic(pattern: str) -> str:
    parts = pattern.split("/")
    misplaced = any(len(part) > 1 and ("#" in part or "+" in part) for part in parts)
    if not pattern or misplaced or "#" in parts[:-1] or "\0" in pattern:
        raise InputError(
            f"{pattern!r} is not an MQTT topic filter; + must be a whole level and # the whole "
            "last one, as in ticks/#"
        )
    return pattern


def topic_for(symbol: str, prefix: str = "ticks") -> str:
    return f"{prefix}/{symbol.translate(_RESERVED)}"


def symbol_in(topic: str, pattern: str) -> str:
    """All of `topic` after the filter's fixed prefix; with no wildcard, its last level."""
    parts = pattern.split("/")
    fixed = next((n for n, part in enumerate(parts) if part in ("+", "#")), len(parts) - 1)
    return unquote("/".join(topic.split("/")[fixed:]))
