"""Routes that show how things stand."""

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response

from riskstream.desk.commands import RefusedError
from riskstream.desk.events import BookEvent
from riskstream.desk.stress import factors_of, stress
from riskstream.serve.context import context_of
from riskstream.serve.guard import json_response


async def health(request: Request) -> Response:
    return json_response({"status": "ok"})


async def readiness(request: Request) -> Response:
    context = context_of(request)
    problems = context.node.vitals().problems
    may_know_why = request.scope["person"] or not context.access.people
    body = {"status": "not ready" if problems else "ready"}
    return json_response(
        body | {"problems": problems} if may_know_why else body, 503 if problems else 200
    )


async def me(request: Request) -> Response:
    """Both are null where there are no tokens, and anyone may do anything."""
    person = request.scope["person"]
    return json_response({"name": person and person.name, "role": person and person.role})


async def books(request: Request) -> Response:
    return json_response({"books": [b.body() for b in context_of(request).board.books.values()]})


async def book(request: Request) -> Response:
    return json_response(_book(request).body())


async def stress_book(request: Request) -> Response:
    context, latest = context_of(request), _book(request)
    days = (day for symbol in factors_of(latest) for day in context.reader.days(symbol))
    return json_response(await run_in_threadpool(stress, latest, context.desk.scenarios, days))


def _book(request: Request) -> BookEvent:
    context, name = context_of(request), request.path_params["book"]
    if name in context.board.books:
        return context.board.books[name]
    if any(rule.name == name for rule in context.desk.books):
        raise RefusedError(503, "the monitor is starting; try again")
    raise RefusedError(404, f"there is no book {name!r}")
