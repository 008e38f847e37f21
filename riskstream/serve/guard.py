"""Stands before every route. A route cannot be added without saying who may use it."""

from collections.abc import Callable
from typing import Any

import msgspec
from starlette.datastructures import Headers
from starlette.responses import Response
from starlette.routing import Route, WebSocketRoute
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocket

from riskstream.desk.commands import RefusedError
from riskstream.serve.access import VIEWER, Access, Throttle

_HEADERS = [
    (b"cache-control", b"no-store"),
    (b"x-content-type-options", b"nosniff"),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"referrer-policy", b"same-origin"),
    (
        b"content-security-policy",
        b"default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        b"base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
]


def json_response(body: object, status: int = 200) -> Response:
    return Response(msgspec.json.encode(body), status, media_type="application/json")


def refusal(error: RefusedError) -> Response:
    response = json_response({"error": str(error)}, error.status)
    hints = {401: {"www-authenticate": "Bearer"}, 429: {"retry-after": "1"}}
    response.headers.update(hints.get(error.status, {}))
    return response


class Guard:
    def __init__(self, access: Access) -> None:
        self._access, self._throttle = access, Throttle(access.max_requests)

    def route(self, method: str, path: str, role: str, endpoint: Callable[..., Any]) -> Route:
        route = Route(path, endpoint, methods=[method])
        route.app = self._guarded(route.app, role)
        return route

    def stream(self, path: str, endpoint: Callable[..., Any]) -> WebSocketRoute:
        route = WebSocketRoute(path, endpoint)
        route.app = self._guarded(route.app, VIEWER)
        return route

    def _guarded(self, app: ASGIApp, role: str) -> ASGIApp:
        async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
            async def send_with_headers(message: Message) -> None:
                if message["type"] == "http.response.start":
                    message["headers"] = [*message["headers"], *_HEADERS]
                await send(message)

            try:
                self._admit(scope, role)
            except RefusedError as error:
                if scope["type"] == "websocket":
                    return await WebSocket(scope, receive, send).close()
                return await refusal(error)(scope, receive, send_with_headers)
            return await app(scope, receive, send_with_headers if scope["type"] == "http" else send)

        return guarded

    def _admit(self, scope: Scope, role: str) -> None:
        headers = Headers(scope=scope)
        self._access.check_site(headers)
        person = scope["person"] = self._access.identify(headers)
        self._throttle.admit(((scope.get("client") or [""])[0], person))
        self._access.require(person, role)
