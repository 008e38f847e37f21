"""Who may do what, and from where."""

import hashlib
import ipaddress
from base64 import urlsafe_b64decode
from collections.abc import Mapping
from dataclasses import dataclass, field
from time import monotonic
from urllib.parse import urlsplit

from starlette.datastructures import Headers

from riskstream.desk.commands import RefusedError

VIEWER, TRADER, OFFICER = ROLES = ("viewer", "trader", "officer")
ANYONE = "anyone"

# A browser can give a WebSocket no header, so it offers its token as a subprotocol.
PROTOCOL, _TOKEN_PROTOCOL = "riskstream", "bearer."

_BURST_SECONDS = 5
_MOST_CALLERS = 10_000


@dataclass(frozen=True)
class Person:
    name: str
    role: str


@dataclass(frozen=True)
class Access:
    people: Mapping[bytes, Person] = field(default_factory=dict, repr=False)  # by `digest`
    origins: frozenset[str] = frozenset()  # besides the server's own
    max_clients: int = 1_000
    max_requests: int = 1_000  # a second, from one address under one name

    def check_site(self, headers: Headers) -> None:
        """Another site in the same browser can name us, or point its own name at us."""
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        if not self.people and not is_loopback(_host_name(host)):
            raise RefusedError(403, "without tokens, the host must be localhost or 127.0.0.1")
        own = (f"http://{host}", f"https://{host}", *self.origins)
        if origin is not None and origin.lower() not in own:
            raise RefusedError(403, "another site may not call this one; see server.origins")

    def identify(self, headers: Headers) -> Person | None:
        """The lookup is by digest, so its time says nothing about a secret."""
        scheme, _, secret = headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            return self.people.get(digest(secret.strip().encode("latin-1")))
        for offer in map(str.strip, headers.get("sec-websocket-protocol", "").split(",")):
            if offer.startswith(_TOKEN_PROTOCOL):
                try:
                    return self.people.get(digest(urlsafe_b64decode(offer[7:] + "==")))
                except ValueError:
                    return None
        return None

    def require(self, person: Person | None, role: str) -> None:
        if not self.people or role == ANYONE:
            return
        if person is None:
            raise RefusedError(401, "send a valid token, as the header Authorization: Bearer TOKEN")
        if role not in (VIEWER, person.role):
            raise RefusedError(403, f"this needs the role {role}, and yours is {person.role}")


class Throttle:
    """A token bucket for each caller."""

    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._busy_until: dict[object, float] = {}

    def admit(self, caller: object) -> None:
        now = monotonic()
        until = max(self._busy_until.pop(caller, now), now)
        is_over = until - now > _BURST_SECONDS
        self._busy_until[caller] = until + (not is_over) / self._rate
        if len(self._busy_until) > _MOST_CALLERS:
            del self._busy_until[next(iter(self._busy_until))]
        if is_over:
            raise RefusedError(429, f"over {self._rate:,} requests a second; slow down")


def digest(secret: bytes) -> bytes:
    return hashlib.sha256(secret).digest()


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _host_name(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""
