"""From the keys that name an MQTT broker to its address, login and certificates."""

import ssl
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from riskstream.errors import InputError, blame
from riskstream.feeds.mqtt_address import Broker, parse_broker
from riskstream.service.secrets import expand
from riskstream.service.source_config import BrokerConfig


def resolve_broker(config: BrokerConfig, folder: Path, label: Callable[[str], str]) -> Broker:
    """An error names its key as `label` spells it, and never holds a secret."""

    def text(key: str) -> str | None:
        with blame(label(key)):
            return (value := getattr(config, key)) and expand(value, folder)

    def file(key: str) -> Path | None:
        if (name := text(key)) is None:
            return None
        path = folder / Path(name).expanduser()
        try:
            path.open("rb").close()
        except (OSError, ValueError) as error:
            # People paste the key itself here, so the value is not repeated.
            cause = getattr(error, "strerror", "not a path")
            raise InputError(f"{label(key)}: {cause}; give the path of a PEM file") from None
        return path

    if (url := text("url")) is None:
        raise InputError(f"{label('url')}: missing; give a URL, such as mqtt://127.0.0.1:1883")
    with blame(label("url")):
        broker = parse_broker(url)
    username, password = text("username") or broker.username, text("password") or broker.password
    if password and not username:
        raise InputError(f"{label('username')}: missing; MQTT takes no password without one")
    if (config.key or config.key_password) and not config.cert:
        raise InputError(f"{label('cert')}: missing; give the certificate of that key")
    tls = broker.tls
    if tls is None and (config.ca or config.cert):
        raise InputError(f"{label('url')}: certificates need TLS; begin the URL with mqtts://")
    if ca := file("ca"):
        try:
            tls = ssl.create_default_context(cafile=ca)
        except ssl.SSLError:
            raise InputError(f"{label('ca')}: it holds no certificate; give a PEM file") from None
    if tls and (cert := file("cert")):
        try:
            # Without a password, even an empty one, OpenSSL would wait for one on the terminal.
            tls.load_cert_chain(cert, file("key"), text("key_password") or "")
        except ssl.SSLError:
            raise InputError(
                f"{label('cert')}: no certificate with its private key could be loaded; check "
                "that both are PEM and belong together, and the key's password if it has one"
            ) from None
    return replace(broker, username=username, password=password, tls=tls)
