"""Uvicorn on a socket of our own."""

import socket
import ssl
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from starlette.types import ASGIApp

from riskstream.errors import InputError

_LARGEST_CLIENT_FRAME = 4096  # clients have nothing to say
_HTTP_CONNECTIONS = 1_000


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise InputError(
            f"cannot listen on {host} port {port}: {error.strerror}; choose another port"
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # connections inherit it
    return listener


def address_of(listener: socket.socket, tls: ssl.SSLContext | None) -> str:
    host, port, *_ = listener.getsockname()
    return f"{'https' if tls else 'http'}://{f'[{host}]' if ':' in host else host}:{port}"


class Server(uvicorn.Server):
    def __init__(self, app: ASGIApp, tls: ssl.SSLContext | None, max_clients: int) -> None:
        config = uvicorn.Config(
            app,
            lifespan="off",
            log_config=None,
            log_level="warning",
            access_log=False,
            server_header=False,
            ws="websockets-sansio",
            ws_max_size=_LARGEST_CLIENT_FRAME,
            ws_per_message_deflate=False,  # it would cost two thirds of the fan-out
            timeout_graceful_shutdown=2,
            limit_concurrency=max_clients + _HTTP_CONNECTIONS,
            proxy_headers=False,
        )
        config.load()
        config.ssl = tls
        super().__init__(config)

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """The service decides when to stop."""
        yield
