"""From [server] and [[token]] to who may connect, and how."""

import ssl
from pathlib import Path

from riskstream.errors import InputError, blame
from riskstream.feeds.files import Notify
from riskstream.serve.access import Access, Person, digest, is_loopback
from riskstream.service.config import Config, ServerConfig
from riskstream.service.secrets import expand, is_reference

_SHORTEST_SECRET = 16


def read_access(config: Config, folder: Path, notify: Notify) -> Access:
    server, people = config.server, dict[bytes, Person]()
    for number, token in enumerate(config.token, 1):
        with blame(f"token[{number}].secret"):
            if not is_reference(token.secret):
                raise InputError('keep it out of this file: write "${NAME}" or "${file:PATH}"')
            secret = expand(token.secret, folder)
            if len(secret) < _SHORTEST_SECRET or not (secret.isascii() and secret.isprintable()):
                raise InputError(
                    f"it needs {_SHORTEST_SECRET} plain characters or more; make one with "
                    "openssl rand -hex 24"
                )
            if (key := digest(secret.strip().encode())) in people:
                raise InputError("another token has the same secret; give each its own")
        people[key] = Person(token.name, token.role)
    if not is_loopback(server.host):
        if not people:
            raise InputError(
                f"server.host: {server.host} can be reached from other machines, so it needs "
                'tokens; add a [[token]], or use "127.0.0.1"'
            )
        if not server.cert:
            notify("warning: without server.cert and server.key, tokens travel unencrypted")
    origins = frozenset(origin.lower().rstrip("/") for origin in server.origins)
    return Access(people, origins, server.max_clients, server.max_requests)


def read_tls(server: ServerConfig, folder: Path) -> ssl.SSLContext | None:
    if not server.cert:
        if server.key:
            raise InputError("server.cert: missing; give the certificate of that key")
        return None
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    cert, key = (
        folder / Path(name).expanduser() for name in (server.cert, server.key or server.cert)
    )
    try:
        tls.load_cert_chain(cert, key, password="")
    except (OSError, ValueError) as error:
        # People paste the key itself here, so the value is not repeated.
        cause = "it is not a matching pair" if isinstance(error, ssl.SSLError) else "no such file"
        raise InputError(
            f"server.cert and server.key: {cause}; give the paths of a PEM certificate and of its "
            "key, without a password"
        ) from None
    return tls
