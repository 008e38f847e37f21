"""Where an exchange is reached."""

import ipaddress
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from riskstream.errors import InputError


@dataclass(frozen=True)
class Address:
    url: str = field(repr=False)

    def __str__(self) -> str:
        """Without credentials, path or query, so that it is safe in a log."""
        parts = urlsplit(self.url)
        return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}"

    @property
    def is_local(self) -> bool:
        """A proxy could not reach it."""
        host = urlsplit(self.url).hostname or ""
        try:
            return ipaddress.ip_address(host).is_loopback
        except ValueError:
            return host == "localhost"


def parse_address(url: str, example: str) -> Address:
    """The scheme is that of `example`, with TLS or without."""
    secure = urlsplit(example).scheme
    try:
        parts = urlsplit(url)
        (parts.hostname or "").encode("idna")
        is_plain = url.isascii() and url.isprintable() and " " not in url and "#" not in url
        is_whole = parts.hostname and parts.port != 0 and (parts.password or not parts.username)
        if parts.scheme in (secure, secure[:-1]) and is_plain and is_whole:
            return Address(url)
    except ValueError:
        pass
    raise InputError(f"that is not a {secure[:-1]}:// or {secure}:// URL; write one like {example}")
