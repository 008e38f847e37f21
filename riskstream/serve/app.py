"""Every route, with the role that it needs."""

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from riskstream.desk.commands import RefusedError
from riskstream.errors import InputError
from riskstream.serve import actions, history, present
from riskstream.serve.access import ANYONE, OFFICER, TRADER, VIEWER
from riskstream.serve.context import Context
from riskstream.serve.guard import Guard, refusal
from riskstream.serve.instruments import Listings, instruments
from riskstream.serve.metrics import metrics
from riskstream.serve.page_routes import page_file, pulse
from riskstream.serve.stream import stream

ROUTES = (
    ("GET", "/", ANYONE, page_file),
    ("GET", "/page/pulse", VIEWER, pulse),
    ("GET", "/page/{file:path}", ANYONE, page_file),
    ("GET", "/healthz", ANYONE, present.health),
    ("GET", "/readyz", ANYONE, present.readiness),
    ("GET", "/metrics", VIEWER, metrics),
    ("GET", "/api/v1/me", VIEWER, present.me),
    ("GET", "/api/v1/bars", VIEWER, history.bars),
    ("GET", "/api/v1/forecasts", VIEWER, history.forecasts),
    ("GET", "/api/v1/exceedances", VIEWER, history.exceedances),
    ("GET", "/api/v1/audit", VIEWER, history.audit),
    ("GET", "/api/v1/incidents", VIEWER, history.incidents),
    ("POST", "/api/v1/incidents/{incident}/ack", OFFICER, actions.acknowledge),
    ("POST", "/api/v1/incidents/{incident}/resolve", OFFICER, actions.resolve),
    ("POST", "/api/v1/limits/{limit:path}/raise", OFFICER, actions.raise_limit),
    ("GET", "/api/v1/books", VIEWER, present.books),
    ("GET", "/api/v1/books/{book}", VIEWER, present.book),
    ("GET", "/api/v1/books/{book}/stress", VIEWER, present.stress_book),
    ("POST", "/api/v1/books/{book}/what-if", VIEWER, actions.what_if),
    ("PUT", "/api/v1/books/{book}/positions", TRADER, actions.set_positions),
    ("POST", "/api/v1/books/{book}/fills", TRADER, actions.fill),
    ("GET", "/api/v1/instruments", VIEWER, instruments),
    ("DELETE", "/api/v1/instruments/{symbol:path}", OFFICER, actions.retire),
)


def build_app(context: Context) -> Starlette:
    guard = Guard(context.access)
    errors = InputError, HTTPException, RefusedError, ClientDisconnect
    app = Starlette(
        routes=[*(guard.route(*route) for route in ROUTES), guard.stream("/ws", stream)],
        exception_handlers=dict.fromkeys(errors, _explain),
    )
    app.router.redirect_slashes = False
    app.state.context, app.state.listings = context, Listings(context)
    return app


async def _explain(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return refusal(RefusedError(error.status_code, error.detail))
    return refusal(error if isinstance(error, RefusedError) else RefusedError(400, str(error)))
