"""Every route."""

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route, WebSocketRoute

from riskstream.errors import InputError
from riskstream.serve import history
from riskstream.serve.context import Context, context_of
from riskstream.serve.history import json_response
from riskstream.serve.metrics import metrics
from riskstream.serve.stream import stream


def build_app(context: Context) -> Starlette:
    app = Starlette(
        routes=[
            Route("/healthz", _health),
            Route("/readyz", _readiness),
            Route("/metrics", metrics),
            Route("/api/v1/bars", history.bars),
            Route("/api/v1/forecasts", history.forecasts),
            WebSocketRoute("/ws", stream),
        ],
        exception_handlers={InputError: _refusal, HTTPException: _refusal},
    )
    app.state.context = context
    return app


async def _health(request: Request) -> Response:
    return json_response({"status": "ok"})


async def _readiness(request: Request) -> Response:
    problems = context_of(request).problems()
    body = {"status": "not ready" if problems else "ready", "problems": problems}
    return json_response(body, 503 if problems else 200)


async def _refusal(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return json_response({"error": error.detail}, error.status_code)
    return json_response({"error": str(error)}, 400)
